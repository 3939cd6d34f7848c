"""The default for several lights: two or three of them, and how they mix at each place."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uncast import _illuminant
from uncast._color.arrays import resized
from uncast._color.sample import Sample
from uncast._color.spaces import unit
from uncast._color.transform import neutralizing_gains
from uncast._correction.evidence import Evidence
from uncast._illuminant.estimate import Estimate
from uncast._illuminant.learned import AlreadyRight
from uncast._kernels.smoothing import smooth_within_edges
from uncast._methods import choose, options_of
from uncast._segments import cues
from uncast._segments.maps import edge_guide, ramp, shown, to_colors, to_planes
from uncast._segments.mixture import as_mixture, split
from uncast._segments.painted import EstimatorName, Feather, InsideOnly, painted_lights
from uncast._segments.scene import Lighting, Scene
from uncast._segments.windows import find_windows, window_outline

_ALREADY_RIGHT = options_of(_illuminant.METHODS["auto"])["already_right"].default
_SAMPLE_SIDE = 450
# Each cue's share in how the light varies. The last is the surfaces' own colour, softly limited.
_GRAY_SHARE, _GRADUAL_SHARE, _OWN_SHARE = 0.75, 1.0, 0.08
_OWN_LIMIT = 0.26  # in log chromaticity, like all colours here
_LEVEL_SHARE = 0.9  # of the grey surfaces in the mean light; the one-light estimate has the rest
_SMOOTHING, _EDGE = 0.04, 0.2

# Each pair is a ramp from no belief in several lights to full belief.
_SHARP = (0.75, 1.0)  # `cues.sharpness`
_STRONG = (0.16, 0.22)  # a variation too large to be noise, however coarse the image
_CONFIRMED = (0.4, 0.55)  # in a photo, the step between its warmer and its cooler part
_MOST_STRETCH = 1.6  # of the variation, where the one-light method finds a larger step
_SNAP, _SNAP_EDGE = 0.08, 0.25  # how far a proposed border may move to reach an edge
_WINDOW_SHARE = 0.8  # of a window's own colour in the light there
_MIXED_ROOM = 0.3  # a room whose light spreads more than this has two besides its window
# Lamps and daylight differ along this line. In a photo, what lies across it is mostly paint.
_WARM_TO_COOL, _ACROSS_SHARE = unit(np.array([1, 0.14])), 0.5
_OFF_THE_LINE = (0.2, 0.33)  # the sine of a step's angle to that line, from lights to paint
_LEAST_REGION = 400  # pixels of the sample


class _Cues(NamedTuple):
    """What the cues say of a scene's light."""

    sample: Sample
    variation: np.ndarray  # (2, row, column) on the sample's grid, with a mean near zero
    level: np.ndarray  # (2,) the mean colour of the grey surfaces
    belief: float  # from 0 to 1: how far the image lets the cues work


def auto(
    scene: Scene,
    *,
    estimator: EstimatorName = "auto",
    feather: Feather = 0.06,
    inside_only: InsideOnly = False,
    already_right: AlreadyRight = _ALREADY_RIGHT,
) -> Lighting:
    """Two or three lights, mixed along the scene's edges. Start here."""
    if scene.segments is not None:
        return painted_lights(scene, estimator, feather, inside_only)
    whole = _illuminant.sample_for(scene.picture, estimator, scene.mask)
    lighting = _found_lights(scene, whole, estimator, already_right)
    # The view is of the frame as it came, before any light was evened out.
    guess = Evidence.of_guess(whole)
    evidence = replace(lighting.evidence, view=guess.view) if lighting.evidence else guess
    return replace(lighting, evidence=evidence)


def _found_lights(scene: Scene, whole: Sample, estimator: str, already_right: float) -> Lighting:
    """Return several lights if the cues and the one-light method agree on them, or else one."""
    one = _estimate(whole, estimator, already_right=already_right)
    overall = to_planes(one.light)
    sample, variation, level, belief = _weigh(scene, overall)
    if belief and sample.codec.encoding.is_linear:
        shift = _LEVEL_SHARE * (level - overall)
        return Lighting(to_colors(belief * variation + (overall + belief * shift)[:, None, None]))
    if belief:
        agreement, stretch = _second_opinion(variation, sample, estimator)
        belief *= agreement
        if belief:
            variation = stretch * variation
            windows = find_windows(sample, overall[:, None, None] + variation)
            variation += _WINDOW_SHARE * windows.bright * windows.cool * windows.color
            # A photo under two lights cannot have been right.
            already_right *= 1 - belief
            return _evened_then_balanced(belief * variation, sample, estimator, already_right)
    return _with_map_of(one, Lighting(one.light[None, None], only=one), field=None)


