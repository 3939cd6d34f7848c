"""A correction in numbers and in pictures, for `uncast estimate` and for reports."""

import io
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from uncast._color.arrays import take
from uncast._color.encoding import LINEAR, CameraEncoding, as_encoding
from uncast._color.picture import Frame, Picture
from uncast._color.spaces import temperature_and_tint, to_display, unit
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile, picture_of
from uncast._files.model.sensor_frame import for_image


class Figure(NamedTuple):
    heading: str
    decimals: int | None  # None for text


# The report's columns. New ones go at the end, since programs read the CSV.
FIGURES = {
    "red": Figure("Light: red", 4),
    "green": Figure("Light: green", 4),
    "blue": Figure("Light: blue", 4),
    "temperature": Figure("Temperature, K", 0),
    "tint": Figure("Tint, Duv", 4),
    "confidence": Figure("Confidence", 2),
    "patches_used": Figure("Patches used", 0),
    "leave_one_out_error": Figure("Leave-one-out ΔE2000", 2),
    "leave_one_out_error_used": Figure("… of the used patches alone", 2),
    "mm_per_pixel": Figure("Millimetres per pixel", 6),
    "light_falloff": Figure("Dimmest light over brightest", 2),
    "exposure_change": Figure("Exposure change, stops", 2),
    "outside_share": Figure("Share beyond the chart's colours", 2),
    "reference_space": Figure("Reference read as", None),
    "common_share": Figure("Share that the reference shows too", 2),
    "held_out_error": Figure("Held-out ΔE2000 of the match", 2),
}
_THUMBNAIL_SIDE, _THUMBNAIL_QUALITY = 360, 80
_SHOWN_AS_WHITE = 99.5  # the percentile of linear data, which has no exposure of its own


def figures_of(correction: Correction) -> dict[str, Any]:
    """Return how it was made, and each of `FIGURES`, rounded, with None for those unknown."""
    found: dict[str, Any] = {"confidence": correction.confidence}
    if correction.illuminant:
        light, encoding = np.array(correction.illuminant), as_encoding(correction.encoding)
        if isinstance(encoding, CameraEncoding):  # so that cameras can be compared
            light, encoding = unit(encoding.input_matrix_to(LINEAR) @ light), LINEAR
        found |= dict(zip(("red", "green", "blue"), light.tolist(), strict=True))
        found["temperature"], found["tint"] = temperature_and_tint(light, encoding)
    if report := correction.report or correction.match_report:
        found |= report.summary()
    rounded = {key: _rounded(found.get(key), figure.decimals) for key, figure in FIGURES.items()}
    return {"method": correction.method, **rounded, "description": correction.describe()}


def _rounded(value: Any, decimals: int | None) -> Any:
    if value is None or decimals is None:
        return value
    return None if math.isnan(value) else round(value, decimals or None)


def thumbnails_of(
    image: ImageFile, corrections: Mapping[Frame, Correction], black_level: float | None
) -> tuple[bytes, ...]:
    """Return small JPEGs, before and after, of the image or of a stack's middle frame."""
    smallest = Picture.of((image.pixels, *image.pyramid)[-1], white_level=image.white_level)
    (frame,) = smallest.some_frames(1)
    correction = corrections.get(frame) or corrections[()]
    stored = take(smallest.array, frame, *smallest.grid(2 * _THUMBNAIL_SIDE))
    before = ImageFile(stored, image.encoding, image.white_level)
    after = before.corrected(for_image(correction, image), black_level=black_level)
    pictures = [
        picture_of(x, as_encoding(correction.encoding), black_level) for x in (before, after)
    ]
    shown = [
        np.nan_to_num(x.codec.decode(x.array)) @ x.codec.encoding.input_matrix_to(LINEAR).T
        for x in pictures
    ]
    # Both get one exposure, so that a change of brightness shows.
    is_linear = pictures[1].codec.encoding.is_linear
    white = max(np.percentile(shown[1], _SHOWN_AS_WHITE), 1e-30) if is_linear else 1
    return tuple(_as_jpeg(linear / white) for linear in shown)


def _as_jpeg(linear: np.ndarray) -> bytes:
    picture = Image.fromarray(np.rint(255 * to_display(linear, LINEAR)).astype(np.uint8))
    picture.thumbnail((_THUMBNAIL_SIDE, _THUMBNAIL_SIDE))
    picture.save(encoded := io.BytesIO(), "jpeg", quality=_THUMBNAIL_QUALITY)
    return encoded.getvalue()
