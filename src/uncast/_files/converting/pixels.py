"""Pixels in another encoding and dtype, from light that was never rounded."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from uncast._color.arrays import Array, is_lazy
from uncast._color.codec import Codec
from uncast._color.encoding import PowerCurve
from uncast._color.picture import Picture
from uncast._files.model import no_data
from uncast._files.model.origin import Applied
from uncast._files.model.pixelwise import map_pixels, rounded

if TYPE_CHECKING:
    from uncast._correction.value import Correction

_PIXELS_AT_ONCE = 2**22  # whose unrounded light is held in memory
_CACHED_PIXELS = 2**15
_TABLE_STEPS = 2**20  # rounding to a step moves a 16-bit sRGB code by less than 0.05


@lru_cache(maxsize=4)
def _code_table(curve: PowerCurve, dtype: np.dtype) -> np.ndarray:
    """Return the codes at even square roots of light. It is three times as fast as the curve."""
    light = np.linspace(0, 1, _TABLE_STEPS + 1) ** 2
    return rounded(curve.encode(light) * np.iinfo(dtype).max, dtype)


@dataclass(frozen=True)
class Conversion:
    """From one way of storing light to another, whose levels are its dtype's own."""

    source: Codec
    target: Codec
    # Whether to clip each channel where it is balanced white, so that a raw's highlights stay so.
    clips_at_white: bool = False
    no_data: float | None = None  # in the source

    @cached_property
    def matrix(self) -> np.ndarray | None:
        """From the source's primaries to the target's, unless they are the same."""
        matrix = self.source.encoding.input_matrix_to(self.target.encoding)
        return None if np.allclose(matrix, np.eye(3), rtol=0, atol=1e-9) else matrix

    @property
    def new_no_data(self) -> float | None:
        """The no-data value in the target."""
        if self.no_data is None:
            return None
        return no_data.value_for(self.no_data, self.source.dtype, self.target.dtype)

    def of_level(self, level: Array, applied: Applied | None = None, before: Array = None) -> Array:
        """Convert a level. If ``applied`` made it from ``before``, that is done again unrounded."""
        if applied is None or before is None:
            valid = no_data.filled(level, self.no_data)
            return map_pixels(level, self._from_stored, _CACHED_PIXELS, beside=[valid])
        if is_lazy(level) or is_lazy(before):
            frames = [
                self._redone(level[frame], Picture(before[frame], applied.codec, -1), correction)
                for frame, correction in applied.corrections.items()
            ]
            return frames[0] if () in applied.corrections else np.stack(frames).reshape(level.shape)
        result = np.empty(level.shape, self.target.dtype)
        size = height, width = level.shape[-3:-1]
        rows = max(1, _PIXELS_AT_ONCE // width)
        for frame in np.ndindex(level.shape[:-3]):
            correction = applied.corrections.get(frame) or applied.corrections[()]
            for top in range(0, height, rows):
                band = (*frame, slice(top, top + rows))
                picture = Picture(before[band], applied.codec, -1)
                result[band] = self._redone(level[band], picture, correction, top, size)
        return result

    def _redone(
        self,
        stored: Array,
        before: Picture,
        correction: Correction,
        top: int = 0,
        size: tuple[int, int] | None = None,
    ) -> Array:
        """Convert corrected pixels, which start at row ``top`` of a frame of ``size``."""
        from uncast._correction.linear_light import corrected_light

        light = corrected_light(correction, before, origin=(top, 0), size=size)
        again = correction._apply(before, origin=(top, 0), size=size)
        codec = replace(before.codec, encoding=before.codec.encoding.balanced)

        def convert(stored: np.ndarray, light: np.ndarray, again: np.ndarray) -> np.ndarray:
            if codec != self.source:  # the image has been given another white or encoding since
                light = self.source.decode(codec.scale(light.astype(float)))
            edited = again != stored
            if self.no_data is not None:
                edited &= ~(no_data.missing(stored, self.no_data) | (again == self.no_data))
            if edited.any():  # pixels that were changed after the correction count as they are now
                where = edited[..., :3].any(axis=-1, keepdims=True)
                light = np.where(where, self.source.decode(stored), light)
            return self._finished(self._encoded(light), stored)

        return map_pixels(stored, convert, _CACHED_PIXELS, beside=[light, again])

    def _from_stored(self, stored: np.ndarray, valid: np.ndarray) -> np.ndarray:
        """Convert pixels in memory, given also with their no-data values filled in."""
        source = self.source
        if source.encoding == self.target.encoding:
            shares = (valid[..., :3].astype(float) - source.black) / (source.white - source.black)
            return self._finished(self._rounded(shares), stored)
        return self._finished(self._encoded(source.decode(valid)), stored)

    def in_target_primaries(self, light: np.ndarray) -> np.ndarray:
        """Return the source's linear light as the target's."""
        if self.clips_at_white:
            tops = (1 / self.source.encoding.daylight_gains).astype(light.dtype)
            light = np.minimum(light, tops if np.ptp(tops) else tops[0])  # one number is faster
        return light if self.matrix is None else light @ self.matrix.T.astype(light.dtype)

    def _encoded(self, light: np.ndarray) -> np.ndarray:
        """Return the target's stored colours for the source's light."""
        light, encoding = self.in_target_primaries(light), self.target.encoding
        first, *others = encoding.curves
        is_one_formula = isinstance(first, PowerCurve) and others == [first, first]
        if self.target.dtype.kind == "f" or encoding.is_linear or not is_one_formula:
            return self._rounded(encoding.encode(light))
        roots = np.sqrt(np.fmax(light, 0).clip(max=1))  # fmax also makes NaN black
        return _code_table(first, self.target.dtype).take(
            (roots * _TABLE_STEPS + 0.5).astype(np.int32)
        )

    def _finished(self, colors: np.ndarray, stored: np.ndarray) -> np.ndarray:
        """Give converted colours the stored pixels' alpha and empty parts."""
        if stored.shape[-1] > 3:
            # Alpha may fill the dtype although the colours do not.
            alpha = self._rounded(np.minimum(stored[..., 3:] / self.source.white, 1))
            colors = np.concatenate([colors, alpha], axis=-1)
        return self._with_gaps(colors, stored)

    def of_other_bands(self, stored: np.ndarray) -> np.ndarray:
        """Scale bands that are no colours from the source's range to the target's."""
        result = self._rounded(stored / self.source.white)
        return self._with_gaps(result[..., None], stored[..., None])[..., 0]

    def _rounded(self, shares: np.ndarray) -> np.ndarray:
        """Return values from 0 to 1 in the target's dtype."""
        if self.target.dtype.kind != "f":
            shares = np.fmax(shares, 0) * self.target.white  # fmax also makes NaN black
        return rounded(shares, self.target.dtype)

    def _with_gaps(self, result: np.ndarray, stored: np.ndarray) -> np.ndarray:
        """Mark as empty what was empty, and nothing else."""
        if self.no_data is None or self.new_no_data is None:
            return result
        gaps = no_data.missing(stored, self.no_data)
        return no_data.marked(result, gaps, self.new_no_data, self.target.white)
