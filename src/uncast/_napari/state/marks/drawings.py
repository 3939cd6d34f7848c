"""Labels, Shapes and Points, brought through world coordinates onto the image's pixels."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from napari.layers import Labels, Points

from uncast._chart.grid import Chart
from uncast._color.arrays import Array, as_array, occupied
from uncast._color.picture import Frame
from uncast._napari.state.layers.geometry import Placement, moved
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks import chart_grid
from uncast._napari.state.marks.mark_features import IN_ORDER, MarksLayer, read_marks, role_of
from uncast._napari.state.tasks import CHART
from uncast._recipe.levels import size_to_paint
from uncast._recipe.marks import Kind, Mark, Marks, Outline, Size

# napari keeps shapes in float32, so finer places would not come back from a recipe as they were.
_DECIMALS = 2


@dataclass(frozen=True, eq=False)
class Drawing:
    """A copy of what a marks layer shows, in its own coordinates, that a worker can read."""

    name: str
    placement: Placement
    role: str | None
    entries: tuple[Mark, ...]
    labels: Array | None = None
    in_order: bool = False
    outlines: tuple[Outline, ...] = ()  # with all of the layer's axes in their vertices
    chart: Chart | None = None
    grays: "Drawing | None" = None

    @classmethod
    def of(cls, layer: MarksLayer, grays: Points | None = None) -> "Drawing":
        marks = read_marks(layer)
        drawing = cls(
            layer.name,
            Placement.of(layer),
            role_of(layer),
            tuple(mark for mark in marks if mark.number and mark != Mark(mark.number)),
            grays=None if grays is None else cls.of(grays),
        )
        if drawing.role == CHART:
            return replace(drawing, chart=chart_grid.chart_of(layer))
        if isinstance(layer, Labels):
            labels = as_array(layer.data[0] if layer.multiscale else layer.data)
            return replace(drawing, labels=labels, in_order=IN_ORDER in layer.metadata)
        kinds: list[Kind]
        if isinstance(layer, Points):
            kinds, widths = ["point"] * len(marks), layer.size
        else:
            kinds, widths = layer.shape_type, layer.edge_width
        outlines = [
            Outline(mark.number, kind, np.array(vertices, float, ndmin=2), float(width))
            for mark, kind, vertices, width in zip(marks, kinds, layer.data, widths, strict=False)
            if mark.number  # a shape has none until it is finished
        ]
        return replace(drawing, outlines=tuple(outlines))

    def marks_on(self, source: Source, is_numbered: bool) -> Marks | None:
        """Return the marks as they lie on an image; None if nothing is drawn."""
        marks = Marks(
            source.size,
            entries=self.entries if is_numbered else (),
            grays=self.grays._outlines_on(source) if self.grays else (),
            in_order=self.in_order,
            orientation=source.file.origin.orientation if source.file else None,
        )
        if self.chart:
            to_pixels = self._to_pixels(source, source.size)
            is_in_place = np.allclose(to_pixels, np.eye(3))
            corners = self.chart.corners if is_in_place else moved(to_pixels, self.chart.corners)
            return replace(marks, chart=replace(self.chart, corners=corners, shape=None))
        if self.labels is None:
            outlines = self._outlines_on(source)
            return replace(marks, outlines=outlines) if outlines else None
        if not self.labels.any():
            return None
        if self._spans(source):
            return replace(marks, labels=self.labels)
        planes = self._planes_on(source)
        if () in planes:
            return replace(marks, labels=planes[()])
        frames = tuple(sorted(planes))
        return replace(marks, labels=np.stack([planes[frame] for frame in frames]), frames=frames)

    def _to_pixels(self, source: Source, grid: Size) -> np.ndarray:
        return np.linalg.solve(source.to_world(grid), self.placement.plane)

    def _frames(self, leading: np.ndarray, source: Source) -> list[Frame]:
        """Return the image's frames that a mark lies in; ``[()]`` if it lies in all."""
        indices = source.placement.frame_at(self.placement.world_of(leading))
        if all(index is None for index in indices):
            return [()]
        return [
            frame
            for frame in np.ndindex(source.stack_shape)
            if all(index in (None, at) for index, at in zip(indices, frame, strict=True))
        ]

    def _outlines_on(self, source: Source) -> tuple[Outline, ...]:
        """Return the points and shapes in the image's pixels and frames."""
        to_pixels, outlines = self._to_pixels(source, source.size), []
        scale = abs(np.linalg.det(to_pixels)) ** 0.5
        for outline in self.outlines:
            if frames := self._frames(outline.vertices[0, :-2], source):
                vertices = moved(to_pixels, outline.vertices[:, -2:]).round(_DECIMALS)
                has_width = outline.kind in ("point", "line", "path")
                width = round(float(outline.width * scale), _DECIMALS) * has_width
                outlines.append(
                    Outline(outline.number, outline.kind, vertices, width, (*filter(None, frames),))
                )
        return tuple(outlines)

    def _spans(self, source: Source) -> bool:
        """Whether the labels cover the image and its frames exactly, however fine they are."""
        assert self.labels is not None
        own, theirs = self.placement, source.placement
        has_same_frames = self.labels.ndim == 2 or (
            (self.labels.shape[:-2], own.world_axes) == (source.stack_shape, theirs.world_axes)
            and np.allclose([own.origins, own.steps], [theirs.origins, theirs.steps])
        )
        return has_same_frames and np.allclose(own.plane, source.to_world(self.labels.shape[-2:]))

    def _planes_on(self, source: Source) -> dict[Frame, np.ndarray]:
        """Return labels that lie on other pixels, resampled for each frame that has any."""
        assert self.labels is not None
        grid, planes = size_to_paint(source.levels), dict[Frame, np.ndarray]()
        for leading, corner, piece in _resampled(self.labels, self._to_pixels(source, grid), grid):
            for frame in self._frames(leading, source) if piece.any() else ():
                plane = planes.setdefault(frame, np.zeros(grid, piece.dtype))
                window = plane[corner[0] :, corner[1] :][: len(piece), : piece.shape[1]]
                np.copyto(window, piece, where=piece != 0)
        if not planes:
            raise ValueError(f"Nothing in {self.name} lies on the image. Draw on the image.")
        return planes


def _resampled(
    labels: Array, to_pixels: np.ndarray, size: Size
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield each painted frame's indices, a corner on the image, and its labels from there on."""
    from scipy import ndimage

    back = np.linalg.inv(to_pixels)
    frames, rows, columns = occupied(labels)
    for flat in frames:
        leading = np.unravel_index(flat, labels.shape[:-2])
        first = np.array([rows[0], columns[0]])
        crop = np.asarray(labels[leading][first[0] : rows[-1] + 1, first[1] : columns[-1] + 1])
        corners = first - 0.5 + np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * crop.shape
        corners = moved(to_pixels, corners)
        start = np.floor(corners.min(axis=0)).clip(0, size).astype(int)
        stop = np.ceil(corners.max(axis=0) + 1).clip(0, size).astype(int)
        offset, shape = moved(back, start) - first, tuple((stop - start).tolist())
        piece = ndimage.affine_transform(
            crop, back[:2, :2], offset, shape, order=0, mode="grid-constant"
        )
        yield np.array(leading), start, piece
