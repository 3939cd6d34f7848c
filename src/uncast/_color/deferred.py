"""Dataclass fields that may be given as a function, which is called when they are first read."""

from collections.abc import Callable
from typing import Generic, TypeVar, get_origin

Held = TypeVar("Held")
Owner = TypeVar("Owner", bound=type)


class Deferred(Generic[Held]):
    """The annotation of such a field, in a class that is decorated `with_deferred_fields`."""

    def __init__(self, name: str) -> None:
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


def with_deferred_fields(owner: Owner) -> Owner:
    """Make the fields of a dataclass that are annotated as `Deferred` behave so."""
    for name, annotation in owner.__annotations__.items():
        if get_origin(annotation) is Deferred:
            setattr(owner, name, Deferred(name))
    return owner
