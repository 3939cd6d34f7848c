"""A camera as physics has it: a tone curve, then a mixing of the channels in linear light.

Gains are always fitted. The rest of a matrix, root-polynomial terms and a tone
curve are added with penalties of several strengths, and n-colour balancing takes
up a share of what remains. Errors are weighed as CIEDE2000 weighs them. Each
candidate is linear in its parameters, so its leave-one-out error has a closed form.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from uncast._color.encoding import BRADFORD, Encoding
from uncast._color.transform import Targets, Transform, chromaticity
from uncast._patches.fits import tone
from uncast._patches.fits.fitted import Fitted
from uncast._patches.fits.metric import (
    CHART_WHITE,
    error_metric,
    first_gains,
    is_gray,
    robust_weights,
    shares_by_error,
)
from uncast._patches.fits.regression import root_terms
from uncast._patches.fits.tone import ToneModel

UNDECODED = "decoding undone (the data look linear)"

# The parameters are the entries of a matrix on R, G, B and their three roots, then the curve's.
_MATRIX_SHAPE = (3, 6)
_ENTRIES = math.prod(_MATRIX_SHAPE)
_MATRIX, _CURVE = slice(None, _ENTRIES), slice(_ENTRIES, None)
_OFF = 1e8  # a penalty that removes its terms
# Pairs of penalties on mixing the channels and on the root terms.
_GAINS_ONLY = np.array([[_OFF, _OFF]])
_MATRIX_ONLY = np.array([[20.0, _OFF]])
_MATRICES = np.array([[3.0, _OFF], [100, _OFF], [3000, _OFF]])
_WITH_ROOTS = np.vstack([_MATRICES, [[root, root] for root in (0.1, 0.5, 3, 20, 150)]])
_SOFTNESS = 0.01
_REMAINDER_RADIUS = 0.1
_REMAINDER_SHARES = np.array([0, 0.5, 1])
# A tone curve ties the correction to one exposure, so on linear data it must earn its place.
_TONE_MUST_REACH = 0.9
# The logarithm of the gamma below which greys look as if they had been decoded twice.
_DECODED_TWICE = -0.5
_ENOUGH_TO_REWEIGH = 10


@dataclass(frozen=True)
class _Candidate:
    """A fitted model and its leave-one-out error."""

    error: float
    matrix: np.ndarray
    curve: np.ndarray
    has_roots: bool
    remainder: float  # the share of what remains that n-colour balancing takes up


class _Problem:
    """Weighted ridge regression of a 3 x 6 matrix and a tone curve, around white balance."""

    def __init__(
        self, measured: np.ndarray, reference: np.ndarray, space: Encoding, remainder: bool
    ) -> None:
        self.measured, self.space = measured, space
        self.has_remainder = remainder and 8 <= len(measured) <= 500
        self.term_gains = root_terms(first_gains(measured, reference, space)[None])[0]
        # Only proportions count, so the references are exposed as a chart would be.
        self.scale = reference.max() / CHART_WHITE
        self.reference = reference / self.scale
        self.metric = error_metric(self.reference, space)
        self.weights = np.ones(len(measured))

    def _terms(self, colors: np.ndarray) -> np.ndarray:
        return root_terms(colors, _SOFTNESS) * (self.term_gains / self.scale)

    def _solve(
        self, penalties: np.ndarray, model: ToneModel | None, start: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Take a Gauss-Newton step for each pair of penalties; also return its linear system."""
        count, matrix, curve = (
            len(self.measured),
            start[_MATRIX].reshape(_MATRIX_SHAPE),
            start[_CURVE],
        )
        colors, slopes = self.measured, np.zeros((count, 3, len(curve)))
        if model:
            toned = model.apply(np.vstack([curve, curve + 1e-5 * np.eye(len(curve))]), colors)
            moved = self._terms(toned.reshape(-1, 3)).reshape(-1, count, 6) @ matrix.T
            colors, slopes = toned[0], np.moveaxis(moved[1:] - moved[0], 0, -1) / 1e-5
        by_matrix = np.einsum("cd,nt->ncdt", np.eye(3), self._terms(colors))
        design = self.metric @ np.concatenate([by_matrix.reshape(count, 3, -1), slopes], axis=2)
        wanted = np.einsum("nkc,nc->nk", self.metric, self.reference) + design[..., _CURVE] @ curve
        flat = (design * self.weights[:, None, None]).reshape(3 * count, -1)
        normal = np.repeat((flat.T @ design.reshape(flat.shape))[None], len(penalties), axis=0)
        mixing, roots = penalties.T[..., None, None]
        ridge = np.concatenate([mixing * (1 - np.eye(3)) + 1e-9, roots * np.ones((3, 3))], axis=2)
        normal[:, range(_ENTRIES), range(_ENTRIES)] += ridge.reshape(-1, _ENTRIES)
        normal[:, _CURVE, _CURVE] += tone.PENALTY
        inverse = np.linalg.inv(normal)
        return inverse @ (flat.T @ wanted.ravel()), inverse, design, wanted

    def best(self, penalties: np.ndarray, model: ToneModel | None = None) -> _Candidate:
        """Fit with each pair of penalties, and average those that predict best."""
        self.weights = np.ones(len(self.measured))
        start = np.concatenate([np.eye(*_MATRIX_SHAPE).ravel(), np.zeros(tone.PARAMETERS)])
        if model:
            start[_CURVE.start] = model.first_gamma
            # Gains first: with a wrong curve, a free matrix would wander off.
            for step_penalties in [_GAINS_ONLY] + 4 * [penalties[:1]]:
                start = self._solve(step_penalties, model, start)[0][0]
                start[_CURVE] = tone.limited(start[_CURVE])
        if len(self.measured) >= _ENOUGH_TO_REWEIGH:
            for _ in range(2):
                parameters, _, design, wanted = self._solve(penalties[:1], model, start)
                sizes = np.linalg.norm(wanted - design @ parameters[0], axis=1)
                self.weights = robust_weights(sizes)
                if self.weights.min() == 1:
                    break
        parameters, inverse, design, wanted = self._solve(penalties, model, start)
        errors = np.zeros((len(penalties), 1))
        if len(self.measured) >= 3:
            errors = self._held_out_errors(parameters, inverse, design, wanted)
        weights = shares_by_error(errors, len(self.measured))
        mean = weights.sum(axis=1) @ parameters
        matrix, curve = mean[_MATRIX].reshape(_MATRIX_SHAPE), tone.limited(mean[_CURVE])
        has_roots = (
            weights[penalties[:, 1] < _OFF].sum() > 0.01 and np.abs(matrix[:, 3:]).max() > 1e-4
        )
        share = weights.sum(axis=0) @ _REMAINDER_SHARES[: errors.shape[1]]
        return _Candidate(errors.min(), matrix * self.term_gains, curve, bool(has_roots), share)

    def _held_out_errors(
        self, parameters: np.ndarray, inverse: np.ndarray, design: np.ndarray, wanted: np.ndarray
    ) -> np.ndarray:
        """Return the mean leave-one-out error for each (penalty, share of the remainder)."""
        residuals = wanted - np.einsum("nkp,gp->gnk", design, parameters)
        influence = inverse[:, None] @ design.transpose(0, 2, 1) * self.weights[:, None, None]
        held_out = np.linalg.solve(
            np.eye(3) * (1 + 1e-9) - design @ influence, residuals[..., None]
        )
        errors = held_out[..., 0][:, None]
        if self.has_remainder:
            # Each patch's remainder is predicted from the others', refitted without it.
            to_cones = BRADFORD @ self.space.to_xyz
            cones = np.maximum(self.reference @ to_cones.T, 1e-3)
            from_ratio = self.metric @ np.linalg.inv(to_cones) * cones[:, None]
            to_ratio = np.linalg.inv(from_ratio)
            places = chromaticity(self.reference @ self.space.to_xyz.T)
            near = 1 / (np.square(places[:, None] - places).sum(axis=-1) + _REMAINDER_RADIUS**2)
            np.fill_diagonal(near, 0)
            near /= near.sum(axis=1, keepdims=True)
            ratios = near @ (to_ratio @ residuals[..., None])[..., 0]
            shifts = np.einsum("nm,mkp->nkp", near, to_ratio @ design) @ (influence @ held_out)
            guess = (from_ratio @ (ratios[..., None] + shifts))[..., 0]
            errors = errors - _REMAINDER_SHARES[:, None, None] * guess[:, None]
        return np.linalg.norm(errors, axis=-1).mean(axis=-1)


