"""The reduced copies of an image that are searched."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uncast._color.arrays import Array, is_lazy, occupied, resized, take
from uncast._color.picture import Frame, Picture

# At this size a chart that spans 3% of the frame still has patches of several pixels.
_SEARCH_SIDE = 2000
_BAND = 128  # rows that are converted at once, so that the whole image never is


class Window(NamedTuple):
    """A part of an image, and how many times it is to be reduced."""

    start: np.ndarray
    stop: np.ndarray
    scale: int


def reduced(
    picture: Picture, frame: Frame, mask: Array | None, window: Window | None = None
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return (channel, row, column) values on any scale, their origin and their pixels' size."""
    spans = [range(length) for length in picture.size]
    if window:
        spans = [
            range(max(a, 0), min(b, n)) for a, b, n in zip(*window[:2], picture.size, strict=True)
        ]
    elif mask is not None:
        spans = [range(marked[0], marked[-1] + 1) for marked in occupied(mask)[1:]]
    scale = window.scale if window else max(1, round(max(map(len, spans)) / _SEARCH_SIDE))
    # Two samples each way are enough to keep the gaps between patches from aliasing.
    phases = sorted({scale // 4, 3 * scale // 4})
    rows, columns = (
        np.add.outer(np.array(span[: max(len(span) - scale + 1, 0) : scale], int), phases).ravel()
        for span in spans
    )
    origin = np.array([span.start for span in spans])
    if min(len(rows), len(columns)) < 8:
        return np.zeros((3, 0, 0), np.float32), origin, scale
    stored = _taken(picture.array, frame, rows, columns)
    kept = None if mask is None else _taken(mask, (), rows, columns)
    each = len(phases)
    planes = np.empty((3, len(rows) // each, len(columns) // each), np.float32)
    for top in range(0, len(rows), _BAND):
        band = slice(top, top + _BAND)
        values = _usable(stored[band], None if kept is None else kept[band], picture.codec.black)
        if each == 2:
            values = np.add(values[::2], values[1::2], dtype=np.float32)
        for channel, plane in enumerate(planes[:, top // each : (top + _BAND) // each]):
            np.add(
                values[:, ::each, channel], values[:, each - 1 :: each, channel], plane, dtype="f4"
            )
    return planes, origin, scale


def _taken(array: Array, frame: Frame, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Like `take`, but without a copy where no row or column is skipped."""
    if is_lazy(array) or any(np.ptp(x) >= len(x) for x in (rows, columns)):
        return take(array, frame, rows, columns)
    return array[frame][rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]


def _usable(stored: np.ndarray, mask: np.ndarray | None, black: float) -> np.ndarray:
    """Return (row, column, 3) values above black, and 0 where there is nothing to see."""
    values = stored[..., :3]
    if stored.dtype.kind != "u" or black:
        values = np.nan_to_num(values.astype(np.float32) - np.float32(black), posinf=0).clip(0)
    if stored.shape[-1] == 4:
        values = values * (stored[..., 3:] > 0)
    return values if mask is None else values * (mask[..., None] != 0)


def colors_at(planes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the (..., 3) colours at (..., 2) positions, and black outside the image."""
    height, width = planes.shape[1:]
    rows, columns = points[..., 0], points[..., 1]
    inside = (rows >= 0) & (rows < height - 1) & (columns >= 0) & (columns < width - 1)
    (down, top), (across, left) = (np.modf(np.where(inside, x, 0)) for x in (rows, columns))
    first = (top * width + left).astype(int)
    a, b, c, d = (planes.reshape(3, -1).take(first + step, 1) for step in (0, 1, width, width + 1))
    upper, lower = a + across * (b - a), c + across * (d - c)
    return np.moveaxis((upper + down * (lower - upper)) * inside, 0, -1)


def _halved(planes: np.ndarray) -> np.ndarray:
    """Return sums of four pixels. The search compares only ratios, so they need no dividing."""
    rows = planes[:, :-1:2] + planes[:, 1::2]
    return rows[..., :-1:2] + rows[..., 1::2]


class Pyramid:
    """Copies from the smallest to the largest, each with the size of its pixels."""

    def __init__(self, planes: np.ndarray) -> None:
        self._levels = [planes] if planes.size else []
        while self._levels and min(self._levels[-1].shape[1:]) >= 96:
            self._levels.append(_halved(self._levels[-1]))

    def __iter__(self) -> Iterator[tuple[np.ndarray, float]]:
        for depth, level in reversed(list(enumerate(self._levels))):
            yield level, 2.0**depth
            if depth == 0 and max(level.shape) <= 0.7 * _SEARCH_SIDE:
                yield resized(level, (2 * level.shape[1], 2 * level.shape[2])), 0.5
