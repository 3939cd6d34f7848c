"""One long job at a time, with progress and cancel. Failures become messages."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from uncast._batch.work import explain
from uncast._correction.tiling import Progress
from uncast._correction.value import Correction
from uncast._napari.drawings import NothingDrawnError
from uncast._napari.editor import Editor
from uncast._napari.lanes import Lane, Ticket
from uncast._napari.request import Request
from uncast._napari.source import Source


class _BusyError(ValueError):
    pass


def reported(action: Callable[..., None]) -> Callable[..., None]:
    @wraps(action)
    def guarded(self: "Jobs", *arguments: Any) -> None:
        try:
            action(self, *arguments)
        except (ValueError, OSError) as error:
            self._failed(error)

    return guarded


class Jobs:
    def __init__(self, editor: Editor) -> None:
        self.editor, self.viewer = editor, editor.viewer
        self.doing, self.progress = "", 0.0
        self._lane = Lane(editor.mailbox, self._failed)

    def _start(
        self, doing: str, work: Callable[[Ticket], Any], finish: Callable[[Any], None]
    ) -> None:
        if self.doing:
            raise _BusyError(f"Still busy: {self.doing.lower()}. Wait, or cancel it.")
        self.doing, self.progress, self.editor.error, self.editor.notice = doing, 0.0, "", ""
        self._lane.submit(lambda ticket: ticket.send(self._finish, finish, work(ticket)))
        self.editor.changed()

    @reported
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
