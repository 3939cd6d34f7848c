"""Different tissue: glass is matched to glass, and the stains' optical densities to each other.

The constants were chosen on the tuning part of benchmarks/matching_pairs.py, and by eye.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uncast._color.arrays import centers
from uncast._color.transform import Transform
from uncast._match.tissue import densities, light_through, slide_of
from uncast._match.view import Matched, View, sampled_map
from uncast._warnings import warn

_SAMPLES, _FEWEST_SAMPLES = 20_000, 10
_NUCLEI = 0.05  # the share of the tissue that stands for them
_MOST_STRENGTH, _POWERS = 3.0, (0.9, 1.4)
_WEIGHT_OF_NUCLEI, _RIDGE = 0.5, 0.005
_UNLIKE = 0.4  # a difference in the mix of stains at which the means count half
_GRAIN = 0.1  # densities under this are mostly the glass's own noise


class Tissue(NamedTuple):
    """The stained part of a slide. Its colours are (3,) densities."""

    samples: np.ndarray  # (pixel, 3)
    weights: np.ndarray  # (pixel,) low for what is nearly glass, or brown
    nuclei: np.ndarray
    brown: np.ndarray
    has_brown: float  # from 0 to 1: how surely there is a brown stain, such as DAB

    @property
    def mean(self) -> np.ndarray:
        """Its mean colour, apart from a brown stain."""
        return np.average(self.samples, axis=0, weights=self.weights) + 1e-3

    @property
    def usual(self) -> float:
        """How strongly it is stained. Dense parts say most: pale ones are thin, or partly glass."""
        level = self.samples.mean(axis=1)
        level = np.minimum(level, np.percentile(level, 99))
        return float(np.average(level, weights=self.weights * level**2))

    @property
    def spread(self) -> float:
        """The standard deviation of its density, as a share of the mean."""
        deviations = self.samples.mean(axis=1) / self.mean.mean() - 1
        return float(np.sqrt(np.average(deviations**2, weights=self.weights))) + 0.02


@dataclass(frozen=True)
class _Restaining:
    """A function from densities to densities: a change of hue, of contrast and of strength."""

    matrix: np.ndarray
    power: float
    usual: float  # the density that the power leaves as it is
    strength: float

    def __call__(self, density: np.ndarray) -> np.ndarray:
        stain = np.maximum(density, 0)
        level = stain.mean(axis=1, keepdims=True)
        bend = np.clip(level / self.usual, 0.1, 4) ** (self.power - 1)
        restained = self.strength * bend * np.maximum(stain @ self.matrix.T, 0.25 * stain)
        # Grain may be weakened along with the stain, but is never strengthened or tinted.
        grain = min(self.strength, 1) * stain
        is_stain = level**2 / (level**2 + _GRAIN**2)
        return density - stain + grain + is_stain * (restained - grain)


def stains(views: Sequence[View], reference: View) -> Matched:
    """Slides of different tissue: match the glass and the stain apart."""
    (glass, seen), (wanted_glass, wanted) = _measured(views), reference.once(_measured_alone)
    if seen is None or wanted is None:
        name = "image" if seen is None else "reference"
        warn(f"No tissue was found in the {name}, so only the glass was matched.")
        return Matched(Transform(gains=wanted_glass / glass))
    restain = _restaining(seen, wanted)
    darkest = 0.5 * light_through(seen.nuclei, np.ones(3)).max()
    # Blown highlights stay neutral. If that is all of the glass, what is nearly glass must follow.
    is_blown = views[0].is_rendered and glass.min() > 0.98
    tint = is_blown * np.log(wanted_glass / wanted_glass.mean())

    def matched(light: np.ndarray) -> np.ndarray:
        # What is far darker than nuclei is lifted to them and back, so that black stays black.
        shade = np.minimum((light / glass).max(axis=1, keepdims=True) / darkest, 1)
        density = densities(light / np.maximum(shade, 1e-9), glass)
        clearness = np.exp(-np.maximum(density, 0).mean(axis=1, keepdims=True) / (3 * _GRAIN))
        return shade * light_through(restain(density) + tint * clearness, wanted_glass)

    return Matched(sampled_map(matched, views, reference))


def _restaining(seen: Tissue, wanted: Tissue) -> _Restaining:
    """Fit the function that gives one tissue's mean, nuclei and brown the other's colours."""
    mean, nuclei, brown = (x / x.mean() for x in (seen.mean, seen.nuclei, seen.brown))
    its_mean, its_nuclei, its_brown = (
        x / x.mean() for x in (wanted.mean, wanted.nuclei, wanted.brown)
    )
    # Where one slide is mostly nuclei and the other is not, their means are of different things.
    alike = 1 / (1 + (np.linalg.norm(nuclei - mean - (its_nuclei - its_mean)) / _UNLIKE) ** 4)
    # A brown that the reference lacks keeps its hue, and what is beside it is haematoxylin alone.
    lone_brown = seen.has_brown * (1 - wanted.has_brown)
    goal = its_mean + lone_brown * (its_nuclei - its_mean)
    strength = np.clip(wanted.usual / seen.usual, 1 / _MOST_STRENGTH, _MOST_STRENGTH)
    strength **= 1 - lone_brown / 2
    # How much brown there is, is what was to be shown. It follows the other stains only in part.
    brown_goal = (brown + wanted.has_brown * (its_brown - brown)) / np.sqrt(strength)
    hues = np.array([mean, nuclei, brown])
    goals = np.array([goal, its_nuclei, brown_goal])
    weighted = hues.T * [max(alike, lone_brown), _WEIGHT_OF_NUCLEI, seen.has_brown]
    rows = [
        own + np.linalg.solve(weighted @ hues + _RIDGE * np.diag(2 - 1.7 * own), weighted @ misses)
        for own, misses in zip(np.eye(3), (goals - hues).T, strict=True)
    ]
    power = float(np.clip(np.sqrt(wanted.spread / seen.spread), *_POWERS))
    return _Restaining(np.array(rows), power, seen.usual, strength)


def _measured_alone(view: View) -> tuple[np.ndarray, Tissue | None]:
    """Return `_measured` for one view, in the form that the view can remember."""
    return _measured([view])


def _measured(views: Sequence[View]) -> tuple[np.ndarray, Tissue | None]:
    """Return the light of the glass, and the tissue if there is any, of all frames together."""
    slides = [view.once(slide_of) for view in views]
    glass = np.median([x.glass for x in [x for x in slides if x.shows_glass] or slides], axis=0)
    light = np.concatenate([slide.tissue for slide in slides])
    if len(light) < _FEWEST_SAMPLES:
        return glass, None
    samples = np.maximum(densities(light[centers(len(light), _SAMPLES)], glass), 1e-4)
    # What counts as tissue depends on how dense it is, so that a pale scan loses no more of it.
    level = samples.mean(axis=1)
    level /= np.average(level, weights=level)
    weights = np.interp(level, (0.1, 0.45), (0, 1))
    red, green, blue = samples.T
    is_brown = (blue > 0.97 * green) & (blue > 1.1 * red) & (green > red) & (blue > 3 * _GRAIN)
    has_brown = _certainty_of_brown(samples, weights, is_brown)
    brown = np.average(samples, axis=0, weights=is_brown * blue + 1e-12)
    weights *= 1 - 0.999 * has_brown * is_brown
    blueness = red + (green - blue) / 2
    least = np.quantile(blueness, 1 - _NUCLEI, weights=weights, method="inverted_cdf")
    nuclei = np.median(samples[blueness >= least], axis=0)
    return glass, Tissue(samples, weights, nuclei, brown, has_brown)


def _certainty_of_brown(samples: np.ndarray, weights: np.ndarray, is_brown: np.ndarray) -> float:
    """Return from 0 to 1 whether this is a brown stain. Beside eosin, it is more likely blood."""
    red, green, _ = np.average(samples, axis=0, weights=weights * ~is_brown + 1e-12)
    share = np.average(is_brown, weights=weights)
    no_eosin = max(
        np.interp(green / red, (1.35, 1.55), (1, 0)), np.interp(share, (0.5, 0.7), (0, 1))
    )
    return float(no_eosin * np.interp(share, (0.002, 0.01), (0, 1)))
