"""New layers to draw on, placed over the image that they will belong to."""

import math
from collections.abc import Sequence

import numpy as np
from napari.layers import Labels, Points, Shapes

from uncast._napari.state.layers.geometry import Keywords, Placement
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks import mark_features
from uncast._napari.state.marks.mark_features import MarksLayer
from uncast._recipe.levels import size_to_paint
from uncast._recipe.marks import Mark, Marks, Outline, Size

ACCENT = "#ffd84d"
PICKING_FOR = "uncast_picking_for"  # in the metadata of segment greys: whose is next
_MOST_LABEL_VOXELS = 200_000_000
# Sizes, as shares of the image's longer side.
_BRUSH, _OUTLINE, _PATCH_DISC, _GRAY_DISC = 1 / 14, 1 / 300, 1 / 45, 1 / 80


def placed(source: Source, axes: int | None = None, grid: Size | None = None) -> Keywords:
    """Return the keywords that lay a layer over an image, or over a coarser ``grid`` on it.

    The layer follows the last ``axes`` of a stack, by default all, and spans the others.
    """
    own = source.placement
    followed = [*zip(own.world_axes, own.steps, own.origins, strict=True)]
    followed = followed if axes is None else followed[len(followed) - axes :]
    count = -followed[0][0] if followed else 2
    affine = np.eye(count + 1)
    affine[-3:, -3:] = source.to_world(grid or source.size)
    for axis, step, origin in followed:
        affine[count + axis, count + axis], affine[count + axis, -1] = step, origin
    return {"affine": affine, "units": source.layers[0].units[-count:]}


def _dimensions(source: Source, axes: int | None = None) -> int:
    return len(placed(source, axes)["affine"]) - 1


def _pixels(size: Size, share: float, least: int) -> int:
    return max(least, round(share * max(size)))


def new_labels(source: Source, data: np.ndarray | None = None) -> Labels:
    """Return labels for every frame, or for all frames at once if that would be too many."""
    if data is None:
        shape = (*source.stack_shape, *size_to_paint(source.levels))
        is_stacked = math.prod(shape) <= _MOST_LABEL_VOXELS and len(shape) == _dimensions(source)
        data = np.zeros(shape if is_stacked else shape[-2:], np.uint8)
    grid, axes = (data.shape[-2], data.shape[-1]), None if data.ndim > 2 else 0
    if data.ndim > 2:  # an axis of length 1 stands where the image has its channels
        first = source.placement.world_axes[0]
        spare = [axis for axis in range(first, -2) if axis not in source.placement.world_axes]
        data = np.expand_dims(data, spare)
    layer = Labels(data, opacity=0.35, **placed(source, axes, grid))
    layer.brush_size = _pixels(grid, _BRUSH, 3)
    return layer


def lies_on(layer: Labels, source: Source, grid: Size) -> bool:
    """Whether a label image has the very pixels of a grid over the image."""
    is_aligned = np.allclose(Placement.of(layer).plane, source.to_world(grid))
    return is_aligned and layer.data.shape[-2:] == grid


def new_shapes(source: Source, axes: int | None = None) -> Shapes:
    layer = Shapes(ndim=_dimensions(source, axes), opacity=1, **placed(source, axes))
    layer.current_face_color, layer.current_edge_color = "transparent", ACCENT
    layer.current_edge_width = _pixels(source.size, _OUTLINE, 1)
    return layer


def new_points(source: Source, role: str | None = None, axes: int | None = None) -> Points:
    """Return an empty layer, each point of which measures the disc that it shows."""
    layer = Points(
        ndim=_dimensions(source, axes), metadata={mark_features.ROLE: role}, **placed(source, axes)
    )
    layer.current_size = _pixels(source.size, _GRAY_DISC if role else _PATCH_DISC, 3)
    layer.current_face_color, layer.current_border_color = "transparent", ACCENT
    layer.current_border_width = 0.15
    return layer


def show_numbers(layer: Points | Shapes) -> None:
    """Write each mark's number beside it, where it hides none of the colour."""
    text = {"string": mark_features.NUMBER, "color": ACCENT, "size": 9, "anchor": "upper_left"}
    if isinstance(layer, Points):
        text["translation"] = [0] * (layer.ndim - 2) + [
            -0.4 * layer.current_size,
            0.4 * layer.current_size,
        ]
    layer.text = text


def layer_of(source: Source, marks: Marks, role: str | None = None) -> MarksLayer:
    """Return a recipe's labels, points or shapes as a layer that can be edited."""
    if marks.labels is None:
        return outlines_layer(source, marks.outlines, marks.entries, role)
    labels = np.asarray(marks.labels)
    data = labels.astype(np.uint8 if labels.dtype == bool else labels.dtype)
    if marks.frames and source.stack_shape:
        data = np.zeros((*source.stack_shape, *labels.shape[-2:]), data.dtype)
        data[tuple(np.transpose(marks.frames))] = labels
    elif marks.frames:
        data = data.max(axis=0)
    layer = new_labels(source, data)
    layer.metadata |= {mark_features.IN_ORDER: True} if marks.in_order else {}
    mark_features.write_marks(layer, list(marks.entries))
    return layer


def outlines_layer(
    source: Source, outlines: Sequence[Outline], entries: Sequence[Mark], role: str | None
) -> Points | Shapes:
    """Return points or shapes as a layer, each in its frame and with what is said of it."""
    axes = min(_axes_fixed_by(outline, source) for outline in outlines)
    are_points = all(outline.kind == "point" for outline in outlines)
    layer = new_points(source, role, axes) if are_points else new_shapes(source, axes)
    places = [_with_frame(outline, source, layer.ndim) for outline in outlines]
    if are_points:
        layer.add(np.concatenate(places))
        layer.size = [outline.width for outline in outlines]
    else:
        widths = [outline.width or layer.current_edge_width for outline in outlines]
        layer.add(places, shape_type=[outline.kind for outline in outlines], edge_width=widths)
    layer.selected_data = set()
    said = {mark.number: mark for mark in entries}
    mark_features.write_marks(layer, [said.get(x.number, Mark(x.number)) for x in outlines])
    return layer


def _axes_fixed_by(outline: Outline, source: Source) -> int:
    """Return on how many of a stack's last axes an outline has a single place."""
    if not (outline.frames and source.stack_shape):
        return 0
    is_fixed = np.ptp(outline.frames, axis=0)[::-1] == 0
    return int(np.cumprod(is_fixed).sum())


def _with_frame(outline: Outline, source: Source, dimensions: int) -> np.ndarray:
    """Return an outline's vertices in a layer that has leading axes."""
    vertices = np.zeros((len(outline.vertices), dimensions))
    vertices[:, -2:] = outline.vertices
    for axis, index in zip(source.placement.world_axes, (*outline.frames, ())[0], strict=False):
        if axis >= -dimensions:
            vertices[:, axis] = index
    return vertices


def keep_latest_point(layer: Points) -> None:
    if len(layer.data) > 1:
        layer.selected_data = set()
        layer.data = layer.data[-1:]


def number_segment_grays(layer: Points) -> None:
    """Number a new grey point as the segment that it was picked for, and drop that one's last."""
    numbers = [mark.number for mark in mark_features.read_marks(layer)]
    if 0 not in numbers:
        return
    numbers = [number or layer.metadata.get(PICKING_FOR, 1) for number in numbers]
    latest = {number: place for place, number in enumerate(numbers)}
    layer.selected_data = set()
    layer.data = layer.data[list(latest.values())]
    mark_features.write_marks(layer, [Mark(number) for number in latest])
