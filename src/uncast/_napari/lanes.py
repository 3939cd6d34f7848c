"""Work off the GUI thread. Results wait in a queue until that thread collects them."""

import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any


class CancelledError(Exception):
    pass


class Mailbox:
    def __init__(self) -> None:
        self._letters: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        # Called from any thread; a window sets it to something that wakes its event loop.
        self.ring: Callable[[], None] = lambda: None

    def post(self, action: Callable[[], None]) -> None:
        self._letters.put(action)
        self.ring()

    def deliver(self) -> None:
        while not self._letters.empty():
            self._letters.get()()


class Ticket:
    """A piece of work's link to the GUI thread."""

    def __init__(self, mailbox: Mailbox) -> None:
        self._mailbox = mailbox
        self.cancelled = False
        self.outdated = False  # newer work is waiting

    def check(self) -> None:
        if self.cancelled:
            raise CancelledError

    def send(self, action: Callable[..., None], *arguments: Any) -> None:
        self._mailbox.post(partial(self._unless_cancelled, action, arguments))

    def _unless_cancelled(self, action: Callable[..., None], arguments: tuple[Any, ...]) -> None:
        if not self.cancelled:
            action(*arguments)


Work = Callable[[Ticket], None]


class Lane:
    """Runs one piece of work at a time; of those that wait, only the newest survives.

    Its thread lives only while there is work.
    """

    def __init__(self, mailbox: Mailbox, on_error: Callable[[Exception], None]) -> None:
        self._mailbox, self._on_error = mailbox, on_error
        self._lock = threading.Lock()
        self._waiting: tuple[Work, Ticket] | None = None
        self._tickets: list[Ticket] = []
        self._thread: threading.Thread | None = None
        self._running = False

    def submit(self, work: Work) -> None:
        with self._lock:
            for ticket in self._tickets:
                ticket.outdated = True
            # Older tickets have long been delivered.
            self._tickets = [*self._tickets[-64:], Ticket(self._mailbox)]
            self._waiting = work, self._tickets[-1]
            if not self._running:
                self._running = True
                self._thread = threading.Thread(target=self._run, name="uncast-lane")
                self._thread.start()

    def _run(self) -> None:
        while True:
            with self._lock:
                waiting, self._waiting = self._waiting, None
                if waiting is None:
                    self._running = False
                    return
            work, ticket = waiting
            try:
                work(ticket)
            except Exception as error:  # shown in the panel, never as a traceback
                if not ticket.outdated:
                    ticket.send(self._on_error, error)

    @property
    def is_running(self) -> bool:
        return self._running

    def cancel(self) -> None:
        with self._lock:
            self._waiting = None
            for ticket in self._tickets:
                ticket.cancelled = True

    def join(self) -> None:
        if self._thread:
            self._thread.join()
