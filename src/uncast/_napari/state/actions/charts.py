"""The buttons for charts, and for tables of true colours."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from uncast._chart import catalog, search
from uncast._chart.grid import Chart, cell_corners
from uncast._color.picture import Frame, Picture
from uncast._files.catalog import is_image_name
from uncast._napari.state.actions.inputs import Inputs
from uncast._napari.state.actions.marking import Marking
from uncast._napari.state.editor import reported
from uncast._napari.state.layers.choices import TableFile, stored_choices
from uncast._napari.state.layers.images import color_images
from uncast._napari.state.marks import chart_grid
from uncast._napari.state.marks.mark_features import role_of
from uncast._napari.state.messages.notice import Notice
from uncast._napari.state.snapshot import Snapshot
from uncast._napari.state.tasks import CHART
from uncast._patches.references import finding
from uncast._patches.references.lookup import NEUTRAL
from uncast._patches.references.tables import Table, read_table
from uncast._patches.references.targets import OTHER_LAYER
from uncast._recipe.families.patches import patches_in
from uncast._recipe.subject import Subject


class Charts:
    def __init__(self, marking: Marking, inputs: Inputs) -> None:
        self.editor, self._marking, self._inputs = marking.editor, marking, inputs

    def tables(self) -> dict[str, tuple[Table, TableFile | None]]:
        """Return by name the tables that any open image has, such as saved charts."""
        others = filter(None, map(stored_choices, color_images(self.editor.viewer.layers)))
        return {
            name: (table, choices.table_files.get(name))
            for choices in (*others, self.editor.choices)
            for recipe in choices.recipes.values()
            for name, table in recipe.tables.items()
            if name != OTHER_LAYER
        }

    @reported
    def choose_reference(self, name: str) -> None:
        """Say where patches without a target of their own get one."""
        if known := self.tables().get(name):
            self._keep_table(name, *known)
        self.editor.edit(reference=name)

    def _keep_table(self, name: str, table: Table, file: TableFile | None) -> None:
        choices = self.editor.choices.with_recipe(
            tables={**self.editor.choices.recipe.tables, name: table}
        )
        files = {**choices.table_files, name: file} if file else choices.table_files
        self.editor.store(replace(choices, table_files=files))

    @reported
    def open_reference(self, path: Path) -> None:
        """Take the true colours from a table, or from a photo, which is opened as a layer."""
        if is_image_name(path):
            self.editor.edit(reference=OTHER_LAYER)
            self._inputs.open_files([path], use=self.editor.task.name)
        else:
            self.editor.edit(reference=self._read_table(path))

    def _read_table(self, path: Path) -> str:
        """Add a file's table to the recipe, and return a name for it that no other file has."""
        files, name = {name: file for name, (_, file) in self.tables().items()}, path.name
        while name in files and (files[name] or TableFile(Path())).path != path:
            name = f"other {name}"
        file = files.get(name) or TableFile(path)
        self._keep_table(name, read_table(*file), file)
        return name

    @reported
    def choose_table_space(self, space: str) -> None:
        """Say what the numbers in the chosen table are. Other tables keep their own."""
        name = self.editor.choices.recipe.reference
        file = self.editor.choices.table_files[name]._replace(space=space)
        self._keep_table(name, read_table(*file), file)
        self.editor.choose()

    @reported
    def find(self) -> None:
        """Find a chart of any kind. If there are several, each call takes the next."""
        tables = {name: table for name, (table, _) in self.tables().items()}

        def work(snapshot: Snapshot, frame: Frame) -> list[Chart]:
            picture = snapshot.picture.frame(frame)
            charts = _charts_in(picture, snapshot.choices.recipe.reference, tables)
            sizes = picture.size, snapshot.source.size
            return [replace(chart_grid.resized(chart, *sizes), frame=frame) for chart in charts]

        def finish(snapshot: Snapshot, charts: list[Chart]) -> None:
            index = _next_chart(charts, snapshot.drawing.chart if snapshot.drawing else None)
            self._use_chart(snapshot, charts[index])
            if len(charts) > 1:
                which = f"This is chart {index + 1} of {len(charts)}."
                self.editor.say(Notice(f"{which} Press Find chart for the next."))

        self._marking.start_on_frame("Finding the chart", work, finish)

    def has_layout(self, reference: str) -> bool:
        """Whether a grid can be placed for this reference without asking for its rows."""
        if known := self.tables().get(reference):
            return known[0].layout is not None
        return bool(reference) and catalog.has_chart(reference)

    @reported
    def place_grid(self, name: str | None, layout: tuple[int, int] | None = None) -> None:
        """Lay a grid over the middle of the image: a chart's or a table's, or any ``layout``."""
        snapshot, known = self.editor.snapshot(), self.tables().get(name or "")
        square = cell_corners(1, 1)
        if layout:
            chart = Chart(square, *layout)
        else:
            chart = replace(finding.placed(square, known[0] if known else name), name=name)
        size, extent = np.array(snapshot.source.size), np.array(chart.extent)
        corners = size / 2 + square * extent * 0.5 * min(size / extent)
        frame = snapshot.source.frame_at(tuple(self.editor.viewer.dims.point))
        self._use_chart(snapshot, replace(chart, corners=corners, frame=frame))

    def _use_chart(self, snapshot: Snapshot, chart: Chart) -> None:
        """Make a chart the marks. Another layer or a file of true colours stays the reference."""
        editor, reference = self.editor, self.editor.choices.recipe.reference
        if chart.name and (known := self.tables().get(chart.name)):
            self._keep_table(chart.name, *known)
            reference = reference if reference == OTHER_LAYER else chart.name
        elif reference == NEUTRAL or (reference and catalog.has_chart(reference)):
            reference = ""
        editor.store(editor.choices.with_recipe(reference=reference))
        old = editor.marks_layer
        self._marking.use_layer(new := chart_grid.new_grid(snapshot.source, chart), "select")
        if old is not None and role_of(old) == CHART:
            editor.viewer.layers.remove(old)
            new.name = old.name
            editor.calls.run_pending()

    @reported
    def save_chart(self, path: Path, pitch_mm: float | None = None) -> None:
        """Save the grid's colours in this image as a chart, to find and match in others."""
        layer = self.editor.marks_layer
        if role_of(layer) != CHART:
            raise ValueError("There is no grid to save. Press Grid first.")

        def work(snapshot: Snapshot, frame: Frame) -> None:
            subject = Subject.of(snapshot.marked, snapshot.image, snapshot.picture)
            chart = patches_in(snapshot.marked, subject)
            finding.save_chart(path, subject.picture, chart, pitch_mm)

        def finish(snapshot: Snapshot, _: None) -> None:
            chart_grid.rename(layer, name := self._read_table(path.absolute()))
            self.editor.edit(reference=name)
            self.editor.say(
                Notice(f"Saved {path.name}. Find chart now finds this card in other images.")
            )

        self._marking.start_on_frame("Saving the chart", work, finish)


def _charts_in(picture: Picture, reference: str, tables: dict[str, Table]) -> list[Chart]:
    """Return the reference's chart if it is there; else any known ones; else any saved ones."""

    def named(name: str) -> list[Chart]:
        with suppress(ValueError):  # it is no grid, or cannot be searched for
            pattern = finding.pattern_of(tables.get(name, name), picture.codec)
            wanted = replace(pattern, name=name) if name in tables else pattern  # type: ignore[type-var]
            return search.find_all(picture, None, wanted)
        return []

    is_named = reference not in ("", NEUTRAL, OTHER_LAYER)
    charts = (named(reference) if is_named else []) or search.find_all(picture)
    charts = charts or [chart for name in tables if name != reference for chart in named(name)]
    if not charts:
        raise ValueError("No chart was found. Press Grid, and drag its corners onto the chart.")
    return charts


def _next_chart(charts: list[Chart], current: Chart | None) -> int:
    """Return the place in the list after the chart that the grid lies on; else the first."""
    for index, chart in enumerate(charts):
        pitch = np.linalg.norm(chart.centers[1] - chart.centers[0])
        if current and np.linalg.norm((chart.corners - current.corners).mean(axis=0)) < pitch:
            return (index + 1) % len(charts)
    return 0
