"""The default: compare only the places that both images show."""

from collections.abc import Sequence

import numpy as np

from uncast._color.arrays import fit_within, resized
from uncast._color.spaces import delta_e
from uncast._color.stages import transform_colors
from uncast._color.transform import Transform
from uncast._correction.match_report import MatchReport
from uncast._match.overlay import Overlay, find_overlay
from uncast._match.pairs import PairFitter
from uncast._match.places import Places, common_places
from uncast._match.real_change import remedy, warn_of_changed_pattern, warn_of_odd_map
from uncast._match.view import Matched, View, chosen_colors
from uncast._terms import term
from uncast._warnings import warn

_USED_SIDE = 64
_BLOCKS = 6  # along each side of the common part; held out like the squares of a chessboard
_BANDS, _STIFFNESS_OF_STATISTICS = 16, 300


def auto(
    views: Sequence[View], reference: View, *, rng: int | np.random.Generator | None = 0
) -> Matched:
    """The same scene: compare the places that both images show."""
    chance, fitter = np.random.default_rng(rng), PairFitter.of(views, reference)
    found: list[tuple[Overlay, Places]] = []
    for view in views:
        overlay = find_overlay(view, reference, chance)
        if overlay and len((places := common_places(view, reference, overlay)).trust):
            found.append((overlay, places))
    if not found:
        return Matched(_by_statistics(views, reference, fitter), MatchReport(0.0))
    places = Places(*map(np.concatenate, zip(*(places for _, places in found), strict=True)))
    is_masked = views[0].is_masked or reference.is_masked
    # What a user has marked is compared even if its pattern has changed, as that of grass does.
    trust = places.trust * np.maximum(places.alike, 0.02 if is_masked else 1e-6)
    agreement, stiffness = fitter.weigh(places.seen, places.wanted, trust)
    weights = trust * agreement
    sameness = float(np.mean([overlay.agreement for overlay, _ in found]))
    if not is_masked:  # where little agrees, some of that agrees by chance
        stiffness *= 10 ** np.interp(sameness, (0.15, 0.5), (2, 0))
    transform = fitter.fit(places.seen, places.wanted, weights, stiffness)

    standing = agreement * trust / places.trust
    used = standing > 0.4 * standing.max()
    error = _held_out_error(fitter, places.only(used), weights[used], stiffness)
    overlay, first = found[0]
    warn_of_odd_map(transform, places.seen, views[0], reference, is_masked or sameness > 0.5)
    if not is_masked:
        warn_of_changed_pattern(sameness, overlay.has_moved)
    share = sum(overlay.common_share for overlay, _ in found) / len(views)
    used_map = _coarse_map(first.cells[used[: len(first.cells)]], overlay.inside.shape)
    return Matched(transform, MatchReport(share, error, 0, used_map))


def _held_out_error(
    fitter: PairFitter, places: Places, weights: np.ndarray, stiffness: float
) -> float | None:
    """Return the mean ΔE2000 of each half of the places under a fit to the other half."""
    cells = places.cells - places.cells.min(axis=0)
    is_even = (cells * _BLOCKS // (cells.max(axis=0) + 1)).sum(axis=1) % 2 == 0
    if is_even.all() or not is_even.any():
        return None
    fitted = np.empty_like(places.seen)
    for shown in (is_even, ~is_even):
        transform = fitter.fit(places.seen[shown], places.wanted[shown], weights[shown], stiffness)
        fitted[~shown] = transform_colors(transform, fitter.space, places.seen[~shown])
    white = fitter.wanted_white
    return float(delta_e(fitted / white, places.wanted / white, fitter.space).mean())


def _coarse_map(cells: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return some (row, column) places of a grid as the report's map."""
    marked = np.zeros((1, *shape))
    marked[0, cells[:, 0], cells[:, 1]] = 1
    coarse = resized(marked, fit_within(shape, _USED_SIDE))[0]
    return coarse > 0.4 * coarse.max()


def _by_statistics(views: Sequence[View], reference: View, fitter: PairFitter) -> Transform:
    """Match the mean colours of the darkest pixels, of the next darkest, and so on."""
    chosen = reference.chosen
    if views[0].is_masked and not reference.is_masked and chosen.shape == views[0].chosen.shape:
        # One region of the image is not to be compared with the whole of the reference.
        chosen = chosen & views[0].chosen if (chosen & views[0].chosen).any() else chosen
    warn(
        "The image shares nothing with the reference that could be found, so only their "
        f"statistics were matched, which also removes real differences. {remedy()} "
        f"For slides of different tissue, use {term('method', 'stains')}."
    )
    seen, wanted = _bands(chosen_colors(views)), _bands(reference.light[chosen].astype(float))
    return fitter.fit(seen, wanted, np.ones(_BANDS), _STIFFNESS_OF_STATISTICS)


def _bands(colors: np.ndarray) -> np.ndarray:
    """Return the mean of each of `_BANDS` equal parts of the colours, from dark to light."""
    colors = np.tile(colors, (-(-_BANDS // len(colors)), 1))
    ordered = colors[np.argsort(colors @ (1 / np.maximum(colors.mean(axis=0), 1e-30)))]
    return np.array([band.mean(axis=0) for band in np.array_split(ordered, _BANDS)])
