"""The checks at the door: any accepted image becomes a ``Picture``."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uncast._color.arrays import Array, as_array, centers, fit_within, is_lazy, take
from uncast._color.codec import Codec, largest_channel
from uncast._color.encoding import Encoding

Frame = tuple[int, ...]


@dataclass(frozen=True)
class Picture:
    array: Array  # (..., row, column, channel)
    codec: Codec
    channel_axis: int

    @classmethod
    def of(
        cls,
        image: Any,
        channel_axis: int = -1,
        encoding: str | Encoding = "srgb",
        black_level: float | None = None,
        white_level: float | None = None,
    ) -> "Picture":
        array = channels_last(as_array(image), channel_axis)
        return cls(array, Codec.of(array.dtype, encoding, black_level, white_level), channel_axis)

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
        return replace(self, array=self.array[index], channel_axis=-1)

    def some_frames(self, most: int, among: np.ndarray | None = None) -> list[Frame]:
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
        """Return linear light, and where it is finite, opaque and not all zero."""
        return self._decode(take(self.array, frame, rows, columns))

    def read_points(self, frame: Frame, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Like `read`, for (..., 2) positions; those outside the image are not present."""
        nearest = points.clip(0, np.subtract(self.size, 1))
        if is_lazy(self.array):
            stored = self.array[frame].vindex[*nearest.reshape(-1, 2).T].compute()
        else:
            stored = self.array[frame][*nearest.reshape(-1, 2).T]
        linear, present = self._decode(stored.reshape(*points.shape[:-1], -1))
        return linear, present & np.all(points == nearest, axis=-1)

    def _decode(self, stored: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        linear = self.codec.decode(stored)
        present = largest_channel(linear) > 0
        if stored.dtype.kind == "f":
            present &= np.isfinite(largest_channel(np.abs(linear)))
        if stored.shape[-1] == 4:
            present &= stored[..., 3] > 0
        if not present.all():
            linear[~present] = 0
        return linear, present

    def check_marks(self, marks: Any, name: str) -> Array:
        """Return a mask or label image that fits one frame, or the whole stack."""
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


def channels_last(array: Array, channel_axis: int) -> Array:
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
    return np.moveaxis(array, channel_axis, -1)


def marks_in(marks: Array | None, frame: Frame) -> Array | None:
    return marks if marks is None or marks.ndim == 2 else marks[frame]


def whole_labels(values: np.ndarray, name: str) -> np.ndarray:
    if values.dtype.kind in "if" and not np.all((values >= 0) & (values == np.floor(values))):
        raise ValueError(f"{name} must hold whole numbers from 0 up, with 0 for unmarked pixels.")
    return values.astype(np.uint8) if values.dtype.kind == "b" else values
