"""Step three of the search: the grids in one image whose colours are those of a chart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from uncast._chart import catalog
from uncast._chart.agreement import agreement, resemblance
from uncast._chart.blobs import EDGE_THRESHOLDS, edge_strength, find_blobs
from uncast._chart.grid import cell_corners, fit_homography, project
from uncast._chart.lattice import Lattice, candidate_grids, placements
from uncast._chart.pattern import Pattern
from uncast._chart.pyramid import colors_at

_PROBES = (np.indices((3, 3)).reshape(2, -1).T - 1) * 0.15
_MOST_POSES = 6
_LEAST_RESEMBLANCE = 0.25
# Heavy editing bends colours past any affine map, yet nearly every patch keeps its hue. Of 10,000
# random cards, none came above a resemblance of 0.5 or below a mismatch of 0.3.
_PLAIN_RESEMBLANCE, _PLAIN_MISMATCH = 0.8, 0.25
# A grid with more blobs than this may be a ColorChecker SG.
_LARGE_GRID = 30
# A whole chart with blobs on this share of its patches is placed as well as it can be.
_WELL_SEEN = 0.85


@dataclass(frozen=True)
class Match:
    """A place where a chart lies."""

    pattern: Pattern
    corners: np.ndarray
    merit: float  # decides between matches of the same place
    shown: float  # the share of its patches that are neither hidden nor cut off
    has_blob: np.ndarray  # for each patch
    positions: np.ndarray | None = None  # as in `Layout`, and as this photo shows them

    @property
    def pitch(self) -> float:
        """The mean distance between neighbouring patches, in pixels."""
        perimeter = np.linalg.norm(self.corners - np.roll(self.corners, 1, axis=0), axis=1).sum()
        return float(perimeter / (2 * sum(self.pattern.shape)))

    def moved(self, scale: float | np.ndarray, shift: float | np.ndarray = 0) -> "Match":
        """Return the match in an image that is ``scale`` times as large, and then shifted."""
        return replace(self, corners=(self.corners + 0.5) * scale - 0.5 + shift)

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Return which (..., 2) points lie between the corners."""
        origin = self.corners.mean(axis=0)
        to_square = fit_homography(self.corners - origin, cell_corners(1, 1))
        return np.abs(project(to_square, points - origin)).max(axis=-1) < 0.5


def matches_in(
    planes: np.ndarray, pattern: Pattern | None, known: Sequence[Match] = ()
) -> Iterator[Match]:
    """Yield the matches of one pattern, or of every known kind. A chart may match many times.

    The places of ``known`` charts are not searched again.
    """
    patterns = [pattern] if pattern else _small_known_kinds()
    first, edges, settled = patterns[0], edge_strength(planes), list(known)
    reach, single_row = max(first.shape) - 1, min(first.shape) == 1
    for threshold in EDGE_THRESHOLDS:
        blobs = find_blobs(edges < threshold, first.count)
        for match in settled:
            blobs = blobs.among(~match.holds(blobs.centers))
        if len(blobs.areas) < first.fewest_blobs:
            continue
        colors = colors_at(planes, blobs.centers)
        for lattice in candidate_grids(blobs, colors, reach, first.fewest_blobs, single_row):
            found = list(_matches_on(planes, lattice, patterns))
            if pattern is None and _may_be_sg(lattice, colors):
                large = catalog.appearance(catalog.SG)
                found += _matches_on(planes, lattice.grow(max(large.shape) - 1), [large])
            settled += [x for x in found if x.shown == 1 and x.has_blob.mean() >= _WELL_SEEN]
            yield from found


def _small_known_kinds() -> list[Pattern]:
    return [catalog.appearance(name) for name in (catalog.COLORCHECKER, catalog.SPYDER)]


def _may_be_sg(lattice: Lattice, colors: np.ndarray) -> bool:
    """Whether a grid is large and, unlike a keyboard or a tiled wall, of many colours."""
    members = colors[lattice.members]
    hues = members / (members.sum(axis=1, keepdims=True) + 1e-20)
    return len(members) > _LARGE_GRID and hues.std(axis=0).max() > 0.03


def _matches_on(
    planes: np.ndarray, lattice: Lattice, patterns: Sequence[Pattern]
) -> Iterator[Match]:
    """Yield the best pose on a grid of each pattern that fits it. They share one layout."""
    count = patterns[0].count
    poses = placements(lattice.filled, patterns[0].shape, patterns[0].fewest_blobs)
    if not len(poses):
        return
    # Poses share most of their cells, so each cell is read once.
    cells, index = np.unique(poses.reshape(-1, 2) @ [1, 1j], return_inverse=True)
    index, places = index.reshape(-1, count), np.column_stack([cells.real, cells.imag])
    probes = project(lattice.homography, places[:, None] + _PROBES)
    colors = np.sort(colors_at(planes, probes), axis=1)[:, len(_PROBES) // 2][index]
    has_blob = np.isin(cells, lattice.filled @ [1, 1j])[index]
    for pattern in patterns:
        expected = pattern.colors.reshape(-1, 3)
        rough = resemblance(colors, expected)
        likely = np.argsort(-rough)[:_MOST_POSES]
        if rough[likely[0]] < _LEAST_RESEMBLANCE:
            continue
        mismatches, residuals = agreement(colors[likely], expected, pattern.visible)
        best = mismatches.argmin()
        pose, mismatch, residuals = likely[best], mismatches[best], residuals[best]
        corners, blobs = _corners(lattice.homography, poses[pose]), has_blob[pose].sum()
        # A few colours of a larger grid, such as a paint box, would match sooner or later.
        is_part = pattern.is_small and len(lattice.filled) > blobs + 2
        is_plain = rough[pose] > _PLAIN_RESEMBLANCE and not pattern.is_small
        limit = _PLAIN_MISMATCH if is_plain else pattern.most_mismatch
        if mismatch < limit and corners is not None and not is_part:
            agrees = residuals < 3 * np.sort(residuals)[pattern.visible - 1]
            merit = blobs - 40 * mismatch
            shown = float((has_blob[pose] | agrees).mean())
            yield Match(pattern, corners, merit, shown, has_blob[pose])


def _corners(homography: np.ndarray, cells: np.ndarray) -> np.ndarray | None:
    """Return the outer corners of (row, column, 2) cells in the image, or None if it has none."""
    rows, columns = cells.shape[:2]
    # A single row has no second one to say which way is down, and a single column likewise.
    down = cells[1, 0] - cells[0, 0] if rows > 1 else (cells[0, 1] - cells[0, 0])[::-1]
    along = cells[0, 1] - cells[0, 0] if columns > 1 else down[::-1]
    outer = cells[0, 0] + cell_corners(rows, columns) @ np.array([down, along])
    # A chart cannot reach past the horizon of its own plane.
    in_front = np.all(outer @ homography[2, :2] + homography[2, 2] > 0.2)
    return project(homography, outer) if in_front else None
