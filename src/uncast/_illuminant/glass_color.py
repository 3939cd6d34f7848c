"""The colour of a slide's empty glass, and whether any shows.

Glass is a plateau: the brightest pixels are smooth, and all of one colour. The palest tissue is
a slope: it is rough, and the paler it gets the less of its stain it has. Neither sign depends on
the lamp, and noise gives only the first.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uncast._color.codec import largest_channel
from uncast._color.encoding import Encoding
from uncast._color.sample import Sample, sample_grid
from uncast._illuminant.edges import pick, smoothed

# Bands of pixels, in percent from the brightest. The very first are hot pixels and fringes.
_TOP, _BELOW_TOP, _ROUGHNESS_BAND, _GLASS_BAND = (0.05, 0.3), (1.5, 2.5), (0, 1), (0.3, 4)
_DEPTH = 0.04  # in log light: how far under the start of its band a pixel can still be glass
_TISSUE_BAND = (85, 99)
_WIDEST_FRINGE = 5  # in percent: a bright border or glare, which hides the glass from those bands
# The palest ground is fading stain if its drift is this share of the way from the tissue to it.
_FADING = 0.09
_MOST_DOUBT, _MOST_DOUBT_IF_FADING = 0.035, 0.012
# A lamp is taken to be yellow, even behind thin tissue, if the logarithm of green over blue is
# this many times the doubt.
_CLEARLY_YELLOW = 3
_WINDOWS, _WINDOW_SIDE = 8, 40  # along each side of a large image, at its full resolution


class Palest(NamedTuple):
    """The brightest ground of an image."""

    color: np.ndarray
    doubt: float  # the geometric mean of its roughness and its drift in colour, in log light
    is_fading: bool  # whether it drifts as the tissue's stain would, however pale that is
    tissue: np.ndarray  # the colour of the darkest part
    is_glass: bool


def find_glass(sample: Sample) -> Palest | None:
    """Return the glass, or else thin tissue whose colour is mostly the lamp's, or else None."""
    doubtful = []
    for view in _views(sample):
        palest = _palest(view)
        if palest.is_glass:
            return palest
        doubtful.append(palest)
    doubtful.append(_palest(sample, skipped=_WIDEST_FRINGE))
    yellow = [each for each in doubtful if _is_yellow_lamp(each, sample.codec.encoding)]
    return yellow[0] if yellow else None


def _views(sample: Sample) -> Iterator[Sample]:
    """Yield the ways in which glass may show: clipped, as sampled, or in narrow gaps."""
    if sample.clipped is not None:
        # Without its clipped glass, a scan's brightest ground would be tissue.
        valid = sample.valid | (largest_channel(sample.clipped) > 0)
        yield replace(sample, pixels=sample.pixels + sample.clipped, valid=valid)
    yield sample
    if sample.whole and max(sample.whole[0].size) > max(sample.valid.shape[1:]):
        picture, mask = sample.whole
        rows, columns = map(_windows, picture.size)
        close = sample_grid(picture, picture.some_frames(2), rows, columns, mask)
        if close.valid.mean() > 0.5:
            yield close


def _windows(length: int) -> np.ndarray:
    """Return evenly spaced runs of indices."""
    starts = np.linspace(0, max(length - _WINDOW_SIDE, 0), _WINDOWS).astype(int)
    return np.unique(starts[:, None] + np.arange(min(_WINDOW_SIDE, length)))


def _palest(sample: Sample, skipped: float = 0) -> Palest:
    """Measure how like a plateau the brightest ground is, but for ``skipped`` percent of pixels."""
    planes = smoothed(sample, 1)
    planes = np.log(np.maximum(planes / planes.max(), 1e-6))
    logs = pick(planes, sample.valid)
    # The product of the channels ranks pixels the same way under any cast.
    clearness = logs.mean(axis=0)
    order = np.argsort(-clearness, kind="stable")[int(skipped / 100 * len(clearness)) :]

    def band(percents: tuple[float, float]) -> np.ndarray:
        start, stop = (int(percent / 100 * len(order)) for percent in percents)
        return order[start : max(stop, start + 1)]

    squares = sum(np.square(np.gradient(planes, axis=a)) for a in (2, 3) if planes.shape[a] > 1)
    slopes = np.sqrt(pick(squares + np.zeros_like(planes), sample.valid).mean(axis=0))
    roughness = np.median(slopes[band(_ROUGHNESS_BAND)])
    top, below_top, tissue = (
        np.median(logs[:, band(percents)], axis=1) for percents in (_TOP, _BELOW_TOP, _TISSUE_BAND)
    )
    drift, stain = (step - step.mean() for step in (top - below_top, top - tissue))
    glass = band(_GLASS_BAND)
    glass = glass[clearness[glass] >= clearness[glass[0]] - _DEPTH]
    color = np.median(sample.colors[:, glass], axis=1)
    doubt = float(np.sqrt(roughness * np.ptp(drift)))
    is_fading = bool(drift @ stain > _FADING * (stain @ stain))
    # What lies under brighter pixels could be an even stain behind narrow gaps.
    is_glass = not skipped and doubt < (_MOST_DOUBT_IF_FADING if is_fading else _MOST_DOUBT)
    return Palest(color, doubt, is_fading, np.exp(tissue), is_glass)


def _is_yellow_lamp(palest: Palest, encoding: Encoding) -> bool:
    """Say whether the brightest ground is clearly yellow, and not from a brown stain."""
    colors = np.array([palest.color / palest.color.max(), palest.tissue]) * encoding.daylight_gains
    _, green, blue = np.log(np.maximum(colors, 1e-6)).T
    ground, tissue = green - blue
    is_stain = palest.is_fading and tissue > ground
    return bool(ground > _CLEARLY_YELLOW * palest.doubt and not is_stain)
