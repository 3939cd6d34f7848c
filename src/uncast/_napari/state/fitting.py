"""From a request to its correction, by the functions that Python and the shell use too."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from uncast import _illuminant, _patches, _segments
from uncast._balance.common import recorded
from uncast._balance.known_colors import fit_each_frame
from uncast._balance.time_lapse import fit_frames
from uncast._chart import search
from uncast._chart.grid import ChartNotFoundError
from uncast._color.picture import Frame, Picture, marks_in
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile
from uncast._illuminant.typed import fit_temperature
from uncast._napari.state.background import Progress
from uncast._napari.state.marks.mark_features import Mark
from uncast._napari.state.marks.patch_targets import patch_arguments
from uncast._napari.state.request import Request
from uncast._napari.state.settings import AS_SHOT, PATCHES, SEGMENTS, WHITE_BALANCE, Trim
from uncast._patches.references.finding import pattern_of
from uncast._patches.references.lookup import NEUTRAL
from uncast._warnings import collect_warnings

# One correction for a whole image or stack, or one for each frame.
Corrections = Correction | dict[Frame, Correction]
_QUICK_RESOLUTION = 256


class NothingMarkedError(ValueError):
    """There is no correction yet, and the user has done nothing wrong."""


@dataclass(frozen=True)
class Fit:
    """What was measured, before the sliders."""

    corrections: Corrections
    flat_field: Correction | None = None
    segment_lights: dict[int, np.ndarray] = field(default_factory=dict)
    is_rough: bool = False  # good enough to look at while the final one is made

    def covers(self, frame: Frame) -> bool:
        return isinstance(self.corrections, Correction) or frame in self.corrections

    def measured_at(self, frame: Frame) -> Correction:
        return at_frame(self.corrections, frame)

    def trimmed_at(self, frame: Frame, trim: Trim) -> Correction:
        """The sliders trim what was measured, and leave the flat field whole."""
        trimmed = self.measured_at(frame).adjust(**trim.keywords())
        return self.flat_field.then(trimmed) if self.flat_field else trimmed

    def lights_over_time(self, frame: Frame) -> np.ndarray:
        """Return the (time, 3) lights along the first axis, at this frame's place on the others."""
        each = self.corrections if isinstance(self.corrections, dict) else {}
        lights = [x.illuminant for at, x in sorted(each.items()) if at[1:] == frame[1:]]
        return np.array(lights if all(lights) else []).reshape(-1, 3)

    def trimmed(self, trim: Trim) -> Corrections:
        if isinstance(self.corrections, Correction):
            return self.trimmed_at((), trim)
        return {frame: self.trimmed_at(frame, trim) for frame in self.corrections}


def at_frame(corrections: Corrections, frame: Frame) -> Correction:
    return corrections if isinstance(corrections, Correction) else corrections[frame]


def fit(
    request: Request, progress: Progress | None = None, *, quick_at: Frame | None = None
) -> Fit:
    """Fit a request. ``quick_at`` asks only for what a first look at that frame needs."""
    with collect_warnings():  # each correction keeps its own
        try:
            return replace(_fit(request, progress, quick_at), flat_field=request.flat_field)
        except NothingMarkedError:
            if request.flat_field is None:
                raise
            return Fit(request.flat_field)


def _fit(request: Request, progress: Progress | None, quick_at: Frame | None) -> Fit:
    """Choose what serves the request: a given correction, a fit for each frame, or one fit."""
    settings, quick = request.settings, quick_at is not None
    if settings.fixed:
        return Fit(settings.fixed)
    if request.is_given and settings.kelvin:
        return Fit(fit_temperature(settings.kelvin, request.picture.codec))
    if settings.task == WHITE_BALANCE and settings.method == AS_SHOT and not request.picks_gray:
        return Fit(_as_shot(request.source.file))
    if request.frames != "shared":
        return _fit_frames(request, progress, quick_at)
    raster = request.raster
    picture = request.drawn_part(raster) if raster else request.picture
    return _fitter(request, quick)(picture, raster.labels if raster else request.chart)


def _as_shot(file: ImageFile | None) -> Correction:
    if file is None or file.as_shot is None:
        raise ValueError("This image records no balance of its camera. Choose another method.")
    return file.as_shot


