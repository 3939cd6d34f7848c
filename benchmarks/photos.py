"""Seven right photos at full size, and what measuring on a sample changes."""

from unittest import mock

import numpy as np
from skimage import data

import uncast
from benchmarks import charts
from benchmarks.common import publish
from benchmarks.datasets import DATA
from benchmarks.one_light import ONE_LIGHT
from uncast._illuminant import fitting
from uncast.evaluate import recovery_error

PAIRS = {"cube": "cube_{}.JPG", "nus": "nus_{}.png"}
GREEN, PURPLE = np.array([0.45, 1, 0.45]), np.array([0.9, 0.4, 1])


def _photo(name: str, kind: str) -> np.ndarray:
    return uncast.io.read(DATA / "photos" / PAIRS[name].format(kind)).pixels


def right_photos() -> list[np.ndarray]:
    bundled = (
        data.astronaut(),
        data.coffee(),
        data.chelsea(),
        data.rocket(),
        data.stereo_motorcycle()[0],
    )
    return [*bundled, *(_photo(name, "truth") for name in PAIRS)]


def main() -> None:
    images, rows = [charts.read(name) for name in charts.PHOTOS], []
    for method in ONE_LIGHT:
        sampled = [uncast.estimate_illuminant(image, method) for image in images]
        with mock.patch.object(fitting, "_pixels_needed", return_value=10**9):
            change = recovery_error(
                sampled, [uncast.estimate_illuminant(x, method) for x in images]
            )
        rows.append([f"`{method}`", f"{np.median(change):.2f}/{change.max():.2f}"])
    publish("accuracy.md", "sampling", ["Method", "Median/largest change"], rows)
