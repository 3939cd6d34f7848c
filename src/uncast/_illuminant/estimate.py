"""What an estimator may return instead of a bare colour."""

from typing import NamedTuple

import numpy as np

from uncast._color.transform import Transform
from uncast._correction.evidence import Evidence


class Estimate(NamedTuple):
    """The light's colour in linear RGB, with whatever else the method knows."""

    light: np.ndarray
    confidence: float | None = None
    exposure: float = 1  # a gain on all channels, for methods asked to change brightness
    transform: Transform | None = None  # what removes the light, where plain gains cannot
    evidence: Evidence | None = None  # lets a series of frames be smoothed, and decided once
