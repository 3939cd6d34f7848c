"""New layers and pictures, prepared on a worker thread as keywords for napari."""

from dataclasses import replace

import numpy as np

from uncast._balance.common import balanced
from uncast._color.arrays import Array, fit_within
from uncast._color.encoding import CameraEncoding
from uncast._color.picture import Frame, Picture
from uncast._correction.value import Correction
from uncast._napari.state.background import Progress
from uncast._napari.state.layers import display
from uncast._napari.state.layers.file_layers import Step, origin_of
from uncast._napari.state.layers.geometry import Keywords
from uncast._napari.state.layers.images import (
    APPLIED,
    CHANNELS,
    CORRECTION,
    HELPER,
    PIXELS,
    SPARE_AXIS,
)
from uncast._napari.state.layers.source import Source, Window
from uncast._napari.state.messages.figures import swatch_of
from uncast._recipe.fitted import Corrections, at_frame
from uncast._recipe.levels import size_to_paint

_ROWS_AT_ONCE = 64


def corrected_layer(
    source: Source, step: Step, frame: Frame, exposure: float, progress: Progress
) -> tuple[Keywords, float]:
    """Return the keywords of an RGB layer, and its `display.brightening`."""
    corrections, pixels = step

    def correct(array: Array, corrections: Corrections) -> Array:
        picture = Picture.of(array, **pixels)
        after = replace(picture, array=picture.with_mask(_applied(picture, corrections, progress)))
        return display.for_screen(after, is_corrected=True)

    levels = [correct(level, corrections) for level in source.levels]
    sample = Picture.of(source.thumbnail(frame), **pixels)
    before = display.for_screen(sample, is_corrected=False)
    after = correct(sample.array, at_frame(corrections, frame))
    is_raw = isinstance(sample.codec.encoding, CameraEncoding)
    metadata = origin_of(source.layers[0]) if len(source.layers) == 1 else {}
    metadata[APPLIED] = (*metadata.get(APPLIED, ()), step)
    metadata |= {
        CORRECTION: corrections,
        PIXELS: pixels | ({"encoding": "linear"} if is_raw else {}),
    }
    transform = dict(source.transform)
    if not source.is_rgb and source.channel_axis:
        metadata[SPARE_AXIS] = source.channel_axis
        levels = [np.expand_dims(level, source.channel_axis) for level in levels]
        transform |= _spanning_channels(transform, source.channel_axis)
    data = levels if source.multiscale else levels[0]
    keywords = {"data": data, "rgb": True, "multiscale": source.multiscale, "metadata": metadata}
    return keywords | transform, display.brightening(before, after, sample.codec, exposure)


def _applied(picture: Picture, corrections: Corrections, progress: Progress) -> Array:
    """Apply one correction to the whole picture, or one to each of its frames."""
    if isinstance(corrections, Correction):
        return corrections._apply(picture, progress=progress)
    frames = list(corrections)

    def look_up(part: Picture, frame: Frame) -> Correction:
        progress(frames.index(frame) / len(frames))
        return corrections[frame]

    return balanced(picture, look_up, per_frame=True)


def _spanning_channels(transform: Keywords, axis: int) -> Keywords:
    """Stretch one slice over the source's three channels.

    napari lines axes up from the last, so without that axis the result's time would follow the
    source's channel slider.
    """
    scale, translate = list(transform["scale"]), list(transform["translate"])
    translate[axis] += scale[axis]
    scale[axis] *= len(CHANNELS)
    return {"scale": scale, "translate": translate}


def _over(source: Source, data: np.ndarray, name: str) -> Keywords:
    placed = {"affine": source.to_world(data.shape), "units": source.units}
    return {"data": data, "name": name, "metadata": {HELPER: True}, **placed}


def clipped_layer(
    source: Source, pixels: Keywords, correction: Correction, frame: Frame
) -> Keywords:
    """Label 1 was clipped in the source; label 2 is clipped by the correction."""
    picture = Picture.of(source.read(frame, Window.whole(size_to_paint(source.levels))), **pixels)
    after, codec = correction._apply(picture), picture.codec
    labels = np.zeros(picture.size, np.uint8)
    for top in range(0, len(labels), _ROWS_AT_ONCE):
        rows = np.s_[top : top + _ROWS_AT_ONCE]
        labels[rows][codec.clipped(codec.decode(after[rows]))] = 2
        labels[rows][codec.clipped(codec.decode(picture.array[rows]))] = 1
    colors = {1: "red", 2: "yellow", None: "transparent"}
    return _over(source, labels, "Clipped pixels") | {"colormap": colors, "opacity": 1}


def light_layer(source: Source, correction: Correction) -> Keywords:
    """Return a picture of the colour of the light that is removed at each place."""
    field = correction._transform.field
    if field is None and correction.illuminant is None:
        raise ValueError("This correction depends on colour, not on a light, so it has no map.")
    lights = np.array([[correction.illuminant]]) if field is None else 1 / field
    data = np.rint(255 * swatch_of(lights, correction)).astype(np.uint8)
    if data.shape[:2] == (1, 1):
        data = np.tile(data, (*fit_within(source.size, 64), 1))
    return _over(source, data, "Light map") | {"rgb": True}
