"""The saved form of marks, and of the arrays and charts in them."""

import base64
import math
import re
import zlib
from collections.abc import Container
from dataclasses import asdict
from typing import Any, get_args

import numpy as np

from uncast._color.arrays import Array
from uncast._color.picture import Frame, whole_labels
from uncast._correction.entries import inflate, number, numbers, plain, require, typed
from uncast._recipe.marks import Kind, Mark, Marks, Outline, Trim

MOST_LABELS = 2**30  # pixels in one label image, over all of its frames
_MOST_NUMBER = 2**32 - 1
_FARTHEST = 1e8  # pixels from the origin; drawing counts them in 32 bits
_VERTICES = {"point": (1, 1), "rectangle": (4, 4), "ellipse": (4, 4)}


def known_keys(entry: Any, known: Container[str]) -> dict[str, Any]:
    """Return an entry that has no other keys than these. A misspelt one would be lost quietly."""
    require(isinstance(entry, dict), "an entry")
    for key in entry:
        require(key in known, f"the key {key[:40]!r}")
    return entry


def pack(array: np.ndarray) -> dict[str, Any]:
    """Return the entry of an array."""
    stored = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    data = base64.b64encode(zlib.compress(stored.tobytes(), 4)).decode()
    return {"dtype": array.dtype.name, "shape": list(array.shape), "data": data}


def unpack(parent: Any, key: str, most_values: int) -> np.ndarray:
    """Return the array that `pack` described."""
    entry = parent[key]
    require(re.fullmatch(r"bool|u?int(8|16|32|64)|float(16|32|64)", entry["dtype"]), key)
    shape, dtype = _whole_numbers(entry["shape"], key, low=1), np.dtype(entry["dtype"])
    require(2 <= len(shape) <= 8 and math.prod(shape) <= most_values, key)
    data = inflate(entry["data"], math.prod(shape) * dtype.itemsize, key)
    if dtype.kind == "b":
        return np.frombuffer(data, np.uint8).reshape(shape) != 0
    return np.frombuffer(data, dtype.newbyteorder("<")).reshape(shape).astype(dtype, copy=False)


def chart_entry(value: Any) -> dict[str, Any]:
    """Return the entry of a placed chart, a pattern or a table."""
    from uncast._patches.references import saving  # most recipes need nothing of that package

    return saving.to_entry(value)


def chart_from(entry: Any, kind: str) -> Any:
    """Return the "chart", "pattern" or "table" that `chart_entry` described."""
    from uncast._patches.references import saving

    require(entry["type"] == kind, kind)
    return saving.from_entry(entry)


def trim_entry(trim: Trim) -> dict[str, float]:
    return plain(trim.keywords())


def trim_from(parent: Any, key: str) -> Trim:
    entry = known_keys(parent[key], asdict(Trim()))
    return Trim(**{name: number(entry, name) for name in entry})


def marks_entry(marks: Marks) -> dict[str, Any]:
    """Return the parts of some marks that are there."""
    entry = {
        "size": plain(marks.size),
        "orientation": marks.orientation,
        "in_order": marks.in_order,
        "entries": [_mark_entry(mark) for mark in marks.entries],
        "chart": marks.chart and chart_entry(marks.chart),
        "outlines": plain(marks.outlines),
        "grays": plain(marks.grays),
        "frames": plain(marks.frames),
        "labels": None if marks.labels is None else pack(_compact(marks.labels)),
    }
    return {key: value for key, value in entry.items() if value}


def _mark_entry(mark: Mark) -> dict[str, Any]:
    entry = {"number": int(mark.number), "target": mark.target, "use": bool(mark.use)}
    return entry | ({"trim": trim} if (trim := trim_entry(mark.trim)) else {})


def _compact(labels: Array) -> np.ndarray:
    """Return labels in memory, in the smallest type that holds them."""
    if labels.size > MOST_LABELS:
        raise ValueError(
            f"Marks of over {MOST_LABELS >> 20} megapixels cannot be saved in a recipe. "
            "Draw shapes instead."
        )
    values = whole_labels(np.asarray(labels), "Marks")
    return values.astype(np.min_scalar_type(int(values.max())), copy=False)


def marks_from(parent: Any, key: str) -> Marks:
    """Return the marks that `marks_entry` described."""
    entry: dict[str, Any] = {"entries": [], "outlines": [], "grays": [], "frames": []}
    entry |= known_keys(parent[key], vars(Marks()))
    values: dict[str, Any] = {
        "entries": tuple(map(_mark_from, typed(entry, "entries", list))),
        "outlines": tuple(map(_outline_from, typed(entry, "outlines", list))),
        "grays": tuple(map(_outline_from, typed(entry, "grays", list))),
        "frames": _frames_from(entry),
    }
    if "size" in entry:
        values["size"] = _whole_numbers(entry["size"], "size", low=1)
        require(len(values["size"]) == 2, "size")
    if "orientation" in entry:
        values["orientation"] = typed(entry, "orientation", int)
        require(1 <= values["orientation"] <= 8, "orientation")
    if "in_order" in entry:
        values["in_order"] = typed(entry, "in_order", bool)
    if "chart" in entry:
        values["chart"] = chart_from(entry["chart"], "chart")
    if "labels" in entry:
        values["labels"] = unpack(entry, "labels", MOST_LABELS)
        require(values["labels"].dtype.kind in "bu", "labels")
    return _consistent(Marks(**values), key)


def _consistent(marks: Marks, name: str) -> Marks:
    """Refuse marks whose parts are each sound, but do not belong together."""
    has_labels = marks.labels is not None
    require(has_labels + bool(marks.outlines) + bool(marks.chart) <= 1, name)
    require(marks.size or not (has_labels or marks.outlines or marks.grays), "size")
    if marks.frames:
        require(marks.labels is not None and marks.labels.shape[:-2] == (len(marks.frames),), name)
    widest = 2 * max(marks.size or (0,))
    require(all(outline.width <= widest for outline in (*marks.outlines, *marks.grays)), "width")
    return marks


def _mark_from(entry: Any) -> Mark:
    known_keys(entry, vars(Mark()))
    trim = trim_from(entry, "trim") if "trim" in entry else Trim()
    return Mark(_number_from(entry), typed(entry, "target", str), typed(entry, "use", bool), trim)


def _outline_from(entry: Any) -> Outline:
    known_keys(entry, Outline.__dataclass_fields__)
    kind, vertices = entry["kind"], numbers(entry, "vertices", None, 2)
    require(kind in get_args(Kind), "kind")
    fewest, most = _VERTICES.get(kind, (2, math.inf))
    require(fewest <= len(vertices) <= most and np.abs(vertices).max() < _FARTHEST, "vertices")
    width = number(entry, "width", low=0)
    return Outline(_number_from(entry), kind, vertices, width, _frames_from(entry))


def _number_from(entry: Any) -> int:
    require(1 <= typed(entry, "number", int) <= _MOST_NUMBER, "number")
    return entry["number"]


def _frames_from(entry: Any) -> tuple[Frame, ...]:
    frames = tuple(_whole_numbers(frame, "frames") for frame in typed(entry, "frames", list))
    require(all(frames), "frames")
    return frames


def _whole_numbers(values: Any, name: str, low: int = 0) -> tuple[int, ...]:
    require(isinstance(values, list), name)
    require(all(type(value) is int and low <= value <= _MOST_NUMBER for value in values), name)
    return tuple(values)
