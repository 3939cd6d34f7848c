"""A chart as a Points layer: four corner handles, followed by the numbered patches."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from napari.layers import Points

from uncast._chart.grid import MIDDLE, Chart
from uncast._napari.state.layers.geometry import Placement, moved
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks import mark_features
from uncast._napari.state.marks.drawing_layers import ACCENT, placed

_GRID = "uncast_chart"
_HANDLES = 4


def new_grid(source: Source, chart: Chart) -> Points:
    """Return a Points layer that shows a chart: its patches, and corners to drag."""
    layer = Points(
        _points(chart),
        name="Chart",
        border_width=0,
        metadata={mark_features.ROLE: mark_features.CHART, _GRID: chart},
        **placed(source, stacked=False),
    )
    _dress(
        layer, chart, [mark_features.Mark(number) for number in range(1, len(chart.centers) + 1)]
    )
    return layer


def _points(chart: Chart) -> np.ndarray:
    return np.vstack([chart.corners, chart.centers])


def _patch_size(chart: Chart) -> float:
    return MIDDLE * float(np.linalg.norm(chart.corners[1] - chart.corners[0])) / chart.columns


def _dress(layer: Points, chart: Chart, patches: list[mark_features.Mark]) -> None:
    """Give the handles and the patches their looks and their features."""
    mark_features.write_marks(layer, [mark_features.Mark()] * _HANDLES + patches)
    layer.size = _patch_size(chart)
    layer.symbol = ["diamond"] * _HANDLES + ["disc"] * len(patches)
    layer.face_color = [ACCENT] * _HANDLES + ["#000000cc"] * len(patches)
    texts = [""] * _HANDLES + [str(patch.number) for patch in patches]
    style = {"color": ACCENT, "size": 8, "anchor": "center"}
    layer.text = {"string": {"array": texts, "default": ""}, **style}


def follow_handles(layer: Points) -> None:
    """Move the grid after a dragged corner; a dragged patch takes the whole grid along."""
    chart = layer.metadata[_GRID]
    expected, present = _points(chart), mark_features.read_marks(layer)
    numbers = range(1, len(chart.centers) + 1)
    if [mark.number for mark in present] != [0] * _HANDLES + [*numbers]:
        # A grid has no holes, so a deleted patch comes back unticked.
        kept = {mark.number: mark for mark in present}
        layer.selected_data = set()
        layer.data = expected
        _dress(layer, chart, [kept.get(n, mark_features.Mark(n, use=False)) for n in numbers])
        return
    shifts = layer.data - expected
    if not shifts.any():
        return
    dragged = shifts[np.abs(shifts).sum(axis=1).argmax()]
    corners = layer.data[:_HANDLES] if shifts[:_HANDLES].any() else chart.corners + dragged
    with suppress(ValueError):  # a grid that is folded over springs back
        chart = layer.metadata[_GRID] = replace(chart, corners=corners)
    layer.data = _points(chart)
    if not np.isclose(layer.size[-1], _patch_size(chart), rtol=0.1):
        layer.size = _patch_size(chart)


def rename(layer: Points, name: str) -> None:
    """Say which chart the grid lies on."""
    layer.metadata[_GRID] = replace(layer.metadata[_GRID], name=name)


def chart_on(source: Source, layer: Points) -> Chart:
    """Return the layer's chart in the pixels that are measured."""
    chart = layer.metadata[_GRID]
    to_pixels = np.linalg.solve(source.to_world(source.measured_size), Placement.of(layer).plane)
    return replace(chart, corners=moved(to_pixels, chart.corners).round(6), shape=None)
