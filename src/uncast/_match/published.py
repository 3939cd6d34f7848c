"""Three methods that papers cite, as they were published. Each compares statistics alone."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np

from uncast._color.encoding import D65, SRGB, Encoding
from uncast._color.spaces import to_lab
from uncast._color.transform import Tone, Transform
from uncast._match.real_change import warn_of_odd_map
from uncast._match.view import Matched, View, chosen_colors, sampled_map
from uncast._methods import About
from uncast._terms import term

_KNOTS = 2049
# Reinhard et al. (2001), equations 4 and 6.
_TO_CONES = np.array([[0.3811, 0.5783, 0.0402], [0.1967, 0.7244, 0.0782], [0.0241, 0.1288, 0.8444]])
_TO_OPPONENTS = np.array([[1, 1, 1], [1, 1, -2], [1, -1, 0]]) / np.sqrt([[3], [6], [2]])
_FEWEST_STAINED_PIXELS = 10


def reinhard(
    views: Sequence[View],
    reference: View,
    *,
    space: Annotated[
        Literal["cielab", "ruderman"],
        About("Colour space", "CIELAB, as most software uses, or the paper's own, by Ruderman."),
    ] = "cielab",
) -> Matched:
    """Match the mean and spread of lightness and two colour axes (Reinhard et al. 2001)."""
    there, back = _SPACES[space]
    primaries, colors = reference.space, chosen_colors(views)
    mean, spread = _moments(there(colors, primaries))
    wanted_mean, wanted_spread = reference.once(_moments_in, space)
    # An axis on which the image does not vary is only shifted.
    stretch = np.divide(wanted_spread, spread, out=np.ones(3), where=spread > 1e-4)

    def matched(light: np.ndarray) -> np.ndarray:
        return back((there(light, primaries) - mean) * stretch + wanted_mean, primaries)

    transform = sampled_map(matched, views, reference)
    warn_of_odd_map(transform, colors, views[0], reference)
    return Matched(transform)


def _moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return values.mean(axis=0), values.std(axis=0)


def _moments_in(view: View, space: str) -> tuple[np.ndarray, np.ndarray]:
    return _moments(_SPACES[space][0](chosen_colors([view]), view.space))


def _from_lab(lab: np.ndarray, primaries: Encoding) -> np.ndarray:
    """Undo `to_lab`."""
    bent = (lab[:, :1] + 16) / 116 + lab[:, [1, 0, 2]] * [1 / 500, 0, -1 / 200]
    return primaries.from_xyz(D65 * np.where(bent > 6 / 29, bent**3, (bent - 4 / 29) * 108 / 841))


def _to_ruderman(light: np.ndarray, primaries: Encoding) -> np.ndarray:
    """Return Ruderman's axes, which the paper computes from encoded values."""
    cones = _to_srgb(light, primaries) @ _TO_CONES.T
    return np.log(np.maximum(cones, 1e-3)) @ _TO_OPPONENTS.T


def _from_ruderman(values: np.ndarray, primaries: Encoding) -> np.ndarray:
    cones = np.exp(np.minimum(values @ _TO_OPPONENTS, 20))
    return _from_srgb(cones @ np.linalg.inv(_TO_CONES).T, primaries)


_SPACES = {"cielab": (to_lab, _from_lab), "ruderman": (_to_ruderman, _from_ruderman)}


def _to_srgb(light: np.ndarray, primaries: Encoding) -> np.ndarray:
    return SRGB.encode(light @ primaries.matrix_to(SRGB).T)


def _from_srgb(values: np.ndarray, primaries: Encoding) -> np.ndarray:
    return SRGB.decode(values) @ SRGB.matrix_to(primaries).T


