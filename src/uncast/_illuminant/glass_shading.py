"""A microscope's shading, found from the empty glass between the tissue.

The lamp is a stiff surface in log light, and it is fitted to glass alone. Glass is what is
smooth, and brightest once the shading is taken out.
"""

import math
from functools import cache

import numpy as np

from uncast._color.arrays import Array, fit_within, occupied, take
from uncast._color.picture import Picture, marks_in
from uncast._color.sample import MOST_FRAMES
from uncast._illuminant.shading import POWERS, cell_sums, outlier_weights, surface_terms
from uncast._terms import term
from uncast._warnings import warn

_CELLS, _PIXELS_PER_CELL = 96, 4  # along the longer side
_ROUNDS = 12
# How far the terms of each degree are expected to go, in log light at the frame's corners.
_SPREAD_BY_DEGREE = np.array([10, 0.3, 0.1, 0.04, 0.04])
_VIGNETTE_SPREADS = (0.6, 0.15)  # the same for radius squared and to the fourth power
_COLOR_SPREAD = 0.5  # colour drifts this much less than brightness
# Neighbouring cells err together, so a frame full of glass counts as only this many readings.
_READINGS = 60
_LEAST_ERROR = 0.002  # in log light, as are the next four
_SMOOTH = 0.02  # a step between cells that even glass may show
_EDGE = 0.05  # a step between cells that no shading makes
_LEAST_LIMIT, _MOST_LIMIT = 0.04, 0.1  # how far glass may stray from the surface
_SLOPE_SAY = 0.03  # how much slopes count once the glass is found
_LEAST_GLASS = 0.01
_MOST_LEFT = 0.95  # of the ground's unevenness, for a surface to be of use
_MOST_DOUBT = 0.06  # in log light, in the twentieth of the frame that is least sure

# The normal equations of a least-squares fit: a (term, term) system and (term, channel) evidence.
Equations = tuple[np.ndarray, np.ndarray]


def lamp_behind(picture: Picture, mask: Array | None) -> np.ndarray | None:
    """Return the lamp's (row, column, 3) linear light, or None if the glass does not show it."""
    remedy = f"Give a stack of several views, or a blank frame to {term('fit_flat_field')}."
    logs, valid = _log_cells(picture, mask)
    found = _surface_of_glass(logs, valid) if valid.any() else None
    if found is None:
        warn(
            "Too little empty glass was found to measure the shading, so only the colour was "
            f"corrected. {remedy}"
        )
        return None
    surface, glass, doubt = found
    if not _evens_out(logs, valid, surface, glass):
        warn(
            "The glass is uneven in a way that one lamp cannot explain, as in a stitched scan, so "
            "only the colour was corrected. Even out each view with a blank frame "
            f"({term('fit_flat_field')}) before stitching."
        )
        return None
    if doubt > _MOST_DOUBT:
        warn(f"Part of the frame shows no empty glass, so the shading there is a guess. {remedy}")
    return np.exp(surface)


def _evens_out(logs: np.ndarray, valid: np.ndarray, surface: np.ndarray, glass: np.ndarray) -> bool:
    """Say whether the surface makes the ground more even, or it is even enough afterwards.

    The fit keeps as glass only what agrees with it, so it is judged on all that joins that glass
    without an edge.
    """
    from scipy import ndimage

    neighbors = ndimage.generate_binary_structure(2, 1)[None]
    gentle = valid & (_roughness(logs, valid) <= _EDGE)
    ground = ndimage.binary_propagation(glass > 0, neighbors, gentle | (glass > 0))
    before, after = (x.mean(axis=-1)[ground] for x in (logs, logs - surface))
    before, after = (np.abs(x - np.median(x)).mean() for x in (before, after))
    return bool(after < max(_MOST_LEFT * before, _SMOOTH))


def _surface_of_glass(
    logs: np.ndarray, valid: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float] | None:
    """Choose the glass and fit the surface by turns. Return both, and the largest doubt."""
    terms = surface_terms(valid.shape[1:])
    slopes = _from_slopes(logs, valid, terms)
    evened = logs - terms @ _solved(*slopes)[0]
    roughness = _roughness(evened, valid)
    glass = _brightest_smooth(evened, valid, roughness)
    smooth = valid & (roughness <= max(3 * np.median(roughness[glass > 0]), _SMOOTH))
    error = _LEAST_LIMIT / 4
    for _ in range(_ROUNDS):
        if glass.sum() < _LEAST_GLASS * valid[0].size:
            return None
        surface, doubt = _through(logs, glass / error**2, terms, slopes)
        residuals = logs - surface
        strays = np.sqrt(np.square(residuals).sum(axis=-1))
        error = max(float(np.median(strays[glass > 0])), _LEAST_ERROR)
        limit = np.clip(4 * error, _LEAST_LIMIT, _MOST_LIMIT)
        # A stain only absorbs: what is smooth and brighter than the surface is glass as well.
        brighter = outlier_weights(np.ptp(residuals, axis=-1), 2 * limit) * (residuals.min(-1) > 0)
        glass = smooth * np.maximum(outlier_weights(strays, limit), brighter)
    return surface, glass, doubt


