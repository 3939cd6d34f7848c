"""Which encoding and dtype a file is written in, and the image converted to them."""

from dataclasses import replace

import numpy as np

from uncast._color.arrays import Array, is_lazy
from uncast._color.codec import Codec
from uncast._color.encoding import SRGB, Encoding, as_encoding
from uncast._files.catalog import Format
from uncast._files.converting.pixels import Conversion
from uncast._files.model import no_data
from uncast._files.model.image_file import ImageFile, levels_of, white_of, with_levels
from uncast._files.model.origin import Applied, RawDetails, TiffDetails
from uncast._files.model.pixelwise import map_pixels
from uncast._terms import term
from uncast._warnings import warn

_DTYPES = {8: "uint8", 16: "uint16", 32: "float32"}
_SAMPLED_SIDE = 512
# Light that the output cannot hold counts from this much below zero, and this share of pixels.
_CLEARLY_NEGATIVE, _MANY_PIXELS = -0.01, 0.02
_SENSOR_BITS = (10, 12, 14)


def for_output(
    image: ImageFile, output: Format, encoding: str | Encoding | None, depth: int | None
) -> tuple[ImageFile, list[str]]:
    """Return the image as it is to be stored, and in words each change that was not asked for."""
    old, old_dtype = as_encoding(image.encoding), image.pixels.dtype
    details = image.origin.details
    is_raw = isinstance(details, RawDetails)
    dtype = _dtype_for(old_dtype, output, depth, keeps_encoding=encoding is None)
    becomes_8_bits = dtype.itemsize == 1 < old_dtype.itemsize
    new = old
    if encoding is not None:
        new = as_encoding(encoding)
    elif old.is_linear and (
        becomes_8_bits or (isinstance(details, RawDetails) and details.is_written_as_srgb)
    ):
        # Eight bits are too few for linear shadows, and most viewers show such a file dark.
        new = SRGB
        dtype = _dtype_for(old_dtype, output, depth, keeps_encoding=False)
    is_rescaled = dtype.name != old_dtype.name or (
        not output.keeps_values and white_of(image) != Codec.of(dtype).white
    )
    if new == old and not is_rescaled and encoding is None and depth is None:
        return image, []

    changes = []
    if is_rescaled and depth is None:
        changes.append(
            f"rescaled {old_dtype.name} values of up to {_source_codec(image).white:g} "
            f"and clipped them to {8 * dtype.itemsize} bits"
        )
    if new != old and encoding is None and not is_raw:
        changes.append("encoded the linear values as sRGB")
    if becomes_8_bits:
        _warn_if_dark(image)
    elif new.is_linear and not old.is_linear and dtype.itemsize == 1 and depth is None:
        warn(f"Linear values lose their shadows in 8 bits. Give {term('depth', 16)} if you can.")
    return _converted(image, new if encoding or new != old else None, dtype), changes


def _dtype_for(old: np.dtype, output: Format, depth: int | None, keeps_encoding: bool) -> np.dtype:
    """Return the dtype that was asked for, or else the nearest to the old one that will do."""
    if depth is not None:
        return np.dtype(_DTYPES[depth])
    if output.keeps_values and (keeps_encoding or old.kind == "f"):
        return np.dtype(old.name)
    wanted = 8 if old == np.uint8 else 16
    return np.dtype(_DTYPES[wanted if wanted in output.depths else output.depths[0]])


def _applied_to(image: ImageFile) -> Applied | None:
    """Return the image's last correction, unless its pixels are of another dtype by now."""
    applied = image.origin.applied
    return applied if applied and applied.codec.dtype.name == image.pixels.dtype.name else None


def _source_codec(image: ImageFile) -> Codec:
    """Return what the values mean, with the levels of their correction if they state none."""
    black, white = None, image.white_level
    if applied := _applied_to(image):
        black = applied.codec.black
        white = white or (applied.codec.white if applied.codec.bounded else None)
    return Codec.of(image.pixels.dtype, image.encoding, black, white)


