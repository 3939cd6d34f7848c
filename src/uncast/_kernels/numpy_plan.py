"""Correcting pixels by the definitions themselves, where nothing can be compiled."""

from dataclasses import dataclass

import numpy as np

from uncast._color.codec import Codec
from uncast._color.encoding import Encoding
from uncast._color.stages import Pair, transform_pixels
from uncast._color.transform import Transform

# Pixels in a band that numpy works on: its float64 copies should stay in the cache.
NUMPY_BAND = 2**14


@dataclass(frozen=True)
class NumpyPlan:
    """Does what a `CompiledPlan` does, to within one code value."""

    transform: Transform
    space: Encoding
    codec: Codec
    keep_highlights: bool
    band_pixels = NUMPY_BAND

    @property
    def is_spatial(self) -> bool:
        return self.transform.kind == "spatial"

    def run(self, source: np.ndarray, target: np.ndarray, origin: Pair, size: Pair) -> None:
        """Correct a (row, column, channel) piece that starts at ``origin`` in a frame."""
        store(self.codec, self._light(source, origin, size), source, target)

    def run_to_light(
        self, source: np.ndarray, target: np.ndarray, origin: Pair, size: Pair
    ) -> None:
        """Like `run`, but fill a (row, column, 3) array of floats with linear light."""
        with np.errstate(over="ignore"):
            target[...] = self._light(source, origin, size)

    def _light(self, source: np.ndarray, origin: Pair, size: Pair) -> np.ndarray:
        """Return the corrected light of a piece."""
        light = self.codec.decode(source)
        return transform_pixels(
            self.transform, self.space, self.codec, light, self.keep_highlights, origin, size
        )


def store(codec: Codec, light: np.ndarray, source: np.ndarray, target: np.ndarray) -> None:
    """Encode light into ``target``, with the alpha channel of ``source``."""
    with np.errstate(over="ignore"):
        target[..., :3] = codec.encode(light)
    target[..., 3:] = source[..., 3:]
