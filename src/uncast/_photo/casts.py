"""How a cast in a finished photo is written down: as two numbers.

They are the log-chromaticity (warm to cool, green to magenta) of what should have been
mid grey, as a typical sensor would have seen it. A strong cast empties a channel of sRGB,
but never one of a sensor, whose channels overlap; so the two numbers stay finite.
"""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from uncast._color.encoding import SRGB, Encoding
from uncast._color.spaces import OPPONENT

# A numpy array in the product, a PyTorch tensor in training. Functions that serve both take
# the library as `xp`, so that what is trained is the very code that is shipped.
Values = Any

WEIGHTS = Path(__file__).with_name("weights")

# From linear sRGB to a white-balanced sensor: near the mean of 52 measured cameras.
TO_SENSOR = np.array([[0.62, 0.29, 0.09], [0.06, 0.75, 0.19], [0.02, 0.25, 0.73]], np.float32)
FROM_SENSOR = np.linalg.inv(TO_SENSOR)
AXES = OPPONENT.astype(np.float32)
LUMINANCE = SRGB.luminance.astype(np.float32)
MID_GRAY = 0.214  # code value 128, in linear light
# A step from green to magenta is this much more visible than one from warm to cool.
VISIBILITY = np.array([1, 1.6], np.float32)


@lru_cache(maxsize=8)
def srgb_matrices(space: Encoding) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrices from a space to linear sRGB, and back."""
    return space.matrix_to(SRGB), SRGB.matrix_to(space)


def cast_of(gray: Values, xp: Any = np) -> Values:
    """Return the (..., 2) cast under which grey has this linear sRGB colour."""
    sensor = gray @ xp.asarray(TO_SENSOR.T)
    return xp.log(sensor.clip(min=1e-9)) @ xp.asarray(AXES.T)


def gray_under(cast: Values, xp: Any = np) -> Values:
    """Return the linear sRGB colour, at a luminance of 1, that grey has under a cast."""
    gray = xp.exp(cast @ xp.asarray(AXES)) @ xp.asarray(FROM_SENSOR.T)
    return gray / (gray @ xp.asarray(LUMINANCE))[..., None].clip(min=1e-3)


def within_gamut(cast: np.ndarray) -> np.ndarray:
    """Return the cast, or the like one that sRGB can show if it is too strong."""
    gray = gray_under(cast)
    return cast if gray.min() >= 0 else cast_of(np.maximum(gray, 0))


def size_of(cast: Values, xp: Any = np) -> Values:
    """Return how visible a cast is: 0.1 moves mid grey by about 4 in CIEDE2000."""
    return xp.sqrt(((cast * xp.asarray(VISIBILITY)) ** 2).sum(-1) + 1e-12)
