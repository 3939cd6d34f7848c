"""Rows as CSV that Python, R and spreadsheets read alike, with nothing in it that would be run."""

import csv
import io
import math
import os
from collections.abc import Iterable, Mapping, Sequence

from uncast._atomic import atomic_output
from uncast._plain_text import formula_guard, printable

Row = Mapping[str, object]


def to_csv(rows: Sequence[Row], headings: Iterable[str] = (), delimiter: str = ",") -> str:
    """Return rows as text. A missing key, None and NaN leave a cell empty.

    The columns are ``headings``, then the rows' other keys. A tab as delimiter suits a clipboard.
    """
    keys = list(dict.fromkeys([*headings, *(key for row in rows for key in row)]))
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC
    )
    if keys:
        writer.writerow(map(_cell, keys))
    writer.writerows([_cell(row.get(key)) for key in keys] for row in rows)
    return text.getvalue()


def write_csv(
    path: str | os.PathLike[str], rows: Sequence[Row], headings: Iterable[str] = ()
) -> None:
    """Save rows in one step, as UTF-8. A byte-order mark would become part of the first heading."""
    with atomic_output(path) as draft:
        draft.write_text(to_csv(rows, headings), encoding="utf-8", newline="\n")


def _cell(value: object) -> object:
    """Spell out control characters, and put an apostrophe before what looks like a formula."""
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if not isinstance(value, str):
        return value
    return formula_guard(value) + printable(value)
