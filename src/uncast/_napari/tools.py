"""Layers to draw on, ready for the image that they belong to."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from napari.layers import Labels, Points, Shapes

from uncast._chart.grid import MIDDLE, Chart
from uncast._color.picture import Frame
from uncast._napari.geometry import moved
from uncast._napari.source import Source

CHART, EYEDROPPER, NUMBERED = "uncast_chart", "uncast_eyedropper", "uncast_numbered"
_MOST_LABEL_VOXELS = 200_000_000
_ACCENT = "#ffd84d"


def placed(source: Source, stacked: bool = True) -> dict[str, Any]:
    """Return the keywords that lay a layer over the pixels that are measured."""
    plane, own = source.to_world(source.measured.shape[-3:-1]), source.placement
    count = -min(own.world_axes, default=-2) if stacked else 2
    affine = np.eye(count + 1)
    affine[-3:, -3:] = plane
    for axis, step, origin in (
        zip(own.world_axes, own.steps, own.origins, strict=True) if stacked else ()
    ):
        affine[count + axis, count + axis], affine[count + axis, -1] = step, origin
    return {"affine": affine, "units": source.layers[0].units[-count:]}


def _dimensions(source: Source) -> int:
    return len(placed(source)["affine"]) - 1


def _longer_side(source: Source) -> int:
    return max(source.measured.shape[-3:-1])


def new_labels(source: Source, name: str, data: np.ndarray | None = None) -> Labels:
    shape = source.measured.shape[:-1]
    stacked = (
        data is None
        and math.prod(shape) <= _MOST_LABEL_VOXELS
        and len(shape) == _dimensions(source)
    )
    data = np.zeros(shape if stacked else shape[-2:], np.uint8) if data is None else data
    layer = Labels(data, name=name, opacity=0.35, **placed(source, stacked))
    layer.brush_size = max(3, _longer_side(source) // 14)
    return layer


def new_shapes(source: Source, name: str) -> Shapes:
    layer = Shapes(name=name, ndim=_dimensions(source), opacity=1, **placed(source))
    layer.current_face_color, layer.current_edge_color = "transparent", _ACCENT
    layer.current_edge_width = max(1, _longer_side(source) // 300)
    return layer


def new_points(source: Source, name: str, share: float, role: str) -> Points:
    """Return an empty layer whose points measure a disc of this share of the image."""
    layer = Points(name=name, ndim=_dimensions(source), metadata={role: True}, **placed(source))
    layer.current_size = max(3, round(share * _longer_side(source)))
    layer.current_face_color, layer.current_border_color = "transparent", _ACCENT
    layer.current_border_width = 0.15
    return layer


def tend_points(layer: Points) -> None:
    if EYEDROPPER in layer.metadata and len(layer.data) > 1:
        layer.selected_data = set()
        layer.data = layer.data[-1:]
    if NUMBERED in layer.metadata:
        _number_points(layer)


def _number_points(layer: Points, skipped: int = 0) -> None:
    texts = [""] * skipped + [str(n) for n in range(1, len(layer.data) - skipped + 1)]
    if texts and list(np.atleast_1d(layer.text.values)) != texts:
        style = {"color": _ACCENT, "size": 9, "anchor": "center"}
        layer.text = {"string": {"array": texts, "default": ""}, **style}


def new_chart(source: Source, chart: Chart, frame: Frame) -> Points:
    """Return four corner handles, followed by the numbered patches."""
    layer = Points(
        _chart_points(chart),
        name="Chart",
        border_width=0,
        metadata={CHART: (chart, frame)},
        **placed(source, stacked=False),
    )
    _style_chart(layer, chart)
    return layer


def _chart_points(chart: Chart) -> np.ndarray:
    return np.vstack([chart.corners, chart.centers])


def _patch_size(chart: Chart) -> float:
    return MIDDLE * float(np.linalg.norm(chart.corners[1] - chart.corners[0])) / chart.columns


def _style_chart(layer: Points, chart: Chart) -> None:
    count = chart.rows * chart.columns
    layer.size = _patch_size(chart)
    layer.symbol = ["diamond"] * 4 + ["disc"] * count
    layer.face_color = [_ACCENT] * 4 + ["#000000cc"] * count
    _number_points(layer, skipped=4)


def follow_handles(layer: Points) -> None:
    """Move the grid after a dragged corner; a dragged patch takes the whole grid along."""
    chart, frame = layer.metadata[CHART]
    expected = _chart_points(chart)
    if layer.data.shape == expected.shape:
        shifts = layer.data - expected
        if not shifts.any():
            return
        dragged = shifts[np.abs(shifts).sum(axis=1).argmax()]
        corners = layer.data[:4] if shifts[:4].any() else chart.corners + dragged
        with suppress(ValueError):  # a grid that is folded over springs back
            chart = Chart(corners, chart.rows, chart.columns, name=chart.name)
    layer.metadata[CHART] = chart, frame
    was_whole = layer.data.shape == expected.shape
    layer.data = _chart_points(chart)
    if not was_whole or not np.isclose(layer.size[-1], _patch_size(chart), rtol=0.1):
        _style_chart(layer, chart)


def chart_on(source: Source, layer: Points, plane: np.ndarray) -> Chart:
    """Return the layer's chart in the pixels that are measured."""
    chart, frame = layer.metadata[CHART]
    to_pixels = np.linalg.solve(source.to_world(source.measured.shape[-3:-1]), plane)
    corners = moved(to_pixels, chart.corners).round(6)
    return Chart(corners, chart.rows, chart.columns, name=chart.name, frame=frame)
