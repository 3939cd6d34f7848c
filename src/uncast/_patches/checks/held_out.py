"""Each patch as a fit predicts it without being shown it."""

from contextlib import suppress

import numpy as np

from uncast._color.encoding import Encoding
from uncast._kernels.plan import transform_colors
from uncast._patches.fits.fitted import Method
from uncast._warnings import collect_warnings

_MOST_FOLDS = 140
_FOLDS_IF_MORE = 10


def leave_one_out(
    fitter: Method, measured: np.ndarray, wanted: np.ndarray, space: Encoding
) -> np.ndarray:
    """Predict each colour by the whole method, model choice included, run on the others."""
    count, held_out = len(measured), np.full(measured.shape, np.nan)
    folds = np.arange(count) % (count if count <= _MOST_FOLDS else _FOLDS_IF_MORE)
    for fold in np.unique(folds) if count > 1 else ():
        out = folds == fold
        # With too few patches left, there is no honest figure: it stays NaN.
        with suppress(ValueError), collect_warnings():
            transform = fitter(measured[~out], wanted[~out], space).transform
            held_out[out] = transform_colors(transform, space, measured[out])
    return held_out
