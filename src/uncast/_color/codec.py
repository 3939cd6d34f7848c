"""Between stored numbers and linear light, where 0 is black and 1 is the clipping point."""

import math
import numbers
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike

from uncast._color.encoding import Encoding, as_encoding
from uncast._terms import term

_ROUNDING = 1e-6  # how far arithmetic on floats may have moved white
_LAST_SOUND_VALUE = 253.001 / 255  # just above 8-bit code value 253
_SENSOR_SATURATION = 0.98


@dataclass(frozen=True)
class Codec:
    """How an array's numbers stand for light: their encoding, dtype and levels."""

    encoding: Encoding
    dtype: np.dtype
    black: float
    white: float
    bounded: bool  # False for floats that may hold true values above white

    def __hash__(self) -> int:
        """Leave out the curves, which may be long tables: codecs are the keys of many caches."""
        return hash((self.encoding.matrix, self.dtype, self.black, self.white))

    @classmethod
    def of(
        cls,
        dtype: DTypeLike,
        encoding: str | Encoding = "srgb",
        black_level: float | None = None,
        white_level: float | None = None,
    ) -> "Codec":
        """Check the levels that a user gave, and fill in the dtype's own where there are none."""
        dtype = np.dtype(dtype).newbyteorder("=")
        if dtype.kind not in "uif":
            raise ValueError(f"Colours must be integers or floats, not {dtype}. Convert the array.")
        if white_level is None and dtype.str[1:] in ("i4", "i8", "u8"):
            raise ValueError(
                f"The range of {dtype} values is unknown. "
                f"Convert them to uint8 or uint16, or give {term('white_level')}."
            )
        full_scale = 1.0 if dtype.kind == "f" else np.iinfo(dtype.str).max
        black = 0 if black_level is None else black_level
        white = full_scale if white_level is None else white_level
        if not all(isinstance(x, numbers.Real) and math.isfinite(x) for x in (black, white)):
            raise ValueError(
                f"{term('black_level')} and {term('white_level')} must each be one finite number."
            )
        if black >= white:
            raise ValueError(
                f"{term('black_level')} ({black}) must be below {term('white_level')} ({white})."
            )
        if dtype.kind != "f" and white > full_scale:
            raise ValueError(
                f"{term('white_level')} is {white}, but {dtype} ends at {full_scale}. Lower it."
            )
        bounded = dtype.kind != "f" or white_level is not None
        return cls(as_encoding(encoding), dtype, float(black), float(white), bounded)

    @property
    def is_tabulated(self) -> bool:
        """Whether there are few enough code values to list them all."""
        return self.dtype.kind == "u" and self.dtype.itemsize <= 2

    @property
    def knee(self) -> float:
        """The linear value above which a channel is restored as a highlight.

        Compression leaves clipped areas of a rendered photo a code value short of white.
        """
        if self.encoding.is_linear:
            return 1 - _ROUNDING
        return _last_sound_light(self.encoding)

    @property
    def saturation(self) -> float:
        """The linear value above which a channel is not measured: sensors flatten out early."""
        return _SENSOR_SATURATION if self.bounded else self.knee

    @property
    def ceiling(self) -> float:
        """A pixel with a value above this was evidently never clipped."""
        return math.inf if self.bounded else 1 + _ROUNDING

    def decode(self, stored: np.ndarray) -> np.ndarray:
        """Return the float64 light of (..., 3 or 4) pixels, without alpha."""
        if self.is_tabulated and stored.dtype == self.dtype:
            table = decoding_table(self)
            return np.stack([table[c].take(stored[..., c]) for c in range(3)], axis=-1)
        scaled = (stored[..., :3].astype(float) - self.black) / (self.white - self.black)
        return self.encoding.decode(scaled)

    def scale(self, linear: np.ndarray) -> np.ndarray:
        """Return stored values before rounding and clipping."""
        return self.encoding.encode(linear) * (self.white - self.black) + self.black

    def encode(self, linear: np.ndarray) -> np.ndarray:
        """Return stored values. Integers are rounded and clipped; floats are not."""
        stored = self.scale(linear)
        if self.dtype.kind != "f":
            stored = np.clip(np.rint(stored), np.iinfo(self.dtype).min, self.white)
        return stored.astype(self.dtype)

    def clipped(self, linear: np.ndarray) -> np.ndarray:
        """Return which (..., 3) colours have a channel too near to white to be measured."""
        top = largest_channel(linear)
        return (top > self.saturation) & (top <= self.ceiling)


@lru_cache(maxsize=8)
def _last_sound_light(encoding: Encoding) -> float:
    return float(encoding.decode(np.full(3, _LAST_SOUND_VALUE)).max())


def largest_channel(colors: np.ndarray) -> np.ndarray:
    """Return ``colors.max(axis=-1)``, which numpy does slowly on an axis this short."""
    return np.maximum(np.maximum(colors[..., 0], colors[..., 1]), colors[..., 2])


def smallest_channel(colors: np.ndarray) -> np.ndarray:
    """Return ``colors.min(axis=-1)``, quickly."""
    return np.minimum(np.minimum(colors[..., 0], colors[..., 1]), colors[..., 2])


@lru_cache(maxsize=8)
def decoding_table(codec: Codec) -> np.ndarray:
    """Return (channel, code value) linear light."""
    codes = np.arange(np.iinfo(codec.dtype).max + 1.0).repeat(3).reshape(-1, 3)
    return np.ascontiguousarray(codec.decode(codes).T)
