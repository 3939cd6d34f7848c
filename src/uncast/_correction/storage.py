"""The saved form of a correction. docs/format.md describes it."""

import base64
import dataclasses
import zlib
from typing import Any

import numpy as np

from uncast._color.codec import Codec
from uncast._color.encoding import CameraEncoding, Encoding
from uncast._color.transform import MOST_MAP_SIDE, ROOT_STEP, ColorMap, Targets, Tone, Transform
from uncast._correction.entries import (
    TINY,
    Format,
    codec_entries,
    codec_from,
    inflate,
    invertible,
    number,
    numbers,
    plain,
    require,
    texts,
    typed,
)
from uncast._correction.match_report import MatchReport
from uncast._correction.provenance import Provenance
from uncast._correction.report import PatchReport

FORMAT = Format("correction", 2)
MOST_FIELD_PIXELS = 2**26
_VERSION_1_FIELD_SIDE = 2048
_VERSION_2_STAGES = ("dark", "first_gains", "color_map")


def to_document(
    _transform: Transform,
    _codec: Codec,
    report: PatchReport | None,
    match_report: MatchReport | None,
    _provenance: Provenance | None,
    _sensor_orientation: int | None,
    _evidence: object,
    _altered_report: PatchReport | None,
    **description: Any,
) -> dict[str, Any]:
    """Return a correction's attributes as plain JSON values."""
    version = _oldest_version(_transform, _codec.encoding)
    packers: dict[str, Any] = {"dark": _pack, "field": _pack, "color_map": _pack_map}
    stages = {
        name: packers.get(name, plain)(stage)
        for name, stage in vars(_transform).items()
        if version > 1 or name not in _VERSION_2_STAGES
    }
    # Older releases pass over these entries, so they need no version of their own.
    optional = {
        "provenance": plain(_provenance),
        "sensor_orientation": _sensor_orientation,
        "match_report": match_report and match_report._to_entry(),
        "altered_report": _altered_report and _altered_report._to_entry(),
    }
    return {
        "format": FORMAT.name,
        "version": version,
        "kind": _transform.kind,
        **plain(description),
        **{key: entry for key, entry in optional.items() if entry is not None},
        **codec_entries(_codec),
        "transform": stages,
        "report": report and report._to_entry(),
    }


def are_equal(first: dict[str, Any], second: dict[str, Any]) -> bool:
    """Whether two corrections would be saved alike, their provenance aside.

    Their grids are compared as they are, since compressing them is slow.
    """
    outlines, grids = [], []
    for attributes in (first, second):
        transform = attributes["_transform"]
        without_grids = dataclasses.replace(transform, dark=None, field=None)
        changes: dict[str, Any] = {"_transform": without_grids, "_provenance": None}
        outlines.append(to_document(**attributes | changes))
        grids.append([x if x is None else np.float32(x) for x in (transform.dark, transform.field)])
    return outlines[0] == outlines[1] and all(map(np.array_equal, *grids))


def _oldest_version(transform: Transform, encoding: Encoding) -> int:
    """Return the first version that holds a transform: older releases open what they can."""
    is_large = transform.field is not None and max(transform.field.shape) > _VERSION_1_FIELD_SIDE
    has_new_stage = any(getattr(transform, name) is not None for name in _VERSION_2_STAGES)
    return 2 if is_large or has_new_stage or isinstance(encoding, CameraEncoding) else 1


def _pack(field: np.ndarray | None) -> dict[str, Any] | None:
    """Return the entry of a field or a dark frame."""
    if field is None:
        return None
    if field.size > 3 * MOST_FIELD_PIXELS:
        raise ValueError(
            f"A field of over {MOST_FIELD_PIXELS >> 20} megapixels cannot be saved. Smooth it."
        )
    packed = zlib.compress(field.astype("<f4").tobytes(), 1)
    return {"shape": list(field.shape), "data": base64.b64encode(packed).decode()}


def _pack_map(color_map: ColorMap | None) -> dict[str, Any] | None:
    """Store differences between neighbours, which are tiny in a smooth map and compress well."""
    if color_map is None:
        return None
    steps = np.rint(color_map.roots / ROOT_STEP).astype(np.int64)
    for axis in range(3):
        steps = np.diff(steps, axis=axis, prepend=0)
    unsigned = np.where(steps < 0, -2 * steps - 1, 2 * steps).astype("<u4", order="C")
    packed = zlib.compress(unsigned.view(np.uint8).reshape(-1, 4).T.tobytes(), 4)
    return {"top": color_map.top, "size": len(steps), "data": base64.b64encode(packed).decode()}


