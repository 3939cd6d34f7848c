"""What a fit does beyond its darkest and lightest patch, where it was shown nothing.

A finished photo runs from black to white, and so must its correction: with no steep step
in the shadows, no tint in the highlights, and nothing newly clipped.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uncast._color.encoding import Encoding
from uncast._color.highlights import raise_clipped
from uncast._color.transform import ColorMap
from uncast._patches.fits.metric import is_gray
from uncast._patches.fits.polynomial import from_curve, to_curve

# From (3, colour) linear light to (3, colour) corrected values on sRGB's curve.
Model = Callable[[np.ndarray], np.ndarray]

_SIZE = 25
_LEVELS = to_curve(np.linspace(0, 1, _SIZE, dtype=np.float32) ** 2)
_INDICES = np.arange(_SIZE)
_CORNERS = np.indices((2, 2, 2)).reshape(3, -1)
# Nodes from which the largest values of the whole lattice are judged, to predict one colour.
_COARSE = np.indices((3, 3, 3)).reshape(3, -1) * (_SIZE // 2)
# In code values for each code value, unless a photo is so dark that its patches need more.
_STEEPEST = 4.98
_TOE_END = 0.0031308**0.5  # the root of the light at which sRGB's curve stops being straight
# The rise from black, on average, up to which a patch is within about 2 CIEDE2000 of that bound.
_WITHIN_REACH = 4.2
# The slope of the last stretch to white, and how far a patch may be lifted to get there.
_LAST_SLOPE, _GIVE = 3.6, 0.05
# Where a channel's mid-tones must rise by more than this factor, it is not well exposed.
_MID_TONES, _WELL_EXPOSED = (0.25, 0.6), 2.2
# Tints fade out over this share of the way from the lightest grey to white, starting by here.
_FADE_SHARE, _LATEST_FADE = 0.8, 0.9
# Under a strong cast no patch is pale, yet the lift to white must leave the shadows alone.
_EARLIEST_LIFT = 0.5
# Room for highlights is made above the lightest patch, but no lower and no higher than this.
_KNEE_RANGE = (0.9, 0.97)
# Below the darkest patch the map is a power of the level, with an exponent in this range.
_SHADOW_POWERS = (0.7, 1.4)


class _Nodes(NamedTuple):
    """Some nodes of the lattice, among them all of its greys."""

    levels: np.ndarray  # (3, node) encoded colours
    darkest: np.ndarray  # the index of each one's darkest channel
    grays: np.ndarray  # which nodes those are, from black to white

    @classmethod
    def at(cls, indices: np.ndarray, grays: np.ndarray) -> "_Nodes":
        return cls(_LEVELS[indices], indices.min(axis=0), grays)


def bounded_map(
    model: Model, measured: np.ndarray, reference: np.ndarray, gains: np.ndarray, space: Encoding
) -> ColorMap:
    """Return a model as a colour map, with safe ends. ``gains`` are its rough white balance."""
    nodes = _Nodes.at(np.indices((_SIZE,) * 3).reshape(3, -1), _INDICES * (_SIZE**2 + _SIZE + 1))
    cube = _roots(model, measured, reference, gains, space, nodes).reshape(3, *3 * [_SIZE])
    # How far the input moves along each diagonal: the least of its three steps.
    moves = np.minimum(np.minimum(_MOVES[:, None, None], _MOVES[:, None]), _MOVES)
    for red, rises in enumerate(_steepest(measured, reference) * moves, 1):
        _limit_rise(cube[:, red - 1, :-1, :-1], cube[:, red, 1:, 1:], rises)
    return ColorMap(1.0, cube.transpose(1, 2, 3, 0))


def bounded_color(
    model: Model,
    measured: np.ndarray,
    reference: np.ndarray,
    gains: np.ndarray,
    space: Encoding,
    color: np.ndarray,
) -> np.ndarray:
    """Return one colour as `bounded_map` maps it, from only the nodes that decide it."""
    if not 0 <= color.min() <= color.max() <= 1:
        return bounded_map(model, measured, reference, gains, space).apply(color)
    place = np.sqrt(color) * (_SIZE - 1)
    cell = np.minimum(place.astype(int), _SIZE - 2)
    corners = cell[:, None] + _CORNERS
    # (3, step, corner): the diagonals that lead up to the cell's corners from the lattice's floor.
    lowest = corners.min(axis=0)
    paths = corners[:, None] - np.minimum(_INDICES[lowest.max() :: -1, None], lowest)
    indices = np.hstack([_INDICES[None].repeat(3, axis=0), _COARSE, paths.reshape(3, -1)])
    values = _roots(model, measured, reference, gains, space, _Nodes.at(indices, _INDICES))
    values = values[:, -paths[0].size :].reshape(paths.shape)
    moves = (_MOVES.take(paths[:, :-1], mode="clip") * np.diff(paths, axis=1)).min(axis=0)
    for step, rises in enumerate(_steepest(measured, reference) * moves, 1):
        _limit_rise(values[:, step - 1], values[:, step], rises)
    return ColorMap(1.0, values[:, -1].T.reshape(2, 2, 2, 3)).apply(np.square(place - cell))


def _roots(
    model: Model,
    measured: np.ndarray,
    reference: np.ndarray,
    gains: np.ndarray,
    space: Encoding,
    nodes: _Nodes,
) -> np.ndarray:
    """Return (3, node) roots of light, with safe shadows and highlights, but of any slope."""
    patches, wanted = to_curve(measured), to_curve(reference)
    # The same balance, near enough, for encoded values.
    balance = (gains ** (1 / 2.2)).astype(np.float32)
    darkest = patches[(patches * balance).max(axis=1).argmin()]
    values = _along_rays(model, nodes.levels, balance, darkest)
    values = _shouldered(values, wanted.max(axis=0).clip(*_KNEE_RANGE).astype(np.float32))
    # A channel that the camera clipped is raised to the level of the others, or whites turn cyan.
    clipping = ((nodes.levels - 0.92) / 0.08).clip(0, 1) ** 2
    values = raise_clipped(values.T, clipping.T).T
    grays = is_gray(reference, space)
    lightest_gray = patches[grays].min(axis=1).max() if grays.any() else patches.max()
    values = _untinted(values, nodes, float(lightest_gray))
    # A reference may ask for a nearly white patch to be grey. Then white cannot stay white.
    reach = float((wanted.mean(axis=1) + _LAST_SLOPE * (1 - patches.min(axis=1))).min())
    white = 1 if reach + _GIVE >= 1 else reach
    values = _ending_in_white(values, nodes, float(_paleness(patches.T).max()), white)
    return np.sqrt(from_curve(values))


def _along_rays(
    model: Model, colors: np.ndarray, balance: np.ndarray, darkest: np.ndarray
) -> np.ndarray:
    """Evaluate encoded colours. One beyond the patches is scaled into their range, and back."""
    level = (colors * balance[:, None]).max(axis=0) + np.float32(1e-9)
    scale = level / level.clip(min(float((darkest * balance).max()), 1) + 1e-6, 1 + 1e-6)
    probes = np.outer(darkest, [1, 1.3]).astype(np.float32)
    values = model(from_curve(np.hstack([probes, colors / scale])))
    # The power that carries on the model's slope at the darkest patch.
    at, above = np.maximum(values[:, :2].mean(axis=0), 1e-6)
    power = np.clip(np.log(above / at) / np.log(1.3), *_SHADOW_POWERS).astype(np.float32)
    back = np.maximum(scale, 1) * np.minimum(scale, 1) ** power
    values = np.maximum(values[:, 2:] * back, 0)
    # The colour of deep shadows is mostly noise, so it is not raised as their lightness is.
    gray = values.mean(axis=0)
    rise = gray / (colors.mean(axis=0) + np.float32(1e-9))
    return gray + (values - gray) * np.maximum(scale, 1 / np.maximum(rise, 1)).clip(max=1)


def _shouldered(values: np.ndarray, knees: np.ndarray) -> np.ndarray:
    """Squeeze what lies above each channel's knee into the room that is left below white."""
    knees = knees[:, None]
    room, span = 1 - knees, np.maximum(values.max(axis=1, keepdims=True), 1) - knees
    excess = np.maximum(values - knees, 0) / span
    # Half of the room is shared out evenly, so that the top is never flat. The other half
    # bends, so that the slope at the knee is 1.
    bend = 2 * span / room - 1
    squeezed = (excess + bend * excess / (1 + (bend - 1) * excess)) / 2
    return np.minimum(values, knees) + room * squeezed


