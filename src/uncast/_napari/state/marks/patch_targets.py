"""The marked patches: how each looks, what it should be, and what it probably is."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uncast._chart import search
from uncast._chart.catalog import SPYDER, has_chart
from uncast._chart.grid import Chart
from uncast._color.picture import Picture
from uncast._color.sample import sample_picture
from uncast._color.spaces import to_display
from uncast._illuminant import METHODS, estimate
from uncast._napari.state.request import Request
from uncast._patches.measure import NOT_MARKED, Measurement
from uncast._patches.references import targets
from uncast._patches.references.lookup import NEUTRAL, measure_photo
from uncast._patches.references.targets import OTHER_LAYER

# The share of an image's pixels that are darker than its white surfaces, in percent.
_WHITE_PERCENTILE = 99


@dataclass(frozen=True)
class Patch:
    """One row of the panel's table."""

    number: int
    color: tuple[float, ...]  # as measured, in sRGB
    use: bool
    target: str
    proposal: str  # a target to offer if it has none
    name: str  # of the chart's patch that either of them means


def _numbers(found: Measurement) -> list[int]:
    return [n for n, reason in enumerate(found.left_out, 1) if reason != NOT_MARKED]


def patch_arguments(request: Request) -> tuple[Any, dict[str, Any]] | None:
    """Return the reference and the options to fit with; None if no ticked patch has a target."""
    found, options = request.measurement, request.options
    wanted = {number: request.target_of(number) for number in _numbers(found)}
    left_out = [n for n, target in wanted.items() if not target or n in request.unticked]
    kinds = {target for number, target in wanted.items() if number not in left_out}
    if not kinds:
        return None
    if left_out:
        options["exclude"] = left_out
    if kinds == {NEUTRAL}:
        shared = {"plain_gains": True} if request.settings.patch_options.get("plain_gains") else {}
        unused = ("color_only", "keep_brightness", "reference_space")
        return NEUTRAL, {k: v for k, v in options.items() if k not in unused} | shared
    options.pop("spatial", None)
    has_own_targets = any(mark.target for mark in request.marks.values())
    if request.chart and not has_own_targets and request.reference != OTHER_LAYER:
        return request.reference, options
    elsewhere = _in_reference_image(request) if OTHER_LAYER in kinds else np.empty((0, 3))
    codec, space_of = request.picture.codec, request.settings.space_of
    return targets.resolve_targets(wanted, found.colors, elsewhere, codec, space_of), options


def _in_reference_image(request: Request) -> np.ndarray:
    """Return the patches' colours in the other layer: its own chart, or the same places."""
    other, picture = request.reference_image, request.picture
    if other is None:
        raise ValueError("Choose the layer that shows what the patches should be, or open it.")
    photo = Picture.of(other.measured, **request.pixels_for(other))
    if chart := request.chart:
        chart = replace(chart, frame=())
        # A chart that is searched for does not depend on where this image's grid is.
        given = other, photo.codec, picture.codec, chart.name or chart.corners.tobytes()
        return request.source.remember(
            "reference chart", given, lambda: measure_photo(photo, picture, chart)[1]
        )
    raster = request.drawing and request.drawing.rasterize(other)
    assert raster
    photo = replace(photo, array=raster.drawn_frames(photo.array))
    return measure_photo(photo, replace(picture, array=photo.array), raster.labels)[1]


def survey(request: Request) -> list[Patch]:
    """Describe every marked patch, whether or not a correction can be fitted yet."""
    if request.chart is None and request.raster is None:
        return []
    found, codec = request.measurement, request.picture.codec
    colors = to_display(found.colors * codec.encoding.daylight_gains, codec.encoding)
    names: dict[str, tuple[str, ...]] = {}
    patches = []
    for number in _numbers(found):
        target, proposal, name = request.target_of(number), "", ""
        with suppress(ValueError, OSError):  # the fit says what is wrong with a reference
            if not target and not request.chart:
                proposal = _propose(request, found.colors[number - 1], found.places[number - 1])
            if patch := targets.split_patch(target or proposal):
                if patch[0] not in names:
                    names[patch[0]] = names_in(request, patch[0])
                name = "".join(names[patch[0]][patch[1] - 1 : patch[1]])
        color, use = tuple(colors[number - 1].tolist()), number not in request.unticked
        patches.append(Patch(number, color, use, target, proposal, name))
    return patches


def names_in(request: Request, reference: str) -> tuple[str, ...]:
    codec = request.picture_of(request.source.measured).codec
    return targets.table_of(reference, codec, request.settings.space_of(reference))[0]


def _propose(request: Request, color: np.ndarray, place: np.ndarray) -> str:
    """Return the patch of a chart that a mark lies on, or else the one that it looks like.

    No other mark has a say, so a proposal never changes when its neighbours do.
    """
    picture, reference = request.picture, request.reference
    remember, given = request.source.remember, (picture.codec, request.blank, request.dark)
    charts = remember("charts", given, lambda: search.find_all(picture))
    for chart in charts:
        if (number := _patch_under(chart, place)) and chart.name:
            # A table of the same length is taken for this card's own measured values.
            is_alike = reference and len(names_in(request, reference)) == len(chart.centers)
            if is_alike and not _is_another_chart(reference, chart.name):
                return targets.patch_of(reference, number)
            if not reference:
                return targets.patch_of(chart.name, number)
    if not reference or not np.isfinite(color).all():
        return ""
    table = targets.table_of(reference, picture.codec, request.settings.space_of(reference))[1]
    white = remember("white", given, lambda: _white_in(picture))
    number = targets.likeliest_patch(color, white, table, picture.codec.encoding)
    return targets.patch_of(reference, number)


def _is_another_chart(reference: str, name: str) -> bool:
    return has_chart(reference) and (reference == SPYDER) != (name == SPYDER)


def _patch_under(chart: Chart, place: np.ndarray) -> int | None:
    distances = np.linalg.norm(chart.centers - place, axis=1)
    half_pitch = np.linalg.norm(chart.centers[1] - chart.centers[0]) / 2
    return int(distances.argmin()) + 1 if distances.min() < half_pitch else None


def _white_in(picture: Picture) -> np.ndarray:
    sample, luminance = sample_picture(picture), picture.codec.encoding.luminance
    light = estimate(sample, METHODS["auto"]).light
    return light / (light @ luminance) * np.percentile(luminance @ sample.colors, _WHITE_PERCENTILE)
