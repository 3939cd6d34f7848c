"""What the panel's buttons do. Like the editor, this needs no window."""

from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from functools import wraps
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Labels
from psygnal import Signal

from uncast import _segments
from uncast._atomic import atomic_output
from uncast._batch.planning import check_outputs, plan
from uncast._batch.recipe import Recipe
from uncast._batch.report import tally
from uncast._batch.running import run
from uncast._batch.work import Settings, explain
from uncast._chart import catalog, search
from uncast._chart.grid import Chart, cell_corners
from uncast._correction.tiling import Progress
from uncast._correction.value import Correction
from uncast._napari import files, results, script, tools, words
from uncast._napari.drawings import NothingDrawnError
from uncast._napari.editor import NO_TRIM, Editor
from uncast._napari.lanes import Lane, Ticket
from uncast._napari.request import PATCHES, Request
from uncast._napari.source import Source, color_layers
from uncast._warnings import collect_warnings


class _BusyError(ValueError):
    pass


def _reported(action: Callable[..., None]) -> Callable[..., None]:
    @wraps(action)
    def guarded(self: "Actions", *arguments: Any) -> None:
        try:
            action(self, *arguments)
        except (ValueError, OSError) as error:
            self._failed(error)

    return guarded


class Actions:
    compared = Signal(dict)
    copied = Signal(str)

    def __init__(self, editor: Editor) -> None:
        self.editor, self.viewer = editor, editor.viewer
        self.doing, self.progress = "", 0.0
        self._lane = Lane(editor.mailbox, self._failed)

    # Jobs

    def _start(
        self, doing: str, work: Callable[[Ticket], Any], finish: Callable[[Any], None]
    ) -> None:
        if self.doing:
            raise _BusyError(f"Still busy: {self.doing.lower()}. Wait, or cancel it.")
        self.doing, self.progress, self.editor.error, self.editor.notice = doing, 0.0, "", ""
        self._lane.submit(lambda ticket: ticket.send(self._finish, finish, work(ticket)))
        self.editor.changed()

    @_reported
    def _finish(self, finish: Callable[[Any], None], result: Any) -> None:
        self.doing = ""
        finish(result)
        self.editor.changed()

    def _failed(self, error: Exception) -> None:
        self.doing = self.doing if isinstance(error, _BusyError) else ""
        nothing = isinstance(error, NothingDrawnError)
        self.editor.error = "No patch is marked yet. Mark one first." if nothing else explain(error)
        self.editor.changed()

    def _progress(self, ticket: Ticket) -> Progress:
        def advance(share: float) -> None:
            if share > self.progress + 0.02:
                self.progress = share
                self.editor.changed()

        def report(share: float) -> None:
            ticket.check()
            ticket.send(advance, share)

        return report

    def _with_fit(
        self,
        doing: str,
        work: Callable[[Ticket, Request, Correction], Any],
        finish: Callable[[Any], None],
    ) -> None:
        request, trim = self.editor.request(), dict(self.editor.trim)
        self._start(
            doing, lambda t: work(t, request, self.editor.fit(request).adjust(**trim)), finish
        )

    def _frame(self, source: Source) -> tuple[int, ...]:
        return source.frame_at(tuple(self.viewer.dims.point))

    def cancel(self) -> None:
        self._lane.cancel()
        self.doing = ""
        self.editor.changed()

    def wait(self) -> None:
        self.editor.wait()
        self._lane.join()
        self.editor.wait()

    def close(self) -> None:
        self._lane.cancel()
        self._lane.join()
        self.doing = ""
        self.editor.detach()

    def _say(self, notice: str) -> None:
        self.editor.notice = notice

    # Layers to draw on

    @_reported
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

    @_reported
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

    @_reported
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

    @_reported
    def place_grid(self, layout: tuple[int, int] | None = None) -> None:
        source, name = self.editor.request().source, self._chart_name()
        rows, columns = layout or catalog.chart_layout(name)
        size = np.array(source.measured.shape[-3:-1])
        corners = cell_corners(rows, columns)
        corners = size / 2 + (corners - corners.mean(axis=0)) * 0.5 * min(size / (rows, columns))
        self._adopt_chart(source, Chart(corners, rows, columns, name=name), self._frame(source))

    # Results

    def _add_result(self, source: Source, title: str, keywords: dict[str, Any]) -> Any:
        if any(layer not in self.viewer.layers for layer in source.layers):
            raise ValueError("The image's layer was deleted, so its result was dropped.")
        return self.viewer.add_image(name=f"{source.layers[0].name} ({title})", **keywords)

    @_reported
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

    @_reported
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

    @_reported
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

    @_reported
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

    @_reported
    def show_light_map(self) -> None:
        def finish(keywords: dict[str, Any]) -> None:
            self.viewer.add_image(**keywords)

        self._with_fit("Mapping the light", lambda _, *fit: results.light_layer(*fit), finish)

    @_reported
    def compare(self) -> None:
        request, trim = self.editor.request(), dict(self.editor.trim)
        frame = self._frame(request.source)
        self._start(
            "Comparing methods",
            lambda t: results.comparison(request, trim, frame, t),
            self.compared,
        )

    @_reported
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

    # Files

    @_reported
    def save(self, path: Path) -> None:
        self._with_fit(
            "Saving", lambda _, __, fit: fit.save(path), lambda _: self._say(f"Saved {path}.")
        )

    @_reported
    def save_report(self, path: Path) -> None:
        request = self.editor.request()

        def work(ticket: Ticket) -> None:
            if (report := self.editor.fit(request).report) is None:
                raise ValueError("Only a fit to patches has a report. Mark patches first.")
            with atomic_output(path) as draft:
                report.figure().savefig(draft, format=path.suffix[1:] or "png", dpi=150)

        self._start("Saving", work, lambda _: self._say(f"Saved {path}."))

    @_reported
    def load(self, path: Path) -> None:
        self.editor.choose(loaded=Correction.load(path), trim=dict(NO_TRIM))

    @_reported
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
