"""Calibration from known colours: in simulation, and on real photos beside other libraries."""

from collections.abc import Callable
from functools import partial

import colour
import numpy as np

import uncast
from benchmarks import chart_scenes, charts, datasets
from benchmarks.common import publish
from uncast._color.encoding import LINEAR, SRGB, Encoding
from uncast._color.spaces import angle, delta_e
from uncast._color.stages import transform_colors
from uncast._patches import METHODS

LIGHTS = ("A", "FL2", "FL11", "D50", "D75", "LED-B3", "HP1")
ALL, FOUR, WHITE = list(range(24)), [12, 13, 14, 18], [18]
# From measured and true linear colours, and one more measured colour, to what that one is.
Predictor = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def simulate(method: str | None, patches: list[int]) -> tuple[float, float]:
    """Return the mean angle in XYZ on the chart's patches, and on 190 other colours."""
    surfaces = np.vstack([datasets.chart_reflectances(), datasets.reflectances()])
    spectra = {name: datasets.light_spectrum(name) for name in (*LIGHTS, "D65")}
    errors = []
    for camera in datasets.cameras():
        truth = datasets.photograph(surfaces, spectra["D65"], camera)
        for light in LIGHTS:
            seen = datasets.photograph(surfaces, spectra[light], camera)
            if method:
                fitted = METHODS[method](seen[patches], truth[patches], LINEAR)
                seen = transform_colors(fitted.transform, LINEAR, seen)
            errors.append(angle(seen @ LINEAR.to_xyz.T, truth @ LINEAR.to_xyz.T))
    means = np.mean(errors, axis=0)
    return float(means[:24].mean()), float(means[24:].mean())


def _ours(space: Encoding, measured: np.ndarray, truth: np.ndarray, new: np.ndarray) -> np.ndarray:
    return transform_colors(METHODS["auto"](measured, truth, space).transform, space, new)


def _colour(settings: dict, encoded: bool, *tables: np.ndarray) -> np.ndarray:
    measured, truth, new = (SRGB.encode(table) if encoded else table for table in tables)
    result = colour.colour_correction(new, measured, truth, **settings)
    return SRGB.decode(result) if encoded else result


def _opencv(
    kind: int, curve: int, measured: np.ndarray, truth: np.ndarray, new: np.ndarray
) -> np.ndarray:
    import cv2

    lab = colour.XYZ_to_Lab(truth @ SRGB.to_xyz.T)
    stored = SRGB.encode(measured)
    model = cv2.ccm.ColorCorrectionModel(
        stored[:, None], lab[:, None], cv2.ccm.COLOR_SPACE_LAB_D65_2
    )
    model.setCcmType(kind)
    model.setLinearization(curve)
    model.setSaturatedThreshold(0, 1)
    model.compute()
    pixel = np.rint(65535 * SRGB.encode(new).clip(0, 1)).astype(np.uint16)[:, None]
    # It is fitted on RGB, but corrects BGR.
    return SRGB.decode(model.correctImage(pixel[..., ::-1].copy())[:, 0, ::-1] / 65535)


def _rivals() -> dict[str, list[Predictor]]:
    """Return each other library's method in all of its settings."""
    import cv2

    families = {
        "Cheung 2004": [{"terms": terms} for terms in (3, 4, 5, 7, 8, 10, 11, 14)],
        "Finlayson 2015": [
            {"degree": degree, "root_polynomial_expansion": roots}
            for degree in (1, 2, 3)
            for roots in (True, False)
        ],
        "Vandermonde": [{"degree": degree} for degree in (1, 2, 3)],
    }
    rivals = {
        name: [
            partial(_colour, {"method": name, **one}, encoded)
            for one in settings
            for encoded in (0, 1)
        ]
        for name, settings in families.items()
    }
    curves = (
        "IDENTITY",
        "GAMMA",
        "COLORPOLYFIT",
        "COLORLOGPOLYFIT",
    )  # the grey ones fail on float64
    rivals["OpenCV `ccm`"] = [
        partial(_opencv, kind, getattr(cv2.ccm, f"LINEARIZATION_{curve}"))
        for kind in (cv2.ccm.CCM_LINEAR, cv2.ccm.CCM_AFFINE)
        for curve in curves
    ]
    return rivals


def _leave_one_out(predict: Predictor, measured: np.ndarray, truth: np.ndarray) -> float:
    others = ~np.eye(len(measured), dtype=bool)
    predicted = np.vstack(
        [predict(measured[kept], truth[kept], measured[~kept]) for kept in others]
    )
    # OpenCV clips its output, so every method is judged on what an 8-bit image could hold.
    return float(
        np.nan_to_num(delta_e(predicted.clip(0, 1), truth.clip(0, 1), SRGB), nan=100).mean()
    )


def real_photos() -> None:
    """Publish leave-one-out errors on photos of charts, beside each rival's best setting."""
    rivals, rows = _rivals(), []
    for name in charts.PHOTOS:
        image = charts.read(name)
        report = uncast.fit_patches(image, uncast.find_chart(image), "colorchecker24").report
        # Patches that only our own fit rejects stay in, or the contest would favour it.
        tables = report.measured[report._scored], report.reference[report._scored]
        ours = [_leave_one_out(partial(_ours, SRGB), *tables)]
        if name.startswith("booth"):
            ours.append(_leave_one_out(partial(_ours, LINEAR), SRGB.encode(tables[0]), tables[1]))
        best = [min(_leave_one_out(one, *tables) for one in family) for family in rivals.values()]
        rows.append([name, ours[0], ours[1] if ours[1:] else "", *best])
    means = np.mean([[row[1], *row[3:]] for row in rows], axis=0).tolist()
    rows.append(["Mean", means[0], "", *means[1:]])
    heads = ["Photo", "`auto`", "`auto`, as linear", *rivals]
    publish("accuracy-charts.md", "calibration", heads, rows)


def main() -> None:
    fits = [
        ("None", None, ALL, 7.78),
        ("White patch, Bradford", "n_color", WHITE, 1.63),
        ("`least_squares`, 4 patches", "least_squares", FOUR, 1.51),
        ("`n_color`, 4 patches", "n_color", FOUR, 1.04),
        ("`auto`, 4 patches", "auto", FOUR, ""),
        *((f"`{method}`, 24 patches", method, ALL, "") for method in reversed(METHODS)),
    ]
    rows = [[label, paper, *simulate(method, patches)] for label, method, patches, paper in fits]
    heads = ["Fit", "The paper, on its chart", "On the chart", "On 190 other colours"]
    publish("accuracy-charts.md", "simulation", heads, rows)
    chart_scenes.main()
    real_photos()
