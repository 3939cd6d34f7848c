"""Marks: each carries its number, target, tick and trim in its own layer's ``features``.

napari moves a row of features along with its point or shape, so deleting, pasting and
reordering need no bookkeeping. A marks layer says in its metadata which image it belongs to.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from napari.layers import Labels, Points, Shapes

from uncast._napari.state.layers.images import (
    HELPER,
    ImageLayers,
    color_images,
    find_image,
    is_result,
)
from uncast._napari.state.settings import PATCHES, WHITE_BALANCE, Trim, key_of

# Keys in a marks layer's metadata.
OWNER, ROLE, _LAST_NUMBER = "uncast_owner", "uncast_role", "uncast_last_number"
# Roles of layers that are more than plain marks.
GRAY_POINT, CHART, SEGMENT_GRAYS = "gray point", "chart", "segment grays"
_TASK_OF_ROLE = {GRAY_POINT: WHITE_BALANCE, CHART: PATCHES, SEGMENT_GRAYS: None}

_PREFIX = "uncast_"
NUMBER = f"{_PREFIX}number"
_LABEL = "index"  # napari's own column, which ties a row of features to a label


@dataclass(frozen=True)
class Mark:
    number: int = 0  # for good, whatever happens to the others; 0 until it is given one
    target: str = ""  # what it should be, as `uncast._patches.references.targets` writes it
    use: bool = True
    trim: Trim = field(default_factory=Trim)

    def to_row(self) -> dict[str, Any]:
        values = {"number": self.number, "target": self.target, "use": self.use}
        return {_PREFIX + key: value for key, value in (values | vars(self.trim)).items()}


_UNASSIGNED = Mark().to_row()


def role_of(layer: Any) -> str | None:
    return None if layer is None else layer.metadata.get(ROLE)


def marks_layers(layers: Iterable[Any]) -> list[Any]:
    drawn = Labels | Points | Shapes
    return [x for x in layers if isinstance(x, drawn) and HELPER not in x.metadata]


def offered_layers(layers: Any, image: ImageLayers, task: str) -> list[Any]:
    """Return the layers that may mark this image: its own, and those that no image has."""
    return [
        layer
        for layer in marks_layers(layers)
        if _TASK_OF_ROLE.get(role_of(layer) or "", task) == task
        and find_image(layers, layer.metadata.get(OWNER)) in ((), image)
    ]


def owned_layer(layers: Any, image: ImageLayers, unique_id: Hashable) -> Any:
    """Return the marks layer with this id, if it is still there and still the image's."""
    found = find_image(layers, (unique_id,))
    return found[0] if found and found[0].metadata.get(OWNER) == key_of(image) else None


def image_in_view(layers: Any) -> ImageLayers:
    """Return the image that the user is looking at: by the selection, else the top visible one."""
    active, found = layers.selection.active, color_images(layers)
    owner = active is not None and active.metadata.get(OWNER)

    def rank(image: ImageLayers) -> tuple[bool, ...]:
        is_selected = active in image or key_of(image) == owner
        return not is_result(image), image[0].visible, is_selected

    return max(reversed(found), key=rank, default=())


def grays_layer_of(layers: Any, segments: Any) -> Any:
    """Return the layer of grey points that belongs to a layer of segments, if there is one."""
    owner = segments is not None and key_of([segments])
    grays = [x for x in layers if role_of(x) == SEGMENT_GRAYS and x.metadata[OWNER] == owner]
    return grays[-1] if grays else None


def claim(layer: Any, owner: ImageLayers) -> None:
    """Make a layer this image's marks."""
    layer.metadata[OWNER] = key_of(owner)
    if not isinstance(layer, Labels) and role_of(layer) != CHART:
        # This stays with the layer, so marks that are added with the panel closed are right too.
        layer.events.data.connect(_start_unassigned)
        write_marks(layer, read_marks(layer))


def _start_unassigned(event: Any) -> None:
    """napari would give a new mark the features of the last one that was selected."""
    layer = event.source
    if is_announcement(event) and NUMBER in layer.features:
        defaults = layer.feature_defaults.iloc[0].to_dict()
        layer.feature_defaults = defaults | _UNASSIGNED


def is_announcement(event: Any) -> bool:
    """Whether this event only says that points or shapes are about to change."""
    return str(getattr(event, "action", "")).endswith("ing")


def read_marks(layer: Any) -> list[Mark]:
    """Return a mark for each point or shape, in order; for labels, for those that were edited."""
    features, is_painted = layer.features, isinstance(layer, Labels)
    count = len(features) if is_painted else len(layer.data)

    def column(name: str, default: Any) -> list[Any]:
        """Any cell may be missing, in a layer of the user's own or one that they have edited."""
        cells = features[name].tolist()[:count] if name in features else []
        cells = [default if x is None or x != x else type(default)(x) for x in cells]
        return cells + [default] * (count - len(cells))

    numbers, targets, uses, *sliders = (column(*cell) for cell in _UNASSIGNED.items())
    if is_painted:
        numbers = column(_LABEL, 0) if _LABEL in features else [*range(count)]
    return list(map(Mark, numbers, targets, uses, map(Trim, *sliders)))


def write_marks(layer: Any, marks: list[Mark]) -> None:
    """Store marks in the order of `read_marks`. Features of the user's own are kept."""
    features, rows = layer.features.reindex(range(len(marks))), [mark.to_row() for mark in marks]
    for column, default in _UNASSIGNED.items():
        kind = object if isinstance(default, str) else type(default)
        features[column] = np.array([row[column] for row in rows], kind)
    if isinstance(layer, Labels):
        features[_LABEL] = features.pop(NUMBER)
    layer.features = features


def edit_mark(layer: Any, number: int, **changes: Any) -> None:
    """Change the ``target``, ``use`` or ``trim`` of the mark with this number."""
    marks = read_marks(layer)
    if isinstance(layer, Labels) and number not in [mark.number for mark in marks]:
        marks.append(Mark(number))
    write_marks(layer, [replace(m, **changes) if m.number == number else m for m in marks])


def number_marks(layer: Any) -> None:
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
