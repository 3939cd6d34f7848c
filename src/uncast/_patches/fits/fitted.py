"""What a method for known colours returns."""

from collections.abc import Callable
from typing import NamedTuple

from uncast._color.transform import Transform


class Fitted(NamedTuple):
    """A correction's arithmetic, and what it is called."""

    transform: Transform
    model: str  # in words, for the report


# From (patch, 3) measured and reference colours, and their encoding.
Method = Callable[..., Fitted]


class TooFewPatchesError(ValueError):
    """The patches that can be used do not fix the model."""
