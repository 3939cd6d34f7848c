"""Marks: each carries its number, target, tick and trim in its own layer's ``features``.

napari moves a row of features along with its point or shape, so deleting, pasting and
reordering need no bookkeeping. A marks layer says in its metadata which image it belongs to.
"""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from napari.components import LayerList
from napari.layers import Labels, Layer, Points, Shapes
from napari.utils.events import Event

from uncast._napari.state.layers.images import (
    HELPER,
    ImageLayers,
    color_images,
    find_image,
    is_result,
    key_of,
)
from uncast._napari.state.tasks import CHART, SEGMENT_GRAYS, Task
from uncast._recipe.marks import Mark, Trim

MarksLayer: TypeAlias = Labels | Points | Shapes
Cell = bool | int | float | str
# Keys in a marks layer's metadata.
OWNER, ROLE, _LAST_NUMBER = "uncast_owner", "uncast_role", "uncast_last_number"
IN_ORDER = "uncast_in_order"  # whether label i is the reference's colour i

_PREFIX = "uncast_"
NUMBER = f"{_PREFIX}number"
_LABEL = "index"  # napari's own column, which ties a row of features to a label


def _row_of(mark: Mark) -> dict[str, Cell]:
    values: dict[str, Cell] = {"number": mark.number, "target": mark.target, "use": mark.use}
    return {_PREFIX + key: value for key, value in (values | vars(mark.trim)).items()}


_UNASSIGNED = _row_of(Mark())


def role_of(layer: Layer | None) -> str | None:
    return None if layer is None else layer.metadata.get(ROLE)


def marks_layers(layers: Iterable[Layer]) -> list[MarksLayer]:
    return [x for x in layers if isinstance(x, MarksLayer) and HELPER not in x.metadata]


def offered_layers(layers: LayerList, image: ImageLayers, task: Task) -> list[MarksLayer]:
    """Return the layers that may mark this image: its own, and those that no image has."""
    return [
        layer
        for layer in marks_layers(layers)
        if role_of(layer) in (None, *task.roles)
        and find_image(layers, layer.metadata.get(OWNER)) in ((), image)
    ]


def owned_layer(layers: LayerList, image: ImageLayers, unique_id: Hashable) -> MarksLayer | None:
    """Return the marks layer with this id, if it is still there and still the image's."""
    found = find_image(layers, (unique_id,))
    return found[0] if found and found[0].metadata.get(OWNER) == key_of(image) else None


def image_in_view(layers: LayerList) -> ImageLayers:
    """Return the image that the user is looking at: by the selection, else the top visible one."""
    active, found = layers.selection.active, color_images(layers)
    owner = active is not None and active.metadata.get(OWNER)

    def rank(image: ImageLayers) -> tuple[bool, ...]:
        is_selected = active in image or key_of(image) == owner
        return not is_result(image), image[0].visible, is_selected

    return max(reversed(found), key=rank, default=())


def grays_layer_of(layers: LayerList, segments: MarksLayer | None) -> Points | None:
    """Return the layer of grey points that belongs to a layer of segments, if there is one."""
    owner = segments is not None and key_of([segments])
    grays = [x for x in layers if role_of(x) == SEGMENT_GRAYS and x.metadata[OWNER] == owner]
    return grays[-1] if grays else None


def claim(layer: MarksLayer, owner: ImageLayers) -> None:
    """Make a layer this image's marks."""
    layer.metadata[OWNER] = key_of(owner)
    if not isinstance(layer, Labels) and role_of(layer) != CHART:
        # This stays with the layer, so marks that are added with the panel closed are right too.
        layer.events.data.connect(_start_unassigned)
        write_marks(layer, read_marks(layer))


def _start_unassigned(event: Event) -> None:
    """napari would give a new mark the features of the last one that was selected."""
    layer = event.source
    if is_announcement(event) and NUMBER in layer.features:
        defaults = layer.feature_defaults.iloc[0].to_dict()
        layer.feature_defaults = defaults | _UNASSIGNED


def is_announcement(event: Event) -> bool:
    """Whether this event only says that points or shapes are about to change."""
    return str(getattr(event, "action", "")).endswith("ing")


def read_marks(layer: MarksLayer) -> list[Mark]:
    """Return a mark for each point or shape, in order; for labels, for those that were edited."""
    features, is_painted = layer.features, isinstance(layer, Labels)
    count = len(features) if is_painted else len(layer.data)
    columns = dict(zip(features.columns, features.to_numpy(object).T.tolist(), strict=True))

    def column(name: str, default: Cell) -> list:
        """Any cell may be missing, in a layer of the user's own or one that they have edited."""
        cells = columns.get(name, [])[:count]
        cells = [_parsed(cell, default) for cell in cells]
        return cells + [default] * (count - len(cells))

    numbers, targets, uses, *sliders = (column(*cell) for cell in _UNASSIGNED.items())
    if is_painted:
        numbers = column(_LABEL, 0) if _LABEL in features else [*range(count)]
    return list(map(Mark, numbers, targets, uses, map(Trim, *sliders)))


def _parsed(cell: Cell | None, default: Cell) -> Cell:
    """Return a cell as the default's type. From a CSV file, napari gives ticks as text."""
    if cell is None or cell != cell or cell in ("", "nan"):
        return default
    if isinstance(default, str) or type(cell) is type(default):
        return type(default)(cell)
    try:
        return type(default)(float({"true": 1, "false": 0}.get(str(cell).lower(), cell)))
    except (ValueError, OverflowError):
        return default


def write_marks(layer: MarksLayer, marks: list[Mark]) -> None:
    """Store marks in the order of `read_marks`. Features of the user's own are kept."""
    features, rows = layer.features.reindex(range(len(marks))), [*map(_row_of, marks)]
    for column, default in _UNASSIGNED.items():
        kind = object if isinstance(default, str) else type(default)
        features[column] = np.array([row[column] for row in rows], kind)
    if isinstance(layer, Labels):
        features[_LABEL] = features.pop(NUMBER)
    layer.features = features


def edit_mark(layer: MarksLayer, number: int, **changes: str | bool | Trim) -> None:
    """Change the ``target``, ``use`` or ``trim`` of the mark with this number."""
    marks = read_marks(layer)
    if isinstance(layer, Labels) and number not in [mark.number for mark in marks]:
        marks.append(Mark(number))
    write_marks(layer, [replace(m, **changes) if m.number == number else m for m in marks])  # type: ignore[arg-type]


def number_marks(layer: MarksLayer) -> None:
    """Give each new or pasted point or shape a number that this layer has never used."""
    if isinstance(layer, Labels):
        return
    marks, seen = read_marks(layer), {0}
    last = max([layer.metadata.get(_LAST_NUMBER, 0), *(mark.number for mark in marks)])
    numbered = []
    for mark in marks:
        if mark.number in seen:
            mark = replace(mark, number=(last := last + 1))
        seen.add(mark.number)
        numbered.append(mark)
    layer.metadata[_LAST_NUMBER] = last
    if numbered != marks:
        write_marks(layer, numbered)


def next_label(layer: Labels) -> int:
    """Return a label that is not painted and has no target or trim left from an earlier one."""
    edited = [mark.number for mark in read_marks(layer) if mark != Mark(mark.number)]
    return max([int(np.max(layer.data)), *edited]) + 1
