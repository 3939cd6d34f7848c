"""Labels, Shapes and Points, brought through world coordinates onto the image's pixels."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Labels, Points, Shapes
from PIL import Image, ImageDraw
from scipy import ndimage

from uncast._color.arrays import Array, as_array, occupied
from uncast._color.picture import Frame
from uncast._napari.geometry import Placement, moved
from uncast._napari.source import HELPER, Source

_TURN = np.linspace(0, 2 * np.pi, 48, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])


class NothingDrawnError(ValueError):
    pass


def drawing_layers(layers: Any) -> list[Any]:
    return [
        x for x in layers if isinstance(x, Labels | Points | Shapes) and HELPER not in x.metadata
    ]


@dataclass(frozen=True)
class _Outline:
    vertices: np.ndarray  # in the layer's own coordinates
    width: float = 0  # above 0 for a line


@dataclass(frozen=True)
class Drawing:
    """A snapshot of a drawing layer. Each shape or point is a label of its own, from 1."""

    name: str
    placement: Placement
    labels: Any = None
    outlines: tuple[_Outline, ...] = ()

    @classmethod
    def of(cls, layer: Any) -> "Drawing":
        placement = Placement.of(layer)
        if isinstance(layer, Labels):
            return cls(layer.name, placement, layer.data[0] if layer.multiscale else layer.data)
        outlines = _discs(layer) if isinstance(layer, Points) else _shapes(layer)
        return cls(layer.name, placement, outlines=tuple(outlines))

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
            and source.measured.shape[-3:-1] == source.size
            and np.allclose(self.placement.plane, source.placement.plane)
        )

    def rasterize(self, source: Source) -> tuple[list[Frame], Array]:
        """Return the frames drawn on and their stacked labels; no frames means all of them."""
        if self.is_on_pixels_of(source):
            labels = as_array(self.labels)
            if len(occupied(labels)[0]):
                return [], labels
            raise NothingDrawnError
        shape = source.measured.shape[-3:-1]
        to_pixels = np.linalg.solve(source.to_world(shape), self.placement.plane)
        canvases: dict[Frame, np.ndarray] = {}
        dtype = (
            self.labels.dtype if self.labels is not None else np.min_scalar_type(len(self.outlines))
        )
        drawn = False
        for leading, corner, piece in self._pieces(to_pixels, shape):
            drawn = True
            for frame in self._frames(leading, source) if piece.any() else ():
                canvas = canvases.setdefault(frame, np.zeros(shape, dtype))
                window = canvas[corner[0] :, corner[1] :][: piece.shape[0], : piece.shape[1]]
                np.copyto(window, piece, where=piece != 0, casting="unsafe")
        if not canvases:
            if drawn:
                raise ValueError(f"Nothing in {self.name} lies on the image. Draw on the image.")
            raise NothingDrawnError
        if () in canvases:
            return [], canvases[()]
        frames = sorted(canvases)
        return frames, np.stack([canvases[frame] for frame in frames])

    def _frames(self, leading: Any, source: Source) -> list[Frame]:
        indices = source.placement.frame_at(self.placement.world_of(leading))
        if all(index is None for index in indices):
            return [()]
        return [
            frame
            for frame in np.ndindex(source.stack_shape)
            if all(index in (None, at) for index, at in zip(indices, frame, strict=True))
        ]

    def _pieces(
        self, to_pixels: np.ndarray, shape: tuple[int, ...]
    ) -> Iterator[tuple[Any, np.ndarray, np.ndarray]]:
        """Yield leading coordinates, a corner on the image, and the labels from there on."""
        for number, outline in enumerate(self.outlines, 1):
            points = moved(to_pixels, outline.vertices[:, -2:])
            width = outline.width * abs(np.linalg.det(to_pixels)) ** 0.5
            corner, size = _box(points, width, shape)
            canvas = Image.new("1", size[::-1])
            path = np.rint(points - corner)[:, ::-1].ravel().tolist()
            if outline.width or len(points) < 3:
                ImageDraw.Draw(canvas).line(path, 1, max(1, round(width)), "curve")
            else:
                ImageDraw.Draw(canvas).polygon(path, 1)
            filled = np.array(canvas) if all(size) else np.zeros(size, bool)
            yield outline.vertices[0, :-2], corner, filled * np.min_scalar_type(number).type(number)
        if self.labels is None:
            return
        labels = as_array(self.labels)
        frames, rows, columns = occupied(labels)
        for flat in frames:
            leading = np.unravel_index(flat, labels.shape[:-2])
            first = np.array([rows[0], columns[0]])
            crop = np.asarray(labels[leading][first[0] : rows[-1] + 1, first[1] : columns[-1] + 1])
            corners = first - 0.5 + np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * crop.shape
            corner, size = _box(moved(to_pixels, corners), 0, shape)
            back = np.linalg.inv(to_pixels)
            piece = ndimage.affine_transform(
                crop, back[:2, :2], moved(back, corner) - first, size, order=0, mode="grid-constant"
            )
            yield np.array(leading), corner, piece


def _box(points: np.ndarray, margin: float, shape: tuple[int, ...]) -> tuple[np.ndarray, tuple]:
    start = np.floor(points.min(axis=0) - margin).clip(0, shape).astype(int)
    stop = np.ceil(points.max(axis=0) + margin + 1).clip(0, shape).astype(int)
    return start, tuple((stop - start).tolist())


def _discs(layer: Any) -> Iterator[_Outline]:
    for center, size in zip(layer.data, layer.size, strict=False):
        vertices = np.tile(center.astype(float), (len(_CIRCLE), 1))
        vertices[:, -2:] += size / 2 * _CIRCLE
        yield _Outline(vertices)


def _shapes(layer: Any) -> Iterator[_Outline]:
    for vertices, kind, width in zip(layer.data, layer.shape_type, layer.edge_width, strict=True):
        vertices = np.array(vertices, float)
        if kind == "ellipse":
            vertices = vertices.mean(axis=0) + _CIRCLE @ (vertices[[1, 3]] - vertices[0]) / 2
        yield _Outline(vertices, width if kind in ("line", "path") else 0)
