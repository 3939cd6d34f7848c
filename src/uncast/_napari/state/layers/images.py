"""Which of the viewer's layers are colour images. An image is one layer, or three channels."""

import inspect
import re
from collections.abc import Hashable, Iterable

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from uncast._color.arrays import Array

ImageLayers = tuple[Image, ...]
# Names an image by its layers, and holds through renaming and reordering.
ImageKey = tuple[Hashable, ...]

# Keys in a layer's metadata.
HELPER = "uncast_helper"  # the layer only shows something, as the preview does
PIXELS = "uncast_pixels"  # its encoding and levels, if they are known
FILE = "uncast_file"  # the ImageFile that it came from
PATH = "uncast_path"  # or only that file's path, if another reader opened it
APPLIED = "uncast_applied"  # for a result: each step that led from that file to it
NOTES = "uncast_notes"  # the warnings from reading that file
CORRECTION = "correction"  # for a result: its Correction, or one for each frame
SPARE_AXIS = "uncast_spare_axis"  # for a result: an axis of length 1 where the channels were

CHANNELS = ("red", "green", "blue")


def key_of(layers: Iterable[Layer]) -> ImageKey:
    return tuple(layer.unique_id for layer in layers)


def levels_of(layer: Image) -> list[Array]:
    return list(layer.data) if layer.multiscale else [layer.data]


def channel_axis_of(layer: Image) -> int | None:
    if layer.rgb:
        return layer.ndim
    shape = levels_of(layer)[0].shape
    return next((axis for axis in reversed(range(len(shape) - 2)) if shape[axis] == 3), None)


def image_layers(layers: Iterable[Layer]) -> list[Image]:
    return [x for x in layers if isinstance(x, Image) and HELPER not in x.metadata]


def gray_layers(layers: Iterable[Layer]) -> list[Image]:
    return [layer for layer in image_layers(layers) if not layer.rgb]


def color_images(layers: Iterable[Layer]) -> list[ImageLayers]:
    """Return the colour layers, and each set of layers that are named or shown red, green, blue."""
    layers = image_layers(layers)
    sets = _channel_sets(gray_layers(layers))
    in_sets = [layer for channels in sets for layer in channels]
    single = [(x,) for x in layers if channel_axis_of(x) is not None and x not in in_sets]
    return sorted([*single, *sets], key=lambda image: max(map(layers.index, image)))


def _channel_sets(grays: list[Image]) -> list[ImageLayers]:
    """Group red, green and blue layers of one shape into colour images."""
    sets = []
    gathered: dict[tuple[int, ...], dict[str, Image]] = {}  # by shape, then by colour
    for layer in grays:
        if color := _color_of(layer):
            channels = gathered.setdefault(levels_of(layer)[0].shape, {})
            channels[color] = layer
            if len(channels) == len(CHANNELS):
                sets.append(tuple(channels.pop(color) for color in CHANNELS))
    return sets


def _color_of(layer: Image) -> str | None:
    words = re.findall("[a-z]+", layer.name.lower())
    named = [color for color in CHANNELS if color in words]
    color = named[0] if len(named) == 1 else layer.colormap.name
    return color if color in CHANNELS else None


def find_image(layers: Iterable[Layer], key: ImageKey | None) -> ImageLayers:
    """Return the layers that a key names, or none if any of them has gone."""
    by_id = {layer.unique_id: layer for layer in layers}
    return tuple(by_id[x] for x in key) if key and all(x in by_id for x in key) else ()


def is_result(image: ImageLayers) -> bool:
    return CORRECTION in image[0].metadata


def notes_of(image: ImageLayers) -> tuple[str, ...]:
    return tuple(image[0].metadata.get(NOTES, ()))


def name_of(image: ImageLayers) -> str:
    return " + ".join(layer.name for layer in image)


def show_only(layers: Iterable[Layer], image: ImageLayers) -> None:
    """Show an image, and hide the other colour images that lie in the same place."""
    low, high = image[0].extent.world[:, -2:]
    for other in color_images(layers):
        start, end = other[0].extent.world[:, -2:]
        if key_of(other) != key_of(image) and np.all((start <= high) & (low <= end)):
            for layer in other:
                layer.visible = False
    for layer in image:
        layer.visible = True


def frame_in_view(viewer: ViewerModel, layer: Image) -> None:
    """Fill the canvas with one layer, however large the hidden ones are."""
    can_fit_one = "layers" in inspect.signature(viewer.fit_to_view).parameters
    if can_fit_one and layer.ndim == viewer.dims.ndim:
        viewer.fit_to_view(layers=[layer])
    else:  # napari fails on a layer with fewer axes than the viewer
        viewer.fit_to_view()
