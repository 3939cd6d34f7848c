"""The buttons that copy and save the table, and that make it for a whole folder."""

import os
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from psygnal import Signal

from uncast._atomic import atomic_output
from uncast._batch.batch import Batch
from uncast._batch.label_files import LabelFolder, is_named_as_labels
from uncast._batch.measuring import FIRST_COLUMNS, Measuring, tidy_rows
from uncast._batch.planning import Inputs, check_one_output, find_inputs, real_path
from uncast._napari.measuring.state import plots
from uncast._napari.measuring.state.live_table import LiveTable
from uncast._napari.measuring.state.results import Results
from uncast._napari.measuring.state.tabulating import drawing_of, marks_of
from uncast._napari.state.actions.outputs import Reuse, recipe_for_others
from uncast._napari.state.background import Progress
from uncast._napari.state.editor import reported
from uncast._napari.state.messages.notice import Notice
from uncast._recipe.fitted import NONE
from uncast._recipe.marks import Marks
from uncast._recipe.value import Recipe
from uncast._spreadsheet import to_csv, write_csv

PLOT_SUFFIXES = (".png", ".pdf", ".svg")
_RESULTS_FOLDER = "corrected"  # where Apply to a folder writes by default


@dataclass(frozen=True)
class FolderRun:
    folder: Path
    output: Path
    reuse: Reuse
    labels: Path | None = None  # a folder of label images; by default this image's objects
    overwrite: bool = False


def free_name(folder: Path) -> Path:
    """Return a name for a folder's table that replaces no earlier one."""
    names = (folder / f"colours{f' {number}' * (number > 1)}.csv" for number in count(1))
    return next(name for name in names if not name.exists())


class Exports:
    copied = Signal(str)

    def __init__(self, table: LiveTable) -> None:
        self.editor, self._table = table.editor, table

    def _current(self) -> Results:
        """Return the results on show, if they are true of the present state."""
        if not self._table.is_current:
            raise ValueError("The table is still being measured. Try again in a moment.")
        if not (results := self._table.results):
            raise ValueError("Nothing is measured yet. Paint, Grow or Draw an object.")
        return results

    @reported
    def copy(self) -> None:
        """Copy every row and column, as a spreadsheet takes them."""
        results, names = self._current(), self._table.names

        def finish(text: str) -> None:
            self.copied(text)
            self.editor.say(Notice("Copied. Paste it into a spreadsheet."))

        self.editor.start_job("Copying", lambda _: to_csv(results.rows(names), (), "\t"), finish)

    @reported
    def save(self, path: Path, plot: str = plots.PLANE) -> None:
        """Write the table as CSV, or a plot if the name ends as a figure's does."""
        results, names, suffix = self._current(), self._table.names, path.suffix.lower()
        if suffix not in (".csv", *PLOT_SUFFIXES):
            raise ValueError("End the name in .csv for the table, or in .png, .pdf or .svg.")
        photos = {results.file, *results.table.get("file", ())}
        check_one_output(path, [*map(Path, filter(None, photos))], overwrite=True)

        def work(progress: Progress) -> Notice:
            if suffix == ".csv":
                write_csv(path, results.rows(names), FIRST_COLUMNS if results.folder_rows else ())
            else:
                with atomic_output(path) as draft:
                    plots.figure_of(results, plot, names).savefig(draft, format=suffix[1:], dpi=200)
            return Notice(f"Saved {path.name}.")

        self.editor.start_job("Saving", work, self.editor.say)

    @reported
    def run_folder(self, run: FolderRun) -> None:
        """Measure a folder's files into one table, which is saved and then shown."""
        editor, table, snapshot = self.editor, self._table, self.editor.snapshot()
        layer, options, shown = table.layer, table.options, editor.rendering
        names = {} if run.labels else table.object_names
        drawing = None if layer is None or run.labels else drawing_of(layer)
        frame = snapshot.source.frame_at(tuple(editor.viewer.dims.point))
        if run.output.suffix.lower() != ".csv":
            raise ValueError("The table's name must end in .csv.")

        def work(progress: Progress) -> tuple[Results | None, Notice]:
            found = _photos(run)
            check_one_output(run.output, [*found.names], run.overwrite)
            if not run.output.parent.is_dir():
                raise ValueError(f"There is no folder {run.output.parent}. Create it first.")
            recipe = Recipe(method=NONE, pixels=snapshot.marked.pixels)
            if shown is None or shown.fit or shown.findings.problem:
                recipe = recipe_for_others(snapshot, frame, run.reuse)
            labels: Marks | LabelFolder | None
            labels = marks_of(drawing, snapshot.source) if drawing else None
            if drawing and not labels:
                raise ValueError("No object is marked yet. Paint, Grow or Draw one.")
            labels = LabelFolder.of(run.labels, found.names) if run.labels else labels
            batch = Batch.reading(found, Measuring(recipe, labels, options))
            batch.run(lambda done, total: progress(done / total))
            remarks = [line.removeprefix(f"{run.folder}{os.sep}") for line in batch.remarks()]
            if not (rows := tidy_rows(batch.outcomes, found.names)):
                return None, Notice(f"{batch.summary()}. No table was saved.", remarks)
            results = replace(Results.of_folder(rows, remarks), has_own_labels=bool(run.labels))
            write_csv(run.output, results.rows(names), FIRST_COLUMNS)
            return results, Notice(f"{batch.summary()}. Saved {run.output.name}.")

        def finish(outcome: tuple[Results | None, Notice]) -> None:
            if table.results is before and table.is_current:
                table.show_folder(outcome[0])
            editor.say(outcome[1])

        before = table.results
        editor.start_job("Measuring the folder", work, finish)


def _photos(run: FolderRun) -> Inputs:
    """Find a folder's photos, without its label images, its tables or its corrected copies."""
    if not run.folder.is_dir():
        raise ValueError(f"There is no folder {run.folder}. Check the name.")
    found = find_inputs([str(run.folder)], run.folder / _RESULTS_FOLDER)
    place = run.labels and real_path(run.labels)
    is_apart = place and not real_path(run.folder).is_relative_to(place)

    def is_labels(path: Path) -> bool:
        return is_named_as_labels(path) or bool(is_apart and real_path(path).is_relative_to(place))  # type: ignore[arg-type]

    names = {path: name for path, name in found.names.items() if not is_labels(path)}
    if not names:
        raise ValueError(f"{run.folder} holds only label images. Choose the photos' folder.")
    others = [x for x in found.passed_over if x.suffix.lower() != ".csv" and not is_labels(x)]
    return replace(found, names=names, passed_over=others)
