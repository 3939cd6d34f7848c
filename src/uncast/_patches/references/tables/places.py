"""The patches' names, their order, and the grid that they lie in."""

import re
from collections.abc import Sequence

import numpy as np

from uncast._chart.layout import MOST_POSITIONS, Layout
from uncast._patches.references.tables.sheet import Sheet, numbering
from uncast._patches.references.tables.spaces import stating_columns

Shape = tuple[int, int]
Place = tuple[float, float]

# X-Rite names the columns of these charts by letter, and lists them column by column.
_X_RITE_LAYOUTS = ((4, 6), (10, 14))
_LAYOUT_NOTES = (
    r"\b(?:layout|grid)\W{0,4}(\d{1,3}) ?[x\N{MULTIPLICATION SIGN}] ?(\d{1,3})\b",
    r"\b(\d{1,3}) rows\W{1,3}(?:(?:x|by|and|of) )?(\d{1,3}) columns",
)
# An IT8.7/1 or /2 has rows A to L, of which columns 20 to 22 are the maker's to fill or to leave.
# Its grey strip lies below, and reaches one patch further to each side.
_IT8_SHAPE, _IT8_FIXED_COLUMNS, _IT8_STRIP_ROW = (12, 22), 19, 13.5
_IT8_ENDS = {"DMIN": "GS0", "DMAX": "GS23"}
_PITCH_NOTE = r"\bpitch\W{0,4}(\d{1,4}(?:[.,]\d{1,6})?) ?mm"


def arrange(sheet: Sheet, colors: Sequence[int]) -> tuple[list[str], list[int], Layout | None]:
    """Return each row's name, the rows in the chart's order, and the layout if it is stated."""
    count, first = len(sheet.rows), sheet.rows[0]
    grid = sheet.headed("row")[:1] + sheet.headed("col(umn)?")[:1]
    taken = {*colors, *stating_columns(sheet)}
    others = [column for column in range(len(first.cells)) if column not in taken]
    numbers = numbering(sheet.column(others[0])) if others and others[0] < min(colors) else None
    order = _sorted_by(numbers or range(count))
    texts = [sheet.column(x) for x in others if x not in first.numeric and first.cells[x]]
    shape, layout = _noted_layout(sheet), None
    stated = _in_columns(sheet, grid)
    for places in (stated, *map(_in_names, texts)):
        if places and _full_grid(places):
            order = _sorted_by(places)
            layout = _layout_at([places[i] for i in order])
            break
    else:
        listed = [[cells[i] for i in order] for cells in texts]
        shape = shape or next(filter(None, map(_listed_grid, listed)), None)
        layout = Layout(*shape) if shape else next(filter(None, map(_it8, listed)), None)
        if stated and not layout and len(set(stated)) == count <= MOST_POSITIONS:
            layout = _layout_at([stated[i] for i in order])
    numbered = [f"patch {rank + 1}" for rank in _sorted_by(order)]
    return max(texts, key=lambda cells: len("".join(cells)), default=numbered), order, layout


def _layout_at(places: list[Place]) -> Layout:
    """Return the layout of patches at stated places, in any unit: the usual step is one pitch."""
    points = np.array(places, float)
    if len(points) > MOST_POSITIONS:
        return Layout(len(set(points[:, 0])), len(set(points[:, 1])))
    span = np.ptp(points, axis=0) + 1e-9
    return Layout.around(Layout(1, 1, points / span).places())


def _it8(names: list[str]) -> Layout | None:
    """Return the layout of an IT8 target, if these are the names of its patches."""
    places = []
    for name in names:
        found = re.fullmatch(r"([A-L]|GS)([0-9]{1,2})", _IT8_ENDS.get(name.upper(), name.upper()))
        if not found:
            return None
        row = _IT8_STRIP_ROW if found[1] == "GS" else ord(found[1]) - ord("A")
        places.append((row, int(found[2]) - 1))
    fixed = set(np.ndindex(_IT8_SHAPE[0], _IT8_FIXED_COLUMNS))
    is_whole = fixed <= set(places) and len(set(places)) == len(places)
    return Layout(*_IT8_SHAPE, np.array(places, float)) if is_whole else None


def pitch(sheet: Sheet) -> float | None:
    """Return the millimetres between patches' centres, from a note like "Pitch: 15 mm"."""
    found = re.search(_PITCH_NOTE, "\n".join(sheet.notes), re.IGNORECASE)
    return float(found[1].replace(",", ".")) or None if found else None


def _sorted_by(keys: Sequence[int] | Sequence[Place]) -> list[int]:
    return sorted(range(len(keys)), key=keys.__getitem__)


def _noted_layout(sheet: Sheet) -> Shape | None:
    for pattern in _LAYOUT_NOTES:
        if found := re.search(pattern, "\n".join(sheet.notes), re.IGNORECASE):
            rows, columns = int(found[1]), int(found[2])
            if rows * columns != len(sheet.rows):
                raise ValueError(
                    f"it states a layout of {rows} x {columns}, but has {len(sheet.rows)} colours. "
                    "Correct one or the other."
                )
            return rows, columns
    return None


def _full_grid(places: Sequence[Place]) -> Shape | None:
    """Return the shape of the grid that the places fill, each of them once."""
    rows, columns = (len(set(part)) for part in zip(*places, strict=True))
    return (rows, columns) if len(set(places)) == len(places) == rows * columns else None


def _in_columns(sheet: Sheet, grid: list[int]) -> list[Place] | None:
    """Return the places given under "Row" and "Column", as numbers or letters."""
    axes: list[list[float]] = []
    for column in grid:
        cells = sheet.column(column)
        if all(re.fullmatch("[A-Za-z]", cell) for cell in cells):
            axes.append([ord(cell.upper()) for cell in cells])
        elif all(re.fullmatch(r"-?[0-9]{1,6}([.,][0-9]*)?", cell) for cell in cells):
            axes.append([row.number(column) for row in sheet.rows])
    if len(axes) != 2:
        return None
    return list(zip(axes[0], axes[1], strict=True))


def _number_and_letter(names: list[str]) -> list[Place] | None:
    found = [re.fullmatch("([A-Za-z])([0-9]{1,2})", name) for name in names]
    return [(int(x[2]), ord(x[1].upper())) for x in found if x] if all(found) else None


def _in_names(names: list[str]) -> list[Place] | None:
    """Return the places of names like A1 if they are X-Rite's, with letters for columns."""
    places = _number_and_letter(names)
    return places if places and _full_grid(places) in _X_RITE_LAYOUTS else None


def _listed_grid(names: list[str]) -> Shape | None:
    """Return the layout of any other names like A1, whose first run is taken as the first row."""
    if places := _number_and_letter(names):
        for reading in (places, [(letter, number) for number, letter in places]):
            if reading == sorted(reading) and (shape := _full_grid(reading)) and min(shape) > 1:
                return shape
    return None
