"""Painted regions as outlines, so that nothing tints the colours that are being judged.

napari's own contours are worked out on every pixel at each refresh, and are too thin to see when
a large photo fits the canvas. These are drawn on a reduced copy, in a layer of their own.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from napari.utils.events import Event

from uncast._napari.state.background import CallQueue
from uncast._napari.state.connections import MOVES, Connections, events_of
from uncast._napari.state.layers.geometry import Placement
from uncast._napari.state.layers.images import HELPER
from uncast._napari.state.layers.ordering import insert_quietly, remove_quietly

_LONGEST_SIDE = 1200
_SIDE_PER_LINE_WIDTH = 500
_STROKE_OPACITY = 0.35
_PAINTING = ("paint", "erase", "fill")


def brightened(colors: np.ndarray) -> np.ndarray:
    """Return (..., 4) label colours at full brightness. A thin dark line would not be seen."""
    top = np.maximum(colors[..., :3].max(axis=-1, keepdims=True), 1e-6)
    return np.concatenate([colors[..., :3] / top, colors[..., 3:]], axis=-1)


def outline_picture(
    labels: np.ndarray, colors_of: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Return RGBA pixels that are clear except along the inside of each region's border."""
    width = math.ceil(max(labels.shape) / _SIDE_PER_LINE_WIDTH)
    padded, (rows, columns) = np.pad(labels, width), labels.shape
    is_border = np.zeros(labels.shape, bool)
    for top, left in ((0, width), (2 * width, width), (width, 0), (width, 2 * width)):
        is_border |= labels != padded[top : top + rows, left : left + columns]
    is_border &= labels != 0
    picture = np.zeros((rows, columns, 4), np.uint8)
    if is_border.any():
        picture[is_border] = np.rint(255 * brightened(colors_of(labels[is_border])))
    return picture


class Outlines:
    """Stands in for one Labels layer, whose own fill shows only during a stroke."""

    def __init__(self, viewer: ViewerModel, calls: CallQueue) -> None:
        self._layers, self._dims, self._calls = viewer.layers, viewer.dims, calls
        self.layer: Image | None = None
        self._connections = Connections()
        self._labels: Labels | None = None
        self._own_opacity, self._is_due = 1.0, False

    def follow(self, layer: Layer | None) -> None:
        """Outline this layer if it holds labels in memory, and give the last one its fill back."""
        is_paintable = isinstance(layer, Labels) and isinstance(layer.data, np.ndarray)
        old, new = self._labels, layer if is_paintable else None
        if new is old:
            return
        if old is not None:
            old.opacity = old.opacity or self._own_opacity
            old.mouse_drag_callbacks.remove(self._fill_during_stroke)
        self._labels, wanted = new, []
        if new is not None:
            self._own_opacity, new.opacity = new.opacity, 0
            new.mouse_drag_callbacks.append(self._fill_during_stroke)
            changes = "paint", "set_data", "visible", "colormap", *MOVES
            wanted = [*events_of(new, changes, self._draw_soon)]
        self._connections.replace(wanted)
        self._draw()

    def _fill_during_stroke(self, layer: Labels, event: Event) -> Iterator[None]:
        """Follow a mouse press, as napari's callbacks do."""
        if layer.mode in _PAINTING and not layer.opacity:
            layer.opacity = _STROKE_OPACITY
            yield
            while event.type == "mouse_move":
                yield
            layer.opacity = 0

    def _draw_soon(self, event: Event) -> None:
        # Layers must not be added or removed from inside napari's own events.
        if not self._is_due:
            self._is_due = True
            self._calls.post(self._draw)

    def _draw(self) -> None:
        """Outline the frame in view."""
        self._is_due, labels = False, self._labels
        if labels is None or labels not in self._layers or not labels.visible:
            layer, self.layer = self.layer, None
            remove_quietly(self._layers, layer)
            return
        frame = np.rint(labels.world_to_data(self._dims.point)[:-2]).astype(int)
        is_in_view = np.all((frame >= 0) & (frame < labels.data.shape[:-2]))
        step = math.ceil(max(labels.data.shape[-2:]) / _LONGEST_SIDE)
        plane = labels.data[tuple(frame * is_in_view)][::step, ::step] * is_in_view
        to_world = Placement.of(labels).plane @ np.diag([step, step, 1])
        self._show(outline_picture(plane, labels.colormap.map), to_world, labels)

    def _show(self, picture: np.ndarray, to_world: np.ndarray, over: Labels) -> None:
        """Place a picture by a 3 x 3 matrix, just above the labels."""
        if self.layer is None or self.layer not in self._layers:
            self.layer = Image(
                picture,
                rgb=True,
                name="uncast outlines",
                affine=to_world,
                units=over.units[-2:],
                interpolation2d="linear",
                blending="translucent_no_depth",
                metadata={HELPER: True},
            )
            insert_quietly(self._layers, self._layers.index(over) + 1, self.layer)
            return
        if not np.array_equal(self.layer.data, picture):
            self.layer.data = picture
        if not np.array_equal(self.layer.affine.affine_matrix, to_world):
            self.layer.affine = to_world
