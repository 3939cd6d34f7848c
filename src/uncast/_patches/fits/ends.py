"""What a fit does beyond its darkest and lightest patch, where it was shown nothing.

A finished photo runs from black to white, and so must its correction: with no steep step
in the shadows, no tint in the highlights, and nothing newly clipped.
"""

from collections.abc import Callable

import numpy as np

from uncast._color.encoding import Encoding
from uncast._color.transform import ColorMap
from uncast._patches.fits.metric import is_gray
from uncast._patches.fits.polynomial import from_curve, to_curve

# From (3, colour) linear light to (3, colour) corrected values on sRGB's curve.
Model = Callable[[np.ndarray], np.ndarray]

_SIZE = 25
_LEVELS = to_curve(np.linspace(0, 1, _SIZE, dtype=np.float32) ** 2)
_LATTICE = np.stack(np.meshgrid(_LEVELS, _LEVELS, _LEVELS, indexing="ij")).reshape(3, -1)
_DIAGONAL = np.arange(_SIZE) * (_SIZE**2 + _SIZE + 1)
_DARKEST_CHANNEL = np.indices((_SIZE,) * 3).min(axis=0).ravel()
# In code values for each code value, on a photo that is well exposed.
_STEEPEST = 4.0
# The slope of the last stretch to white, and how far a patch may be lifted to get there.
_LAST_SLOPE, _GIVE = 0.9 * _STEEPEST, 0.05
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
# How surely each channel of each colour of the lattice was clipped by the camera.
_CLIPPED = ((_LATTICE - 0.92) / 0.08).clip(0, 1) ** 2


def bounded_map(
    model: Model, measured: np.ndarray, reference: np.ndarray, gains: np.ndarray, space: Encoding
) -> ColorMap:
    """Return a model as a colour map, with safe ends. ``gains`` are its rough white balance."""
    patches, wanted = to_curve(measured), to_curve(reference)
    # The same balance, near enough, for encoded values.
    balance = (gains ** (1 / 2.2)).astype(np.float32)
    values = _along_rays(model, balance, darkest=patches[(patches * balance).max(axis=1).argmin()])
    values = _shouldered(values, wanted.max(axis=0).clip(*_KNEE_RANGE).astype(np.float32))
    values = _with_clipped_channels_raised(values)
    grays = is_gray(reference, space)
    lightest_gray = patches[grays].min(axis=1).max() if grays.any() else patches.max()
    values = _untinted(values, float(lightest_gray))
    # A reference may ask for a nearly white patch to be grey. Then white cannot stay white.
    reach = float((wanted.mean(axis=1) + _LAST_SLOPE * (1 - patches.min(axis=1))).min())
    white = 1 if reach + _GIVE >= 1 else reach
    values = _ending_in_white(values, float(_paleness(patches.T).max()), white)
    steepest = _STEEPEST * float(np.clip(np.median(darkness(measured, reference)), 1, 4))
    cube = _with_bounded_slope(values.reshape(3, _SIZE, _SIZE, _SIZE), steepest)
    return ColorMap(1.0, np.moveaxis(np.sqrt(from_curve(cube)), 0, -1))


def _along_rays(model: Model, balance: np.ndarray, darkest: np.ndarray) -> np.ndarray:
    """Evaluate the lattice. A colour beyond the patches is scaled into their range, and back."""
    level = (_LATTICE * balance[:, None]).max(axis=0) + np.float32(1e-9)
    scale = level / level.clip(min(float((darkest * balance).max()), 1) + 1e-6, 1 + 1e-6)
    # The power that carries on the model's slope at the darkest patch.
    at, above = np.maximum(model(from_curve(np.outer(darkest, [1, 1.3]))).mean(axis=0), 1e-6)
    power = np.clip(np.log(above / at) / np.log(1.3), *_SHADOW_POWERS).astype(np.float32)
    back = np.maximum(scale, 1) * np.minimum(scale, 1) ** power
    values = np.maximum(model(from_curve(_LATTICE / scale)) * back, 0)
    # The colour of deep shadows is mostly noise, so it is not raised as their lightness is.
    gray = values.mean(axis=0)
    rise = gray / (_LATTICE.mean(axis=0) + np.float32(1e-9))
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


