"""Reads an image's settings and marks from the viewer's layers into a `Request`."""

from typing import Any

from uncast._napari.state.layers import images
from uncast._napari.state.layers.images import ImageLayers
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks import chart_grid, drawing_layers, mark_features
from uncast._napari.state.marks.drawings import Drawing
from uncast._napari.state.request import Request
from uncast._napari.state.settings import ImageKey, Settings, key_of


class Sources:
    """The `Source` of each image that is in use, so that what it has worked out is kept."""

    def __init__(self) -> None:
        self._known: dict[ImageKey, Source] = {}

    def of(self, image: ImageLayers) -> Source:
        if key_of(image) not in self._known:
            self._known[key_of(image)] = Source(image)
        return self._known[key_of(image)]

    def keep_only(self, keys: list[ImageKey | None]) -> None:
        self._known = {key: source for key, source in self._known.items() if key in keys}

    def forget(self, layer: Any) -> None:
        self.keep_only([key for key in self._known if layer.unique_id not in key])

    def clear(self) -> None:
        self._known = {}


def tend(layer: Any) -> None:
    """Bring a marks layer back into order after the user has changed it."""
    role = mark_features.role_of(layer)
    if role == mark_features.CHART:
        chart_grid.follow_handles(layer)
    elif role == mark_features.SEGMENT_GRAYS:
        drawing_layers.tend_segment_grays(layer)
    elif layer is not None:
        if role == mark_features.GRAY_POINT:
            drawing_layers.keep_latest_point(layer)
        mark_features.number_marks(layer)


def snapshot(layers: Any, image: ImageLayers, settings: Settings, sources: Sources) -> Request:
    """Gather an image, its settings and its marks into a request that a worker can fit."""

    def other(key: ImageKey | None) -> Source | None:
        found = images.find_image(layers, key)
        return sources.of(found) if found else None

    assert settings.pixels is not None
    helpers = [settings.reference_image, settings.blank, settings.dark]
    sources.keep_only([key_of(image), *helpers])
    source = sources.of(image)
    layer = mark_features.owned_layer(layers, image, settings.marks.get(settings.task))
    grays = mark_features.grays_layer_of(layers, layer)
    tend(layer)
    tend(grays)
    drawn: dict[str, Any] = {}
    if mark_features.role_of(layer) == mark_features.GRAY_POINT:
        drawn["grays"] = Drawing.of(layer)
    elif layer is not None:
        drawn["marks"] = {
            mark.number: mark for mark in mark_features.read_marks(layer) if mark.number
        }
        drawn["grays"] = None if grays is None else Drawing.of(grays)
        if mark_features.role_of(layer) == mark_features.CHART:
            drawn["chart"] = chart_grid.chart_on(source, layer)
        else:
            drawn["drawing"] = Drawing.of(layer)
    reference, blank, dark = map(other, helpers)
    return Request(
        source,
        settings,
        settings.pixels,
        reference_image=reference,
        blank=blank,
        dark=dark,
        **drawn,
    )
