"""Everything that decides one image's correction, frozen so that a worker thread can use it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from uncast._balance.flat_field import fit_flat_field
from uncast._chart.grid import Chart
from uncast._color.arrays import Array
from uncast._color.picture import Picture
from uncast._correction.value import Correction
from uncast._napari.state.layers.pixel_values import describe_beside
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks.drawings import Drawing, Raster
from uncast._napari.state.marks.mark_features import Mark
from uncast._napari.state.settings import PATCHES, SEGMENTS, WHITE_BALANCE, Frames, Settings
from uncast._patches.measure import Measurement, measure
from uncast._patches.references.lookup import NEUTRAL
from uncast._patches.references.targets import OTHER_LAYER, patch_of
from uncast._warnings import collect_warnings

# As fine as the grid that segments are fitted on; a mark that is thinner is not listed.
_ROWS_SEARCHED = 1024


@dataclass(frozen=True, eq=False)
class Request:
    source: Source
    settings: Settings
    pixels: dict[str, Any]  # the encoding and the levels, as keywords
    drawing: Drawing | None = None
    chart: Chart | None = None
    marks: dict[int, Mark] = field(default_factory=dict)  # of the drawing or the chart
    grays: Drawing | None = None  # the picked grey, or one for each segment
    reference_image: Source | None = None
    blank: Source | None = None
    dark: Source | None = None

    def picture_of(self, array: Array) -> Picture:
        return Picture.of(array, **self.pixels)

    def pixels_for(self, other: Source) -> dict[str, Any]:
        return describe_beside(other, self.source, self.pixels)

    @cached_property
    def flat_field(self) -> Correction | None:
        """What comes before the measured correction, if a blank frame is chosen."""
        blank, dark = self.blank, self.dark
        if blank is None:
            return None

        def fit() -> Correction:
            with collect_warnings():
                return fit_flat_field(blank.measured, dark=dark and dark.measured, **self.pixels)

        for frame in filter(None, (blank, dark)):
            if (frame.size, frame.dtype) != (self.source.size, self.source.dtype):
                raise ValueError(
                    f"{frame.name} differs from the image in size or type, so it cannot show "
                    "this camera's shading. Choose another under Flat field."
                )
        return self.source.remember("flat field", (blank, dark, *self.pixels.items()), fit)

    @cached_property
    def picture(self) -> Picture:
        """What is measured: the image, after any flat field."""
        picture, flat = self.picture_of(self.source.measured), self.flat_field
        if flat is None:
            return picture
        given = self.blank, self.dark, *self.pixels.items()
        even = self.source.remember("evened", given, lambda: flat._apply(picture))
        return replace(picture, array=even)

    @property
    def frames(self) -> Frames:
        """How a stack is measured, given what there is to measure."""
        if not self.source.stack_shape or self.is_given:
            return "shared"
        return "each" if self.settings.frames == "find" and not self.chart else self.settings.frames

    @property
    def is_given(self) -> bool:
        """Whether the correction was loaded or typed, so that nothing is measured."""
        typed = self.settings.task == WHITE_BALANCE and self.settings.kelvin is not None
        return typed or self.settings.fixed is not None

    @property
    def picks_gray(self) -> bool:
        return self.settings.task == WHITE_BALANCE and self.raster is not None and bool(self.grays)

    @property
    def holds(self) -> bool:
        """Whether the marked region is held at its first colour, instead of being measured."""
        asked = self.settings.hold and self.settings.task == WHITE_BALANCE and not self.grays
        return asked and self.frames == "each" and self.raster is not None

    @cached_property
    def all_marks(self) -> Raster | None:
        drawing = self.drawing or (self.grays if self.settings.task == WHITE_BALANCE else None)
        return drawing.rasterize(self.source) if drawing else None

    @property
    def unticked(self) -> list[int]:
        return [number for number, mark in self.marks.items() if not mark.use]

    @cached_property
    def raster(self) -> Raster | None:
        """The marks that are measured: all but the segments that are not ticked."""
        raster = self.all_marks
        if raster is None or self.settings.task != SEGMENTS or not self.unticked:
            return raster
        labels = raster.labels
        for number in self.unticked:
            labels = labels * (labels != number)
        if not labels.any():
            raise ValueError("No segment is ticked. Tick at least one.")
        return raster._replace(labels=labels)

    @property
    def reference(self) -> str:
        """Where patches without a target of their own get one."""
        return self.settings.reference or (self.chart and self.chart.name) or ""

    def target_of(self, number: int) -> str:
        """Return what a patch should be; empty if nobody has said."""
        own, reference = self.marks.get(number, Mark()).target, self.reference
        if own or reference in ("", NEUTRAL, OTHER_LAYER):
            return own or reference
        # Only a grid's patches are known to be in the reference's order.
        return patch_of(reference, number) if self.chart else ""

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of the task's public function, besides those for the pixels."""
        settings = self.settings
        if self.picks_gray:
            return {"plain_gains": True} if settings.patch_options.get("plain_gains") else {}
        options = dict(settings.method_options)
        if settings.task == PATCHES:
            options |= {k: v for k, v in settings.patch_options.items() if v and k != "plain_gains"}
            if (space := settings.space_of(self.reference)) != "auto":
                options["reference_space"] = space
        if settings.task == SEGMENTS and self.raster is None:
            options.pop("inside_only", None)
        elif settings.task == SEGMENTS:
            options |= {key: value for key, value in self._by_segment().items() if value}
        return options

    def _by_segment(self) -> dict[str, dict[int, Any]]:
        """Return each segment's picked grey and trim, as `fit_segments` takes them."""
        discs = self.grays.discs(self.source) if self.grays else []
        trims = {number: mark.trim.keywords() for number, mark in self.marks.items()}
        return {
            "grays": {disc.number: tuple(map(round, disc.center)) for disc in discs},
            "trims": {number: trim for number, trim in trims.items() if trim},
        }

    def drawn_part(self, raster: Raster) -> Picture:
        """Return the frames of the picture that some marks were drawn on."""
        return replace(self.picture, array=raster.drawn_frames(self.picture.array))

    @cached_property
    def measurement(self) -> Measurement:
        """The colours of the chart's or the marked patches."""
        if self.raster is None:
            return measure(self.picture, self.chart)
        return measure(self.drawn_part(self.raster), self.raster.labels)

    @property
    def is_bound_to_marks(self) -> bool:
        """Whether the measurement needs marks that another image will not have."""
        return self.all_marks is not None or bool(self.chart and not self.chart.name)

    def painted_numbers(self) -> list[int]:
        """Return the numbers of the marks that exist, ticked or not."""
        if self.drawing is None or self.drawing.labels is None:
            return sorted(self.marks)
        if self.all_marks is None:
            return []
        step = math.ceil(self.source.measured_size[0] / _ROWS_SEARCHED)
        labels = np.asarray(self.all_marks.labels[..., ::step, :]).ravel()
        # Each label starts a run somewhere, and runs are far fewer than pixels.
        starts = labels[1:][labels[1:] != labels[:-1]]
        return [int(number) for number in np.union1d(starts, labels[:1]) if number > 0]
