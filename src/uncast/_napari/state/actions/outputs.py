"""The buttons that use the correction.

Each fits a fresh snapshot, so what it makes never depends on how far the preview has got.
"""

import itertools
import uuid
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from psygnal import Signal

from uncast._atomic import atomic_output
from uncast._batch.batch import Batch
from uncast._batch.report import to_csv
from uncast._color.arrays import is_lazy
from uncast._color.codec import Codec
from uncast._color.picture import Frame, Picture
from uncast._files.catalog import format_to_write
from uncast._files.model.image_file import ImageFile
from uncast._files.writing import write
from uncast._napari.state import fitting, wording
from uncast._napari.state.actions.folders import FolderRun, run_folder
from uncast._napari.state.actions.python_code import as_python
from uncast._napari.state.background import Progress
from uncast._napari.state.editor import Editor, reported
from uncast._napari.state.fitting import Fit
from uncast._napari.state.layers import display, file_layers, images, result_layers
from uncast._napari.state.layers.file_layers import Step
from uncast._napari.state.layers.images import ImageLayers
from uncast._napari.state.layers.source import Source
from uncast._napari.state.preview.preview_layer import above_images
from uncast._napari.state.request import Request
from uncast._warnings import collect_warnings

# A new layer's keywords, and by how much its highlights are brighter than its source's.
_Made = tuple[dict[str, Any], float]


