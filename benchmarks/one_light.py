"""One light on raw thumbnails, with ``auto`` trained without the set that it is scored on."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from unittest import mock

import numpy as np

import uncast
from benchmarks import datasets
from benchmarks.common import DOCS, publish
from uncast._illuminant import METHODS, networks
from uncast.evaluate import recovery_error, summarize

TITLES = {"gehler-shi": "Gehler-Shi", "cube-plus": "Cube+", "nus": "NUS"}
ONE_LIGHT = [name for name in METHODS if name != "underwater"]
Estimator = Callable[[np.ndarray], np.ndarray]


def without(name: str) -> AbstractContextManager:
    return mock.patch.object(networks, "WEIGHTS", datasets.HELD_OUT / name)


def method(name: str, **options: object) -> Estimator:
    return partial(uncast.estimate_illuminant, method=name, encoding="linear", **options)


def opencv_balancers() -> dict[str, Estimator]:
    import cv2

    def light_removed(balancer: object, image: np.ndarray) -> np.ndarray:
        stored = image[..., ::-1].astype(
            np.float32 if balancer is simple else np.uint16
        )  # its only deep type
        result = balancer.balanceWhite(stored)[..., ::-1]
        sound = (result < 65535).all(axis=-1) & (image > 0).all(axis=-1)
        return image[sound].mean(axis=0) / result[sound].mean(axis=0)

    gray, simple = cv2.xphoto.createGrayworldWB(), cv2.xphoto.createSimpleWB()
    learned = cv2.xphoto.createLearningBasedWB()
    simple.setInputMax(65535)
    simple.setOutputMax(65535)
    learned.setRangeMaxVal(65535)
    balancers = {"GrayworldWB": gray, "SimpleWB": simple, "LearningBasedWB": learned}
    return {f"OpenCV {name}": partial(light_removed, one) for name, one in balancers.items()}


def errors(estimator: Estimator, images: np.ndarray, lights: np.ndarray) -> np.ndarray:
    return recovery_error([estimator(image) for image in images], lights)


def _plot(scores: dict[str, dict[str, np.ndarray]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3), layout="constrained")
    for axes, name in zip(figure.subplots(1, 3, sharey=True), TITLES, strict=True):
        for label in ("`auto`", "`blue_shift`", "`pca`", "`gray_world`"):
            axes.ecdf(scores[label][name], label=label.strip("`"))
        axes.set(title=TITLES[name], xlim=(0, 10), xlabel="error, degrees")
    figure.axes[0].set_ylabel("share of images")
    figure.axes[0].legend()
    figure.savefig(DOCS / "images/errors.png", dpi=100)


def _trust() -> None:
    confidence, error, change = [], [], []
    for name in TITLES:
        with without(name):
            for image, light in zip(*datasets.single_light(name, "scoring"), strict=True):
                fitted = uncast.fit_white_balance(image, encoding="linear")
                confidence.append(fitted.confidence)
                error.append(recovery_error(fitted.illuminant, light))
                for cast in ([0.3, 1, 0.25], [0.9, 0.25, 1]):
                    tinted = method("auto")(image / 65535 * cast)
                    change.append(
                        uncast.evaluate.reproduction_error(tinted / cast, fitted.illuminant)
                    )
    confidence, error = np.array(confidence), np.array(error)
    bands = {"under 0.5": (0, 0.5), "0.5 to 0.8": (0.5, 0.8), "0.8 and over": (0.8, 2)}
    chosen = {label: error[(confidence >= a) & (confidence < b)] for label, (a, b) in bands.items()}
    rows = [
        [label, len(e), float(e.mean()), f"{np.mean(e < 5):.0%}"] for label, e in chosen.items()
    ]
    publish("accuracy.md", "confidence", ["Confidence", "Images", "Mean error", "Under 5°"], rows)
    figures = [f"{x:.4f}" for x in (np.mean(change), np.percentile(change, 99), np.max(change))]
    publish("accuracy.md", "casts", ["Mean change", "99th percentile", "Largest"], [figures])


def main() -> None:
    # `background` is for slides, and leaves a scene without glass alone.
    ours = {f"`{name}`": method(name) for name in ONE_LIGHT if name != "background"}
    scores: dict[str, dict[str, np.ndarray]] = {}
    for name in TITLES:
        with without(name):
            for label, estimator in (ours | opencv_balancers()).items():
                scores.setdefault(label, {})[name] = errors(
                    estimator, *datasets.single_light(name, "scoring")
                )
    rows = [
        [
            label,
            *(
                "{mean:.2f}/{median:.2f}/{worst25:.2f}".format(**summarize(e))
                for e in each.values()
            ),
        ]
        for label, each in scores.items()
    ]
    best = [min(scores[label][name].mean() for label in list(ours)[1:]) for name in TITLES]
    gains = [
        1 - scores["`auto`"][name].mean() / rival for name, rival in zip(TITLES, best, strict=True)
    ]
    rows.append(["`auto`'s mean, below the best other", *(f"{gain:.1%}" for gain in gains)])
    publish("accuracy.md", "one-light", ["Mean/median/worst quarter", *TITLES.values()], rows)
    _plot(scores)
    _trust()
