"""Weighted ridge regression of a 3 x 6 matrix and a tone curve, around white balance.

Errors are weighed as CIEDE2000 weighs them. Each candidate is linear in its parameters, so its
leave-one-out error has a closed form. Every array's first axis counts sets of patches, which are
fitted at once: that takes far less time than fitting them in turn.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uncast._color.encoding import BRADFORD, Encoding
from uncast._color.stages import root_terms
from uncast._color.transform import chromaticity
from uncast._patches.fits import tone
from uncast._patches.fits.metric import (
    CHART_WHITE,
    error_metric,
    first_gains,
    robust_weights,
    shares_by_error,
)

# The parameters are the entries of a matrix on R, G, B and their three roots, then the curve's.
_MATRIX_SHAPE = (3, 6)
_ENTRIES = math.prod(_MATRIX_SHAPE)
OFF = 1e8  # a penalty that removes its terms
# Penalties come in pairs: on mixing the channels, and on the root terms.
GAINS_ONLY = np.array([[OFF, OFF]])
SOFTNESS = 0.01
REMAINDER_RADIUS = 0.1
_REMAINDER_SHARES = np.array([0, 0.5, 1])
_ENOUGH_TO_REWEIGH = 10
_NUDGE = 1e-5


class Candidate(NamedTuple):
    """A fitted model and its leave-one-out error."""

    error: float
    matrix: np.ndarray
    curve: np.ndarray
    has_roots: bool
    remainder: float  # the share of what remains that n-colour balancing takes up


class _System(NamedTuple):
    """The model as if it were linear, near some parameters."""

    design: np.ndarray  # (set, patch, 3, parameter)
    wanted: np.ndarray  # (set, patch, 3)

    def normal(self, weights: np.ndarray, penalties: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the normal equations for (set, patch) weights and each pair of penalties."""
        sets, *_, size = self.design.shape
        weighted = (self.design * weights[..., None, None]).reshape(sets, -1, size).swapaxes(1, 2)
        mixing, roots = penalties.T[..., None, None]
        on_matrix = np.concatenate([mixing * (1 - np.eye(3)) + 1e-9, roots * np.ones((3, 3))], 2)
        ridge = np.zeros((len(penalties), size, size))
        ridge[:, range(_ENTRIES), range(_ENTRIES)] = on_matrix.reshape(-1, _ENTRIES)
        if size > _ENTRIES:
            ridge[:, _ENTRIES:, _ENTRIES:] = tone.PENALTY
        left = weighted @ self.design.reshape(sets, -1, size)
        return left[:, None] + ridge, (weighted @ self.wanted.reshape(sets, -1, 1))[:, None]

    def solve(self, weights: np.ndarray, penalties: np.ndarray) -> np.ndarray:
        """Return (set, pair of penalties, parameter) values."""
        return np.linalg.solve(*self.normal(weights, penalties))[..., 0]

    def residuals(self, parameters: np.ndarray) -> np.ndarray:
        """Return (set, pair of penalties, patch, 3) misses."""
        flat = self.design.reshape(len(parameters), -1, parameters.shape[-1])
        fitted = (parameters @ flat.swapaxes(1, 2)).reshape(*parameters.shape[:2], -1, 3)
        return self.wanted[:, None] - fitted


