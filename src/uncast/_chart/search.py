"""The search, from coarse to fine. Shapes propose a place; only colours accept it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from uncast._chart.agreement import agreement
from uncast._chart.blobs import edge_strength, find_blobs
from uncast._chart.catalog import appearance
from uncast._chart.grid import Chart, ChartNotFoundError, project
from uncast._chart.lattice import candidate_grids, placements
from uncast._color.arrays import Array, occupied, resized, take
from uncast._color.picture import Frame, Picture, marks_in

# At this size a chart that spans 3% of the frame still has patches of several pixels.
_SEARCH_SIDE = 2000
_EDGE_THRESHOLDS = (0.045, 0.09, 0.022, 0.18)
_CLOSE_UP_PITCH = 20
_MOST_MISMATCH = 0.14
_VISIBLE_PATCHES = 17
_PROBES = (np.indices((3, 3)).reshape(2, -1).T - 1) * 0.15


@dataclass(order=True)
class _Match:
    merit: float
    corners: np.ndarray = field(compare=False)


def find(picture: Picture, name: str, mask: Array | None) -> Chart:
    expected = appearance(name).reshape(-1, 3)
    marked = None if mask is None else occupied(mask)[0]
    if marked is not None and not len(marked):
        raise ValueError("The mask is empty, so there is nowhere to search. Mark a region.")
    for frame in picture.some_frames(8, marked if mask is not None and mask.ndim > 2 else None):
        planes, origin, scale = _reduced(picture, frame, marks_in(mask, frame))
        for level, factor in _pyramid(planes):
            if match := max(_matches(level, expected, thorough=False), default=None):
                corners = _refined(planes, (match.corners + 0.5) * factor - 0.5, expected)
                corners = (corners + 0.5) * scale - 0.5 + origin
                return Chart(corners, shape=picture.size, name=name, frame=frame)
    raise ChartNotFoundError(
        f"No {name} chart was found. Check the kind of chart, and that three quarters of its "
        "patches show. Or narrow the search with a mask, or give the chart's corners."
    )


def _reduced(
    picture: Picture, frame: Frame, mask: Array | None
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return (channel, row, column) values as stored, their origin and their pixels' size."""
    spans = [range(length) for length in picture.size]
    if mask is not None:
        spans = [range(marked[0], marked[-1] + 1) for marked in occupied(mask)[1:]]
    scale = max(1, round(max(map(len, spans)) / _SEARCH_SIDE))
    # Two samples each way are enough to keep the gaps between patches from aliasing.
    phases = np.unique([scale // 4, 3 * scale // 4])
    rows, columns = (
        np.add.outer(np.array(span[: max(len(span) - scale + 1, 0) : scale], int), phases).ravel()
        for span in spans
    )
    origin = np.array([span.start for span in spans])
    if min(len(rows), len(columns)) < 8:
        return np.zeros((3, 0, 0), np.float32), origin, scale
    stored = take(picture.array, frame, rows, columns)
    planes = np.moveaxis(stored[..., :3], -1, 0).astype(np.float32, order="C")
    if stored.dtype.kind == "f" or picture.codec.black or stored.dtype.kind == "i":
        planes = np.nan_to_num(planes - np.float32(picture.codec.black), posinf=0).clip(0)
    if stored.shape[-1] == 4:
        planes *= stored[..., 3] > 0
    if mask is not None:
        planes *= take(mask, (), rows, columns) != 0
    return (_halved(planes) if len(phases) == 2 else planes), origin, scale


def _halved(planes: np.ndarray) -> np.ndarray:
    rows = planes[:, :-1:2] + planes[:, 1::2]
    return (rows[..., :-1:2] + rows[..., 1::2]) / 4


def _pyramid(planes: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
    if not planes.size:
        return
    levels = [planes]
    while min(levels[-1].shape[1:]) >= 96:
        levels.append(_halved(levels[-1]))
    for depth in reversed(range(len(levels))):
        yield levels[depth], 2.0**depth
    if max(planes.shape) <= 0.7 * _SEARCH_SIDE:
        yield resized(planes, (2 * planes.shape[1], 2 * planes.shape[2])), 0.5


def _refined(planes: np.ndarray, corners: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Place the grid again, on a close-up: where it was found, a patch may be a few pixels."""
    pitch = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).sum() / 20
    start = (corners.min(axis=0) - pitch).clip(0).astype(int)
    stop = (corners.max(axis=0) + pitch).astype(int)
    crop = planes[:, start[0] : stop[0], start[1] : stop[1]]
    shape = np.ceil(np.multiply(crop.shape[1:], _CLOSE_UP_PITCH / pitch)).astype(int)
    match = max(_matches(resized(crop, tuple(shape)), expected, thorough=True), default=None)
    if match is None:
        return corners
    return (match.corners + 0.5) * crop.shape[1:] / shape - 0.5 + start


def _matches(planes: np.ndarray, expected: np.ndarray, thorough: bool) -> list[_Match]:
    edges, matches = edge_strength(planes), []
    for threshold in _EDGE_THRESHOLDS:
        blobs = find_blobs(edges < threshold)
        for homography, filled in candidate_grids(blobs, _colors_at(planes, blobs.centers)):
            cells = placements(filled)
            if not len(cells):
                continue
            probes = project(homography, cells.reshape(-1, 24, 1, 2) + _PROBES)
            colors = np.median(_colors_at(planes, probes), axis=2)
            mismatch = agreement(colors, expected, _VISIBLE_PATCHES).mismatch
            best = cells[mismatch.argmin()].reshape(-1, 2)
            corners = _corners(homography, cells[mismatch.argmin()])
            if mismatch.min() < _MOST_MISMATCH and corners is not None:
                seen = (best[:, None] == filled).all(axis=-1).any(axis=1).sum()
                matches.append(_Match(seen - 40 * mismatch.min(), corners))
        if matches and not thorough:
            break
    return matches


def _colors_at(planes: np.ndarray, points: np.ndarray) -> np.ndarray:
    places = np.moveaxis(np.nan_to_num(points), -1, 0)
    return np.stack([ndimage.map_coordinates(p, places, float, order=1) for p in planes], axis=-1)


def _corners(homography: np.ndarray, cells: np.ndarray) -> np.ndarray | None:
    ends = cells[[0, 0, -1, -1], [0, -1, -1, 0]]
    outer = ends + 0.5 * np.sign(ends - ends.mean(axis=0))
    # A chart cannot reach past the horizon of its own plane.
    in_front = np.all(outer @ homography[2, :2] + homography[2, 2] > 0.2)
    return project(homography, outer) if in_front else None
