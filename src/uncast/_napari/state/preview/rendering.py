"""One state of the work as it is shown: any window of a frame, before and after."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from uncast._color.codec import Codec
from uncast._color.picture import Frame
from uncast._correction.value import Correction
from uncast._napari.state.fitting import Fit
from uncast._napari.state.layers import display
from uncast._napari.state.layers.source import Window
from uncast._napari.state.marks.patch_targets import Patch
from uncast._napari.state.request import Request
from uncast._napari.state.settings import Trim


@dataclass(frozen=True, eq=False)
class Findings:
    """What a request came to. Without a fit, the image is shown as it is."""

    request: Request
    fit: Fit | None = None
    problem: str = ""  # why there is no fit, unless it is only that nothing is marked
    picks_gray: bool = False  # whether a picked grey has taken the method's place
    patches: list[Patch] = field(default_factory=list)
    segments: list[int] = field(default_factory=list)


class Rendering:
    def __init__(self, findings: Findings, frame: Frame, trim: Trim) -> None:
        self.findings, self.frame = findings, frame
        self.request, self.source = findings.request, findings.request.source
        fit = findings.fit
        self.measured: Correction | None = fit.measured_at(frame) if fit else None
        self.correction: Correction | None = fit.trimmed_at(frame, trim) if fit else None
        self.kelvin: float | None = None  # filled in later; NaN if the light has none
        self.pair = lru_cache(maxsize=3)(self._pair)
        self._exposure = trim.exposure

    @cached_property
    def codec(self) -> Codec:
        return self.request.picture_of(self.source.thumbnail(self.frame)).codec

    def _pair(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Return a window's pixels as the canvas shows them, before and after."""
        picture = self.request.picture_of(self.source.read(self.frame, window))
        before = display.for_screen(picture, is_corrected=False)
        if self.correction is None:
            return before, before
        origin = window.rows.start, window.columns.start
        after = self.correction._apply(picture, origin=origin, size=window.size)
        return before, display.for_screen(self.request.picture_of(after), is_corrected=True)

    @cached_property
    def brightening(self) -> float:
        """By what factor the correction raises the highlights, the Exposure slider aside."""
        before, after = self.pair(self.source.thumbnail_window)
        return display.brightening(before, after, self.codec, self._exposure)

    def display(self) -> dict[str, Any]:
        """Return the contrast and gamma to show it with. Call it on the GUI thread."""
        return display.following(self.source, self.codec, self.brightening)
