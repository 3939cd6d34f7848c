"""Each patch as a fit predicts it without being shown it."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from uncast._color.codec import Codec
from uncast._color.encoding import LINEAR, Encoding
from uncast._color.picture import Picture
from uncast._color.stages import transform_colors
from uncast._color.transform import Transform
from uncast._correction.linear_light import corrected_light
from uncast._correction.value import Correction
from uncast._patches.fits import auto
from uncast._patches.fits.fitted import Method, folds_of
from uncast._warnings import collect_warnings

_PATCHES_AT_ONCE = 1500  # of all the fits that are made together, which bounds their memory
_MOST_PAIRS = 10**6  # of a colour and a target, beyond which compiling a kernel pays


def leave_one_out(
    fitter: Method, measured: np.ndarray, wanted: np.ndarray, space: Encoding
) -> np.ndarray:
    """Predict each colour by the whole method, model choice included, run on the others."""
    folds, held_out = folds_of(len(measured)), np.full(measured.shape, np.nan)
    # With too few patches left, there is no honest figure: it stays NaN.
    with collect_warnings():
        if isinstance(fitter, partial) and fitter.func is auto.auto and len(folds) == len(measured):
            with suppress(ValueError):  # the fits that can be made are then made in turn
                return _all_at_once(fitter, measured, wanted, space)
        for out in folds:
            with suppress(ValueError):
                transform = fitter(measured[~out], wanted[~out], space).transform
                held_out[out] = corrected_colors(transform, space, measured[out])
    return held_out


def _all_at_once(
    fitter: partial[object], measured: np.ndarray, wanted: np.ndarray, space: Encoding
) -> np.ndarray:
    """Hold out each patch from `auto`, which can make many fits for little more than one costs."""
    count = len(measured)
    others = np.nonzero(~np.eye(count, dtype=bool))[1].reshape(count, -1)
    parts = np.array_split(np.arange(count), 1 + others.size // _PATCHES_AT_ONCE)
    sets = ((measured[others[part]], wanted[others[part]], measured[part]) for part in parts)
    return np.vstack([auto.predictions(*each, space, **fitter.keywords) for each in sets])


def corrected_colors(transform: Transform, space: Encoding, colors: np.ndarray) -> np.ndarray:
    """Return (N, 3) linear colours after a fitted transform, quickly even with many targets."""
    if not transform.targets or len(colors) * len(transform.targets.xyz) < _MOST_PAIRS:
        return transform_colors(transform, space, colors)
    codec = Codec.of(float, replace(space, curves=LINEAR.curves))
    correction, row = Correction(transform, codec, "table"), Picture(colors[None], codec, -1)
    return corrected_light(correction, row, dtype=float, keep_highlights=False)[0]
