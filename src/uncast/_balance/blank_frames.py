"""The blank and dark frames of a flat field: arrays or files, grey or colour, in one frame."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from uncast._color.arrays import Array, as_array, mask_of
from uncast._color.encoding import Encoding
from uncast._color.picture import Picture
from uncast._files.model import no_data
from uncast._files.model.image_file import UNKNOWN, ImageFile, require_color
from uncast._files.model.sensor_frame import pixels_turned_to
from uncast._terms import term


class BlankFrames(NamedTuple):
    """The two pictures, and what their files said of them."""

    blank: Picture
    dark: Picture | None
    is_gray: bool  # whether the blank came with one channel
    orientation: int | None  # the first file's, to which all others are turned
    names: dict[str, str | None]  # for the provenance


def blank_and_dark(
    blank: Any,
    dark: Any,
    channel_axis: int | None,
    encoding: str | Encoding,
    black_level: float | None,
    white_level: float | None,
) -> BlankFrames:
    """Check the arguments of ``fit_flat_field``."""
    blank_files, dark_files = _files_in(blank), _files_in(dark)
    orientation = None
    if blank_files:
        first = blank_files[0]
        orientation, white_level = first.origin.orientation, white_level or first.white_level
        encoding = first.encoding if encoding is UNKNOWN else encoding
    pixels, axis, is_gray = _in_color(blank, channel_axis, orientation)
    lit, unlit = Picture.of(pixels, axis, encoding, black_level, white_level), None
    if dark is not None:
        if not dark_files and np.ndim(dark) < 2:
            raise ValueError(f"dark must be an image. For one number, use {term('black_level')}.")
        pixels, axis, _ = _in_color(dark, channel_axis, orientation)
        unlit = _like_blank(pixels, axis, lit)
    names = {
        "blank": _named(blank_files),
        "dark_frame": _named(dark_files) or (None if dark is None else "an array"),
    }
    return BlankFrames(lit, unlit, is_gray, orientation, names)


def _files_in(given: Any) -> list[ImageFile]:
    """Return the files that an argument is, or none if it is an array."""
    listed = list(given) if isinstance(given, list | tuple) else [given]
    return listed if all(isinstance(one, ImageFile) for one in listed) else []


def _named(files: list[ImageFile]) -> str | None:
    """Return the first file's name, and how many more there are."""
    if not files or not files[0].path:
        return None
    return files[0].path.name + f" and {len(files) - 1} more" * (len(files) > 1)


def _in_color(
    given: Any, channel_axis: int | None, orientation: int | None
) -> tuple[Array, int, bool]:
    """Return an argument as a colour array, with its channel axis and whether it was grey."""
    if files := _files_in(given):
        return _stacked(files, orientation), -1, not any(one.is_color for one in files)
    shape = np.shape(given)
    if len(shape) == 2 or (channel_axis is None and len(shape) > 2):
        return _tripled(given), -1, True
    if channel_axis == -1 and len(shape) > 2 and shape[-1] == 1:
        return _tripled(given[..., 0]), -1, True
    return given, -1 if channel_axis is None else channel_axis, False


def _tripled(gray: Any) -> Array:
    """Return a view of grey values as three equal channels."""
    values, mask = no_data.without_mask(as_array(gray)), mask_of(gray)
    shape = (*values.shape, 3)
    mask = None if mask is None else np.broadcast_to(mask[..., None], shape)
    return no_data.with_mask(np.broadcast_to(values[..., None], shape), mask)


def _stacked(files: list[ImageFile], orientation: int | None) -> Array:
    """Return the frames of all files as one colour stack, turned to one orientation."""
    stacks = []
    for image in files:
        pixels = pixels_turned_to(image, orientation or files[0].origin.orientation)
        if not image.is_color:
            if len(image.origin.band_names) >= 3:
                require_color(image)  # asks which bands are the colours
            has_alpha = pixels.ndim > len(image.metadata.get("axes", "YX")) and pixels.shape[-1] < 3
            pixels = _tripled(pixels[..., 0] if has_alpha else pixels)
        if len(files) == 1:
            return pixels
        stacks.append(pixels.reshape(-1, *pixels.shape[-3:]))
        if (pixels.shape[-3:], pixels.dtype) != (stacks[0].shape[1:], stacks[0].dtype):
            raise ValueError(
                f"{image.path or 'A frame'} differs in size or depth from "
                f"{files[0].path or 'the first'}. Take all with the same camera settings."
            )
    return np.concatenate([no_data.without_mask(stack) for stack in stacks])


def _like_blank(dark: Array, axis: int, blank: Picture) -> Picture:
    """Check the dark frame. Either of the two may be a stack while the other is not."""
    shape = np.shape(dark)
    if axis >= 0 and shape[axis : axis + 1] not in {(3,), (4,)}:
        axis -= blank.array.ndim
    picture = replace(blank, channel_axis=axis).like(dark)
    if picture.size != blank.size:
        raise ValueError(
            f"The dark frame is {picture.size} pixels, but the blank is {blank.size}. "
            "Take both with the same camera settings."
        )
    if picture.codec.dtype != blank.codec.dtype and {
        picture.codec.dtype.kind,
        blank.codec.dtype.kind,
    } != {"f"}:
        raise ValueError(
            f"The dark frame is {picture.codec.dtype}, but the blank is {blank.codec.dtype}. Give "
            "both as the camera stored them; a stack of dark frames is averaged for you."
        )
    return replace(picture, codec=replace(blank.codec, dtype=picture.codec.dtype))
