"""What a transform does to linear light, in plain numpy. docs/format.md says it in words.

These are the definitions, with `ColorMap.apply` and ``highlights``. Fits call them, the kernels
are tested against them, and they correct the pixels where nothing can be compiled.
"""

import numpy as np
from numpy.typing import DTypeLike

from uncast._color.codec import Codec
from uncast._color.encoding import Encoding
from uncast._color.highlights import restore_highlights
from uncast._color.transform import (
    WHITE_TOLERANCE,
    Targets,
    Tone,
    Transform,
    chromaticity,
    field_places,
)

Pair = tuple[int, int]  # (row, column)

# Keeps the weight of a target finite at the target itself.
LEAST_SQUARE_DISTANCE = 1e-18
_WEIGHTS_AT_ONCE = 2**15  # pairs of a colour and a target: few enough to stay in the cache


def transform_pixels(
    transform: Transform,
    space: Encoding,
    codec: Codec,
    light: np.ndarray,
    keep_highlights: bool = True,
    origin: Pair = (0, 0),
    size: Pair | None = None,
) -> np.ndarray:
    """Correct (row, column, 3) light that ``codec`` decoded, by a transform fitted in ``space``.

    The pixels may be the part of a frame of ``size`` from ``origin`` on.
    """

    def restored(
        before: np.ndarray, after: np.ndarray, ceiling: float, shoulder: bool
    ) -> np.ndarray:
        if not keep_highlights:
            return after
        return restore_highlights(before, after, codec.knee, ceiling, shoulder)

    conversions = conversions_between(codec.encoding, space)
    place = light.shape[:2], origin, size
    with np.errstate(invalid="ignore", over="ignore"):  # floats may be NaN or infinite
        colors = times_matrix(light, conversions[0]) if conversions else light
        if transform.dark is not None:
            colors = colors - stretched(transform.dark, *place)
        if transform.field is not None:
            colors = colors * stretched(transform.field, *place)
        mapped = _up_to_gains(transform, space, colors)
        colors, map_keeps_white = mapped * transform.gains, transform.map_keeps_white
        if map_keeps_white:
            colors = restored(mapped, colors, codec.ceiling + WHITE_TOLERANCE, transform.shoulder)
        if conversions:
            colors = times_matrix(colors, conversions[1])
        if not map_keeps_white:
            return restored(light, colors, codec.ceiling, transform.shoulder)
        if transform.has_first_stages:  # so white never reached the map
            return restored(light, colors, codec.ceiling, shoulder=False)
        return colors


def transform_colors(transform: Transform, space: Encoding, colors: np.ndarray) -> np.ndarray:
    """Return (..., 3) linear colours after the stages that depend on colour alone.

    That leaves out a dark frame, a field and the repair of highlights.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        return _up_to_gains(transform, space, np.asarray(colors[..., :3], float)) * transform.gains


def _up_to_gains(transform: Transform, space: Encoding, colors: np.ndarray) -> np.ndarray:
    """Take colours through the stages between the field and the last gains."""
    if transform.first_gains is not None:
        colors = colors * transform.first_gains
    if transform.mix == 0:
        return colors
    changed = through_tone(colors, transform.tone) if transform.tone else colors
    if transform.matrix is not None:
        has_roots = transform.matrix.shape[1] > 3
        terms = root_terms(changed, transform.softness) if has_roots else changed
        changed = times_matrix(terms, transform.matrix)
    if transform.targets:
        changed = blend_targets(changed, transform.targets, space)
    if transform.color_map:
        changed = transform.color_map.apply(changed)
    if transform.mix == 1 or changed is colors:
        return changed
    return colors + transform.mix * (changed - colors)


def conversions_between(stored: Encoding, space: Encoding) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the matrices from an image's space to that of a fit and back, if the two differ."""
    if stored is space or (
        stored.matrix == space.matrix and np.all(stored.daylight_gains == space.daylight_gains)
    ):
        return None
    return stored.input_matrix_to(space), space.matrix_to(stored)


