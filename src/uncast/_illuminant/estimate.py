"""What an estimator may return instead of a bare colour."""

from typing import NamedTuple

import numpy as np


class Estimate(NamedTuple):
    light: np.ndarray
    confidence: float | None = None
    exposure: float = 1  # a gain on all channels, for methods asked to change brightness
