"""One state of the work as it is shown: any window of a frame, before and after."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from uncast._color.codec import Codec
from uncast._color.picture import Frame, Picture
from uncast._correction.value import Correction
from uncast._files.model.sensor_frame import for_image
from uncast._napari.state.layers import display
from uncast._napari.state.layers.geometry import Keywords
from uncast._napari.state.layers.source import Window
from uncast._napari.state.messages import figures
from uncast._napari.state.snapshot import Snapshot, fixed_recipe
from uncast._recipe.fitted import Fit, trimmed
from uncast._recipe.marks import Trim
from uncast._recipe.value import Recipe

if TYPE_CHECKING:
    from uncast._napari.state.preview.survey import Patch


@dataclass(frozen=True, eq=False)
class Findings:
    """What a snapshot came to. Without a fit, the image is shown as it is."""

    snapshot: Snapshot
    recipe: Recipe  # as much of the snapshot's as could be worked out
    fit: Fit | None = None
    problem: str = ""  # why there is no fit, unless it is only that nothing is marked
    patches: list["Patch"] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)  # of other marks


class PixelReading(NamedTuple):
    before: np.ndarray  # as the canvas shows it
    after: np.ndarray
    lab: np.ndarray  # of the unrounded result, under D65


class Rendering:
    def __init__(self, findings: Findings, frame: Frame, trim: Trim) -> None:
        self.findings, self.frame, self.trim = findings, frame, trim
        self.snapshot, self.source = findings.snapshot, findings.snapshot.source
        self.recipe, self.fit = replace(findings.recipe, trim=trim), findings.fit
        self.correction: Correction | None = None
        self.light: np.ndarray | None = None  # the one that is removed
        if self.fit:
            measured = self.fit.measured_at(frame)
            self.correction = for_image(self.fit.trimmed_at(frame, trim), self.snapshot.image)
            own = trimmed(measured, trim) if self.fit.flat_field else self.correction
            self.light = figures.removed_light(measured, own)
        self.kelvin: float | None = None  # filled in later; NaN if the light has none
        self.pair = lru_cache(maxsize=3)(self._pair)

    def as_fixed(self) -> Recipe:
        """Return the recipe that gives any image the correction that is shown."""
        assert self.fit
        return fixed_recipe(self.recipe, self.fit, self.frame)

    def _picture_of(self, pixels: np.ndarray) -> Picture:
        return Picture.of(pixels, **self.snapshot.pixels)

    @cached_property
    def codec(self) -> Codec:
        return Codec.of(self.source.dtype, **self.snapshot.pixels)

    def _pair(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Return a window's pixels as the canvas shows them, before and after."""
        picture = self._picture_of(self.source.read(self.frame, window))
        before = display.for_screen(picture, is_corrected=False)
        if self.correction is None:
            return before, before
        origin = window.rows.start, window.columns.start
        after = self.correction._apply(picture, origin=origin, size=window.size)
        if (no_data := self.snapshot.image.origin.no_data) is not None:  # the empty parts of a map
            is_empty = (picture.array[..., :3] == no_data).all(axis=-1, keepdims=True)
            after = np.where(is_empty, picture.array, after)
        return before, display.for_screen(self._picture_of(after), is_corrected=True)

    def reading_at(self, world: tuple[float, ...]) -> PixelReading | None:
        """Return the image's pixel at a place; None if there is none."""
        from uncast._measure.colors import pixel_lab

        size = self.source.size
        row, column = np.rint(self.source.pixel_at(world)).astype(int).tolist()
        if not (0 <= row < size[0] and 0 <= column < size[1]):
            return None
        before, after = self._pair(Window(size, range(row, row + 1), range(column, column + 1)))
        whole = self._picture_of(self.source.levels[0])
        lab = pixel_lab(whole, self.frame, (row, column), self.correction)
        return PixelReading(before[0, 0, :3], after[0, 0, :3], lab)

    @cached_property
    def brightening(self) -> float:
        """By what factor the correction raises the highlights, the Exposure slider aside."""
        before, after = self.pair(self.source.thumbnail_window)
        return display.brightening(before, after, self.codec, self.trim.exposure)

    def as_8_bit(self) -> np.ndarray:
        """Return a small copy of the result as the canvas shows it. Call it on the GUI thread."""
        return display.as_8_bit(self.pair(self.source.thumbnail_window)[1], self.display())

    def display(self) -> Keywords:
        """Return the contrast and gamma to show it with. Call it on the GUI thread."""
        return display.following(self.source, self.codec, self.brightening)
