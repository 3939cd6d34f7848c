"""The default for known colours: as much model as the patches can support.

Gains are always fitted. The rest of a matrix, root-polynomial terms and a tone
curve are added with penalties of several strengths, and n-colour balancing takes
up a share of what remains. Errors are weighed as CIEDE2000 weighs them. Each
candidate is linear in its parameters, so its leave-one-out error has a closed form.
"""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from uncast._color.encoding import BRADFORD, Encoding
from uncast._color.spaces import to_lab
from uncast._color.transform import Targets, Transform, chromaticity
from uncast._methods import About
from uncast._patches import tone
from uncast._patches.fitted import Fitted
from uncast._patches.regression import root_terms
from uncast._patches.tone import ToneModel

_OFF = 1e8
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


@dataclass(frozen=True)
class _Candidate:
    error: float
    matrix: np.ndarray
    curve: np.ndarray
    has_roots: bool
    remainder: float


def is_gray(colors: np.ndarray, space: Encoding) -> np.ndarray:
    level = np.maximum(colors @ space.luminance, 1e-30)[:, None]
    return np.abs(colors / level - 1).max(axis=1) < 0.13


def _error_metric(reference: np.ndarray, space: Encoding) -> np.ndarray:
    """Return, for each colour, the matrix from a small RGB error to a CIEDE2000 vector."""
    lab = to_lab(reference, space)
    slopes = (to_lab(reference[:, None] + 1e-6 * np.eye(3), space) - lab[:, None]) / 1e-6
    a, b = 1.2 * lab[:, 1], lab[:, 2]
    chroma, hue, zero = np.hypot(a, b), np.arctan2(b, a), np.zeros(len(lab))
    rows = [
        np.array([1 + zero, zero, zero]) / (1 + 0.012 * np.abs(lab[:, 0] - 50)),
        np.array([zero, 1.2 * np.cos(hue), np.sin(hue)]) / (1 + 0.045 * chroma),
        np.array([zero, -1.2 * np.sin(hue), np.cos(hue)]) / (1 + 0.015 * chroma),
    ]
    return np.einsum("kln,ncl->nkc", np.array(rows), slopes)


def _gains(measured: np.ndarray, reference: np.ndarray, space: Encoding) -> np.ndarray:
    """Return a first white balance, mostly from the greys."""
    weights = np.where(is_gray(reference, space), 1, 0.05)
    totals = [weights @ np.maximum(colors, 0) for colors in (reference, measured)]
    if min(total.min() / (total.max() + 1e-300) for total in totals) < 1e-4:
        raise ValueError(
            "One channel is empty in all of the patches or their references, so its gain "
            "is unknown. Add a grey or pale patch."
        )
    return totals[0] / totals[1]


