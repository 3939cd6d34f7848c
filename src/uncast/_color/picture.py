"""The checks at the door: any accepted image becomes a ``Picture``."""

import math
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np

from uncast._color.arrays import (
    Array,
    as_array,
    centers,
    fit_within,
    is_labeled,
    is_lazy,
    labeled_like,
    mask_of,
    move_axis,
    take,
)
from uncast._color.codec import Codec, largest_channel
from uncast._color.encoding import Encoding

Frame = tuple[int, ...]


@dataclass(frozen=True)
class Picture:
    """An image or a stack with its channels last, and what its numbers mean."""

    array: Array  # (..., row, column, channel)
    codec: Codec
    channel_axis: int  # where the caller keeps the channels
    masked: Array | None = None  # shaped as ``array``: the mask of a numpy masked array
    labeled: Any = None  # the caller's xarray, if the image came as one

    @classmethod
    def of(
        cls,
        image: Any,
        channel_axis: int = -1,
        encoding: str | Encoding = "srgb",
        black_level: float | None = None,
        white_level: float | None = None,
    ) -> "Picture":
        """Check what a user passed as an image, and describe it."""
        array, masked = channels_last(as_array(image), channel_axis), mask_of(image)
        if masked is not None:
            masked = np.moveaxis(masked, channel_axis, -1)
            array = _masked_module(array).getdata(array)
        codec = Codec.of(array.dtype, encoding, black_level, white_level)
        return cls(array, codec, channel_axis, masked, image if is_labeled(image) else None)

    def with_labels(self, result: Array) -> Array:
        """Return a corrected image, whose axes are the caller's, as an xarray if one came in."""
        return labeled_like(self.labeled, result)

    def with_mask(self, result: Array) -> Array:
        """Give a result, whose axes are the caller's, the mask and masked values of the input."""
        if self.masked is None:
            return result
        masked, before = (np.moveaxis(x, -1, self.channel_axis) for x in (self.masked, self.array))
        if is_lazy(result):
            return _masked_module(result).masked_array(np.where(masked, before, result), masked)
        np.copyto(result, before, where=masked)
        return np.ma.masked_array(result, masked.copy())

    @property
    def size(self) -> tuple[int, int]:
        return self.array.shape[-3:-1]

    @property
    def stack_shape(self) -> tuple[int, ...]:
        return self.array.shape[:-3]

    def like(self, image: Any) -> "Picture":
        """Return another image, taken to be stored as this one is."""
        other = Picture.of(image, self.channel_axis, self.codec.encoding)
        return replace(other, codec=self.codec) if other.codec.dtype == self.codec.dtype else other

    def frame(self, index: Frame) -> "Picture":
        masked = None if self.masked is None else self.masked[index]
        return replace(self, array=self.array[index], channel_axis=-1, masked=masked, labeled=None)

    def some_frames(self, most: int, among: np.ndarray | None = None) -> list[Frame]:
        """Return evenly spread frames of the stack, or of the flat frame numbers ``among``."""
        if not self.stack_shape:
            return [()]
        numbers = np.arange(math.prod(self.stack_shape)) if among is None else among
        chosen = numbers[centers(len(numbers), most)]
        return [tuple(map(int, np.unravel_index(n, self.stack_shape))) for n in chosen]

    def grid(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows and columns of a reduced copy."""
        height, width = fit_within(self.size, side)
        return centers(self.size[0], height), centers(self.size[1], width)

    def read(
        self, frame: Frame, rows: np.ndarray, columns: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return linear light, and where it is finite, opaque, unmasked and not all zero."""
        masked = None if self.masked is None else take(self.masked, frame, rows, columns)
        return self._decode(take(self.array, frame, rows, columns), masked)

    def read_points(self, frame: Frame, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Like `read`, for (..., 2) positions; those outside the image are not present."""
        nearest = points.clip(0, np.subtract(self.size, 1))
        masked = None if self.masked is None else _at(self.masked[frame], nearest)
        linear, present = self._decode(_at(self.array[frame], nearest), masked)
        return linear, present & np.all(points == nearest, axis=-1)

    def _decode(
        self, stored: np.ndarray, masked: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        linear = self.codec.decode(stored)
        present = largest_channel(linear) > 0
        if stored.dtype.kind == "f":
            present &= np.isfinite(largest_channel(np.abs(linear)))
        if stored.shape[-1] == 4:
            present &= stored[..., 3] > 0
        if masked is not None:
            present &= ~masked.any(axis=-1)
        if not present.all():
            linear[~present] = 0
        return linear, present

    def check_marks(self, marks: Any, name: str) -> Array:
        """Return a mask or label image that fits one frame, or the whole stack."""
        if mask_of(marks) is not None:
            marks = _masked_module(marks).filled(marks, 0)
        marks = as_array(marks)
        shapes = dict.fromkeys([self.size, (*self.stack_shape, *self.size)])
        if marks.shape not in shapes:
            raise ValueError(
                f"The shape of {name} is {marks.shape}, but the image needs "
                f"{' or '.join(map(str, shapes))}. Make {name} on this image, without channels."
            )
        if marks.dtype.kind not in "buif":
            raise ValueError(f"{name} must hold booleans or whole numbers, not {marks.dtype}.")
        return marks


def _masked_module(array: Array) -> Any:
    """Return numpy's functions for masked arrays, or Dask's for a lazy array."""
    return import_module("dask.array.ma" if is_lazy(array) else "numpy.ma")


def _at(plane: Array, points: np.ndarray) -> np.ndarray:
    """Return one frame's pixels at (..., 2) whole-numbered positions."""
    rows, columns = points.reshape(-1, 2).T
    found = plane.vindex[rows, columns].compute() if is_lazy(plane) else plane[rows, columns]
    return found.reshape(*points.shape[:-1], -1)


def channels_last(array: Array, channel_axis: int) -> Array:
    """Move the channels to the end, or explain why this is not a colour image."""
    if array.dtype.kind in "OSU":
        raise ValueError("The image must be an array of pixels. For a file: io.read(path).pixels.")
    if array.size == 0:
        raise ValueError(f"The image is empty (shape {array.shape}). Check how it was loaded.")
    gray = (
        f"The image is grey (shape {array.shape}): with one channel there is no colour "
        "to balance. Use an RGB or RGBA image."
    )
    if array.ndim < 3:
        raise ValueError(gray)
    if (
        not isinstance(channel_axis, int | np.integer)
        or not -array.ndim <= channel_axis < array.ndim
    ):
        raise ValueError(f"channel_axis={channel_axis} is not an axis of shape {array.shape}.")
    channels = array.shape[channel_axis]
    if channels not in (3, 4):
        likely = [axis for axis, length in enumerate(array.shape) if length in (3, 4)]
        if channels < 3 and not likely:
            raise ValueError(gray)
        remedy = f"Did you mean channel_axis={likely[-1]}?" if likely else "Is it a grey stack?"
        raise ValueError(
            f"The image needs 3 (RGB) or 4 (RGBA) channels, but axis {channel_axis} "
            f"of shape {array.shape} has {channels}. {remedy}"
        )
    return move_axis(array, channel_axis, -1)


def marks_in(marks: Array | None, frame: Frame) -> Array | None:
    """Return one frame's marks, which may be the same for the whole stack."""
    return marks if marks is None or marks.ndim == 2 else marks[frame]


def whole_labels(values: np.ndarray, name: str) -> np.ndarray:
    """Check that values can number regions; a boolean mask becomes region 1."""
    if values.dtype.kind in "if" and not np.all((values >= 0) & (values == np.floor(values))):
        raise ValueError(f"{name} must hold whole numbers from 0 up, with 0 for unmarked pixels.")
    return values.astype(np.uint8) if values.dtype.kind == "b" else values
