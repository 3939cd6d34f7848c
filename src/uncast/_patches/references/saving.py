"""Charts, patterns and tables as plain JSON values, for recipes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from uncast._chart import catalog
from uncast._chart.catalog import Reference
from uncast._chart.grid import Chart, check_pitch
from uncast._chart.layout import Layout, checked_positions
from uncast._chart.pattern import Pattern
from uncast._correction import entries
from uncast._patches.references.tables import Table

Savable = Chart | Pattern | Table | Reference

_MOST_PATCHES = 50_000
# No colour, pixel position or length comes near this, and arithmetic on it cannot overflow.
_LARGEST = 1e12


def to_entry(value: Savable) -> dict[str, Any]:
    """Return a value as a dictionary that `json` can write, and `from_entry` can read."""
    name, form = next(item for item in _FORMS.items() if isinstance(value, item[1].kind))
    parts = {key.lstrip("_"): _plain(getattr(value, key), key) for key in form.readers}
    return {"type": name, **parts}


def from_entry(entry: object) -> Savable:
    """Return the value that `to_entry` described, or raise a ValueError that names the fault."""
    name = entry.get("type") if isinstance(entry, dict) else None
    if not isinstance(entry, dict) or not isinstance(name, str) or name not in _FORMS:
        raise ValueError(f"a chart or table must state its type: one of {', '.join(_FORMS)}")
    form, values = _FORMS[name], {}
    if odd := entry.keys() ^ {"type", *(key.lstrip("_") for key in form.readers)}:
        raise ValueError(f"a {name} has a missing or unknown key: {min(map(str, odd))[:40]}")
    for key, read in form.readers.items():
        try:
            values[key] = read(entry[key.lstrip("_")])
        except ValueError as error:
            raise ValueError(f"a {name}'s {key.lstrip('_')} is not valid: {error}") from None
    value = form.kind(**values)
    _check_whole(value)
    return value


def _plain(value: Any, key: str) -> Any:
    """Return one attribute as JSON values, with None for NaN."""
    if isinstance(value, Pattern):
        return to_entry(value)
    if isinstance(value, np.ndarray):
        return entries.plain(value)
    if isinstance(value, tuple | list):
        return [_plain(item, key) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if key == "name" and value is not None else value


def _check_whole(value: Savable) -> None:
    """Refuse a value whose parts are each sound, but do not belong together."""
    if isinstance(value, Table | Reference) and len(value.names) != len(value.xyz):
        raise ValueError("a table needs one name for each colour")
    if (
        isinstance(value, Table)
        and value.layout
        and not _holds(Layout(*value.layout, value.positions), value.xyz)
    ):
        raise ValueError("a table's layout does not hold its colours")
    if isinstance(value, Pattern):
        if not _holds(value.layout, value.colors.reshape(-1, 3)):
            raise ValueError("a pattern's layout does not hold its colours")
        value.check()
    if isinstance(value, Chart):
        if value.rows * value.columns > _MOST_PATCHES:
            raise ValueError(f"a chart has over {_MOST_PATCHES} patches")
        if value._pattern and value._pattern.count != len(value.centers):
            raise ValueError("a chart's pattern has another number of patches")


def _holds(layout: Layout, colors: np.ndarray) -> bool:
    return min(layout[:2]) > 0 and layout.patch_count == len(colors)


def _positions(value: object) -> np.ndarray:
    return checked_positions(_rows_of(2)(value))


def _uneven(value: object) -> Layout:
    rows, columns, positions = _several(lambda part: part, 3, 3)(value)
    return Layout(_whole(rows), _whole(columns), _positions(positions))


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("it must be text")
    return value


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < _LARGEST:
        raise ValueError("it must be a number of an ordinary size")
    return value


def _whole(value: object) -> int:
    if not isinstance(number := _number(value), int) or number < 0:
        raise ValueError("it must be a whole number from 0 up")
    return number


def _pitch(value: object) -> float:
    check_pitch(pitch := _number(value))
    return pitch


def _kind(value: object) -> str:
    if catalog.kind_of(kind := _text(value)) != kind:
        raise ValueError("it is no known kind of chart")
    return kind


def _pattern(value: object) -> Savable:
    if not isinstance(value, dict) or value.get("type") != "pattern":
        raise ValueError("it must be a pattern")
    return from_entry(value)


Reader = Callable[[object], Any]


def _optional(read: Reader, otherwise: float | None = None) -> Reader:
    """Return a reader that also takes null."""
    return lambda value: otherwise if value is None else read(value)


def _several(read: Reader, fewest: int = 1, most: int = _MOST_PATCHES) -> Reader:
    """Return a reader of a list, as a tuple."""

    def read_all(value: object) -> tuple[Any, ...]:
        if not isinstance(value, list) or not fewest <= len(value) <= most:
            count = fewest if fewest == most else f"{fewest} to {most}"
            raise ValueError(f"it must be a list of {count} values")
        return tuple(map(read, value))

    return read_all


def _rows_of(width: int, read: Reader = _number) -> Reader:
    """Return a reader of an (N, width) array."""
    return lambda value: np.array(_several(_several(read, width, width))(value), float)


class _Form(NamedTuple):
    """A class, and how each of its attributes is read."""

    kind: type
    readers: dict[str, Reader]


_COLORS = {
    "names": _several(_text),
    "xyz": _rows_of(3, _optional(_number, math.nan)),
    "name": _optional(_text),
}
_FORMS = {
    "chart": _Form(
        Chart,
        {
            "corners": _rows_of(2),
            "rows": _whole,
            "columns": _whole,
            "positions": _optional(_positions),
            "shape": _optional(_several(_whole, 2, 32)),
            "name": _optional(_text),
            "frame": _several(_whole, 0, 32),
            "pitch_mm": _optional(_pitch),
            "_pattern": _optional(_pattern),
        },
    ),
    "pattern": _Form(
        Pattern,
        {
            "colors": lambda value: np.array(_several(_rows_of(3))(value)),
            "name": _optional(_text),
            "pitch_mm": _optional(_pitch),
            "kind": _optional(_kind),
            "uneven": _optional(_uneven),
        },
    ),
    "table": _Form(
        Table,
        {
            **_COLORS,
            "space": _text,
            "layout": _optional(_several(_whole, 2, 2)),
            "positions": _optional(_positions),
            "pitch_mm": _optional(_pitch),
        },
    ),
    "reference": _Form(Reference, _COLORS),
}
