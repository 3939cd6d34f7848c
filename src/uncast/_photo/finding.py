"""From the network's answers to a decision: which cast to remove, and how sure that is."""

import math
from typing import NamedTuple

import numpy as np

from uncast._color.codec import largest_channel
from uncast._color.encoding import SRGB
from uncast._color.sample import Sample
from uncast._color.thumbnails import thumbnails
from uncast._network import load_layers
from uncast._photo.casts import WEIGHTS, cast_of, size_of, within_gamut
from uncast._photo.judge import DIMMEST_HIGHLIGHTS, SIDE, features, judge

# The log-odds of a cast below which a photo is left alone, and above which it is corrected
# fully. In between it is corrected in part, so that like frames get like corrections.
_LEAVE_BELOW, _CORRECT_ABOVE = -0.25, 0.75
# A warm cast needs more, as skin, fur, wood and sunsets are warm by right: this much for
# a mild cast and a strong one, of these sizes.
_WARM_DOUBTS, _WARM_SIZES = (1.2, 0.7), (0.18, 0.3)
# It needs more still for each log-odd against the estimate, as in a scene of warm things.
_UNSURE_DOUBT = 1.3
# A frame whose colours spread less than this is nearly all of one colour.
_ONE_COLOR = 0.02


class Finding(NamedTuple):
    cast: np.ndarray  # the one that the photo has, if it has any
    share: float  # how much of it to remove; zero for a photo that is left alone
    plain_share: float  # the chance that plain gains made it, rather than a camera
    confidence: float  # the chance that the result is close to right


class Evidence(NamedTuple):
    """The mean `Judgment` of all views, and how varied their colours are."""

    cast: np.ndarray
    has_cast: float
    cast_is_near: float
    cast_is_slight: float
    is_plain: float
    color_spread: float  # in log-chromaticity, with the noise averaged away


def _chance(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


def _views(sample: Sample) -> np.ndarray:
    """Return (view, 3, row, column) linear sRGB from 0 to 1, clipped pixels included."""
    pixels = sample.pixels if sample.clipped is None else sample.pixels + sample.clipped
    views = thumbnails(np.moveaxis(pixels, -1, 1), SIDE)
    to_srgb = sample.codec.encoding.matrix_to(SRGB)
    views = (to_srgb @ views.reshape(-1, 3, SIDE**2)).reshape(views.shape)
    return _at_ordinary_exposure(views, sample.codec.bounded).clip(0, 1).astype(np.float32)


def _highlights(values: np.ndarray) -> float:
    """Return the value that one in a hundred exceeds."""
    place = int(0.99 * (values.size - 1))
    return float(np.partition(values, place, axis=None)[place])


def _at_ordinary_exposure(views: np.ndarray, bounded: bool) -> np.ndarray:
    """Dim floats that go far above white, and brighten an underexposed photo, for the network."""
    if not bounded:
        views = views / max(1, _highlights(views))
    levels = views.max(axis=1)
    levels = levels[levels > 0]  # black stands for a masked pixel
    if not levels.size:
        return views
    return views * max(1, DIMMEST_HIGHLIGHTS / _highlights(levels))


def _color_spread(views: np.ndarray) -> float:
    """Return how much the colour varies between cells of 4 x 4 pixels."""
    summing = np.eye(SIDE // 4, dtype=np.float32).repeat(4, axis=1)
    cells = np.moveaxis(summing @ views @ summing.T, 1, -1).reshape(-1, 3)
    return float(np.sqrt(cast_of(cells[largest_channel(cells) > 0]).var(axis=0).sum()))


def _shades_of_gray(sample: Sample) -> np.ndarray:
    """Return the cast under which an average that favours bright pixels is grey."""
    average = np.cbrt(np.mean(sample.colors.clip(0) ** 3, axis=1))
    return cast_of(sample.codec.encoding.matrix_to(SRGB) @ average)


def weigh(sample: Sample) -> Evidence:
    """Ask the network about a photo."""
    views = _views(sample)
    casts, *odds = judge(load_layers(WEIGHTS / "judge.npz"), *features(views))
    answers = np.column_stack([casts[-1], *odds]).mean(axis=0, dtype=float)
    # float32 sums vary in their last bits with memory alignment; rounding keeps results equal.
    has_cast, is_near, is_slight, is_plain = answers[2:].round(2)
    spread = round(_color_spread(views), 3)
    return Evidence(answers[:2].round(3), has_cast, is_near, is_slight, is_plain, spread)


def find_cast(sample: Sample, already_right: float = 0.5) -> Finding:
    """Decide whether a photo has a cast, given the chance beforehand that it has none."""
    evidence = weigh(sample)
    prior = math.log((1 - already_right) / already_right) if already_right else math.inf
    size = size_of(evidence.cast)
    # 1 for casts from red through orange to yellow, and 0 for green, blue and purple ones.
    warmness = np.clip(1.3 * evidence.cast[0] / size, 0, 1)
    unsureness = max(-evidence.cast_is_near, 0)
    doubt = np.interp(size, _WARM_SIZES, _WARM_DOUBTS) + _UNSURE_DOUBT * unsureness
    odds = evidence.has_cast + prior - warmness * doubt
    share = float(np.clip((odds - _LEAVE_BELOW) / (_CORRECT_ABOVE - _LEAVE_BELOW), 0, 1))
    if_corrected, if_left = _chance(evidence.cast_is_near), _chance(evidence.cast_is_slight)
    confidence = share * if_corrected + (1 - share) * if_left
    # A frame of one colour could be a grey under a cast, or be that colour.
    confidence *= 1 - 0.6 * math.exp(-((evidence.color_spread / _ONE_COLOR) ** 2))
    cast = evidence.cast
    if not already_right:
        # Told that there is a cast, an unsure network must not answer "hardly any".
        cast = cast + min(unsureness, 1) * (_shades_of_gray(sample) - cast)
    return Finding(within_gamut(cast), share, _chance(evidence.is_plain), round(confidence, 3))
