"""What a known cast did to each colour, undone."""

from typing import Any

import numpy as np

from uncast._network import load_layers
from uncast._photo.casts import AXES, FROM_SENSOR, TO_SENSOR, WEIGHTS, Values, gray_under, size_of

# The square root of the smallest channel from which a colour is drawn towards white.
_NEARLY_WHITE = 0.7
# Plain gains multiply no channel by more than the inverse of this.
WEAKEST_CHANNEL = 0.03
_NEARLY_EMPTY = 0.08


def undo(colors: np.ndarray, cast: np.ndarray, plain_share: float) -> np.ndarray:
    """Remove a cast from (N, 3) linear sRGB.

    ``plain_share`` is the chance that it came after the rendering, as from an editor.
    """
    by_camera = undo_camera(load_layers(WEIGHTS / "undo.npz"), colors, cast)
    gray = gray_under(cast)
    # A gain on a channel that is nearly empty would only raise its noise.
    share = float(plain_share * np.clip(gray.min() / _NEARLY_EMPTY, 0, 1))
    by_gains = colors / np.maximum(gray, WEAKEST_CHANNEL)
    return keep_white(by_camera + share * (by_gains - by_camera), colors, cast)


def undo_camera(layers: Any, colors: Values, cast: Values, xp: Any = np) -> Values:
    """Remove a (..., 2) cast that a camera made from (..., N, 3) linear sRGB.

    The camera applied gains to its sensor's values, so these are divided out there. Its tone
    curve and clipping made them act differently on each colour; a small network, which has
    learned that from real cameras, adjusts them. It only scales, so black stays black.
    """
    sensor = colors @ xp.asarray(TO_SENSOR.T)
    light = (gray_under(cast, xp) @ xp.asarray(TO_SENSOR.T))[..., None, :]
    cast = cast[..., None, :]
    logs = xp.log(sensor.clip(min=0) + 0.01) @ xp.asarray(AXES.T)
    seen = xp.concatenate(
        [3 * xp.sqrt(colors.clip(0, 1) + 0.002) - 1.5, 2 * (logs - cast)], axis=-1
    )
    hidden = xp.tanh(layers.dense("color", seen) + layers.dense("cast", 2 * cast))
    slopes = layers.dense("output", xp.tanh(layers.dense("hidden", hidden)))
    # In proportion to the cast, so that no cast means no change.
    adjustment = cast[..., :1] * slopes[..., :3] + cast[..., 1:] * slopes[..., 3:]
    return sensor / light * xp.exp(adjustment) @ xp.asarray(FROM_SENSOR.T)


def keep_white(corrected: Values, colors: Values, cast: Values, xp: Any = np) -> Values:
    """Draw nearly white colours towards neutral white: clipping has taken their cast away."""
    red, green, blue = colors[..., :1], colors[..., 1:2], colors[..., 2:]
    smallest = xp.minimum(xp.minimum(red, green), blue).clip(1e-6, 1)
    largest = xp.maximum(xp.maximum(red, green), blue)
    whiteness = ((xp.sqrt(smallest) - _NEARLY_WHITE) / (1 - _NEARLY_WHITE)).clip(min=0) ** 2
    paled = colors + xp.tanh(4 * size_of(cast, xp))[..., None, None] * (largest - colors)
    return corrected + whiteness * (paled - corrected)
