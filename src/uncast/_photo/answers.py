"""What the network says of a photo: thumbnails go in, and their mean answers come out."""

from typing import NamedTuple

import numpy as np

from uncast._color.codec import largest_channel
from uncast._color.sample import Sample
from uncast._color.thumbnails import thumbnails
from uncast._network import load_layers
from uncast._photo.casts import WEIGHTS, cast_of, size_of, srgb_matrices
from uncast._photo.judge import DIMMEST_HIGHLIGHTS, SIDE, features, judge

# Tiles come in thousands, so they get a smaller sample, and fewer thumbnails if those agree.
PIXELS_OF_A_TILE = 12_000
# Two thumbnails are enough if both are beyond these log-odds of a cast, and their casts this near.
_CLEARLY_RIGHT, _CLEARLY_CAST, _SAME_CAST = -1, 2, 0.05


class Answers(NamedTuple):
    """The mean `Judgment` of a photo's thumbnails, and what else bears on trusting it."""

    cast: np.ndarray
    has_cast: float
    cast_is_near: float
    cast_is_slight: float
    is_plain: float
    disagreement: float  # of the thumbnails' casts, as `size_of` measures
    color_spread: float  # in log-chromaticity, with the noise averaged away
    level: float  # the mean square root of linear light


def ask(sample: Sample) -> Answers:
    """Show a photo to the network."""
    views = _views(sample)
    shown = _at_ordinary_exposure(views)
    is_tile = len(sample.valid) == 1 and sample.valid.size < 4 * PIXELS_OF_A_TILE
    answers = _judged(shown[:2] if is_tile else shown)
    if len(answers) < len(shown) and not _agree(answers):
        answers = np.vstack([answers, _judged(shown[2:])])
    mean = answers.mean(axis=0)
    disagreement = size_of(answers[:, :2] - mean[:2]).mean()
    level = np.sqrt(views[0]).sum() / max(np.count_nonzero(views[0]), 1)
    others = np.array([disagreement, _color_spread(shown[: len(answers)]), level], float)
    # float32 sums vary in their last bits with memory alignment; rounding keeps results equal.
    return Answers(mean[:2].round(3), *mean[2:].round(2).tolist(), *others.round(3).tolist())


def _judged(views: np.ndarray) -> np.ndarray:
    """Return a row for each view: its cast, then the four log-odds."""
    casts, *odds = judge(load_layers(WEIGHTS / "judge.npz"), *features(views))
    return np.column_stack([casts[-1], *odds]).astype(float)


def _agree(pair: np.ndarray) -> bool:
    """Say whether two rows of `_judged` are so alike that more would hardly change the result."""
    is_one_cast = (
        pair[:, 2].min() > _CLEARLY_CAST and size_of(pair[0, :2] - pair[1, :2]) < _SAME_CAST
    )
    return bool(is_one_cast or pair[:, 2].max() < _CLEARLY_RIGHT)


def _views(sample: Sample) -> np.ndarray:
    """Return (view, 3, row, column) linear sRGB from 0 to 1, clipped pixels included."""
    pixels = sample.pixels if sample.clipped is None else sample.pixels + sample.clipped
    views = thumbnails(np.ascontiguousarray(np.moveaxis(pixels, -1, 1), np.float32), SIDE)
    to_srgb = srgb_matrices(sample.codec.encoding)[0].astype(np.float32)
    views = (to_srgb @ views.reshape(-1, 3, SIDE**2)).reshape(views.shape)
    if not sample.codec.bounded:  # floats may go far above white
        views /= max(1, _highlights(views))
    return views.clip(0, 1)


def _highlights(values: np.ndarray) -> float:
    """Return the value that one in a hundred exceeds."""
    place = int(0.99 * (values.size - 1))
    return float(np.partition(values, place, axis=None)[place])


def _at_ordinary_exposure(views: np.ndarray) -> np.ndarray:
    """Brighten an underexposed photo, as those in training were."""
    levels = views.max(axis=1)
    levels = levels[levels > 0]  # black stands for a masked pixel
    top = _highlights(levels) if levels.size else 1
    return views if top >= DIMMEST_HIGHLIGHTS else (views / top * DIMMEST_HIGHLIGHTS).clip(0, 1)


def _color_spread(views: np.ndarray) -> float:
    """Return how much the colour varies between cells of 4 x 4 pixels."""
    summing = np.eye(SIDE // 4, dtype=np.float32).repeat(4, axis=1)
    cells = np.moveaxis(summing @ views @ summing.T, 1, -1).reshape(-1, 3)
    return float(np.sqrt(cast_of(cells[largest_channel(cells) > 0]).var(axis=0).sum()))
