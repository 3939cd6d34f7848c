"""Plain least-squares fits, as in the literature."""

import numpy as np

from uncast._color.encoding import Encoding
from uncast._color.stages import root_terms
from uncast._color.transform import Transform
from uncast._patches.fits.fitted import Fitted, TooFewPatchesError
from uncast._terms import term


def _solve(terms: np.ndarray, reference: np.ndarray, model: str) -> Fitted:
    count, needed = terms.shape
    if count < needed:
        raise TooFewPatchesError(
            f"Too few patches: a {model} needs at least {needed}, and {count} can be used. "
            f"Mark more, or use {term('method', 'auto')}."
        )
    singular = np.linalg.svd(terms / (np.linalg.norm(terms, axis=0) + 1e-300), compute_uv=False)
    if singular[2] < 0.01 * singular[0] or singular[-1] < 1e-9 * singular[0]:
        raise TooFewPatchesError(
            f"Too few distinct colours: these patches are too alike to fix a {model}. "
            f"Mark patches of other hues, or use {term('method', 'auto')}."
        )
    return Fitted(Transform(matrix=np.linalg.lstsq(terms, reference, rcond=None)[0].T), model)


def least_squares(measured: np.ndarray, reference: np.ndarray, space: Encoding) -> Fitted:
    """One 3 x 3 matrix, from three or more colours."""
    return _solve(measured, reference, "matrix")


def root_polynomial(measured: np.ndarray, reference: np.ndarray, space: Encoding) -> Fitted:
    """A matrix with square-root terms, from six or more colours (Finlayson et al. 2015)."""
    return _solve(root_terms(measured), reference, "root-polynomial")
