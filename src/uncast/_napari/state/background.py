"""Work off the GUI thread. Results wait in a queue until that thread collects them.

napari's and superqt's workers share one pool of threads, in which a preview would wait behind
any other plugin's long jobs; ``test_background.py`` shows it. They also need Qt.
"""

import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import TypeVar
from weakref import WeakSet

from uncast._napari.state.messages.wording import as_control
from uncast._terms import spelled_by

Result = TypeVar("Result")
Progress = Callable[[float], None]  # is told what share of the work is done


class CancelledError(Exception):
    """Unwinds work whose result nobody wants any more."""


class CallQueue:
    """Calls that any thread leaves for the GUI thread to make."""

    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        # Called from any thread; a window sets it to something that wakes its event loop.
        self.on_post: Callable[[], None] = lambda: None

    def post(self, call: Callable[[], object]) -> None:
        self._calls.put(call)
        self.on_post()

    @property
    def has_pending(self) -> bool:
        return not self._calls.empty()

    def run_pending(self) -> None:
        with spelled_by(as_control):
            while self.has_pending:
                self._calls.get()()


class WorkHandle:
    """Tells a piece of work whether it is still wanted, and takes its results to the GUI thread."""

    def __init__(self, calls: CallQueue) -> None:
        self._calls = calls
        self.cancelled = False
        self.outdated = False  # newer work is waiting

    def stop_if_cancelled(self) -> None:
        if self.cancelled:
            raise CancelledError

    def stop_if_outdated(self) -> None:
        if self.cancelled or self.outdated:
            raise CancelledError

    def send(self, action: Callable[..., object], *arguments: object) -> None:
        """Have the GUI thread make a call, unless the work is cancelled by then."""
        call = partial(action, *arguments)
        self._calls.post(lambda: None if self.cancelled else call())


Work = Callable[[WorkHandle], None]


class Worker:
    """Runs one piece of work at a time; of those that wait, only the newest survives.

    Its thread lives only while there is work.
    """

    def __init__(self, calls: CallQueue, on_error: Callable[[Exception], None]) -> None:
        self._calls, self._on_error = calls, on_error
        self._lock = threading.Lock()
        self._waiting: tuple[Work, WorkHandle] | None = None
        self._handles: WeakSet[WorkHandle] = WeakSet()  # of work and calls that still exist
        self._thread: threading.Thread | None = None
        self.is_running = False

    def submit(self, work: Work) -> None:
        """Run this work next, in place of any that is waiting, and mark older work as outdated."""
        with self._lock:
            for older in self._handles:
                older.outdated = True
            self._handles.add(handle := WorkHandle(self._calls))
            self._waiting = work, handle
            if not self.is_running:
                self.is_running = True
                self._thread = threading.Thread(target=self._run, name="uncast-worker")
                self._thread.start()

    def _run(self) -> None:
        """Do the waiting work on the worker's thread, until there is none."""
        while True:
            with self._lock:
                waiting, self._waiting = self._waiting, None
                if waiting is None:
                    self.is_running = False
                    return
            work, handle = waiting
            try:
                with spelled_by(as_control):
                    work(handle)
            except Exception as error:  # shown in the panel, never as a traceback
                if not handle.outdated:
                    handle.send(self._on_error, error)

    def cancel(self) -> None:
        with self._lock:
            self._waiting = None
            for handle in self._handles:
                handle.cancelled = True

    def join(self) -> None:
        if self._thread:
            self._thread.join()


class Job:
    """The one long piece of work that the user waits for, with its progress and Cancel."""

    def __init__(
        self, calls: CallQueue, on_change: Callable[[], None], on_error: Callable[[Exception], None]
    ) -> None:
        self.doing, self.progress = "", 0.0
        self._on_change, self._on_error = on_change, on_error
        self.worker = Worker(calls, self._failed)

    def start(
        self, doing: str, work: Callable[[Progress], Result], finish: Callable[[Result], object]
    ) -> None:
        """Run ``work`` in the background, then give its result to ``finish`` on this thread.

        The work tells its argument what share is done, and is stopped there if it is cancelled.
        """
        if self.doing:
            raise ValueError(f"Still busy: {self.doing.lower()}. Wait, or cancel it.")

        def run(handle: WorkHandle) -> None:
            def report(share: float) -> None:
                handle.stop_if_cancelled()
                handle.send(self._advance, share)

            handle.send(self._finish, partial(finish, work(report)))

        self.doing, self.progress = doing, 0.0
        self.worker.submit(run)
        self._on_change()

    def _advance(self, share: float) -> None:
        if abs(share - self.progress) >= 0.01:
            self.progress = share
            self._on_change()

    def _finish(self, finish: Callable[[], object]) -> None:
        """Hand a job's result over on the GUI thread, and show any error that this raises."""
        self.doing = ""
        try:
            finish()
        except (ValueError, OSError) as error:
            self._on_error(error)
        self._on_change()

    def _failed(self, error: Exception) -> None:
        self.doing = ""
        self._on_error(error)

    def cancel(self) -> None:
        self.worker.cancel()
        self.doing = ""
