"""The patches' names, their order, and the grid that they lie in."""

import re
from collections.abc import Sequence

from uncast._patches.references.tables.sheet import Sheet, numbering, whole_numbers
from uncast._patches.references.tables.spaces import stating_columns

Layout = tuple[int, int]
Place = tuple[int, int]

# X-Rite names the columns of these charts by letter, and lists them column by column.
_X_RITE_LAYOUTS = ((4, 6), (10, 14))
_LAYOUT_NOTES = (
    r"\b(?:layout|grid)\W{0,4}(\d{1,3}) ?[x\N{MULTIPLICATION SIGN}] ?(\d{1,3})\b",
    r"\b(\d{1,3}) rows\W{1,3}(?:(?:x|by|and|of) )?(\d{1,3}) columns",
)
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
    layout = _noted_layout(sheet)
    for places in (_in_columns(sheet, grid), *map(_in_names, texts)):
        if places and (shape := _full_grid(places)):
            order, layout = _sorted_by(places), shape
            break
    else:
        listed = (_listed_grid([cells[i] for i in order]) for cells in texts)
        layout = layout or next(filter(None, listed), None)
    numbered = [f"patch {rank + 1}" for rank in _sorted_by(order)]
    return max(texts, key=lambda cells: len("".join(cells)), default=numbered), order, layout


def pitch(sheet: Sheet) -> float | None:
    """Return the millimetres between patches' centres, from a note like "Pitch: 15 mm"."""
    found = re.search(_PITCH_NOTE, "\n".join(sheet.notes), re.IGNORECASE)
    return float(found[1].replace(",", ".")) or None if found else None


def _sorted_by(keys: Sequence[int] | Sequence[Place]) -> list[int]:
    return sorted(range(len(keys)), key=keys.__getitem__)


def _noted_layout(sheet: Sheet) -> Layout | None:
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


def _full_grid(places: Sequence[Place]) -> Layout | None:
    """Return the shape of the grid that the places fill, each of them once."""
    rows, columns = (len(set(part)) for part in zip(*places, strict=True))
    return (rows, columns) if len(set(places)) == len(places) == rows * columns else None


def _in_columns(sheet: Sheet, grid: list[int]) -> list[Place] | None:
    """Return the places given under "Row" and "Column", as numbers or letters."""
    axes = []
    for cells in map(sheet.column, grid):
        is_lettered = all(re.fullmatch("[A-Za-z]", cell) for cell in cells)
        axes.append([ord(x.upper()) for x in cells] if is_lettered else whole_numbers(cells))
    if len(axes) != 2 or not axes[0] or not axes[1]:
        return None
    return list(zip(axes[0], axes[1], strict=True))


def _number_and_letter(names: list[str]) -> list[Place] | None:
    found = [re.fullmatch("([A-Za-z])([0-9]{1,2})", name) for name in names]
    return [(int(x[2]), ord(x[1].upper())) for x in found if x] if all(found) else None


def _in_names(names: list[str]) -> list[Place] | None:
    """Return the places of names like A1 if they are X-Rite's, with letters for columns."""
    places = _number_and_letter(names)
    return places if places and _full_grid(places) in _X_RITE_LAYOUTS else None


def _listed_grid(names: list[str]) -> Layout | None:
    """Return the layout of any other names like A1, whose first run is taken as the first row."""
    if places := _number_and_letter(names):
        for reading in (places, [(letter, number) for number, letter in places]):
            if reading == sorted(reading) and (shape := _full_grid(reading)) and min(shape) > 1:
                return shape
    return None
