"""A chart's report, carried through later changes, so that it stays true to what comes out."""

from dataclasses import replace

import numpy as np

from uncast._color.stages import transform_colors
from uncast._color.transform import Transform
from uncast._correction.report import PatchReport


def after_trim(
    report: PatchReport, old: Transform, new: Transform, strength: float, *, clips: bool
) -> PatchReport:
    """Return the report with each patch where a trim from ``old`` to ``new`` takes it.

    Integers cannot hold what a trim pushes beyond black or white; ``clips`` says so.
    """
    light, tables = _light_on_patches(report, old), {}
    for key in ("corrected", "held_out"):
        before = getattr(report, key) * light
        after = _trimmed(report.measured, before, old, new, strength)
        if clips:
            after = after.clip(np.minimum(before, 0), np.maximum(before, 1))
        tables[key] = after / light
    if strength != 1 and _has_first_stages(old):
        # The patches were measured after those stages, whose effect on them was not kept.
        tables["held_out"] = np.full_like(report.held_out, np.nan)
    stops, luminance = report.exposure_change, report._space.luminance
    was, now = (
        (x * light)[report.used].sum(axis=0) @ luminance
        for x in (report.corrected, tables["corrected"])
    )
    if stops is not None and min(was, now) > 0:
        stops += float(np.log2(now / was))
    corrected, held_out = tables.values()
    return replace(report, corrected=corrected, held_out=held_out, exposure_change=stops)


def after_smoothing(report: PatchReport, old: Transform, new: Transform) -> PatchReport | None:
    """Return the report with each patch moved as far as ``new`` moves it from ``old``."""
    if _has_first_stages(old):
        return None
    before, after = (transform_colors(x, report._space, report.measured) for x in (old, new))
    change = (after - before) / _light_on_patches(report, old)
    return replace(report, corrected=report.corrected + change, held_out=report.held_out + change)


def _has_first_stages(transform: Transform) -> bool:
    """Whether a flat field or gains come before the colours that the report calls measured."""
    return transform.kind == "spatial" or transform.first_gains is not None


def _light_on_patches(report: PatchReport, transform: Transform) -> np.ndarray:
    """Return the (patch, 1) levels of uneven light, which the report has divided out."""
    if (report.light_falloff or 1) == 1 or _has_first_stages(transform):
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
