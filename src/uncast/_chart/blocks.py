"""Charts that are not one even grid. One even block is searched for, and it leads to the rest."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uncast._chart.grid import cell_corners, fit_homography, project
from uncast._chart.layout import Layout, hinged
from uncast._chart.matching import Match
from uncast._chart.pattern import Pattern
from uncast._chart.pyramid import colors_at

_ON_GRID = 0.05  # in pitches, as are all the lengths here
# These reach to a patch's edges, so that they see when it is a little off.
_PROBES = (np.indices((3, 3)).reshape(2, -1).T - 1) * 0.35
_SHIFTS = np.linspace(-0.4, 0.4, 5)
_GAPS, _NARROWEST_GAP = np.arange(0, 3.3, 0.2), 0.15
_STEPS = (0.2, 0.2, 0.2, 0.2, 0.1, 0.1, 0.1, 0.05, 0.05)
_FEWEST_ON_A_PAGE = 16
# A block is there if its patches miss their colours by this share of how much those differ.
_MOST_MISS = 0.3


class Plan(NamedTuple):
    """A pattern, and the even block of it that is searched for."""

    pattern: Pattern
    anchor: np.ndarray  # (row, column) numbers of that block's patches
    hinge_axis: int | None = None  # if the pattern states no gap, but may have one across this

    @property
    def part(self) -> Pattern:
        return Pattern(self.pattern.colors.reshape(-1, 3)[self.anchor])


def plan_for(pattern: Pattern) -> Plan:
    """Return how to search for an uneven pattern, or say why it cannot be done."""
    places = pattern.layout.places()
    plans = [Plan(pattern, _largest_rectangle(places, block)) for block in _blocks(places)]
    if best := _most_telling(plans):
        return best
    raise ValueError(
        "A chart is found by an even block of six or more patches of several hues, and this one "
        "has none. Give its corners instead."
    )


def plans_with_hinge(pattern: Pattern) -> Iterator[Plan]:
    """Yield the ways in which an even grid could be a card that opens like a book."""
    numbers = np.arange(pattern.count).reshape(pattern.shape)
    for axis in np.argsort(pattern.shape)[::-1].tolist():
        if pattern.shape[axis] % 2 == 0 and pattern.count >= 2 * _FEWEST_ON_A_PAGE:
            pages = [Plan(pattern, page, axis) for page in np.split(numbers, 2, axis)]
            if best := _most_telling(pages):
                yield best


def _most_telling(plans: list[Plan]) -> Plan | None:
    """Return the plan whose block has the most and the most varied colours, if any will do."""
    usable = [plan for plan in plans if plan.part.is_searchable]
    return max(usable, key=lambda plan: plan.part.count * plan.part.variety, default=None)


def _blocks(places: np.ndarray) -> list[np.ndarray]:
    """Return the numbers of the patches in each group that is joined by steps of one pitch."""
    down, across = (np.abs(axis[:, None] - axis) for axis in places.T)
    touch = (np.abs(down + across - 1) < _ON_GRID) & (np.minimum(down, across) < _ON_GRID)
    blocks, left = [], np.ones(len(places), bool)
    while left.any():
        members = newest = np.arange(len(places)) == left.argmax()
        while (newest := touch[newest].any(axis=0) & ~members).any():
            members = members | newest
        blocks.append(np.flatnonzero(members))
        left &= ~members
    return blocks


def _largest_rectangle(places: np.ndarray, block: np.ndarray) -> np.ndarray:
    """Return (row, column) numbers of a block's patches, less the outer lines that have holes."""
    cells = np.rint(places[block] - places[block].min(axis=0)).astype(int)
    numbers = np.full(cells.max(axis=0) + 1, -1)
    numbers[*cells.T] = block
    while numbers.min() < 0 and numbers.size > 1:
        lines = numbers[0], numbers[-1], numbers[:, 0], numbers[:, -1]
        holes = [(line < 0).mean() if line.size < numbers.size else -1 for line in lines]
        numbers = [numbers[1:], numbers[:-1], numbers[:, 1:], numbers[:, :-1]][np.argmax(holes)]
    return numbers


