"""Trimming a correction while keeping its report true to the pixels that come out."""

from dataclasses import replace

import numpy as np

from uncast._color.transform import Transform
from uncast._correction.report import PatchReport
from uncast._correction.value import Correction
from uncast._kernels.plan import transform_colors


def adjusted_with_report(correction: Correction, **trims: float) -> Correction:
    """Like `Correction.adjust`, but any patch report is scored again instead of being dropped.

    Give the correction as it was fitted, and put a flat field in front of the result.
    """
    trimmed, report = correction.adjust(**trims), correction.report
    if report is None or trimmed is correction:
        return trimmed
    old, new, strength = correction._transform, trimmed._transform, trims.get("strength", 1)
    light, tables = _light_on_patches(report, old), {}
    for key in ("corrected", "held_out"):
        before = getattr(report, key) * light
        after = _trimmed(report.measured, before, old, new, strength)
        if correction._codec.dtype.kind != "f":  # integers cannot hold what a trim pushes out
            after = after.clip(np.minimum(before, 0), np.maximum(before, 1))
        tables[key] = after / light
    stops, luminance = report.exposure_change, report._space.luminance
    was, now = (
        (x * light)[report.used].sum(axis=0) @ luminance
        for x in (report.corrected, tables["corrected"])
    )
    if stops is not None and min(was, now) > 0:
        stops += float(np.log2(now / was))
    return replace(trimmed, report=replace(report, **tables, exposure_change=stops))


def _light_on_patches(report: PatchReport, transform: Transform) -> np.ndarray:
    """Return the (patch, 1) levels of uneven light, which the report has divided out."""
    if (report.light_falloff or 1) == 1 or transform.kind == "spatial":
        return np.ones((len(report.names), 1))
    pixels = transform_colors(transform, report._space, report.measured)
    shown, reported = (np.abs(x).sum(axis=1, keepdims=True) for x in (pixels, report.corrected))
    return (shown + 1e-30) / (reported + 1e-30)


def _trimmed(
    measured: np.ndarray, result: np.ndarray, old: Transform, new: Transform, strength: float
) -> np.ndarray:
    """Return what a fit that turns ``measured`` into ``result`` gives once it is trimmed.

    The fit may also be one that was made without a patch, so only its result is known.
    """
    if old.has_color_stages:
        return new.gains * (measured + strength * (result / old.gains - measured))
    gains = np.divide(result, measured, out=np.ones_like(result), where=measured != 0)
    return new.gains * measured * np.abs(gains / old.gains) ** strength
