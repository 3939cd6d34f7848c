"""Keeping a method that guesses the light from adding flicker to frames of one scene.

Its guess moves with noise and with what passes through the view, and its decision to correct
can tip from one frame to the next. How the light really changed can be read from the frames.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from uncast._balance import series
from uncast._color.spaces import OPPONENT
from uncast._correction.provenance import Step
from uncast._correction.value import Correction

# The output's colour may step by this share of the input's. It is well under 1 because the
# same step shows up to twice as much near grey as it does under a cast.
_MOST_STEP = 0.4
_UNSEEN_STEP = 2e-4  # in log chromaticity: a fiftieth of a code value at mid grey
_SHADOW = 0.03  # this share of the mean is added before logarithms, so that noise does not count
# The share of two frames' detail by which they may differ and be of one scene. Unrelated
# frames differ by 0.7 or more.
_MOST_NEW_DETAIL = 0.5
_FAINTEST_DETAIL = 0.002  # in log light


def is_guess(correction: Correction) -> bool:
    """Say whether a correction comes from a method whose frames need steadying."""
    return _view(correction) is not None


def _view(correction: Correction) -> np.ndarray | None:
    """Return the coarse cells of the frame that a correction was guessed from."""
    return correction._evidence.view if correction._evidence else None


def steadied(corrections: Sequence[Correction]) -> list[Correction]:
    """Steady each run of frames that show one scene. Unrelated frames keep their own fits."""
    views = [view for view in map(_view, corrections) if view is not None]
    if len(views) < len(corrections) or len({view.shape for view in views}) != 1:
        return list(corrections)
    cells = np.array(views)
    logs = _logs(cells)
    cuts = [
        index for index in range(1, len(logs)) if not _is_one_scene(*logs[index - 1 : index + 1])
    ]
    result = [
        correction
        for start, stop in pairwise([0, *cuts, len(logs)])
        for correction in _steadied_run(list(corrections[start:stop]), cells[start:stop])
    ]
    step = Step.of("steadied over time")
    return [
        new if new is old else new._followed_by(step)
        for old, new in zip(corrections, result, strict=True)
    ]


def _steadied_run(corrections: list[Correction], cells: np.ndarray) -> list[Correction]:
    """Decide once for frames of one scene, and limit each step of the output by the input's."""
    if len(corrections) < 2:
        return corrections
    values = series.decided_values(corrections)
    if values is not None:
        corrections = list(map(series.refitted, corrections, values))
    steps, unevenness = _color_steps(cells)
    fields = series.log_fields(corrections)
    if fields is not None:
        corrections = series.with_fields(corrections, _limited(fields, _MOST_STEP * unevenness))

    filled = np.nan_to_num(cells)
    results = np.array(list(map(series.corrected_cells, corrections, filled)))
    if np.allclose(results, filled, rtol=1e-3, atol=1e-6):  # the series is left as it is
        return corrections
    result_steps, _ = _color_steps(np.where(np.isnan(cells), np.nan, results))
    colors = np.cumsum([np.zeros(2), *result_steps], axis=0)
    limits = np.maximum(_MOST_STEP * _size(steps, axis=1), _UNSEEN_STEP)
    tints = (_limited(colors, limits) - colors) @ OPPONENT
    tints -= np.log(np.exp(tints) @ corrections[0]._codec.encoding.luminance)[:, None]
    return list(map(series.tinted, corrections, tints))


def _logs(cells: np.ndarray) -> np.ndarray:
    """Return the logarithms of (frame, row, column, 3) colours, at any exposure."""
    level = np.nan_to_num(cells).mean(axis=(1, 2, 3), keepdims=True)
    return np.log(np.maximum(cells, 0) + _SHADOW * np.abs(level) + 1e-30)


def _is_one_scene(first: np.ndarray, second: np.ndarray) -> bool:
    """Say whether two frames' log cells have mostly the same detail, whatever their light."""
    lightness = np.stack([first, second]).mean(axis=-1)
    detail = np.hstack([np.diff(lightness, axis=axis).reshape(2, -1) for axis in (1, 2)])
    detail = detail[:, np.isfinite(detail).all(axis=0)]
    if not detail.size:
        return False
    new, whole = np.abs(detail[0] - detail[1]).mean(), np.abs(detail).sum(axis=0).mean()
    return bool(new < _MOST_NEW_DETAIL * whole + _FAINTEST_DETAIL)


def _color_steps(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the median cell's (step, 2) change of colour, and how far the others' are from it.

    Medians ignore what passes through a part of the frame.
    """
    changes = np.diff(_logs(cells), axis=0).reshape(len(cells) - 1, -1, 3) @ OPPONENT.T
    steps = np.nanmedian(changes, axis=1)
    return steps, np.nanmedian(_size(changes - steps[:, None], axis=2), axis=1)


def _size(step: np.ndarray, axis: int | None = None) -> np.ndarray:
    """Return the root mean square."""
    return np.sqrt(np.square(step).mean(axis=axis))


def _limited(values: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Return a series close to (frame, ...) values whose steps are no larger than ``limits``."""
    result = np.zeros_like(values)
    # Following the values forwards lags behind them, and backwards runs ahead: take the mean.
    for order in (slice(None), slice(None, None, -1)):
        followed = values[order][0]
        for value, limit, total in zip(
            values[order], [0, *limits[order]], result[order], strict=True
        ):
            size = float(_size(value - followed))
            followed = value if size <= limit else followed + (value - followed) * (limit / size)
            total += followed / 2
    # Row by row, because a series of fields is large.
    for row in range(values.shape[1]):
        result[:, row] += np.median(values[:, row] - result[:, row], axis=0)
    return result
