"""Deleting a mark, and taking that back. napari can undo only what was painted."""

from typing import NamedTuple

import numpy as np
from napari.layers import Labels, Points, Shapes
from napari.utils.events import Event
from pandas import DataFrame, concat

from uncast._napari.state.marks.mark_features import MarksLayer, read_marks

_DELETED = "uncast_deleted"  # in a layer's metadata: a `_Deletion` for each step to undo


class _Deletion(NamedTuple):
    places: list[np.ndarray]
    kinds: list[str]  # of shapes
    widths: list[float]  # of points, or of the shapes' edges
    features: DataFrame


def make_undoable(layer: Points | Shapes) -> None:
    """Keep what is deleted from a layer from now on, for Ctrl+Z."""
    layer.events.data.connect(_keep_deleted)
    layer.bind_key("Control-Z", restore_deleted, overwrite=True)


def _keep_deleted(event: Event) -> None:
    """Copy the points or shapes that are about to go."""
    layer = event.source
    rows = [row for row in event.data_indices if 0 <= row < len(layer.data)]
    if str(event.action) == "removing" and rows:
        kinds = [layer.shape_type[row] for row in rows] if isinstance(layer, Shapes) else []
        widths = layer.edge_width if kinds else layer.size
        deletion = _Deletion(
            [np.array(layer.data[row]) for row in rows],
            kinds,
            [widths[row] for row in rows],
            layer.features.iloc[rows],
        )
        layer.metadata[_DELETED] = (*layer.metadata.get(_DELETED, ()), deletion)


def delete_mark(layer: MarksLayer, number: int) -> None:
    if isinstance(layer, Labels):
        layer.data_setitem(np.nonzero(np.asarray(layer.data) == number), 0)
    else:
        marks = read_marks(layer)
        layer.selected_data = {row for row, mark in enumerate(marks) if mark.number == number}
        layer.remove_selected()


def restore_deleted(layer: MarksLayer) -> None:
    """Bring back the marks that were deleted last, each with its number, target and tick."""
    if isinstance(layer, Labels):
        layer.undo()
    elif layer.metadata.get(_DELETED):
        *layer.metadata[_DELETED], deletion = layer.metadata[_DELETED]
        features = concat([layer.features, deletion.features], ignore_index=True)
        if isinstance(layer, Shapes):
            layer.add(deletion.places, shape_type=deletion.kinds, edge_width=deletion.widths)
        else:
            sizes = [*layer.size, *deletion.widths]
            layer.add(deletion.places)
            layer.size = sizes
        layer.features = features
