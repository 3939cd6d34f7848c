"""What the editor does when something happens in the viewer."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from napari.layers import Labels

from uncast._napari.state.connections import MOVES, Connection, Connections, events_of
from uncast._napari.state.layers import images
from uncast._napari.state.marks import mark_features
from uncast._napari.state.settings import PATCHES, key_of
from uncast._napari.state.snapshot import tend
from uncast._patches.references.targets import OTHER_LAYER

if TYPE_CHECKING:
    from uncast._napari.state.editor import Editor

_DRAWING = ("data", "paint", "labels_update", "size", "features", *MOVES)


class Follower:
    def __init__(self, editor: "Editor") -> None:
        self._editor, self._layers = editor, editor.viewer.layers
        self._connections = Connections()
        self._in_use: list[Any] = []  # every layer that the correction depends on
        self._seen: list[Any] = []
        self._is_refit_due = False

    def watch(self) -> None:
        """Listen to the layers that matter now, and note the state of their marks."""
        editor, layers, settings = self._editor, self._layers, self._editor.settings
        helpers = settings.reference_image, settings.blank, settings.dark
        pictures = [*editor.image, *(x for key in helpers for x in images.find_image(layers, key))]
        self._in_use = [*pictures, *self._editor.marks_in_use]
        wanted: list[Connection] = []
        if editor.is_attached:
            events = layers.events
            wanted += [(events.inserted, self._inserted), (events.reordered, self._reordered)]
            wanted += [(events.removing, self._removing), (events.removed, self._removed)]
            wanted += [(editor.viewer.dims.events.point, self._slice_changed)]
            wanted += [(editor.viewer.cursor.events.position, self._cursor_moved)]
            wanted += [(layer.events.name, self._renamed) for layer in layers]
            for layer in pictures:
                wanted += events_of(layer, ("data", *MOVES), self._image_changed)
            for layer in editor.image:
                wanted += events_of(layer, ("contrast_limits", "gamma"), self._display_changed)
            for layer in self._editor.marks_in_use:
                wanted += events_of(layer, _DRAWING, self._drawn)
                wanted += events_of(layer, ["set_data"], self._maybe_drawn)
        self._connections.replace(wanted)
        self._seen = self._stamps()

    def _later(self, action: Callable[[], None]) -> None:
        # Layers must not be added or removed from inside napari's own events.
        self._editor.mailbox.post(lambda: action() if self._editor.is_attached else None)

    def _inserted(self, event: Any) -> None:
        layer = event.value
        if images.HELPER not in layer.metadata:
            self._later(lambda: self._welcome(layer))

    def _welcome(self, layer: Any) -> None:
        """Take up a new image, unless it is a result, or the reference that was asked for."""
        editor = self._editor
        new = [image for image in images.color_images(self._layers) if layer in image]
        if new and new[0] != editor.image and not images.is_result(new[0]):
            if self._lacks_reference_image():
                editor.choose(reference_image=key_of(new[0]))
                images.show_only(self._layers, editor.image)
            elif layer not in self._in_use:
                editor.choose_image(new[0])
                editor.frame_image()
        self._tidy()

    def _lacks_reference_image(self) -> bool:
        settings, layer = self._editor.settings, self._editor.marks_layer
        own = [] if layer is None else [mark.target for mark in mark_features.read_marks(layer)]
        is_wanted = settings.task == PATCHES and OTHER_LAYER in (settings.reference, *own)
        return is_wanted and not images.find_image(self._layers, settings.reference_image)

    def _tidy(self) -> None:
        seen = self._seen
        self.watch()
        self._seen = seen
        self._editor.restack()
        self._editor.changed()

    def _reordered(self, event: Any) -> None:
        self._later(self._tidy)

    def _removing(self, event: Any) -> None:
        self._editor.removing_layer()

    def _removed(self, event: Any) -> None:
        """Forget a deleted layer, and carry on without it if the editor was using it."""
        editor, layer = self._editor, event.value
        if layer is editor.preview.layer:
            editor.preview.layer, editor.previewing = None, False
        editor.sources.forget(layer)
        if layer in self._in_use or layer is editor.result:
            self._later(self._carry_on)
        self._later(self._tidy)

    def _carry_on(self) -> None:
        """Go on without a layer that was in use."""
        editor = self._editor
        if images.find_image(self._layers, key_of(editor.image)):
            editor.refit()
        else:
            editor.previewing = True  # its layer may have gone along with all the others
            editor.choose_image(mark_features.image_in_view(self._layers))

    def _renamed(self, event: Any) -> None:
        self._editor.changed()

    def _image_changed(self, event: Any) -> None:
        """Fit again when an image's pixels change. A new dtype resets its pixel settings."""
        editor, layer = self._editor, event.source
        shown = editor.rendering
        if layer in editor.image and shown and shown.source.dtype != layer.dtype:
            editor.store(pixels=None)
        editor.sources.forget(layer)
        self._refit_soon()

    def _display_changed(self, event: Any) -> None:
        self._editor.follow_display()

    def _cursor_moved(self, event: Any) -> None:
        self._editor.cursor_moved()

    def _slice_changed(self, event: Any) -> None:
        self._later(self._editor.follow_frame)

    def _drawn(self, event: Any) -> None:
        """Fit again after a stroke or a move; other events may or may not have changed a mark."""
        if event.type in ("paint", "labels_update", *MOVES) or (
            event.type == "data" and isinstance(event.source, Labels)
        ):
            self._refit_soon()
        elif not mark_features.is_announcement(event):
            self._maybe_drawn(event)

    def _maybe_drawn(self, event: Any) -> None:
        # Undoing a stroke and pasting a point send only an event that panning sends too.
        self._later(lambda: self._refit_soon() if self._stamps() != self._seen else None)

    def _stamps(self) -> list[Any]:
        return [_stamp(layer) for layer in self._editor.marks_in_use]

    def _refit_soon(self) -> None:
        """One stroke sends several events, which start one fit."""
        if not self._is_refit_due:
            self._is_refit_due = True
            self._editor.mailbox.post(self._refit)

    def _refit(self) -> None:
        """Bring the marks' layers up to date, then fit, unless their image has gone."""
        self._is_refit_due = False
        editor = self._editor
        if editor.is_attached and images.find_image(self._layers, key_of(editor.image)):
            for layer in self._editor.marks_in_use:
                tend(layer)
            editor.refit()


def _stamp(layer: Any) -> tuple[Any, ...]:
    """Return something cheap that changes whenever a layer's marks do."""
    if isinstance(layer, Labels):
        return mark_features.read_marks(layer), len(getattr(layer, "_undo_history", ()))
    places = [np.asarray(mark).tobytes() for mark in layer.data]
    return mark_features.read_marks(layer), places, np.asarray(getattr(layer, "size", ())).tobytes()
