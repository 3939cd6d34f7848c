"""How far to trust a measured colour, judged by the chart's held-out errors near it.

The constants were chosen on the tuning part of benchmarks/measuring.py.
"""

import math
from dataclasses import dataclass

import numpy as np

from uncast._color.spaces import to_lab
from uncast._correction.report import PatchReport
from uncast._patches.checks.coverage import distance_outside, is_outside

# Below this chroma, patches are greys, which say nothing of how colours come out.
_LEAST_CHROMA = 10
# A patch's weight falls with this power of its CIEDE2000 from the colour, plus this offset.
_WEIGHT_POWER, _WEIGHT_OFFSET = 4, 10
# Added to the patches' error: a camera can confuse surfaces that the eye tells apart.
_UNSEEN = 0.5
# The factor on that sum for a patch's own colour, and the distance that adds 1 to the factor.
_FACTOR, _DISTANCE = 1.1, 40
# Added for a colour that is all clipped, for each unit of chroma if a channel is at black, and
# for each natural log of the light's fall-off across the chart.
_FOR_CLIPPED, _FOR_FLOORED_CHROMA, _FOR_FALLOFF = 3, 0.12, 3


@dataclass(frozen=True)
class ChartErrors:
    """The patches that can vouch for a correction, in CIELAB (D65)."""

    lab: np.ndarray  # where they come out, as do the objects that the camera sees alike
    held_out: np.ndarray  # each one's CIEDE2000 when the fit is made without it
    used: np.ndarray
    light_falloff: float

    @classmethod
    def of(cls, report: PatchReport) -> "ChartErrors | None":
        """Return None if the patches are too few or all grey."""
        if not report._is_checked:
            return None
        errors = report.delta_e_held_out
        scored = report._scored & np.isfinite(errors)
        lab, wanted = (
            to_lab(x[scored], report._space) for x in (report.corrected, report.reference)
        )
        used = report.used[scored]
        if np.hypot(*wanted[used, 1:].T).max(initial=0) < _LEAST_CHROMA:
            return None
        return cls(lab, errors[scored], used, min(abs(report.light_falloff or 1), 1))

    def is_outside(self, lab: np.ndarray) -> np.ndarray:
        """Return which colours the used patches do not cover."""
        return is_outside(lab, self.lab[self.used])

    def bound(self, lab: np.ndarray, clipped: np.ndarray, floored: np.ndarray) -> np.ndarray:
        """Return the CIEDE2000 within which nine in ten colours like each of these lie.

        ``clipped`` and ``floored`` are the shares of its pixels that lost light at either end.
        """
        from skimage.color import deltaE_ciede2000

        distances = deltaE_ciede2000(*np.broadcast_arrays(lab[:, None], self.lab))
        weights = (distances + _WEIGHT_OFFSET) ** -_WEIGHT_POWER
        nearby = (weights * self.held_out).sum(axis=1) / weights.sum(axis=1)
        remoteness = distances[:, self.used].min(axis=1) + distance_outside(
            lab, self.lab[self.used]
        )
        return (
            (nearby + _UNSEEN) * (_FACTOR + remoteness / _DISTANCE)
            + _FOR_CLIPPED * clipped
            + _FOR_FLOORED_CHROMA * floored * np.hypot(lab[:, 1], lab[:, 2])
            # The report divides uneven light out, but the objects lie in it.
            - _FOR_FALLOFF * math.log(self.light_falloff)
        )
