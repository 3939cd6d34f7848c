"""Connections to napari's events that can be replaced, or dropped, all at once."""

from collections.abc import Callable, Iterable, Iterator

from napari.layers import Layer
from napari.utils.events import EventEmitter

Connection = tuple[EventEmitter, Callable[..., None]]
# The events of a layer that move its pixels in the world.
MOVES = ("scale", "translate", "rotate", "shear", "affine")


def events_of(
    layer: Layer, names: Iterable[str], callback: Callable[..., None]
) -> Iterator[Connection]:
    """Pair a callback with each of the named events that this kind of layer has."""
    return ((getattr(layer.events, name), callback) for name in names if name in layer.events)


class Connections:
    def __init__(self) -> None:
        self._made: list[Connection] = []

    def replace(self, wanted: list[Connection]) -> None:
        """Make exactly these connections, leaving alone those that exist."""
        for emitter, callback in self._made:
            if (emitter, callback) not in wanted:
                emitter.disconnect(callback)
        for emitter, callback in wanted:
            if (emitter, callback) not in self._made:
                emitter.connect(callback)
        self._made = wanted
