"""The table of methods for one light, and the steps that they share on the way to a correction."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from uncast._color.arrays import Array
from uncast._color.encoding import Encoding
from uncast._color.picture import Picture
from uncast._color.sample import SAMPLE_PIXELS, Sample, sample_picture
from uncast._color.spaces import unit
from uncast._color.transform import Transform, neutralizing_gains
from uncast._correction.provenance import Step
from uncast._correction.value import Correction
from uncast._illuminant import (
    background,
    block,
    blue_shift,
    edges,
    kmeans,
    learned,
    statistics,
    underwater,
)
from uncast._illuminant.estimate import Estimate
from uncast._methods import choose
from uncast._photo import changes_little
from uncast._photo.answers import PIXELS_OF_A_TILE
from uncast._terms import term
from uncast._warnings import warn

Estimator = Callable[..., np.ndarray | Estimate]

METHODS: dict[str, Estimator] = {
    "auto": learned.auto,
    "background": background.background,
    "underwater": underwater.underwater,
    "gray_world": statistics.gray_world,
    "max_rgb": statistics.max_rgb,
    "modified_white_patch": statistics.modified_white_patch,
    "shades_of_gray": statistics.shades_of_gray,
    "general_gray_world": edges.general_gray_world,
    "gray_edge": edges.gray_edge,
    "weighted_gray_edge": edges.weighted_gray_edge,
    "pca": statistics.pca,
    "gray_pixel": edges.gray_pixel,
    "block": block.block,
    "blue_shift": blue_shift.blue_shift,
    "kmeans": kmeans.kmeans,
}

LOW_CONFIDENCE = 0.5
_LARGEST_TILE = 256**2


def _is_usable(light: np.ndarray) -> bool:
    """Say whether no channel is empty."""
    return bool(np.all(light > 1e-6 * light.max()))


def estimate(sample: Sample, estimator: Estimator) -> Estimate:
    """Run an estimator, and make sure that its light can be divided by."""
    average = statistics.gray_world(sample)
    restores_channels = getattr(estimator, "func", estimator) is underwater.underwater
    if not _is_usable(average) and not restores_channels:
        channel = ("red", "green", "blue")[int(average.argmin())]
        raise ValueError(
            f"The {channel} channel is empty where it was measured, so no gain can balance it. "
            f"Check {term('black_level')}, or measure a region that is nearer to grey."
            + (f" For water, use {term('method', 'underwater')}." if channel == "red" else "")
        )
    result = estimator(sample)
    result = result if isinstance(result, Estimate) else Estimate(result)
    if not _is_usable(result.light):
        warn("The method found no detail to work on, so the average colour was taken as grey.")
        result = Estimate(average)
    return result._replace(light=unit(result.light.astype(float)))


def has_shoulder(method: str, encoding: Encoding) -> bool:
    """Say whether nearly white pixels should stay so, as they do with ``auto`` on a photo.

    A camera's tone curve has squeezed the cast out of them, so gains would tint them. The
    published methods are left as their papers define them.
    """
    return method == "auto" and not encoding.is_linear


def _pixels_needed(picture: Picture, method: str, mask: Array | None) -> int:
    """Return the size of the sample: a small one for ``auto`` on a tile of a photo."""
    if method != "auto" or picture.codec.encoding.is_linear or mask is not None:
        return SAMPLE_PIXELS
    is_tile = not picture.stack_shape and math.prod(picture.size) <= _LARGEST_TILE
    return PIXELS_OF_A_TILE if is_tile else SAMPLE_PIXELS


def sample_for(picture: Picture, method: str, mask: Array | None) -> Sample:
    """Return the pixels that the named method measures."""
    return sample_picture(picture, mask, _pixels_needed(picture, method, mask))


def _warn_of_doubt(correction: Correction, sample: Sample, is_forced: bool) -> None:
    """Say so if ``auto``'s result may well be far off, and what to do instead."""
    if underwater.looks_underwater(sample):
        warn(
            "This looks like a picture taken under water, whose veil and loss of red "
            f"the automatic method cannot undo. "
            f"If it is, use {term('method', 'underwater')}."
        )
    elif correction.confidence is not None and correction.confidence < LOW_CONFIDENCE:
        doubt = "the result may be well off, since the light is hard to tell from this image."
        if changes_little(correction) and not is_forced:
            doubt = (
                "unsure whether this image has a cast, so it was left nearly as it is. "
                f"If it has, use {term('already_right', 0)}."
            )
        warn(
            f"Low confidence ({correction.confidence:.0%}): {doubt} To be sure, mark a "
            f"grey patch or a chart ({term('balance_patches')}), or for a slide use "
            f"{term('method', 'background')}."
        )


def fit(picture: Picture, method: str, mask: Array | None, options: dict[str, Any]) -> Correction:
    """Measure one light with the named method, and return the correction that removes it."""
    estimator, encoding = choose(METHODS, method, options), picture.codec.encoding
    sample = sample_for(picture, method, mask)
    if options.get("spatial"):  # a sample alone does not say where in the frame it lies
        sample = sample.as_part_of(picture, mask)
    light, confidence, exposure, transform, evidence = estimate(sample, estimator)
    if transform is None:
        gains = exposure * neutralizing_gains(light, encoding.luminance)
        transform = Transform(gains=gains, shoulder=has_shoulder(method, encoding))
    correction = Correction(
        transform, picture.codec, method, tuple(light.tolist()), confidence, _evidence=evidence
    )
    if method == "auto":
        _warn_of_doubt(correction, sample, is_forced=options.get("already_right") == 0)
    region = None if mask is None else "a mask"
    step = Step.of("white-balanced", method, METHODS[method], options, region=region)
    return correction._made_by(step)
