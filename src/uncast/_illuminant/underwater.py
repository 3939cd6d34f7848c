"""Water: it adds a veil, and takes away red, or in green water red and blue.

Akkaynak and Treibitz (2019) give the physics. Without a depth map, one veil and one loss stand
for the whole frame, so the result is a map from colour to colour. The weak channels are refilled
from the strong ones, after Ancuti et al. (2018).
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from uncast._color.arrays import fit_within
from uncast._color.codec import Codec, largest_channel
from uncast._color.highlights import raise_clipped
from uncast._color.sample import Sample
from uncast._color.spaces import unit
from uncast._color.transform import ColorMap, Transform, neutralizing_gains
from uncast._correction.evidence import Evidence, view_of
from uncast._correction.value import Correction
from uncast._illuminant import learned
from uncast._illuminant.estimate import Estimate
from uncast._illuminant.shading import cell_sums

_DARKEST_PERCENT = 0.5
_VEIL_IN_DARKEST = 0.8  # the darkest surfaces return a little light of their own
_THICKEST_VEIL = 0.9  # as a share of a channel's mean
_FAINTEST = 1e-3  # an empty channel counts as this share of the strongest
_MOST_GAIN = 12  # on a weak channel, against the strongest; the rest of it is refilled
_MOST_CONTRAST = 2  # removing more of the veil than this allows would bring up noise
_BRIGHT_POWER, _BRIGHTEST = 3, 4  # bright surfaces say most about grey, up to this times the mean
_OPEN_WATER = 0.2  # the say of an area with no detail, against 1 for one full of it
_YELLOW_IS_RED = 0.4  # where red is missing, yellowish things get more of it and bluish less
_WEAK = 0.2  # a channel below this share of green
_REDDEST_AREA, _YELLOWEST_AREA = 0.14, 0.25  # in log ratios to green, for a large area
_MOST_SHIFT = 0.15  # of grey towards red, as a share of the red that was lost
_AREAS = 14  # along the longer side
_SHADOW = 0.1  # added to signals before their ratio is taken, so that noise does not count
_NEAR_CLIPPING = 0.6  # in a photo's linear light, as are the next two
_NEARLY_BLOWN, _FADED = 0.8, 0.2  # the strongest and the weakest channel of a faded highlight
_LEAST_KEPT = 0.2  # of the pixels, for the faded ones to be left out
_FINISH = 0.7  # of the cast that `auto` still sees. Removing it all turns open water purple.


class _Sign(NamedTuple):
    """Upper limits on channels as shares of green, and the least veil, that mark water."""

    usual_red: float
    reddest: float
    blue: float
    veil: float


_SIGNS_OF_WATER = (
    _Sign(usual_red=0.27, reddest=0.65, blue=1.8, veil=0),  # deep or green
    _Sign(usual_red=0.35, reddest=0.72, blue=1.3, veil=0.15),  # shallow
    _Sign(usual_red=0.25, reddest=0.35, blue=3, veil=0.4),  # blue and hazy
)


@dataclass(frozen=True)
class _Water:
    """What the water did, and how much of it to undo."""

    veil: np.ndarray
    gray: np.ndarray  # an average grey surface, less the veil
    trust: np.ndarray  # how much of each channel is its own; the rest is refilled

    def relative(self, colors: np.ndarray) -> np.ndarray:
        """Return (..., 3) colours as they might look in air, where the average grey is 1."""
        signals = np.maximum(colors - self.veil, 0) / self.gray + _SHADOW
        red, green, blue = np.moveaxis(signals, -1, 0)
        green = blue + self.trust[1] * (green - blue)
        blue = green + self.trust[2] * (blue - green)
        likely_red = green * (green / blue).clip(0.5, 1.3) ** _YELLOW_IS_RED
        red = likely_red + self.trust[0] * (red - likely_red)
        return np.maximum(np.stack([red, green, blue], axis=-1) - _SHADOW, 0)


def underwater(sample: Sample) -> Estimate:
    """Remove water's veil and refill the red that it took (after Ancuti et al. 2018)."""
    measured = _without_highlights(sample)
    water = _water_in(measured)
    level, haze = _contrast(water, sample)
    gains = _finishing_gains(water, level, haze, measured)
    # Linear data may be dim, and then a lattice up to white would be too coarse for its veil.
    top = 2 * sample.peak.max() if sample.codec.encoding.is_linear else 1
    # A veil or a haze can be zero, so they are kept as shares, and the rest as logarithms.
    logs = np.log([water.gray, water.trust, gains])
    shares, scales = water.veil / water.gray.max(), [np.log(level), haze / level, np.log(top)]
    values = np.array([shares, *logs, scales])
    refit = partial(_restoring, sample.codec)
    own, evidence = refit(values), Evidence(values, refit, view=view_of(sample))
    return Estimate(np.array(own.illuminant), transform=own._transform, evidence=evidence)


