"""Adding, moving and removing layers without disturbing the user."""

from collections.abc import Iterator
from contextlib import contextmanager

from napari.components import LayerList
from napari.layers import Layer

from uncast._napari.state.layers.images import color_images


def above_images(layers: LayerList) -> int:
    """Return the place in the list just above the top colour image, and so below the marks."""
    return max((layers.index(x) for image in color_images(layers) for x in image), default=-1) + 1


def raise_above_pictures(layers: LayerList, layer: Layer, preview: Layer | None) -> None:
    """Move a layer just above the colour images and the preview, if any of them covers it."""
    place = max(above_images(layers), layers.index(preview) + 1 if preview in layers else 0)
    if layers.index(layer) + 1 < place:
        with selection_kept(layers):
            layers.move(layers.index(layer), place)


def insert_quietly(layers: LayerList, place: int, layer: Layer) -> None:
    with selection_kept(layers):
        layers.insert(place, layer)


def remove_quietly(layers: LayerList, layer: Layer | None) -> None:
    if layer is not None and layer in layers:
        with selection_kept(layers):
            layers.remove(layer)


@contextmanager
def selection_kept(layers: LayerList) -> Iterator[None]:
    """Change the list without taking the selection, and with it the brush, from the user."""
    selected, active = set(layers.selection), layers.selection.active
    yield
    selected = {layer for layer in selected if layer in layers}
    if active in selected:
        layers.selection.active = active
    elif selected:
        layers.selection.clear()
        layers.selection.update(selected)
