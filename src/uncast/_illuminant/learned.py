"""The default estimator: learned from raw scenes for linear data, and from photos for photos."""

from functools import partial
from typing import Annotated

import numpy as np

from uncast import _photo
from uncast._color.codec import Codec
from uncast._color.sample import Sample
from uncast._color.spaces import OPPONENT, unit
from uncast._color.thumbnails import thumbnails
from uncast._color.transform import Transform, neutralizing_gains
from uncast._correction.evidence import Evidence, decided_once, view_of
from uncast._correction.value import Correction
from uncast._illuminant import features
from uncast._illuminant.estimate import Estimate
from uncast._illuminant.networks import CANDIDATE_WIDTH, SPAN, light_from_pixels, likely_lights
from uncast._methods import About

AlreadyRight = Annotated[
    float,
    About(
        "Leave good photos alone",
        "The chance that a photo needs no correction; 0 always corrects. Not for linear data.",
        0,
        0.99,
    ),
]
PlainGains = Annotated[
    bool,
    About("Plain gains only", "On a photo, scale each channel instead of mapping the colours."),
]

# Spreads and distances below are in log-chromaticity.
# Confidence is the chance of an error below this: about 5 degrees on raw data.
_TOLERANCE = 0.17
# An image whose colours spread less than this is nearly all of one colour.
_ONE_COLOR = 0.04
# A marked region is one even surface if its colour and its log-lightness spread less than these.
_EVEN_COLOR, _EVEN_LIGHTNESS = 0.03, 0.2
# The pixel network's share in the estimate; the histogram network has the rest.
_PIXEL_SHARE = 0.4
_NEAR_PEAK = 0.9701


def auto(
    sample: Sample, *, already_right: AlreadyRight = 0.5, plain_gains: PlainGains = False
) -> Estimate:
    """A learned estimate that works under any light. Start here."""
    space = sample.codec.encoding
    if space.is_linear:
        return _from_linear(sample)
    if sample.marked and _is_even(*_variety(_linear_views(sample))):
        gray = sample.colors.mean(axis=1)
        transform = None if plain_gains else _photo.map_from_grays(gray[None], space)
        return Estimate(gray, transform=transform)
    found = _photo.find_cast(sample, already_right)
    values = np.array([*found.cast, found.share, found.plain_share])
    refit = partial(_removing_cast, sample.codec, plain_gains)
    correction = refit(values)
    evidence = Evidence(values, refit, _decided_for_series, view_of(sample))
    light, transform = np.array(correction.illuminant), correction._transform
    return Estimate(light, found.confidence, transform=transform, evidence=evidence)


def _removing_cast(codec: Codec, plain_gains: bool, values: np.ndarray) -> Correction:
    """Return a photo's correction, given its cast, the share to remove and the plain share."""
    share, plain_share = values[2:].clip(0, 1)
    cast, space = share * values[:2], codec.encoding
    light = unit(_photo.light_of(cast, space).astype(float))
    if plain_gains:
        transform = Transform(gains=neutralizing_gains(light, space.luminance), shoulder=True)
    else:
        transform = _photo.map_for_cast(cast, plain_share, space)
    return Correction(transform, codec, "auto", tuple(light.tolist()))


def _decided_for_series(values: np.ndarray) -> np.ndarray:
    """Give the (frame, 4) values of `_removing_cast` one decision, and one kind of cast."""
    casts = decided_once(values[:, :2], values[:, 2])
    return np.column_stack([casts, np.full((len(values), 2), [1, values[:, 3].mean()])])


def _removing_light(codec: Codec, logs: np.ndarray) -> Correction:
    """Return the gains for linear data, given the logarithm of the light."""
    light = unit(np.exp(logs))
    gains = neutralizing_gains(light, codec.encoding.luminance)
    return Correction(Transform(gains=gains), codec, "auto", tuple(light.tolist()))


def _from_linear(sample: Sample) -> Estimate:
    """Ask two networks that cannot see the cast, and so cannot be misled by it."""
    views = _linear_views(sample)
    color_spread, lightness_spread = _variety(views)
    if sample.marked and _is_even(color_spread, lightness_spread):
        return Estimate(sample.colors.mean(axis=1))
    chances, candidates = likely_lights(features.histogram_features(views, SPAN))
    second = light_from_pixels(features.pixel_features(views))
    candidates = candidates * SPAN
    disagreement = second - (chances[..., None] * candidates).sum(axis=1)
    candidates += _PIXEL_SHARE * disagreement[:, None]

    # With one colour in view there is nothing to go on but that colour.
    trust = np.clip(color_spread / _ONE_COLOR - 0.25, 0, 1)
    lights = features.gray_world(views)[:, None] + trust * candidates
    lights, chances = lights.reshape(-1, 2).astype(float), chances.ravel().astype(float)
    chroma = chances @ lights / chances.sum()

    # Each candidate stands for a small cloud of lights, wider where the networks disagree.
    width = np.hypot(CANDIDATE_WIDTH * SPAN[0], 0.5 * np.abs(disagreement[:, 0]).mean())
    width += (1 - trust) * 0.2 * SPAN[0]
    near = 0.5 + 0.5 * np.tanh((_TOLERANCE - np.linalg.norm(lights - chroma, axis=1)) / width)
    monotony = np.exp(-((color_spread / _ONE_COLOR) ** 2))
    confidence = chances @ near / chances.sum() * (1 - 0.6 * monotony)
    # float32 sums vary in their last bits with memory alignment; rounding keeps results equal.
    logs = chroma.round(4) @ OPPONENT
    evidence = Evidence(logs, partial(_removing_light, sample.codec), view=view_of(sample))
    return Estimate(np.exp(logs), round(float(confidence), 3), evidence=evidence)


def _linear_views(sample: Sample) -> np.ndarray:
    """Return (view, channel, row, column) thumbnails near a level of 1, without doubtful pixels."""
    planes = np.moveaxis(sample.pixels, -1, 1).astype(np.float32, order="C")
    # Pixels near a channel's maximum may be clipped below white_level. Dropping them whether
    # or not they reach it makes the input the same under any cast.
    at_peak = (planes > (_NEAR_PEAK * sample.peak).astype(np.float32)[:, None, None]).any(axis=1)
    if at_peak.sum() < 0.5 * sample.valid.sum():
        planes *= ~at_peak[:, None]
    np.maximum(planes, 0, out=planes)
    return thumbnails(planes / planes.max())


def _variety(views: np.ndarray) -> tuple[float, float]:
    """Return how much colour and lightness vary between cells of 4 x 4, which have no noise."""
    count, _, height, width = views.shape
    cells = views.reshape(count, 3, height // 4, 4, width // 4, 4).sum(axis=3).sum(axis=4)
    colors = np.moveaxis(cells, 1, 0)[:, cells.max(axis=1) > 0].astype(float)
    lit = (views.max(axis=1) > 0).reshape(count, height // 4, 4, width // 4, 4).sum(axis=(2, 4))
    colors /= lit[lit > 0]
    logs = np.log(colors / (colors.mean(axis=1, keepdims=True) + 1e-30) + 0.01)
    return float(np.sqrt((OPPONENT @ logs).var(axis=1).sum())), float(logs.mean(axis=0).std())


def _is_even(color_spread: float, lightness_spread: float) -> bool:
    """Whether a marked region is one surface, shown on purpose: a grey card or a white wall."""
    return color_spread < _EVEN_COLOR and lightness_spread < _EVEN_LIGHTNESS
