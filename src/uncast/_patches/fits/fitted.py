"""What a method for known colours returns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uncast._color.transform import Transform

_MOST_FOLDS, _FOLDS_IF_MORE = 140, 10


class Fitted(NamedTuple):
    """A correction's arithmetic, and what it is called."""

    transform: Transform
    model: str  # in words, for the report


# From (patch, 3) measured and reference colours, and their encoding.
Method = Callable[..., Fitted]


class TooFewPatchesError(ValueError):
    """The patches that can be used do not fix the model."""


def folds_of(count: int) -> np.ndarray:
    """Return (fold, patch) which patches to hold out in turn: each, or of very many a tenth."""
    folds = count if count <= _MOST_FOLDS else _FOLDS_IF_MORE
    return np.arange(count) % folds == np.arange(folds if count > 1 else 0)[:, None]