class MatrixProblem:
    """Sets of patches, as (set, patch, 3) colours, and their best matrices."""

    def __init__(
        self, measured: np.ndarray, reference: np.ndarray, space: Encoding, remainder: bool
    ) -> None:
        self._measured, self._space, self._count = measured, space, measured.shape[1]
        self._has_remainder = remainder and 8 <= self._count <= 500
        self._term_gains = root_terms(first_gains(measured, reference, space))[:, None]
        # Only proportions count, so the references are exposed as a chart would be.
        self._scale = reference.max(axis=(1, 2), keepdims=True) / CHART_WHITE
        self._reference = reference / self._scale
        self._metric = error_metric(self._reference, space)
        self._wanted = (self._metric @ self._reference[..., None])[..., 0]

    def _system(self, curves: tone.Terms | None, start: np.ndarray | None) -> _System:
        """Return the system for a Gauss-Newton step from (set, parameter) values."""
        gains = (self._term_gains / self._scale)[:, None]
        if curves is None or start is None:
            terms = root_terms(self._measured, SOFTNESS) * gains[:, 0]
            return _System(self._by_matrix(terms), self._wanted)
        curve = start[:, None, _ENTRIES:]
        nudged = curve + _NUDGE * np.eye(1 + tone.PARAMETERS, tone.PARAMETERS, -1)
        terms = root_terms(curves.toned(nudged), SOFTNESS) * gains
        matrix = start[:, :_ENTRIES].reshape(-1, *_MATRIX_SHAPE)
        moved = terms @ matrix.swapaxes(1, 2)[:, None]
        by_curve = self._metric @ np.moveaxis(moved[:, 1:] - moved[:, :1], 1, -1) / _NUDGE
        design = np.concatenate([self._by_matrix(terms[:, 0]), by_curve], axis=-1)
        return _System(design, self._wanted + np.einsum("snkp,sp->snk", by_curve, curve[:, 0]))

    def _by_matrix(self, terms: np.ndarray) -> np.ndarray:
        """Return how each entry of the matrix moves each patch's error."""
        effects = self._metric[..., None] * terms[:, :, None, None]
        return effects.reshape(*effects.shape[:3], _ENTRIES)

    def _near_best_curve(self, penalties: np.ndarray, models: Sequence[tone.ToneModel]) -> _System:
        """Return the system around each set's best curve."""
        each = [model.terms(colors) for model, colors in zip(models, self._measured, strict=True)]
        curves = tone.Terms(*map(np.array, zip(*each, strict=True)))
        start = np.zeros((len(models), _ENTRIES + tone.PARAMETERS))
        start[:, :_ENTRIES] = np.eye(*_MATRIX_SHAPE).ravel()
        start[:, _ENTRIES] = [model.first_gamma for model in models]
        weights = np.ones(self._measured.shape[:2])
        # Gains first: with a wrong curve, a free matrix would wander off.
        for step_penalties in [GAINS_ONLY] + 4 * [penalties[:1]]:
            start = self._system(curves, start).solve(weights, step_penalties)[:, 0]
            start[:, _ENTRIES:] = tone.limited(start[:, _ENTRIES:])
        return self._system(curves, start)

    def best(self, penalties: np.ndarray, models: Sequence[tone.ToneModel] = ()) -> list[Candidate]:
        """Fit each set with each pair of penalties, and average those that predict best."""
        system = self._near_best_curve(penalties, models) if models else self._system(None, None)
        weights = np.ones(self._measured.shape[:2])
        for _ in range(2 if self._count >= _ENOUGH_TO_REWEIGH else 0):
            misses = system.residuals(system.solve(weights, penalties[:1]))[:, 0]
            weights = robust_weights(np.linalg.norm(misses, axis=-1))
            if weights.min() == 1:
                break
        left, right = system.normal(weights, penalties)
        inverse = np.linalg.inv(left)
        parameters = (inverse @ right)[..., 0]
        errors = np.zeros((*parameters.shape[:2], 1))
        if self._count >= 3:
            errors = self._held_out_errors(system, weights, parameters, inverse)
        shares = shares_by_error(errors.reshape(len(errors), -1), self._count).reshape(errors.shape)
        mean = np.einsum("sgr,sgp->sp", shares, parameters)
        matrices = mean[:, :_ENTRIES].reshape(-1, *_MATRIX_SHAPE)
        curves = tone.limited(mean[:, _ENTRIES:]) if models else mean[:, :0]
        has_roots = shares[:, penalties[:, 1] < OFF].sum(axis=(1, 2)) > 0.01
        has_roots &= np.abs(matrices[..., 3:]).max(axis=(1, 2)) > 1e-4
        remainders = shares.sum(axis=1) @ _REMAINDER_SHARES[: errors.shape[2]]
        found = errors.min(axis=(1, 2)), matrices * self._term_gains, curves, has_roots, remainders
        return list(map(Candidate, *found))

    def _held_out_errors(
        self, system: _System, weights: np.ndarray, parameters: np.ndarray, inverse: np.ndarray
    ) -> np.ndarray:
        """Return the mean leave-one-out error for each (set, penalty, share of the remainder)."""
        design, residuals = system.design, system.residuals(parameters)
        weighted = (design * weights[..., None, None]).reshape(len(design), 1, -1, design.shape[-1])
        influence = (weighted @ inverse).reshape(*residuals.shape, -1).swapaxes(-1, -2)
        leverage = design[:, None] @ influence
        held_out = np.linalg.solve(np.eye(3) * (1 + 1e-9) - leverage, residuals[..., None])
        errors = held_out[:, :, None, ..., 0]
        if self._has_remainder:
            guess = self._remainders(design, residuals, influence @ held_out)
            errors = errors - _REMAINDER_SHARES[:, None, None] * guess[:, :, None]
        return np.linalg.norm(errors, axis=-1).mean(axis=-1)

    def _remainders(
        self, design: np.ndarray, residuals: np.ndarray, changes: np.ndarray
    ) -> np.ndarray:
        """Predict each patch's remainder from the others', after the ``changes`` of a refit."""
        to_cones = BRADFORD @ self._space.to_xyz
        cones = np.maximum(self._reference @ to_cones.T, 1e-3)
        from_ratio = self._metric @ np.linalg.inv(to_cones) * cones[:, :, None]
        to_ratio = np.linalg.inv(from_ratio)
        places = np.moveaxis(chromaticity(self._reference @ self._space.to_xyz.T), -1, 0)
        squares = sum(np.square(axis[:, None] - axis[..., None]) for axis in places)
        near = (1 - np.eye(self._count)) / (squares + REMAINDER_RADIUS**2)
        near /= near.sum(axis=-1, keepdims=True)
        ratios = near[:, None] @ (to_ratio[:, None] @ residuals[..., None])[..., 0]
        slopes = (near @ (to_ratio @ design).reshape(*design.shape[:2], -1)).reshape(design.shape)
        return (from_ratio[:, None] @ (ratios[..., None] + slopes[:, None] @ changes))[..., 0]
