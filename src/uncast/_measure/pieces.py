"""A picture and its labels, cut into pieces: for threads in memory, or by Dask's blocks."""

import math
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from uncast._color.arrays import Array, is_lazy
from uncast._color.picture import Frame, Picture
from uncast._correction.tiling import Progress
from uncast._measure.sums import BAND_PIXELS, FrameReader, Pair, Sums, sum_piece
from uncast._threads import thread_map

# Blur, demosaicing and JPEG's halved colour resolution mix in this many pixels of the surround.
EDGE_WIDTH = 2
_PIECE_PIXELS = 4 * BAND_PIXELS
_PROGRESS_STEPS = 20


@dataclass(frozen=True)
class Marked:
    """A picture, the objects in it, and which of their pixels to measure."""

    picture: Picture
    labels: Array  # of one frame or of the whole stack, as is the mask
    mask: Array | None
    drops_edges: bool


def sum_frames(
    marked: Marked, readers: Mapping[Frame, FrameReader], progress: Progress | None
) -> dict[Frame, Sums]:
    """Return the sums of each frame."""
    arrays = marked.picture.array, marked.labels, marked.mask
    work = _sum_blocks if any(map(is_lazy, arrays)) else _sum_in_memory
    parts: dict[Frame, list[Sums]] = {frame: [] for frame in readers}
    for frame, sums in work(marked, readers, progress):
        parts[frame].append(sums)
    return {frame: Sums.added(parts.pop(frame)) for frame in readers}


def away_from_edges(labels: np.ndarray) -> np.ndarray:
    """Return which pixels have only their own label within `EDGE_WIDTH` rows and columns."""
    inner = np.ones(labels.shape, bool)
    for axis in (-1, -2):
        values, before = np.moveaxis(labels, axis, 0), np.moveaxis(inner, axis, 0)
        after = before.copy(order="K")
        for step in range(1, EDGE_WIDTH + 1):
            same = values[step:] == values[:-step]
            after[step:] &= same & before[:-step]
            after[:-step] &= same & before[step:]
        inner = np.moveaxis(after, 0, axis)
    return inner


def _all_of(conditions: list[Array]) -> Array | None:
    """Return where every condition holds, or None if there are none."""
    return reduce(np.logical_and, conditions) if conditions else None


