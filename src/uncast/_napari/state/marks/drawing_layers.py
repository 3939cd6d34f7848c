"""New layers to draw on, placed over the image that they will belong to."""

import math
from typing import Any

import numpy as np
from napari.layers import Labels, Points, Shapes

from uncast._napari.state.layers.geometry import Placement
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks import mark_features

ACCENT = "#ffd84d"
PICKING_FOR = "uncast_picking_for"  # in the metadata of segment greys: whose is next
_MOST_LABEL_VOXELS = 200_000_000
# Sizes, as shares of the image's longer side.
_BRUSH, _OUTLINE, _PATCH_DISC, _GRAY_DISC = 1 / 14, 1 / 300, 1 / 45, 1 / 80


def placed(source: Source, stacked: bool = True) -> dict[str, Any]:
    """Return the keywords that lay a layer over the pixels that are measured."""
    plane, own = source.to_world(source.measured_size), source.placement
    count = -min(own.world_axes, default=-2) if stacked else 2
    affine = np.eye(count + 1)
    affine[-3:, -3:] = plane
    if stacked:
        for axis, step, origin in zip(own.world_axes, own.steps, own.origins, strict=True):
            affine[count + axis, count + axis], affine[count + axis, -1] = step, origin
    return {"affine": affine, "units": source.layers[0].units[-count:]}


def _dimensions(source: Source) -> int:
    return len(placed(source)["affine"]) - 1


def _pixels(source: Source, share: float, least: int) -> int:
    return max(least, round(share * max(source.measured_size)))


def new_labels(source: Source, name: str, data: np.ndarray | None = None) -> Labels:
    """Return labels for every frame, or for all frames at once if that would be too many."""
    shape = source.measured.shape[:-1]
    stacked = (
        data is None
        and math.prod(shape) <= _MOST_LABEL_VOXELS
        and len(shape) == _dimensions(source)
    )
    data = np.zeros(shape if stacked else shape[-2:], np.uint8) if data is None else data
    layer = Labels(data, name=name, opacity=0.35, **placed(source, stacked))
    layer.brush_size = _pixels(source, _BRUSH, 3)
    return layer


def lies_on(layer: Labels, source: Source) -> bool:
    """Whether a label image has the very pixels that are measured."""
    is_aligned = np.allclose(Placement.of(layer).plane, source.to_world(source.measured_size))
    return is_aligned and layer.data.shape[-2:] == source.measured_size


def new_shapes(source: Source, name: str) -> Shapes:
    layer = Shapes(name=name, ndim=_dimensions(source), opacity=1, **placed(source))
    layer.current_face_color, layer.current_edge_color = "transparent", ACCENT
    layer.current_edge_width = _pixels(source, _OUTLINE, 1)
    return layer


def new_points(source: Source, name: str, role: str | None = None) -> Points:
    """Return an empty layer, each point of which measures the disc that it shows."""
    layer = Points(
        name=name, ndim=_dimensions(source), metadata={mark_features.ROLE: role}, **placed(source)
    )
    layer.current_size = _pixels(source, _GRAY_DISC if role else _PATCH_DISC, 3)
    layer.current_face_color, layer.current_border_color = "transparent", ACCENT
    layer.current_border_width = 0.15
    return layer


def show_numbers(layer: Points | Shapes) -> None:
    """Write each mark's number on it."""
    layer.text = {"string": mark_features.NUMBER, "color": ACCENT, "size": 9, "anchor": "center"}


def keep_latest_point(layer: Points) -> None:
    if len(layer.data) > 1:
        layer.selected_data = set()
        layer.data = layer.data[-1:]


def tend_segment_grays(layer: Points) -> None:
    """Number a new grey point as the segment that it was picked for, and drop that one's last."""
    numbers = [mark.number for mark in mark_features.read_marks(layer)]
    if 0 not in numbers:
        return
    numbers = [number or layer.metadata[PICKING_FOR] for number in numbers]
    latest = {number: place for place, number in enumerate(numbers)}
    layer.selected_data = set()
    layer.data = layer.data[list(latest.values())]
    mark_features.write_marks(layer, [mark_features.Mark(number) for number in latest])
