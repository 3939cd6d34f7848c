"""Bright-field slides: a stain only absorbs, so the empty glass shows the lamp itself."""

from functools import partial
from typing import Annotated

import numpy as np

from uncast._color.codec import Codec
from uncast._color.sample import Sample
from uncast._color.spaces import unit
from uncast._color.transform import Transform, neutralizing_gains
from uncast._correction.evidence import Evidence, view_of
from uncast._correction.value import Correction
from uncast._illuminant.estimate import Estimate
from uncast._illuminant.glass_color import find_glass
from uncast._illuminant.glass_shading import lamp_behind
from uncast._methods import About
from uncast._warnings import warn

_MOST_CLIPPED = 0.1
_BRIGHTENED = 0.9  # in linear light
_ONE_FIT = "Fit once on the whole slide, or on a view with glass, and apply that to every tile."


def background(
    sample: Sample,
    *,
    brighten: Annotated[
        bool, About("Brighten", "Also lift the background to just below full white.")
    ] = False,
    spatial: Annotated[
        bool, About("Even out the lamp", "Also remove shading, as seen on the empty glass.")
    ] = False,
) -> Estimate:
    """The bright, empty background of a slide is white."""
    if sample.clipped_share > _MOST_CLIPPED:
        warn(
            f"{sample.clipped_share:.0%} of the image is clipped, so the background's colour "
            "may be lost. Lower the exposure, or mask a piece of background that is not clipped."
        )
    glass = find_glass(sample)
    if glass is None:
        warn(f"No empty glass was found, so no correction was made from this image. {_ONE_FIT}")
    elif spatial and sample.whole and (lamp := lamp_behind(*sample.whole)) is not None:
        light = lamp.mean(axis=(0, 1))
        level = _BRIGHTENED if brighten else light @ sample.codec.encoding.luminance
        return Estimate(light, transform=Transform(field=(level / lamp).astype(np.float32)))
    elif not glass.is_glass:
        warn(
            "Hardly any empty glass was found. The yellow lamp was judged from the palest ground, "
            f"so some stain may have been removed with it. {_ONE_FIT}"
        )
    logs = np.full(3, np.nan) if glass is None else np.log(np.maximum(glass.color, 1e-30))
    refit = partial(_removing_lamp, sample.codec, brighten)
    own = refit(logs)
    evidence = Evidence(logs, refit, _with_gaps_filled, view_of(sample))
    return Estimate(np.array(own.illuminant), transform=own._transform, evidence=evidence)


def _removing_lamp(codec: Codec, brighten: bool, logs: np.ndarray) -> Correction:
    """Return the gains for glass of this log colour. Without glass, a cast is left as it is."""
    space, has_glass = codec.encoding, not np.isnan(logs).any()
    light = np.exp(logs) if has_glass else 1 / space.daylight_gains
    gains = neutralizing_gains(light, space.luminance)
    if brighten and has_glass:
        gains = _BRIGHTENED / light
    return Correction(Transform(gains=gains), codec, "background", tuple(unit(light).tolist()))


def _with_gaps_filled(logs: np.ndarray) -> np.ndarray:
    """Give the frames of a series that show no glass the lamp of those around them."""
    known = np.flatnonzero(~np.isnan(logs).any(axis=1))
    if not len(known):
        return logs
    return np.column_stack([np.interp(range(len(logs)), known, x[known]) for x in logs.T])