class _Problem:
    """Weighted ridge regression of a 3 x 6 matrix and a tone curve, around white balance."""

    def __init__(self, measured: np.ndarray, reference: np.ndarray, space: Encoding) -> None:
        self.measured, self.space = measured, space
        self.term_gains = root_terms(_gains(measured, reference, space)[None])[0]
        # Only proportions count, so the references are exposed as a chart would be.
        self.scale = reference.max() / 0.9
        self.reference = reference / self.scale
        self.metric = _error_metric(self.reference, space)
        self.weights = np.ones(len(measured))

    def _terms(self, colors: np.ndarray) -> np.ndarray:
        return root_terms(colors, _SOFTNESS) * (self.term_gains / self.scale)

    def _solve(
        self, penalties: np.ndarray, model: ToneModel | None, start: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Take a Gauss-Newton step for each pair of penalties; also return its linear system."""
        count, matrix, curve = len(self.measured), start[:18].reshape(3, 6), start[18:]
        colors, slopes = self.measured, np.zeros((count, 3, len(curve)))
        if model:
            toned = model.apply(np.vstack([curve, curve + 1e-5 * np.eye(len(curve))]), colors)
            moved = self._terms(toned.reshape(-1, 3)).reshape(-1, count, 6) @ matrix.T
            colors, slopes = toned[0], np.moveaxis(moved[1:] - moved[0], 0, -1) / 1e-5
        by_matrix = np.einsum("cd,nt->ncdt", np.eye(3), self._terms(colors)).reshape(count, 3, 18)
        design = self.metric @ np.concatenate([by_matrix, slopes], axis=2)
        wanted = np.einsum("nkc,nc->nk", self.metric, self.reference) + design[..., 18:] @ curve
        flat = (design * self.weights[:, None, None]).reshape(3 * count, -1)
        normal = np.repeat((flat.T @ design.reshape(flat.shape))[None], len(penalties), axis=0)
        mixing, roots = penalties.T[..., None, None]
        ridge = np.concatenate([mixing * (1 - np.eye(3)) + 1e-9, roots * np.ones((3, 3))], axis=2)
        normal[:, range(18), range(18)] += ridge.reshape(-1, 18)
        normal[:, 18:, 18:] += tone.PENALTY
        inverse = np.linalg.inv(normal)
        return inverse @ (flat.T @ wanted.ravel()), inverse, design, wanted

    def best(self, penalties: np.ndarray, model: ToneModel | None = None) -> _Candidate:
        start = np.concatenate([np.eye(3, 6).ravel(), np.zeros(tone.PARAMETERS)])
        if model:
            start[18] = model.first_gamma
            # Gains first: with a wrong curve, a free matrix would wander off.
            for step_penalties in [_GAINS_ONLY] + 4 * [penalties[:1]]:
                start = self._solve(step_penalties, model, start)[0][0]
                start[18:] = tone.limited(start[18:])
        if len(self.measured) >= 10:
            for _ in range(2):
                parameters, _, design, wanted = self._solve(penalties[:1], model, start)
                # Huber's weights: a patch that is well off counts by its error, not by its square.
                sizes = np.linalg.norm(wanted - design @ parameters[0], axis=1) + 1e-9
                self.weights = np.minimum(1, max(1.5 * np.median(sizes), 4) / sizes)
        parameters, inverse, design, wanted = self._solve(penalties, model, start)
        errors = np.zeros((len(penalties), 1))
        if len(self.measured) >= 3:
            errors = self._held_out_errors(parameters, inverse, design, wanted)
        # Candidates that score about equally are averaged: the choice among them is noise.
        weights = np.exp(
            -8 * len(self.measured) ** 0.5 * (errors - errors.min()) / (errors.min() + 1e-9)
        )
        weights = weights / weights.sum()
        mean = weights.sum(axis=1) @ parameters
        has_roots = (
            weights[penalties[:, 1] < _OFF].sum() > 0.01
            and np.abs(mean[:18].reshape(3, 6)[:, 3:]).max() > 1e-4
        )
        share = weights.sum(axis=0) @ _REMAINDER_SHARES[: errors.shape[1]]
        matrix = mean[:18].reshape(3, 6) * self.term_gains
        return _Candidate(errors.min(), matrix, tone.limited(mean[18:]), bool(has_roots), share)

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
        if 8 <= len(self.measured) <= 500:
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
    to_cones = (BRADFORD @ space.to_xyz).T
    floor = 0.02 * reference.max()
    gains = (reference @ to_cones + floor) / np.maximum(fitted @ to_cones + floor, floor / 2)
    gains = 1 + share * (gains.clip(0.7, 1.4) - 1)
    return Targets(
        BRADFORD, fitted @ space.to_xyz.T, gains, np.zeros(len(gains)), 2, _REMAINDER_RADIUS
    )


def auto(
    measured: np.ndarray,
    reference: np.ndarray,
    space: Encoding,
    *,
    tone_curve: Annotated[
        bool,
        About(
            "Allow a tone curve",
            "Undo a camera's contrast and flare if the greys show them. "
            "The correction then suits only this exposure.",
        ),
    ] = True,
) -> Fitted:
    """The model that best predicts patches which it was not shown."""
    if len(measured) == 1:
        return Fitted(Transform(gains=_gains(measured, reference, space)), "white balance")
    grays = is_gray(reference, space)
    hues = int((~grays).sum())
    penalties = _WITH_ROOTS if hues >= 8 else _MATRICES if hues >= 5 else _MATRIX_ONLY
    penalties = penalties if hues else _GAINS_ONLY
    model = ToneModel.for_ramp(measured, grays, reference) if tone_curve else None
    colors, curves, parts = measured, [], []
    # Linear data is often saved as if it were sRGB. Then the stored values are the light.
    if model and model.first_gamma < -0.5 and not space.is_linear:
        colors, curves = space.encode(measured), [space.encode]
        parts = ["decoding undone (the data look linear)"]
        model = ToneModel.for_ramp(colors, grays, reference)
    best = _Problem(colors, reference, space).best(penalties)
    if model:
        toned = _Problem(colors, reference, space).best(penalties, model)
        if toned.error < best.error * (_TONE_MUST_REACH if space.is_linear or curves else 1):
            best, colors = toned, model.apply(toned.curve, colors)
            curves.append(partial(model.apply, toned.curve))
            parts.append("tone curve")
    curve = tone.tabulate(curves, float(measured.max())) if curves else None
    if not hues:
        gains = np.abs(np.diag(best.matrix))
        return Fitted(Transform(tone=curve, gains=gains), ", ".join([*parts, "white balance"]))

    matrix = best.matrix if best.has_roots else best.matrix[:, :3]
    parts.append("root-polynomial" if best.has_roots else "matrix")
    targets = None
    if best.remainder > 0.1 and best.error > 0.01:
        fitted = root_terms(colors, _SOFTNESS)[:, : matrix.shape[1]] @ matrix.T
        targets = _remainder(fitted, reference, space, best.remainder)
        parts.append("n-colour remainder")
    transform = Transform(tone=curve, matrix=matrix, softness=_SOFTNESS, targets=targets)
    return Fitted(transform, ", ".join(parts))
