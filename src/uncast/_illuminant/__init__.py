"""One light: a sample of pixels in, the light's colour out."""

from uncast._illuminant.fitting import (
    LOW_CONFIDENCE,
    METHODS,
    Estimator,
    estimate,
    fit,
    has_shoulder,
    sample_for,
)

__all__ = [
    "LOW_CONFIDENCE",
    "METHODS",
    "Estimator",
    "estimate",
    "fit",
    "has_shoulder",
    "sample_for",
]
