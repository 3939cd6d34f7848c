"""What the last button has to say."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple


class Offer(NamedTuple):
    """Something that the user may well want to do next, in one click."""

    text: str
    tooltip: str
    take: Callable[[], object]


class Notice(NamedTuple):
    """It stands until the next change."""

    text: str = ""
    warnings: Sequence[str] = ()
    offers: Sequence[Offer] = ()
    report: Path | None = None  # a page that was written