def _converted(image: ImageFile, encoding: Encoding | None, dtype: np.dtype) -> ImageFile:
    """Convert every level, and the file's other colour images. None keeps the encoding."""
    source, origin, applied = _source_codec(image), image.origin, _applied_to(image)
    target = Codec.of(dtype, encoding or source.encoding)
    others = tuple(_converted_other(other, image, encoding, dtype) for other in image.others)
    if replace(source, bounded=target.bounded) == target:
        return replace(image, encoding=encoding or image.encoding, others=others)
    # Floats have room above white, but a sensor's uncorrected highlights would be tinted there.
    clips = dtype.kind != "f" or source.encoding != source.encoding.balanced
    is_raw = isinstance(origin.details, RawDetails)
    conversion = Conversion(source, target, is_raw and clips, origin.no_data)
    before = {level.shape: level for level in applied.levels} if applied else {}
    levels = [conversion.of_level(x, applied, before.get(x.shape)) for x in levels_of(image)]
    if origin.bands:
        stored = tuple(map_pixels(x, conversion.of_other_bands) for x in origin.bands.levels)
        origin = replace(origin, bands=replace(origin.bands, levels=stored))
    if isinstance(origin.details, TiffDetails):
        origin = replace(origin, details=replace(origin.details, no_data=conversion.new_no_data))
    if _leaves_gamut(image, conversion):
        name = "sRGB" if target.encoding == SRGB else target.encoding
        origin = replace(origin, parts=origin.parts | {f"colours that lie outside {name}"})
    return replace(
        with_levels(image, levels),
        encoding=encoding or image.encoding,
        white_level=None,
        others=others,
        origin=replace(origin, applied=None, is_converted=True),
    )


def _converted_other(
    other: ImageFile, first: ImageFile, encoding: Encoding | None, dtype: np.dtype
) -> ImageFile:
    """Convert a further image, for which the first one's statements hold unless it has its own."""
    if not other.is_color or other.origin.role in ("label", "macro", "mask"):
        return other
    if other.pixels.dtype == first.pixels.dtype:
        other = replace(
            other,
            encoding=other.stated_encoding or first.encoding,
            white_level=other.white_level or first.white_level,
        )
    return _converted(other, encoding, dtype)


def _sample(image: ImageFile) -> np.ndarray:
    """Return some of the colours as stored: of a lazy image, from a small level's middle block."""
    colors: Array = levels_of(image)[-1][..., :3]
    if is_lazy(colors):
        colors = colors.rechunk({-1: -1})
        colors = colors.blocks[tuple(count // 2 for count in colors.numblocks)].compute()
    frames = max(1, colors.size // np.prod(colors.shape[-3:]) // 4)
    steps = [frames] * (colors.ndim - 3) + [max(1, n // _SAMPLED_SIDE) for n in colors.shape[-3:-1]]
    sample = colors[tuple(slice(None, None, int(step)) for step in steps)]
    if image.origin.no_data is None:
        return sample
    return np.where(no_data.missing(sample, image.origin.no_data), 0, sample)


def _leaves_gamut(image: ImageFile, conversion: Conversion) -> bool:
    """Say whether many colours will be clipped because the output's primaries cannot mix them."""
    if conversion.matrix is None or conversion.target.dtype.kind == "f":
        return False
    light = conversion.in_target_primaries(conversion.source.decode(_sample(image)))
    return bool(np.mean((light < _CLEARLY_NEGATIVE).any(axis=-1)) > _MANY_PIXELS)


def _warn_if_dark(image: ImageFile) -> None:
    """Warn of integers that use little of their range. A guess at white would differ by file."""
    codec = _source_codec(image)
    if codec.dtype.kind == "f" or codec.white < np.iinfo(codec.dtype).max:
        return
    if isinstance(image.origin.details, RawDetails):  # its white is known
        return
    top = int(_sample(image).max())
    bits = next((bits for bits in _SENSOR_BITS if top < 2**bits), None)
    if bits and top and 4 * top <= codec.white:
        warn(
            f"The values reach only about {top} of {codec.white:g}, so they are dark in 8 bits. "
            f"If they are {bits}-bit data, give {term('white_level', 2**bits - 1)}."
        )
