"""The buttons that make marks."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Labels

from uncast import _segments
from uncast._chart import catalog, search
from uncast._chart.grid import Chart, cell_corners
from uncast._color.picture import Frame, Picture
from uncast._napari.state import wording
from uncast._napari.state.background import Progress
from uncast._napari.state.editor import Editor, reported
from uncast._napari.state.layers.geometry import moved
from uncast._napari.state.layers.images import color_images
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks import chart_grid, drawing_layers, mark_features
from uncast._napari.state.request import Request
from uncast._napari.state.settings import PATCHES, SEGMENTS, WHITE_BALANCE, stored_settings
from uncast._patches.references import finding, targets
from uncast._patches.references.lookup import NEUTRAL
from uncast._warnings import collect_warnings

# For each tool: what makes its layer, and napari's mode for it.
_TOOLS: dict[str, tuple[Callable[[Source, str], Any], str]] = {
    "paint": (drawing_layers.new_labels, "paint"),
    "shapes": (drawing_layers.new_shapes, "add_rectangle"),
    "points": (drawing_layers.new_points, "add"),
    "gray": (
        lambda source, _: drawing_layers.new_points(source, "Grey point", mark_features.GRAY_POINT),
        "add",
    ),
}
_MADE_FOR = "uncast_made_for"  # in a layer's metadata: the task that it was made for
# A mouse that moves farther than this many pixels while it is pressed is panning, not clicking.
_CLICK_SLACK = 4


class Marking:
    def __init__(self, editor: Editor) -> None:
        self.editor, self._layers = editor, editor.viewer.layers
        self.reach = 0.3  # how weak an edge Grow may cross, from 0 to 1
        self._growing: Any = None  # the layer on which a click grows a segment

    @reported
    def draw(self, tool: str) -> None:
        """Take up ``paint``, ``shapes``, ``points`` or ``gray``, on a layer of this image's own."""
        editor, (make, mode) = self.editor, _TOOLS[tool]
        self.stop_growing()
        layer = make(editor.request().source, wording.MARKS_NAMES[editor.settings.task])
        # Of layers like it, the one in use; else one that this tool made for the task earlier.
        alike = [
            other
            for other in mark_features.offered_layers(
                self._layers, editor.image, editor.settings.task
            )
            if (type(other), mark_features.role_of(other))
            == (type(layer), mark_features.role_of(layer))
            and (other is editor.marks_layer or self._is_spare(other))
        ]
        layer = editor.marks_layer if editor.marks_layer in alike else (alike or [layer])[-1]
        if isinstance(layer, Labels) and editor.settings.task != WHITE_BALANCE:
            layer.selected_label = mark_features.next_label(layer)
        self._take_up(layer, mode)

    def _is_spare(self, layer: Any) -> bool:
        is_own = (
            mark_features.owned_layer(self._layers, self.editor.image, layer.unique_id) is not None
        )
        return is_own and layer.metadata.get(_MADE_FOR) == self.editor.settings.task

    def _take_up(self, layer: Any, mode: str) -> None:
        """Make a layer the current marks, in this drawing mode. A new one is tied to the image."""
        task, is_new = self.editor.settings.task, layer not in self._layers
        if is_new:
            layer.metadata[_MADE_FOR] = task
            mark_features.claim(layer, self.editor.image)
            if (
                task != WHITE_BALANCE
                and not isinstance(layer, Labels)
                and not mark_features.role_of(layer)
            ):
                drawing_layers.show_numbers(layer)
            self._layers.append(layer)
        self.editor.choose_marks(layer)
        self._raise(layer, mode)

    def _raise(self, layer: Any, mode: str) -> None:
        self._layers.move(self._layers.index(layer), len(self._layers))
        self._layers.selection.active = layer
        layer.visible, layer.mode = True, mode

    def _start(
        self,
        doing: str,
        work: Callable[[Request, Picture], Any],
        finish: Callable[[Request, Frame, Any], None],
    ) -> None:
        """Work on the frame in view. What is found is dropped if the user has moved on."""
        editor, request = self.editor, self.editor.request()
        frame = request.source.frame_at(tuple(editor.viewer.dims.point))

        def run(progress: Progress) -> tuple[Any, list[str]]:
            with collect_warnings() as messages:
                return work(request, request.picture.frame(frame)), messages

        def finish_if_wanted(outcome: tuple[Any, list[str]]) -> None:
            asked_for = request.source.layers, request.settings.task
            if (editor.image, editor.settings.task) == asked_for:
                finish(request, frame, outcome[0])
                editor.remarks = outcome[1]

        editor.start_job(doing, run, finish_if_wanted)

    # Segments

    @reported
    def propose_segments(self) -> None:
        """Find the image's lights in the background, and offer them as segments to edit."""

        def finish(request: Request, frame: Frame, labels: np.ndarray) -> None:
            self._take_up(drawing_layers.new_labels(request.source, "Segments", labels), "paint")

        self._start(
            "Proposing segments",
            lambda _, picture: np.array(_segments.propose_by_light(picture), np.uint8),
            finish,
        )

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
        in_use = layer is not None and layer is editor.marks_layer and editor.is_attached
        return in_use and layer.mode == "pan_zoom" and editor.settings.task == SEGMENTS

    def _clicked(self, layer: Any, event: Any) -> Iterator[None]:
        """Follow a mouse press, as napari's callbacks do, and grow a segment if it was a click."""
        pressed, place = np.array(event.pos), tuple(event.position)
        yield
        while event.type == "mouse_move":
            yield
        if self.is_growing and np.abs(np.array(event.pos) - pressed).max() <= _CLICK_SLACK:
            self.grow(place)

    @reported
    def grow(self, world: tuple[float, ...]) -> None:
        """Add the region around a place to the selected label, as one step that can be undone."""
        layer, source, reach = self.editor.marks_layer, self.editor.request().source, self.reach
        to_world = source.to_world(source.measured_size)
        point = np.rint(moved(np.linalg.inv(to_world), np.array(world[-2:]))).astype(int)
        if not np.all((point >= 0) & (point < source.measured_size)):
            return
        if not drawing_layers.lies_on(layer, source):
            raise ValueError(f"{layer.name} has other pixels than the image. Use a new layer.")
        label = layer.selected_label
        leading = np.rint(layer.world_to_data(world)[:-2]).astype(int)

        def work(request: Request, picture: Picture) -> tuple[np.ndarray, ...]:
            return np.nonzero(np.asarray(_segments.grow(picture, tuple(point.tolist()), reach)))

        def finish(request: Request, frame: Frame, pixels: tuple[np.ndarray, ...]) -> None:
            planes = (np.full_like(pixels[0], index) for index in leading)
            layer.data_setitem((*planes, *pixels), label)

        self._start("Growing the segment", work, finish)

    @reported
    def pick_gray_for(self, number: int) -> None:
        """Let the next click on the canvas say what is grey under this segment's light."""
        segments, source = self.editor.marks_layer, self.editor.request().source
        layer = mark_features.grays_layer_of(self._layers, segments)
        if layer is None:
            layer = drawing_layers.new_points(source, "Segment greys", mark_features.SEGMENT_GRAYS)
            mark_features.claim(layer, (segments,))
            drawing_layers.show_numbers(layer)
            self._layers.append(layer)
        layer.metadata[drawing_layers.PICKING_FOR] = number
        self._raise(layer, "add")
        self.editor.choose()
        self.editor.say(f"Click something grey or white that has the light of segment {number}.")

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
        rendering, layer = self.editor.rendering, self.editor.marks_layer
        for patch in rendering.findings.patches if rendering and layer is not None else ():
            if patch.proposal:
                mark_features.edit_mark(layer, patch.number, target=patch.proposal)
        self.editor.choose()

    @reported
    def take_in_order(self) -> None:
        """Make the first mark the reference's first patch, and so on; a label is its own number."""
        request, layer = self.editor.request(), self.editor.marks_layer
        for place, number in enumerate(request.painted_numbers(), 1):
            patch = number if isinstance(layer, Labels) else place
            mark_features.edit_mark(
                layer, number, target=targets.patch_of(request.reference, patch)
            )
        self.editor.choose()

    def reference_files(self) -> list[str]:
        """Return the files that any open image takes its reference from, such as saved charts."""
        chosen = filter(None, map(stored_settings, color_images(self._layers)))
        references = dict.fromkeys(settings.reference for settings in chosen)
        return [name for name in references if Path(name).is_absolute()]

    @reported
    def find_chart(self) -> None:
        """Find a chart of any kind. If there are several, each call takes the next."""
        files = self.reference_files()

        def work(request: Request, picture: Picture) -> list[Chart]:
            return _charts_in(picture, request.settings.reference, files)

        def finish(request: Request, frame: Frame, charts: list[Chart]) -> None:
            index = _next_chart(charts, request.chart)
            self._adopt(request, replace(charts[index], frame=frame))
            if len(charts) > 1:
                self.editor.say(
                    f"This is chart {index + 1} of {len(charts)}. Press Find chart for the next."
                )

        self._start("Finding the chart", work, finish)

    @reported
    def place_grid(self, name: str | None, layout: tuple[int, int] | None = None) -> None:
        """Lay a grid over the middle of the image: a known chart's, or any ``layout``."""
        request = self.editor.request()
        rows, columns = layout or catalog.chart_layout(name or "")
        size, cells = np.array(request.source.measured_size), cell_corners(rows, columns)
        corners = size / 2 + (cells - cells.mean(axis=0)) * 0.5 * min(size / (rows, columns))
        frame = request.source.frame_at(tuple(self.editor.viewer.dims.point))
        self._adopt(request, Chart(corners, rows, columns, name=name, frame=frame))

    def _adopt(self, request: Request, chart: Chart) -> None:
        """Make a chart the marks. Another layer or a file of true colours stays the reference."""
        reference = self.editor.settings.reference
        if Path(chart.name or "").is_absolute() and reference != targets.OTHER_LAYER:
            reference = chart.name or ""
        elif reference == NEUTRAL or (reference and catalog.has_chart(reference)):
            reference = ""
        self.editor.store(task=PATCHES, reference=reference)
        old = self.editor.marks_layer
        self._take_up(chart_grid.new_grid(request.source, chart), "select")
        if mark_features.role_of(old) == mark_features.CHART:
            self._layers.remove(old)
            self.editor.marks_layer.name = old.name

    @reported
    def save_chart(self, path: Path, pitch_mm: float | None = None) -> None:
        """Save the grid's colours in this image as a chart, to find and match in others."""
        layer = self.editor.marks_layer
        if mark_features.role_of(layer) != mark_features.CHART:
            raise ValueError("There is no grid to save. Press Place grid first.")

        def work(request: Request, picture: Picture) -> None:
            assert request.chart
            finding.save_chart(path, request.picture, request.chart, pitch_mm)

        def finish(request: Request, frame: Frame, _: None) -> None:
            chart_grid.rename(layer, str(path.absolute()))
            self.editor.choose(reference=str(path.absolute()))
            self.editor.say(f"Saved {path.name}. Find chart now finds this card in other images.")

        self._start("Saving the chart", work, finish)


def _charts_in(picture: Picture, reference: str, files: list[str]) -> list[Chart]:
    """Return the reference's chart if it is there; else any known ones; else any saved ones."""

    def named(name: str) -> list[Chart]:
        with suppress(ValueError, OSError):  # it is no grid, or cannot be searched for
            return search.find_all(picture, None, finding.pattern_of(name, picture.codec))
        return []

    is_named = reference not in ("", NEUTRAL, targets.OTHER_LAYER)
    charts = (named(reference) if is_named else []) or search.find_all(picture)
    charts = charts or [chart for name in files if name != reference for chart in named(name)]
    if not charts:
        raise ValueError(
            "No chart was found. Press Place grid and drag its corners onto the chart."
        )
    return charts


def _next_chart(charts: list[Chart], current: Chart | None) -> int:
    """Return the place in the list after the chart that the grid lies on; else the first."""
    for index, chart in enumerate(charts):
        pitch = np.linalg.norm(chart.centers[1] - chart.centers[0])
        if current and np.linalg.norm((chart.corners - current.corners).mean(axis=0)) < pitch:
            return (index + 1) % len(charts)
    return 0
