"""Image layers as scientists have them, seen as one colour image."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from napari.layers import Image

from uncast._color.arrays import Array, as_array, is_lazy, take
from uncast._color.codec import Codec
from uncast._color.picture import Frame, Picture
from uncast._napari.geometry import Placement, coarser, transform_of

# Keys in a layer's metadata.
HELPER, PIXELS, FILE, CORRECTION = "uncast_helper", "uncast_pixels", "uncast_file", "correction"
PREVIEW_SIDE = 1280
_ENOUGH_PIXELS, _MOST_LAZY_PIXELS = 2_000_000, 32_000_000


def _levels(layer: Any) -> list[Any]:
    return list(layer.data) if layer.multiscale else [layer.data]


def channel_axis_of(layer: Any) -> int | None:
    if layer.rgb:
        return layer.ndim
    shape = _levels(layer)[0].shape
    return next((axis for axis in reversed(range(len(shape) - 2)) if shape[axis] == 3), None)


def image_layers(layers: Any) -> list[Any]:
    return [x for x in layers if isinstance(x, Image) and HELPER not in x.metadata]


def color_layers(layers: Any) -> list[Any]:
    return [layer for layer in image_layers(layers) if channel_axis_of(layer) is not None]


@dataclass(eq=False)
class Source:
    """A snapshot of one colour layer, or of three channel layers, for worker threads."""

    layers: tuple[Any, ...]
    _thumbnails: dict[Frame, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        first = self.layers[0]
        self.channel_axis = channel_axis_of(first) if len(self.layers) == 1 else None
        self._data = [_levels(layer) for layer in self.layers]
        kinds = {tuple((level.shape, level.dtype) for level in data) for data in self._data}
        self.placement = Placement.of(first, self.channel_axis)
        aligned = all(np.allclose(Placement.of(x).plane, self.placement.plane) for x in self.layers)
        if len(kinds) > 1 or not aligned:
            raise ValueError(
                "The three channel layers differ in shape, type or position. Match them."
            )
        if len(set(map(id, self.layers))) < len(self.layers):
            raise ValueError("Choose a different layer for each of red, green and blue.")
        self.dtype = np.dtype(self._data[0][0].dtype)
        self.shows_rgb = first.rgb or self.channel_axis in (None, 0)
        self.transform = transform_of(first, self.channel_axis == 0)
        self.multiscale = first.multiscale
        # Channel layers each have limits of their own, which say nothing about RGB.
        self.contrast = tuple(first.contrast_limits) if len(self.layers) == 1 else None
        self.gamma = first.gamma

    @cached_property
    def levels(self) -> list[Array]:
        """Channels last; lazy if the layers are."""
        arrays = [[as_array(level) for level in data] for data in self._data]
        if self.channel_axis is None:
            return [np.stack(channels, axis=-1) for channels in zip(*arrays, strict=True)]
        return [np.moveaxis(level, self.channel_axis, -1) for level in arrays[0]]

    @cached_property
    def measured(self) -> Array:
        """What corrections are fitted on: the image itself, unless that is too much to read."""
        array = self._coarsest_with(_ENOUGH_PIXELS)
        step = math.ceil(math.sqrt(math.prod(array.shape[-3:-1]) / _MOST_LAZY_PIXELS))
        start = step // 2
        return array[..., start::step, start::step, :] if is_lazy(array) and step > 1 else array

    def _coarsest_with(self, pixels: int) -> Array:
        large = [level for level in self.levels if math.prod(level.shape[-3:-1]) >= pixels]
        return large[-1] if large else self.levels[0]

    @property
    def size(self) -> tuple[int, int]:
        return self.levels[0].shape[-3:-1]

    @property
    def stack_shape(self) -> tuple[int, ...]:
        return self.levels[0].shape[:-3]

    def to_world(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return the 3 x 3 matrix that places a copy of one frame with this shape."""
        return self.placement.plane @ coarser(self.size, shape)

    def frame_at(self, point: tuple[float, ...]) -> Frame:
        indices = self.placement.frame_at({axis - len(point): x for axis, x in enumerate(point)})
        return tuple(
            min(max(index or 0, 0), length - 1)
            for index, length in zip(indices, self.stack_shape, strict=True)
        )

    def thumbnail(self, frame: Frame) -> np.ndarray:
        pixels = self._thumbnails.get(frame)
        if pixels is None:
            array = self._coarsest_with(PREVIEW_SIDE**2 // 2)
            grid = Picture(array, Codec.of(float), -1).grid(PREVIEW_SIDE)
            pixels = np.ascontiguousarray(take(array, frame, *grid))
            self._thumbnails = {frame: pixels}
        return pixels

    def display(self, sample: np.ndarray, codec: Codec) -> dict[str, Any]:
        """Return the keywords with which corrected pixels look neither black nor blown.

        The source's own settings are kept where they work, so that the two can be compared.
        """
        colors = sample[::4, ::4, :3]
        finite = colors[np.isfinite(colors)]
        top = float(np.percentile(finite, 99.5)) if finite.size else 0
        usual = [] if codec.encoding.is_linear else [(codec.black, codec.white)]
        for low, high in filter(None, [self.contrast, *usual]):
            if self.dtype == np.uint8 or 0.25 * high <= top <= 1.1 * high:
                return {"contrast_limits": (min(low, codec.black), high), "gamma": self.gamma}
        high = 1.1 * top if top > codec.black else codec.white
        return {"contrast_limits": (codec.black, high), "gamma": self.gamma}
