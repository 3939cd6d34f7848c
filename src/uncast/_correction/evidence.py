"""What a correction was fitted to, kept so that a series can be smoothed before it is fitted."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from uncast._color.sample import Sample

_VIEW_SIDE, _MOST_PIXELS_PER_CELL = 16, 8  # along each side


@dataclass(frozen=True, eq=False)
class Evidence:
    """A frame's measurements, and the fit that turns such measurements into a correction.

    ``refit(values)`` gives the frame's own correction again, but for any gain field. It must be
    picklable, and small.
    """

    values: np.ndarray  # logarithms or the like, which can be averaged; NaN if not measured
    # Returns a `Correction`, whose module imports this one. None if there are no values.
    refit: Callable[[np.ndarray], Any] | None
    # Given the (frame, ...) values of a series, returns them with one decision for all frames.
    decide: Callable[[np.ndarray], np.ndarray] | None = None
    # From `view_of`, for a method that guesses the light: its guess may not jump more than this.
    view: np.ndarray | None = None

    @classmethod
    def of_guess(cls, sample: Sample) -> "Evidence":
        """Return the evidence of a guess whose gains can be smoothed as they are."""
        return cls(np.zeros(0), None, view=view_of(sample))


def view_of(sample: Sample) -> np.ndarray:
    """Return (row, column, 3) mean colours of coarse cells; NaN where a cell is mostly left out."""
    shape, picks = [], []
    for length in sample.valid.shape[1:]:
        cells = min(length, _VIEW_SIDE)
        step = math.ceil(length / (cells * _MOST_PIXELS_PER_CELL))
        shape.append(np.arange(cells) * math.ceil(length / step) // cells)
        picks.append(slice(None, None, step))

    def cell_sums(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(np.add.reduceat(values, shape[0], 0), shape[1], 1)

    valid = sample.valid[0, picks[0], picks[1]].astype(np.float32)
    counts = cell_sums(valid)
    counts[2 * counts <= cell_sums(np.ones_like(valid))] = np.nan
    return (cell_sums(sample.pixels[0, picks[0], picks[1]]) / counts[..., None]).astype(np.float32)


def decided_once(casts: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return what to remove of (frame, n) casts, given the share that each frame would remove.

    On average as much is removed as the frames would by themselves. How the cast changes from
    frame to frame is followed by one share, the largest, so no frame tips the other way.
    """
    return (shares[:, None] * casts).mean(axis=0) + shares.max() * (casts - casts.mean(axis=0))
