"""The saved form of a correction. docs/format.md describes it."""

import base64
import dataclasses
import json
import math
import os
import re
import zlib
from typing import Any, BinaryIO

import numpy as np

from uncast._color.codec import Codec
from uncast._color.encoding import (
    CameraEncoding,
    Curve,
    Encoding,
    PowerCurve,
    TableCurve,
    as_encoding,
)
from uncast._color.transform import MOST_MAP_SIDE, ROOT_STEP, ColorMap, Targets, Tone, Transform
from uncast._correction.match_report import MatchReport
from uncast._correction.report import PatchReport

FORMAT, VERSION = "uncast-correction", 2
MOST_BYTES = 2**31
MOST_FIELD_PIXELS = 2**26
_HUGE, _TINY = 1e30, 1e-30  # limits on a number's size, within the range of float32
_VERSION_1_FIELD_SIDE = 2048
_VERSION_2_STAGES = ("dark", "first_gains", "color_map")
_BLANKS_AND_BYTE_ORDER_MARKS = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"


def to_document(
    _transform: Transform,
    _codec: Codec,
    report: PatchReport | None,
    match_report: MatchReport | None,
    _evidence: object,
    **description: Any,
) -> dict[str, Any]:
    """Return a correction's attributes as plain JSON values."""
    encoding = _codec.encoding.name_or_self
    version = _oldest_version(_transform, _codec.encoding)
    packers: dict[str, Any] = {"dark": _pack, "field": _pack, "color_map": _pack_map}
    stages = {
        name: packers.get(name, _plain)(stage)
        for name, stage in vars(_transform).items()
        if version > 1 or name not in _VERSION_2_STAGES
    }
    return {
        "format": FORMAT,
        "version": version,
        "kind": _transform.kind,
        **_plain(description),
        "encoding": _plain(encoding),
        "levels": {
            "dtype": _codec.dtype.name,
            "black": _codec.black,
            "white": _codec.white if _codec.bounded else None,
        },
        "transform": stages,
        "report": report and report._to_entry(),
        **({"match_report": match_report._to_entry()} if match_report else {}),
    }


def are_equal(first: dict[str, Any], second: dict[str, Any]) -> bool:
    """Whether two corrections' attributes would be saved alike, without compressing their grids."""
    outlines, grids = [], []
    for attributes in (first, second):
        transform = attributes["_transform"]
        without_grids = dataclasses.replace(transform, dark=None, field=None)
        outlines.append(to_document(**attributes | {"_transform": without_grids}))
        grids.append([x if x is None else np.float32(x) for x in (transform.dark, transform.field)])
    return outlines[0] == outlines[1] and all(map(np.array_equal, *grids))


def _oldest_version(transform: Transform, encoding: Encoding) -> int:
    """Return the first version that holds a transform: older releases open what they can."""
    is_large = transform.field is not None and max(transform.field.shape) > _VERSION_1_FIELD_SIDE
    has_new_stage = any(getattr(transform, name) is not None for name in _VERSION_2_STAGES)
    return 2 if is_large or has_new_stage or isinstance(encoding, CameraEncoding) else 1


def _plain(value: Any) -> Any:
    """Turn dataclasses and arrays into dicts and lists, and NaN into None."""
    if dataclasses.is_dataclass(value):
        return _plain(vars(value))
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and math.isnan(value) else value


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


def to_text(document: dict[str, Any]) -> str:
    """Return JSON that a person can read."""
    text = json.dumps(document, indent=2, allow_nan=False)
    # Rows of numbers go on one line. JSON strings hold no raw line breaks, so none is touched.
    return re.sub(r"\[\n[-+.,\de\s]+\]", lambda row: json.dumps(json.loads(row[0])), text) + "\n"


