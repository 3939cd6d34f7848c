"""What a method for known colours returns."""

from typing import NamedTuple

from uncast._color.transform import Transform


class Fitted(NamedTuple):
    transform: Transform
    model: str  # in words, for the report


class TooFewPatchesError(ValueError):
    pass
