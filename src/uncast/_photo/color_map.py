"""The colour map that removes a cast, found by the networks or shown by a picked grey."""

from functools import cache

import numpy as np

from uncast._color.codec import largest_channel
from uncast._color.encoding import Encoding
from uncast._color.transform import ColorMap, Transform
from uncast._correction.value import Correction
from uncast._photo.casts import MID_GRAY, cast_of, gray_under, size_of, srgb_matrices, within_gamut
from uncast._photo.undo import WEAKEST_CHANNEL, undo

LATTICE_SIDE = 17
# In the flattened lattice: the steps to the next red, green and blue, and where the greys lie.
_STRIDES = np.array([LATTICE_SIDE**2, LATTICE_SIDE, 1])
_GRAYS = np.s_[:: _STRIDES.sum()]
# A cast of this size moves mid grey by about 2 in CIEDE2000, which few people notice.
_HARDLY_VISIBLE = 0.05
_SURE = 0.8
_SOLVING_ROUNDS, _PINNING_ROUNDS = 6, 3
_MOST_BEND = 4
# Along the greys no root rises faster than this, so one code of sRGB never becomes more than five.
_STEEPEST = 3
_EASING = 0.05  # under a strong cast, as a share of the largest channel


def light_of(cast: np.ndarray, space: Encoding) -> np.ndarray:
    """Return the colour that a cast gives to mid grey, in linear RGB that can be divided by."""
    return np.maximum(srgb_matrices(space)[1] @ gray_under(cast), WEAKEST_CHANNEL)


def changes_little(correction: Correction) -> bool:
    """Whether `auto` left a finished photo nearly or wholly as it was, sure of that or not."""
    space = correction._codec.encoding
    if correction.method != "auto" or space.is_linear or correction.illuminant is None:
        return False
    light = srgb_matrices(space)[0] @ correction.illuminant
    return correction.report is None and bool(size_of(cast_of(light)) < _HARDLY_VISIBLE)


def looks_right(correction: Correction) -> bool:
    """Whether `auto` changed a photo little, and is sure enough to call it right."""
    return changes_little(correction) and (correction.confidence or 0) >= _SURE


def map_for_cast(cast: np.ndarray, plain_share: float, space: Encoding) -> Transform:
    """Return the map that removes a cast, and keeps the brightness of mid grey."""
    if not cast.any():
        return _no_change()
    gray = MID_GRAY * srgb_matrices(space)[1] @ gray_under(cast)
    return Transform(color_map=_pinned_map(cast, plain_share, gray, space), shoulder=True)


@cache
def _no_change() -> Transform:
    """Return the map of a photo that is left alone."""
    return Transform(color_map=ColorMap.of(lambda colors: colors, size=2), shoulder=True)


def map_from_grays(grays: np.ndarray, space: Encoding, plain_share: float = 0) -> Transform:
    """Return the map under which the mean of (N, 3) linear greys is exactly neutral.

    ``plain_share`` comes from `find_cast`, on the whole photo. By default the cast is a camera's.
    """
    cast = _cast_shown_by(grays @ srgb_matrices(space)[0].T, plain_share)
    gray = grays.mean(axis=0)
    color_map = _pinned_map(cast, plain_share, gray, space)
    # These are 1 to within rounding, unless the grey is so bright that no curve can move it.
    mapped = color_map.apply(gray)
    gains = (gray @ space.luminance) / mapped if mapped.min() > 0 else np.ones(3)
    return Transform(color_map=color_map, gains=gains, shoulder=True)


