"""New layers and pictures, prepared on a worker thread as keywords for napari."""

from dataclasses import replace
from typing import Any

import numpy as np

from uncast._batch.work import explain
from uncast._color.arrays import centers, fit_within, take
from uncast._color.picture import Frame, Picture
from uncast._color.spaces import to_display
from uncast._correction.tiling import Progress
from uncast._correction.value import Correction
from uncast._napari.lanes import Ticket
from uncast._napari.request import METHODS, Request
from uncast._napari.source import CORRECTION, FILE, HELPER, PIXELS, Source
from uncast._patches import SHARED_OPTIONS


def corrected_layer(
    source: Source, pixels: dict[str, Any], correction: Correction, frame: Frame, progress: Progress
) -> dict[str, Any]:
    levels = [correction._apply(Picture.of(x, **pixels), progress=progress) for x in source.levels]
    sample = Picture.of(source.thumbnail(frame), **pixels)
    if not source.shows_rgb:
        levels = [np.moveaxis(level, -1, source.channel_axis or 0) for level in levels]
    metadata = {CORRECTION: correction, PIXELS: dict(pixels)}
    if file := source.layers[0].metadata.get(FILE):
        metadata[FILE] = file._recording(correction)
    return {
        "data": levels if source.multiscale else levels[0],
        "rgb": source.shows_rgb,
        "multiscale": source.multiscale,
        "metadata": metadata,
        **source.display(correction._apply(sample), sample.codec),
        **source.transform,
    }


def _over(source: Source, data: np.ndarray, name: str) -> dict[str, Any]:
    placed = {"affine": source.to_world(data.shape), "units": source.layers[0].units[-2:]}
    return {"data": data, "name": name, "metadata": {HELPER: True}, **placed}


def clipped_layer(request: Request, correction: Correction, frame: Frame) -> dict[str, Any]:
    """Label 1 was clipped in the source; label 2 is clipped by the correction."""
    picture = request.picture(np.asarray(request.source.measured[frame]))
    after, codec = correction._apply(picture), picture.codec
    labels = np.zeros(picture.size, np.uint8)
    for top in range(0, len(labels), 64):
        rows = np.s_[top : top + 64]
        labels[rows][codec.clipped(codec.decode(after[rows]))] = 2
        labels[rows][codec.clipped(codec.decode(picture.array[rows]))] = 1
    colors = {1: "red", 2: "yellow", None: "transparent"}
    return _over(request.source, labels, "Clipped pixels") | {"colormap": colors, "opacity": 1}


def light_layer(request: Request, correction: Correction) -> dict[str, Any]:
    field = correction._transform.field
    if field is None and correction.illuminant is None:
        raise ValueError("This correction depends on colour, not on a light, so it has no map.")
    lights = np.array([[correction.illuminant]]) if field is None else 1 / field
    shown = to_display(lights / lights.max(axis=-1, keepdims=True), correction._codec.encoding)
    data = np.rint(255 * shown).astype(np.uint8)
    if data.shape[:2] == (1, 1):
        data = np.tile(data, (*fit_within(request.source.size, 64), 1))
    return _over(request.source, data, "Light map") | {"rgb": True}


def comparison(
    request: Request, trim: dict[str, float], frame: Frame, ticket: Ticket
) -> dict[str, np.ndarray | str]:
    """Return each method's result as a small picture, or the reason why there is none."""
    stored = request.source.thumbnail(frame)
    grid = map(centers, stored.shape, fit_within(stored.shape[:2], 440))
    picture = request.picture(take(stored, (), *grid))
    results: dict[str, np.ndarray | str] = {}
    shared = {name: value for name, value in request.options.items() if name in SHARED_OPTIONS}
    for method in METHODS[request.task]:
        ticket.check()
        trial = replace(request, method=method, options=shared, loaded=None)
        try:
            after = (
                (request if method == request.method else trial)
                .fit(quick=True)
                .adjust(**trim)
                ._apply(picture)
            )
        except ValueError as error:
            results[method] = explain(error)
            continue
        display = request.source.display(after, picture.codec)
        low, high = display["contrast_limits"]
        shown = np.nan_to_num((after[..., :3].astype(float) - low) / (high - low)).clip(0, 1)
        results[method] = np.rint(255 * shown ** display["gamma"]).astype(np.uint8)
    return results
