"""Signs that a match removes a real change in the scene, and not one of light or camera.

The limits lie beyond what cameras' white balances do in the tuning part of the benchmark.
"""

import numpy as np

from uncast._color.arrays import centers
from uncast._color.spaces import delta_e
from uncast._color.stages import transform_colors
from uncast._color.transform import Transform
from uncast._match.view import View
from uncast._patches.fits.polynomial import from_curve, to_curve
from uncast._terms import term
from uncast._warnings import warn

_SAMPLES, _FEWEST_SAMPLES = 2000, 10
# From another viewpoint, less of an unchanged scene can be laid over itself.
_LEAST_AGREEMENT, _LEAST_IF_MOVED = 0.35, 0.17
# Each limit is a base, and a part that grows with the shift from blue to amber: strong casts do
# more on the side. The shift from green to magenta is in logarithms, the others in ΔE2000.
_MOST_TINT, _MOST_DEPARTURE, _SLIGHT_DEPARTURE = (0.27, 0.1), (3, 1.5), 2


def remedy() -> str:
    """Return the advice with which every warning of real change ends."""
    return f"Mark what has not changed with {term('mask')} and {term('reference_mask')}."


def warn_of_changed_pattern(agreement: float, has_moved: bool) -> None:
    """Warn if only this share of the common places has the same pattern in both images."""
    if agreement < (_LEAST_IF_MOVED if has_moved else _LEAST_AGREEMENT):
        warn(
            "Most of what both images show looks different in its details. If the scene has "
            f"really changed, the match may erase that. {remedy()}"
        )


def warn_of_odd_map(
    transform: Transform, colors: np.ndarray, view: View, reference: View, is_same: bool = False
) -> None:
    """Warn if no light or camera would do this to the view's (colour, 3) linear colours.

    With ``is_same``, the two images are known to have the same pattern throughout.
    """
    colors = colors[centers(len(colors), _SAMPLES)]
    before = to_curve(colors / view.top)
    after = to_curve(transform_colors(transform, reference.space, colors) / reference.top)
    unclipped = np.maximum(before, after).max(axis=1) < 0.97
    if unclipped.sum() < _FEWEST_SAMPLES:
        return
    before, after = before[unclipped], after[unclipped]
    red, green, blue = np.log(_mean_light(after) / _mean_light(before))
    warmth, tint = abs(red - blue), abs((red + blue) / 2 - green)
    departure = _departure(before, after, reference)
    # Lamps differ little from green to magenta. Sensors differ a lot, but alike for all colours.
    may_be_sensor = not (view.is_rendered and reference.is_rendered) or (
        is_same and departure < _SLIGHT_DEPARTURE
    )
    is_tinted = tint > np.dot(_MOST_TINT, [1, warmth]) and not may_be_sensor
    if is_tinted or departure > np.dot(_MOST_DEPARTURE, [1, warmth]):
        warn(
            "The match changes colours in a way that is unlike a light or a camera, so it may "
            f"erase a real change in the scene. {remedy()}"
        )


def _mean_light(encoded: np.ndarray) -> np.ndarray:
    """Return the mean linear colour of encoded ones, with no channel at zero."""
    return from_curve(encoded).mean(axis=0) + 1e-4


def _departure(before: np.ndarray, after: np.ndarray, reference: View) -> float:
    """Return the mean ΔE2000 that a curve for each channel and a saturation cannot explain."""
    gains, bows = ([before**power * own for own in np.eye(3)] for power in (1, 2))
    chroma = before - before.mean(axis=1, keepdims=True)
    terms = np.stack([*gains, *bows, before**3, chroma], axis=-1).reshape(before.size, -1)
    ridge = 1e-4 * len(before) * np.diag([1e-3] * 3 + [1] * 5)
    sizes = np.linalg.solve(terms.T @ terms + ridge, terms.T @ (after - before).ravel())
    explained = before + (terms @ sizes).reshape(before.shape)
    return float(delta_e(from_curve(explained), from_curve(after), reference.space).mean())
