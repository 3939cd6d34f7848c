"""What a recipe gives for one image, and how the trims and the flat field finish it."""

from dataclasses import dataclass, field, replace

import numpy as np

from uncast._chart.grid import Chart
from uncast._color.picture import Frame
from uncast._correction.rescoring import adjusted_with_report
from uncast._correction.value import Correction
from uncast._recipe.marks import Trim

# One correction for a whole image or stack, or one for each frame.
Corrections = Correction | dict[Frame, Correction]
NONE = "none"  # the method that estimates nothing


@dataclass(frozen=True)
class Fit:
    """What was measured, before the trims."""

    corrections: dict[Frame, Correction]  # under () if one serves the whole image
    flat_field: Correction | None = None
    segment_lights: dict[int, np.ndarray] = field(default_factory=dict)
    chart: Chart | None = None  # where it was found, in the pixels that were measured
    is_rough: bool = False  # good enough to look at while the final one is made

    @property
    def whole(self) -> Correction | None:
        """The one correction that was measured, unless each frame has its own."""
        return self.corrections.get(())

    def covers(self, frame: Frame) -> bool:
        return () in self.corrections or frame in self.corrections

    def measured_at(self, frame: Frame) -> Correction:
        return self.whole or self.corrections[frame]

    def trimmed_at(self, frame: Frame, trim: Trim) -> Correction:
        """Return what is applied to a frame: the flat field, then the trimmed correction."""
        measured, flat_field = self.measured_at(frame), self.flat_field
        if flat_field and measured.method == NONE:
            return trimmed(flat_field, trim)
        return flat_field.then(trimmed(measured, trim)) if flat_field else trimmed(measured, trim)

    def trimmed(self, trim: Trim) -> Corrections:
        """Return what is applied to the whole image, or to each frame."""
        if self.whole:
            return self.trimmed_at((), trim)
        return {frame: self.trimmed_at(frame, trim) for frame in self.corrections}


def trimmed(correction: Correction, trim: Trim) -> Correction:
    """Return a trimmed correction, whose reports describe the pixels that then come out."""
    result, report = adjusted_with_report(correction, **trim.keywords()), correction.match_report
    if result is correction or report is None:
        return result
    return replace(result, match_report=replace(report, held_out_error=None))


def at_frame(corrections: Corrections, frame: Frame) -> Correction:
    return corrections if isinstance(corrections, Correction) else corrections[frame]
