"""Two lights on MIMO and on everyday photos, and what a map loses where there is only one."""

from collections.abc import Iterable
from functools import partial
from itertools import repeat

import numpy as np

import uncast
from benchmarks import datasets, one_light, two_light_photos
from benchmarks.common import publish
from benchmarks.uneven_fields import error
from uncast.evaluate import recovery_error

# Hussain and Sheikh-Akbari (2018), Table III, on all 78 scenes: lab and real.
PAPER = {
    "`fusion`": "2.1/2.7, 4.2/4.3",
    "`gray_world`": "3.2/2.9, 4.2/5.2",
}


PAGE = "accuracy-varying-light.md"
light_map = partial(uncast.estimate_illuminant_map, encoding="linear")


def _mimo() -> None:
    estimators = {"`auto`, as a map": light_map, "`fusion`": partial(light_map, method="fusion")}
    estimators |= {f"`{name}`": one_light.method(name) for name in ("auto", "gray_world")}
    sets, rows = [list(datasets.mixed_light(name)) for name in ("lab", "real")], []
    for label, estimator in estimators.items():
        scores = [
            [recovery_error(estimator(x), truth)[where].mean() for x, truth, where in scenes]
            for scenes in sets
        ]
        figures = [f"{np.mean(errors):.2f}/{np.median(errors):.2f}" for errors in scores]
        rows.append([label, *figures, PAPER.get(label, "")])
    publish(PAGE, "mimo", ["Mean/median angle", "Lab", "Real", "Published"], rows)


def _one_light() -> None:
    def row(label: str, images: Iterable[np.ndarray], lights: Iterable[np.ndarray]) -> list:
        estimators = one_light.method("auto"), light_map
        errors = [
            [recovery_error(estimator(image), light).mean() for estimator in estimators]
            for image, light in zip(images, lights, strict=False)
        ]
        one, mapped = np.mean(errors, axis=0)
        return [label, one, mapped]

    with one_light.without("gehler-shi"):
        rows = [row("Gehler-Shi thumbnails", *datasets.single_light("gehler-shi", "scoring"))]
    # A quarter of grey is mixed in, since raw colours are paler than a finished photo's.
    photos = two_light_photos.photos("imagenet", 100)
    pale = (0.375 * x + 0.125 * x.mean(axis=-1, keepdims=True) for x in photos)
    rows.append(row("Web photos made linear", pale, repeat(np.ones(3))))
    publish(PAGE, "fall-back", ["Mean angle", "One light", "A map"], rows)


def _photos() -> None:
    originals, rows = two_light_photos.photos("imagenet", 100), []
    for kind in two_light_photos.KINDS:
        errors = [
            [
                error(x, truth)
                for x in (image, uncast.white_balance(image), uncast.balance_segments(image))
            ]
            for image, truth in two_light_photos.scenes(kind, originals)
        ]
        rows.append([kind, *np.mean(errors, axis=0)])
    publish(
        PAGE, "photos", ["Mean ΔE2000", "Nothing", "`white_balance`", "`balance_segments`"], rows
    )


def main() -> None:
    _mimo()
    _one_light()
    _photos()
