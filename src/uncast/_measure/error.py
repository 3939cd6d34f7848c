"""How far to trust a measured colour, judged by the chart's held-out errors near it."""

from dataclasses import dataclass

import numpy as np

from uncast._color.spaces import to_lab, unit
from uncast._correction.report import PatchReport

# Below this chroma, patches are greys, which say nothing of how colours come out.
_LEAST_CHROMA = 10
# In CIELAB: a colour further than this from every mixture of the patches and black is outside.
_OUTSIDE_DISTANCE = 10
_DIRECTIONS = unit(np.array([way for way in np.ndindex(5, 5, 5) if way != (2, 2, 2)]) - 2.0)


@dataclass(frozen=True)
class ChartErrors:
    """The patches that can vouch for a correction, in CIELAB (D65)."""

    lab: np.ndarray
    held_out: np.ndarray  # each one's CIEDE2000 when the fit is made without it
    used: np.ndarray

    @classmethod
    def of(cls, report: PatchReport | None) -> "ChartErrors | None":
        """Return None without a chart, or if its patches are too few or all grey."""
        if report is None or not report._is_checked:
            return None
        errors = report.delta_e_held_out
        scored = report._scored & np.isfinite(errors)
        lab, used = to_lab(report.reference[scored], report._space), report.used[scored]
        if np.hypot(*lab[used, 1:].T).max() < _LEAST_CHROMA:
            return None
        return cls(lab, errors[scored], used)

    def bound(self, lab: np.ndarray) -> np.ndarray:
        """Return the CIEDE2000 within which nine in ten colours like each of these lie."""
        from skimage.color import deltaE_ciede2000

        distances = deltaE_ciede2000(*np.broadcast_arrays(lab[:, None], self.lab))
        weights = 1 / (distances + 5) ** 2
        nearby = np.sqrt(weights @ self.held_out**2 / weights.sum(axis=1))
        return 1.3 * nearby * (1 + distances.min(axis=1) / 30)

    def is_outside(self, lab: np.ndarray) -> np.ndarray:
        """Return which colours no mixture of the used patches, lit or shaded, comes near."""
        reach = (self.lab[self.used] @ _DIRECTIONS.T).max(axis=0, initial=0)
        return (lab @ _DIRECTIONS.T - reach).max(axis=1) > _OUTSIDE_DISTANCE
