"""Shortcuts for integer pixels, through tables that hold the results of the full route.

A shortcut writes what its table knows, and sets the other pixels aside. Those take the full
route, so a shortcut never changes a result.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from uncast._kernels.compiler import Kernel
from uncast._kernels.strips import Program, each_strip
from uncast._kernels.tracing import (
    LANES,
    Memory,
    Value,
    join,
    maximum,
    minimum,
    span,
    vector,
    when,
    where,
)

_BATCH = 4096  # pixels that are looked up before those set aside are dealt with
_GROUP_BITS = 4
_GROUP = 2**_GROUP_BITS  # pixels that are looked up at once

# For each byte, the places of its set bits (and then the others), and how many are set.
_BITS = (np.arange(256)[:, None] >> np.arange(LANES)) & 1
_SET_BITS = np.argsort(-_BITS, axis=1, kind="stable").astype(np.int32)
_BIT_COUNTS = _BITS.sum(axis=1, dtype=np.int64)

# The colour table. A colour's slot is its three bytes, read as one little-endian number, without
# the last two bits of blue. An entry is the three corrected bytes and a tag: those two bits plus
# one, so that 0 marks an empty slot.
_SLOT_BITS = 22
# Those two bits also shift the slot: by more green and less red. Colours that share a slot then
# differ in hue and not just in blue, and so are seldom in one photo.
_SKEW = 96 * 256 - 96


class Aside(NamedTuple):
    """Room for the pixels of a batch that take the full route: arrays, or `Memory` in a kernel."""

    wanted: Any  # a bit for each pixel of the batch, in a number for each group
    places: Any  # of each pixel, within the batch
    pixels: Any  # (1, pixel, 3)
    corrected: Any  # likewise
    slots: Any  # scratch space for one group's places in the colour table
    set_bits: Any = _SET_BITS
    bit_counts: Any = _BIT_COUNTS

    @classmethod
    def of(cls, dtype: np.dtype) -> "Aside":
        room = _BATCH + LANES  # places are written a vector at a time
        pixels, corrected = np.zeros((2, 1, room, 3), dtype)
        places, slots = np.zeros(room, np.int32), np.zeros(_GROUP, np.uint32)
        return cls(np.zeros(_BATCH // _GROUP, np.uint16), places, pixels, corrected, slots)

    def mark(self, first: Value, wanted: Value) -> None:
        """Note which pixels of the group at ``first`` are to be set aside.

        That takes neither a branch nor a store to a computed place. Both would make the processor
        wait for one read of a large table before it starts on the next.
        """
        self.wanted[first >> _GROUP_BITS] = wanted.view(np.uint16)

    def list_places(self, in_groups: Value, length: Value) -> Value:
        """List the marked pixels and those after the last group; return how many there are."""
        count = [length.like(0)]
        for first in span(in_groups, _GROUP, carried=count):
            bits = self.wanted[first >> _GROUP_BITS].astype(np.int64)
            self.wanted[first >> _GROUP_BITS] = bits.like(0)
            for offset in range(0, _GROUP, LANES):
                byte, start = (bits >> offset) & 255, (first + offset).astype(np.int32)
                self.places[count[0]] = start + self.set_bits.load(byte * LANES)
                count[0] = count[0] + self.bit_counts[byte]
        for place in span(length, start=in_groups, carried=count):
            self.places[count[0]] = place
            count[0] = count[0] + 1
        return count[0]


def _correct(
    source: Memory,
    target: Memory,
    count: Value,
    channels: int,
    aside: Aside,
    full_route: Program,
    look_up: Callable[[Memory, Memory, Value], None],
    remember: Callable[[Memory, Memory], None] | None = None,
) -> Value:
    """Correct pixels batch by batch, and return how many took the full route.

    ``look_up`` is given a group, the room for its results and its place in the batch. It marks
    what it does not know. ``remember`` is shown each pixel of the full route with its result.
    """
    total = [count.like(0)]
    for start in span(count, _BATCH, carried=total):
        batch, results = source.after(start * channels), target.after(start * channels)
        length = minimum(count - start, _BATCH)
        in_groups = length & -_GROUP
        for first in span(in_groups, _GROUP):
            look_up(batch.after(first * channels), results.after(first * channels), first)

        waiting = aside.list_places(in_groups, length)
        for k in span(waiting):
            _copy_pixel(batch.after(aside.places[k] * channels), aside.pixels.after(3 * k))
        each_strip(full_route, count.like(1), waiting)
        for k in span(waiting):
            _copy_pixel(aside.corrected.after(3 * k), results.after(aside.places[k] * channels))
            if remember:
                remember(aside.pixels.after(3 * k), aside.corrected.after(3 * k))
        total[0] = total[0] + waiting
    return total[0]


def _copy_pixel(source: Memory, target: Memory) -> None:
    for channel in range(3):
        target[channel] = source[channel]


def _planes(values: Value) -> list[Value]:
    """Return the red, green and blue of a group's values."""
    return [values.pick(range(k, values.lanes, values.lanes // _GROUP)) for k in range(3)]


class HighlightCodes(NamedTuple):
    """The code values that tell which pixels are highlights: numbers, or `Value` in a kernel."""

    clipped: Any  # from here on, a channel may be clipped
    bright: Any  # a pixel with one channel from here on may be on the shoulder,
    pale: Any  # if all are from here on
    white: Any


@Kernel
def by_channel(
    source: Memory,
    target: Memory,
    count: Value,
    table: Memory,
    white_result: Memory,
    aside: Aside,
    full_route: Program,
    codes: HighlightCodes,
    *,
    channels: int,
    shoulder: bool,
    one_curve: bool,
) -> Value:
    """Look each value up in a (channel, code value) table, and set aside what may be raised.

    ``white_result`` is what the full route makes of a white pixel. With ``one_curve``, the
    channels' code values can be compared as their light can. An alpha channel is left undefined.
    """
    curves = [table.after(channel * (np.iinfo(source.dtype).max + 1)) for channel in range(3)]
    lanes = 16 // source.dtype.itemsize  # what half a register holds

    def may_rise(old: list[Value], new: list[Value]) -> Value:
        """Return which pixels the repair of highlights could change."""
        rises = maximum(*old) >= codes.clipped
        if one_curve:
            # A clipped channel rises no higher than the lowest of those that are not clipped.
            pairs = list(zip(old, new, strict=True))
            clipped = minimum(*(where(x >= codes.clipped, y, codes.white) for x, y in pairs))
            sound = minimum(*(where(x >= codes.clipped, codes.white, y) for x, y in pairs))
            rises = (clipped <= sound) & (clipped < codes.white)
        if shoulder:
            rises = rises | ((maximum(*old) >= codes.bright) & (minimum(*old) >= codes.pale))
        return rises

    def look_up(group: Memory, results: Memory, first: Value) -> None:
        for start in range(0, _GROUP * channels, lanes):
            places = range(start, start + lanes)
            results[start] = vector([curves[k % channels % 3][group[k]] for k in places])
        values = group.load(0, _GROUP * channels)
        high = values >= (minimum(codes.bright, codes.clipped) if shoulder else codes.clipped)
        with when(high.any()):
            old = _planes(values)
            # A blown sky or the glass of a slide is pure white throughout.
            is_colored = ((minimum(*old) != codes.white) | (maximum(*old) != codes.white)).any()
            with when(is_colored):
                aside.mark(first, may_rise(old, _planes(results.load(0, values.lanes))))
            with when(is_colored == 0):
                white = vector([white_result[channel] for channel in range(3)])
                results[0] = white.pick(k % channels % 3 for k in range(values.lanes))

    return _correct(source, target, count, channels, aside, full_route, look_up)


def new_color_table() -> np.ndarray:
    return np.zeros(2**_SLOT_BITS, np.uint32)


@Kernel
def by_color(
    source: Memory,
    target: Memory,
    count: Value,
    aside: Aside,
    full_route: Program,
    table: Memory,
    *,
    channels: int,
) -> Value:
    """Look each 8-bit pixel up in the colour table, which gains the colours that it lacked.

    An entry is written and read as one word, so threads can share a table without a lock.
    An alpha channel is left undefined.
    """

    def slot(color: Value) -> Value:
        return (color + ((color >> _SLOT_BITS) & 3) * _SKEW) & (2**_SLOT_BITS - 1)

    def tag(color: Value) -> Value:
        return ((color >> _SLOT_BITS) & 3) + 1

    def look_up(group: Memory, results: Memory, first: Value) -> None:
        colors = _words(group, channels)
        aside.slots[0] = slot(colors)
        entries = vector([table[aside.slots[k]] for k in range(_GROUP)])
        _store_words(results, entries, channels)
        aside.mark(first, (entries >> 24) != tag(colors))

    def remember(pixel: Memory, result: Memory) -> None:
        # Both lie in an `Aside`, which has room beyond its last pixel.
        color, corrected = (x.load(0, 4).view(np.uint32) for x in (pixel, result))
        table[slot(color)] = (corrected & 0xFFFFFF) | (tag(color) << 24)

    return _correct(source, target, count, channels, aside, full_route, look_up, remember)


# Processors rearrange bytes quickly only within 16 of them, so these take four pixels at a time.


def _words(group: Memory, channels: int) -> Value:
    """Return a group's 8-bit pixels as 32-bit numbers, whose highest byte means nothing."""
    if channels == 4:
        return group.load(0, 4 * _GROUP).view(np.uint32)
    quarters = []
    for first in range(0, 3 * _GROUP, 12):
        start = min(first, 3 * _GROUP - 16)  # never read beyond the group
        order = (first - start + k // 4 * 3 + min(k % 4, 2) for k in range(16))
        quarters.append(group.load(start, 16).pick(order))
    return join(join(*quarters[:2]), join(*quarters[2:])).view(np.uint32)


def _store_words(group: Memory, words: Value, channels: int) -> None:
    """Undo `_words`."""
    values = words.view(np.uint8)
    if channels == 4:
        group[0] = values
        return
    for quarter in range(4):
        order = [16 * quarter + k for k in range(16) if k % 4 < 3]
        # Four spare bytes make one quick store of it, and the next quarter overwrites them.
        group[12 * quarter] = values.pick(order + order[:4] * (quarter < 3))
