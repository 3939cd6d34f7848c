"""Measuring the colours of labelled objects, beside scikit-image's plain means."""

import math
from functools import partial

import numpy as np
from skimage.measure import regionprops_table

import uncast
from benchmarks.timing import PEER_HEADS, Table, Work, duration, milliseconds, peak_megabytes, photo

MEGAPIXELS, OBJECTS = 24, 10_000


def tiles(shape: tuple[int, int], count: int) -> np.ndarray:
    """Return about ``count`` labels that cover a frame, so that no pixel can be passed over."""
    side = math.isqrt(count)
    rows, columns = (np.arange(length, dtype=np.int32) * side // length for length in shape)
    return (side * rows + 1)[:, None] + columns


def table() -> Table:
    """Time the usual size with and without a correction, and ten times that size."""
    correction = uncast.fit_patches(photo(1), "find", "colorchecker24")
    image = photo(MEGAPIXELS)
    labels = tiles(image.shape[:2], OBJECTS)
    measure = partial(uncast.measure_colors, image, labels)
    works = {
        f"{MEGAPIXELS} MP, {OBJECTS:,} labels": measure,
        "The same, calibrated": partial(measure, correction),
        "The same, with `core_only`": partial(measure, correction, core_only=True),
    }
    peer = partial(regionprops_table, labels, image, ["label", "intensity_mean"])
    *times, theirs = milliseconds(*works.values(), peer)
    rows = [
        _row(job, work, time, "`regionprops_table`", theirs)
        for (job, work), time in zip(works.items(), times, strict=True)
    ]

    image = photo(10 * MEGAPIXELS)
    large = partial(uncast.measure_colors, image, tiles(image.shape[:2], 10 * OBJECTS), correction)
    job = "Ten times the pixels and labels, calibrated"
    rows.append(_row(job, large, milliseconds(large)[0], f"{MEGAPIXELS} MP", times[1]))
    return Table(("Job", *PEER_HEADS, "Extra memory"), rows)


def _row(job: str, work: Work, time: float, peer: str, its_time: float) -> list[object]:
    ratio, memory = float(time / its_time), f"{peak_megabytes(work):.0f} MB"
    return [job, duration(time), peer, duration(its_time), ratio, memory]
