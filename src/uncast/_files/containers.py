"""Two structures that several formats are built of: TIFF directories and ISO boxes."""

import mmap
import struct
from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

Bytes = bytes | mmap.mmap

TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_BIG_TIFF = 43
BYTE, TEXT, SHORT, LONG, RATIONAL, LONG8 = 1, 2, 3, 4, 5, 16
# For each of TIFF's types: numpy's type for its numbers, and how many make one value.
_TYPES = {
    **dict.fromkeys([BYTE, TEXT, 7, 129], ("u1", 1)),
    **dict.fromkeys([LONG, 13], ("u4", 1)),
    **dict.fromkeys([LONG8, 18], ("u8", 1)),
    **{SHORT: ("u2", 1), RATIONAL: ("u4", 2), 6: ("i1", 1), 8: ("i2", 1), 9: ("i4", 1)},  # noqa: PIE800
    **{10: ("i4", 2), 11: ("f4", 1), 12: ("f8", 1), 17: ("i8", 1)},  # noqa: PIE800
}
_MOST_ENTRIES = 4096


class Entry(NamedTuple):
    """One tag's value."""

    kind: int
    data: bytes  # little-endian, whatever the file was
    place: int = 0  # where the file holds the value

    @property
    def numbers(self) -> np.ndarray:
        """The numbers as stored: a fraction is two of them."""
        return np.frombuffer(self.data, "<" + _TYPES[self.kind][0])

    @property
    def values(self) -> np.ndarray:
        """The values as floats. A fraction over zero counts as 0."""
        numbers = self.numbers.astype(float)
        if _TYPES[self.kind][1] == 1:
            return numbers
        return numbers[::2] / np.where(numbers[1::2], numbers[1::2], np.inf)

    @property
    def length(self) -> int:
        return len(self.numbers) // _TYPES[self.kind][1]

    @property
    def whole_number(self) -> int | None:
        """The value, if it is a single whole number."""
        numbers = self.numbers
        return int(numbers[0]) if len(numbers) == 1 and numbers.dtype.kind != "f" else None


Directory = dict[int, Entry]


class Directories:
    """A reader of TIFF directories, as in EXIF. It leaves out whatever is broken or cut off."""

    def __init__(self, data: Bytes) -> None:
        self._data = data
        self.order: Literal["little", "big"] = "little" if data[:2] == b"II" else "big"
        is_big = self._number(2, 2) == _BIG_TIFF
        self._count_size, self._word = (8, 8) if is_big else (2, 4)
        self._entry_size = 4 + 2 * self._word
        self.first = self._number(self._word, self._word) if data[:2] in (b"II", b"MM") else 0

    def _number(self, place: int, size: int) -> int:
        return int.from_bytes(self._data[place : place + size], self.order)

    def end_of(self, start: int) -> int:
        """Return the place after a directory's entries, where it points to the next one."""
        count = min(self._number(start, self._count_size), _MOST_ENTRIES)
        return start + self._count_size + count * self._entry_size

    def read(self, start: int | None, wanted: Container[int] | None = None) -> Directory:
        """Return the directory at an offset: all of its tags, or those that are wanted."""
        if not start or start < 0:
            return {}
        found: Directory = {}
        unread = 2 * len(self._data)  # bounds the work if many tags claim the same bytes
        for entry in range(start + self._count_size, self.end_of(start), self._entry_size):
            code, kind = self._number(entry, 2), self._number(entry + 2, 2)
            if kind not in _TYPES or (wanted is not None and code not in wanted):
                continue
            dtype, per_value = np.dtype(_TYPES[kind][0]), _TYPES[kind][1]
            size = self._number(entry + 4, self._word) * per_value * dtype.itemsize
            place = entry + 4 + self._word
            if size > self._word:
                place = self._number(place, self._word)
            if 0 < size <= min(len(self._data) - place, unread):
                unread -= size
                data = self._data[place : place + size]
                if self.order == "big":
                    data = np.frombuffer(data, dtype).byteswap().tobytes()
                found[code] = Entry(kind, data, place)
        return found

    def with_entry(self, old_code: int, code: int, entry: Entry) -> bytes:
        """Return a copy in which a tag of the first directory is another, held at the end."""
        data = self._data[:]
        starts = range(self.first + self._count_size, self.end_of(self.first), self._entry_size)
        start = next(place for place in starts if self._number(place, 2) == old_code)
        value = (entry.numbers.byteswap() if self.order == "big" else entry.numbers).tobytes()
        numbers = ((code, 2), (entry.kind, 2), (entry.length, self._word))
        head = b"".join(number.to_bytes(size, self.order) for number, size in numbers)
        is_long = len(value) > self._word
        head += len(data).to_bytes(self._word, self.order) if is_long else value
        rest = data[start + self._entry_size :]
        return b"".join([data[:start], head.ljust(self._entry_size, b"\0"), rest, value])


def pack_directory(directory: Directory, start: int, is_big: bool = False) -> bytes:
    """Return a little-endian directory, followed by its long values, for the offset ``start``."""
    count_size, word = (8, 8) if is_big else (2, 4)
    values_start = start + count_size + len(directory) * (4 + 2 * word) + word
    entries, values = len(directory).to_bytes(count_size, "little"), b""
    for code, entry in sorted(directory.items()):
        value = entry.data.ljust(word, b"\0")
        if len(value) > word:
            place = values_start + len(values)
            values += value + bytes(len(value) % 2)
            value = place.to_bytes(word, "little")
        entries += struct.pack("<HH", code, entry.kind) + entry.length.to_bytes(word, "little")
        entries += value
    return entries + bytes(word) + values


def boxes(data: Bytes, start: int = 0) -> Iterator[tuple[bytes, bytes]]:
    """Yield the type and body of each ISO box but the pixels', as far as the boxes are whole."""
    while start + 8 <= len(data):
        size, name = struct.unpack_from(">I4s", data, start)
        body = start + 8
        if size == 1:  # a 64-bit size follows
            size, body = int.from_bytes(data[body : body + 8]), body + 8
        if not body <= start + size <= len(data):
            return
        if name != b"mdat":
            yield name, data[body : start + size]
        start += size


@contextmanager
def mapped(path: Path) -> Iterator[mmap.mmap]:
    """Give a file's bytes without reading more of them than is looked at."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        yield data
