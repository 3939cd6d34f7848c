"""Whether a colour that a user calls grey could be a grey under some light."""

import numpy as np

from uncast._color.encoding import SRGB, Encoding
from uncast._warnings import warn

# A 2500 K lamp in linear sRGB. Its powers from -1 to 1 run from a photo that was balanced for
# that lamp and taken by day, through white, to the lamp itself.
_WARMEST = np.array([1, 0.37, 0.07])
_USUAL_LIGHTS = _WARMEST ** np.linspace(-1, 1, 41)[:, None]
# Between two channels, once the nearest of those lights is removed. Raw data's green is about 2.
_MOST_RATIO = 3


def warn_unless_gray(color: np.ndarray, encoding: Encoding, subject: str) -> None:
    """Warn if no usual light gives a grey this linear colour. ``subject`` opens the sentence."""
    shown = encoding.matrix_to(SRGB) @ (color * encoding.daylight_gains)
    left = np.maximum(shown, 1e-4 * shown.max()) / _USUAL_LIGHTS
    if np.all(left.max(axis=1) > _MOST_RATIO * left.min(axis=1)):
        warn(
            f"{subject} is far from any grey under a usual light, so making it grey will distort "
            "other colours and bring up noise. Pick something that is white or grey in reality."
        )