def _log_cells(picture: Picture, mask: Array | None) -> tuple[np.ndarray, np.ndarray]:
    """Return (frame, row, column, 3) log light averaged over cells, and which are whole.

    Clipped pixels count as they are. Without them, tissue would be the brightest thing left.
    """
    marked = occupied(mask)[0] if mask is not None and mask.ndim > 2 else None
    frames = picture.some_frames(MOST_FRAMES, marked)
    rows, columns = picture.grid(_CELLS * _PIXELS_PER_CELL)
    shape = fit_within((len(rows), len(columns)), _CELLS)
    pixels_in_cell = cell_sums(np.ones((len(rows), len(columns))), shape)
    means, valid = np.empty((len(frames), *shape, 3)), np.empty((len(frames), *shape), bool)
    for index, frame in enumerate(frames):
        pixels, present = picture.read(frame, rows, columns)
        if mask is not None:
            present &= take(marks_in(mask, frame), (), rows, columns) != 0
        counts = cell_sums(present, shape)
        sums = cell_sums(pixels * present[..., None], shape)
        means[index] = sums / np.maximum(counts, 1)[..., None]
        valid[index] = (2 * counts > pixels_in_cell) & (means[index].min(axis=-1) > 0)
    return np.log(np.where(valid[..., None], means, 1)), valid


@cache
def _stiffness() -> np.ndarray:
    """Return the inverse covariance of the surface's terms: above all, a round vignette."""
    down, across = POWERS.T
    is_even = (down % 2 == 0) & (across % 2 == 0)
    square = is_even * (down + across == 2)
    fourth = is_even * (down + across == 4) * np.where(down == 2, 2, 1)
    covariance = np.diag(_SPREAD_BY_DEGREE[down + across] ** 2)
    for shape, spread in zip((square, fourth), _VIGNETTE_SPREADS, strict=True):
        covariance += spread**2 * np.outer(shape, shape)
    return np.linalg.inv(covariance)


def _steps(values: np.ndarray) -> np.ndarray:
    """Return the differences between neighbours of (..., row, column, n), as (..., pair, n)."""
    lead, depth = values.shape[:-3], values.shape[-1]
    return np.concatenate([np.diff(values, axis=a).reshape(*lead, -1, depth) for a in (-3, -2)], -2)


def _roughness(logs: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Return each cell's largest step to a neighbour."""
    roughness = np.zeros(valid.shape)
    for first, second in ((np.s_[:, :-1], np.s_[:, 1:]), (np.s_[:, :, :-1], np.s_[:, :, 1:])):
        steps = np.abs(logs[first] - logs[second]).max(axis=-1) * (valid[first] & valid[second])
        for side in (first, second):
            roughness[side] = np.maximum(roughness[side], steps)
    return roughness


def _from_slopes(logs: np.ndarray, valid: np.ndarray, terms: np.ndarray) -> Equations:
    """Return what the gentle slopes say of the surface, which ignores how dark tissue is."""
    steps, term_steps = _steps(logs), _steps(terms)
    usable = np.isfinite(_steps(np.where(valid, 0, np.nan)[..., None])[..., 0])
    system, evidence = np.zeros((len(POWERS),) * 2), np.zeros((len(POWERS), 3))
    for _ in range(_ROUNDS if usable.any() else 0):
        strays = np.abs(steps - term_steps @ _solved(system, evidence)[0]).max(axis=-1)
        noise = 2 * max(np.percentile(strays[usable], 15), _LEAST_ERROR / 2)
        weights = usable / (1 + (strays / noise) ** 2) ** 2 / noise**2
        system = term_steps.T @ (weights.sum(axis=0)[:, None] * term_steps)
        evidence = term_steps.T @ (weights[..., None] * steps).sum(axis=0)
    return system, evidence


def _brightest_smooth(evened: np.ndarray, valid: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """Return 1 at a first choice of glass: smooth cells that are near the brightest."""
    brightness = evened.mean(axis=-1)
    smooth = valid & (roughness <= max(np.median(roughness[valid]), _SMOOTH))
    brightest = np.percentile(brightness[smooth], 100 * (1 - _LEAST_GLASS))
    return 1.0 * (smooth & (brightness >= brightest - _MOST_LIMIT))


def _through(
    logs: np.ndarray, weights: np.ndarray, terms: np.ndarray, slopes: Equations
) -> tuple[np.ndarray, float]:
    """Return the surface through the glass, and its standard error where it is least sure."""
    flat = terms.reshape(-1, len(POWERS))
    weights = weights * _READINGS / (len(flat) * math.sqrt(len(weights)))
    level = np.average(logs, axis=(0, 1, 2), weights=weights)
    system = flat.T @ (weights.sum(axis=0).reshape(-1, 1) * flat)
    evidence = flat.T @ (weights[..., None] * (logs - level)).sum(axis=0).reshape(-1, 3)
    coefficients, _ = _solved(system + _SLOPE_SAY * slopes[0], evidence + _SLOPE_SAY * slopes[1])
    doubt = np.percentile(((flat @ _solved(system, evidence)[1]) * flat).sum(axis=1), 95) ** 0.5
    return level + terms @ coefficients, float(doubt)


def _solved(system: np.ndarray, evidence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the (term, channel) coefficients, and the covariance of those for brightness."""
    shared = evidence.mean(axis=1, keepdims=True)
    covariance = np.linalg.inv(system + _stiffness())
    tints = np.linalg.solve(system + _stiffness() / _COLOR_SPREAD**2, evidence - shared)
    return covariance @ shared + tints, covariance