def regions_of_lights(scene: Scene, count: int | None) -> np.ndarray:
    """Return labels from 1 for the warmest light, on a reduced grid, with borders along edges.

    Whoever asks has seen several lights, so they are returned however faint they are.
    """
    whole = _illuminant.sample_for(scene.picture, "auto", scene.mask)
    one = _estimate(whole, "auto", plain_gains=True)
    sample, variation, _, _ = _weigh(scene, to_planes(one.light))
    window = None if sample.codec.encoding.is_linear or count == 1 else window_outline(sample)
    if window is None:
        return _regions(variation, sample, count)
    is_mixed = bool(np.linalg.norm(variation[:, ~window].std(axis=1)) > _MIXED_ROOM)
    in_room = count - 1 if count else 1 + is_mixed
    room = _regions(variation, replace(sample, valid=sample.valid & ~window), in_room)
    return np.where(window, room.max() + 1, room)


def _estimate(sample: Sample, estimator: str, **options_of_auto: object) -> Estimate:
    method = choose(_illuminant.METHODS, estimator, options_of_auto if estimator == "auto" else {})
    return _illuminant.estimate(sample, method)


def _weigh(scene: Scene, overall: np.ndarray) -> _Cues:
    """Combine the cues, given a first guess at the overall light."""
    sample = scene.sample(min(scene.resolution, _SAMPLE_SIDE))
    cells = cues.Cells.of(sample)
    grays = cues.from_gray_surfaces(cells, overall / cells.vividness)
    own = (cells.colors - grays) * cells.valid
    own /= np.sqrt(1 + np.square(own).sum(axis=0) / _OWN_LIMIT**2)
    gradual = cues.from_gradual_change(cells)
    total = _GRAY_SHARE * grays + _GRADUAL_SHARE * gradual + _OWN_SHARE * own
    if not sample.codec.encoding.is_linear:
        along = np.multiply.outer(_WARM_TO_COOL, np.tensordot(_WARM_TO_COOL, total, 1))
        total = along + _ACROSS_SHARE * (total - along)
    variation = as_mixture(total - cells.mean(total), cells)
    belief = max(ramp(cues.sharpness(cells), *_SHARP), ramp(cells.size(variation), *_STRONG))

    # At the sample's finer size, the light is made to change where the image does.
    shape, guide = sample.valid.shape[1:], edge_guide(shown(sample))
    enlarged = resized(cells.vividness * variation, shape)
    variation = smooth_within_edges(enlarged, guide, _SMOOTHING * max(shape), _EDGE)
    return _Cues(sample, variation, cells.vividness * cells.mean(grays).ravel(), belief)


def _regions(variation: np.ndarray, sample: Sample, count: int | None) -> np.ndarray:
    """Label each place with its light, and move the borders onto nearby edges."""
    labels = split(variation, sample.valid.max(axis=0), count)
    shares = labels == np.arange(1, labels.max() + 1)[:, None, None]
    guide = edge_guide(shown(sample))
    shares = smooth_within_edges(shares, guide, _SNAP * max(labels.shape), _SNAP_EDGE)
    return (shares.argmax(axis=0) + 1).astype(np.uint8)


def _second_opinion(variation: np.ndarray, sample: Sample, estimator: str) -> tuple[float, float]:
    """Measure a photo's warmer and cooler parts by themselves, with the one-light method.

    A photo's colours are so strong that sky over sand looks like two lights to the cues. Return
    how far to believe the variation, from 0 to 1, and by how much to stretch it.
    """
    labels = _regions(variation, sample, 2)
    regions = [labels == label for label in (1, 2)]
    if min((region & sample.valid).sum() for region in regions) < _LEAST_REGION:
        return 0, 1
    try:
        warm, cool = (
            _estimate(sample.within(region), estimator, plain_gains=True, already_right=0).light
            for region in regions
        )
    except ValueError:  # a region of one pure colour says nothing of its light
        return 0, 1
    step = variation[:, regions[0]].mean(axis=1) - variation[:, regions[1]].mean(axis=1)
    # The geometric mean of the two opinions of the step, so that both have to see one.
    likely = math.sqrt(max(step @ to_planes(warm / cool), 0))
    stretch = np.clip(likely / (np.linalg.norm(step) + 1e-9), 1, _MOST_STRETCH)
    aside = math.sqrt(max(1 - (step @ _WARM_TO_COOL) ** 2 / (step @ step + 1e-12), 0))
    return ramp(likely, *_CONFIRMED) * (1 - ramp(aside, *_OFF_THE_LINE)), float(stretch)


def _evened_then_balanced(
    variation: np.ndarray, sample: Sample, estimator: str, already_right: float
) -> Lighting:
    """Even out a photo's light with gains, then remove the cast that is left as from any photo."""
    lights = to_colors(variation)
    field = neutralizing_gains(lights, sample.codec.encoding.luminance).astype(np.float32)
    evened = replace(sample, pixels=sample.pixels * field, whole=None)
    one = _estimate(evened, estimator, already_right=already_right)
    return _with_map_of(one, Lighting(lights * one.light), field)


def _with_map_of(one: Estimate, lighting: Lighting, field: np.ndarray | None) -> Lighting:
    """Have the light removed by ``field`` and then the estimate's own transform, if it has one."""
    if one.transform is None:
        return lighting
    return replace(lighting, transform=replace(one.transform, field=field), evidence=one.evidence)