def read_text(file: BinaryIO, path: object) -> bytes:
    """Return a file's content, without reading far into an image that was named by mistake."""
    start = file.read(4096)
    if not start.lstrip(_BLANKS_AND_BYTE_ORDER_MARKS).startswith(b"{"):
        if b"LUT_3D_SIZE" in start:
            raise ValueError(
                f"{path} is a LUT, which uncast writes for other programs but does not read. "
                "Use the correction saved as .json."
            )
        return start  # from_text says what is wrong with it
    _check_size(os.fstat(file.fileno()).st_size, path)
    return start + file.read()


def _check_size(size: int, path: object) -> None:
    if size > MOST_BYTES:
        raise ValueError(
            f"{path} is too large to be a correction (over {MOST_BYTES >> 30} GB). Check the name."
        )


def from_text(content: str | bytes, path: object) -> dict[str, Any]:
    """Return the arguments of a ``Correction``. ``path`` names the text in messages."""
    _check_size(len(content), path)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{path} is damaged or not a correction: it is not valid JSON ({error}). Save it again."
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is not an uncast correction. Check the name.")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, from a newer uncast; "
            f"this one reads up to version {VERSION}. Upgrade uncast."
        )
    try:
        _require(type(version) is int and version >= 1, "version")
        return _from_document(document)
    except (KeyError, TypeError, ValueError, OverflowError, zlib.error) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged ({cause}). Fit and save it again.") from None


def _require(condition: object, name: str) -> None:
    if not condition:
        raise ValueError(f"{name} is not valid")


def _numbers(parent: Any, key: Any, *shape: int | None, low: float = -_HUGE) -> np.ndarray:
    """Return finite numbers of a given shape, where None stands for any length."""
    values = np.array(parent[key])
    _require(values.dtype.kind in "iuf" and values.ndim == len(shape) and values.size, key)
    _require(all(want in (None, got) for want, got in zip(shape, values.shape, strict=True)), key)
    _require(np.all((values >= low) & (values <= _HUGE)), key)
    return values.astype(float)


def _number(parent: Any, key: str, low: float = -_HUGE) -> float:
    return float(_numbers(parent, key, low=low))


def _invertible(matrix: np.ndarray, name: str) -> np.ndarray:
    _require(np.linalg.matrix_rank(matrix) == 3, name)
    return matrix


def _texts(parent: Any, key: str) -> tuple[str, ...]:
    texts = parent[key]
    _require(isinstance(texts, list) and all(isinstance(text, str) for text in texts), key)
    return tuple(texts)


def _from_document(document: dict[str, Any]) -> dict[str, Any]:
    """Check every entry, since the kernels trust the shapes that they are given."""
    levels, encoding = document["levels"], _encoding(document["encoding"])
    _require(re.fullmatch(r"(u?int|float)\d+", levels["dtype"]), "dtype")
    white = None if levels["white"] is None else _number(levels, "white")
    transform = _transform(document["transform"], document["version"])
    _require(document["kind"] == transform.kind, "kind")
    _require(isinstance(document["method"], str), "method")
    arguments = {
        "_transform": transform,
        "_codec": Codec.of(levels["dtype"], encoding, _number(levels, "black"), white),
        "method": document["method"],
        "warnings": _texts(document, "warnings"),
    }
    if document["illuminant"] is not None:
        arguments["illuminant"] = tuple(_numbers(document, "illuminant", 3, low=0).tolist())
    if document["confidence"] is not None:
        arguments["confidence"] = _number(document, "confidence", low=0)
    if document["report"] is not None:
        arguments["report"] = PatchReport._from_entry(document["report"], encoding)
    if document.get("match_report") is not None:
        arguments["match_report"] = MatchReport._from_entry(document["match_report"])
    return arguments


def _encoding(entry: Any) -> Encoding:
    if isinstance(entry, str):
        return as_encoding(entry)
    _require(isinstance(entry["name"], str) and len(entry["curves"]) == 3, "encoding")
    matrix = _invertible(_numbers(entry, "matrix", 9).reshape(3, 3), "encoding")
    plain = Encoding.of(entry["name"], matrix, *map(_curve, entry["curves"]))
    if "daylight" not in entry:
        return plain
    daylight = tuple(_numbers(entry, "daylight", 3, low=_TINY).tolist())
    return CameraEncoding(plain.name, plain.matrix, plain.curves, daylight)


