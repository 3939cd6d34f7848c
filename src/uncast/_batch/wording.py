"""Sentences about files and errors. Nothing heavy is imported, so that a refusal is quick."""

from collections.abc import Sequence
from pathlib import Path

_MOST_NAMED = 10


def first_few(names: Sequence[object], what: str = "") -> str:
    """List names, ending a long list with "and 12 more" and ``what`` they are."""
    listed, rest = ", ".join(map(str, names[:_MOST_NAMED])), len(names) - _MOST_NAMED
    return f"{listed} and {rest} more {what}".rstrip() if rest > 0 else listed


def describe_passed_over(files: Sequence[Path]) -> str:
    """Count the files that are not read, and name the first few of each ending."""
    if not files:
        return ""
    by_ending: dict[str, list[Path]] = {}
    for file in files:
        by_ending.setdefault(file.suffix.lower(), []).append(file)
    lists = "; ".join(first_few(names, ending) for ending, names in by_ending.items())
    if len(files) == 1:
        return f"Passed over 1 file of a kind that uncast does not read: {lists}."
    return f"Passed over {len(files)} files of kinds that uncast does not read: {lists}."


def explain(error: BaseException) -> str:
    """Return an exception as a sentence for the user."""
    if isinstance(error, MemoryError):
        return "There is not enough memory. Close other programs, or use a tiled TIFF or Zarr."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}." if error.filename else f"{error.strerror}."
    expected = isinstance(error, ValueError | TypeError | OSError)
    return str(error) if expected else f"{type(error).__name__}: {error}"
