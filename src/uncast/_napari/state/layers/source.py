"""Image layers as scientists have them, seen as one colour image."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from napari.layers import Layer

from uncast._color.arrays import Array, as_array, centers, fit_within, mask_of, take
from uncast._color.picture import Frame
from uncast._files.model.image_file import ImageFile
from uncast._napari.state.layers.geometry import Keywords, Placement, coarser, moved, transform_of
from uncast._napari.state.layers.images import (
    FILE,
    ImageKey,
    ImageLayers,
    channel_axis_of,
    key_of,
    levels_of,
    name_of,
)
from uncast._recipe.marks import Size

Value = TypeVar("Value")
THUMBNAIL_SIDE = 400


class Window(NamedTuple):
    """A part of one frame, which is reduced to ``size`` first."""

    size: Size
    rows: range
    columns: range

    @classmethod
    def whole(cls, size: Size) -> "Window":
        return cls(size, range(size[0]), range(size[1]))


class Source:
    """A snapshot of one colour layer, or of three channel layers, for worker threads."""

    def __init__(self, layers: ImageLayers, may_be_gray: bool = False) -> None:
        self.layers, first = layers, layers[0]
        self.channel_axis = channel_axis_of(first) if len(layers) == 1 else None
        self._data = [levels_of(layer) for layer in layers]
        kinds = {tuple((level.shape, level.dtype) for level in data) for data in self._data}
        self.placement = Placement.of(first, self.channel_axis)
        aligned = all(np.allclose(Placement.of(x).plane, self.placement.plane) for x in layers)
        if len(kinds) > 1 or not aligned:
            raise ValueError(
                "The three channel layers differ in shape, type or position. Match them."
            )
        if len(set(map(id, layers))) < len(layers):
            raise ValueError("Choose a different layer for each of red, green and blue.")
        if len(layers) == 1 and self.channel_axis is None:
            if not may_be_gray:
                raise ValueError(f"{first.name} has no red, green and blue. Choose a colour image.")
            self._data *= 3
        self.dtype = np.dtype(self._data[0][0].dtype)
        self.transform = transform_of(first, self.channel_axis == 0)
        self.is_rgb, self.multiscale = first.rgb, first.multiscale
        self.units = first.units[-2:]
        self.file: ImageFile | None = first.metadata.get(FILE) if len(layers) == 1 else None
        self.read = lru_cache(maxsize=4)(self._read)
        self._remembered: dict[str, tuple[Hashable, Any]] = {}

    @property
    def name(self) -> str:
        return name_of(self.layers)

    @cached_property
    def levels(self) -> list[Array]:
        """Channels last; lazy if the layers are."""
        arrays = [
            [x if mask_of(x) is not None else as_array(x) for x in data] for data in self._data
        ]
        if self.channel_axis is None:
            return [np.stack(channels, axis=-1) for channels in zip(*arrays, strict=True)]
        return [np.moveaxis(level, self.channel_axis, -1) for level in arrays[0]]

    def as_image(self, pixels: Keywords | None = None) -> ImageFile:
        """Return it as a recipe takes it: with what its file said, and these pixel values."""
        levels, file = self.levels, self.file or ImageFile(self.levels[0])
        if len(self._data) > len(self.layers):  # grey
            return file if self.file else ImageFile(as_array(self._data[0][0]), is_color=False)
        image = replace(file, pixels=levels[0], pyramid=tuple(levels[1:]), others=(), is_color=True)
        if pixels is None:
            return image
        return replace(image, encoding=pixels["encoding"], white_level=pixels["white_level"])

    @property
    def size(self) -> Size:
        return self.levels[0].shape[-3:-1]

    @property
    def stack_shape(self) -> tuple[int, ...]:
        return self.levels[0].shape[:-3]

    def to_world(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return the 3 x 3 matrix that places a copy of one frame with this shape."""
        return self.placement.plane @ coarser(self.size, shape)

    def pixel_at(self, world: tuple[float, ...]) -> np.ndarray:
        """Return the row and the column, unrounded, of a place in the world."""
        return moved(np.linalg.inv(self.placement.plane), np.array(world[-2:]))

    def frame_at(self, point: tuple[float, ...]) -> Frame:
        """Return the frame that the viewer's sliders point at, or the nearest one."""
        indices = self.placement.frame_at({axis - len(point): x for axis, x in enumerate(point)})
        return tuple(
            min(max(index or 0, 0), length - 1)
            for index, length in zip(indices, self.stack_shape, strict=True)
        )

    def _read(self, frame: Frame, window: Window) -> np.ndarray:
        """Return a window's pixels, from the coarsest level that has enough of them."""
        array = [x for x in self.levels if x.shape[-2] >= window.size[1]][-1]
        rows, columns = map(centers, array.shape[-3:-1], window.size)
        rows = rows[window.rows.start : window.rows.stop]
        columns = columns[window.columns.start : window.columns.stop]
        return np.ascontiguousarray(take(array, frame, rows, columns))

    def thumbnail(self, frame: Frame) -> np.ndarray:
        return self.read(frame, self.thumbnail_window)

    @property
    def thumbnail_window(self) -> Window:
        return Window.whole(fit_within(self.levels[-1].shape[-3:-1], THUMBNAIL_SIDE))

    def remember(self, what: str, given: Hashable, compute: Callable[[], Value]) -> Value:
        """Return ``compute()``, or what it returned last time if it is ``given`` the same."""
        last = self._remembered.get(what)
        if last is None or last[0] != given:
            last = self._remembered[what] = given, compute()
        return last[1]


class Sources:
    """The `Source` of each image that is in use, so that what it has worked out is kept."""

    def __init__(self) -> None:
        self._known: dict[ImageKey, Source] = {}

    def of(self, image: ImageLayers, may_be_gray: bool = False) -> Source:
        if key_of(image) not in self._known:
            self._known[key_of(image)] = Source(image, may_be_gray)
        return self._known[key_of(image)]

    def keep_only(self, keys: Iterable[ImageKey | None]) -> None:
        wanted = set(keys)
        self._known = {key: source for key, source in self._known.items() if key in wanted}

    def forget(self, layer: Layer) -> None:
        self.keep_only([key for key in self._known if layer.unique_id not in key])
