"""A chart as a Points layer: four corner handles, followed by a ring on each patch."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from napari.layers import Points

from uncast._chart.grid import MIDDLE, Chart
from uncast._napari.state.layers.geometry import Placement
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks import mark_features
from uncast._napari.state.marks.drawing_layers import ACCENT, placed
from uncast._napari.state.tasks import CHART
from uncast._recipe.marks import Mark, Size
from uncast._recipe.raster import on_grid

_GRID = "uncast_chart"
_HANDLES = 4
# Numbers keep their size on the screen, so on cells of fewer pixels they would cover the patches.
_LEAST_PITCH_FOR_NUMBERS = 30


def new_grid(source: Source, chart: Chart, entries: Sequence[Mark] = ()) -> Points:
    """Return a Points layer that shows a chart: its patches, and corners to drag."""
    layer = Points(
        _points(chart),
        face_color="transparent",
        border_color=ACCENT,
        metadata={mark_features.ROLE: CHART, _GRID: chart},
        **placed(source, axes=0),
    )
    said = {mark.number: mark for mark in entries}
    _style(layer, chart, [said.get(n, Mark(n)) for n in range(1, len(chart.centers) + 1)])
    return layer


def chart_of(layer: Points) -> Chart:
    """Return the chart in the layer's own coordinates."""
    return layer.metadata[_GRID]


def resized(chart: Chart, size: Size, new_size: Size) -> Chart:
    """Return a chart that was found on a reduced copy, as it lies on the whole image."""
    return replace(chart, corners=on_grid(chart.corners, size, new_size), shape=None)


def _points(chart: Chart) -> np.ndarray:
    return np.vstack([chart.corners, chart.centers])


def _steps(chart: Chart) -> np.ndarray:
    """Return the (2, 2) steps from a cell to the next, down the chart and across it."""
    first, across, _, down = chart.corners
    return np.array([down - first, across - first]) / np.reshape(chart.extent, (2, 1))


def _pitch(chart: Chart) -> float:
    return float(np.linalg.norm(_steps(chart), axis=1).min())


def _sizes(chart: Chart) -> list[float]:
    """Return each point's size. Handles can be taken hold of however fine the grid is."""
    handle = np.linalg.norm(chart.corners[2] - chart.corners[0]) / 16
    return [handle] * _HANDLES + [MIDDLE * _pitch(chart)] * len(chart.centers)


def _number_offset(chart: Chart) -> np.ndarray:
    """Return the way from a patch's middle to the gap at its upper left corner."""
    corners = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) @ _steps(chart) / 2
    return corners[corners.sum(axis=1).argmin()] * 0.85


def _style(layer: Points, chart: Chart, patches: list[Mark]) -> None:
    """Give the handles and the patches their looks and their features."""
    mark_features.write_marks(layer, [Mark()] * _HANDLES + patches)
    layer.size = _sizes(chart)
    layer.symbol = ["diamond"] * _HANDLES + ["disc"] * len(patches)
    layer.border_width = [0.2] * _HANDLES + [0.07] * len(patches)
    texts = [""] * _HANDLES + [str(patch.number) for patch in patches]
    style = {"color": ACCENT, "size": 7, "translation": _number_offset(chart)}
    layer.text = {"string": {"array": texts, "default": ""}, **style}


def follow_zoom(layer: Points, zoom: float) -> None:
    """Show the numbers only while the patches are large enough to be seen beside them."""
    scale = np.linalg.norm(Placement.of(layer).plane[:2, 0])
    has_room = bool(_pitch(chart_of(layer)) * scale * zoom >= _LEAST_PITCH_FOR_NUMBERS)
    if layer.text.visible != has_room:
        layer.text.visible = has_room


def follow_handles(layer: Points) -> None:
    """Move the grid after a dragged corner; a dragged patch takes the whole grid along."""
    chart = chart_of(layer)
    expected, present = _points(chart), mark_features.read_marks(layer)
    numbers = range(1, len(chart.centers) + 1)
    if [mark.number for mark in present] != [0] * _HANDLES + [*numbers]:
        # A grid has no holes, so a deleted patch comes back unticked.
        kept = {mark.number: mark for mark in present}
        layer.selected_data = set()
        layer.data = expected
        _style(layer, chart, [kept.get(n, Mark(n, use=False)) for n in numbers])
        return
    shifts = layer.data - expected
    if not shifts.any():
        return
    dragged = shifts[np.abs(shifts).sum(axis=1).argmax()]
    corners = layer.data[:_HANDLES] if shifts[:_HANDLES].any() else chart.corners + dragged
    with suppress(ValueError):  # a grid that is folded over springs back
        chart = layer.metadata[_GRID] = replace(chart, corners=corners)
    # In place, since napari takes ten times as long over a new array.
    layer.data[:] = _points(chart)
    layer.refresh(thumbnail=False)
    offset = _number_offset(chart)
    if np.linalg.norm(layer.text.translation - offset) > 0.1 * np.linalg.norm(offset):
        layer.size, layer.text.translation = _sizes(chart), offset


def rename(layer: Points, name: str) -> None:
    """Say which chart the grid lies on."""
    layer.metadata[_GRID] = replace(chart_of(layer), name=name, _pattern=None)
