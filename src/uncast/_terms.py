"""Settings as messages name them: keywords in Python, flags in the shell, controls in the panel.

A message asks for ``term("encoding", "linear")`` when it is written. A front end says how such
terms are spelled, for as long as its own work runs.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Spells a setting or a function by its Python name, with a value unless that is None.
Spelling = Callable[[str, object], str]


def as_keyword(name: str, value: object) -> str:
    """Spell a setting as it is typed in Python."""
    if value is None:
        return name
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"


_spelling: ContextVar[Spelling] = ContextVar("uncast_spelling", default=as_keyword)


def term(name: str, value: object = None) -> str:
    """Return a setting as the user of the current front end would give it."""
    return _spelling.get()(name, value)


def current_spelling() -> Spelling:
    """Return the spelling in force, to hand it to another thread or machine."""
    return _spelling.get()


@contextmanager
def spelled_by(spelling: Spelling) -> Iterator[None]:
    """Spell this thread's terms in another way."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)
