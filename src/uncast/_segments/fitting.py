"""From a picture and its marks to the correction that removes several lights."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from uncast._color.arrays import Array
from uncast._color.picture import Picture
from uncast._color.transform import Transform, neutralizing_gains
from uncast._correction.provenance import Step
from uncast._correction.value import Correction
from uncast._illuminant import has_shoulder
from uncast._methods import choose
from uncast._segments.choices import by_label
from uncast._segments.found import auto
from uncast._segments.fusion import fusion
from uncast._segments.scene import RESOLUTION, Lighting, Scene

METHODS: dict[str, Callable[..., Lighting]] = {"auto": auto, "fusion": fusion}


def fit(
    picture: Picture,
    segments: Array | None,
    method: str,
    mask: Array | None,
    options: dict[str, Any],
    resolution: int = RESOLUTION,
) -> Correction:
    """Return the correction that removes each light where it falls.

    It has an ``illuminant`` only if the method, given no segments, found just one light.
    """
    return fit_with_lights(picture, segments, method, mask, options, resolution)[0]


def fit_with_lights(
    picture: Picture,
    segments: Array | None,
    method: str,
    mask: Array | None,
    options: dict[str, Any],
    resolution: int = RESOLUTION,
) -> tuple[Correction, dict[int, np.ndarray]]:
    """Like `fit`; also return each painted label's light as unit linear RGB, before its trim."""
    lighting = _find(picture, segments, method, mask, options, resolution)
    # The shoulder acts on the whole frame, so it would change unpainted pixels.
    shoulder = has_shoulder(method, picture.codec.encoding) and not options.get("inside_only")
    transform = lighting.transform or Transform(field=_gains(lighting, picture), shoulder=shoulder)
    correction = Correction(transform, picture.codec, method, _evidence=lighting.evidence)
    marks = {
        "segments": None if segments is None else "given",
        "region": None if mask is None else "a mask",
    }
    step = Step.of("balanced for several lights", method, METHODS[method], options, **marks)
    if lighting.only is not None:
        light, confidence = tuple(lighting.only.light.tolist()), lighting.only.confidence
        correction = replace(correction, illuminant=light, confidence=confidence)
    return correction._made_by(step), lighting.of_segments


def fit_gains(
    picture: Picture,
    segments: Array | None,
    method: str,
    mask: Array | None,
    options: dict[str, Any],
) -> Correction:
    """Like `fit`, but always a bare field of gains, whose inverse is the light."""
    lighting = _find(picture, segments, method, mask, options, RESOLUTION)
    return Correction(Transform(field=_gains(lighting, picture)), picture.codec, method)


def _find(
    picture: Picture,
    segments: Array | None,
    method: str,
    mask: Array | None,
    options: dict[str, Any],
    resolution: int,
) -> Lighting:
    """Check the options and run the method."""
    options = dict(options)
    grays, trims = (by_label(options.pop(name, None), name) for name in ("grays", "trims"))
    find = choose(METHODS, method, options)
    if segments is None and (grays or trims or options.get("inside_only")):
        raise ValueError("grays, trims and inside_only need segments. Paint at least one region.")
    return find(Scene(picture, segments, mask, resolution, grays, trims))


def _gains(lighting: Lighting, picture: Picture) -> np.ndarray:
    luminance = picture.codec.encoding.luminance.astype(lighting.colors.dtype)
    return (lighting.exposure * neutralizing_gains(lighting.colors, luminance)).astype(np.float32)
