"""Measuring the colours of labelled objects, beside scikit-image's plain means."""

import math
from functools import partial

import numpy as np
from skimage.measure import regionprops_table

import uncast
from benchmarks.timing import PEER_HEADS, Table, beside, peak_megabytes, photo

MEGAPIXELS, OBJECTS = 24, 10_000


def tiles(shape: tuple[int, int], count: int) -> np.ndarray:
    """Return about ``count`` labels that cover a frame, so that no pixel can be passed over."""
    side = math.isqrt(count)
    rows, columns = (np.arange(length, dtype=np.int32) * side // length for length in shape)
    return (side * rows + 1)[:, None] + columns


def table() -> Table:
    """Time the usual size with and without a correction, and ten times that size."""
    correction = uncast.fit_patches(photo(1), "find", "colorchecker24")
    jobs = {
        1: {
            "uncorrected": {},
            "calibrated": {"correction": correction},
            "calibrated, `core_only`": {"correction": correction, "core_only": True},
        },
        10: {"calibrated": {"correction": correction}},
    }
    rows = []
    for scale, variants in jobs.items():
        image = photo(scale * MEGAPIXELS)
        labels = tiles(image.shape[:2], scale * OBJECTS)
        peer = partial(regionprops_table, labels, image, ["label", "intensity_mean"])
        for name, options in variants.items():
            work = partial(uncast.measure_colors, image, labels, **options)
            job = f"{scale * MEGAPIXELS} MP, {labels.max():,} labels, {name}"
            times = beside(work, "`regionprops_table`", peer, seconds=0)
            rows.append([job, *times, f"{peak_megabytes(work):.0f} MB"])
    return Table(("Job", *PEER_HEADS, "Extra memory"), rows)
