"""The buttons that make and edit marks."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from napari.layers import Labels
from napari.utils.events import Event

from uncast._color.picture import Frame
from uncast._napari.state.background import Progress
from uncast._napari.state.editor import Editor, reported
from uncast._napari.state.layers.geometry import moved
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks import deletions, drawing_layers, mark_features, upkeep
from uncast._napari.state.marks.mark_features import MarksLayer, role_of
from uncast._napari.state.messages.notice import Notice, Offer
from uncast._napari.state.snapshot import Snapshot
from uncast._napari.state.tasks import GRAY_POINT, SEGMENT_GRAYS
from uncast._patches.references import targets
from uncast._patches.references.lookup import NEUTRAL
from uncast._recipe import patch_targets
from uncast._warnings import collect_warnings

Found = TypeVar("Found")
# For each tool: what makes its layer, and napari's mode for it.
_TOOLS: dict[str, tuple[Callable[[Source], MarksLayer], str]] = {
    "paint": (drawing_layers.new_labels, "paint"),
    "shapes": (drawing_layers.new_shapes, "add_rectangle"),
    "points": (drawing_layers.new_points, "add"),
    "gray": (lambda source: drawing_layers.new_points(source, GRAY_POINT), "add"),
}
# A mouse that moves farther than this many pixels while it is pressed is panning, not clicking.
_CLICK_SLACK = 4


class Marking:
    def __init__(self, editor: Editor) -> None:
        self.editor, self._layers = editor, editor.viewer.layers
        self.reach = 0.3  # how weak an edge Grow may cross, from 0 to 1
        self._growing: Labels | None = None  # the layer on which a click grows a segment

    @reported
    def draw(self, tool: str) -> None:
        """Take up ``paint``, ``shapes``, ``points`` or ``gray``, on a layer of this image's own."""
        editor, (make, mode) = self.editor, _TOOLS[tool]
        self.stop_growing()
        layer = make(editor.snapshot().source)
        # Of layers like it, the one in use; else one that this tool made for the task earlier.
        alike = [
            other
            for other in mark_features.offered_layers(self._layers, editor.image, editor.task)
            if (type(other), role_of(other)) == (type(layer), role_of(layer))
            and (other is editor.marks_layer or self._is_spare(other))
        ]
        layer = editor.marks_layer if editor.marks_layer in alike else (alike or [layer])[-1]
        if isinstance(layer, Labels) and editor.task.is_numbered:
            layer.selected_label = mark_features.next_label(layer)
        self.use_layer(layer, mode)

    def _is_spare(self, layer: MarksLayer) -> bool:
        own = mark_features.owned_layer(self._layers, self.editor.image, layer.unique_id)
        return own is not None and layer.metadata.get(upkeep.MADE_FOR) == self.editor.task.name

    def use_layer(self, layer: MarksLayer, mode: str) -> None:
        """Make a layer the current marks, in this drawing mode. A new one is tied to the image."""
        if layer not in self._layers:
            upkeep.add_marks_layer(self._layers, layer, self.editor.image, self.editor.task)
        self.editor.choose_marks(layer)
        self._activate(layer, mode)

    def _activate(self, layer: MarksLayer, mode: str) -> None:
        self._layers.selection.active = layer
        layer.visible, layer.mode = True, mode

    def start_on_frame(
        self,
        doing: str,
        work: Callable[[Snapshot, Frame], Found],
        finish: Callable[[Snapshot, Found], object],
    ) -> None:
        """Work on the frame in view. What is found is dropped if the user has moved on."""
        editor, snapshot = self.editor, self.editor.snapshot()
        frame = snapshot.source.frame_at(tuple(editor.viewer.dims.point))

        def run(progress: Progress) -> tuple[Found, list[str]]:
            with collect_warnings() as messages:
                return work(snapshot, frame), messages

        def finish_if_wanted(outcome: tuple[Found, list[str]]) -> None:
            if (editor.image, editor.task) == (snapshot.source.layers, snapshot.task):
                finish(snapshot, outcome[0])
                editor.say(editor.notice._replace(warnings=outcome[1]))

        editor.start_job(doing, run, finish_if_wanted)

    @reported
    def delete(self, number: int) -> None:
        """Delete a mark, and offer to take that back."""
        editor, layer = self.editor, self.editor.marks_layer
        if layer is not None:
            deletions.delete_mark(layer, number)
            editor.calls.run_pending()  # so that the fit which follows does not clear the notice
            undo = Offer("Undo", "Bring it back.", lambda: deletions.restore_deleted(layer))
            editor.say(Notice(f"Number {number} was deleted.", offers=[undo]))

    # Segments

    @reported
    def propose_segments(self) -> None:
        """Find the image's lights in the background, and offer them as segments to edit."""
        from uncast._segments import propose_by_light

        def work(snapshot: Snapshot, frame: Frame) -> np.ndarray:
            return np.array(propose_by_light(snapshot.picture.frame(frame)), np.uint8)

        def finish(snapshot: Snapshot, labels: np.ndarray) -> None:
            self.use_layer(drawing_layers.new_labels(snapshot.source, labels), "paint")

        self.start_on_frame("Proposing segments", work, finish)

    @reported
    def start_growing(self) -> None:
        """Start a new segment, which each click on the canvas then adds to."""
        self.draw("paint")
        if (layer := self.editor.marks_layer) is not None:
            layer.mode = "pan_zoom"
            layer.mouse_drag_callbacks.append(self._clicked)
            self._growing = layer
            self.editor.changed()

    def stop_growing(self) -> None:
        if self._growing is not None:
            self._growing.mouse_drag_callbacks.remove(self._clicked)
            self._growing = None

    @property
    def is_growing(self) -> bool:
        layer, editor = self._growing, self.editor
        is_in_use = layer is not None and layer in editor.marks_on_show and editor.is_attached
        return is_in_use and layer.mode == "pan_zoom"  # type: ignore[union-attr]

    def _clicked(self, layer: Labels, event: Event) -> Iterator[None]:
        """Follow a mouse press, as napari's callbacks do, and grow a segment if it was a click."""
        pressed, place = np.array(event.pos), tuple(event.position)
        yield
        while event.type == "mouse_move":
            yield
        if self.is_growing and np.abs(np.array(event.pos) - pressed).max() <= _CLICK_SLACK:
            self.grow(layer, place)

    @reported
    def grow(self, layer: Labels, world: tuple[float, ...], spares_others: bool = False) -> None:
        """Add the region around a place to the selected label, as one step that can be undone."""
        from uncast._segments import grow

        source, grid, reach = self.editor.snapshot().source, layer.data.shape[-2:], self.reach
        if not drawing_layers.lies_on(layer, source, grid):
            raise ValueError(f"{layer.name} has other pixels than the image. Use a new layer.")
        point = np.rint(moved(np.linalg.inv(source.to_world(grid)), np.array(world[-2:])))
        if not np.all((point >= 0) & (point < grid)):
            return
        label, leading = layer.selected_label, np.rint(layer.world_to_data(world)[:-2]).astype(int)

        def work(snapshot: Snapshot, frame: Frame) -> tuple[np.ndarray, ...]:
            picture = snapshot.picture_on(grid, frame)
            return np.nonzero(np.asarray(grow(picture, tuple(point.astype(int).tolist()), reach)))

        def finish(snapshot: Snapshot, pixels: tuple[np.ndarray, ...]) -> None:
            if spares_others:
                is_free = layer.data[tuple(leading)][pixels] == 0
                pixels = tuple(along[is_free] for along in pixels)
            planes = (np.full_like(pixels[0], index) for index in leading)
            layer.data_setitem((*planes, *pixels), label)

        self.start_on_frame("Growing the segment", work, finish)

    @reported
    def pick_gray_for(self, number: int) -> None:
        """Let the next click on the canvas say what is grey under this segment's light."""
        editor, segments = self.editor, self.editor.marks_layer
        layer = mark_features.grays_layer_of(self._layers, segments)
        if layer is None:
            layer = drawing_layers.new_points(editor.snapshot().source, SEGMENT_GRAYS)
            upkeep.add_marks_layer(self._layers, layer, editor.image, editor.task, segments)
        layer.metadata[drawing_layers.PICKING_FOR] = number
        self._activate(layer, "add")
        editor.choose()
        editor.say(Notice(f"Click something grey or white in the light of segment {number}."))

    # Patches

    @reported
    def set_target(self, number: int, text: str) -> None:
        """Say what a patch should be, in any form that the table's cells take."""
        text = text.strip()
        if text.lower() in ("grey", "gray", "neutral", "neutral grey"):
            text = NEUTRAL
        elif text not in ("", targets.OTHER_LAYER) and not targets.split_patch(text):
            targets.typed_xyz(text)
        self.editor.edit_mark(number, target=text)

    @reported
    def accept_proposals(self) -> None:
        shown, layer = self.editor.rendering, self.editor.marks_layer
        for patch in shown.findings.patches if shown and layer is not None else ():
            if patch.proposal:
                mark_features.edit_mark(layer, patch.number, target=patch.proposal)
        self.editor.choose()

    @reported
    def take_in_order(self) -> None:
        """Make the first mark the reference's first patch, and so on; a label is its own number."""
        shown, layer = self.editor.rendering, self.editor.marks_layer
        for place, patch in enumerate(shown.findings.patches if shown else (), 1):
            reference = patch_targets.reference_of(self.editor.choices.recipe)
            target = targets.patch_of(
                reference, patch.number if isinstance(layer, Labels) else place
            )
            mark_features.edit_mark(layer, patch.number, target=target)
        self.editor.choose()