def _restoring(codec: Codec, values: np.ndarray) -> Correction:
    """Return the colour map for the values that `underwater` measures."""
    gray, trust, gains = np.exp(values[1:4])
    water = _Water(np.maximum(values[0], 0) * gray.max(), gray, np.minimum(trust, 1))
    level, top = np.exp(values[4, ::2])
    haze = level * values[4, 1]

    def restore(lattice: np.ndarray) -> np.ndarray:
        restored = gains * (level * water.relative(lattice) + haze)
        return restored if codec.encoding.is_linear else _with_white_highlights(lattice, restored)

    light = unit(water.veil + gray / gains)
    transform = Transform(color_map=ColorMap.of(restore, top))
    return Correction(transform, codec, "underwater", tuple(light.tolist()))


def _without_highlights(sample: Sample) -> Sample:
    """Leave out a photo's nearly blown pixels, which the camera has faded to white."""
    if sample.codec.encoding.is_linear:
        return sample
    red, green, blue = np.moveaxis(sample.pixels, -1, 0)
    weakest = np.minimum(red, np.minimum(green, blue))
    kept = sample.valid & ((largest_channel(sample.pixels) < _NEARLY_BLOWN) | (weakest < _FADED))
    if kept.sum() < _LEAST_KEPT * sample.valid.sum():
        return sample
    return replace(sample, pixels=sample.pixels * kept[..., None], valid=kept, clipped=None)


def _water_in(sample: Sample) -> _Water:
    """Measure the veil, and the colour of grey behind it."""
    luminance, mean = sample.codec.encoding.luminance, _floored(sample.colors.mean(axis=1))
    darkest = np.percentile(sample.colors, _DARKEST_PERCENT, axis=1)
    veil = np.clip(_VEIL_IN_DARKEST * darkest, 0, _THICKEST_VEIL * mean)
    gray = _gray_surface(sample, veil, mean - veil)
    gray *= ((mean - veil) @ luminance) / (gray @ luminance)
    water = _Water(veil, gray, np.minimum(1, _MOST_GAIN * gray / gray.max()))
    return _without_warm_areas(water, sample)


