"""Code for the napari console that makes the same pixels as the panel."""

import json
from typing import Any

from uncast._chart.grid import Chart
from uncast._correction.value import Correction
from uncast._methods import options_of
from uncast._napari.description import DEFAULT
from uncast._napari.drawings import Drawing
from uncast._napari.request import METHODS, OTHER_LAYER, PATCHES, WHITE_BALANCE, Request
from uncast._napari.source import FILE


def _call(function: str, *arguments: str, **keywords: Any) -> str:
    named = [f"{key}={value!r}" for key, value in keywords.items()]
    return f"{function}({', '.join([*arguments, *named])})"


def _data(name: str, multiscale: bool = False) -> str:
    return f"viewer.layers[{name!r}].data" + "[0]" * multiscale


def as_python(request: Request, fitted: Correction, trim: dict[str, float]) -> str:
    source = request.source
    layers = [_data(layer.name, source.multiscale) for layer in source.layers]
    if source.channel_axis is None:
        image = f"np.stack([{', '.join(layers)}], axis=-1)"
    else:
        is_last = source.channel_axis == source.levels[0].ndim - 1
        image = layers[0] if is_last else f"np.moveaxis({layers[0]}, {source.channel_axis}, -1)"
    pixels = {key: value for key, value in request.pixels.items() if value != DEFAULT[key]}
    named = isinstance(request.pixels["encoding"], str)
    fit = _fit_call(request, pixels) if named else None
    # Drawings that are not a plain label image cannot be passed on, so their result is.
    stored = _call("uncast.Correction.from_json", repr(json.dumps(json.loads(fitted.to_json()))))
    lines = ["import numpy as np"] * image.startswith("np.") + ["import uncast", ""]
    lines += [f"image = {image}", f"correction = {fit or stored}"]
    if fitted.adjust(**trim) is not fitted:
        lines.append(_call("correction = correction.adjust", **trim))
    arguments, described = ["image"], {}
    if request.loaded:  # it may have been made for other pixels than these
        described = {key: value for key, value in request.pixels.items() if value is not None}
        if not named:
            layer = source.layers[0]
            path = layer.source.path or layer.metadata[FILE].path
            arguments.append(f"encoding=uncast.io.read({str(path)!r}, lazy=True).encoding")
            del described["encoding"]
    lines.append("result = " + _call("correction.apply", *arguments, **described))
    return "\n".join(lines) + "\n"


def _fit_call(request: Request, pixels: dict[str, Any]) -> str | None:
    source, marks = request.source, request.marks
    if request.loaded or source.measured is not source.levels[0]:
        return None
    if request.placed_marks()[1] is None:
        placed = []
    elif isinstance(marks, Chart):
        arguments = (repr(marks.corners.tolist()), str(marks.rows), str(marks.columns))
        placed = [
            _call("uncast.Chart", *arguments, **({"frame": marks.frame} if marks.frame else {}))
        ]
    elif isinstance(marks, Drawing) and marks.is_on_pixels_of(source):
        placed = ["mask=" * (request.task == WHITE_BALANCE) + _data(marks.name)]
    else:
        return None
    if request.task == PATCHES:
        if request.targets or request.reference == OTHER_LAYER:
            return None
        placed.append(repr(request.reference))
    known = options_of(METHODS[request.task][request.method])
    options = {k: v for k, v in request.options.items() if k not in known or v != known[k].default}
    return _call(
        f"uncast.fit_{request.task}", "image", *placed, method=request.method, **options, **pixels
    )
