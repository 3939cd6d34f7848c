"""Measuring beside scikit-image, for docs/measuring.md: ``python -m benchmarks.speed_measure``."""

import math
import warnings
from functools import partial

import numpy as np
from skimage.measure import regionprops_table

import uncast
from benchmarks.common import publish
from benchmarks.speed import HUGE, USUAL, milliseconds, peak_megabytes, scene

OBJECTS = 10_000


def tiles(shape: tuple[int, int], count: int) -> np.ndarray:
    """Return about ``count`` labels that cover a frame, which is the most work for uncast."""
    side = math.isqrt(count)
    rows, columns = (np.arange(length, dtype=np.int32) * side // length for length in shape)
    return (side * rows + 1)[:, None] + columns


def main() -> None:
    correction = uncast.fit_patches(uncast.data.chart_scene(), "find", "colorchecker24")
    columns = {}
    for megapixels in (USUAL, HUGE):
        image = scene(megapixels)
        labels = tiles(image.shape[:2], round(OBJECTS * megapixels / USUAL))
        measure = partial(uncast.measure_colors, image, labels)
        works = {
            "`regionprops_table`, `intensity_mean`": partial(
                regionprops_table, labels, image, ["label", "intensity_mean"]
            ),
            "`measure_colors`": measure,
            "with a chart's correction": partial(measure, correction),
            "and `core_only`": partial(measure, correction, core_only=True),
        }
        columns[f"{megapixels} MP, {labels.max():,} labels"] = [
            f"{time / 1000:.2f} s, {peak_megabytes(work):.0f} MB"
            for time, work in zip(milliseconds(*works.values()), works.values(), strict=True)
        ]
    publish("measuring.md", "speed", ["", *columns], zip(works, *columns.values(), strict=True))


if __name__ == "__main__":
    warnings.simplefilter("ignore", uncast.UncastWarning)
    main()
