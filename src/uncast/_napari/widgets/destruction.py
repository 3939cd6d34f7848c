"""Acting safely when Qt destroys a widget."""

import weakref
from collections.abc import Callable
from typing import TypeVar

from qtpy.QtCore import QObject

Owner = TypeVar("Owner")

# The garbage collector empties a function that only its widget refers to, and then destroys the
# widget. Qt would call the empty function and crash, so these are kept alive here.
_waiting: set[Callable[[], None]] = set()


def when_destroyed(widget: QObject, owner: Owner, action: Callable[[Owner], None]) -> None:
    """Call ``action(owner)`` when the widget goes, unless the owner has gone too."""
    reference = weakref.ref(owner)

    def notify() -> None:
        _waiting.discard(notify)
        if (alive := reference()) is not None:
            action(alive)

    _waiting.add(notify)
    widget.destroyed.connect(notify)
