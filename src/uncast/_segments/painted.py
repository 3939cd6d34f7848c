"""Regions that a user marked: each has its own light."""

from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from uncast._color.arrays import fit_within, resized, take
from uncast._color.picture import marks_in, whole_labels
from uncast._color.sample import Sample, sample_grid, sample_picture
from uncast._illuminant import METHODS, estimate
from uncast._kernels.smoothing import smooth_within_edges
from uncast._methods import About, choose
from uncast._segments.maps import edge_guide, to_colors, to_planes
from uncast._segments.scene import Scene
from uncast._warnings import warn

if TYPE_CHECKING:
    EstimatorName = str
else:
    EstimatorName = Annotated[
        Literal[tuple(METHODS)], About("Estimator", "How each segment's light is estimated.")
    ]
Feather = Annotated[
    float, About("Feather", "Width of the blend at borders, as a share of the image.", 0, 0.25)
]
_MOST_SEGMENTS = 256
_COARSE_SIDE = 80


def painted_lights(scene: Scene, estimator: str, feather: float) -> np.ndarray:
    """Return a light map: flat inside each region, blended at borders and in between."""
    picture, frames = scene.picture, scene.frames(4)
    grid = picture.grid(scene.resolution)
    marks = np.stack([take(marks_in(scene.segments, frame), (), *grid) for frame in frames])
    marks = whole_labels(marks, "segments")
    shrink = max(1, max(marks.shape[1:]) // 400)
    sample = sample_grid(picture, frames, grid[0][::shrink], grid[1][::shrink], scene.mask)
    numbers, lights = _measure(scene, sample, marks, shrink, estimator)
    if len(numbers) == 1:
        return lights[:, None]

    labels = marks.max(axis=0)
    index = np.searchsorted(numbers, labels).clip(max=len(numbers) - 1)
    known, planes = (
        numbers[index] == labels,
        to_planes(lights.astype(np.float32)).take(index, axis=1),
    )
    guide = edge_guide(picture.read(frames[0], *grid)[0])
    # Only an edge that is a good part of the lights' difference can be where they meet.
    contrast = max(float(np.ptp(to_planes(lights), axis=1).sum()), 0.1)
    if not known.all():
        planes = np.where(known, planes, _filled_in(planes, known, guide / contrast))
    if feather:
        # The light jumps where the image does, which hides the step, and glides elsewhere.
        planes = smooth_within_edges(planes, guide, feather * max(labels.shape), 0.1 * contrast)
    return to_colors(planes)


def _measure(
    scene: Scene, sample: Sample, marks: np.ndarray, shrink: int, estimator: str
) -> tuple[np.ndarray, np.ndarray]:
    starts = np.ones(marks.shape, bool)
    starts[..., 1:] = marks[..., 1:] != marks[..., :-1]
    numbers = np.setdiff1d(marks[starts], [0])
    if not len(numbers):
        raise ValueError("No segment is marked, or all are too thin. Paint at least one region.")
    if len(numbers) > _MOST_SEGMENTS:
        raise ValueError(
            f"There are {len(numbers)} segments. Merge them to {_MOST_SEGMENTS} at most."
        )
    # Whoever marks a region has seen a cast in it.
    method = choose(METHODS, estimator, {"already_right": 0.05} if estimator == "auto" else {})
    lights, failures = {}, {}
    for number in numbers:
        region = marks[:, ::shrink, ::shrink] == number
        try:
            if (region & sample.valid).sum() >= 1000:
                part = sample.within(region)
            else:
                part = _sample_closely(scene, number)
            lights[number] = estimate(part, method).light
        except ValueError as error:
            failures[number] = error
    if not lights:
        raise next(iter(failures.values()))
    for number, failure in failures.items():
        warn(f"Segment {number} takes its light from its neighbours. {failure}")
    return np.array(list(lights)), np.array(list(lights.values()))


def _sample_closely(scene: Scene, number: int) -> Sample:
    region = scene.segments == number
    return sample_picture(
        scene.picture, region if scene.mask is None else region & (scene.mask != 0)
    )


def _filled_in(planes: np.ndarray, known: np.ndarray, guide: np.ndarray) -> np.ndarray:
    """Spread the known lights like heat, which crosses the image's edges slowly."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    shape = fit_within(known.shape, _COARSE_SIDE)
    coverage, *sums = resized(np.concatenate([known[None], planes * known]), shape).reshape(3, -1)
    coarse = resized(guide, shape).reshape(len(guide), -1)
    cells = np.arange(coverage.size).reshape(shape)
    one = np.concatenate([cells[:-1].ravel(), cells[:, :-1].ravel()])
    other = np.concatenate([cells[1:].ravel(), cells[:, 1:].ravel()])
    steps = np.square(coarse[:, one] - coarse[:, other]).sum(axis=0, dtype=float)
    conductance = 1 / (1 + steps / 0.15**2) ** 2
    links = sparse.coo_array((conductance, (one, other)), shape=(cells.size,) * 2)
    links = links + links.T
    system = sparse.diags_array(links.sum(axis=1) + 1e3 * coverage) - links
    solution = splu(system.tocsc()).solve(1e3 * np.transpose(sums).astype(float))
    return resized(solution.T.reshape(2, *shape), known.shape)
