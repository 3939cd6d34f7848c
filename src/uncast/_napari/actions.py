"""The buttons that use the correction. Like the editor, they need no window."""

from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from psygnal import Signal

from uncast._atomic import atomic_output
from uncast._batch.planning import check_outputs, plan
from uncast._batch.recipe import Recipe
from uncast._batch.report import tally
from uncast._batch.running import run
from uncast._batch.work import Settings, explain
from uncast._correction.value import Correction
from uncast._napari import files, results, script, words
from uncast._napari.editor import NO_TRIM
from uncast._napari.jobs import reported
from uncast._napari.lanes import Ticket
from uncast._napari.marking import Marking
from uncast._napari.request import Request
from uncast._napari.source import Source, color_layers
from uncast._warnings import collect_warnings


class Actions(Marking):
    compared = Signal(dict)
    copied = Signal(str)

    def _add_result(self, source: Source, title: str, keywords: dict[str, Any]) -> Any:
        if any(layer not in self.viewer.layers for layer in source.layers):
            raise ValueError("The image's layer was deleted, so its result was dropped.")
        return self.viewer.add_image(name=f"{source.layers[0].name} ({title})", **keywords)

    @reported
    def apply(self) -> None:
        editor, asked = self.editor, self.editor.request()
        frame, title, trim = self._frame(asked.source), words.result_title(asked), dict(editor.trim)

        def work(ticket: Ticket, request: Request, correction: Correction) -> dict[str, Any]:
            progress = self._progress(ticket)
            return results.corrected_layer(
                request.source, request.pixels, correction, frame, progress
            )

        def finish(keywords: dict[str, Any]) -> None:
            layer = self._add_result(asked.source, title, keywords)
            if editor.source is asked.source and (editor.task, editor.trim) == (asked.task, trim):
                editor.result = layer
                editor.preview.remove()

        self._with_fit("Applying", work, finish)

    @reported
    def apply_to_selected(self) -> None:
        chosen = [x for x in color_layers(self.viewer.layers) if x in self.viewer.layers.selection]
        if not chosen:
            raise ValueError("Select colour layers in the layer list first.")
        sources, point = [Source((layer,)) for layer in chosen], tuple(self.viewer.dims.point)
        title = words.result_title(self.editor.request())

        def work(ticket: Ticket, request: Request, correction: Correction) -> list[dict[str, Any]]:
            return [
                results.corrected_layer(
                    source,
                    request.pixels_for(source),
                    correction,
                    source.frame_at(point),
                    self._progress(ticket),
                )
                for source in sources
            ]

        def finish(layers: list[dict[str, Any]]) -> None:
            for source, keywords in zip(sources, layers, strict=True):
                self._add_result(source, title, keywords)

        self._with_fit("Applying", work, finish)

    @reported
    def apply_to_folder(self, folder: Path, output: Path) -> None:
        def work(ticket: Ticket, request: Request, correction: Correction) -> list[Any]:
            jobs, outcomes = plan([str(folder)], f"{output}/"), []
            check_outputs(jobs, [], may_exist=True)
            recipe = Recipe("apply", correction=correction)
            with closing(run(jobs, recipe, Settings(), resume=True)) as finished:
                for outcome in finished:
                    outcomes.append(outcome)
                    self._progress(ticket)(len(outcomes) / len(jobs))
            return outcomes

        def finish(outcomes: list[Any]) -> None:
            kept = " Outputs that existed were kept." * any(o.status == "skipped" for o in outcomes)
            self._say(f"{tally(outcomes)}, in {output}.{kept}")
            remarks = [
                f"{o.job.source.name}: {message}" for o in outcomes for message in o.messages
            ]
            self.editor.error = "\n".join(
                remarks[:5] + [f"And {len(remarks) - 5} more."] * (len(remarks) > 5)
            )

        self._with_fit("Correcting the folder", work, finish)

    @reported
    def show_clipped(self) -> None:
        frame = self._frame(self.editor.request().source)

        def finish(keywords: dict[str, Any]) -> None:
            self.viewer.add_labels(**keywords)
            self._say("Red was clipped in the image; yellow is clipped by the correction.")

        self._with_fit(
            "Looking for clipping",
            lambda _, request, fit: results.clipped_layer(request, fit, frame),
            finish,
        )

    @reported
    def show_light_map(self) -> None:
        def finish(keywords: dict[str, Any]) -> None:
            self.viewer.add_image(**keywords)

        self._with_fit("Mapping the light", lambda _, *fit: results.light_layer(*fit), finish)

    @reported
    def compare(self) -> None:
        request, trim = self.editor.request(), dict(self.editor.trim)
        frame = self._frame(request.source)
        self._start(
            "Comparing methods",
            lambda t: results.comparison(request, trim, frame, t),
            self.compared,
        )

    @reported
    def copy_as_python(self) -> None:
        request, trim = self.editor.request(), dict(self.editor.trim)

        def finish(code: str) -> None:
            self.copied(code)
            self._say("Copied. Paste it into napari's console.")

        self._start(
            "Writing code",
            lambda _: script.as_python(request, self.editor.fit(request), trim),
            finish,
        )

    @reported
    def save(self, path: Path) -> None:
        self._with_fit(
            "Saving", lambda _, __, fit: fit.save(path), lambda _: self._say(f"Saved {path}.")
        )

    @reported
    def save_report(self, path: Path) -> None:
        request = self.editor.request()

        def work(ticket: Ticket) -> None:
            if (report := self.editor.fit(request).report) is None:
                raise ValueError("Only a fit to patches has a report. Mark patches first.")
            with atomic_output(path) as draft:
                report.figure().savefig(draft, format=path.suffix[1:] or "png", dpi=150)

        self._start("Saving", work, lambda _: self._say(f"Saved {path}."))

    @reported
    def load(self, path: Path) -> None:
        self.editor.choose(loaded=Correction.load(path), trim=dict(NO_TRIM))

    @reported
    def open_files(self, paths: Iterable[Path]) -> None:
        def work(ticket: Ticket) -> tuple[list[Any], list[str]]:
            layers = []
            with collect_warnings() as messages:
                for path in paths:
                    ticket.check()
                    try:
                        layers += files.read_layers(path)
                    except (ValueError, OSError) as error:
                        messages.append(explain(error))
            return layers, messages

        def finish(opened: tuple[list[Any], list[str]]) -> None:
            layers = [self.viewer.add_image(data, **keywords) for data, keywords, _ in opened[0]]
            if colored := color_layers(layers):
                self.editor.choose_source(colored[-1])
            self.editor.note = " ".join(opened[1])

        self._start("Opening", work, finish)
