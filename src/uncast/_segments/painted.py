"""Regions that a user marked: each has its own light."""

from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from uncast._color.arrays import fit_within, resized, take
from uncast._color.picture import marks_in, whole_labels
from uncast._illuminant import METHODS
from uncast._kernels.smoothing import smooth_within_edges
from uncast._methods import About
from uncast._segments.choices import trimmed
from uncast._segments.maps import edge_guide, to_colors, to_planes
from uncast._segments.measuring import measure_segments
from uncast._segments.scene import Lighting, Scene

if TYPE_CHECKING:
    EstimatorName = str
else:
    EstimatorName = Annotated[
        Literal[tuple(METHODS)],
        About("Find each light by", "The white-balance method that measures each segment."),
    ]
Feather = Annotated[
    float,
    About("Soft borders", "Width of the blend between segments, as a share of the image.", 0, 0.25),
]
InsideOnly = Annotated[
    bool, About("Correct only inside the segments", "Leave unpainted areas as they are.")
]
_LEAST_CONTRAST = 0.1  # in log chromaticity
_COARSE_SIDE = 80
_EDGE = 0.15  # a step of this share of the lights' difference slows the spreading fourfold
_ANCHOR = 1e3  # how firmly painted cells hold their light while it spreads


def painted_lights(scene: Scene, estimator: str, feather: float, inside_only: bool) -> Lighting:
    """Return a light map: flat inside each region, blended at borders and in between."""
    picture, frames = scene.picture, scene.frames(4)
    grid = picture.grid(scene.resolution)
    marks = np.stack([take(marks_in(scene.segments, frame), (), *grid) for frame in frames])
    marks = whole_labels(marks, "segments")
    measured = measure_segments(scene, marks, estimator)
    numbers = np.array(list(measured))
    # One column for each segment: its log chromaticity and, if trimmed, its log exposure.
    values = to_planes(np.array(list(measured.values()), np.float32))
    if scene.trims:
        lights, exposures = zip(
            *(trimmed(x, scene.trims.get(n, {}), picture.codec) for n, x in measured.items()),
            strict=True,
        )
        values = np.vstack([to_planes(np.array(lights)), np.log(exposures)], dtype=np.float32)
    if len(numbers) == 1 and not inside_only:
        return _lighting(values[..., None], measured)

    labels = marks.max(axis=0)
    index = np.searchsorted(numbers, labels).clip(max=len(numbers) - 1)
    known, planes = numbers[index] == labels, values.take(index, axis=1)
    # Only an edge that is a good part of the lights' difference can be where they meet.
    meeting = to_planes(np.array([*measured.values(), *[np.ones(3)] * inside_only]))
    contrast = max(float(np.ptp(meeting, axis=1).sum()), _LEAST_CONTRAST)
    guide = edge_guide(picture.read(frames[0], *grid)[0]) / contrast
    width = feather * max(labels.shape)
    if not known.all():
        planes = np.where(known, planes, _filled_in(planes, known, guide))
    if feather:
        # The light jumps where the image does, which hides the step, and glides elsewhere.
        planes = smooth_within_edges(planes, guide, width, edge=0.1)
    if inside_only:
        planes *= _inside(labels > 0, guide, width, is_reduced=labels.shape != picture.size)
    return _lighting(planes, measured)


def _lighting(planes: np.ndarray, measured: dict[int, np.ndarray]) -> Lighting:
    exposure = np.exp(planes[2, ..., None]) if len(planes) > 2 else 1.0
    return Lighting(to_colors(planes[:2]), measured, exposure)


def _inside(painted: np.ndarray, guide: np.ndarray, width: float, is_reduced: bool) -> np.ndarray:
    """Return the share of the correction that each cell gets: 0 outside, rising to 1 within."""
    from scipy import ndimage

    if is_reduced:  # stretching the map would otherwise carry it a little over the border
        painted = ndimage.binary_erosion(painted, np.ones((3, 3)), border_value=1)
    if not width or painted.all():
        return painted
    depth, (parts, count) = ndimage.distance_transform_edt(painted), ndimage.label(painted)
    deepest = np.zeros(count + 1)
    np.maximum.at(deepest, parts.ravel(), depth.ravel())
    # Even a small region gets the whole correction in its middle.
    ramp = depth / np.minimum(width, deepest / 2).clip(1)[parts]
    # Where the border runs along an edge of the image, there is no step to hide.
    on_edge = 2 * smooth_within_edges(painted[None], guide, width, edge=0.1)[0] - 1
    return np.maximum(ramp, on_edge).clip(0, 1) * painted


def _filled_in(planes: np.ndarray, known: np.ndarray, guide: np.ndarray) -> np.ndarray:
    """Spread the known lights like heat, which crosses the image's edges slowly."""
    from scipy.linalg import solveh_banded

    if known.shape[1] > known.shape[0]:  # the equations are quickest to solve with short rows
        return _filled_in(planes.swapaxes(1, 2), known.T, guide.swapaxes(1, 2)).swapaxes(1, 2)
    shape = height, width = fit_within(known.shape, _COARSE_SIDE)
    coverage, *sums = resized(np.concatenate([known[None], planes * known]), shape).astype(float)
    coarse = resized(guide, shape).astype(float)
    down, across = (
        1 / (1 + np.square(np.diff(coarse, axis=axis)).sum(axis=0) / _EDGE**2) ** 2
        for axis in (1, 2)
    )
    # One equation for each cell. Band 0 is its own term; band 1 links it to the cell on its
    # right, and band `width` to the one below.
    bands = np.zeros((width + 1, height, width))
    bands[0] = _ANCHOR * coverage
    for band, links, first, second in (
        (width, down, np.s_[:-1], np.s_[1:]),
        (1, across, np.s_[:, :-1], np.s_[:, 1:]),
    ):
        bands[band][first] -= links
        bands[0][first] += links
        bands[0][second] += links
    sources = _ANCHOR * np.reshape(sums, (len(planes), -1)).T
    solution = solveh_banded(bands.reshape(width + 1, -1), sources, lower=True, check_finite=False)
    return resized(solution.T.reshape(-1, *shape), known.shape)
