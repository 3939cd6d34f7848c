"""A camera's tone curve and flare, in a few numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uncast._color.transform import Tone

BENDS = 3
PARAMETERS = 1 + BENDS + 3
_KNOTS = 513

# In squared CIEDE2000: the cost of gamma, of bends, of flare, and of flare unlike the light.
PENALTY = np.diag([0.5, 6, 12, 2, 25, 25, 25]) ** 2
PENALTY[-3:, -3:] += 200**2 * (np.eye(3) - 1 / 3)


class Terms(NamedTuple):
    """What a curve needs to know of some colours, white first. Leading axes hold several curves."""

    logs: np.ndarray  # (..., 1 + BENDS, 1 + colour, 3): the plain logarithms, then each bend's
    scales: np.ndarray  # (..., colour, 3): white, with each value's sign

    def toned(self, parameters: np.ndarray) -> np.ndarray:
        """Return (..., set, colour, 3) for (..., set, parameter); white keeps its value."""
        amounts = parameters[..., : 1 + BENDS].copy()
        amounts[..., 0] = 1
        amounts *= np.exp(parameters[..., :1])
        logs = amounts @ self.logs.reshape(*self.logs.shape[:-2], -1)
        relative = np.exp(logs).reshape(*logs.shape[:-1], -1, 3)
        flare = parameters[..., None, 1 + BENDS :]
        # Subtraction that eases off towards black, so that shadows never turn negative.
        fourths = np.square(np.square(relative)) + ((1.15 * flare) ** 4 + 1e-200)
        clear = relative - flare * relative / np.sqrt(np.sqrt(fourths))
        return clear[..., 1:, :] / clear[..., :1, :] * self.scales[..., None, :, :]


@dataclass(frozen=True)
class ToneModel:
    """One curve for all channels, then a flare for each.

    The parameters are the logarithm of a gamma, bends of the log-log curve, and
    flares as shares of white. All zeros is no change. Outside the measured range the
    curve is a plain power, so greys stay grey far into the shadows and highlights.
    """

    white: np.ndarray  # the brightest grey, as measured
    low: float
    high: float
    first_gamma: float  # where the fit starts

    @classmethod
    def for_ramp(
        cls,
        measured: np.ndarray,
        is_gray: np.ndarray,
        reference: np.ndarray,
    ) -> "ToneModel | None":
        """Return a model if there is a ramp of greys and it is not already linear."""
        grays, true_grays = measured[is_gray], reference[is_gray]
        sound = np.all(grays > 0, axis=1)
        if sound.sum() < 3:
            return None
        seen, true = np.log(grays[sound]), np.log(true_grays[sound])
        if np.ptp(true[:, 1]) < 1.2 or (seen - true).std(axis=0).max() < 0.03:
            return None
        levels = true.sum(axis=1) - true.sum() / len(true)
        slope = levels @ seen.sum(axis=1) / (levels @ levels)
        if slope < 0.2:
            return None
        white, high = grays[sound][true[:, 1].argmax()], float(measured.max())
        return cls(white, max(float(grays[sound].min()), 1e-3 * high), high, -np.log(slope))

    def terms(self, colors: np.ndarray) -> Terms:
        """Return the part of the work on (colour, 3) values that no parameter changes."""
        span = np.log(self.high / self.low)
        values = np.abs(np.concatenate([self.white[None], colors]))
        places = np.log(np.maximum(values, 1e-30) / self.low) / span
        inside = places.clip(0, 1)
        beyond, sixth = places - inside, np.square(inside * inside * inside)
        # Waves shape the whole curve; the last bend is the shoulder, which only the top feels.
        waves = np.pi * np.arange(1, BENDS)[:, None, None]
        bends = np.sin(waves * inside) / waves + np.cos(waves * inside) * beyond
        logs = span * np.array([places, *bends, sixth * (inside / 7 + beyond)])
        return Terms(logs - logs[:, :1], np.sign(colors) * self.white)

    def apply(self, parameters: np.ndarray, colors: np.ndarray) -> np.ndarray:
        """Return (colour, 3) values after the curve with one set of parameters."""
        return self.terms(colors).toned(parameters[None])[0]

    def apply_with_toe(self, parameters: np.ndarray, colors: np.ndarray) -> np.ndarray:
        """Like `apply`, but no steeper below the darkest grey.

        A power under 1 rises without bound towards black, and would posterise shadows.
        """
        both = self.apply(parameters, np.concatenate([np.full((1, 3), self.low), colors]))
        darkest, curved = both[:1], both[1:]
        return np.where(colors < self.low, np.minimum(curved, colors * darkest / self.low), curved)


def tabulate(curves: Sequence[Callable[[np.ndarray], np.ndarray]], high: float) -> Tone:
    """Return the curves, one after another, as a table that reaches well above ``high``."""
    top = min(4 * high, max(1.0, high))
    values = top * np.linspace(0, 1, _KNOTS)[:, None].repeat(3, axis=1) ** 2
    for curve in curves:
        values = curve(values)
    return Tone(top, np.sqrt(np.maximum.accumulate(values, axis=0).T))


def limited(parameters: np.ndarray) -> np.ndarray:
    """Return the nearest (..., parameter) values whose curve rises everywhere."""
    gamma, bends, flare = np.split(parameters, [1, 1 + BENDS], axis=-1)
    sag = np.abs(bends[..., :-1]).sum(axis=-1, keepdims=True) - np.minimum(bends[..., -1:], 0)
    bends = bends / np.maximum(1, sag / 0.7)
    return np.concatenate([gamma.clip(-1.5, 1.5), bends, flare.clip(-0.05, 0.7)], axis=-1)
