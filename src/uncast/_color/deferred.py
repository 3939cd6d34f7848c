"""Dataclass fields that may be given as a function, which is called when they are first read."""

from collections.abc import Callable
from typing import TypeVar

Owner = TypeVar("Owner", bound=type)


class _Deferred:
    """The descriptor of one such field."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __set__(self, instance: object, value: object) -> None:
        vars(instance)[self._name] = value

    def __get__(self, instance: object, owner: type | None = None) -> object:
        if instance is None:
            return self
        value = vars(instance)[self._name]
        if callable(value):
            value = vars(instance)[self._name] = value()
        return value


def deferring(*names: str) -> Callable[[Owner], Owner]:
    """Return a decorator that makes these fields of a dataclass behave so."""

    def decorate(owner: Owner) -> Owner:
        for name in names:
            setattr(owner, name, _Deferred(name))
        return owner

    return decorate