class _Card:
    """A card's plane, as a match of one of its blocks shows it. Places are in pitches."""

    def __init__(self, planes: np.ndarray, match: Match, plan: Plan, places: np.ndarray) -> None:
        self._planes, anchor = planes, plan.anchor.ravel()
        outline = cell_corners(*plan.anchor.shape) + places[anchor[0]]
        self.to_image = fit_homography(outline, match.corners)
        colors = plan.pattern.colors.reshape(-1, 3)
        terms = np.column_stack([np.ones(len(colors)), colors, colors**2])
        seen, weights = self._read(places[anchor]), np.ones((len(anchor), 1))
        for _ in range(4):  # least absolute errors, since a leaf may lie on the block
            weighted = (terms[anchor] * weights).T
            ridge = 1e-5 * weights.sum() * np.eye(terms.shape[1])
            self._expected = terms @ np.linalg.solve(
                weighted @ terms[anchor] + ridge, weighted @ seen
            )
            misses = np.linalg.norm(self._expected[anchor] - seen, axis=1, keepdims=True)
            weights = 1 / (misses + 0.3 * np.median(misses) + 1e-9)

    def _read(self, places: np.ndarray) -> np.ndarray:
        """Return roots of the stored values, which suit both linear and encoded data."""
        return np.sqrt(np.abs(colors_at(self._planes, project(self.to_image, places))))

    def _costs(self, block: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """Return how uneven and how wrong a block's patches are at (candidate, patch, 2) places."""
        colors = self._read(candidates[..., None, :] + _PROBES)
        middles = colors[:, :, len(_PROBES) // 2]
        # Squares, so that a little of the frame on both sides is better than much on one.
        unevenness = np.square(colors - middles[:, :, None]).mean(axis=(2, 3))
        misses = np.square(middles - self._expected[block]).mean(axis=2)
        return (np.sqrt(unevenness) + np.sqrt(misses)).mean(axis=1)

    def located(self, block: np.ndarray, places: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Move a block by the best of (N, 2) shifts, and then each side: a page may be bent."""
        places = places + shifts[self._costs(block, places + shifts[:, None]).argmin()]
        u, v = ((places - places.min(axis=0)) / np.ptp(places, axis=0)).T
        shapes = np.array([u * 0 + 1, u, 1 - u, v, 1 - v, u * (2 * v - 1), v * (2 * u - 1)])
        shapes = np.vstack([shapes, [(1 - u) * (2 * v - 1), (1 - v) * (2 * u - 1)]])
        moves = (shapes[None, :, :, None] * np.eye(2)[:, None, None]).reshape(-1, len(places), 2)
        moves = np.concatenate([0 * moves[:1], moves, -moves])
        for step in _STEPS:
            candidates = places + step * moves
            places = candidates[self._costs(block, candidates).argmin()]
        return places

    def shows(self, block: np.ndarray, places: np.ndarray) -> bool:
        """Say whether most of a block's patches have their colours at these places."""
        misses = np.linalg.norm(self._read(places) - self._expected[block], axis=1)
        spread = np.linalg.norm(self._expected - self._expected.mean(axis=0), axis=1).mean()
        return bool(np.quantile(misses, 0.6) < _MOST_MISS * spread)


def _shifts(anchor: np.ndarray, block: np.ndarray) -> np.ndarray:
    """Return (N, 2) shifts to try on a block: a little aside, and for any width of the gap."""
    beyond = np.array(
        [block.min(axis=0) - anchor.max(axis=0), anchor.min(axis=0) - block.max(axis=0)]
    )
    side, axis = np.unravel_index(beyond.argmax(), beyond.shape)
    gap = beyond.max() - 1
    along = (-1 if side else 1) * (_GAPS - gap if gap <= _GAPS[-1] else _SHIFTS)
    return np.array([np.roll([step, aside], axis) for step in along for aside in _SHIFTS])


def completed(planes: np.ndarray, match: Match, plan: Plan) -> Match | None:
    """Return the match of a whole pattern, given that of its anchor, if enough of it is there."""
    pattern, axis = plan.pattern, plan.hinge_axis
    places = pattern.layout.places()
    card, shown = _Card(planes, match, plan, places), np.ones(pattern.count)
    shown[plan.anchor] = match.shown
    if axis is None:
        others = [block for block in _blocks(places) if plan.anchor.flat[0] not in block]
    else:
        others = [np.setdiff1d(np.arange(pattern.count), plan.anchor)]
    stated = places.copy()
    for block in others:
        moved = places[block]
        # A single row stays where it is stated: a ramp of greys looks much the same when shifted.
        if np.ptp(moved, axis=0).min() > _ON_GRID:
            moved = card.located(block, moved, _shifts(stated[plan.anchor.ravel()], moved))
        if card.shows(block, moved):
            places[block] = moved
        else:
            shown[block] = 0
    if shown.sum() < pattern.visible:
        return None
    if axis is not None:
        gap = float(np.abs((places - stated)[others[0], axis].mean()))
        if gap < _NARROWEST_GAP:
            return None
        pattern = pattern.laid_out(hinged(*pattern.shape, axis, gap))
    corners, positions = _framed(pattern.layout, project(card.to_image, places))
    has_blob = np.ones(pattern.count, bool)
    return replace(
        match,
        pattern=pattern,
        corners=corners,
        shown=float(shown.mean()),
        has_blob=has_blob,
        positions=positions,
    )


def _framed(layout: Layout, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the corners that suit patches seen at ``centers``, and their positions within."""
    origin = centers.mean(axis=0)
    homography = fit_homography(layout.cells, centers - origin)
    corners = project(homography, cell_corners(*layout[:2])) + origin
    return corners, project(np.linalg.inv(homography), centers - origin)
