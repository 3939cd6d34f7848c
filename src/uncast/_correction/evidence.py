"""What a correction was fitted to, kept so that a series can be smoothed before it is fitted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from uncast._correction.value import Correction


@dataclass(frozen=True, eq=False)
class Evidence:
    """A frame's measurements, and the fit that turns such measurements into a correction.

    ``refit(values)`` gives the frame's own correction again. It must be picklable, and small.
    """

    values: np.ndarray  # on a scale where averaging makes sense; NaN where nothing was measured
    refit: Callable[[np.ndarray], "Correction"]
