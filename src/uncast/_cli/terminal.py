"""Errors, warnings and progress, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from uncast._plain_text import printable
from uncast._warnings import collect_warnings

_CLEAR_LINE = "\r\x1b[K"


def say(kind: str, message: str) -> None:
    """Print a line, over the progress bar if one is showing."""
    line = printable(f"{kind}: {message}")
    click.echo(_CLEAR_LINE * sys.stderr.isatty() + line, err=True)


@contextmanager
def saying_warnings(source: object = None) -> Iterator[None]:
    """Print the warnings of a block when it ends, after the name of their file."""
    with collect_warnings() as messages:
        try:
            yield
        finally:
            for message in messages:
                say("Warning", f"{source}: {message}" if source else message)


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Callable[[int, int], None] | None]:
    """Yield a function of the steps done and the steps in all; None without a terminal."""
    if not (wanted and sys.stderr.isatty()):
        yield None
        return
    from tqdm import tqdm

    with tqdm(unit="file", leave=False) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show