def times_matrix(colors: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return ``colors @ matrix.T`` without BLAS, whose threads would then compete with ours."""
    return np.einsum("...t,ct->...c", colors, matrix)


def stretched(
    grid: np.ndarray,
    shape: Pair,
    origin: Pair = (0, 0),
    size: Pair | None = None,
    dtype: DTypeLike = float,
) -> np.ndarray:
    """Stretch a (row, column, 3) grid over a frame of ``size``, by bilinear interpolation.

    Returns the part of ``shape`` from ``origin`` on. Without a size, that is the whole frame.
    """
    for axis, length in enumerate(size or shape):
        places = field_places(origin[axis], shape[axis], length, grid.shape[axis])
        lower = places.astype(int)
        before, after = grid.take(lower, axis), grid.take(lower + 1, axis, mode="clip")
        share = (places - lower).astype(dtype).reshape(-1, *(2 - axis) * [1])
        grid = before + share * np.subtract(after, before, dtype=dtype)
    return grid


def through_tone(colors: np.ndarray, tone: Tone) -> np.ndarray:
    """Take each channel through its curve. Negative values mirror positive ones."""
    reach = np.sqrt(np.abs(colors) / tone.top)  # 1 at the curve's end
    knots = np.linspace(0, 1, tone.roots.shape[1])
    roots = np.stack([np.interp(reach[..., c], knots, tone.roots[c]) for c in range(3)], axis=-1)
    toned = np.copysign((roots * np.maximum(reach, 1)) ** 2, colors)
    return np.where(np.isfinite(colors), toned, colors)


def root_terms(colors: np.ndarray, softness: float = 0) -> np.ndarray:
    """Return R, G, B and the roots of RG, GB and RB, which all scale with exposure."""
    positive = np.maximum(colors, 0)
    lifted = positive + softness * positive.sum(axis=-1, keepdims=True)
    roots = np.sqrt(lifted[..., [0, 1, 0]] * lifted[..., [1, 2, 2]])
    return np.concatenate([colors, roots], axis=-1)


def target_positions(targets: Targets) -> tuple[np.ndarray, float]:
    """Return each target's (X/Y, Z/Y, lightness), and the luminance whose lightness is a half."""
    luminance = np.maximum(targets.xyz[:, 1], 1e-12)
    middle = float(np.median(luminance))
    return np.column_stack([chromaticity(targets.xyz), luminance / (luminance + middle)]), middle


def blend_targets(colors: np.ndarray, targets: Targets, space: Encoding) -> np.ndarray:
    """Scale each colour by a mean of the targets' gains, weighted by its nearness to each."""
    known, middle = target_positions(targets)
    xyz = times_matrix(colors, space.to_xyz).reshape(-1, 3)
    luminance = np.maximum(xyz[:, 1], 0.01 * (np.abs(xyz[:, 0]) + np.abs(xyz[:, 2])) + 1e-30)
    positions = np.column_stack([chromaticity(xyz), luminance / (luminance + middle)])

    gains, count = np.empty_like(xyz), max(1, _WEIGHTS_AT_ONCE // len(known))
    known_x, known_z, known_lightness = np.ascontiguousarray(known.T)
    for start in range(0, len(xyz), count):
        x, z, lightness = positions[start : start + count].T[..., None]
        squares = (x - known_x) ** 2 + (z - known_z) ** 2
        squares += ((lightness - known_lightness) * targets.lightness) ** 2
        squares += targets.radius**2 + LEAST_SQUARE_DISTANCE
        weights = 1 / (squares if targets.power == 2 else np.sqrt(squares))
        gains[start : start + count] = weights @ targets.gains / weights.sum(axis=1, keepdims=True)

    to_cones = targets.cones @ space.to_xyz
    scaled = times_matrix(colors, to_cones) * gains.reshape(colors.shape)
    return times_matrix(scaled, np.linalg.inv(to_cones))
