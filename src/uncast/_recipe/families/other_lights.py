"""The ways to a white balance that estimate nothing.

Like any method, each is described by its function's docstring and annotated options.
"""

from collections.abc import Callable
from typing import Annotated

from uncast._methods import About
from uncast._recipe.fitted import NONE

AS_SHOT, PICKED_GRAY, TEMPERATURE = "as_shot", "picked_gray", "temperature"


def _picked_gray(
    *,
    plain_gains: Annotated[
        bool, About("Plain gains", "Just scale each channel, on finished photos too.")
    ] = False,
) -> None:
    """What the mask marks is grey."""


def _temperature(
    *,
    kelvin: Annotated[
        float, About("Temperature", "The light's temperature, in kelvin.", 1000, 100_000)
    ] = 6500,
) -> None:
    """A light of known temperature."""


def _as_shot() -> None:
    """For raw files: the balance that the camera chose."""


def _none() -> None:
    """Estimate nothing: only a blank frame or a held region corrects."""


OTHER_METHODS: dict[str, Callable[..., object]] = {
    PICKED_GRAY: _picked_gray,
    TEMPERATURE: _temperature,
    AS_SHOT: _as_shot,
    NONE: _none,
}
