"""Several lights: a scene in, a map of the light out."""

from uncast._segments.fitting import METHODS, fit, fit_gains, fit_with_lights
from uncast._segments.growing import grow
from uncast._segments.proposals import propose, propose_by_light
from uncast._segments.scene import RESOLUTION

__all__ = [
    "METHODS",
    "RESOLUTION",
    "fit",
    "fit_gains",
    "fit_with_lights",
    "grow",
    "propose",
    "propose_by_light",
]
