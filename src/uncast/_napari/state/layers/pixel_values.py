"""A first guess at what a layer's values mean. The panel shows it, and the user can change it."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from uncast._color.codec import Codec
from uncast._color.encoding import CameraEncoding, as_encoding
from uncast._correction.value import Correction
from uncast._files.model.bands import requested
from uncast._files.model.image_file import ImageFile
from uncast._files.reading import read_header
from uncast._napari.state.layers.choices import stored_choices
from uncast._napari.state.layers.geometry import Keywords
from uncast._napari.state.layers.images import PIXELS
from uncast._napari.state.layers.source import Source
from uncast._recipe.pixel_values import PixelValues, Statement
from uncast._warnings import collect_warnings

DEFAULT: Keywords = {"encoding": "srgb", "black_level": None, "white_level": None}
_SENSOR_TOPS = (255, 1023, 4095, 16383)
# Finished photos in floats end near 1; a little more may be sharpening.
_BEYOND_FLOAT_PHOTOS = 1.5


def describe(source: Source) -> tuple[Keywords, str]:
    """Return the keywords for the layer's pixels, and anything the user should know."""
    layer = source.layers[0]
    if PIXELS in layer.metadata:
        return DEFAULT | layer.metadata[PIXELS], ""
    # Other readers drop the profile, so it is looked up in the layer's file.
    note, file = "", None if source.file else _header_of(layer.source.path)
    if file and file.is_color:
        if file.pixels.dtype.itemsize > source.dtype.itemsize:
            note = f"This layer is {source.dtype}, but its file holds more. Use Open to get it."
        elif file.pixels.dtype == source.dtype and (file.stated_encoding or file.white_level):
            return DEFAULT | file.options, ""
        if file.stated_encoding:
            return DEFAULT | {"encoding": file.encoding}, note
    if source.dtype == np.uint8:
        return dict(DEFAULT), note
    guess, top = _judge_by_values(source)
    if "encoding" in guess:
        note = f"Values reach {top:g}, so they are taken as linear. Check under Pixel values."
    return DEFAULT | guess, note


def _header_of(path: str | None) -> ImageFile | None:
    with suppress(ValueError, OSError), collect_warnings():
        return read_header(Path(path)) if path else None
    return None


def _judge_by_values(source: Source) -> tuple[Keywords, float]:
    """Return the keywords that the highest value suggests, and that value."""
    colors = source.thumbnail((0,) * len(source.stack_shape))[..., :3]
    top = float(np.max(colors, initial=0, where=np.isfinite(colors)))
    if source.dtype.kind == "f":
        return {"encoding": "linear"} if top > _BEYOND_FLOAT_PHOTOS else {}, top
    if source.dtype.name in ("int32", "int64", "uint64"):
        return {"white_level": 255 if top <= 255 else max(top, 65535)}, top
    # A top of exactly 4095 shows where the sensor clips; a lower one shows nothing.
    clipping = int(top) if top in _SENSOR_TOPS else None
    return {"encoding": "linear", "white_level": clipping} if top <= _SENSOR_TOPS[-1] else {}, top


def describe_beside(other: Source, source: Source, pixels: Keywords) -> Keywords:
    """Describe another image: like the one in hand, unless it is known to differ."""
    if other.layers == source.layers:
        return pixels
    own, chosen = describe(other)[0], stored_choices(other.layers)
    if chosen and chosen.pixels and chosen.pixels != own:
        return chosen.pixels
    plain = {own["encoding"], pixels["encoding"]} <= {"srgb", "linear"}
    unknown = plain and PIXELS not in other.layers[0].metadata and other.dtype == source.dtype
    return pixels if unknown else own


def _is_full_range(codec: Codec) -> bool:
    return codec.dtype.kind != "f" and codec.white == np.iinfo(codec.dtype).max


def inherit(pixels: Keywords, correction: Correction, source: Source) -> Keywords:
    """Take from a correction what an image of the same type does not say about its values."""
    fitted, layer, taken = correction._codec, source.layers[0], dict(pixels)
    if fitted.dtype != source.dtype or isinstance(fitted.encoding, CameraEncoding):
        return taken
    file = source.file or _header_of(layer.source.path)
    is_stated = file.stated_encoding if file else PIXELS in layer.metadata
    if not is_stated and pixels["encoding"] in ("srgb", "linear"):
        taken["encoding"] = correction.encoding
    if pixels["black_level"] is None and fitted.black:
        taken["black_level"] = fitted.black
    if pixels["white_level"] is None and fitted.bounded and not _is_full_range(fitted):
        taken["white_level"] = fitted.white
    return taken


def as_said_of(source: Source, pixels: Keywords, *, in_full: bool = False) -> PixelValues:
    """Return the keywords as a recipe holds them: nothing for an ordinary photo, unless in full."""
    path = source.layers[0].source.path if source.is_rgb else None
    file = source.file or source.remember("header", path, lambda: _header_of(path))
    stated = Statement(
        source.dtype.name, *((file.stated_encoding, file.white_level) if file else ())
    )
    bands = (
        source.file.origin.bands.chosen[:3] if source.file and source.file.origin.bands else None
    )
    if pixels == DEFAULT and stated.encoding in (None, "srgb") and not (in_full or bands):
        return PixelValues()
    black_level = pixels["black_level"] or (0 if in_full else None)
    encoding = as_encoding(pixels["encoding"]).name_or_self
    return PixelValues(encoding, black_level, pixels["white_level"], bands, stated)


def said_by(recipe_values: PixelValues, source: Source, pixels: Keywords) -> Keywords:
    """Return an image's keywords with a recipe's word laid over them, as the shell would."""
    image, wanted = source.as_image(), recipe_values.bands
    chosen = image.origin.bands.chosen[:3] if image.origin.bands else (0, 1, 2)
    if wanted and requested(wanted, image.origin.band_names or [""] * 3) != chosen:
        raise ValueError("The recipe is for other bands. Choose the same under Image first.")
    described = recipe_values.laid_over(image)
    said = {
        "encoding": described.stated_encoding,
        "black_level": recipe_values.black_level_of(image) or None,
        "white_level": described.white_level,
    }
    known = pixels if source.file is None and recipe_values == PixelValues() else DEFAULT
    return known | {name: value for name, value in said.items() if value is not None}
