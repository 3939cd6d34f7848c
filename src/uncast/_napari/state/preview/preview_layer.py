"""The preview layer: one frame, above every colour image, and sharp at any zoom.

A large frame is a pyramid whose levels correct only the window that napari asks them for.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from napari.layers import Image

from uncast._napari.state.layers.geometry import moved
from uncast._napari.state.layers.images import HELPER, color_images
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

    def __getitem__(self, key: Any) -> np.ndarray:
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

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self[:, :], dtype)


class Preview:
    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self.layer: Any = None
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
        with selection_kept(layers):
            layers.insert(above_images(layers), self.layer)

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
        line = max(1, len(window.columns) // 400)
        codec = self._shown.codec
        white = min(
            self._shown.display()["contrast_limits"][1], codec.white if codec.bounded else np.inf
        )
        pixels[:, max(edge - line, 0) : max(edge, 0), :3] = white
        return pixels

    def hide(self) -> None:
        """Hide the layer until the next `show`. That is far quicker than making a new one."""
        if self.layer is not None:
            self.layer.visible, self._is_hidden = False, True

    def remove(self) -> None:
        layer, self.layer, self._in_view = self.layer, None, None
        if layer is not None:
            remove_quietly(self._viewer.layers, layer)


def values_at(rendering: Rendering, world: tuple[float, ...]) -> np.ndarray | None:
    """Return the image's pixel at a place, before and after; None if there is none."""
    size = rendering.source.size
    to_pixels = np.linalg.inv(rendering.source.placement.plane)
    row, column = np.rint(moved(to_pixels, np.array(world[-2:]))).astype(int).tolist()
    if not (0 <= row < size[0] and 0 <= column < size[1]):
        return None
    window = Window(size, range(row, row + 1), range(column, column + 1))
    return np.array([pixels[0, 0, :3] for pixels in rendering.pair.__wrapped__(window)])


def above_images(layers: Any) -> int:
    """Return the place in the list just above the top colour image, and so below the marks."""
    return max((layers.index(x) for image in color_images(layers) for x in image), default=-1) + 1


def raise_above_pictures(layers: Any, layer: Any, preview: Any) -> None:
    """Move a layer just above the colour images and the preview, if any of them covers it."""
    place = max(above_images(layers), layers.index(preview) + 1 if preview in layers else 0)
    if layers.index(layer) + 1 < place:
        with selection_kept(layers):
            layers.move(layers.index(layer), place)


def match_display(layer: Any, shown: dict[str, Any]) -> None:
    for name, value in shown.items():
        if not np.array_equal(getattr(layer, name), value):
            setattr(layer, name, value)


def remove_quietly(layers: Any, layer: Any) -> None:
    if layer in layers:
        with selection_kept(layers):
            layers.remove(layer)


@contextmanager
def selection_kept(layers: Any) -> Iterator[None]:
    """Change the list without taking the selection, and with it the brush, from the user."""
    selected, active = set(layers.selection), layers.selection.active
    yield
    selected = {layer for layer in selected if layer in layers}
    if active in selected:
        layers.selection.active = active
    elif selected:
        layers.selection.clear()
        layers.selection.update(selected)