def _remainder(fitted: np.ndarray, reference: np.ndarray, space: Encoding, share: float) -> Targets:
    """Return n-colour targets that move fitted colours a share of the way to their references."""
    to_cones = (BRADFORD @ space.to_xyz).T
    floor = 0.02 * reference.max()
    gains = (reference @ to_cones + floor) / np.maximum(fitted @ to_cones + floor, floor / 2)
    gains = 1 + share * (gains.clip(0.7, 1.4) - 1)
    return Targets(
        BRADFORD, fitted @ space.to_xyz.T, gains, np.zeros(len(gains)), 2, _REMAINDER_RADIUS
    )


def fit_linear(
    measured: np.ndarray,
    reference: np.ndarray,
    space: Encoding,
    *,
    tone_curve: bool,
    remainder: bool = True,
) -> tuple[Fitted, float]:
    """Return the best of these models for two or more patches, and its leave-one-out error."""
    grays = is_gray(reference, space)
    hues = int((~grays).sum())
    penalties = _WITH_ROOTS if hues >= 8 else _MATRICES if hues >= 5 else _MATRIX_ONLY
    penalties = penalties if hues else _GAINS_ONLY
    model = ToneModel.for_ramp(measured, grays, reference) if tone_curve else None
    colors, curves, parts = measured, [], []
    # Linear data is often saved as if it were sRGB. Then the stored values are the light.
    if model and model.first_gamma < _DECODED_TWICE and not space.is_linear:
        colors, curves, parts = space.encode(measured), [space.encode], [UNDECODED]
        model = ToneModel.for_ramp(colors, grays, reference)
    problem = _Problem(colors, reference, space, remainder)
    best = problem.best(penalties)
    if model:
        toned = problem.best(penalties, model)
        if toned.error < best.error * (_TONE_MUST_REACH if space.is_linear or curves else 1):
            best, colors = toned, model.apply(toned.curve, colors)
            curves.append(partial(model.apply_with_toe, toned.curve))
            parts.append("tone curve")
    curve = tone.tabulate(curves, float(measured.max())) if curves else None
    if not hues:
        transform = Transform(tone=curve, gains=np.abs(np.diag(best.matrix)))
        return Fitted(transform, ", ".join([*parts, "white balance"])), best.error

    matrix = best.matrix if best.has_roots else best.matrix[:, :3]
    parts.append("root-polynomial" if best.has_roots else "matrix")
    targets = None
    if best.remainder > 0.1 and best.error > 0.01:
        fitted = root_terms(colors, _SOFTNESS)[:, : matrix.shape[1]] @ matrix.T
        targets = _remainder(fitted, reference, space, best.remainder)
        parts.append("n-colour remainder")
    transform = Transform(tone=curve, matrix=matrix, softness=_SOFTNESS, targets=targets)
    return Fitted(transform, ", ".join(parts)), best.error
