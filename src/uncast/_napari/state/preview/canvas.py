"""What lies over the image: the preview or the result, and above them the marks."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from napari.components import ViewerModel
from napari.layers import Image, Layer

from uncast._napari.state.background import CallQueue
from uncast._napari.state.layers import images
from uncast._napari.state.layers.display import match_display
from uncast._napari.state.layers.geometry import zoom_of
from uncast._napari.state.layers.ordering import raise_above_pictures, remove_quietly
from uncast._napari.state.marks import chart_grid
from uncast._napari.state.marks.mark_features import MarksLayer, role_of
from uncast._napari.state.marks.outlines import Outlines
from uncast._napari.state.preview.preview_layer import Preview
from uncast._napari.state.preview.rendering import Rendering
from uncast._napari.state.tasks import CHART

BEFORE_KEY = "\\"


class Canvas:
    def __init__(self, viewer: ViewerModel, calls: CallQueue) -> None:
        self._viewer, self._calls = viewer, calls
        self.preview, self.outlines = Preview(viewer), Outlines(viewer, calls)
        self.split, self.previewing = 0.0, True
        self.result: Image | None = None  # the layer that Apply made, until something changes
        self._rendering: Rendering | None = None
        self._marks: Sequence[MarksLayer] = ()
        self._overlay: Layer | None = None
        self._framed: list[list[float]] = []
        self._shows_before = False

    def attach(self) -> None:
        with suppress(ValueError):  # someone else has the key
            self._viewer.bind_key(BEFORE_KEY, self._show_before)

    def detach(self) -> None:
        """Leave no layer or key behind."""
        self.clear(keeps_layer=False)
        self.show_marks(())
        keymap = self._viewer.keymap
        for key in [key for key, action in keymap.items() if action == self._show_before]:
            del keymap[key]

    def clear(self, keeps_layer: bool) -> None:
        """Stop showing the last image's preview."""
        self._rendering = None
        (self.preview.hide if keeps_layer else self.preview.remove)()

    def show(self, rendering: Rendering | None) -> None:
        self._rendering = rendering
        self._update()

    def show_marks(self, marks: Sequence[MarksLayer]) -> None:
        """Keep these layers on top, and draw painted ones as outlines."""
        self._marks = marks
        self.outlines.follow(marks[0] if marks else None)
        self.follow_zoom()

    def show_result(self, layer: Image) -> None:
        """Put the layer that Apply made in the preview's place, until the next change."""
        self.result = layer
        self._update()

    def show_overlay(self, layer: Layer | None) -> None:
        """Keep a layer that describes the present correction, and remove the last such one."""
        old, self._overlay = self._overlay, layer
        if old is not None:
            self._calls.post(lambda: remove_quietly(self._viewer.layers, old))

    def outdate(self) -> None:
        """Forget what described the correction before it changed."""
        self.result = None
        self.show_overlay(None)

    def choose_view(self, split: float | None, previewing: bool | None) -> None:
        """Move the split, or turn the preview on or off."""
        self.split = self.split if split is None else split
        self.previewing = self.previewing if previewing is None else previewing
        if self.previewing:
            self.result = None
        self._update()

    def _update(self) -> None:
        """Show the preview, the original or neither, as the user's choices call for."""
        is_wanted = self._shows_before or (self.previewing and self.result is None)
        if self._rendering and is_wanted:
            self.preview.show(self._rendering, 1 if self._shows_before else self.split)
        else:
            self.preview.remove()
        self.restack()

    def restack(self) -> None:
        """Keep the preview above every colour image, and the marks in use above both."""
        layers = self._viewer.layers
        for layer in [self.preview.layer, *self._marks, self.outlines.layer]:
            if layer is not None and layer in layers:
                raise_above_pictures(layers, layer, self.preview.layer)

    def frame(self, layer: Image) -> None:
        """Fit an image to the canvas, unless the last one had the very same place."""
        place = layer.extent.world[:, -2:].tolist()
        if place != self._framed:
            images.frame_in_view(self._viewer, layer)
        self._framed = place

    def follow_display(self) -> None:
        """Pass the source's contrast and gamma on to the preview or the result."""
        for layer in (self.preview.layer, self.result):
            if layer is not None and self._rendering:
                match_display(layer, self._rendering.display())

    def follow_zoom(self) -> None:
        for layer in self._marks:
            if role_of(layer) == CHART:
                chart_grid.follow_zoom(layer, zoom_of(self._viewer))

    def _show_before(self, viewer: ViewerModel) -> Iterator[None]:
        """Show the image as it is, over any result, while the key is held."""
        self._shows_before = True
        self._update()
        yield
        self._shows_before = False
        self._update()
