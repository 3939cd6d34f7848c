"""Step two of the search: blobs that line up as a grid, and where a chart could lie on it."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from uncast._chart.blobs import Blobs
from uncast._chart.grid import fit_homography, project

FEWEST_BLOBS = 8
_MOST_GRIDS = 16


def candidate_grids(blobs: Blobs, colors: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield homographies from cells to the image, and the cells that blobs fill."""
    if len(blobs.areas) < FEWEST_BLOBS:
        return
    tree = KDTree(blobs.centers)
    nearest = tree.query(blobs.centers, min(16, len(blobs.areas)))[1][:, 1:]
    offsets = blobs.centers[nearest] - blobs.centers[:, None]
    alike = np.abs(np.log(blobs.areas[nearest] / blobs.areas[:, None])) < 0.9
    seeds, bases = _bases(blobs.spreads, offsets, alike)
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
        homography, members, filled = _grow(blobs, tree, seeds[index], bases[index])
        if len(members) >= FEWEST_BLOBS:
            taken[members] |= len(members) >= 16
            yield homography, filled


def _bases(
    spreads: np.ndarray, offsets: np.ndarray, alike: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the blobs that have two neighbours at right angles, and the steps to them."""
    # Seen in units of its own spread, any tilted patch is a square of side 1.
    square = offsets @ np.linalg.cholesky(np.linalg.inv(12 * spreads))
    lengths = np.linalg.norm(square, axis=-1) + 1e-9
    near = alike & (lengths > 0.9) & (lengths < 3.2)
    first, second = np.triu_indices(offsets.shape[1], 1)
    one, other = lengths[:, first], lengths[:, second]
    cosines = np.abs(square @ square.transpose(0, 2, 1))[:, first, second] / (one * other)
    fits = near[:, first] & near[:, second] & (cosines < 0.4) & (np.abs(np.log(one / other)) < 0.35)
    seeds = np.flatnonzero(fits.any(axis=1))
    best = np.where(fits, one + other, np.inf)[seeds].argmin(axis=1)
    return seeds, np.stack([offsets[seeds, first[best]], offsets[seeds, second[best]]], axis=1)


def _grow(
    blobs: Blobs, tree: KDTree, seed: int, basis: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    origin = blobs.centers[seed]
    around = np.array(tree.query_ball_point(origin, 8 * np.linalg.norm(basis, axis=1).max()))
    around = around[np.abs(np.log(blobs.areas[around] / blobs.areas[seed])) < 1.3]
    points = blobs.centers[around] - origin
    homography = np.eye(3)
    homography[:2, :2] = basis.T
    for reach in (1, 2, 3, 5, 5):
        cells = np.nan_to_num(project(np.linalg.pinv(homography), points), nan=99)
        filled = cells.round()
        member = (np.abs(cells - filled).max(axis=1) < 0.22) & (np.abs(filled).max(axis=1) <= reach)
        filled = filled[member]
        if not len(filled):
            break
        homography = _fit_grid(filled, points[member], homography)
        # A blob that is a little off, such as half a patch, must not bend the grid.
        misses = np.linalg.norm(
            project(np.linalg.pinv(homography), points[member]) - filled, axis=1
        )
        close = misses <= max(0.04, 2.5 * np.median(misses))
        homography = _fit_grid(filled[close], points[member][close], homography)
    homography[:2] += origin[:, None] * homography[2]
    return homography, around[member], filled


def _fit_grid(cells: np.ndarray, points: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    # Perspective needs three filled lines each way; until then the fit is affine.
    if all((np.unique(line, return_counts=True)[1] > 1).sum() > 2 for line in cells.T):
        return fit_homography(cells, points)
    lifted = np.column_stack([cells, np.ones(len(cells))])
    affine, _, rank, _ = np.linalg.lstsq(lifted, points, rcond=None)
    return np.vstack([affine.T, [0, 0, 1]]) if rank == 3 else fallback


def placements(filled: np.ndarray) -> np.ndarray:
    """Return (placement, 4, 6, 2) cells: every pose of the windows that hold most blobs."""
    landscape = np.moveaxis(np.indices((4, 6)), 0, -1)
    starts = np.indices((11, 11)).reshape(2, -1).T - 7
    windows = np.concatenate([starts[:, None, None] + w for w in (landscape, landscape[..., ::-1])])
    inside = (filled >= windows[:, :1, 0]) & (filled <= windows[:, -1:, -1])
    counts = inside.all(axis=-1).sum(axis=1)
    best = np.argsort(-counts, kind="stable")[:16]
    windows = windows[best[counts[best] >= FEWEST_BLOBS]]
    return np.concatenate([windows, windows[:, ::-1], windows[:, :, ::-1], windows[:, ::-1, ::-1]])
