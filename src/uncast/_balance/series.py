"""What smoothing and steadying both do to a series of corrections."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uncast._color.arrays import resized
from uncast._color.spaces import unit
from uncast._color.stages import transform_colors
from uncast._correction.value import Correction
from uncast._warnings import collect_warnings

# Logarithms that differ by less than this are equal but for rounding.
ROUNDING = 1e-9


def decided_values(corrections: Sequence[Correction]) -> np.ndarray | None:
    """Return the (frame, ...) measurements after the series' one decision, if all have them."""
    evidence = [each._evidence for each in corrections if each._evidence and each._evidence.refit]
    kinds = {(each.values.shape, each.decide is None) for each in evidence}
    if len(evidence) < len(corrections) or len(kinds) > 1:
        return None
    values, decide = np.array([each.values for each in evidence], float), evidence[0].decide
    if decide is None or _same(values, values[0]):
        return values
    return decide(values)


def refitted(correction: Correction, values: np.ndarray) -> Correction:
    """Return the correction as it would be had these values been measured. Its field stays."""
    evidence, old = correction._evidence, correction._transform
    assert evidence and evidence.refit
    if _same(values, evidence.values):
        return correction
    with collect_warnings():  # the frame's own fit has said them
        new = evidence.refit(values)
    transform = replace(new._transform, dark=old.dark, field=old.field)
    light = correction.illuminant and new.illuminant
    return changed(correction, _transform=transform, illuminant=light)


def tinted(correction: Correction, log_gains: np.ndarray) -> Correction:
    """Return the correction followed by gains."""
    if _same(log_gains, 0):
        return correction
    gains, old = np.exp(log_gains), correction._transform
    light = correction.illuminant and as_light(correction.illuminant / gains)
    return changed(correction, _transform=replace(old, gains=old.gains * gains), illuminant=light)


def changed(correction: Correction, **changes: object) -> Correction:
    """Return an altered correction, without the reports and evidence that no longer describe it."""
    stale = dict.fromkeys(["report", "_altered_report", "match_report", "_evidence"])
    return replace(correction, **stale, **changes)  # type: ignore[arg-type]


def log_fields(corrections: Sequence[Correction]) -> np.ndarray | None:
    """Return (frame, row, column, 3) log gains at the finest size; None if all are alike."""
    fields = [correction._transform.field for correction in corrections]
    if all(field is fields[0] or np.array_equal(field, fields[0]) for field in fields):  # type: ignore[arg-type]
        return None
    shape = max((field.shape[:2] for field in fields if field is not None), key=math.prod)
    logs = np.zeros((len(fields), *shape, 3), np.float32)
    for log, field in zip(logs, fields, strict=True):
        if field is not None:
            log[:] = _stretched(np.log(field), shape)
    return logs


def with_fields(corrections: Sequence[Correction], logs: np.ndarray) -> list[Correction]:
    """Return the corrections with these log gains as their fields. ``logs`` is overwritten."""
    return [
        changed(correction, _transform=replace(correction._transform, field=field))
        for correction, field in zip(corrections, np.exp(logs, out=logs), strict=True)
    ]


def corrected_cells(correction: Correction, cells: np.ndarray) -> np.ndarray:
    """Return (row, column, 3) linear colours, which span the frame, after a correction."""
    field, stages = correction._transform.field, correction._transform
    if field is not None:
        cells = cells * _stretched(field, cells.shape[:2])
    stages = replace(stages, dark=None, field=None, shoulder=False)
    if stages.is_diagonal:
        return cells * stages.gains
    colors = transform_colors(stages, correction._codec.encoding, cells.reshape(-1, 3))
    return colors.reshape(cells.shape)


def as_light(color: np.ndarray) -> tuple[float, ...]:
    """Return a colour as `Correction.illuminant` holds it."""
    return tuple(unit(color).tolist())


def _stretched(grid: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Resize a (row, column, 3) grid."""
    return np.moveaxis(resized(np.moveaxis(grid, -1, 0), shape), 0, -1)


def _same(values: np.ndarray, others: np.ndarray | float) -> bool:
    """Say whether values are equal but for rounding, and missing in the same places."""
    return np.allclose(values, others, rtol=0, atol=ROUNDING, equal_nan=True)