def _untinted(values: np.ndarray, nodes: _Nodes, lightest_gray: float) -> np.ndarray:
    """Above the lightest grey, keep what was white from taking the opposite of the cast.

    A camera's shoulder squeezes the cast out of highlights, by an amount that the patches did
    not show. So there, any colour from the cast's own to neutral may be a white, and stays one.
    """
    start = min(lightest_gray, _LATEST_FADE)
    fade = ((_LEVELS - start) / (_FADE_SHARE * (1 - start))).clip(0, 1)
    chroma = values - values.mean(axis=0)
    # The tint that a neutral input gets, at the level of each colour's darkest channel.
    tints = chroma[:, nodes.grays]
    tint = tints.take(nodes.darkest, axis=1)
    along = ((chroma * tint).sum(axis=0) / (np.square(tint).sum(axis=0) + 1e-12)).clip(0, 1)
    return values - tint * (along * (fade**2 * (3 - 2 * fade))[nodes.darkest])


def _paleness(colors: np.ndarray) -> np.ndarray:
    """Return how near (3, colour) encoded colours are to white, which is 1."""
    return 2 * colors.min(axis=0) - colors.max(axis=0)


def _ending_in_white(values: np.ndarray, nodes: _Nodes, palest: float, white: float) -> np.ndarray:
    """Lift the colours between the palest patch and white, which comes out as ``white``."""
    shortfall = np.maximum(white - values[:, nodes.grays[-1:]], 0)
    start = float(np.clip(palest, _EARLIEST_LIFT, _LATEST_FADE))
    paleness = _paleness(nodes.levels)
    nearness = np.maximum(paleness - start, 0) / (1 - start)
    values = values + shortfall * (nearness**2 * (2 - nearness))
    # A curve that sags on its way to white is a guess, and it turns white walls grey.
    grays = values[:, nodes.grays].mean(axis=0)
    chord = np.interp(_LEVELS, [start, 1], [np.interp(start, _LEVELS, grays), white])
    sag = np.maximum(chord - grays, 0) * (start < _LEVELS)
    values = values + np.interp(paleness, _LEVELS, sag).astype(np.float32)
    # From any lower, the last stretch would be too steep.
    lowest = white - _LAST_SLOPE * (1 - _LEVELS[nodes.darkest])
    return values.clip(np.maximum(lowest, 0), 1)


