"""Code for the napari console that makes the same pixels as the panel.

It calls the public functions where they can be told what the panel knows. Where they cannot,
as with shapes or a patch's own target, it holds the fitted correction itself.
"""

import json
from typing import Any

from uncast._chart.grid import Chart
from uncast._correction.value import Correction
from uncast._methods import options_of
from uncast._napari.state.fitting import Fit
from uncast._napari.state.layers.images import PIXELS
from uncast._napari.state.layers.pixel_values import DEFAULT
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks.drawings import Drawing
from uncast._napari.state.marks.patch_targets import patch_arguments
from uncast._napari.state.request import Request
from uncast._napari.state.settings import AS_SHOT, METHODS, PATCHES, WHITE_BALANCE
from uncast._patches.references.lookup import NEUTRAL


class _NotInPythonError(Exception):
    """The public functions have no way to be told this."""


class _Code(str):
    """Text that is passed to `_call` as code, not as a string."""

    def __repr__(self) -> str:
        return str(self)


def _call(function: str, *arguments: Any, **keywords: Any) -> str:
    named = [f"{key}={value!r}" for key, value in keywords.items()]
    return f"{function}({', '.join([*map(repr, arguments), *named])})"


def _data(name: str, multiscale: bool = False) -> str:
    return f"viewer.layers[{name!r}].data" + "[0]" * multiscale


def _image(source: Source) -> _Code:
    """Return the expression for the source's pixels, channels last."""
    layers = [_data(layer.name, source.multiscale) for layer in source.layers]
    if source.channel_axis is None:
        return _Code(f"np.stack([{', '.join(layers)}], axis=-1)")
    return _Code(
        layers[0] if source.is_rgb else f"np.moveaxis({layers[0]}, {source.channel_axis}, -1)"
    )


def _stored(correction: Correction) -> str:
    compact = json.dumps(json.loads(correction.to_json()), separators=(",", ":"))
    return _call("uncast.Correction.from_json", compact)


def as_python(request: Request, fit: Fit) -> str:
    """Return a script for napari's console that gives the panel's result."""
    try:
        lines = _measuring(request)
    except _NotInPythonError:
        lines = _holding(request, fit)
    body = "\n".join([f"image = {_image(request.source)}", *lines])
    imports = ["import numpy as np"] * ("np." in body)
    imports += ["from skimage.draw import disk"] * ("[disk(" in body)
    return "\n".join([*imports, "import uncast", "", body, ""])


def _holding(request: Request, fit: Fit) -> list[str]:
    """Return lines that apply what was fitted."""
    corrections, described = fit.trimmed(request.settings.trim), {}
    if request.settings.fixed:  # it may have been made for other pixels than these
        codec = request.picture_of(request.source.measured).codec
        described = {"encoding": _encoding(request), "black_level": codec.black}
        described |= {"white_level": codec.white} if codec.bounded else {}
    if isinstance(corrections, Correction):
        applied = _call("correction.apply", _Code("image"), **described)
        return [f"correction = {_stored(corrections)}", f"result = {applied}"]
    entries = [f"    {frame}: {_stored(correction)}," for frame, correction in corrections.items()]
    return ["corrections = {", *entries, "}", *_for_each_frame(["correction = corrections[frame]"])]


def _for_each_frame(lines: list[str]) -> list[str]:
    """Wrap lines that fit one frame in a loop over all frames."""
    lines = [*lines, "result[frame] = correction.apply(image[frame])"]
    head = [
        "result = np.empty(image.shape, image.dtype)",
        "for frame in np.ndindex(image.shape[:-3]):",
    ]
    return [*head, *(f"    {line}" for line in lines)]


def _encoding(request: Request) -> str:
    """Return the expression for the image's encoding."""
    encoding, layer = request.pixels["encoding"], request.source.layers[0]
    if isinstance(encoding, str):
        return str(encoding)
    # A file's own profile has no name. It is in the layer's metadata or, if not, in its file.
    if PIXELS in layer.metadata:
        return _Code(f"viewer.layers[{layer.name!r}].metadata[{PIXELS!r}]['encoding']")
    return _Code(_call("uncast.io.read", str(layer.source.path), lazy=True) + ".encoding")


