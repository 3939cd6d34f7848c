"""Step two of the search: blobs that line up as a grid, and where a chart could lie on it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from uncast._chart.blobs import Blobs
from uncast._chart.grid import fit_homography, project

_MOST_GRIDS = 16
_MOST_WINDOWS = 16
# A grid that grew this large is not grown again from its other blobs.
_SETTLED_BLOBS = 16
_NEIGHBORS = 15
_MOST_IN_TILE = 150  # blobs that are compared with all around them at once


@dataclass(frozen=True)
class Lattice:
    """Blobs that lie on one grid, as seen from the blob that it was grown from."""

    homography: np.ndarray  # from cells to the image
    members: np.ndarray  # which blobs
    filled: np.ndarray  # (member, 2) their cells
    grow: Callable[[int], "Lattice"]  # the same grid, out to so many cells from its first blob


def candidate_grids(
    blobs: Blobs, colors: np.ndarray, reach: int, fewest: int, single_row: bool
) -> Iterator[Lattice]:
    """Yield grids of at least ``fewest`` blobs, up to ``reach`` cells from where they start."""
    if len(blobs.areas) < fewest:
        return
    nearest = _nearest(blobs.centers)
    offsets = blobs.centers[nearest] - blobs.centers[:, None]
    alike = np.abs(np.log(blobs.areas[nearest] / blobs.areas[:, None])) < 0.9
    seeds, bases = (_row_bases if single_row else _bases)(blobs.spreads, offsets, alike)
    cells = offsets[seeds] @ np.linalg.inv(bases)
    on_grid = alike[seeds] & (np.abs(cells - cells.round()).max(axis=-1) < 0.2)
    # Keyboards and tiles are grids too, so the most colourful grids go first.
    hues = colors / (colors.sum(axis=1, keepdims=True) + 1e-20)
    variety = (np.abs(hues[nearest[seeds]] - hues[seeds, None]).sum(axis=-1) * on_grid).sum(axis=1)
    promise = variety * on_grid.sum(axis=1)
    taken, tried = np.zeros(len(blobs.areas), bool), 0
    for index in np.argsort(-promise)[: 4 * _MOST_GRIDS]:
        if taken[seeds[index]] or on_grid[index].sum() < 3 or tried == _MOST_GRIDS:
            continue
        tried += 1
        lattice = _grow(blobs, seeds[index], bases[index], reach)
        if len(lattice.members) >= fewest:
            taken[lattice.members] |= len(lattice.members) >= _SETTLED_BLOBS
            yield lattice


def _nearest(points: np.ndarray) -> np.ndarray:
    """Return the indices of each point's nearest others, in no particular order.

    They are looked for in and around its tile. scipy's tree takes longer to load than this to run.
    """
    count, points = min(_NEIGHBORS, len(points) - 1), points.astype(np.float32)
    nearest, (rows, columns) = np.empty((len(points), count), int), points.T
    tiles = [np.arange(len(points))]
    while tiles:
        tile = tiles.pop()
        low, high = points[tile].min(axis=0), points[tile].max(axis=0)
        if len(tile) > _MOST_IN_TILE:
            tiles += np.array_split(tile[np.argsort(points[tile, (high - low).argmax()])], 2)
            continue
        (top, left), (bottom, right) = np.add([low, high], (high - low).max() * np.c_[[-0.3, 0.3]])
        near = np.flatnonzero(
            (rows >= top) & (rows <= bottom) & (columns >= left) & (columns <= right)
        )
        squares = sum(np.square(axis[tile, None] - axis[near]) for axis in (rows, columns))
        squares = np.where(tile[:, None] == near, np.inf, squares)
        nearest[tile] = near[np.argpartition(squares, count - 1)[:, :count]]
    return nearest


def _in_patch_widths(
    spreads: np.ndarray, offsets: np.ndarray, alike: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the steps to each blob's neighbours, their lengths, and which may be next to it."""
    # Seen in units of its own spread, any tilted patch is a square of side 1.
    square = offsets @ np.linalg.cholesky(np.linalg.inv(12 * spreads))
    lengths = np.linalg.norm(square, axis=-1) + 1e-9
    return square, lengths, alike & (lengths > 0.9) & (lengths < 3.2)