def darkness(measured: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Return how far each channel's mid-tones must rise; under 1 if it is well exposed."""
    patches, wanted = to_curve(measured), to_curve(reference)
    is_middling = (wanted > _MID_TONES[0]) & (wanted < _MID_TONES[1])
    rise = (wanted * is_middling).sum(axis=0) / ((patches * is_middling).sum(axis=0) + 1e-3)
    return rise / _WELL_EXPOSED


def _steepest(measured: np.ndarray, reference: np.ndarray) -> float:
    """Return the most that a channel may rise, as white is added to a colour."""
    needed = (to_curve(reference).sum(axis=1) / (to_curve(measured).sum(axis=1) + 1e-3)).max()
    allowed = np.sort(darkness(measured, reference))[1] * 1.05
    return _STEEPEST * float(np.clip(min(allowed, 1 + 0.6 * (needed - _WITHIN_REACH)), 1, 4))


def _limit_rise(before: np.ndarray, roots: np.ndarray, rises: np.ndarray) -> None:
    """Keep roots, in place, from falling below those before them or rising too fast in codes."""
    np.minimum(np.maximum(roots, before), before + rises / _slope_from(before), out=roots)


def _slope_from(roots: np.ndarray) -> np.ndarray:
    """Return the steepest that sRGB's curve is, against the root of light, from here upwards."""
    return 1.055 / 1.2 * np.maximum(roots, _TOE_END) ** (-1 / 6)


def _least_moves() -> np.ndarray:
    """Return how far each cell's input would move if all of it were as slow as its slowest part.

    A colour map is straight in the roots of light, so its steps in codes vary within a cell.
    """
    slopes = _slope_from(_INDICES[1:] / (_SIZE - 1))
    # In the toe, codes go with the square of the root. In the first cell the output's do too.
    slopes[:2] = _slope_from(np.zeros(1))[0] / _STEEPEST**0.5, 2 * 12.92 / (_SIZE - 1)
    return (slopes / (_SIZE - 1)).astype(np.float32)


_MOVES = _least_moves()