def macenko(
    views: Sequence[View],
    reference: View,
    *,
    glass: Annotated[
        float, About("Glass", "The value of empty glass, on a scale to 255.", 1, 255)
    ] = 240,
    alpha: Annotated[
        float, About("Alpha", "The percentile of hue that stands for each pure stain.", 0, 49)
    ] = 1,
    beta: Annotated[
        float, About("Beta", "Pixels of less optical density in any channel are glass.", 0, 2)
    ] = 0.15,
) -> Matched:
    """Unmix two stains, and give them the reference's hue and strength (Macenko et al. 2009)."""
    primaries, settings = reference.space, (glass, alpha, beta)
    found = _two_stains(chosen_colors(views), primaries, *settings, name="image")
    matrix = reference.once(_two_stains_of, *settings) @ np.linalg.pinv(found)

    def matched(light: np.ndarray) -> np.ndarray:
        densities = _optical_densities(light, primaries, glass) @ matrix.T
        return _from_srgb((glass * np.exp(-densities.clip(min=-5)) - 1) / 255, primaries)

    return Matched(sampled_map(matched, views, reference))


def _optical_densities(light: np.ndarray, primaries: Encoding, glass: float) -> np.ndarray:
    """Return densities as is usual for this method: from 8-bit values, plus 1."""
    return -np.log((255 * np.maximum(_to_srgb(light, primaries), 0) + 1) / glass)


def _two_stains_of(view: View, glass: float, alpha: float, beta: float) -> np.ndarray:
    return _two_stains(chosen_colors([view]), view.space, glass, alpha, beta, "reference")


def _two_stains(
    light: np.ndarray, primaries: Encoding, glass: float, alpha: float, beta: float, name: str
) -> np.ndarray:
    """Return the (channel, stain) densities of haematoxylin and eosin at their strongest."""
    densities = _optical_densities(light, primaries, glass)
    stained = densities[densities.min(axis=1) >= beta]
    if len(stained) >= _FEWEST_STAINED_PIXELS:
        plane = np.linalg.eigh(np.cov(stained.T))[1][:, :0:-1]
        plane *= np.where(stained.mean(axis=0) @ plane < 0, -1, 1)  # so that angles do not wrap
        along, across = (stained @ plane).T
        ends = np.percentile(np.arctan2(across, along), [alpha, 100 - alpha])
        vectors = plane @ [np.cos(ends), np.sin(ends)]
        vectors = vectors[:, np.argsort(-vectors[0])]  # haematoxylin absorbs more red
        strengths = np.percentile(densities @ np.linalg.pinv(vectors).T, 99, axis=0)
        if np.ptp(ends) > 1e-3 and strengths.min() > 0:
            return vectors * strengths
    raise ValueError(
        f"Macenko's method finds no two stains in the {name}: it is too pale, or of one hue. "
        f"Lower {term('beta')}, or use {term('method', 'stains')}."
    )


def histogram(views: Sequence[View], reference: View) -> Matched:
    """Give each channel the reference's histogram."""
    colors, top = chosen_colors(views), max(view.top for view in views)
    knots, roots = np.linspace(0, 1, _KNOTS), []
    for (levels, shares), (wanted, wanted_shares), curve in zip(
        _cumulative(colors), reference.once(_cumulative_of), reference.space.curves, strict=True
    ):
        # A gap in the reference's histogram is bridged in stored values, as other programs do.
        matched = np.sqrt(curve.decode(np.interp(shares, wanted_shares, curve.encode(wanted))))
        # The curve is level around each value, which may lie between two knots beside a jump.
        places = np.sqrt(levels / top)
        reach = min(knots[1], np.diff(places, prepend=-1).min() / 3)
        places, matched = (places[:, None] + [-reach, reach]).ravel(), matched.repeat(2)
        # Below the darkest value it runs to black, and above the lightest it is flat.
        start = [0.0] if places[0] > 0 else []
        roots.append(np.interp(knots, np.append(start, places), np.append(start, matched)))
    transform = Transform(tone=Tone(top, np.array(roots)))
    warn_of_odd_map(transform, colors, views[0], reference)
    return Matched(transform)


def _cumulative(colors: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return each channel's distinct levels, and the share of pixels at or below each."""
    tallies = (np.unique(channel, return_counts=True) for channel in np.maximum(colors, 0).T)
    return [(levels, counts.cumsum() / len(colors)) for levels, counts in tallies]


def _cumulative_of(view: View) -> list[tuple[np.ndarray, np.ndarray]]:
    return _cumulative(chosen_colors([view]))
