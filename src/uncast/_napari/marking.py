"""The buttons that make layers to draw on."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Labels

from uncast import _segments
from uncast._chart import catalog, search
from uncast._chart.grid import Chart, cell_corners
from uncast._napari import tools, words
from uncast._napari.jobs import Jobs, reported
from uncast._napari.lanes import Ticket
from uncast._napari.request import PATCHES
from uncast._napari.source import Source


class Marking(Jobs):
    @reported
    def draw(self, tool: str) -> None:
        """Add a layer to draw on: ``paint``, ``shapes``, ``points`` or ``eyedropper``."""
        editor, source = self.editor, self.editor.request().source
        name, current = words.DRAWING_NAMES[editor.task], editor.marks[editor.task]
        layer, mode = {
            "paint": lambda: (tools.new_labels(source, name), "paint"),
            "shapes": lambda: (tools.new_shapes(source, name), "add_rectangle"),
            "points": lambda: (tools.new_points(source, name, 1 / 45, tools.NUMBERED), "add"),
            "eyedropper": lambda: (
                tools.new_points(source, "Grey point", 1 / 80, tools.EYEDROPPER),
                "add",
            ),
        }[tool]()
        if type(current) is type(layer) and current.metadata.keys() == layer.metadata.keys():
            if isinstance(current, Labels) and editor.task != "white_balance":
                current.selected_label = int(np.max(current.data)) + 1
            current.visible = True
            self._take_up(current, mode)
            editor.redraw()
        else:
            self._adopt(layer, mode)
        if tool == "eyedropper":
            editor.choose_method("gray_world")

    def _adopt(self, layer: Any, mode: str) -> None:
        if (previous := self.editor.marks[self.editor.task]) is not None:
            previous.visible = False
        self.viewer.add_layer(layer)
        self._take_up(layer, mode)
        self.editor.choose_marks(layer)

    def _take_up(self, layer: Any, mode: str) -> None:
        layers = self.viewer.layers
        layers.move(layers.index(layer), len(layers))
        layers.selection.active = layer

        layer.mode = mode

    @reported
    def propose_segments(self) -> None:
        request = self.editor.request()
        source, frame, task = request.source, self._frame(request.source), self.editor.task

        def finish(labels: np.ndarray) -> None:
            if self.editor.source is source and self.editor.task == task:
                self._adopt(tools.new_labels(source, "Segments", labels), "paint")

        def work(ticket: Ticket) -> np.ndarray:
            picture = request.picture(source.measured[frame])
            return np.asarray(_segments.propose_by_light(picture))

        self._start("Proposing segments", work, finish)

    def _chart_name(self) -> str:
        return (
            self.editor.reference if catalog.has_chart(self.editor.reference) else "colorchecker24"
        )

    def _adopt_chart(self, source: Source, chart: Chart, frame: tuple[int, ...]) -> None:
        if self.editor.source is source:
            keeps = Path(self.editor.reference).is_file()
            self.editor.choose(
                task=PATCHES, reference=self.editor.reference if keeps else chart.name
            )
            self._adopt(tools.new_chart(source, chart, frame), "select")

    @reported
    def find_chart(self) -> None:
        request, name = self.editor.request(), self._chart_name()
        source, frame = request.source, self._frame(request.source)

        def work(ticket: Ticket) -> Chart:
            picture = request.picture(source.measured[frame])
            try:
                return search.find(picture, name, None)
            except ValueError:
                with suppress(ValueError):
                    other = "colorchecker24" if name == catalog.SPYDER else catalog.SPYDER
                    return search.find(picture, other, None)
            raise ValueError(
                "No chart was found. Press Place grid and drag its corners onto the chart."
            )

        self._start(
            "Finding the chart", work, lambda chart: self._adopt_chart(source, chart, frame)
        )

    @reported
    def place_grid(self, layout: tuple[int, int] | None = None) -> None:
        source, name = self.editor.request().source, self._chart_name()
        rows, columns = layout or catalog.chart_layout(name)
        size = np.array(source.measured.shape[-3:-1])
        corners = cell_corners(rows, columns)
        corners = size / 2 + (corners - corners.mean(axis=0)) * 0.5 * min(size / (rows, columns))
        self._adopt_chart(source, Chart(corners, rows, columns, name=name), self._frame(source))
