"""A fit's colours in a form that can be smoothed over time, and fitted again."""

from functools import partial

import numpy as np

from uncast._color.codec import Codec
from uncast._color.spaces import unit
from uncast._color.transform import Transform
from uncast._correction.evidence import Evidence
from uncast._correction.value import Correction
from uncast._patches.fits.fitted import Method

# Under this share of a colour's largest channel, a channel is averaged as it is, and not by its
# logarithm: it may be zero or negative.
_LINEAR_SHARE = 0.02


def evidence_of(
    measured: np.ndarray,
    wanted: np.ndarray,
    used: np.ndarray,
    codec: Codec,
    method: str,
    fitter: Method,
) -> Evidence:
    """Keep both sides of a fit, since references may follow the photo's own exposure."""
    values = np.full((2, *measured.shape), np.nan)
    values[:, used] = _to_logs(np.stack([measured[used], wanted[used]]))
    return Evidence(values, partial(_refit, codec, method, fitter))


def correction_of(transform: Transform, codec: Codec, method: str) -> Correction:
    """Return a fitted transform as a correction, with the light that plain gains remove."""
    light = tuple(unit(1 / transform.gains).tolist()) if transform.is_diagonal else None
    return Correction(transform, codec, method, light)


def _refit(codec: Codec, method: str, fitter: Method, values: np.ndarray) -> Correction:
    """Fit on the patches that have values."""
    measured, wanted = _from_logs(values[:, np.isfinite(values).all(axis=(0, 2))])
    return correction_of(fitter(measured, wanted, codec.encoding).transform, codec, method)


def _to_logs(colors: np.ndarray) -> np.ndarray:
    """Return nearly the logarithms of (..., 3) colours, plus a constant."""
    top = np.maximum(colors.max(axis=-1, keepdims=True), 1e-30)
    return np.arcsinh(np.maximum(colors / top, -1) / _LINEAR_SHARE) + np.log(top)


def _from_logs(logs: np.ndarray) -> np.ndarray:
    """Undo `_to_logs`."""
    log_top = logs.max(axis=-1, keepdims=True) - np.arcsinh(1 / _LINEAR_SHARE)
    return np.sinh(logs - log_top) * _LINEAR_SHARE * np.exp(log_top)
