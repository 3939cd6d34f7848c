"""A chart's report, carried through later changes, so that measured colours keep an honest error."""

from dataclasses import replace

import numpy as np

from uncast._color.transform import Transform
from uncast._correction.report import PatchReport


def after_trim(
    report: PatchReport, before: Transform, after: Transform, strength: float
) -> PatchReport:
    """Return the report with each patch where a trim from ``before`` to ``after`` takes it."""
    has_first_stages = any(x is not None for x in (before.dark, before.field, before.first_gains))

    def trimmed(colors: np.ndarray) -> np.ndarray:
        mixed = colors / before.gains
        if strength != 1 and has_first_stages:
            # The patches were measured after those stages, whose effect on them is not kept.
            return np.full_like(colors, np.nan)
        if before.has_color_stages:
            mixed = report.measured + strength * (mixed - report.measured)
        return mixed * after.gains

    return replace(report, corrected=trimmed(report.corrected), held_out=trimmed(report.held_out))


def after_change(report: PatchReport, change: np.ndarray) -> PatchReport:
    """Return the report with each patch's result moved by an (N, 3) change in linear light."""
    return replace(report, corrected=report.corrected + change, held_out=report.held_out + change)
