"""The last step of the search: corners that do not depend on how a chart was come upon.

The grid is fitted to its patches' blobs in a copy of the image whose pixels are fixed by the
image alone. So any start that is nearly right ends at the very same corners.
"""

import math
from typing import NamedTuple

import numpy as np

from uncast._chart.blobs import EDGE_THRESHOLDS, Blobs, edge_strength, find_blobs
from uncast._chart.grid import cell_corners, fit_homography, project
from uncast._chart.matching import Match
from uncast._chart.pyramid import Window, colors_at, reduced
from uncast._color.arrays import Array
from uncast._color.picture import Frame, Picture

_LEAST_PITCH = 14  # in the copy, patches are from this to twice this many pixels apart
_FEWEST_LINES = 3  # each way, to fix a perspective
_LEAST_SHARE = 0.7  # of the patches must have a blob
_PROBES = (np.indices((5, 5)).reshape(2, -1).T - 2) * 0.08
# Two starts differ by less than this in the logarithms of their pitch and their brightness.
_MARGIN = 0.015


class Centered(NamedTuple):
    """A chart's final corners."""

    corners: np.ndarray
    is_repeatable: bool  # whether another start would have led to them too


def centered(picture: Picture, frame: Frame, mask: Array | None, match: Match) -> Centered:
    """Centre a match, which is given in the picture's pixels, on its patches."""
    as_found, shape = Centered(match.corners, False), match.pattern.shape
    if match.pattern.uneven or min(shape) < _FEWEST_LINES or match.pitch < _LEAST_PITCH:
        return as_found
    step, has_clear_scale = _rounded(match.pitch / _LEAST_PITCH / 2**0.5, 2)
    scale = max(1, int(step))
    start = ((match.corners.min(axis=0) - match.pitch) // scale * scale).astype(int)
    stop = (match.corners.max(axis=0) + match.pitch).astype(int)
    planes, origin, _ = reduced(picture, frame, mask, Window(start, stop, scale))
    if not planes.size:
        return as_found
    cells = match.pattern.layout.cells
    homography = fit_homography(cell_corners(*shape), (match.corners - origin + 0.5) / scale - 0.5)
    brightness = colors_at(planes, project(homography, cells[:, None] + _PROBES)).mean()
    level, has_clear_level = _rounded(brightness + 1e-30, 4)
    edges = edge_strength(planes, level)
    for threshold in EDGE_THRESHOLDS:
        fitted = _on_blobs(find_blobs(edges < threshold, len(cells)), homography, shape)
        if fitted is not None:
            corners = (project(fitted, cell_corners(*shape)) + 0.5) * scale - 0.5 + origin
            return Centered(corners.round(3), has_clear_scale and has_clear_level)
    return as_found


def _rounded(value: float, base: int) -> tuple[float, bool]:
    """Return the nearest power of a base, and whether a slightly different value has it too."""
    power = round(math.log(value, base))
    return float(base) ** power, 0.5 - abs(math.log(value, base) - power) > _MARGIN / math.log(base)


def _on_blobs(blobs: Blobs, homography: np.ndarray, shape: tuple[int, int]) -> np.ndarray | None:
    """Refit a grid to the blobs that lie on its patches, if enough do."""
    cell_area = abs(np.linalg.det(homography[:2, :2]))
    blobs = blobs.among(blobs.areas > 0.1 * cell_area)
    for tolerance in (0.25, 0.15, 0.06, 0.06):  # half a patch must not bend the grid
        places = project(np.linalg.inv(homography), blobs.centers)
        cells = places.round()
        fits = ((np.abs(places - cells) < tolerance) & (cells >= 0) & (cells < shape)).all(axis=1)
        lines = [np.bincount(axis) for axis in cells[fits].T.astype(int)]
        if (
            fits.sum() < _LEAST_SHARE * math.prod(shape)
            or min((x > 1).sum() for x in lines) < _FEWEST_LINES
        ):
            return None
        homography = _fitted(cells[fits], blobs.centers[fits])
    return homography


def _fitted(cells: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the homography from cells to points, fitted alike wherever the points' origin is."""
    middle = points.mean(axis=0)
    homography = fit_homography(cells, points - middle)
    homography[:2] += middle[:, None] * homography[2]
    return homography