def _contrast(water: _Water, sample: Sample) -> tuple[float, float]:
    """Return the level of the average grey, and the grey haze that keeps the mean brightness."""
    encoding, colors = sample.codec.encoding, sample.colors.T
    mean = _floored(colors.mean(axis=0))
    relative = water.relative(colors[:: max(1, len(colors) // 20_000)]) @ encoding.luminance
    brightness, clear = mean @ encoding.luminance, (mean - water.veil) @ encoding.luminance
    average = max(relative.mean(), _FAINTEST)
    level = min(brightness, _MOST_CONTRAST * clear) / average
    if not encoding.is_linear:  # more contrast must not blow the highlights out
        room = (1 - brightness) / max(np.percentile(relative, 99.5) - average, _FAINTEST)
        level = np.clip(room, min(clear / average, level), level)
    return level, brightness - level * average


def _finishing_gains(water: _Water, level: float, haze: float, sample: Sample) -> np.ndarray:
    """Return gains against the cast that `auto` still sees in a restored photo."""
    encoding = sample.codec.encoding
    if encoding.is_linear:
        return np.ones(3)
    restored = np.minimum(level * water.relative(sample.pixels) + haze, 1) * sample.valid[..., None]
    shown = Sample(restored, sample.valid, sample.codec, restored.max(axis=(0, 1, 2)), False, None)
    light = learned.auto(shown, already_right=0, plain_gains=True).light
    return neutralizing_gains(light**_FINISH, encoding.luminance)


def _floored(color: np.ndarray) -> np.ndarray:
    return np.maximum(color, _FAINTEST * color.max())


def _area_means(values: np.ndarray, valid: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the means of (frame, row, column, n) values over areas, and each area's pixels."""
    shape = fit_within(valid.shape[1:], side)
    counts = np.array([cell_sums(frame, shape) for frame in valid], float)
    sums = np.array([cell_sums(frame, shape) for frame in values * valid[..., None]], float)
    return sums[counts > 0] / counts[counts > 0, None], counts[counts > 0]


def _gray_surface(sample: Sample, veil: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Return the mean colour behind the veil, favouring bright things over open water."""
    clear = np.maximum(sample.pixels - veil, 0) / mean
    # Pale things are bright in both green and blue, unless the water has taken blue as well.
    pale = clear[..., 1] if _lacks_blue(mean) else np.minimum(clear[..., 1], clear[..., 2])
    brightness = np.minimum(pale, _BRIGHTEST)[..., None]
    weights = brightness**_BRIGHT_POWER + _FAINTEST
    terms = np.concatenate([clear * weights, weights, np.sqrt(brightness), brightness], axis=-1)
    means, counts = _area_means(terms, sample.valid, 2 * _AREAS)
    detail = np.maximum(means[:, 5] - means[:, 4] ** 2, 0) + 1e-5  # the variance of the root
    say = counts * (_OPEN_WATER + np.minimum(detail / np.percentile(detail, 75), 1))
    return _floored(say @ means[:, :3] * mean + 1e-9 * mean)


def _without_warm_areas(water: _Water, sample: Sample) -> _Water:
    """Hold back the weak channels until no large area is pink or orange.

    What is near the lens has lost less red and gained less veil than the rest, so one gain
    for the whole frame would overshoot there.
    """
    areas, counts = _area_means(sample.pixels, sample.valid, _AREAS)
    areas = areas[counts >= counts.max() / 2]

    def excess(water: _Water) -> np.ndarray:
        """Return how many times too red, and too yellow, the warmest areas are; at least 1."""
        red, green, blue = water.relative(areas).T + 2 * _SHADOW
        warmest = np.percentile(np.log([red / green, green / blue]), 90, axis=1)
        return np.maximum(warmest / [_REDDEST_AREA, _YELLOWEST_AREA], 1)

    # Distance can only explain a part of the red that was lost. More than that is a red thing.
    loss = max(np.log(water.gray[1] / water.gray[0]), 0)
    too_red, too_yellow = np.minimum(excess(water), [1 + loss, np.inf])
    # For red, half of the cure is less of its own signal, and the rest a redder idea of grey.
    cure = [too_red**-0.5, 1, 1 / too_yellow if _lacks_blue(water.gray) else 1]
    water = replace(water, trust=water.trust * cure)
    shift = _REDDEST_AREA * (excess(water)[0] - 1) / water.trust[0]
    return replace(water, gray=water.gray * [np.exp(min(shift, _MOST_SHIFT * loss)), 1, 1])


def _lacks_blue(color: np.ndarray) -> bool:
    return bool(color[2] < _WEAK * color[1])


def _with_white_highlights(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Raise channels that the camera had squeezed or clipped, so that highlights are not pink."""
    nearness = np.clip((before - _NEAR_CLIPPING) / (1 - _NEAR_CLIPPING), 0, 1)
    squeezed = nearness * (2 - nearness)
    after = np.minimum(after, 1)
    brightest = np.maximum(largest_channel(after), before.min(axis=-1))[..., None]
    return raise_clipped(after, squeezed, brightest)


def looks_underwater(sample: Sample) -> bool:
    """Say whether red is missing from the whole frame, as it is under water.

    Leaves, lawns and skies keep more red, and so does nearly any scene under a green lamp.
    """
    colors = sample.colors[:, :: max(1, sample.colors.shape[1] // 3000)]
    if sample.marked and colors[1].std() < 0.1 * colors[1].mean():  # a card, not a scene
        return False
    mean = colors.mean(axis=1)
    red, green, _ = np.maximum(colors, 0) + 0.02 * mean[1] + 1e-30
    # A camera's raw green is about twice its red in any daylight.
    reds = red / green * (2 if sample.codec.encoding.is_linear else 1)
    # Most images end here, which is much quicker than finding percentiles.
    if 2 * np.count_nonzero(reds < max(sign.usual_red for sign in _SIGNS_OF_WATER)) < len(reds):
        return False
    usual, reddest = np.percentile(reds, [50, 95])
    veil = np.percentile(green, 1) / green.mean()
    return any(
        usual < sign.usual_red
        and reddest < sign.reddest
        and mean[2] < sign.blue * mean[1]
        and veil > sign.veil
        for sign in _SIGNS_OF_WATER
    )
