"""Contrast and gamma. The preview and the result take the source's, so that they compare."""

import numpy as np
from napari.layers import Image

from uncast._color.arrays import Array
from uncast._color.codec import Codec
from uncast._color.encoding import LINEAR, CameraEncoding
from uncast._color.picture import Picture
from uncast._color.transform import Transform
from uncast._correction.value import Correction
from uncast._napari.state.layers.geometry import Keywords
from uncast._napari.state.layers.source import Source

LINEAR_GAMMA = 0.45
_HIGHLIGHT_PERCENTILE, _HEADROOM = 99.5, 1.1
# Highlights below this share of the contrast range look nearly black.
_TOO_DARK = 0.25
# A correction that moves the highlights by more than this has changed the scale of the values.
_OTHER_SCALE = 1.5


def highlight(pixels: np.ndarray) -> float:
    colors = pixels[::2, ::2, :3]
    finite = colors[np.isfinite(colors)]
    return float(np.percentile(finite, _HIGHLIGHT_PERCENTILE)) if finite.size else 0.0


def make_visible(source: Source, codec: Codec, top: float) -> None:
    """Set the gamma and the contrast that an image needs, unless the user has set their own."""
    for layer in source.layers:
        if layer.gamma in (1, LINEAR_GAMMA):
            layer.gamma = LINEAR_GAMMA if codec.encoding.is_linear else 1
        is_untouched = np.allclose(layer.contrast_limits, layer.contrast_limits_range)
        if is_untouched and source.dtype != np.uint8:
            layer.contrast_limits = _limits_for(codec, top)


def _limits_for(codec: Codec, top: float) -> tuple[float, float]:
    share = (top - codec.black) / (codec.white - codec.black)
    fits = share <= 0 or _TOO_DARK <= share <= _HEADROOM
    return codec.black, codec.white if fits else codec.black + _HEADROOM * (top - codec.black)


def brightening(before: np.ndarray, after: np.ndarray, codec: Codec, stops: float) -> float:
    tops = [highlight(pixels) - codec.black for pixels in (before, after)]
    if min(tops) <= 0:
        return 1.0
    return tops[1] / tops[0] / (2**stops if codec.encoding.is_linear else 2 ** (stops / 2.2))


def following(source: Source, codec: Codec, brighter: float = 1) -> Keywords:
    """Return the source's contrast and gamma, as keywords for a layer of corrected pixels."""
    # Channel layers each have limits of their own, which would add a cast.
    limits = np.array([layer.contrast_limits for layer in source.layers], float)
    low, high = float(limits[:, 0].min()), float(limits[:, 1].max())
    if not 1 / _OTHER_SCALE < brighter < _OTHER_SCALE:
        # A chart brings dim or huge values to the usual range; the limits go with them.
        moved = codec.black + (high - codec.black) * brighter
        high = float(np.clip(moved, min(high, codec.white), max(high, codec.white)))
    return {"contrast_limits": (low, high), "gamma": source.layers[0].gamma}


def match_display(layer: Image, shown: Keywords) -> None:
    """Set those of a layer's properties that differ, since each change redraws it."""
    for name, value in shown.items():
        if not np.array_equal(getattr(layer, name), value):
            setattr(layer, name, value)


def for_screen(picture: Picture, *, is_corrected: bool) -> Array:
    """Return pixels that napari can show: a raw file's camera RGB gets sRGB's primaries."""
    encoding = picture.codec.encoding
    if not isinstance(encoding, CameraEncoding):
        return picture.array
    matrix = encoding.matrix_to(LINEAR) if is_corrected else encoding.input_matrix_to(LINEAR)
    return Correction(Transform(matrix=matrix), picture.codec, "display")._apply(picture)


def as_8_bit(pixels: np.ndarray, shown: Keywords) -> np.ndarray:
    """Return what the canvas shows of some pixels with this contrast and gamma."""
    low, high = shown["contrast_limits"]
    shares = np.nan_to_num((pixels[..., :3].astype(float) - low) / (high - low)).clip(0, 1)
    return np.rint(255 * shares ** shown["gamma"]).astype(np.uint8)