class Outputs:
    compared = Signal(dict)
    copied = Signal(str)

    def __init__(self, editor: Editor) -> None:
        self.editor, self._viewer = editor, editor.viewer

    def _frame(self, source: Source) -> Frame:
        return source.frame_at(tuple(self._viewer.dims.point))

    def _with_fit(
        self,
        doing: str,
        work: Callable[[Request, Fit, Frame, Progress], Any],
        finish: Callable[[Any], None],
    ) -> None:
        """Start a job on the final fit. ``work`` is also told the frame that is in view."""
        request = self.editor.request()
        frame = self._frame(request.source)
        self.editor.start_job(
            doing,
            lambda progress: work(request, fitting.fit(request, progress), frame, progress),
            finish,
        )

    # New layers

    @property
    def has_correction(self) -> bool:
        return self.editor.rendering is not None and self.editor.rendering.correction is not None

    @property
    def can_apply(self) -> bool:
        """False too while a result stands, so that a double click makes one layer."""
        return self.has_correction and self.editor.result is None and not self.editor.job.doing

    @reported
    def apply(self) -> None:
        """Correct the whole image into a new layer. A second click does nothing."""
        editor = self.editor
        if editor.result is not None or editor.job.doing == "Applying":
            return
        asked, revision = editor.request(), editor.revision

        def work(request: Request, fit: Fit, frame: Frame, progress: Progress) -> _Made:
            trim = request.settings.trim
            step = Step(fit.trimmed(trim), request.pixels)
            return result_layers.corrected_layer(
                request.source, step, frame, trim.exposure, progress
            )

        def finish(made: _Made) -> None:
            layer = self._add_result(asked.source, asked.pixels, wording.result_title(asked), made)
            if editor.revision == revision:
                editor.show_result(layer)

        self._with_fit("Applying", work, finish)

    def _add_result(self, source: Source, pixels: dict[str, Any], title: str, made: _Made) -> Any:
        """Add a corrected layer above the images, shown as its source is."""
        layers, (keywords, brightening) = self._viewer.layers, made
        if any(layer not in layers for layer in source.layers):
            raise ValueError("The image's layer was deleted, so its result was dropped.")
        shown = display.following(source, Codec.of(source.dtype, **pixels), brightening)
        place = above_images(layers)
        name = f"{source.layers[0].name} ({title})"
        layer = self._viewer.add_image(name=name, **keywords, **shown)
        layers.move(layers.index(layer), place)
        return layer

    def selected_images(self) -> list[ImageLayers]:
        layers = self._viewer.layers
        return [x for x in images.color_images(layers) if any(y in layers.selection for y in x)]

    def why_not_each(self) -> str:
        """Return why other images cannot be measured as this one is; empty if they can."""
        request = self.editor.request()
        if request.is_given:
            return "This correction was not measured, so there is nothing to repeat."
        if request.is_bound_to_marks:
            return "Your marks belong to this image, so the others cannot be measured by them."
        return ""

    def _check_each(self, measure_each: bool) -> None:
        if measure_each and (reason := self.why_not_each()):
            raise ValueError(reason)

    @reported
    def apply_to_selected(self, measure_each: bool) -> None:
        """Correct the selected layers, with this image's correction or each with its own."""
        self._check_each(measure_each)
        request, point = self.editor.request(), tuple(self._viewer.dims.point)
        sources = [Source(image) for image in self.selected_images()]
        if not sources:
            raise ValueError("Select colour layers in the layer list first.")
        frame, trim = self._frame(request.source), request.settings.trim

        def work(progress: Progress) -> tuple[list[Any], list[str]]:
            same = None if measure_each else fitting.fit(request).trimmed_at(frame, trim)
            made, remarks = [], []
            for done, source in enumerate(sources):
                progress(done / len(sources))
                pixels = request.pixels_for(source)
                with collect_warnings() as messages:
                    try:
                        picture = Picture.of(source.measured, **pixels)
                        own = same or fitting.fit_afresh(request, picture, source.file).trimmed(
                            trim
                        )
                        layer = result_layers.corrected_layer(
                            source,
                            Step(own, pixels),
                            source.frame_at(point),
                            trim.exposure,
                            lambda _: None,
                        )
                        made.append((source, pixels, wording.result_title(request), layer))
                    except ValueError as error:
                        messages.append(f"Not corrected. {error}")
                remarks += [f"{source.name}: {message}" for message in messages]
            return made, remarks

        def finish(outcome: tuple[list[Any], list[str]]) -> None:
            for made in outcome[0]:
                self._add_result(*made)
            self.editor.preview.hide()  # until the next change, so that the results are seen
            self.editor.say(
                f"{len(outcome[0])} of {len(sources)} corrected, each as a new layer.",
                outcome[1],
            )

        self.editor.start_job("Applying", work, finish)

    @reported
    def show_clipped(self) -> None:
        """Add a layer that marks what was clipped, and what the correction clips."""

        def work(request: Request, fit: Fit, frame: Frame, progress: Progress) -> dict[str, Any]:
            correction = fit.trimmed_at(frame, request.settings.trim)
            return result_layers.clipped_layer(request, correction, frame)

        def finish(keywords: dict[str, Any]) -> None:
            self.editor.show_overlay(self._viewer.add_labels(**keywords))
            self.editor.say("Red was clipped in the image; yellow is clipped by the correction.")

        self._with_fit("Looking for clipping", work, finish)

    @reported
    def show_light_map(self) -> None:
        """Add a layer that shows the light which is removed at each place."""

        def work(request: Request, fit: Fit, frame: Frame, progress: Progress) -> dict[str, Any]:
            return result_layers.light_layer(request, fit.trimmed_at(frame, request.settings.trim))

        def finish(keywords: dict[str, Any]) -> None:
            self.editor.show_overlay(self._viewer.add_image(**keywords))
            self.editor.say("This is the light that is removed. Any change puts the image back.")

        self._with_fit("Mapping the light", work, finish)

    @reported
    def compare(self) -> None:
        """Correct a small copy with each method, for the user to choose by eye."""
        editor, request = self.editor, self.editor.request()
        frame, source = self._frame(request.source), request.source
        plain = display.following(source, Codec.of(source.dtype, **request.pixels))
        shown, revision = editor.rendering.display() if editor.rendering else plain, editor.revision
        editor.start_job(
            "Comparing methods",
            lambda progress: result_layers.comparison(request, frame, shown, progress),
            lambda results: self.compared(results) if editor.revision == revision else None,
        )

    # Files

    @reported
    def apply_to_folder(self, run: FolderRun) -> None:
        """Correct a folder's files in the background, and say how it went."""
        self._check_each(run.measure_each)
        request = self.editor.request()
        frame, trim = self._frame(request.source), request.settings.trim

        def work(progress: Progress) -> Batch:
            same = None if run.measure_each else fitting.fit(request).trimmed_at(frame, trim)
            return run_folder(run, request, same, progress)

        def finish(batch: Batch) -> None:
            is_any_kept = any(outcome.status == "skipped" for outcome in batch.outcomes)
            kept = " Tick Replace to redo those that exist." if is_any_kept else ""
            self.editor.say(f"{batch.summary()}, in {run.output.name}.{kept}", batch.remarks())
            self.editor.report = run.report_path

        self.editor.start_job("Correcting the folder", work, finish)

    @reported
    def save_image(self, path: Path) -> None:
        """Write the corrected image with all that its file held. An existing file is replaced."""
        format_to_write(path)
        layers = self.editor.request().source.layers
        origin = file_layers.origin_of(layers[0]) if len(layers) == 1 else {}

        def work(request: Request, fit: Fit, frame: Frame, progress: Progress) -> list[str]:
            with collect_warnings() as messages:
                file = file_layers.as_file(request.source.levels, origin, request.pixels)
                step = Step(fit.trimmed(request.settings.trim), request.pixels)
                write(path, _watched(file_layers.corrected(file, step), progress), overwrite=True)
            return messages

        self._with_fit("Saving", work, lambda said: self.editor.say(f"Saved {path.name}.", said))

    @reported
    def save_layer(self, layer: Any, path: Path) -> None:
        """Write an RGB layer as it is."""
        format_to_write(path)
        held = layer.data, layer.multiscale, layer.metadata | file_layers.origin_of(layer)

        def work(progress: Progress) -> list[str]:
            with collect_warnings() as messages:
                write(path, _watched(file_layers.file_of_layer(*held), progress), overwrite=True)
            return messages

        self.editor.start_job(
            "Saving", work, lambda said: self.editor.say(f"Saved {path.name}.", said)
        )

    @reported
    def save_correction(self, path: Path) -> None:
        """Write JSON, or a 3D LUT if the name ends in .cube; of a stack, for the frame in view."""

        def work(request: Request, fit: Fit, frame: Frame, progress: Progress) -> list[str]:
            with collect_warnings() as messages:
                fit.trimmed_at(frame, request.settings.trim).save(path)
            return messages

        self._with_fit("Saving", work, lambda said: self.editor.say(f"Saved {path.name}.", said))

    @reported
    def save_report(self, path: Path) -> None:
        """Write the patches' report as a figure, or as a table if the name ends in .csv."""

        def work(request: Request, fit: Fit, frame: Frame, progress: Progress) -> None:
            if (report := fit.measured_at(frame).report) is None:
                raise ValueError("Only a fit to patches has a report. Mark patches first.")
            with atomic_output(path) as draft:
                if path.suffix.lower() == ".csv":
                    draft.write_text(to_csv(report.rows()), encoding="utf-8-sig")
                else:
                    report.figure().savefig(draft, format=path.suffix[1:] or "png", dpi=150)

        self._with_fit("Saving", work, lambda _: self.editor.say(f"Saved {path.name}."))

    @reported
    def copy_as_python(self) -> None:
        def finish(code: str) -> None:
            self.copied(code)
            self.editor.say("Copied. Paste it into napari's console.")

        self._with_fit("Writing code", lambda request, fit, *_: as_python(request, fit), finish)


def _watched(file: ImageFile, progress: Progress) -> ImageFile:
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
