"""Whether writing a result would spoil pixels that have not been read yet."""

import mmap
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from uncast._color.arrays import is_lazy
from uncast._color.picture import Picture


class MappedFile(NamedTuple):
    """Where an array lies in a file. Two maps of one file have unrelated addresses."""

    memory: mmap.mmap
    path: Path | None  # None if the map does not tell
    start: int  # of the array's first value, in bytes

    def may_be_same_file(self, other: "MappedFile") -> bool:
        try:
            return not (self.path and other.path) or self.path.samefile(other.path)
        except OSError:  # it has been moved or deleted since it was mapped
            return True


def mapped_file(array: np.ndarray) -> MappedFile | None:
    """Return the memory map that an array is a view of, if there is one."""
    owner: object = array
    path, start = None, 0
    while owner is not None and not isinstance(owner, mmap.mmap):
        if isinstance(owner, np.memmap) and isinstance(owner.base, mmap.mmap) and owner.filename:
            path, start = Path(owner.filename), owner.offset + array.ctypes.data - owner.ctypes.data
        owner = owner.obj if isinstance(owner, memoryview) else getattr(owner, "base", None)
    return None if owner is None else MappedFile(owner, path, start)


def safe_to_write(picture: Picture, out: np.ndarray) -> Picture:
    """Return the picture, copied if ``out`` overlaps it other than pixel for pixel."""
    if is_lazy(picture.array):
        return picture
    image = np.moveaxis(picture.array, -1, picture.channel_axis)
    read, written = mapped_file(image), mapped_file(out)
    if read and written and read.memory is not written.memory:
        overlaps = read.may_be_same_file(written)
        starts_alike = bool(read.path and written.path) and read.start == written.start
    else:
        overlaps = np.may_share_memory(image, out)
        starts_alike = image.ctypes.data == out.ctypes.data
    # Masked values are put back from the input, so they must outlast the writing.
    is_in_place = starts_alike and image.strides == out.strides and picture.masked is None
    return replace(picture, array=picture.array.copy()) if overlaps and not is_in_place else picture
