"""Keeps a rendering up to date in the background: a rough one at once, then the final one."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from threading import Event

import numpy as np

from uncast._batch.wording import explain
from uncast._color.picture import Frame
from uncast._napari.state.background import CallQueue, Progress, Worker, WorkHandle
from uncast._napari.state.messages.figures import kelvin_of
from uncast._napari.state.preview.rendering import Findings, Rendering
from uncast._napari.state.snapshot import Snapshot
from uncast._recipe.marks import NothingMarkedError, Trim
from uncast._warnings import collect_warnings

# Seconds before slower work starts, which would hold up a stroke, a drag or the first picture.
_PAUSE = 0.15
# Set once a temperature has been worked out. The first takes a slow import.
_temperatures_are_quick = Event()


class LiveFit:
    def __init__(
        self,
        calls: CallQueue,
        prepare: Callable[[Rendering], None],
        show: Callable[[Rendering], None],
        redraw: Callable[[], None],
        fail: Callable[[Exception], None],
    ) -> None:
        """``prepare`` is called on a worker thread, and the others on the GUI thread."""
        self._prepare, self._show, self._redraw = prepare, show, redraw
        self.workers = [Worker(calls, fail) for _ in range(3)]
        self._drawing, self._refining, self._completing = self.workers
        self._findings: Findings | None = None
        self._refined: Snapshot | None = None

    def render(self, snapshot: Snapshot, point: tuple[float, ...], trim: Trim) -> None:
        """Render the frame at the viewer's ``point``. Only a new snapshot is fitted again."""
        if snapshot is not self._refined:
            self._refining.cancel()
        known = self._findings

        def work(handle: WorkHandle) -> None:
            frame, findings = snapshot.source.frame_at(point), known
            if not (findings and findings.snapshot is snapshot and _covers(findings, frame)):
                findings = find(snapshot, lambda _: handle.stop_if_outdated(), frame)
            rendering = Rendering(findings, frame, trim)
            self._prepare(rendering)
            if rendering.light is None or _temperatures_are_quick.is_set():
                rendering.kelvin = _kelvin(rendering)
            handle.send(self._rendered, rendering)

        self._drawing.submit(work)

    def _rendered(self, rendering: Rendering) -> None:
        """Show a new rendering, and start whatever slower work it still lacks."""
        findings, known = rendering.findings, self._findings
        if not (known and known.snapshot is findings.snapshot and not _is_rough(known)):
            self._findings = findings
        self._show(rendering)
        if rendering.kelvin is None:
            self._completing.submit(lambda handle: self._add_kelvin(handle, rendering))
        if _is_rough(findings) and self._refined is not findings.snapshot:
            self._refined = findings.snapshot
            self._refining.submit(lambda handle: self._refine(handle, findings))

    def _add_kelvin(self, handle: WorkHandle, rendering: Rendering) -> None:
        time.sleep(_PAUSE)
        rendering.kelvin = _kelvin(rendering)
        _temperatures_are_quick.set()
        handle.send(self._redraw)

    def _refine(self, handle: WorkHandle, rough: Findings) -> None:
        time.sleep(_PAUSE)
        handle.stop_if_cancelled()
        handle.send(self._use_final, _fitted(rough, lambda _: handle.stop_if_cancelled(), None))

    def _use_final(self, final: Findings) -> None:
        if self._findings and self._findings.snapshot is final.snapshot:
            self._findings = final
            self._redraw()

    def cancel(self) -> None:
        self._findings = self._refined = None
        for worker in self.workers:
            worker.cancel()


def _is_rough(findings: Findings) -> bool:
    return findings.fit is not None and findings.fit.is_rough


def _covers(findings: Findings, frame: Frame) -> bool:
    return findings.fit is None or findings.fit.covers(frame)


def find(snapshot: Snapshot, progress: Progress, frame: Frame) -> Findings:
    """List the snapshot's marks and make a quick fit for one frame."""
    findings = _fitted(Findings(snapshot, snapshot.choices.in_use), progress, frame)
    # If the marks cannot be listed they cannot be fitted either, and the fit has said why.
    with suppress(ValueError, TypeError), collect_warnings():
        if findings.fit is None:
            findings = replace(findings, recipe=snapshot.marked)
        if snapshot.task.is_numbered and snapshot.marked.marks:
            from uncast._napari.state.preview import survey  # it loads all that charts need

            if snapshot.task.has_targets:
                report = findings.fit.measured_at(frame).report if findings.fit else None
                return replace(findings, patches=survey.patches_of(snapshot, frame, report))
            return replace(findings, numbers=survey.numbers_of(snapshot.marked.marks))
    return findings


def _fitted(findings: Findings, progress: Progress, quick_at: Frame | None) -> Findings:
    """Add the fit to the findings, or else the reason why there is none."""
    try:
        fit = findings.snapshot.fit(progress, quick_at)
        return replace(findings, recipe=findings.snapshot.recipe, fit=fit)
    except NothingMarkedError:
        return replace(findings, fit=None)
    except (ValueError, TypeError, OSError) as error:
        return replace(findings, fit=None, problem=explain(error))


def _kelvin(rendering: Rendering) -> float:
    if rendering.light is None or rendering.correction is None:
        return np.nan
    return kelvin_of(rendering.light, rendering.correction)
