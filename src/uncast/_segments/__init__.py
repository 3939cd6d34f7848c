"""Several lights: a scene in, a map of the light out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from uncast._color.arrays import Array, is_lazy
from uncast._color.clusters import cluster
from uncast._color.picture import Picture, marks_in
from uncast._color.transform import Transform, neutralizing_gains
from uncast._correction.value import Correction
from uncast._methods import choose
from uncast._segments import fusion, learned
from uncast._segments.clusters import cluster_labels, tidy
from uncast._segments.maps import to_planes
from uncast._segments.scene import Scene

METHODS: dict[str, Callable[..., np.ndarray]] = {"auto": learned.auto, "fusion": fusion.fusion}

RESOLUTION = 1024


def fit(
    picture: Picture,
    segments: Array | None,
    method: str,
    mask: Array | None,
    options: dict[str, Any],
    resolution: int = RESOLUTION,
) -> Correction:
    estimator = choose(METHODS, method, options)
    lights = estimator(Scene(picture, segments, mask, resolution))
    field = neutralizing_gains(lights, picture.codec.encoding.luminance.astype(lights.dtype))
    shoulder = method == "auto" and not picture.codec.encoding.is_linear
    transform = Transform(field=field.astype(np.float32), shoulder=shoulder)
    return Correction(transform, picture.codec, method)


def propose(picture: Picture, count: int | None, mask: Array | None, rng: Any) -> Array:
    """Return one label image for the picture, found on a reduced copy."""
    if count is not None and not (isinstance(count, int | np.integer) and 1 <= count <= 64):
        raise ValueError(f"n_segments must be a whole number from 1 to 64, or None, not {count!r}.")
    scene = Scene(picture, None, mask, RESOLUTION)
    sample = scene.sample(512)
    coarse = cluster_labels(sample, count, rng)
    frame = sample.valid.sum(axis=(1, 2)).argmax()
    coarse = tidy(coarse[frame], width=max(coarse.shape) // 100 * 2 + 1)
    labels = _enlarged(coarse, picture)
    marks = marks_in(mask, scene.frames(4)[frame])
    return labels if marks is None else labels * (marks != 0)


def propose_by_light(picture: Picture) -> Array:
    """Return up to three regions of like light: a better start for painting than like colour."""
    lights = learned.auto(Scene(picture, None, None, RESOLUTION))
    if lights.shape[:2] == (1, 1):
        return propose(picture, 3, None, 0)
    clusters = cluster(100 * to_planes(lights).reshape(2, -1).T, 3, 0).reshape(lights.shape[:2])
    return _enlarged(tidy(clusters + 1, width=max(clusters.shape) // 50 * 2 + 1), picture)


def _enlarged(coarse: np.ndarray, picture: Picture) -> Array:
    rows, columns = (
        ((np.arange(full) + 0.5) * small / full).astype(int)
        for full, small in zip(picture.size, coarse.shape, strict=True)
    )
    if is_lazy(picture.array):
        import dask.array

        chunks = picture.array.chunks[-3:-1]
        rows = dask.array.from_array(rows, chunks[:1])
        columns = dask.array.from_array(columns, chunks[1:])
        return dask.array.blockwise(
            lambda down, across: coarse[down][:, across], "ij", rows, "i", columns, "j", dtype="u1"
        )
    return coarse[:, columns][rows]
