"""Bright-field slides: a stain only absorbs, so the brightest ground is the lamp itself."""

from typing import Annotated

import numpy as np

from uncast._color.sample import Sample
from uncast._illuminant.edges import pick, smoothed
from uncast._illuminant.estimate import Estimate
from uncast._methods import About
from uncast._warnings import warn


def background(
    sample: Sample,
    *,
    brighten: Annotated[
        bool, About("Brighten", "Also lift the background to just below full white.")
    ] = False,
) -> Estimate:
    """The bright, empty background of a slide is white."""
    if sample.clipped_share > 0.1:
        warn(
            f"{sample.clipped_share:.0%} of the image is clipped, so the background's colour "
            "may be lost. Lower the exposure, or mask a piece of background that is not clipped."
        )
    # The product of the channels ranks pixels the same way under any cast.
    clearness = pick(smoothed(sample, 1), sample.valid).clip(0).prod(axis=0, dtype=float)
    # The very brightest pixels are left out: they are hot pixels and refraction fringes.
    low, high = np.percentile(clearness, [96, 99.5], method="nearest")
    light = np.median(sample.colors[:, (clearness >= low) & (clearness <= high)], axis=1)
    return Estimate(
        light, exposure=0.9 / (light @ sample.codec.encoding.luminance) if brighten else 1
    )