def _measuring(request: Request) -> list[str]:
    """Return lines that measure the image again."""
    source, settings, is_each = request.source, request.settings, request.frames == "each"
    is_filtered = request.frames == "find" or (is_each and (settings.smooth or request.holds))
    others = filter(None, [request.blank, request.dark])
    is_reduced = any(x.measured is not x.levels[0] for x in (source, *others))
    if request.is_given or settings.method == AS_SHOT or is_filtered or is_reduced:
        raise _NotInPythonError
    pixels = request.pixels | {"encoding": _encoding(request)}
    pixels = {key: value for key, value in pixels.items() if value != DEFAULT[key]}
    lines, measured = [], "image"
    if request.blank:
        dark = {"dark": _image(request.dark)} if request.dark else {}
        lines.append(
            "flat = " + _call("uncast.fit_flat_field", _image(request.blank), **dark, **pixels)
        )
        lines.append("even = flat.apply(image)")
        measured = "even"
    marking, marks = _marks(request)
    if is_each:
        measured += "[frame]"
    elif request.raster and request.raster.frames:
        measured += f"[{', '.join(map(str, request.raster.frames[0]))}]"
    fitting = ["correction = " + _fit_call(request, _Code(measured), marks, pixels)]
    if trim := settings.trim.keywords():
        fitting.append("correction = " + _call("correction.adjust", **trim))
    fitting += ["correction = flat.then(correction)"] * bool(request.blank)
    ending = _for_each_frame(fitting) if is_each else [*fitting, "result = correction.apply(image)"]
    return [*lines, *marking, *ending]


def _marks(request: Request) -> tuple[list[str], _Code | None]:
    """Return the lines that make the marks, and the code that then names them."""
    raster, source = request.raster, request.source
    if request.chart:
        return [], _chart(request.chart, is_shared=request.frames == "shared")
    if raster is None:
        return [], None
    drawing = request.drawing or request.grays
    assert drawing
    if drawing.is_on_pixels_of(source) and raster is request.all_marks:
        if request.frames == "each" and raster.labels.ndim > 2:
            raise _NotInPythonError
        return [], _Code(_data(drawing.name))
    if len(raster.frames) > 1 or raster is not request.all_marks:
        raise _NotInPythonError
    return _discs(drawing, source), _Code("marks")


def _chart(chart: Chart, is_shared: bool) -> _Code:
    named = {"name": chart.name, "frame": chart.frame if is_shared else ()}
    keywords = {key: value for key, value in named.items() if value}
    return _Code(
        _call("uncast.Chart", chart.corners.tolist(), chart.rows, chart.columns, **keywords)
    )


def _discs(drawing: Drawing, source: Source) -> list[str]:
    """Return lines that draw the marks as discs, if all of them are points."""
    discs = drawing.discs(source)
    if not discs or len(discs) < len(drawing.outlines):
        raise _NotInPythonError
    return [
        "marks = np.zeros(image.shape[-3:-1], np.uint16)",
        *(f"marks[disk({x.center}, {x.radius}, shape=marks.shape)] = {x.number}" for x in discs),
    ]


def _fit_call(request: Request, image: _Code, marks: _Code | None, pixels: dict[str, Any]) -> str:
    """Return the call of the public function that makes this request's fit."""
    task, method, options = request.settings.task, request.settings.method, request.options
    if request.picks_gray:
        return _call("uncast.fit_patches", image, marks, NEUTRAL, **options, **pixels)
    arguments: list[Any] = [] if marks is None or task == WHITE_BALANCE else [marks]
    if task == WHITE_BALANCE and marks:
        options = {"mask": marks, **options}
    if task == PATCHES:
        reference, options = (marks and patch_arguments(request)) or (None, {})
        if not isinstance(reference, str):
            raise _NotInPythonError
        arguments.append(reference)
    known = options_of(METHODS[task][method])
    options = {k: v for k, v in options.items() if k not in known or v != known[k].default}
    return _call(f"uncast.fit_{task}", image, *arguments, method=method, **options, **pixels)
