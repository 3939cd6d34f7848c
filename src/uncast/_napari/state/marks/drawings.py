"""Labels, Shapes and Points, brought through world coordinates onto the image's pixels."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Labels, Points
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage.draw import disk

from uncast._color.arrays import Array, as_array, occupied
from uncast._color.picture import Frame
from uncast._napari.state.layers.geometry import Placement, moved
from uncast._napari.state.layers.source import Size, Source
from uncast._napari.state.marks.mark_features import read_marks

_TURN = np.linspace(0, 2 * np.pi, 48, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])
# Leading coordinates in the drawing, a corner on the image, and the labels from there on.
_Piece = tuple[np.ndarray, np.ndarray, np.ndarray]


class Disc(NamedTuple):
    """A point as it is measured, in the image's pixels."""

    number: int
    center: tuple[float, float]
    radius: float


class Raster(NamedTuple):
    """Marks as labels: one plane for each of ``frames``, or if there are none, for the image."""

    frames: list[Frame]
    labels: Array

    def drawn_frames(self, array: Array) -> Array:
        """Return the part of an image that the labels fit."""
        if len(self.frames) == 1:
            return array[self.frames[0]][None]
        return np.stack([array[frame] for frame in self.frames]) if self.frames else array

    def for_each_frame(self, stack_shape: tuple[int, ...]) -> Array:
        """Return each frame's own labels if all have some, and otherwise one plane for all."""
        if self.labels.ndim == 2:
            return self.labels
        planes = self.labels.reshape(-1, *self.labels.shape[-2:])
        if len(occupied(planes)[0]) == np.prod(stack_shape):
            return planes.reshape(*stack_shape, *planes.shape[1:])
        return planes.max(axis=0)


@dataclass(frozen=True)
class _Outline:
    number: int
    vertices: np.ndarray  # in the layer's own coordinates; only one for a point
    width: float = 0  # of a line or a point


@dataclass(frozen=True)
class Drawing:
    """A snapshot of a marks layer. Each shape or point becomes the label of its number."""

    name: str
    placement: Placement
    labels: Any = None
    outlines: tuple[_Outline, ...] = ()

    @classmethod
    def of(cls, layer: Any) -> "Drawing":
        """Take what a Labels, Points or Shapes layer shows, so that a worker can read it."""
        placement = Placement.of(layer)
        if isinstance(layer, Labels):
            return cls(layer.name, placement, layer.data[0] if layer.multiscale else layer.data)
        numbers = [mark.number for mark in read_marks(layer)]
        if isinstance(layer, Points):
            outlines = map(_Outline, numbers, np.array(layer.data, float)[:, None], layer.size)
        else:
            outlines = map(_shape, numbers, layer.data, layer.shape_type, layer.edge_width)
        # A shape has no number until it is finished.
        return cls(layer.name, placement, outlines=tuple(x for x in outlines if x.number))

    def is_on_pixels_of(self, source: Source) -> bool:
        """Whether this is a label image that the functions could take as it is."""
        shapes = source.size, (*source.stack_shape, *source.size)
        same_frames = self.labels is not None and (
            self.labels.ndim == 2
            or (self.placement.world_axes == source.placement.world_axes
                and np.allclose(self.placement.origins, source.placement.origins)
                and np.allclose(self.placement.steps, source.placement.steps))
        )  # fmt: skip
        return bool(
            same_frames
            and self.labels.shape in shapes
            and source.measured_size == source.size
            and np.allclose(self.placement.plane, source.placement.plane)
        )

    def discs(self, source: Source) -> list[Disc]:
        """Return the drawing's points."""
        to_pixels = self._to_pixels(source)
        return [_disc(x, to_pixels) for x in self.outlines if len(x.vertices) == 1]

    def rasterize(self, source: Source) -> Raster | None:
        """Return the marks on the pixels that are measured, or None if nothing is drawn."""
        if self.is_on_pixels_of(source):
            labels = as_array(self.labels)
            return Raster([], labels) if labels.any() else None
        size, to_pixels = source.measured_size, self._to_pixels(source)
        if self.labels is None:
            dtype = np.min_scalar_type(max((x.number for x in self.outlines), default=0))
            pieces = [_filled(outline, to_pixels, size) for outline in self.outlines]
        else:
            dtype, pieces = self.labels.dtype, [*_resampled(self.labels, to_pixels, size)]
        canvases: dict[Frame, np.ndarray] = {}
        for leading, corner, piece in pieces:
            for frame in self._frames(leading, source) if piece.any() else ():
                if frame not in canvases:
                    canvases[frame] = np.zeros(size, dtype)
                window = canvases[frame][corner[0] :, corner[1] :][: len(piece), : piece.shape[1]]
                np.copyto(window, piece, where=piece != 0, casting="unsafe")
        if not pieces:
            return None
        if not canvases:
            raise ValueError(f"Nothing in {self.name} lies on the image. Draw on the image.")
        if () in canvases:
            return Raster([], canvases[()])
        frames = sorted(canvases)
        return Raster(frames, np.stack([canvases[frame] for frame in frames]))

    def _to_pixels(self, source: Source) -> np.ndarray:
        return np.linalg.solve(source.to_world(source.measured_size), self.placement.plane)

    def _frames(self, leading: Any, source: Source) -> list[Frame]:
        """Return the image's frames that a mark lies in; ``[()]`` if it lies in all."""
        indices = source.placement.frame_at(self.placement.world_of(leading))
        if all(index is None for index in indices):
            return [()]
        return [
            frame
            for frame in np.ndindex(source.stack_shape)
            if all(index in (None, at) for index, at in zip(indices, frame, strict=True))
        ]