def _with_clipped_channels_raised(values: np.ndarray) -> np.ndarray:
    """Raise a channel that was clipped to the level of the others, or highlights turn cyan."""
    level = (values + _CLIPPED * (values.max(axis=0) - values)).min(axis=0)
    return values + _CLIPPED * np.maximum(level - values, 0)


def _untinted(values: np.ndarray, lightest_gray: float) -> np.ndarray:
    """Above the lightest grey, keep what was white from taking the opposite of the cast.

    A camera's shoulder squeezes the cast out of highlights, by an amount that the patches did
    not show. So there, any colour from the cast's own to neutral may be a white, and stays one.
    """
    start = min(lightest_gray, _LATEST_FADE)
    fade = ((_LEVELS - start) / (_FADE_SHARE * (1 - start))).clip(0, 1)
    chroma = values - values.mean(axis=0)
    # The tint that a neutral input gets, at the level of each colour's darkest channel.
    tints = chroma[:, _DIAGONAL]
    tint = tints.take(_DARKEST_CHANNEL, axis=1)
    along = ((chroma * tint).sum(axis=0) / (np.square(tint).sum(axis=0) + 1e-12)).clip(0, 1)
    return values - tint * (along * (fade**2 * (3 - 2 * fade))[_DARKEST_CHANNEL])


def _paleness(colors: np.ndarray) -> np.ndarray:
    """Return how near (3, colour) encoded colours are to white, which is 1."""
    return 2 * colors.min(axis=0) - colors.max(axis=0)


def _ending_in_white(values: np.ndarray, palest: float, white: float) -> np.ndarray:
    """Lift the colours between the palest patch and white, which comes out as ``white``."""
    shortfall = np.maximum(white - values[:, -1:], 0)
    start = float(np.clip(palest, _EARLIEST_LIFT, _LATEST_FADE))
    nearness = np.maximum(_PALENESS - start, 0) / (1 - start)
    values = values + shortfall * (nearness**2 * (2 - nearness))
    # A curve that sags on its way to white is a guess, and it turns white walls grey.
    grays = values[:, _DIAGONAL].mean(axis=0)
    chord = np.interp(_LEVELS, [start, 1], [np.interp(start, _LEVELS, grays), white])
    sag = np.maximum(chord - grays, 0) * (start < _LEVELS)
    values = values + np.interp(_PALENESS, _LEVELS, sag).astype(np.float32)
    # From any lower, the last stretch would be too steep.
    lowest = white - _LAST_SLOPE * (1 - _LEVELS[_DARKEST_CHANNEL])
    return values.clip(np.maximum(lowest, 0), 1)


def darkness(measured: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Return how far each channel's mid-tones must rise; under 1 if it is well exposed."""
    patches, wanted = to_curve(measured), to_curve(reference)
    is_middling = (wanted > _MID_TONES[0]) & (wanted < _MID_TONES[1])
    rise = (wanted * is_middling).sum(axis=0) / ((patches * is_middling).sum(axis=0) + 1e-3)
    return rise / _WELL_EXPOSED


def _with_bounded_slope(cube: np.ndarray, steepest: float) -> np.ndarray:
    """Limit how much each channel of a (3, r, g, b) cube rises as white is added to a colour."""
    steps = np.diff(_LEVELS)
    # How far the input moves along each diagonal: the least of its three steps.
    moves = np.minimum(np.minimum(steps[:, None, None], steps[:, None]), steps)
    rises = steepest * moves
    for red in range(1, _SIZE):
        before, here = cube[:, red - 1, :-1, :-1], cube[:, red, 1:, 1:]
        np.minimum(np.maximum(here, before), before + rises[red - 1], out=here)
    return cube


_PALENESS = _paleness(_LATTICE)
