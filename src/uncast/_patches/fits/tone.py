"""A camera's tone curve and flare, in a few numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from uncast._color.transform import Tone

BENDS = 3
PARAMETERS = 1 + BENDS + 3
_KNOTS = 513

# In squared CIEDE2000: the cost of gamma, of bends, of flare, and of flare unlike the light.
PENALTY = np.diag([0.5, 6, 12, 2, 25, 25, 25]) ** 2
PENALTY[-3:, -3:] += 200**2 * (np.eye(3) - 1 / 3)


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
        slope = np.polyfit(true.mean(axis=1), seen.mean(axis=1), 1)[0]
        if slope < 0.2:
            return None
        white, high = grays[sound][true[:, 1].argmax()], float(measured.max())
        return cls(white, max(float(grays[sound].min()), 1e-3 * high), high, -np.log(slope))

    def apply(self, parameters: np.ndarray, colors: np.ndarray) -> np.ndarray:
        """Return (..., colour, 3) for (..., parameter); white keeps its value."""
        span = np.log(self.high / self.low)
        places = (
            np.log(np.maximum(np.abs(np.vstack([self.white, colors])), 1e-30) / self.low) / span
        )
        inside = np.clip(places, 0, 1)[..., None]
        waves = np.pi * np.arange(1, BENDS)
        # Waves shape the whole curve; the last bend is the shoulder, which only the top feels.
        shapes = np.concatenate([np.sin(waves * inside) / waves, inside**7 / 7], axis=-1)
        slopes = np.concatenate([np.cos(waves * inside), inside**6], axis=-1)
        bends = shapes + slopes * (places[..., None] - inside)
        bent = places + np.einsum("nck,...k->...nc", bends, parameters[..., 1 : 1 + BENDS])
        logs = bent * span * np.exp(parameters[..., None, :1])
        relative = np.exp(logs - logs[..., :1, :])
        flare = parameters[..., None, 1 + BENDS :]
        # Subtraction that eases off towards black, so that shadows never turn negative.
        clear = relative - flare * relative / (relative**4 + (1.15 * flare) ** 4 + 1e-200) ** 0.25
        return np.sign(colors) * clear[..., 1:, :] / clear[..., :1, :] * self.white

    def apply_with_toe(self, parameters: np.ndarray, colors: np.ndarray) -> np.ndarray:
        """Like `apply` for one set of parameters, but no steeper below the darkest grey.

        A power under 1 rises without bound towards black, and would posterise shadows.
        """
        darkest = self.apply(parameters, np.full((1, 3), self.low))
        curved = self.apply(parameters, colors)
        return np.where(colors < self.low, np.minimum(curved, colors * darkest / self.low), curved)


def tabulate(curves: Sequence[Callable[[np.ndarray], np.ndarray]], high: float) -> Tone:
    """Return the curves, one after another, as a table that reaches well above ``high``."""
    top = min(4 * high, max(1.0, high))
    values = top * np.linspace(0, 1, _KNOTS)[:, None].repeat(3, axis=1) ** 2
    for curve in curves:
        values = curve(values)
    return Tone(top, np.sqrt(np.maximum.accumulate(values, axis=0).T))


def limited(parameters: np.ndarray) -> np.ndarray:
    """Return the nearest parameters whose curve rises everywhere."""
    gamma, bends, flare = np.split(parameters, [1, 1 + BENDS])
    bends = bends / max(1, (np.abs(bends[:-1]).sum() - min(bends[-1], 0)) / 0.7)
    return np.concatenate([gamma.clip(-1.5, 1.5), bends, flare.clip(-0.05, 0.7)])