def _cast_shown_by(grays: np.ndarray, plain_share: float) -> np.ndarray:
    """Return the cast whose removal leaves the greys most nearly neutral, by Gauss-Newton.

    It differs from their own colour, as a camera tints shadows and highlights unequally.
    """
    weights = np.cbrt(grays.mean(axis=1, keepdims=True))  # a tint shows less in the dark

    def left_over(cast: np.ndarray) -> np.ndarray:
        return (weights * cast_of(undo(grays, cast, plain_share))).ravel() / np.linalg.norm(weights)

    cast, nudge = within_gamut(cast_of(grays.mean(axis=0))), 1e-3
    for _ in range(_SOLVING_ROUNDS):
        errors = left_over(cast)
        slopes = np.transpose([left_over(cast + step) - errors for step in nudge * np.eye(2)])
        slopes /= nudge
        # Damped, because a nearly white pick says little about the cast.
        step = np.linalg.solve(slopes.T @ slopes + 0.02 * np.eye(2), slopes.T @ errors)
        cast = within_gamut(cast - step)
    return cast


@cache
def _lattice() -> np.ndarray:
    """Return the (node, 3) linear colours at which a `ColorMap` is sampled."""
    levels = np.linspace(0, 1, LATTICE_SIDE, dtype=np.float32) ** 2
    return np.stack(np.meshgrid(levels, levels, levels, indexing="ij"), axis=-1).reshape(-1, 3)


def _pinned_map(
    cast: np.ndarray, plain_share: float, gray: np.ndarray, space: Encoding
) -> ColorMap:
    """Sample `undo` on a lattice, bent so that ``gray`` turns neutral at its own brightness."""
    to_srgb, back = (matrix.T.astype(np.float32) for matrix in srgb_matrices(space))
    cast = cast.astype(np.float32)
    light = undo(_lattice() @ to_srgb, cast, plain_share) @ back
    # A channel eases into zero. A hard stop would block up strong colours, and kink a ramp.
    ease = _EASING * np.tanh(size_of(cast)) * largest_channel(light)[:, None]
    light = ((light + np.sqrt(light**2 + ease**2)) / 2).clip(min=0)
    light[_GRAYS] = np.maximum.accumulate(light[_GRAYS]).clip(max=1)
    roots = np.sqrt(_bent(light, _bend_to_neutral(light, gray, gray @ space.luminance)))
    roots[_GRAYS] = _without_leaps(roots[_GRAYS])
    return ColorMap(1, roots.reshape(LATTICE_SIDE, LATTICE_SIDE, LATTICE_SIDE, 3))


def _bend_to_neutral(light: np.ndarray, gray: np.ndarray, level: float) -> np.ndarray:
    """Return the bend with which a lattice of outputs takes ``gray`` to ``level``."""
    # Only the corners of the tetrahedron around the grey count, as in `ColorMap.apply`.
    positive, scale = gray.clip(min=0), max(gray.max(), 1)
    places = np.sqrt(positive / scale) * (LATTICE_SIDE - 1)
    cell = np.minimum(places.astype(int), LATTICE_SIDE - 2)
    order = np.argsort(cell - places)
    corners = light[np.cumsum([cell @ _STRIDES, *_STRIDES[order]])]
    weights = -np.diff([1, *(places - cell)[order], 0])
    bend = np.ones(3)
    for _ in range(_PINNING_ROUNDS):
        mapped = scale * (weights @ np.sqrt(_bent(corners, bend))) ** 2
        bend = (bend * _odds(level) / _odds(mapped)).clip(1 / _MOST_BEND, _MOST_BEND)
    return bend.astype(np.float32)


def _odds(light: np.ndarray | float) -> np.ndarray:
    """Return light over what it lacks of white."""
    light = np.clip(light, 1e-6, 0.99)
    return light / (1 - light)


def _bent(light: np.ndarray, bend: np.ndarray) -> np.ndarray:
    """Multiply each channel's odds by ``bend``: a gain in the shadows that leaves white alone."""
    shown = np.minimum(light, 1)
    return bend * shown / (1 + (bend - 1) * shown) + light - shown


def _without_leaps(roots: np.ndarray) -> np.ndarray:
    """Spread any steep rise of (node, 3) rising greys over its neighbours, from black to white."""
    climb = _STEEPEST * np.linspace(0, 1, len(roots))[:, None]
    lowered = np.minimum.accumulate(roots - climb) + climb
    return np.maximum(lowered, roots[-1] - climb[::-1])
