"""Plain JSON values for saved corrections and recipes, and the checks that they pass on loading."""

import base64
import dataclasses
import json
import math
import os
import re
import zlib
from collections.abc import Callable
from typing import Any, BinaryIO, NamedTuple, TypeVar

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

Loaded = TypeVar("Loaded")

MOST_BYTES = 2**31
HUGE, TINY = 1e30, 1e-30  # limits on a number's size, within the range of float32
_BLANKS_AND_BYTE_ORDER_MARKS = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"
# What reading an entry of the wrong kind or shape raises.
_DAMAGE = (
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    ArithmeticError,
    RecursionError,
    zlib.error,
)


class Format(NamedTuple):
    """A kind of saved document."""

    noun: str
    version: int  # the newest

    @property
    def name(self) -> str:
        return f"uncast-{self.noun}"

    def read(self, file: BinaryIO, path: object) -> bytes:
        """Return a file's content, without reading far into an image that was named by mistake."""
        start = file.read(4096)
        if not start.lstrip(_BLANKS_AND_BYTE_ORDER_MARKS).startswith(b"{"):
            if b"LUT_3D_SIZE" in start:
                raise ValueError(
                    f"{path} is a LUT, which uncast writes for other programs but does not read. "
                    f"Use the {self.noun} saved as .json."
                )
            return start  # `parse` says what is wrong with it
        self._check_size(os.fstat(file.fileno()).st_size, path)
        return start + file.read()

    def _check_size(self, size: int, path: object) -> None:
        if size > MOST_BYTES:
            raise ValueError(
                f"{path} is too large to be a {self.noun} (over {MOST_BYTES >> 30} GB). "
                "Check the name."
            )

    def parse(
        self, content: str | bytes, path: object, build: Callable[[dict[str, Any]], Loaded]
    ) -> Loaded:
        """Return what ``build`` makes of the document. ``path`` names the text in messages."""
        self._check_size(len(content), path)
        try:
            document = json.loads(content)
        except (ValueError, RecursionError) as error:
            raise ValueError(
                f"{path} is damaged or not a {self.noun}: it is not valid JSON ({error}). "
                "Save it again."
            ) from None
        self.check_header(document, path)
        try:
            require(type(document["version"]) is int and document["version"] >= 1, "version")
            return build(document)
        except _DAMAGE as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise ValueError(f"{path} is damaged ({cause}). Make and save it again.") from None

    def check_header(self, document: Any, path: object) -> None:
        """Refuse a document of another kind, or from a newer release."""
        stated = document.get("format") if isinstance(document, dict) else None
        if stated != self.name:
            other = re.fullmatch("uncast-(correction|recipe)", str(stated))
            but = f", but a {other[1]}" if other else ""
            raise ValueError(f"{path} is not an uncast {self.noun}{but}. Check the name.")
        version = document.get("version")
        if type(version) is int and version > self.version:
            raise ValueError(
                f"{path} has format version {version}, from a newer uncast; "
                f"this one reads up to version {self.version}. Upgrade uncast."
            )


def plain(value: Any) -> Any:
    """Turn dataclasses and arrays into dicts and lists, and NaN into None."""
    if dataclasses.is_dataclass(value):
        return plain(vars(value))
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and math.isnan(value) else value


def to_text(document: dict[str, Any]) -> str:
    """Return JSON that a person can read."""
    text = json.dumps(document, indent=2, allow_nan=False)
    # Rows of numbers go on one line. JSON strings hold no raw line breaks, so none is touched.
    return re.sub(r"\[\n[-+.,\de\s]+\]", lambda row: json.dumps(json.loads(row[0])), text) + "\n"


def require(condition: object, name: str) -> None:
    if not condition:
        raise ValueError(f"{name} is not valid")


def numbers(parent: Any, key: Any, *shape: int | None, low: float = -HUGE) -> np.ndarray:
    """Return finite numbers of a given shape, where None stands for any length."""
    values = np.array(parent[key])
    require(values.dtype.kind in "iuf" and values.ndim == len(shape) and values.size, key)
    require(all(want in (None, got) for want, got in zip(shape, values.shape, strict=True)), key)
    require(np.all((values >= low) & (values <= HUGE)), key)
    return values.astype(float)


def number(parent: Any, key: str, low: float = -HUGE) -> float:
    return float(numbers(parent, key, low=low))


def typed(parent: Any, key: str, *kinds: type) -> Any:
    """Return an entry that must be of one of these types exactly: true is no whole number."""
    require(type(parent[key]) in kinds, key)
    return parent[key]


def texts(parent: Any, key: str) -> tuple[str, ...]:
    require(all(isinstance(text, str) for text in typed(parent, key, list)), key)
    return tuple(parent[key])


def invertible(matrix: np.ndarray, name: str) -> np.ndarray:
    require(np.linalg.matrix_rank(matrix) == 3, name)
    return matrix


def inflate(text: Any, size: int, name: str) -> bytes:
    """Return exactly ``size`` bytes. The limit keeps a small file from unpacking without end."""
    unpacker = zlib.decompressobj()
    data = unpacker.decompress(base64.b64decode(text, validate=True), size + 1)
    require(len(data) == size and unpacker.eof, name)
    return data


def codec_entries(codec: Codec) -> dict[str, Any]:
    """Return the entries ``encoding`` and ``levels``."""
    return {
        "encoding": plain(codec.encoding.name_or_self),
        "levels": {
            "dtype": codec.dtype.name,
            "black": codec.black,
            "white": codec.white if codec.bounded else None,
        },
    }


def codec_from(parent: Any) -> Codec:
    """Return the codec that `codec_entries` described."""
    levels = parent["levels"]
    require(re.fullmatch(r"(u?int|float)\d+", levels["dtype"]), "dtype")
    white = None if levels["white"] is None else number(levels, "white")
    encoding = encoding_from(parent["encoding"])
    return Codec.of(levels["dtype"], encoding, number(levels, "black"), white)


def encoding_from(entry: Any) -> Encoding:
    """Return the encoding of a name, or of a matrix and curves."""
    if isinstance(entry, str):
        return as_encoding(entry)
    require(isinstance(entry["name"], str) and len(entry["curves"]) == 3, "encoding")
    matrix = invertible(numbers(entry, "matrix", 9).reshape(3, 3), "encoding")
    balanced = Encoding.of(entry["name"], matrix, *map(_curve, entry["curves"]))
    if "daylight" not in entry:
        return balanced
    daylight = tuple(numbers(entry, "daylight", 3, low=TINY).tolist())
    return CameraEncoding(balanced.name, balanced.matrix, balanced.curves, daylight)


def _curve(entry: Any) -> Curve:
    if "table" in entry:
        table = numbers(entry, "table", None)
        require(len(table) > 1, "table")
        return TableCurve(tuple(table.tolist()))
    rising = [number(entry, key, low=1e-6) for key in ("gamma", "a")]
    return PowerCurve(*rising, *(number(entry, key) for key in "bcdef"))
