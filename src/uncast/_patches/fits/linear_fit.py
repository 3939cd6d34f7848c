"""A camera as physics has it: a tone curve, then a mixing of the channels in linear light.

Gains are always fitted. The rest of a matrix, root-polynomial terms and a tone
curve are added with penalties of several strengths, and n-colour balancing takes
up a share of what remains.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from uncast._color.encoding import BRADFORD, Encoding
from uncast._color.stages import root_terms
from uncast._color.transform import Targets, Transform
from uncast._patches.fits import tone
from uncast._patches.fits.fitted import Fitted
from uncast._patches.fits.matrix_problem import (
    GAINS_ONLY,
    OFF,
    REMAINDER_RADIUS,
    SOFTNESS,
    Candidate,
    MatrixProblem,
)
from uncast._patches.fits.metric import CHART_WHITE, error_metric, is_gray
from uncast._patches.fits.tone import ToneModel

_MATRICES = np.array([[3.0, OFF], [100, OFF], [3000, OFF]])
# The pairs of penalties to try, by the fewest patches other than greys that they need.
_PENALTIES = {
    8: np.vstack([_MATRICES, [[root, root] for root in (0.1, 0.5, 3, 20, 150)]]),
    5: _MATRICES,
    1: np.array([[20.0, OFF]]),
    0: GAINS_ONLY,
}
# A tone curve ties the correction to one exposure, so on linear data it must earn its place.
_TONE_MUST_REACH = 0.9
# The logarithm of the gamma below which greys look as if they had been decoded twice, and below
# which they may have been: flare flattens them.
_DECODED_TWICE, _PERHAPS_DECODED_TWICE = -0.5, -0.3
# Data look linear if a matrix fits their stored values this many times as well as decoded ones.
_TIMES_AS_WELL = 2.5
_ENOUGH_FOR_A_MATRIX = 8


class _Patches(NamedTuple):
    """One set of patches, and what can be fitted to it."""

    colors: np.ndarray  # as measured, or encoded again
    is_undecoded: bool
    model: ToneModel | None
    hues: int  # a key of `_PENALTIES`


def looks_linear(measured: np.ndarray, reference: np.ndarray, space: Encoding) -> bool:
    """Say whether patches were stored as linear light, though they were decoded as ``space``."""
    if space.is_linear or len(measured) < _ENOUGH_FOR_A_MATRIX:
        return False
    model = ToneModel.for_ramp(measured, is_gray(reference, space), reference)
    if model is None or model.first_gamma > _PERHAPS_DECODED_TWICE:
        return False
    reference = reference * CHART_WHITE / reference.max()
    metric = error_metric(reference, space)
    wanted = (metric @ reference[..., None]).ravel()

    def error_of_matrix(colors: np.ndarray) -> float:
        design = (metric[..., None] * colors[:, None, None]).reshape(-1, 9)
        misses = design @ np.linalg.lstsq(design, wanted, rcond=None)[0] - wanted
        return float(np.linalg.norm(misses.reshape(-1, 3), axis=1).mean())

    return _TIMES_AS_WELL * error_of_matrix(space.encode(measured)) < error_of_matrix(measured)


def fit_linear(
    measured: np.ndarray,
    reference: np.ndarray,
    space: Encoding,
    *,
    tone_curve: bool,
    remainder: bool = True,
) -> list[tuple[Fitted, float]]:
    """Return the best model, with its leave-one-out error, for each set of two or more patches.

    The colours are (set, patch, 3).
    """
    sets = [_examined(*pair, space, tone_curve) for pair in zip(measured, reference, strict=True)]
    alike: dict[tuple[int, bool], list[int]] = {}
    for number, patches in enumerate(sets):
        alike.setdefault((patches.hues, patches.model is None), []).append(number)
    results = {}
    for (hues, _), numbers in alike.items():
        colors = np.array([sets[number].colors for number in numbers])
        models = [model for number in numbers if (model := sets[number].model)]
        problem = MatrixProblem(colors, reference[numbers], space, remainder)
        plain = problem.best(_PENALTIES[hues])
        toned = problem.best(_PENALTIES[hues], models) if models else plain
        for number, without, with_curve in zip(numbers, plain, toned, strict=True):
            patches, high = sets[number], float(measured[number].max())
            must_reach = _TONE_MUST_REACH if space.is_linear or patches.is_undecoded else 1
            best = with_curve if with_curve.error < without.error * must_reach else without
            results[number] = _fitted(best, patches, reference[number], high, space), best.error
    return [results[number] for number in range(len(sets))]


def _examined(
    measured: np.ndarray, reference: np.ndarray, space: Encoding, tone_curve: bool
) -> _Patches:
    """Decide which models a set of patches can support."""
    grays = is_gray(reference, space)
    others = np.count_nonzero(~grays)
    hues = next(fewest for fewest in _PENALTIES if others >= fewest)
    model = ToneModel.for_ramp(measured, grays, reference) if tone_curve else None
    # Linear data is often saved as if it were sRGB. Then the stored values are the light.
    gamma = model.first_gamma if model and not space.is_linear else 0
    if gamma < _DECODED_TWICE or (
        gamma < _PERHAPS_DECODED_TWICE and looks_linear(measured, reference, space)
    ):
        stored = space.encode(measured)
        return _Patches(stored, True, ToneModel.for_ramp(stored, grays, reference), hues)
    return _Patches(measured, False, model, hues)


def _fitted(
    best: Candidate, patches: _Patches, reference: np.ndarray, high: float, space: Encoding
) -> Fitted:
    """Return a candidate as a transform. ``high`` is the largest value that was measured."""
    model, stages = patches.model if len(best.curve) else None, []
    curves: list[Callable[[np.ndarray], np.ndarray]] = []
    if patches.is_undecoded:
        curves.append(space.encode)
        stages.append("decoding undone")
    if model:
        curves.append(partial(model.apply_with_toe, best.curve))
        stages.append("tone curve")
    curve = tone.tabulate(curves, high) if curves else None
    if not patches.hues:
        transform = Transform(tone=curve, gains=np.abs(np.diag(best.matrix)))
        return Fitted(transform, ", ".join([*stages, "white balance"]))

    matrix = best.matrix if best.has_roots else best.matrix[:, :3]
    stages.append("root-polynomial" if best.has_roots else "matrix")
    targets = None
    if best.remainder > 0.1 and best.error > 0.01:
        colors = model.apply(best.curve, patches.colors) if model else patches.colors
        fitted = root_terms(colors, SOFTNESS)[:, : matrix.shape[1]] @ matrix.T
        targets = _remainder(fitted, reference, space, best.remainder)
        stages.append("n-colour remainder")
    transform = Transform(tone=curve, matrix=matrix, softness=SOFTNESS, targets=targets)
    return Fitted(transform, ", ".join(stages))


def _remainder(fitted: np.ndarray, reference: np.ndarray, space: Encoding, share: float) -> Targets:
    """Return n-colour targets that move fitted colours a share of the way to their references."""
    to_cones = (BRADFORD @ space.to_xyz).T
    floor = 0.02 * reference.max()
    gains = (reference @ to_cones + floor) / np.maximum(fitted @ to_cones + floor, floor / 2)
    gains = 1 + share * (gains.clip(0.7, 1.4) - 1)
    return Targets(
        BRADFORD, fitted @ space.to_xyz.T, gains, np.zeros(len(gains)), 2, REMAINDER_RADIUS
    )
