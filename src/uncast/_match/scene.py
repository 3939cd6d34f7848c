"""The default: compare only the places that both images show."""

from collections.abc import Sequence

import numpy as np

from uncast._color.transform import Transform
from uncast._correction.match_report import MatchReport
from uncast._match.places import common_places
from uncast._match.published import reinhard
from uncast._match.view import Matched, View, coarse_map
from uncast._patches.fits.auto import auto as fit_colors
from uncast._patches.fits.polynomial import to_curve
from uncast._terms import term
from uncast._warnings import warn


def auto(
    views: Sequence[View], reference: View, *, rng: int | np.random.Generator | None = 0
) -> Matched:
    """The same scene: compare the places that both images show."""
    chance = np.random.default_rng(rng)
    found = [places for view in views if (places := common_places(view, reference, chance))]
    if not found:
        warn(
            "The image shares nothing with the reference, so only their statistics were matched. "
            f"For slides of different tissue, use {term('method', 'stains')}."
        )
        return Matched(reinhard(views, reference).transform, MatchReport(0.0))
    places, space = found[0], views[0].space
    usable = places.weights > 0
    seen, wanted, trust = places.seen[usable], places.wanted[usable], places.weights[usable]
    x, y = to_curve(seen / seen.max()), to_curve(wanted / wanted.max())
    terms, weights = np.hstack([x, x * x, x * np.roll(x, 1, axis=1)]), trust
    for _ in range(15):
        gram = terms.T @ (weights[:, None] * terms) + 1e-5 * weights.sum() * np.eye(9)
        fitted = x + terms @ np.linalg.solve(gram, terms.T @ (weights[:, None] * (y - x)))
        misses = np.linalg.norm(fitted - y, axis=1)
        weights = trust / (1 + (misses / max(2 * np.percentile(misses, 40), 0.01)) ** 2) ** 2
    _, bins = np.unique((x * 10).astype(int) @ [1, 11, 121], return_inverse=True)
    totals = np.bincount(bins, weights)
    keep = totals > min(1, totals.max() / 2)
    means = [
        np.transpose([np.bincount(bins, weights * c) / totals for c in colors.T])[keep]
        for colors in (seen, wanted)
    ]
    transform: Transform = fit_colors(means[0], means[1], space).transform
    used = np.zeros(usable.shape)
    used[usable] = weights > 0.1 * trust
    return Matched(transform, MatchReport(float(places.common.mean()), None, 0, coarse_map(used)))
