"""Reference colours from CSV and CGATS files, however they were saved.

`delimited` or `cgats` turns the text into a `Sheet`, `headings` finds its colour columns,
`statements` reads what the file says of them, `spaces` converts them, and `places` orders them.
"""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from uncast._atomic import atomic_output
from uncast._chart import catalog
from uncast._chart.layout import Layout
from uncast._color.encoding import LINEAR
from uncast._color.spaces import to_lab
from uncast._methods import unknown
from uncast._patches.references.tables import cgats, delimited, places, spaces
from uncast._patches.references.tables.sheet import decode
from uncast._patches.references.tables.spaces import SPACES
from uncast._plain_text import formula_guard

_MOST_BYTES, _MOST_LINES, _LONGEST_LINE = 8 * 2**20, 50_000, 20_000


@dataclass(frozen=True, eq=False)
class Table:
    """A file's colours, row by row of the chart."""

    names: tuple[str, ...]
    xyz: np.ndarray  # adapted to D65, white has Y = 1
    space: str  # in words, what the numbers were taken to be, and why
    layout: tuple[int, int] | None = None  # rows and columns
    pitch_mm: float | None = None  # from the centre of a patch to the next
    name: str | None = None  # of the file, without its folder
    positions: np.ndarray | None = None  # as in `Layout`, if the patches are not one even grid


def read_table(path: Path, space: str = "auto") -> Table:
    """Read a table of colours. A ``space`` other than "auto" overrules what the file says."""
    if space not in SPACES:
        raise unknown("reference_space", space, SPACES)
    with path.open("rb") as file:
        content = file.read(_MOST_BYTES + 1)
    try:
        lines = decode(content)
        too_long = len(lines) > _MOST_LINES or max(map(len, lines)) > _LONGEST_LINE
        if len(content) > _MOST_BYTES or too_long:
            raise ValueError("it is too large to be a table of colours. Check the name.")
        return replace(_parse(lines, space), name=path.name)
    except (ValueError, csv.Error) as error:
        cause = "a quotation mark is never closed." if isinstance(error, csv.Error) else error
        raise ValueError(f"Cannot use {path} as a reference: {cause}") from None


def _parse(lines: list[str], space: str) -> Table:
    sheet = cgats.read(lines) if cgats.is_cgats(lines) else delimited.read(lines)
    if not sheet.rows:
        raise ValueError("it has headings but no colours under them.")
    columns = spaces.choose_columns(sheet, space)
    xyz, taken = spaces.to_xyz(sheet, columns, space)
    names, order, layout = places.arrange(sheet, columns.numbers)
    table = Table(tuple(names[i] for i in order), xyz[order], taken, None, places.pitch(sheet))
    if layout is None or layout.positions is None:
        layout = catalog.hinged_layout_of(LINEAR.from_xyz(table.xyz)) or layout
    return replace(table, layout=layout[:2], positions=layout.positions) if layout else table


def write_table(
    path: Path,
    names: Sequence[str],
    xyz: np.ndarray,
    layout: Layout | tuple[int, int],
    pitch_mm: float | None = None,
) -> None:
    """Write a chart as a CSV that states its space and layout, for `read_table`."""
    lab = to_lab(LINEAR.from_xyz(xyz), LINEAR).round(4).tolist()
    centers = Layout(*layout).places()
    with atomic_output(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        if pitch_mm:
            file.write(f"# Pitch: {pitch_mm:g} mm\n")
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["Row", "Column", "Name", "L* (D65)", "a* (D65)", "b* (D65)"])
        for place, name, color in zip(centers - centers[0] + 1, names, lab, strict=True):
            inert = formula_guard(name) + name
            writer.writerow([*(f"{x:g}" for x in place.round(3)), inert, *color])
