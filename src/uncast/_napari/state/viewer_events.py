"""What the editor does when something happens in the viewer."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from napari.layers import Labels, Layer
from napari.utils.events import Event

from uncast._napari.state.connections import MOVES, Connection, Connections, events_of
from uncast._napari.state.layers import images
from uncast._napari.state.layers.geometry import camera_of
from uncast._napari.state.marks import mark_features
from uncast._napari.state.marks.mark_features import MarksLayer
from uncast._napari.state.snapshot import region_of_reference
from uncast._patches.references.targets import OTHER_LAYER

if TYPE_CHECKING:
    from uncast._napari.state.editor import Editor

_DRAWING = ("data", "paint", "labels_update", "size", "features", *MOVES)


class ViewerEvents:
    def __init__(self, editor: "Editor") -> None:
        self._editor, self._layers = editor, editor.viewer.layers
        self._connections = Connections()
        self._in_use: list[Layer | None] = []  # all that the correction depends on
        self._seen: list[tuple[object, ...]] = []
        self._is_refit_due = self._is_check_due = False

    def connect(self) -> None:
        """Listen to the layers that matter now, and note the state of their marks."""
        editor, layers, viewer = self._editor, self._layers, self._editor.viewer
        others = editor.choices.others.values()
        pictures = [*editor.image, *(x for key in others for x in images.find_image(layers, key))]
        self._in_use = [
            *pictures,
            *editor.marks_in_use,
            region_of_reference(layers, editor.choices),
        ]
        wanted: list[Connection] = []
        if editor.is_attached:
            events = layers.events
            wanted += [(events.inserted, self._inserted), (events.reordered, self._reordered)]
            wanted += [(events.removing, self._removing), (events.removed, self._removed)]
            wanted += [(viewer.dims.events.point, self._slice_changed)]
            wanted += [(viewer.cursor.events.position, self._cursor_moved)]
            wanted += [(camera_of(viewer).events.zoom, self._zoomed)]
            wanted += [(layer.events.name, self._renamed) for layer in layers]
            for layer in pictures:
                wanted += events_of(layer, ("data", *MOVES), self._image_changed)
            for layer in editor.image:
                wanted += events_of(layer, ("contrast_limits", "gamma"), self._display_changed)
            for layer in editor.marks_in_use:
                wanted += events_of(layer, _DRAWING, self._drawn)
                wanted += events_of(layer, ["set_data"], self._maybe_drawn)
        self._connections.replace(wanted)
        self._seen = self._fingerprints()

    def _later(self, action: Callable[[], None]) -> None:
        # Layers must not be added or removed from inside napari's own events.
        self._editor.calls.post(lambda: action() if self._editor.is_attached else None)

    def _inserted(self, event: Event) -> None:
        layer, revision = event.value, self._editor.revision
        if images.HELPER not in layer.metadata:
            self._later(lambda: self._take_up_if_image(layer, revision))

    def _take_up_if_image(self, layer: Layer, revision: int) -> None:
        """Take up a new image, unless it is a result, or the reference that was asked for."""
        editor = self._editor
        new = [image for image in images.color_images(self._layers) if layer in image]
        if new and images.is_result(new[0]):
            if layer is not editor.canvas.result and editor.revision == revision:
                editor.canvas.preview.hide()  # until the next change, so that it is seen
        elif new and new[0] != editor.image and layer not in self._in_use:
            if self._lacks_reference_image():
                editor.choose_other(editor.task.name, images.key_of(new[0]))
                images.show_only(self._layers, editor.image)
            else:
                editor.choose_image(new[0])
            editor.canvas.frame(editor.image[0])
        self._follow_layer_list()

    def _lacks_reference_image(self) -> bool:
        """Whether the task needs another image, and has none."""
        editor, layer = self._editor, self._editor.marks_layer
        choices, recipe = editor.choices, editor.choices.recipe
        own = [] if layer is None else [mark.target for mark in mark_features.read_marks(layer)]
        is_wanted = editor.task.has_reference_image and not recipe.per_frame
        is_wanted = is_wanted or OTHER_LAYER in (recipe.reference, *own)
        is_held = recipe.reference_image or OTHER_LAYER in recipe.tables or choices.fixed
        is_chosen = images.find_image(self._layers, choices.others.get(editor.task.name))
        return bool(editor.image and is_wanted and not (is_held or is_chosen or editor.side_page))

    def _follow_layer_list(self) -> None:
        """Listen to the present layers, without losing a change of marks that is still unseen."""
        editor, seen = self._editor, self._seen
        self.connect()
        self._seen = seen
        editor.canvas.show_marks(editor.marks_on_show)
        editor.canvas.restack()
        editor.changed()

    def _reordered(self, event: Event) -> None:
        self._later(self._follow_layer_list)

    def _removing(self, event: Event) -> None:
        self._editor.removing_layer()

    def _removed(self, event: Event) -> None:
        """Forget a deleted layer, and carry on without it if the editor was using it."""
        canvas, layer = self._editor.canvas, event.value
        if layer is canvas.preview.layer:
            canvas.preview.layer, canvas.previewing = None, False
        self._editor.sources.forget(layer)
        if layer in self._in_use or layer is canvas.result:
            self._later(self._continue_without_layer)
        self._later(self._follow_layer_list)

    def _continue_without_layer(self) -> None:
        """Fit again after a layer in use was deleted, or take up another image if it was that."""
        editor = self._editor
        if images.find_image(self._layers, images.key_of(editor.image)):
            editor.refit()
        else:
            editor.canvas.previewing = True  # its layer may have gone along with all the others
            editor.choose_image(mark_features.image_in_view(self._layers))

    def _renamed(self, event: Event) -> None:
        self._editor.changed()

    def _image_changed(self, event: Event) -> None:
        """Fit again when an image's pixels change. A new dtype resets its pixel values."""
        editor, layer = self._editor, event.source
        shown = editor.rendering
        if layer in editor.image and shown and shown.source.dtype != layer.dtype:
            editor.store(replace(editor.choices, pixels=None))
        editor.sources.forget(layer)
        self._refit_soon()

    def _display_changed(self, event: Event) -> None:
        self._editor.canvas.follow_display()

    def _zoomed(self, event: Event) -> None:
        self._editor.canvas.follow_zoom()

    def _cursor_moved(self, event: Event) -> None:
        self._editor.cursor_moved()

    def _slice_changed(self, event: Event) -> None:
        shown = self._editor.rendering
        if shown is None or shown.source.stack_shape:
            self._later(self._editor.render)

    def _drawn(self, event: Event) -> None:
        """Fit again after a stroke or a move; other events may or may not have changed a mark."""
        if event.type in ("paint", "labels_update", *MOVES) or (
            event.type == "data" and isinstance(event.source, Labels)
        ):
            self._refit_soon()
        elif not mark_features.is_announcement(event):
            self._maybe_drawn(event)

    def _maybe_drawn(self, event: Event) -> None:
        # Undoing a stroke and pasting a point send only an event that panning sends too.
        if not self._is_check_due:
            self._is_check_due = True
            self._editor.calls.post(self._refit_if_changed)

    def _refit_if_changed(self) -> None:
        self._is_check_due = False
        if self._editor.is_attached and self._fingerprints() != self._seen:
            self._refit_soon()

    def _fingerprints(self) -> list[tuple[object, ...]]:
        return [_fingerprint(layer) for layer in self._editor.marks_in_use]

    def _refit_soon(self) -> None:
        """One stroke sends several events, which start one fit."""
        if not self._is_refit_due:
            self._is_refit_due = True
            self._editor.calls.post(self._refit)

    def _refit(self) -> None:
        """Fit again, unless the image has gone."""
        editor, self._is_refit_due = self._editor, False
        if editor.is_attached and images.find_image(self._layers, images.key_of(editor.image)):
            editor.refit()


def _fingerprint(layer: MarksLayer) -> tuple[object, ...]:
    """Return something cheap that changes whenever a layer's marks do."""
    if isinstance(layer, Labels):
        return mark_features.read_marks(layer), len(getattr(layer, "_undo_history", ()))
    places = [np.asarray(mark).tobytes() for mark in layer.data]
    return mark_features.read_marks(layer), places, np.asarray(getattr(layer, "size", ())).tobytes()