def _fitter(request: Request, quick: bool) -> Callable[[Picture, Any], Fit]:
    """Return what fits a picture, given its marks as labels or as a chart."""
    task, method, options = request.settings.task, request.settings.method, request.options
    reference: Any = NEUTRAL
    if request.picks_gray:
        task, method = PATCHES, "auto"
    elif task == PATCHES:
        if request.raster is None and request.chart is None:
            raise NothingMarkedError("No patch is marked yet. Mark one first.")
        arguments = patch_arguments(request)
        if arguments is None:
            raise NothingMarkedError("No patch has a target yet. Say what one should be.")
        reference, options = arguments

    def fit_picture(picture: Picture, marks: Any) -> Fit:
        lights: dict[int, np.ndarray] = {}
        is_rough = quick and (task == PATCHES or (task == SEGMENTS and marks is not None))

        def measure() -> Correction:
            if task == WHITE_BALANCE:
                return _illuminant.fit(picture, method, marks, options)
            if task == PATCHES:
                return _patches.fit(picture, marks, reference, method, options, check=not quick)
            side = _QUICK_RESOLUTION if is_rough else _segments.RESOLUTION
            correction, found = _segments.fit_with_lights(
                picture, marks, method, None, options, side
            )
            lights.update(found)
            return correction

        return Fit(recorded(measure), segment_lights=lights, is_rough=is_rough)

    return fit_picture


def _fit_frames(request: Request, progress: Progress | None, quick_at: Frame | None) -> Fit:
    """Fit each frame of a stack; for a quick look, only the frame in view if that is enough."""
    picture, settings = request.picture, request.settings
    fit_picture = _fitter(request, quick_at is not None)
    labels = request.raster.for_each_frame(picture.stack_shape) if request.raster else None
    hold, labels = (labels != 0, None) if labels is not None and request.holds else (None, labels)

    def count(done: int, total: int) -> None:
        if progress:
            progress(done / total)

    def fit_frame(part: Picture, frame: Frame) -> Correction:
        chart = request.chart and replace(request.chart, frame=())
        return fit_picture(part, chart or marks_in(labels, frame)).measured_at(())

    if request.frames == "find":
        return Fit(_find_in_each_frame(request, count))
    if quick_at is not None and hold is None:
        return Fit({quick_at: fit_frame(picture.frame(quick_at), quick_at)}, is_rough=True)
    return Fit(fit_frames(picture, fit_frame, smooth=settings.smooth, hold=hold, progress=count))


def _find_in_each_frame(request: Request, count: Callable[[int, int], None]) -> Corrections:
    """Find a moving chart in every frame, and fit each frame to its own."""
    settings, arguments = request.settings, patch_arguments(request)
    assert arguments and request.chart
    return fit_each_frame(
        request.picture,
        arguments[0],
        settings.method,
        arguments[1],
        chart=_searchable(request),
        if_missing="nearest" if settings.borrow_missing else "raise",
        smooth=settings.smooth,
        progress=count,
    )


def _searchable(request: Request) -> str:
    if request.chart is None or not request.chart.name:
        raise ValueError("This grid cannot be searched for yet. Press Save as chart first.")
    return request.chart.name


def fit_afresh(request: Request, picture: Picture, file: ImageFile | None) -> Fit:
    """Measure another image the way this one is measured, finding its own chart."""
    settings, flat = request.settings, request.flat_field
    if settings.task == WHITE_BALANCE and settings.method == AS_SHOT:
        return Fit(_as_shot(file), flat)
    if flat:
        picture = replace(picture, array=flat._apply(picture))
    chart = None
    if request.chart:
        layout = request.chart.rows, request.chart.columns
        pattern = pattern_of(_searchable(request), picture.codec, layout)
        try:
            chart = search.find(picture, pattern, None)
        except ChartNotFoundError:
            if settings.reference or any(mark != Mark(n) for n, mark in request.marks.items()):
                raise
            # Nothing was said about this one card, so any known kind serves as well.
            return replace(_fit_any_chart(request, picture), flat_field=flat)
    return replace(_fitter(request, quick=False)(picture, chart), flat_field=flat)


def _fit_any_chart(request: Request, picture: Picture) -> Fit:
    chart, method = search.find(picture, search.ANY, None), request.settings.method
    options = {key: value for key, value in request.options.items() if key != "spatial"}
    return Fit(recorded(lambda: _patches.fit(picture, chart, chart.name, method, options)))
