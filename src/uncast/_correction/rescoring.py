"""Trimming a correction while keeping its report true to the pixels that come out."""

from dataclasses import replace

from uncast._correction.value import Correction


def adjusted_with_report(correction: Correction, **trims: float) -> Correction:
    """Like `Correction.adjust`, but any patch report is scored again instead of being dropped.

    Give the correction as it was fitted, and put a flat field in front of the result.
    """
    trimmed = correction.adjust(**trims)
    if correction.report is None or trimmed is correction:
        return trimmed
    return replace(trimmed, report=trimmed._altered_report, _altered_report=None)
