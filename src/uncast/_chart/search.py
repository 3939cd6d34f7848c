"""The search, from coarse to fine. Shapes propose a place; only colours accept it."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from uncast._chart.agreement import agreement
from uncast._chart.blobs import edge_strength, find_blobs
from uncast._chart.catalog import appearance
from uncast._chart.grid import Chart, ChartNotFoundError, project
from uncast._chart.lattice import candidate_grids, placements
from uncast._color.arrays import Array, occupied, take
from uncast._color.picture import Frame, Picture, marks_in

# At this size a chart that spans 3% of the frame still has patches of several pixels.
_SEARCH_SIDE = 2000
_EDGE_THRESHOLDS = (0.045, 0.09, 0.022, 0.18)
_MOST_MISMATCH = 0.1
_VISIBLE_PATCHES = 17
_PROBES = (np.indices((3, 3)).reshape(2, -1).T - 1) * 0.15


def find(picture: Picture, name: str, mask: Array | None) -> Chart:
    expected = appearance(name).reshape(-1, 3)
    if mask is not None and not len(occupied(mask)[0]):
        raise ValueError("The mask is empty, so there is nowhere to search. Mark a region.")
    marked = occupied(mask)[0] if mask is not None and mask.ndim > 2 else None
    for frame in picture.some_frames(8, marked):
        planes, origin, scale = _reduced(picture, frame, marks_in(mask, frame))
        for level, factor in _pyramid(planes):
            corners = _search_level(level, expected)
            if corners is not None:
                corners = (corners + 0.5) * factor * scale - 0.5 + origin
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
        from PIL import Image

        size = 2 * planes.shape[2], 2 * planes.shape[1]
        doubled = [
            Image.fromarray(plane).resize(size, Image.Resampling.BICUBIC) for plane in planes
        ]
        yield np.stack([np.asarray(plane) for plane in doubled]).clip(0), 0.5


def _search_level(planes: np.ndarray, expected: np.ndarray) -> np.ndarray | None:
    edges = edge_strength(planes)
    best_corners, best_mismatch = None, _MOST_MISMATCH
    for threshold in _EDGE_THRESHOLDS:
        blobs = find_blobs(edges < threshold)
        for homography, filled in candidate_grids(blobs, _colors_at(planes, blobs.centers)):
            cells = placements(filled)
            if not len(cells):
                continue
            probes = project(homography, cells.reshape(-1, 24, 1, 2) + _PROBES)
            colors = np.median(_colors_at(planes, probes), axis=2)
            mismatch = agreement(colors, expected, _VISIBLE_PATCHES).mismatch
            corners = _corners(homography, cells[mismatch.argmin()])
            if mismatch.min() < best_mismatch and corners is not None:
                best_corners, best_mismatch = corners, mismatch.min()
        if best_corners is not None:
            break
    return best_corners


def _colors_at(planes: np.ndarray, points: np.ndarray) -> np.ndarray:
    places = np.moveaxis(np.nan_to_num(points), -1, 0)
    return np.stack([ndimage.map_coordinates(p, places, float, order=1) for p in planes], axis=-1)


def _corners(homography: np.ndarray, cells: np.ndarray) -> np.ndarray | None:
    ends = cells[[0, 0, -1, -1], [0, -1, -1, 0]]
    outer = ends + 0.5 * np.sign(ends - ends.mean(axis=0))
    # A chart cannot reach past the horizon of its own plane.
    in_front = np.all(outer @ homography[2, :2] + homography[2, 2] > 0.2)
    return project(homography, outer) if in_front else None
