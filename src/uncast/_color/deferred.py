"""A dataclass field that may be given as a function, to be called when it is first read."""

from collections.abc import Callable
from typing import Generic, TypeVar

Held = TypeVar("Held")


class Deferred(Generic[Held]):
    """Describes such a field. It has no default."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, instance: object, value: Held | Callable[[], Held]) -> None:
        vars(instance)[self._name] = value

    def __get__(self, instance: object, owner: type | None = None) -> Held:
        if instance is None:
            raise AttributeError(self._name)
        value = vars(instance)[self._name]
        if callable(value):
            value = vars(instance)[self._name] = value()
        return value
