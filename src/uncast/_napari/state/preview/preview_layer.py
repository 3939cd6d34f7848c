"""The preview layer: one frame, above every colour image, and sharp at any zoom.

A large frame is a pyramid whose levels correct only the window that napari asks them for.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from numpy.typing import DTypeLike

from uncast._napari.state.layers.display import match_display
from uncast._napari.state.layers.geometry import zoom_of
from uncast._napari.state.layers.images import HELPER
from uncast._napari.state.layers.ordering import above_images, insert_quietly, remove_quietly
from uncast._napari.state.layers.source import THUMBNAIL_SIDE, Size, Source, Window
from uncast._napari.state.preview.rendering import Rendering

NAME = "uncast preview"
_MOST_PIXELS_WITHOUT_PYRAMID = 1_500_000


def _sizes(source: Source) -> list[Size]:
    """Return the sizes of the preview's levels: the source's own, then halves of the last."""
    sizes = [level.shape[-3:-1] for level in source.levels]
    if math.prod(sizes[0]) <= _MOST_PIXELS_WITHOUT_PYRAMID:
        return sizes[:1]
    while max(sizes[-1]) > 3 * THUMBNAIL_SIDE:
        sizes.append((max(1, sizes[-1][0] // 2), max(1, sizes[-1][1] // 2)))
    return list(dict.fromkeys([*sizes, source.thumbnail_window.size]))


def _lie_alike(one: Source, other: Source) -> bool:
    """Whether one layer can preview both images."""
    forms = [
        (_sizes(x), x.dtype, x.levels[0].shape[-1], x.placement.plane.tolist(), x.units)
        for x in (one, other)
    ]
    return one is other or forms[0] == forms[1]


class _Level:
    """Looks like an array to napari, and makes its pixels when they are asked for."""

    def __init__(self, size: Size, like: np.ndarray, draw: Callable[[Window], np.ndarray]) -> None:
        self.shape, self.dtype, self._draw = (*size, like.shape[-1]), like.dtype, draw
        self.ndim, self.size = len(self.shape), math.prod(self.shape)

    def __getitem__(self, key: tuple[slice, ...] | slice) -> np.ndarray:
        """Return a part of the level, correcting only the window that napari asks for."""
        key = key if isinstance(key, tuple) else (key,)
        rows, columns, channels = (*key, slice(None), slice(None))[:3]
        if not all(isinstance(x, slice) and x.step in (None, 1) for x in (rows, columns)):
            return np.asarray(self)[key]
        size = self.shape[:2]
        window = Window(size, range(size[0])[rows], range(size[1])[columns])
        if not (window.rows and window.columns):
            return np.empty((len(window.rows), len(window.columns), self.shape[2]), self.dtype)
        return self._draw(window)[:, :, channels]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:, :], dtype)


class PlaceAcross(NamedTuple):
    """How far across the image a place is."""

    share: float  # of the width, from the left
    screen_width: float  # of the image, in the screen's pixels


class Preview:
    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = viewer
        self.layer: Image | None = None
        self._shown: Rendering | None = None
        self._split, self._is_hidden = 0.0, False
        self._smallest = np.empty(0)  # napari keeps this level, so it is changed in place
        self._in_view: Window | None = None

    def prepare(self, rendering: Rendering) -> None:
        """Work out the pixels that `show` will need. Worker threads call this."""
        sizes, in_view = _sizes(rendering.source), self._in_view
        _ = rendering.brightening
        rendering.pair(Window.whole(sizes[-1]))
        if in_view and in_view.size in sizes:
            rendering.pair(in_view)

    def show(self, rendering: Rendering, split: float) -> None:
        """``split`` is the share of the width, from the left, that stays uncorrected."""
        if self._shown is None or not _lie_alike(self._shown.source, rendering.source):
            self.remove()
        self._shown, self._split = rendering, split
        sizes = _sizes(rendering.source)
        smallest = self._split_pixels(Window.whole(sizes[-1]))
        if self.layer is None:
            self._smallest = smallest.copy()
            self._add(rendering, [_Level(size, smallest, self._draw) for size in sizes[:-1]])
        else:
            self._smallest[...] = smallest
            self.layer.refresh(extent=False)
            match_display(
                self.layer, rendering.display() | ({"visible": True} if self._is_hidden else {})
            )
        self._is_hidden = False

    def _add(self, rendering: Rendering, levels: list[_Level]) -> None:
        """Add the preview as a layer over its image, leaving the user's selection as it is."""
        source = rendering.source
        self.layer = Image(
            [*levels, self._smallest] if levels else self._smallest,
            multiscale=bool(levels),
            rgb=True,
            name=NAME,
            affine=source.placement.plane,
            units=source.units,
            interpolation2d=source.layers[0].interpolation2d,
            metadata={HELPER: True},
            **rendering.display(),
        )
        layers = self._viewer.layers
        insert_quietly(layers, above_images(layers), self.layer)

    def _draw(self, window: Window) -> np.ndarray:
        self._in_view = window
        return self._split_pixels(window)

    def _split_pixels(self, window: Window) -> np.ndarray:
        """Return a window with the original left of the split and the result right of it."""
        assert self._shown
        before, after = self._shown.pair(window)
        if self._split in (0, 1) or before is after:
            return before if self._split else after
        edge = round(self._split * window.size[1]) - window.columns.start
        pixels = after.copy()
        pixels[:, : max(edge, 0)] = before[:, : max(edge, 0)]
        line = max(1, len(window.columns) // 300)
        codec = self._shown.codec
        white = min(
            self._shown.display()["contrast_limits"][1], codec.white if codec.bounded else np.inf
        )
        pixels[:, max(edge - line, 0) : max(edge, 0), :3] = white
        return pixels

    def share_of_width(self, world: tuple[float, ...]) -> PlaceAcross | None:
        """Return where a place lies across the preview; None if it is above or below it."""
        if self._shown is None or self.layer is None or not self.layer.visible:
            return None
        source = self._shown.source
        (row, column), (height, width) = source.pixel_at(world), source.size
        pixel = np.linalg.norm(source.placement.plane[:2, 1]) * zoom_of(self._viewer)
        return PlaceAcross((column + 0.5) / width, width * pixel) if -1 < row < height else None

    def hide(self) -> None:
        """Hide the layer until the next `show`. That is far quicker than making a new one."""
        if self.layer is not None:
            self.layer.visible, self._is_hidden = False, True

    def remove(self) -> None:
        layer, self.layer, self._in_view = self.layer, None, None
        remove_quietly(self._viewer.layers, layer)
