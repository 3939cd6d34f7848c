"""The saved form of a correction. docs/format.md describes it."""

import base64
import dataclasses
import json
import math
import re
import zlib
from typing import Any

import numpy as np

from uncast._color.codec import Codec
from uncast._color.encoding import Curve, Encoding, PowerCurve, TableCurve, as_encoding
from uncast._color.transform import Targets, Tone, Transform
from uncast._correction.report import PatchReport

FORMAT, VERSION = "uncast-correction", 1
MOST_BYTES = 64 * 2**20
MOST_FIELD_SIDE = 2048
_REPORT_COLORS = ("measured", "reference", "corrected", "held_out")


def to_document(
    _transform: Transform,
    _codec: Codec,
    report: PatchReport | None,
    **description: Any,
) -> dict[str, Any]:
    encoding = _codec.encoding.name_or_self
    stages = {name: _plain(stage) for name, stage in vars(_transform).items() if name != "field"}
    return {
        "format": FORMAT,
        "version": VERSION,
        "kind": _transform.kind,
        **_plain(description),
        "encoding": _plain(encoding),
        "levels": {
            "dtype": _codec.dtype.name,
            "black": _codec.black,
            "white": _codec.white if _codec.bounded else None,
        },
        "transform": {**stages, "field": _pack(_transform.field)},
        "report": report and {k: _plain(v) for k, v in vars(report).items() if k != "_space"},
    }


def _plain(value: Any) -> Any:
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
    if field is None:
        return None
    packed = zlib.compress(field.astype("<f4").tobytes(), 1)
    return {"shape": list(field.shape), "data": base64.b64encode(packed).decode()}


def to_text(document: dict[str, Any]) -> str:
    text = json.dumps(document, indent=2, allow_nan=False)
    # Rows of numbers go on one line. JSON strings hold no raw line breaks, so none is touched.
    return re.sub(r"\[\n[-+.,\de\s]+\]", lambda row: json.dumps(json.loads(row[0])), text) + "\n"


def from_text(content: str | bytes, path: object) -> dict[str, Any]:
    """Return the arguments of a ``Correction``. ``path`` names the text in messages."""
    if len(content) > MOST_BYTES:
        raise ValueError(
            f"{path} is too large to be a correction (over {MOST_BYTES >> 20} MB). Check the name."
        )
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
        _require(type(version) is int and version == VERSION, "version")
        return _from_document(document)
    except (KeyError, TypeError, ValueError, OverflowError, zlib.error) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged ({cause}). Fit and save it again.") from None


def _require(condition: object, name: str) -> None:
    if not condition:
        raise ValueError(f"{name} is not valid")


def _numbers(parent: Any, key: Any, *shape: int | None, low: float = -1e30) -> np.ndarray:
    """Return finite numbers of a given shape, where None stands for any length."""
    values = np.array(parent[key])
    _require(values.dtype.kind in "iuf" and values.ndim == len(shape) and values.size, key)
    _require(all(want in (None, got) for want, got in zip(shape, values.shape, strict=True)), key)
    _require(np.all((values >= low) & (values <= 1e30)), key)
    return values.astype(float)


def _number(parent: Any, key: str, low: float = -1e30) -> float:
    return float(_numbers(parent, key, low=low))


def _invertible(matrix: np.ndarray, name: str) -> np.ndarray:
    _require(np.linalg.matrix_rank(matrix) == 3, name)
    return matrix


def _texts(parent: Any, key: str) -> tuple[str, ...]:
    texts = parent[key]
    _require(isinstance(texts, list) and all(isinstance(text, str) for text in texts), key)
    return tuple(texts)


def _from_document(document: dict[str, Any]) -> dict[str, Any]:
    levels, encoding = document["levels"], _encoding(document["encoding"])
    _require(re.fullmatch(r"(u?int|float)\d+", levels["dtype"]), "dtype")
    white = None if levels["white"] is None else _number(levels, "white")
    transform = _transform(document["transform"])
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
        arguments["report"] = _report(document["report"], encoding)
    return arguments


def _encoding(entry: Any) -> Encoding:
    if isinstance(entry, str):
        return as_encoding(entry)
    _require(isinstance(entry["name"], str) and len(entry["curves"]) == 3, "encoding")
    matrix = _invertible(_numbers(entry, "matrix", 9).reshape(3, 3), "encoding")
    return Encoding.of(entry["name"], matrix, *map(_curve, entry["curves"]))


def _curve(entry: Any) -> Curve:
    if "table" in entry:
        table = _numbers(entry, "table", None)
        _require(len(table) > 1, "table")
        return TableCurve(tuple(table.tolist()))
    rising = [_number(entry, key, low=1e-6) for key in ("gamma", "a")]
    return PowerCurve(*rising, *(_number(entry, key) for key in "bcdef"))


def _transform(entry: Any) -> Transform:
    tone, matrix, targets = entry["tone"], entry["matrix"], entry["targets"]
    _require(isinstance(entry["shoulder"], bool), "shoulder")
    if tone is not None:
        tone = Tone(_number(tone, "top", low=1e-30), _numbers(tone, "roots", 3, None, low=0))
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
        field=None if entry["field"] is None else _unpack(entry["field"]),
        tone=tone,
        matrix=matrix,
        softness=_number(entry, "softness", low=0),
        targets=targets,
        mix=_number(entry, "mix", low=0),
        gains=_numbers(entry, "gains", 3, low=1e-30),
        shoulder=entry["shoulder"],
    )


def _unpack(entry: Any) -> np.ndarray:
    shape = _numbers(entry, "shape", 3, low=1)
    _require(shape.max() <= MOST_FIELD_SIDE and shape[2] == 3 and not any(shape % 1), "shape")
    size = 4 * int(shape.prod())
    # The limit keeps a small file from unpacking into gigabytes.
    unpacker = zlib.decompressobj()
    data = unpacker.decompress(base64.b64decode(entry["data"], validate=True), size + 1)
    _require(len(data) == size and unpacker.eof, "field")
    field = np.frombuffer(data, "<f4").reshape(shape.astype(int))
    _require(np.all((field > 0) & (field < np.inf)), "field")
    return field


def _report(entry: Any, encoding: Encoding) -> PatchReport:
    names, left_out = _texts(entry, "names"), _texts(entry, "left_out")
    colors = [np.array(entry[key], float) for key in _REPORT_COLORS]
    _require(all(table.shape == (len(names), 3) for table in colors), "report")
    _require(len(left_out) == len(names) and isinstance(entry["model"], str), "report")
    measured, reference, corrected, held_out = colors
    return PatchReport(
        entry["model"], names, left_out, measured, reference, corrected, held_out, encoding
    )
