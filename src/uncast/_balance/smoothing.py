"""Smoothing a series of corrections over time."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uncast._balance import series
from uncast._color.transform import Transform
from uncast._correction.altered_report import after_smoothing
from uncast._correction.provenance import Step
from uncast._correction.value import Correction

_REACH = 3  # frames further away than this many sigmas have no say
_LEAST_SIGMA = 0.2  # a narrower Gaussian gives the next frame under four millionths of the say
_ODD_FRAME = 6  # a frame is ignored if it strays this many times as far as the median frame
_LEAST_STRAY = 0.003  # in log units: smaller strays are never odd
_GRAY = np.full((1, 1, 3), 0.18)


def check_smooth(smooth: float) -> None:
    """Raise a ValueError unless ``smooth`` can be a Gaussian's sigma, or is 0."""
    if not isinstance(smooth, numbers.Real) or not 0 <= smooth < math.inf:
        raise ValueError(f"smooth must be a number of frames, from 0 up, not {smooth!r}.")


def smooths(smooth: float) -> bool:
    """Say whether ``smooth`` is large enough to reach from one frame to the next."""
    return smooth >= _LEAST_SIGMA


def smoothed_series(corrections: Sequence[Correction], smooth: float) -> list[Correction]:
    """Replace each correction by the trend of those within about ``smooth`` frames of it.

    The trend is a locally fitted line (Cleveland 1979), so a steady drift is followed right to
    both ends, and an odd frame, such as one with a hand in it, does not disturb its neighbours.
    Where the corrections keep their measurements, those are smoothed and then fitted again.
    """
    check_smooth(smooth)
    if not smooths(smooth) or len(corrections) < 2:
        return list(corrections)
    values, fields = series.decided_values(corrections), series.log_fields(corrections)
    if values is None:
        trust = _trust(_log_grays(corrections), smooth)
        result = _without_evidence(corrections, smooth, trust)
    else:
        trust = _trust(values, smooth)
        result = list(map(series.refitted, corrections, _trend(values, smooth, trust)))
    if fields is not None:
        result = series.with_fields(result, _trend(fields, smooth, trust))
    step = Step.of("smoothed over time", options={"smooth": smooth})
    return [
        _with_report_of(old, new)._followed_by(step)
        for old, new in zip(corrections, _with_one_shoulder(result), strict=True)
    ]


def _with_report_of(old: Correction, new: Correction) -> Correction:
    """Return the smoothed correction with the chart's error and scale, as they are after it."""
    report = old._current_report
    if report is None or new is old:
        return new
    altered = after_smoothing(report, old._transform, new._transform)
    return replace(new, report=None, _altered_report=altered)


def _without_evidence(
    corrections: Sequence[Correction], smooth: float, trust: np.ndarray
) -> list[Correction]:
    """Smooth gains and matrices as they are. Of curved maps, smooth what they do to grey."""
    placeless = [
        replace(each, _transform=replace(each._transform, dark=None, field=None))
        for each in corrections
    ]
    stages = [each._transform for each in placeless]
    if any(stage.is_curved for stage in stages) or all(stage.is_diagonal for stage in stages):
        grays = _log_grays(placeless)
        return list(map(series.tinted, corrections, _trend(grays, smooth, trust) - grays))
    matrices = np.array([series.corrected_cells(each, np.eye(3)[None])[0].T for each in placeless])
    return [
        each if np.array_equal(new, old) else _with_matrix(each, new)
        for each, old, new in zip(
            corrections, matrices, _trend(matrices, smooth, trust), strict=True
        )
    ]


def _with_matrix(correction: Correction, matrix: np.ndarray) -> Correction:
    """Return the correction with one matrix for all the stages that follow its field."""
    old = correction._transform
    new = Transform(dark=old.dark, field=old.field, matrix=matrix, shoulder=old.shoulder)
    return series.changed(correction, _transform=new)


def _with_one_shoulder(corrections: list[Correction]) -> list[Correction]:
    """Turn the shoulder off unless all frames have it: it has no degrees, so it would flicker."""
    if len({each._transform.shoulder for each in corrections}) == 1:
        return corrections
    return [
        replace(each, _transform=replace(each._transform, shoulder=False)) for each in corrections
    ]


def _log_grays(corrections: Sequence[Correction]) -> np.ndarray:
    """Return the (frame, 3) log colours that the corrections give to mid grey."""
    grays = [series.corrected_cells(correction, _GRAY).ravel() for correction in corrections]
    return np.log(np.maximum(grays, 1e-9))


def _trend(values: np.ndarray, smooth: float, trust: np.ndarray) -> np.ndarray:
    """Return, at each index of the first axis, a line fitted to the values around it.

    NaN stays so, and has no say. A value that is the same all around is returned exactly.
    """
    result, reach = np.empty_like(values), math.ceil(_REACH * min(smooth, len(values)))
    has_gaps = np.isnan(values).any()
    for index, own in enumerate(values):
        near = slice(max(0, index - reach), min(len(values), index + reach + 1))
        offsets = values[near] - own
        times = np.arange(near.start, near.stop).reshape(-1, *[1] * own.ndim) - index
        weights = trust[near].reshape(times.shape) * np.exp(-((times / smooth) ** 2) / 2)
        if has_gaps:
            weights = weights * ~np.isnan(offsets) + 1e-30 * (times == 0)
            offsets = np.nan_to_num(offsets)
        weights /= weights.sum(axis=0)
        middle = (weights * times).sum(axis=0)
        spread = (weights * (times - middle) ** 2).sum(axis=0)
        # The small constant flattens the line where only one frame has a say.
        weights *= 1 - middle * (times - middle) / (spread + 1e-5)
        result[index] = own + np.einsum("t...,t...->...", weights.astype(own.dtype), offsets)
    return result


def _trust(values: np.ndarray, smooth: float) -> np.ndarray:
    """Return a weight for each frame: near 0 if its values are quite unlike its neighbours'."""
    values = values.reshape(len(values), -1)
    values = values[:, ~np.isnan(values).any(axis=0)]
    if not values.size:
        return np.ones(len(values))
    reach = max(2, math.ceil(min(smooth, len(values))))
    usual = [
        np.median(values[max(0, index - reach) : index + reach + 1], axis=0)
        for index in range(len(values))
    ]
    strays = np.sqrt(np.square(values - usual).mean(axis=1))
    pace = np.median(np.sqrt(np.square(np.diff(values, axis=0)).mean(axis=1)))
    limit = _ODD_FRAME * max(np.median(strays), pace / 2, _LEAST_STRAY)
    return np.maximum(1 - (strays / limit) ** 2, 1e-3) ** 2
