"""Marks as label images, on the pixels that are measured."""

import math
from typing import NamedTuple

import numpy as np

from uncast._color.arrays import Array, occupied
from uncast._color.picture import Frame
from uncast._recipe.marks import Marks, Outline, Size

_TURN = np.linspace(0, 2 * np.pi, 48, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])


class Raster(NamedTuple):
    """Labels: one plane for each of ``frames``, or if there are none, for the image."""

    frames: tuple[Frame, ...]
    labels: Array

    def for_each_frame(self, stack_shape: tuple[int, ...]) -> Array:
        """Return each frame's own labels if all have some, and otherwise one plane for all."""
        if self.labels.ndim == 2:
            return self.labels
        planes = self.labels.reshape(-1, *self.labels.shape[-2:])
        if len(occupied(planes)[0]) == len(planes) == math.prod(stack_shape):
            return planes.reshape(*stack_shape, *planes.shape[1:])
        return planes.max(axis=0)

    def on_frames(self, frames: tuple[Frame, ...], stack_shape: tuple[int, ...]) -> Array:
        """Return labels that fit ``only_frames(image, frames)``."""
        if frames == self.frames:
            return self.labels
        labels = self.for_each_frame(stack_shape) if self.frames else self.labels
        return labels if labels.ndim == 2 else only_frames(labels, frames)


def only_frames(array: Array, frames: tuple[Frame, ...]) -> Array:
    """Return some frames of a stack along one axis; without any, the whole of it."""
    if len(frames) == 1:
        return array[frames[0]][None]
    return np.stack([array[frame] for frame in frames]) if frames else array


def rasterized(marks: Marks, grid: Size) -> Raster | None:
    """Return the labels or outlines on a grid that spans the image; None if there are none."""
    if marks.labels is not None:
        return Raster(marks.frames, _stretched(marks.labels, grid))
    if not marks.outlines:
        return None
    frames = tuple(sorted({frame for outline in marks.outlines for frame in outline.frames}))
    planes = {frame: index for index, frame in enumerate(frames)}
    dtype = np.min_scalar_type(max(outline.number for outline in marks.outlines))
    labels, is_empty = np.zeros((max(len(frames), 1), *grid), dtype), True
    for outline in marks.outlines:
        box, covered = _covered(outline, marks.size or grid, grid)
        for index in [planes[frame] for frame in outline.frames] or range(len(labels)):
            labels[index][box][covered] = outline.number
        is_empty &= not covered.any()
    if is_empty:
        raise ValueError("None of the marks lies on the image. Draw on the image.")
    return Raster(frames, labels if frames else labels[0])


def on_grid(points: np.ndarray, size: Size, grid: Size) -> np.ndarray:
    """Return (..., 2) places in an image of ``size`` as places on a grid that spans it."""
    return points if size == grid else (points + 0.5) * np.divide(grid, size) - 0.5


def _stretched(labels: Array, grid: Size) -> Array:
    """Resize labels, each pixel taking the nearest one."""
    for axis, wanted in zip((-2, -1), grid, strict=True):
        if (length := labels.shape[axis]) != wanted:
            nearest = ((np.arange(wanted) + 0.5) * length / wanted).astype(int)
            labels = np.take(labels, nearest, axis=labels.ndim + axis)
    return labels


def _covered(outline: Outline, size: Size, grid: Size) -> tuple[tuple[slice, ...], np.ndarray]:
    """Return a box around an outline, and which of its pixels the outline covers."""
    points = on_grid(np.asarray(outline.vertices, float), size, grid)
    width = outline.width * grid[1] / size[1]
    if outline.kind == "ellipse":
        points = points.mean(axis=0) + _CIRCLE @ (points[[1, 3]] - points[0]) / 2
    start = np.floor(points.min(axis=0) - width - 1).clip(0, grid).astype(int)
    stop = np.ceil(points.max(axis=0) + width + 2).clip(0, grid).astype(int)
    box, shape = tuple(map(slice, start, stop)), tuple((stop - start).tolist())
    if 0 in shape:
        return box, np.zeros(shape, bool)
    if outline.kind == "point":
        rows, columns = np.ogrid[box]
        distances = np.hypot(rows - points[0, 0], columns - points[0, 1])
        return box, distances < max(1, width / 2)
    from PIL import Image, ImageDraw

    canvas = Image.new("1", (shape[1], shape[0]))
    path = np.rint(points - start)[:, ::-1].ravel().tolist()
    if outline.kind in ("line", "path") or len(points) < 3:
        ImageDraw.Draw(canvas).line(path, 1, max(1, round(width)), "curve")
    else:
        ImageDraw.Draw(canvas).polygon(path, 1)
    return box, np.array(canvas)
