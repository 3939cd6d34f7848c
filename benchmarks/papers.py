"""The experiments of the block, blue-shift and k-means papers, as far as the data allows."""

from typing import get_args

import numpy as np

import uncast
from benchmarks import datasets, photos
from benchmarks.common import publish
from benchmarks.one_light import errors, method, opencv_balancers, without
from uncast._color.encoding import SRGB
from uncast._color.picture import Picture
from uncast._color.sample import sample_picture
from uncast._color.spaces import light_of_temperature
from uncast._illuminant.blue_shift import Base, parameter_grid
from uncast.evaluate import recovery_error, relight


def block_paper() -> None:
    images, lights = (part[::3] for part in datasets.single_light("gehler-shi", "scoring"))
    canonical = images * (images < 0.98 * 65535).all(axis=-1, keepdims=True) / lights[:, None, None]
    canonical = 0.95 * canonical / canonical.max(axis=(1, 2, 3), keepdims=True)
    on_curve = [light_of_temperature(kelvin, SRGB) for kelvin in (2000, 3500, 4800, 5200, 10000)]
    entries = {
        "`block`": (method("block"), 3.21, 4.22),
        "`block`, `block_size=8`": (method("block", block_size=8), "", ""),
        "`gray_world`": (method("gray_world"), 3.56, 4.31),
        "`max_rgb`": (method("max_rgb"), 3.66, 4.32),
        "`shades_of_gray`": (method("shades_of_gray"), 3.63, 4.31),
        "`gray_edge`": (method("gray_edge"), 3.66, 4.32),
        "`pca`": (method("pca"), 3.50, 4.35),
        "OpenCV LearningBasedWB": (opencv_balancers()["OpenCV LearningBasedWB"], "", ""),
        "`auto`": (method("auto"), "", ""),
    }
    rows = []
    with without("gehler-shi"):
        for label, (estimator, *paper) in entries.items():
            ours = [
                float(
                    np.mean(
                        [
                            errors(estimator, np.rint(65535 * canonical * c).astype("u2"), c)
                            for c in casts
                        ]
                    )
                )
                for casts in (on_curve, [photos.GREEN, photos.PURPLE])
            ]
            rows.append([label, ours[0], paper[0], ours[1], paper[1]])
    publish(
        "papers.md",
        "block",
        ["Mean error", "On the curve", "Paper", "Off the curve", "Paper"],
        rows,
    )


def blue_shift_paper() -> None:
    # The paper's medians: the grid's average, its best setting, and blue shift.
    published = {
        "cube-plus": [
            "1.91/1.72/1.51",
            "1.75/1.56/1.44",
            "1.63/1.52/1.43",
            "1.93/1.53/1.68",
        ],
        "nus": ["2.95/2.61/2.73", "2.35/2.43/2.58", "2.55/2.11/2.42", "3.00/2.28/2.63"],
    }
    rows = []
    for name, figures in published.items():
        images, lights = datasets.single_light(name)
        samples = [sample_picture(Picture.of(image, encoding="linear")) for image in images]
        for base, paper in zip(get_args(Base), figures, strict=True):
            grids = np.array([parameter_grid(sample, base) for sample in samples])
            grids /= grids.sum(axis=-1, keepdims=True)
            average = np.median(recovery_error(grids.mean(axis=1), lights))
            best = np.median(recovery_error(grids, lights[:, None]), axis=0).min()
            shifted = np.median(errors(method("blue_shift", base=base), images, lights))
            rows.append([name, f"`{base}`", float(average), float(best), float(shifted), paper])
    heads = ["Set", "Base", "Average", "Best", "Blue shift", "Published"]
    publish("papers.md", "blue-shift", heads, rows)


def kmeans_paper() -> None:
    light = light_of_temperature(4800, SRGB)
    plain = [relight(photo, light) for photo in photos.right_photos()]
    walled = []
    for photo in photos.right_photos():
        for color in ([110, 160, 225], [80, 140, 60], [180, 90, 70]):
            walled.append(photo.copy())
            walled[-1][: len(photo) // 2] = color
    walled = [relight(photo, light) for photo in walled]
    names = (
        "kmeans",
        "gray_world",
        "max_rgb",
        "shades_of_gray",
        "gray_edge",
        "auto",
    )
    entries = {"`kmeans`, capped at 1.2": ("kmeans", {"max_gain": 1.2})} | {
        f"`{n}`": (n, {}) for n in names
    }
    rows = [
        [
            label,
            *(
                float(
                    recovery_error(
                        [uncast.estimate_illuminant(x, name, **options) for x in scenes], light
                    ).mean()
                )
                for scenes in (plain, walled)
            ),
        ]
        for label, (name, options) in entries.items()
    ]
    publish(
        "papers.md", "kmeans", ["Mean error", "Plain photos", "Half covered by one colour"], rows
    )


def main() -> None:
    block_paper()
    blue_shift_paper()
    kmeans_paper()