def _row_bases(
    spreads: np.ndarray, offsets: np.ndarray, alike: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the blobs that have a neighbour, with the step to it and one across the blob."""
    square, lengths, near = _in_patch_widths(spreads, offsets, alike)
    seeds = np.flatnonzero(near.any(axis=1))
    nearest = np.where(near, lengths, np.inf)[seeds].argmin(axis=1)
    turned = square[seeds, nearest, ::-1] * [1, -1]
    from_square = np.linalg.inv(np.linalg.cholesky(np.linalg.inv(12 * spreads[seeds])))
    across = (turned[:, None] @ from_square)[:, 0]
    return seeds, np.stack([across, offsets[seeds, nearest]], axis=1)


def _bases(
    spreads: np.ndarray, offsets: np.ndarray, alike: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the blobs that have two neighbours at right angles, and the steps to them."""
    square, lengths, near = _in_patch_widths(spreads, offsets, alike)
    first, second = np.triu_indices(offsets.shape[1], 1)
    one, other = lengths[:, first], lengths[:, second]
    cosines = np.abs(square @ square.transpose(0, 2, 1))[:, first, second] / (one * other)
    fits = near[:, first] & near[:, second] & (cosines < 0.4) & (np.abs(np.log(one / other)) < 0.35)
    seeds = np.flatnonzero(fits.any(axis=1))
    best = np.where(fits, one + other, np.inf)[seeds].argmin(axis=1)
    return seeds, np.stack([offsets[seeds, first[best]], offsets[seeds, second[best]]], axis=1)


def _grow(blobs: Blobs, seed: int, basis: np.ndarray, most_reach: int) -> Lattice:
    """Take in ever more distant blobs that lie on the grid, and refit it each time."""
    origin, step = blobs.centers[seed], np.linalg.norm(basis, axis=1).max()
    is_near = np.hypot(*(blobs.centers - origin).T) <= 1.6 * most_reach * step
    around = np.flatnonzero(is_near & (np.abs(np.log(blobs.areas / blobs.areas[seed])) < 1.3))
    points = blobs.centers[around] - origin
    homography = np.eye(3)
    homography[:2, :2] = basis.T
    cells, member = _in_cells(homography, points), np.zeros(len(points), bool)
    for reach in (1, 2, *range(3, most_reach, 2), most_reach, most_reach):
        filled, before = cells.round(), member
        member = ((np.abs(cells - filled) < 0.22) & (np.abs(filled) <= reach)).all(axis=1)
        filled = filled[member]
        if not len(filled):
            break
        if np.array_equal(member, before):
            continue
        homography = _fit_grid(filled, points[member], homography)
        cells = _in_cells(homography, points)
        # A blob that is a little off, such as half a patch, must not bend the grid.
        misses = np.hypot(*(cells[member] - filled).T)
        close = misses <= max(0.04, 2.5 * np.sort(misses)[len(misses) // 2])
        if not close.all():
            homography = _fit_grid(filled[close], points[member][close], homography)
            cells = _in_cells(homography, points)
    homography[:2] += origin[:, None] * homography[2]
    return Lattice(homography, around[member], filled, partial(_grow, blobs, seed, basis))


def _in_cells(homography: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return where points lie on a grid; far off if the grid has collapsed."""
    try:
        return np.fmin(project(np.linalg.inv(homography), points), 1e6).clip(-1e6)
    except np.linalg.LinAlgError:
        return np.full(points.shape, 1e6)


def _fit_grid(cells: np.ndarray, points: np.ndarray, previous: np.ndarray) -> np.ndarray:
    """Return the homography that takes cells to points, with as much freedom as they can fix."""
    # Perspective needs three filled lines each way; until then the fit is affine.
    if all((np.bincount(line) > 1).sum() > 2 for line in (cells - cells.min()).T.astype(int)):
        return fit_homography(cells, points)
    lifted = np.column_stack([cells, np.ones(len(cells))])
    # Fitting the change leaves the step across a single row as it was.
    change = np.linalg.lstsq(lifted, points - lifted @ previous[:2].T, rcond=None)[0]
    return np.vstack([previous[:2] + change.T, [0, 0, 1]])


def placements(filled: np.ndarray, layout: tuple[int, int], fewest: int) -> np.ndarray:
    """Return (placement, row, column, 2) cells: every pose of the windows that hold most blobs."""
    upright = np.moveaxis(np.indices(layout), 0, -1)
    windows, counts = [], []
    for window in (upright, upright[..., ::-1]):
        extent = window[-1, -1]
        first, last = filled.min(axis=0) - extent, filled.max(axis=0)
        starts = np.argwhere(np.ones((last - first + 1).astype(int))) + first
        offsets = (filled[:, k] - np.arange(first[k], last[k] + 1)[:, None] for k in (0, 1))
        down, across = (((x >= 0) & (x <= extent[k])) * 1.0 for k, x in enumerate(offsets))
        windows.append(starts)
        counts.append((down @ across.T).ravel())
    held = np.concatenate(counts)
    best = np.argsort(-held, kind="stable")[:_MOST_WINDOWS]
    best = best[held[best] >= fewest]
    is_upright = (best < len(counts[0]))[:, None, None, None]
    chosen = np.concatenate(windows)[best, None, None]
    chosen = chosen + np.where(is_upright, upright, upright[..., ::-1])
    return np.concatenate([chosen, chosen[:, ::-1], chosen[:, :, ::-1], chosen[:, ::-1, ::-1]])