def from_document(document: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of a ``Correction``, checked: the kernels trust their shapes."""
    codec = codec_from(document)
    transform = _transform(document["transform"], document["version"])
    require(document["kind"] == transform.kind, "kind")
    arguments = {
        "_transform": transform,
        "_codec": codec,
        "method": typed(document, "method", str),
        "warnings": texts(document, "warnings"),
    }
    if document["illuminant"] is not None:
        arguments["illuminant"] = tuple(numbers(document, "illuminant", 3, low=0).tolist())
    if document["confidence"] is not None:
        arguments["confidence"] = number(document, "confidence", low=0)
    if document["report"] is not None:
        arguments["report"] = PatchReport._from_entry(document["report"], codec.encoding)
    if "altered_report" in document:
        altered = document["altered_report"]
        arguments["_altered_report"] = PatchReport._from_entry(altered, codec.encoding)
    if "match_report" in document:
        arguments["match_report"] = MatchReport._from_entry(document["match_report"])
    if "provenance" in document:
        arguments["_provenance"] = Provenance.from_entry(document["provenance"])
    if "sensor_orientation" in document:
        require(1 <= typed(document, "sensor_orientation", int) <= 8, "sensor_orientation")
        arguments["_sensor_orientation"] = document["sensor_orientation"]
    return arguments


def _transform(entry: Any, version: int) -> Transform:
    if version == 1:
        entry = {**entry, **dict.fromkeys(_VERSION_2_STAGES)}
    tone, matrix, targets = entry["tone"], entry["matrix"], entry["targets"]
    require(isinstance(entry["shoulder"], bool), "shoulder")
    if tone is not None:
        tone = Tone(number(tone, "top", low=TINY), numbers(tone, "roots", 3, None, low=0))
        require(tone.roots.shape[1] > 1, "roots")
    if matrix is not None:
        matrix = numbers(entry, "matrix", 3, None)
        require(matrix.shape[1] in (3, 6), "matrix")
    if targets is not None:
        xyz = numbers(targets, "xyz", None, 3)
        require(targets["power"] in (1, 2), "power")
        targets = Targets(
            invertible(numbers(targets, "cones", 3, 3), "cones"),
            xyz,
            numbers(targets, "gains", len(xyz), 3),
            numbers(targets, "lightness", len(xyz), low=0),
            int(targets["power"]),
            number(targets, "radius", low=0),
        )
    return Transform(
        dark=_unpack(entry, "dark", low=-np.inf),
        field=_unpack(entry, "field", low=0),
        first_gains=None
        if entry["first_gains"] is None
        else numbers(entry, "first_gains", 3, low=TINY),
        color_map=None if entry["color_map"] is None else _unpack_map(entry["color_map"]),
        tone=tone,
        matrix=matrix,
        softness=number(entry, "softness", low=0),
        targets=targets,
        mix=number(entry, "mix", low=0),
        gains=numbers(entry, "gains", 3, low=TINY),
        shoulder=entry["shoulder"],
    )


def _unpack(parent: Any, key: str, low: float) -> np.ndarray | None:
    """Return a (row, column, 3) grid of finite numbers above ``low``, or None."""
    if parent[key] is None:
        return None
    shape = numbers(parent[key], "shape", 3, low=1)
    require(shape.prod() <= 3 * MOST_FIELD_PIXELS and shape[2] == 3, "shape")
    require(not any(shape % 1), "shape")
    data = inflate(parent[key]["data"], 4 * int(shape.prod()), key)
    grid = np.frombuffer(data, "<f4").reshape(shape.astype(int))
    require(np.all((grid > low) & (grid < np.inf)), key)
    return grid


def _unpack_map(entry: Any) -> ColorMap:
    size = entry["size"]
    require(type(size) is int and 2 <= size <= MOST_MAP_SIDE, "size")
    planes = np.frombuffer(inflate(entry["data"], 12 * size**3, "color_map"), np.uint8)
    unsigned = planes.reshape(4, -1).T.copy().view("<u4").astype(np.int64)
    steps = np.where(unsigned % 2, -(unsigned + 1) // 2, unsigned // 2).reshape(size, size, size, 3)
    roots = steps.cumsum(axis=0).cumsum(axis=1).cumsum(axis=2) * ROOT_STEP
    return ColorMap(number(entry, "top", low=TINY), roots)
