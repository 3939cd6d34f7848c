"""What a method for known colours returns."""

from typing import NamedTuple

from uncast._color.transform import Transform


class Fitted(NamedTuple):
    """A correction's arithmetic, and what it is called."""

    transform: Transform
    model: str  # in words, for the report


class TooFewPatchesError(ValueError):
    """The patches that can be used do not fix the model."""
