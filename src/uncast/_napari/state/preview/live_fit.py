"""Keeps a rendering up to date in the background: a rough one at once, then the final one."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from uncast._batch.wording import explain
from uncast._color.picture import Frame
from uncast._color.spaces import temperature_and_tint
from uncast._napari.state import fitting
from uncast._napari.state.background import CancelledError, Lane, Mailbox, Progress, Ticket
from uncast._napari.state.marks.patch_targets import survey
from uncast._napari.state.preview.rendering import Findings, Rendering
from uncast._napari.state.request import Request
from uncast._napari.state.settings import PATCHES, SEGMENTS, Trim
from uncast._warnings import collect_warnings

# Seconds before slower work starts, which would hold up a stroke, a drag or the first picture.
_PAUSE = 0.15


class LiveFit:
    def __init__(
        self,
        mailbox: Mailbox,
        prepare: Callable[[Rendering], None],
        show: Callable[[Rendering], None],
        redraw: Callable[[], None],
        fail: Callable[[Exception], None],
    ) -> None:
        """``prepare`` is called on a worker thread, and the others on the GUI thread."""
        self._prepare, self._show, self._redraw = prepare, show, redraw
        self.lanes = [Lane(mailbox, fail) for _ in range(3)]
        self._drawing, self._refining, self._completing = self.lanes
        self._findings: Findings | None = None
        self._refined: Request | None = None

    def render(self, request: Request, point: tuple[float, ...], trim: Trim) -> None:
        """Render the frame at the viewer's ``point``. Only a new request is fitted again."""
        if request is not self._refined:
            self._refining.cancel()
        known = self._findings

        def work(ticket: Ticket) -> None:
            frame, findings = request.source.frame_at(point), known
            if not (findings and findings.request is request and _covers(findings, frame)):
                findings = _find(request, lambda _: _stop_if_outdated(ticket), frame)
            rendering = Rendering(findings, frame, trim)
            self._prepare(rendering)
            if "colour" in sys.modules:  # the first picture does not wait for that slow import
                rendering.kelvin = _kelvin(rendering)
            ticket.send(self._rendered, rendering)

        self._drawing.submit(work)

    def _rendered(self, rendering: Rendering) -> None:
        """Show a new rendering, and start whatever slower work it still lacks."""
        findings, known = rendering.findings, self._findings
        if not (known and known.request is findings.request and not _is_rough(known)):
            self._findings = findings
        self._show(rendering)
        if rendering.kelvin is None:
            self._completing.submit(lambda ticket: self._add_kelvin(ticket, rendering))
        if _is_rough(findings) and self._refined is not findings.request:
            self._refined = findings.request
            self._refining.submit(lambda ticket: self._refine(ticket, findings))

    def _add_kelvin(self, ticket: Ticket, rendering: Rendering) -> None:
        time.sleep(_PAUSE)
        rendering.kelvin = _kelvin(rendering)
        if not np.isnan(rendering.kelvin):
            ticket.send(self._redraw)

    def _refine(self, ticket: Ticket, rough: Findings) -> None:
        time.sleep(_PAUSE)
        ticket.check()
        ticket.send(self._adopt, _fitted(rough, lambda _: ticket.check(), None))

    def _adopt(self, final: Findings) -> None:
        if self._findings and self._findings.request is final.request:
            self._findings = final
            self._redraw()

    def cancel(self) -> None:
        self._findings = self._refined = None
        for lane in self.lanes:
            lane.cancel()


def _is_rough(findings: Findings) -> bool:
    return findings.fit is not None and findings.fit.is_rough


def _covers(findings: Findings, frame: Frame) -> bool:
    return findings.fit is None or findings.fit.covers(frame)


def _stop_if_outdated(ticket: Ticket) -> None:
    if ticket.outdated or ticket.cancelled:
        raise CancelledError


def _find(request: Request, progress: Progress, frame: Frame) -> Findings:
    """List the request's marks and make a quick fit for one frame."""
    findings = Findings(request)
    # If the marks cannot be listed they cannot be fitted either, and the fit says why.
    with suppress(ValueError), collect_warnings():
        if request.settings.task == PATCHES:
            findings = replace(findings, patches=survey(request))
        elif request.settings.task == SEGMENTS:
            findings = replace(findings, segments=request.painted_numbers())
        else:
            findings = replace(findings, picks_gray=request.picks_gray)
    return _fitted(findings, progress, frame)


def _fitted(findings: Findings, progress: Progress, quick_at: Frame | None) -> Findings:
    """Add the fit to the findings, or else the reason why there is none."""
    try:
        return replace(findings, fit=fitting.fit(findings.request, progress, quick_at=quick_at))
    except fitting.NothingMarkedError:
        return replace(findings, fit=None)
    except (ValueError, TypeError, OSError) as error:
        return replace(findings, fit=None, problem=explain(error))


def _kelvin(rendering: Rendering) -> float:
    measured = rendering.measured
    if measured is None or measured.illuminant is None:
        return np.nan
    return temperature_and_tint(np.array(measured.illuminant), measured._codec.encoding)[0]
