"""The buttons that write files."""

import itertools
import uuid
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from napari.layers import Image

from uncast._atomic import atomic_output
from uncast._color.arrays import is_lazy
from uncast._color.picture import Frame
from uncast._files.catalog import format_to_write
from uncast._files.model.image_file import ImageFile
from uncast._files.writing import write
from uncast._napari.state.actions.outputs import Outputs, Reuse, recipe_for_others
from uncast._napari.state.background import Progress
from uncast._napari.state.editor import reported
from uncast._napari.state.layers import file_layers
from uncast._napari.state.layers.file_layers import Step
from uncast._napari.state.messages.notice import Notice
from uncast._napari.state.snapshot import Snapshot
from uncast._recipe.fitted import Fit
from uncast._spreadsheet import write_csv
from uncast._warnings import collect_warnings

if TYPE_CHECKING:
    from uncast._batch.batch import Batch

REPORT_NAME = "uncast-report.html"


@dataclass(frozen=True)
class FolderRun:
    folder: Path
    output: Path
    reuse: Reuse
    suffix: str | None = None  # by default each file's own
    as_displayed: bool = False
    overwrite: bool = False
    report: bool = True

    @property
    def report_path(self) -> Path | None:
        return self.output / REPORT_NAME if self.report else None


class Saves:
    def __init__(self, outputs: Outputs) -> None:
        self.editor, self._outputs = outputs.editor, outputs

    def _display_white(self) -> float:
        """Return the corrected value that the canvas shows as white."""
        if self.editor.rendering is None:
            raise ValueError("Nothing is displayed yet. Try again in a moment.")
        return self.editor.rendering.display()["contrast_limits"][1]

    @reported
    def run_folder(self, run: FolderRun) -> None:
        """Correct a folder's files in the background, and say how it went."""
        snapshot = self.editor.snapshot()
        frame = self._outputs.frame_in_view(snapshot.source)
        white = (snapshot.source.dtype.name, self._display_white()) if run.as_displayed else None

        def work(progress: Progress) -> "Batch":
            from uncast._batch.batch import Batch
            from uncast._batch.correcting import Saving

            saving = Saving(run.suffix)
            if white:
                saving = replace(saving, encoding="srgb", depth=8, display_white=white)
            batch = Batch.plan(
                [str(run.folder)],
                f"{run.output}/",
                recipe_for_others(snapshot, frame, run.reuse),
                existing="replace" if run.overwrite else "keep",
                report=run.report_path,
                saving=saving,
            )
            batch.run(lambda done, total: progress(done / total))
            return batch

        def finish(batch: "Batch") -> None:
            is_any_kept = any(outcome.status == "skipped" for outcome in batch.outcomes)
            kept = " Tick Replace to redo those that exist." if is_any_kept else ""
            text = f"{batch.summary()}, in {run.output.name}.{kept}"
            self.editor.say(Notice(text, batch.remarks(), report=run.report_path))

        self.editor.start_job("Correcting the folder", work, finish)

    @reported
    def save_image(self, path: Path, as_displayed: bool = False) -> None:
        """Write the corrected image with all that its file held. An existing file is replaced."""
        format_to_write(path)
        layers = self.editor.snapshot().source.layers
        origin = file_layers.origin_of(layers[0]) if len(layers) == 1 else {}
        white = self._display_white() if as_displayed else None

        def work(snapshot: Snapshot, fit: Fit, frame: Frame, progress: Progress) -> Notice:
            with collect_warnings() as messages:
                file = file_layers.as_file(snapshot.source.levels, origin, snapshot.pixels)
                step = Step(fit.trimmed(snapshot.recipe.trim), snapshot.pixels)
                _write(path, file_layers.corrected(file, step), white, progress)
            return Notice(f"Saved {path.name}.", messages)

        self._outputs.with_fit("Saving", work, self.editor.say, is_applied=True)

    @reported
    def save_layer(self, layer: Image, path: Path, as_displayed: bool = False) -> None:
        """Write an RGB layer as it is."""
        format_to_write(path)
        held = layer.data, layer.multiscale, layer.metadata | file_layers.origin_of(layer)
        white = layer.contrast_limits[1] if as_displayed else None

        def work(progress: Progress) -> Notice:
            with collect_warnings() as messages:
                _write(path, file_layers.file_of_layer(*held), white, progress)
            return Notice(f"Saved {path.name}.", messages)

        self.editor.start_job("Saving", work, self.editor.say)

    @reported
    def save_correction(self, path: Path) -> None:
        """Write JSON, or a 3D LUT if the name ends in .cube; of a stack, for the frame in view."""

        def work(snapshot: Snapshot, fit: Fit, frame: Frame, progress: Progress) -> Notice:
            with collect_warnings() as messages:
                fit.trimmed_at(frame, snapshot.recipe.trim).save(path)
            return Notice(_saved(path, fit, frame), messages)

        self._outputs.with_fit("Saving", work, self.editor.say)

    @reported
    def save_report(self, path: Path) -> None:
        """Write the patches' report as a figure, or as a table if the name ends in .csv."""

        def work(snapshot: Snapshot, fit: Fit, frame: Frame, progress: Progress) -> Notice:
            if (report := fit.trimmed_at(frame, snapshot.recipe.trim).report) is None:
                raise ValueError("Only a fit to patches has a report. Mark patches first.")
            if path.suffix.lower() == ".csv":
                write_csv(path, report.rows())
            else:
                with atomic_output(path) as draft:
                    report.figure().savefig(draft, format=path.suffix[1:] or "png", dpi=150)
            return Notice(_saved(path, fit, frame))

        self._outputs.with_fit("Saving", work, self.editor.say)


def _saved(path: Path, fit: Fit, frame: Frame) -> str:
    """Say what was saved of a fit, which may be only one frame's part."""
    if fit.whole:
        return f"Saved {path.name}."
    return (
        f"Saved {path.name}, for frame {', '.join(map(str, frame))} alone. "
        "A recipe serves every frame."
    )


def _write(path: Path, file: ImageFile, display_white: float | None, progress: Progress) -> None:
    """Write a file as it is stored, or else in 8-bit sRGB with this value as white."""
    if display_white is None:
        write(path, _with_progress(file, progress), overwrite=True)
    else:
        progress(0)
        shown = replace(file, white_level=display_white)
        write(path, shown, output_encoding="srgb", depth=8, overwrite=True)


def _with_progress(file: ImageFile, progress: Progress) -> ImageFile:
    """Return a file whose lazy pixels tell their progress, and so can be cancelled."""
    progress(0)
    if not is_lazy(file.pixels):
        return file
    count, total = itertools.count(1), file.pixels.npartitions

    def tell(block: np.ndarray) -> np.ndarray:
        progress(min(1, next(count) / total))
        return block

    name = f"uncast-saving-{uuid.uuid4().hex}"
    return replace(file, pixels=file.pixels.map_blocks(tell, meta=file.pixels._meta, name=name))