def _shape(number: int, vertices: np.ndarray, kind: str, width: float) -> _Outline:
    vertices = np.array(vertices, float)
    if kind == "ellipse":
        vertices = vertices.mean(axis=0) + _CIRCLE @ (vertices[[1, 3]] - vertices[0]) / 2
    return _Outline(number, vertices, width if kind in ("line", "path") else 0)


def _scaled(length: float, matrix: np.ndarray) -> float:
    return float(length * abs(np.linalg.det(matrix)) ** 0.5)


def _disc(point: _Outline, to_pixels: np.ndarray) -> Disc:
    # Rounded, so that copied code is short and still marks the same pixels.
    row, column = moved(to_pixels, point.vertices[0, -2:]).round(1).tolist()
    return Disc(point.number, (row, column), max(1, round(_scaled(point.width, to_pixels) / 2, 1)))


def _filled(outline: _Outline, to_pixels: np.ndarray, size: Size) -> _Piece:
    """Return the pixels that a point, a line or a polygon covers."""
    points, width = moved(to_pixels, outline.vertices[:, -2:]), _scaled(outline.width, to_pixels)
    corner, shape = _box(points, width + 1, size)
    covered = np.zeros(shape, bool)
    if covered.size and len(points) == 1:
        _, center, radius = _disc(outline, to_pixels)
        rows, columns = disk(center, radius, shape=size)
        covered[rows - corner[0], columns - corner[1]] = True
    elif covered.size:
        canvas = Image.new("1", (shape[1], shape[0]))
        path = np.rint(points - corner)[:, ::-1].ravel().tolist()
        if outline.width or len(points) < 3:
            ImageDraw.Draw(canvas).line(path, 1, max(1, round(width)), "curve")
        else:
            ImageDraw.Draw(canvas).polygon(path, 1)
        covered = np.array(canvas)
    label = np.min_scalar_type(outline.number).type(outline.number)
    return outline.vertices[0, :-2], corner, covered * label


def _resampled(labels: Any, to_pixels: np.ndarray, size: Size) -> Iterator[_Piece]:
    """Yield the painted part of each frame of a label image that lies on other pixels."""
    labels, back = as_array(labels), np.linalg.inv(to_pixels)
    frames, rows, columns = occupied(labels)
    for flat in frames:
        leading = np.unravel_index(flat, labels.shape[:-2])
        first = np.array([rows[0], columns[0]])
        crop = np.asarray(labels[leading][first[0] : rows[-1] + 1, first[1] : columns[-1] + 1])
        corners = first - 0.5 + np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * crop.shape
        corner, shape = _box(moved(to_pixels, corners), 0, size)
        piece = ndimage.affine_transform(
            crop, back[:2, :2], moved(back, corner) - first, shape, order=0, mode="grid-constant"
        )
        yield np.array(leading), corner, piece


def _box(points: np.ndarray, margin: float, size: Size) -> tuple[np.ndarray, tuple[int, ...]]:
    """Return the corner and the shape of the part of the image around some points."""
    start = np.floor(points.min(axis=0) - margin).clip(0, size).astype(int)
    stop = np.ceil(points.max(axis=0) + margin + 1).clip(0, size).astype(int)
    return start, tuple((stop - start).tolist())
