"""The buttons and the clicks that make, select and delete objects."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from napari.layers import Labels, Points, Shapes
from napari.utils.events import Event

from uncast._measure.columns import Table
from uncast._napari.measuring.state import features
from uncast._napari.measuring.state.live_table import MEASURE, LiveTable
from uncast._napari.state.actions.marking import Marking
from uncast._napari.state.editor import reported
from uncast._napari.state.layers import images
from uncast._napari.state.layers.geometry import camera_of, moved
from uncast._napari.state.layers.ordering import insert_quietly, remove_quietly
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks import deletions, drawing_layers, upkeep
from uncast._napari.state.marks.mark_features import OWNER, MarksLayer
from uncast._napari.state.messages.notice import Notice, Offer
from uncast._recipe.levels import size_to_paint

Place = tuple[float, ...]  # in the world
# A mouse that moves farther than this many pixels while it is pressed is panning, not clicking.
_CLICK_SLACK = 4
_BRUSH = 1 / 40  # of the image's longer side
_RING_OVER_OBJECT, _LEAST_RING = 1.8, 30  # as a ratio of diameters, and in the screen's pixels


class Tools:
    def __init__(self, table: LiveTable, marking: Marking) -> None:
        self.editor, self._table, self._marking = table.editor, table, marking
        self._viewer, self._layers = self.editor.viewer, self.editor.viewer.layers
        self.selected: int | None = None  # an object's label
        self.ring: Points | None = None
        self._picked_row = 0  # of that object's rows, counted among them
        self._growing: Labels | None = None
        self._clickable: MarksLayer | None = None
        self._to_grow: deque[tuple[Place, bool]] = deque()
        self.editor.changed.connect(self._follow)

    @reported
    def paint(self) -> None:
        """Start to paint a new object."""
        layer = self._labels()
        layer.selected_label = self._next_label(layer)
        self._take_up(layer, "paint")

    @reported
    def start_growing(self) -> None:
        """Let each click on the canvas make an object of what lies around it."""
        self._take_up(self._labels(), "pan_zoom", grows=True)

    @reported
    def draw(self) -> None:
        layer = self._earlier(Shapes)
        if layer is None:
            drawing_layers.show_numbers(layer := self._add(self._new_shapes(), "Drawn objects"))
        self._take_up(layer, "add_rectangle")

    def _new_shapes(self) -> Shapes:
        return drawing_layers.new_shapes(self.editor.snapshot().source, axes=0)

    def _labels(self) -> Labels:
        """Return labels to paint on. New ones are a single plane, which serves every frame."""
        if (layer := self._earlier(Labels)) is not None:
            return layer
        source = self.editor.snapshot().source
        grid = size_to_paint(source.levels)
        layer = drawing_layers.new_labels(source, np.zeros(grid, np.uint16))
        layer.brush_size = max(3, round(_BRUSH * max(grid)))
        return self._add(layer)

    def _earlier(self, kind: type[MarksLayer]) -> MarksLayer | None:
        """Return the layer in use if it is of this kind, or else one made here for this image."""
        own = images.key_of(self.editor.image)
        made = [
            layer
            for layer in self._table.offered_layers()
            if (layer.metadata.get(upkeep.MADE_FOR), layer.metadata.get(OWNER)) == (MEASURE, own)
        ]
        usable = [x for x in (*made, self._table.layer) if isinstance(x, kind) and _is_editable(x)]
        return usable[-1] if usable else None

    def _add(self, layer: MarksLayer, name: str = "Objects") -> MarksLayer:
        """Add a layer that belongs to the image, and so is hidden on the other tabs."""
        layer.name = f"{name} on {images.name_of(self.editor.image)}"
        layer.metadata[upkeep.MADE_FOR] = MEASURE
        upkeep.claim(layer, self.editor.image)
        self._layers.append(layer)
        return layer

    def _take_up(self, layer: MarksLayer, mode: str, grows: bool = False) -> None:
        self._growing = layer if grows else None
        self.select(None)
        self._table.choose_layer(layer)
        self._layers.selection.active = layer
        layer.visible, layer.mode = True, mode
        self.editor.changed()

    def _next_label(self, layer: Labels) -> int:
        """Return a label that is not painted, and has no name left from an earlier object."""
        return max([int(np.max(layer.data)), *features.names_in(layer)]) + 1

    @property
    def is_growing(self) -> bool:
        layer = self._table.layer
        return layer is self._growing and getattr(layer, "mode", None) == "pan_zoom"

    # Clicks on the canvas

    def _follow(self) -> None:
        """Take the clicks on the objects while their page is on top, and grow what waits."""
        editor = self.editor
        is_on_top = editor.side_page == MEASURE and editor.is_attached
        self._take_clicks(self._table.layer if is_on_top else None)
        if self.ring is not None and self.ring not in self._layers:  # the user has deleted it
            self.selected = self.ring = None
        if not self._rows():
            self.selected = None
        if self.selected is not None or self.ring is not None:
            editor.calls.post(self._place_ring)
        if self._to_grow and not editor.job.doing:
            self._grow(*self._to_grow.popleft())

    def _take_clicks(self, layer: MarksLayer | None) -> None:
        """Follow the mouse on this layer, and no longer on the last."""
        if layer is not self._clickable:
            if self._clickable is not None:
                self._clickable.mouse_drag_callbacks.remove(self._pressed)
            if layer is not None:
                layer.mouse_drag_callbacks.append(self._pressed)
            self._clickable, self.selected = layer, None
            self._to_grow.clear()

    def put_away(self) -> None:
        """Leave no ring and no callback behind."""
        self._take_clicks(None)
        self._unselect()

    def _pressed(self, layer: MarksLayer, event: Event) -> Iterator[None]:
        """Follow a mouse press, as napari's callbacks do, and act if it was a click."""
        pressed, place = np.array(event.pos), tuple(event.position)
        yield
        while event.type == "mouse_move":
            yield
        is_click = np.abs(np.array(event.pos) - pressed).max() <= _CLICK_SLACK
        if is_click and layer.mode == "pan_zoom" and self.editor.is_attached:
            self.click(place, adds="Shift" in event.modifiers)

    def click(self, place: Place, adds: bool = False) -> None:
        """Select the object at a place, or grow a new one. One that ``adds`` extends the last."""
        layer = self._table.layer
        if not isinstance(layer, Labels):
            return
        found = layer.get_value(place, world=True)
        label = found[1] if isinstance(found, tuple) else found  # a pyramid gives its level too
        if self.is_growing and (adds or not label):
            self._to_grow.append((place, adds))
            self._follow()
        else:
            self.select(int(label) if label else None)

    @reported
    def _grow(self, place: Place, adds: bool) -> None:
        if isinstance(layer := self._table.layer, Labels):
            if not (adds and layer.selected_label):
                layer.selected_label = self._next_label(layer)
            self._marking.grow(layer, place, spares_others=True)

    # The selection

    def select_row(self, row: int) -> None:
        """Select a row's object, and bring its frame and its place into view."""
        results, shown = self._table.results, self.editor.rendering
        if results is None or shown is None:
            return
        source, table = shown.source, results.table
        if source.stack_shape and not results.folder_rows:
            frame = np.unravel_index(table["frame"][row], source.stack_shape)
            for axis, place in source.placement.world_of(frame).items():
                self._viewer.dims.set_point(self._viewer.dims.ndim + axis, place)
        if self._table.shows_objects:
            self._bring_into_view(_center(source, table, row))
        self.select(int(table["label"][row]), row)

    def select(self, label: int | None, row: int | None = None) -> None:
        """Select an object in its layer, or none. Its ``row`` is by default that of this frame."""
        layer, results, shown = self._table.layer, self._table.results, self.editor.rendering
        self.selected = label
        rows = self._rows()
        if not rows or results is None or shown is None:
            self._unselect()
        else:
            self._picked_row = rows.index(row) if row in rows else 0
            if isinstance(layer, Labels) and self._table.shows_objects:
                layer.selected_label = label
            elif layer is not None and self._table.shows_objects:
                places = np.flatnonzero(features.labels_of(layer) == label)
                layer.selected_data = set(places.tolist())
        self.editor.changed()

    def _unselect(self) -> None:
        self.selected = None
        self._place_ring()

    def _rows(self) -> list[int]:
        """Return the rows of the selected object."""
        results = self._table.results
        if not results or self.selected is None:
            return []
        return np.flatnonzero(results.table["label"] == self.selected).tolist()

    @property
    def selected_row(self) -> int | None:
        """The selected object's row: in a stack, that of the frame in view."""
        rows, results, shown = self._rows(), self._table.results, self.editor.rendering
        if not rows or results is None or shown is None:
            return None
        if results.folder_rows or not shown.source.stack_shape:
            return rows[min(self._picked_row, len(rows) - 1)]
        frame = shown.source.frame_at(tuple(self._viewer.dims.point))
        index = np.ravel_multi_index(frame, shown.source.stack_shape)
        return next((row for row in rows if results.table["frame"][row] == index), None)

    def _bring_into_view(self, center: np.ndarray) -> None:
        """Pan to a place, unless the canvas shows it."""
        camera, viewer = camera_of(self._viewer), self._viewer
        # Older versions of napari keep the canvas's size to themselves.
        half = np.divide(
            viewer.canvas.size if hasattr(viewer, "canvas") else viewer._canvas_size, 2
        )
        if np.any(np.abs(center - camera.center[-2:]) * camera.zoom > half):
            camera.center = (*camera.center[:-2], *center)

    def _place_ring(self) -> None:
        """Draw a ring around the selected label, clear of its colour, or take the ring away."""
        row, results, shown = self.selected_row, self._table.results, self.editor.rendering
        is_painted = isinstance(self._table.layer, Labels)
        if row is None or not (results and shown and is_painted) or results.has_own_labels:
            ring, self.ring = self.ring, None
            remove_quietly(self._layers, ring)
            return
        source, table = shown.source, results.table
        area = table["area"][row] * abs(np.linalg.det(source.placement.plane))
        size = _RING_OVER_OBJECT * 2 * np.sqrt(area / np.pi)
        size = max(size, _LEAST_RING / camera_of(self._viewer).zoom)
        center = _center(source, table, row)[None]
        if self.ring is None:
            self.ring = Points(
                center,
                size=size,
                name="uncast selection",
                face_color="transparent",
                border_color=drawing_layers.ACCENT,
                border_width=0.04,
                units=source.units,
                metadata={images.HELPER: True},
            )
            insert_quietly(self._layers, len(self._layers), self.ring)
        elif not np.allclose([*self.ring.data[0], self.ring.size[0]], [*center[0], size]):
            self.ring.data, self.ring.size = center, size

    @reported
    def delete_selected(self) -> None:
        """Delete the selected object, and offer to take that back."""
        editor, layer, label = self.editor, self._table.layer, self.selected
        if layer is None or label is None or not self._table.shows_objects:
            raise ValueError("No object is selected. Click its row first.")
        if not _is_editable(layer):
            raise ValueError(f"{layer.name} cannot be edited, so nothing was deleted.")
        deletions.delete_mark(layer, label)
        self.select(None)
        undo = Offer("Undo", "Bring it back.", lambda: deletions.restore_deleted(layer))
        editor.say(Notice(f"Number {label} was deleted.", offers=[undo]))


def _is_editable(layer: MarksLayer) -> bool:
    """Whether a layer can be drawn on. Labels that are lazy, or on disk, are left alone."""
    return layer.editable and (not isinstance(layer, Labels) or isinstance(layer.data, np.ndarray))


def _center(source: Source, table: Table, row: int) -> np.ndarray:
    """Return the middle of a row's object, in the world."""
    centroid = np.array([table["centroid-0"][row], table["centroid-1"][row]])
    return moved(source.placement.plane, centroid)
