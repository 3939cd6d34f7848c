"""Everything needed to fit one correction, frozen so that a worker thread can use it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from uncast import _illuminant, _patches, _segments
from uncast._balance.common import recorded
from uncast._chart.catalog import Reference
from uncast._chart.grid import Chart
from uncast._color.arrays import Array
from uncast._color.encoding import SRGB
from uncast._color.picture import Frame, Picture
from uncast._correction.value import Correction
from uncast._napari.description import describe
from uncast._napari.drawings import Drawing, NothingDrawnError
from uncast._napari.source import PIXELS, Source
from uncast._patches.measure import measure
from uncast._patches.references import NEUTRAL, measure_photo, numbered, resolve

WHITE_BALANCE, SEGMENTS, PATCHES = "white_balance", "segments", "patches"
METHODS: dict[str, dict[str, Any]] = {
    WHITE_BALANCE: _illuminant.METHODS,
    SEGMENTS: _segments.METHODS,
    PATCHES: _patches.METHODS,
}
OTHER_LAYER = "other layer"
# What one patch should be: NEUTRAL, OTHER_LAYER, a patch of the reference, or sRGB in 0..1.
Target = str | int | tuple[float, ...]
_PREVIEW_RESOLUTION = 256


@dataclass(frozen=True)
class Request:
    source: Source
    pixels: dict[str, Any]
    task: str
    method: str
    options: dict[str, Any]
    marks: Drawing | Chart | None = None
    reference: str = NEUTRAL
    other: Source | None = None
    targets: dict[int, Target] = field(default_factory=dict)
    loaded: Correction | None = None

    def picture(self, array: Array) -> Picture:
        return Picture.of(array, **self.pixels)

    def pixels_for(self, other: Source) -> dict[str, Any]:
        """Describe another layer: like this one, unless it is known to differ."""
        layer, own = other.layers[0], describe(other)[0]
        plain = {own["encoding"], self.pixels["encoding"]} <= {"srgb", "linear"}
        unknown = plain and PIXELS not in layer.metadata and other.dtype == self.source.dtype
        alike = unknown or layer in self.source.layers
        return self.pixels if alike else own

    def fit(self, quick: bool = False) -> Correction:
        """``quick`` skips what a preview can do without: fine borders and cross-validation."""
        return self.loaded or recorded(lambda: self._fit(quick))

    @property
    def has_quick_fit(self) -> bool:
        return self.task != WHITE_BALANCE and not self.loaded

    def _fit(self, quick: bool) -> Correction:
        frames, marks = self.placed_marks()
        picture = self.picture(_only(self.source.measured, frames))
        if self.task == WHITE_BALANCE:
            return _illuminant.fit(picture, self.method, marks, self.options)
        if self.task == SEGMENTS:
            side = _PREVIEW_RESOLUTION if quick and marks is not None else _segments.RESOLUTION
            return _segments.fit(picture, marks, self.method, None, self.options, side)
        if marks is None:
            raise NothingDrawnError
        reference = self._reference(picture, frames, marks)
        return _patches.fit(picture, marks, reference, self.method, self.options, check=not quick)

    def placed_marks(self) -> tuple[list[Frame], Any]:
        if not isinstance(self.marks, Drawing):
            return [], self.marks
        try:
            return self.marks.rasterize(self.source)
        except NothingDrawnError:
            return [], None

    def _other_colors(self, picture: Picture, frames: list[Frame], marks: Any) -> np.ndarray:
        if self.other is None:
            raise ValueError("Choose the layer that shows what the patches should be.")
        other, pixels = self.other, self.pixels_for(self.other)
        if isinstance(self.marks, Drawing):
            frames, marks = self.marks.rasterize(other)
            picture = replace(picture, array=other.measured)
        return measure_photo(Picture.of(_only(other.measured, frames), **pixels), picture, marks)[1]

    def _reference(self, picture: Picture, frames: list[Frame], marks: Any) -> Any:
        if not self.targets and self.reference != OTHER_LAYER:
            return self.reference
        space, measured = picture.codec.encoding, measure(picture, marks).colors
        wanted, names = np.full(measured.shape, np.nan), list(numbered(len(measured)))
        by_number = self.reference not in (NEUTRAL, OTHER_LAYER)
        targets = [
            self.targets.get(n, n if by_number else self.reference)
            for n in range(1, len(names) + 1)
        ]
        table = resolve(self.reference, picture.codec, "auto") if by_number else ((), ())
        if isinstance(table, Picture):
            table = measure_photo(table, picture, marks)
        others = self._other_colors(picture, frames, marks) if OTHER_LAYER in targets else ()
        for index, target in enumerate(targets):
            if isinstance(target, tuple):
                wanted[index] = SRGB.matrix_to(space) @ SRGB.decode(np.array(target))
            elif isinstance(target, int) and target <= len(table[0]):
                names[index], wanted[index] = table[0][target - 1], table[1][target - 1]
            elif target == OTHER_LAYER and index < len(others):
                wanted[index] = others[index]
        # A neutral patch has no brightness of its own, so it follows the others' exposure.
        ratios = (wanted @ space.luminance) / (measured @ space.luminance)
        exposure = np.nanmedian(ratios) if np.isfinite(ratios).any() else 1
        grays = [target == NEUTRAL for target in targets]
        wanted[grays] = exposure * (measured[grays] @ space.luminance)[:, None]
        return Reference(tuple(names), wanted @ space.to_xyz.T)


def _only(array: Array, frames: list[Frame]) -> Array:
    if len(frames) == 1:
        return array[frames[0]][None]
    return np.stack([array[frame] for frame in frames]) if frames else array
