"""The preview: one frame at reduced size, in a layer just above its source."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Image

from uncast._color.picture import Frame
from uncast._color.spaces import temperature_and_tint, to_display, unit
from uncast._correction.value import Correction
from uncast._napari.request import Request
from uncast._napari.source import CORRECTION, HELPER, Source


@dataclass(frozen=True)
class Rendering:
    source: Source
    before: np.ndarray
    after: np.ndarray
    display: dict[str, Any]
    correction: Correction
    swatch: tuple[float, ...] | None  # the light, in sRGB
    kelvin: float


def render(request: Request, fitted: Correction, trim: dict[str, float], frame: Frame) -> Rendering:
    picture = request.picture(request.source.thumbnail(frame))
    after = fitted.adjust(**trim)._apply(picture)
    swatch, kelvin, space = None, np.nan, fitted._codec.encoding
    if fitted.illuminant:
        light = np.array(fitted.illuminant)
        swatch = tuple(to_display(light / light.max(), space).tolist())
        kelvin = temperature_and_tint(unit(light), space)[0]
    display = request.source.display(after, picture.codec)
    return Rendering(request.source, picture.array, after, display, fitted, swatch, kelvin)


def add_quietly(viewer: Any, layer: Any, above: Any) -> None:
    """Add a layer without taking the selection, and with it the brush, from the user."""
    selection = viewer.layers.selection
    selected, active = set(selection), selection.active
    viewer.layers.insert(max(viewer.layers.index(x) for x in above) + 1, layer)
    if active:
        selection.active = active
    else:
        selection.clear()
        selection.update(selected)


def _with_results(viewer: Any, source: Source) -> list[Any]:
    """Earlier results would hide a preview that lay just above its source."""
    return [x for x in viewer.layers if x in source.layers or CORRECTION in x.metadata]


class Preview:
    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self.layer: Any = None

    def show(self, rendering: Rendering, split: float) -> None:
        """``split`` is the share of the width, from the left, that stays uncorrected."""
        pixels, source = rendering.after, rendering.source
        if split:
            edge = round(split * pixels.shape[1])
            pixels = np.concatenate([rendering.before[:, :edge], pixels[:, edge:]], axis=1)
            line = np.s_[:, max(0, edge - 1 - pixels.shape[1] // 800) : edge, :3]
            pixels[line] = rendering.display["contrast_limits"][1] * 0.95
        affine = source.to_world(pixels.shape)
        if self.layer is not None and (
            (self.layer.data.shape, self.layer.data.dtype) != (pixels.shape, pixels.dtype)
            or not np.allclose(self.layer.affine.affine_matrix, affine)
        ):
            self.remove()
        if self.layer is None:
            self.layer = Image(
                pixels,
                rgb=True,
                name="uncast preview",
                affine=affine,
                units=source.layers[0].units[-2:],
                interpolation2d="linear" if pixels.shape[:2] != source.size else "nearest",
                metadata={HELPER: True},
                **rendering.display,
            )
            add_quietly(self._viewer, self.layer, _with_results(self._viewer, source))
            return
        self.layer.data = pixels
        if tuple(self.layer.contrast_limits) != rendering.display["contrast_limits"]:
            self.layer.contrast_limits = rendering.display["contrast_limits"]

    def remove(self) -> None:
        layer, self.layer = self.layer, None
        if layer is not None and layer in self._viewer.layers:
            active = self._viewer.layers.selection.active
            self._viewer.layers.remove(layer)
            if active is not None and active is not layer:
                self._viewer.layers.selection.active = active
