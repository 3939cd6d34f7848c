"""What to do with each file: plain values, so that it can be sent to other machines."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

import uncast
from uncast._balance import time_lapse
from uncast._color.arrays import Array, is_lazy
from uncast._color.encoding import Encoding
from uncast._color.picture import Frame, Picture, marks_in
from uncast._color.transform import Transform
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile, picture_of, require_color
from uncast._files.reading import raw_mode_for, read
from uncast._warnings import warn

Task = Literal["white_balance", "segments", "patches", "apply"]
# Two methods of the task "white_balance" that estimate nothing.
AS_SHOT, NONE = "as_shot", "none"
_ENOUGH_TO_MEASURE = 4_000_000  # pixels: a pyramid's smallest level above this is measured


@dataclass(frozen=True)
class Recipe:
    """How each file is read, measured and corrected. Masks and references are already decoded."""

    task: Task
    method: str = "auto"
    options: dict[str, Any] = field(default_factory=dict)
    mask: Array | None = None
    marks: Array | None = None  # labels of segments or of patches
    chart: Any = "colorchecker24"  # what to search for, or a Chart that is already placed
    reference: Any = None  # as fit_patches takes it, or a photo; by default the chart's own
    correction: Correction | None = None  # for the task "apply"
    flat_field: Correction | None = None  # comes before the measuring and the correction
    trim: dict[str, float] = field(default_factory=dict)  # keywords of Correction.adjust
    # Time runs through each file's frames with `per_frame`, and otherwise from file to file.
    per_frame: bool = False
    smooth: float = 0
    hold: Array | None = None
    if_missing: str = "raise"
    encoding: str | Encoding | None = None
    black_level: float | None = None
    white_level: float | None = None
    bands: tuple[int | str, ...] | None = None

    @property
    def is_time_lapse(self) -> bool:
        """Whether a frame's correction depends on the frames before and after it."""
        return bool(self.smooth) or self.hold is not None or self.if_missing == "nearest"

    @property
    def links_files(self) -> bool:
        """Whether the frames of that time-lapse are the files."""
        return self.is_time_lapse and not self.per_frame

    def open(self, path: Path, max_pixels: int | None) -> ImageFile:
        """Read a file, with what the recipe says of its values laid over what it says itself."""
        # An encoding given by name cannot describe a camera's own RGB.
        raw: Any = "daylight" if self.encoding else "camera"
        if self.correction and not self.encoding:
            raw = raw_mode_for(self.correction)
        image = read(path, lazy="auto", max_pixels=max_pixels, raw=raw, bands=self.bands)
        require_color(image)
        return replace(
            image,
            encoding=self.encoding or image.encoding,
            white_level=self.white_level or image.white_level,
        )

    def fit(self, image: ImageFile) -> Correction:
        """Return the image's own correction, without the flat field and the trims."""
        if self.correction:
            return self.correction
        if self.method != AS_SHOT:
            return self.fit_picture(self.picture_to_measure(image), ())
        if image.as_shot is None:
            raise ValueError(
                "Only a raw file that records its camera's balance can be balanced as shot. "
                "Choose another method."
            )
        return image.as_shot

    def fit_frames(self, image: ImageFile) -> dict[Frame, Correction]:
        """Like `fit`, for each frame of a stack."""
        picture = self.picture_to_measure(image)
        if not picture.stack_shape:
            if self.smooth or self.hold is not None:
                warn("It is not a stack, so there was nothing to smooth or to hold.")
            return {(): self.fit(image)}
        if self.task == "patches" and self._searches:
            return self._fit_moving_chart(picture)
        *_, hold = (self._checked(picture, name) for name in ("mask", "marks", "hold"))
        fit = None if self.method == NONE and hold is not None else self.fit_picture
        return time_lapse.fit_frames(picture, fit, smooth=self.smooth, hold=hold)

    def _fit_moving_chart(self, picture: Picture) -> dict[Frame, Correction]:
        from uncast._balance.known_colors import fit_each_frame
        from uncast._chart import search

        chart, mask = self.chart, self._checked(picture, "mask")
        if chart == search.ANY:  # one kind serves all frames
            chart = search.find(picture, chart, mask).name
        reference = self._reference_for(picture)
        return fit_each_frame(
            picture,
            getattr(chart, "name", chart) if reference is None else reference,
            self.method,
            self.options,
            chart=chart,
            mask=mask,
            if_missing=self.if_missing,
            smooth=self.smooth,
        )

    def finished(self, fitted: Correction) -> Correction:
        """Return what is applied: the flat field, then the fitted correction with its trims."""
        trimmed = fitted.adjust(**self.trim)
        if self.flat_field is None:
            return trimmed
        return self.flat_field if trimmed.method == NONE else self.flat_field.then(trimmed)

    def picture_to_measure(self, image: ImageFile) -> Picture:
        """Return the flattened pixels; of a pyramid, a smaller level if nothing is marked on it."""
        pixels = image.pixels
        if is_lazy(pixels) and not self.is_placed:
            large = [x for x in image.pyramid if x.shape[-3] * x.shape[-2] >= _ENOUGH_TO_MEASURE]
            pixels = large[-1] if large else pixels
        level = ImageFile(pixels, image.encoding, image.white_level)
        if self.flat_field and (self.method != NONE or self.hold is not None):
            level = level.corrected(self.flat_field, black_level=self.black_level)
        return picture_of(level, black_level=self.black_level)

    def fit_picture(self, picture: Picture, frame: Frame) -> Correction:
        """Measure a picture, which is the given frame of a stack, or with () the whole file."""
        if self.method == NONE:
            return Correction(Transform(), picture.codec, NONE)
        pixels, codec = picture.array, picture.codec
        mask, marks = marks_in(self.mask, frame), marks_in(self.marks, frame)
        described: dict[str, Any] = {
            "encoding": codec.encoding,
            "black_level": codec.black,
            "white_level": codec.white if codec.bounded else None,
        }
        keywords = {**described, **self.options}
        if self.task == "white_balance":
            return uncast.fit_white_balance(pixels, self.method, mask=mask, **keywords)
        if self.task == "segments":
            return uncast.fit_segments(pixels, marks, self.method, mask=mask, **keywords)
        patches = self.chart if marks is None else marks
        if self._searches:
            patches = uncast.find_chart(pixels, self.chart, mask=mask, **described)
        reference = self._reference_for(picture)
        if reference is None:
            reference = getattr(patches, "name", self.chart)
        return uncast.fit_patches(pixels, patches, reference, self.method, **keywords)

    @property
    def is_placed(self) -> bool:
        """Whether it holds positions, which are right only for an image at its full size."""
        has_marks = any(marks is not None for marks in (self.mask, self.marks, self.hold))
        return has_marks or hasattr(self.chart, "corners")

    @property
    def _searches(self) -> bool:
        return self.marks is None and not hasattr(self.chart, "corners")

    def _checked(self, picture: Picture, name: str) -> Array | None:
        marks = getattr(self, name)
        return None if marks is None else picture.check_marks(marks, name)

    def _reference_for(self, picture: Picture) -> Any:
        """A reference photo that states no encoding is taken to have the image's."""
        if isinstance(self.reference, ImageFile):
            return picture_of(self.reference, assumed=picture.codec.encoding)
        return self.reference


def numbered(segments: Array) -> Array:
    """Number segments that were painted in colours 1, 2, 3, ..."""
    if is_lazy(segments) or segments.dtype != np.uint64:
        return segments
    return np.searchsorted(np.union1d(segments, np.zeros(1, np.uint64)), segments).astype(np.uint32)
