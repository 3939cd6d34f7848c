"""What ``Correction.apply`` checks and infers before it touches a pixel."""

from dataclasses import replace
from functools import partial

import numpy as np

from uncast._color.arrays import Array, as_array, is_lazy
from uncast._color.codec import Codec
from uncast._color.encoding import Encoding
from uncast._color.picture import Picture
from uncast._color.sample import warn_of_odd_range
from uncast._terms import term
from uncast._warnings import warn

_GLANCE = 64  # rows and columns of a frame that are enough to tell the scale of its values


def picture_for(
    fitted: Codec,
    image: Array,
    channel_axis: int,
    encoding: str | Encoding | None,
    black_level: float | None,
    white_level: float | None,
) -> Picture:
    """Describe an image, taking what the caller left unsaid from the fitted one where it holds."""
    image = image if isinstance(image, np.ndarray) else as_array(image)
    dtype, inherits_white = image.dtype, white_level is None
    if dtype.name == fitted.dtype.name or dtype.kind == fitted.dtype.kind == "f":
        black_level = fitted.black if black_level is None else black_level
        white_level = fitted.white if inherits_white and fitted.bounded else white_level
    elif fitted.black and black_level is None:
        warn(
            f"The correction was fitted on {fitted.dtype} with black_level={fitted.black:g}, "
            f"which is not used for {dtype}. Give {term('black_level')} to say what it is here."
        )
    encoding = fitted.encoding if encoding is None else encoding
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    if dtype.kind == "f" and not picture.codec.encoding.is_linear:
        return _watched(picture)
    if dtype.kind != "f" and inherits_white and 2 * picture.codec.white < np.iinfo(dtype).max:
        _check_inherited_white(picture)
    return picture


def _watched(picture: Picture) -> Picture:
    """Warn of floats far beyond white: now, or for a lazy image as its blocks are computed."""
    check = partial(_warn_of_scale, codec=picture.codec)
    arrays = [picture.array] if picture.masked is None else [picture.array, picture.masked]
    if not is_lazy(picture.array):
        check(*arrays)
        return picture
    import dask.array

    blocks = [array.rechunk({-1: -1}) for array in arrays]
    return replace(picture, array=dask.array.map_blocks(check, *blocks, meta=blocks[0]._meta))


def _warn_of_scale(
    floats: np.ndarray, masked: np.ndarray | None = None, *, codec: Codec
) -> np.ndarray:
    glance = *(slice(None, None, max(1, n // _GLANCE)) for n in floats.shape[:-1]), slice(3)
    values = np.asarray(floats)[glance]
    usable = np.isfinite(values) if masked is None else np.isfinite(values) & ~masked[glance]
    top = values.max(initial=0, where=usable)
    if top > codec.white:
        warn_of_odd_range(codec, codec.decode(np.full(3, top)).max())
    return floats


def _check_inherited_white(picture: Picture) -> None:
    """Refuse an image that goes far beyond the white level of the fitted one."""
    colors = picture.array[..., :3]
    if picture.masked is not None:
        colors = colors * ~picture.masked[..., :3]
    if is_lazy(colors):  # the middle block has to stand for the rest
        colors = colors.blocks[tuple(count // 2 for count in colors.numblocks)]
    top, white = int(colors.max()), picture.codec.white
    if top > 2 * white:
        raise ValueError(
            f"The correction was fitted with white_level={white:g}, but this image reaches {top} "
            f"and would be clipped. Give this image's {term('white_level')}."
        )
