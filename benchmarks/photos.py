"""Rendered photos at full size, and what sampling them changes."""

from unittest import mock

import numpy as np
from PIL import Image
from skimage import data

import uncast
from benchmarks import charts
from benchmarks.common import publish
from benchmarks.datasets import DATA
from uncast._color import sample
from uncast._color.encoding import SRGB
from uncast._color.spaces import light_of_temperature
from uncast._illuminant import METHODS
from uncast.evaluate import delta_e, recovery_error, relight

PAIRS = {"cube": "cube_{}.JPG", "nus": "nus_{}.png"}
COMPARED = ("auto", "gray_world", "pca", "blue_shift")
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


def _rendered() -> None:
    rows = []
    for name in PAIRS:
        cast, truth = _photo(name, "cast"), _photo(name, "truth")
        results = cast, *(uncast.white_balance(cast, method) for method in COMPARED)
        rows.append(
            [
                f"`{name}_cast` against its truth, ΔE2000",
                *(float(delta_e(x, truth).mean()) for x in results),
            ]
        )
    lights = {"Left as they are": np.ones(3), "Green": GREEN, "Purple": PURPLE}
    lights |= {f"{kelvin} K": light_of_temperature(kelvin, SRGB) for kelvin in (3000, 4500, 10000)}
    for label, light in lights.items():
        relit = [relight(photo, light) for photo in right_photos()]
        each = [
            recovery_error([uncast.estimate_illuminant(x, m) for x in relit], light)
            for m in COMPARED
        ]
        cells = (f"{e.mean():.1f} / {np.median(e):.1f}" for e in each)
        rows.append(
            [f"{label}, mean / median angle", f"{recovery_error(np.ones(3), light):.1f}", *cells]
        )
    publish("accuracy.md", "photos", ["", "Nothing", *(f"`{m}`" for m in COMPARED)], rows)


def _bridge() -> None:
    """The same photos at full size, as thumbnails like the training ones, and averaged down."""
    light, rows = light_of_temperature(3000, SRGB), []
    reductions = {
        "Full size": None,
        "64 x 64, picked": Image.Resampling.NEAREST,
        "64 x 64, averaged": Image.Resampling.BOX,
    }
    for label, how in reductions.items():
        shown = [
            x if how is None else np.array(Image.fromarray(x).resize((64, 64), how))
            for x in right_photos()
        ]
        estimates = [uncast.estimate_illuminant(relight(photo, light)) for photo in shown]
        rows.append([label, float(recovery_error(estimates, light).mean())])
    publish("accuracy.md", "bridge", ["What `auto` is given", "Mean error at 3000 K"], rows)


def _sampling() -> None:
    images, rows = [charts.read(name) for name in charts.PHOTOS], []
    for method in METHODS:
        sampled = [uncast.estimate_illuminant(image, method) for image in images]
        with mock.patch.object(sample, "SAMPLE_PIXELS", 10**9):
            change = recovery_error(
                sampled, [uncast.estimate_illuminant(x, method) for x in images]
            )
        rows.append([f"`{method}`", float(np.median(change)), float(change.max())])
    publish("accuracy.md", "sampling", ["Method", "Median change", "Largest"], rows)


def main() -> None:
    _rendered()
    _bridge()
    _sampling()
