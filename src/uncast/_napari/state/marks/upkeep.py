"""Keeping marks layers in order while the user edits them and moves between tasks."""

from collections.abc import Sequence

from napari.components import LayerList
from napari.layers import Labels

from uncast._napari.state.layers.images import ImageLayers, name_of
from uncast._napari.state.marks import chart_grid, deletions, drawing_layers, mark_features
from uncast._napari.state.marks.mark_features import OWNER, MarksLayer, role_of
from uncast._napari.state.tasks import CHART, GRAY_POINT, SEGMENT_GRAYS, Task

MADE_FOR = "uncast_made_for"  # in a layer's metadata: the task that the panel made it for
_MODE = "uncast_mode"  # and the tool that it had when it was hidden


def add_marks_layer(
    layers: LayerList,
    layer: MarksLayer,
    image: ImageLayers,
    task: Task,
    owner: MarksLayer | None = None,
) -> None:
    """Name a new layer after its image, tie it to that or to another ``owner``, and add it."""
    role = role_of(layer)
    layer.name = f"{(role or task.marks_name).capitalize()} on {name_of(image)}"
    layer.metadata[MADE_FOR] = task.name
    claim(layer, image if owner is None else (owner,))
    if task.is_numbered and role != CHART and not isinstance(layer, Labels):
        drawing_layers.show_numbers(layer)
    layers.append(layer)


def claim(layer: MarksLayer, image: ImageLayers) -> None:
    """Make a layer this image's marks, from which a deleted mark can be brought back."""
    mark_features.claim(layer, image)
    if not isinstance(layer, Labels) and role_of(layer) is None:
        deletions.make_undoable(layer)


def normalize(layer: MarksLayer) -> None:
    """Give a layer's marks their numbers and places after the user has changed them."""
    role = role_of(layer)
    if role == CHART:
        chart_grid.follow_handles(layer)
    elif role == SEGMENT_GRAYS:
        drawing_layers.number_segment_grays(layer)
    else:
        if role == GRAY_POINT:
            drawing_layers.keep_latest_point(layer)
        mark_features.number_marks(layer)


def show_only(layers: LayerList, in_use: Sequence[MarksLayer]) -> None:
    """Show these marks with the tools that they last had, and hide those of other tasks."""
    for layer in mark_features.marks_layers(layers):
        if layer in in_use:
            layer.visible = True
            layer.mode = layer.metadata.pop(_MODE, layer.mode)
        elif OWNER in layer.metadata and layer.visible:
            # napari itself drops the tool of a Points or Shapes layer that loses the selection.
            layer.metadata[_MODE] = "select" if role_of(layer) == CHART else layer.mode
            layer.mode, layer.visible = "pan_zoom", False