def _curve(entry: Any) -> Curve:
    if "table" in entry:
        table = _numbers(entry, "table", None)
        _require(len(table) > 1, "table")
        return TableCurve(tuple(table.tolist()))
    rising = [_number(entry, key, low=1e-6) for key in ("gamma", "a")]
    return PowerCurve(*rising, *(_number(entry, key) for key in "bcdef"))


def _transform(entry: Any, version: int) -> Transform:
    if version == 1:
        entry = {**entry, **dict.fromkeys(_VERSION_2_STAGES)}
    tone, matrix, targets = entry["tone"], entry["matrix"], entry["targets"]
    _require(isinstance(entry["shoulder"], bool), "shoulder")
    if tone is not None:
        tone = Tone(_number(tone, "top", low=_TINY), _numbers(tone, "roots", 3, None, low=0))
        _require(tone.roots.shape[1] > 1, "roots")
    if matrix is not None:
        matrix = _numbers(entry, "matrix", 3, None)
        _require(matrix.shape[1] in (3, 6), "matrix")
    if targets is not None:
        xyz = _numbers(targets, "xyz", None, 3)
        _require(targets["power"] in (1, 2), "power")
        targets = Targets(
            _invertible(_numbers(targets, "cones", 3, 3), "cones"),
            xyz,
            _numbers(targets, "gains", len(xyz), 3),
            _numbers(targets, "lightness", len(xyz), low=0),
            int(targets["power"]),
            _number(targets, "radius", low=0),
        )
    return Transform(
        dark=_unpack(entry, "dark", low=-np.inf),
        field=_unpack(entry, "field", low=0),
        first_gains=None
        if entry["first_gains"] is None
        else _numbers(entry, "first_gains", 3, low=_TINY),
        color_map=None if entry["color_map"] is None else _unpack_map(entry["color_map"]),
        tone=tone,
        matrix=matrix,
        softness=_number(entry, "softness", low=0),
        targets=targets,
        mix=_number(entry, "mix", low=0),
        gains=_numbers(entry, "gains", 3, low=_TINY),
        shoulder=entry["shoulder"],
    )


def _inflate(text: Any, size: int, name: str) -> bytes:
    """Return exactly ``size`` bytes. The limit keeps a small file from unpacking without end."""
    unpacker = zlib.decompressobj()
    data = unpacker.decompress(base64.b64decode(text, validate=True), size + 1)
    _require(len(data) == size and unpacker.eof, name)
    return data


def _unpack(parent: Any, key: str, low: float) -> np.ndarray | None:
    """Return a (row, column, 3) grid of finite numbers above ``low``, or None."""
    if parent[key] is None:
        return None
    shape = _numbers(parent[key], "shape", 3, low=1)
    _require(shape.prod() <= 3 * MOST_FIELD_PIXELS and shape[2] == 3, "shape")
    _require(not any(shape % 1), "shape")
    data = _inflate(parent[key]["data"], 4 * int(shape.prod()), key)
    grid = np.frombuffer(data, "<f4").reshape(shape.astype(int))
    _require(np.all((grid > low) & (grid < np.inf)), key)
    return grid


def _unpack_map(entry: Any) -> ColorMap:
    size = entry["size"]
    _require(type(size) is int and 2 <= size <= MOST_MAP_SIDE, "size")
    planes = np.frombuffer(_inflate(entry["data"], 12 * size**3, "color_map"), np.uint8)
    unsigned = planes.reshape(4, -1).T.copy().view("<u4").astype(np.int64)
    steps = np.where(unsigned % 2, -(unsigned + 1) // 2, unsigned // 2).reshape(size, size, size, 3)
    roots = steps.cumsum(axis=0).cumsum(axis=1).cumsum(axis=2) * ROOT_STEP
    return ColorMap(_number(entry, "top", low=_TINY), roots)