def _sum_in_memory(
    marked: Marked, readers: Mapping[Frame, FrameReader], progress: Progress | None
) -> Iterable[tuple[Frame, Sums]]:
    """Return the sums of bands of rows, which threads share out."""
    picture, (height, width) = marked.picture, marked.picture.size
    all_labels = np.broadcast_to(marked.labels, picture.array.shape[:-1])
    step = max(1, _PIECE_PIXELS // width)
    pieces = [(frame, top) for frame in readers for top in range(0, height, step)]

    def of_piece(number: int) -> tuple[Frame, Sums]:
        if progress:
            progress(number / len(pieces))
        frame, top = pieces[number]
        rows, labels, conditions = slice(top, top + step), all_labels[frame], []
        if marked.mask is not None:
            conditions.append(np.broadcast_to(marked.mask, all_labels.shape)[frame][rows] != 0)
        if picture.masked is not None:
            conditions.append(~picture.masked[frame][rows].any(axis=-1))
        if marked.drops_edges:
            first = max(0, top - EDGE_WIDTH)
            inner = away_from_edges(labels[first : top + step + EDGE_WIDTH])
            conditions.append(inner[top - first :][:step])
        stored, usable = picture.array[frame][rows], _all_of(conditions)
        return frame, sum_piece(readers[frame], stored, labels[rows], usable, (top, 0))

    return thread_map(of_piece, range(len(pieces)))


def _sum_blocks(
    marked: Marked, readers: Mapping[Frame, FrameReader], progress: Progress | None
) -> Iterable[tuple[Frame, Sums]]:
    """Yield the sums of Dask's blocks, on whatever scheduler is in force."""
    import dask

    pixels, labels, usable = _aligned(marked)
    corners = [np.cumsum((0, *lengths)).tolist() for lengths in labels.chunks]
    pixel_blocks, label_blocks = pixels.to_delayed()[..., 0], labels.to_delayed()
    usable_blocks = None if usable is None else usable.to_delayed()
    # As a task of its own, a transform reaches each worker once, however many blocks need it.
    shared = {
        reader: dask.delayed(reader, name=f"reader-{uuid.uuid4().hex}", traverse=False)
        for reader in set(readers.values())
    }
    tasks = []
    for block in np.ndindex(labels.numblocks):
        *first, top, left = (starts[n] for starts, n in zip(corners, block, strict=True))
        shape = [lengths[n] for lengths, n in zip(labels.chunks, block, strict=True)]
        frames = [tuple(np.add(first, offset).tolist()) for offset in np.ndindex(*shape[:-2])]
        task = dask.delayed(_sum_block, pure=False)(
            frames,
            [shared[readers[frame]] for frame in frames],
            pixel_blocks[block],
            label_blocks[block],
            None if usable_blocks is None else usable_blocks[block],
            (top, left),
        )
        tasks.append(task)
    # In one batch Dask shares the most work between blocks, but says nothing until the end.
    batch = math.ceil(len(tasks) / _PROGRESS_STEPS) if progress else len(tasks)
    for start in range(0, len(tasks), batch):
        if progress:
            progress(start / len(tasks))
        for found in dask.compute(*tasks[start : start + batch]):
            yield from found


def _aligned(marked: Marked) -> tuple[Array, Array, Array | None]:
    """Return the pixels, labels and usable places as Dask arrays with the same blocks."""
    import dask.array

    picture = marked.picture
    pixels, shape = picture.array, picture.array.shape[:-1]
    leader = next(x for x in (pixels, marked.labels, marked.mask) if x is not None and is_lazy(x))
    chunks = leader.chunks[:-1] if leader is pixels else leader.chunks
    chunks = (1,) * (len(shape) - len(chunks)) + chunks

    def in_blocks(array: Array, blocks: tuple[object, ...]) -> Array:
        if is_lazy(array):
            return array.rechunk(blocks)
        # Slicing block by block leaves the array uncopied and unhashed.
        return dask.array.from_array(array, blocks, name=False)

    pixels = in_blocks(pixels, (*chunks, -1))
    chunks = pixels.chunks[:-1]

    def over_stack(marks: Array) -> Array:
        return dask.array.broadcast_to(in_blocks(marks, chunks[-marks.ndim :]), shape, chunks)

    conditions = []
    if marked.mask is not None:
        conditions.append(over_stack(marked.mask) != 0)
    if picture.masked is not None:
        conditions.append(~in_blocks(picture.masked, pixels.chunks).any(axis=-1))
    if marked.drops_edges:
        labels = in_blocks(marked.labels, chunks[-marked.labels.ndim :])
        depth = (0,) * (labels.ndim - 2) + tuple(min(EDGE_WIDTH, n) for n in picture.size)
        inner = labels.map_overlap(away_from_edges, depth, "none", meta=np.zeros(0, bool))
        conditions.append(over_stack(inner))
    return pixels, over_stack(marked.labels), _all_of(conditions)


def _sum_block(
    frames: list[Frame],
    readers: list[FrameReader],
    stored: np.ndarray,
    labels: np.ndarray,
    usable: np.ndarray | None,
    origin: Pair,
) -> list[tuple[Frame, Sums]]:
    """Return the sums of each frame in a block."""
    stored, labels, found = np.asarray(stored), np.asarray(labels), []
    for index, frame, reader in zip(np.ndindex(labels.shape[:-2]), frames, readers, strict=True):
        chosen = None if usable is None else usable[index]
        found.append((frame, sum_piece(reader, stored[index], labels[index], chosen, origin)))
    return found
