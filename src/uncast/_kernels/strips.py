"""Running a list of kernels over an image, one short strip of a row at a time.

A strip is held as three planes of linear light, small enough for the first-level cache. The first
step fills it from stored pixels, each further step is one stage of a correction, and the last
stores it. Every pixel goes through the same vector instructions, so its result does not depend
on its place in a strip, a band or a block.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from uncast._kernels.compiler import Call, Kernel
from uncast._kernels.tracing import LANES, Memory, Value, call, minimum, span

STRIP = 256  # pixels
_CACHE_LINE = 64  # bytes

Colors = Sequence[Value]  # vectors of red, green and blue


class Place(NamedTuple):
    """Where the current strip lies in the piece that is being corrected."""

    row: Value
    column: Value
    pixel: Value  # counted through all rows
    length: Value

    @classmethod
    def of(cls, cursor: Memory) -> "Place":
        return cls(*(cursor[field] for field in range(len(cls._fields))))


def new_cursor() -> np.ndarray:
    """Return room for the `Place` that `run` shares with its steps."""
    return np.zeros(len(Place._fields), np.int64)


def new_strip(dtype: DTypeLike, planes: int = 3) -> np.ndarray:
    """Return room for some planes."""
    return aligned(np.zeros(planes * STRIP, dtype))


def aligned(values: np.ndarray) -> np.ndarray:
    """Return a copy of a flat array that starts on a cache line, where vectors load fastest."""
    room = np.empty(len(values) + _CACHE_LINE, values.dtype)
    copy = room[-room.ctypes.data % _CACHE_LINE // room.itemsize :][: len(values)]
    copy[:] = values
    return copy


def vectors(cursor: Memory) -> Iterator[Value]:
    """Loop over a strip. The last vector may run on into pixels that are never stored."""
    return span(Place.of(cursor).length, LANES)


def read(strip: Memory, index: Value) -> Colors:
    return [strip.load(index + channel * STRIP) for channel in range(3)]


def write(strip: Memory, index: Value, colors: Colors) -> None:
    for channel, values in enumerate(colors):
        strip[index + channel * STRIP] = values


class Program(NamedTuple):
    """A list of steps in the form that a kernel takes. The steps must outlive it."""

    addresses: Any  # of each step's machine code and of its arguments
    length: Any
    cursor: Any

    @classmethod
    def of(cls, steps: list[Call], cursor: np.ndarray) -> "Program":
        return cls(np.array([step.addresses for step in steps], np.int64), len(steps), cursor)


def each_strip(program: Program, height: Value, width: Value) -> None:
    """Take every strip of a piece through all the steps."""
    for row in span(height):
        for column in span(width, STRIP):
            place = Place(row, column, row * width + column, minimum(width - column, STRIP))
            for field, value in enumerate(place):
                program.cursor[field] = value
            for step in span(program.length):
                call(program.addresses[2 * step], program.addresses[2 * step + 1])


run = Kernel(each_strip)
