"""Known colours: measured and true colours in, a correction and its report out."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from uncast._chart.grid import Chart
from uncast._color.arrays import Array
from uncast._color.codec import Codec
from uncast._color.encoding import Encoding
from uncast._color.picture import Picture
from uncast._color.spaces import unit
from uncast._color.transform import Transform
from uncast._correction.report import PatchReport
from uncast._correction.value import Correction
from uncast._kernels.plan import transform_colors
from uncast._methods import choose
from uncast._patches import auto, n_color, neutral, references, regression
from uncast._patches.fitted import Fitted, TooFewPatchesError
from uncast._patches.measure import NOT_MARKED, Measurement, measure
from uncast._patches.outliers import far_off
from uncast._warnings import collect_warnings, warn

Method = Callable[..., Fitted]

METHODS: dict[str, Method] = {
    "auto": auto.auto,
    "n_color": n_color.n_color,
    "least_squares": regression.least_squares,
    "root_polynomial": regression.root_polynomial,
}

# Options that `fit` takes itself, whatever the method.
SHARED_OPTIONS = ("exclude", "spatial", "reference_space", "keep_brightness")
EXCLUDED = "excluded"
POOR_FIT = 5.0
_MOST_FOLDS = 140


def fit(
    picture: Picture,
    patches: Chart | Array,
    reference: Any,
    method: str,
    options: dict[str, Any],
    *,
    check: bool = True,
) -> Correction:
    """Fit on patches in an image. A preview may skip the leave-one-out ``check``."""
    options = dict(options)
    exclude, spatial = options.pop("exclude", ()), options.pop("spatial", False)
    reference_space = options.pop("reference_space", "auto")
    keep_brightness = options.pop("keep_brightness", False)
    is_neutral = isinstance(reference, str) and reference == references.NEUTRAL
    if is_neutral and method == "auto":
        options["tone_curve"] = False  # greys of unknown lightness cannot show one
    fitter, space = choose(METHODS, method, options), picture.codec.encoding
    found = measure(picture, patches)
    if spatial and not is_neutral:
        raise ValueError('A spatial correction needs grey patches: use reference="neutral".')
    if is_neutral:
        names = references.numbered(len(found.colors))
        wanted = np.repeat(found.colors @ space.luminance, 3).reshape(-1, 3)
    else:
        resolved = references.resolve(reference, picture.codec, reference_space)
        if isinstance(resolved, Picture):
            resolved = references.measure_photo(resolved, picture, patches)
        names, wanted = resolved
    found = _matched(found, len(wanted), isinstance(patches, Chart))
    _exclude(found.left_out, exclude)
    used = _usable(found, wanted)
    if not is_neutral and (method == "auto" or isinstance(patches, Chart)):
        for index in np.flatnonzero(used)[far_off(found.colors[used], wanted[used], space)]:
            found.left_out[index], used[index] = "far off the fit", False
    if keep_brightness:
        wanted = wanted * (
            (found.colors[used].sum(0) @ space.luminance) / (wanted[used].sum(0) @ space.luminance)
        )
    if not spatial:
        return _fit_table(found, wanted, names, picture.codec, method, fitter, check)
    corrected, held_out = np.full((2, len(names), 3), np.nan)
    field, corrected[used], held_out[used] = neutral.fit_field(
        picture.size, found.places[used], found.colors[used], space.luminance
    )
    colors = found.colors, wanted, corrected, held_out
    report = PatchReport("a light that varies", names, tuple(found.left_out), *colors, space)
    _warn_about(report)
    return Correction(Transform(field=field), picture.codec, method, report=report)


def fit_colors(
    measured: np.ndarray, reference: Any, codec: Codec, method: str, options: dict[str, Any]
) -> Correction:
    options = dict(options)
    colors = references.decode_table(measured, codec)
    resolved = references.resolve(reference, codec, options.pop("reference_space", "auto"))
    if isinstance(resolved, Picture):
        raise ValueError("reference must be a table of colours. For photos, use fit_patches.")
    names, wanted = resolved
    if len(wanted) != len(colors):
        raise ValueError(
            f"There are {len(colors)} measured colours and {len(wanted)} references. "
            "Give one reference for each."
        )
    lit = np.isfinite(colors).all(axis=1) & (colors.max(axis=1) > 0)
    found = Measurement(colors, ["" if ok else "black or not finite" for ok in lit], colors[:, :2])
    _usable(found, wanted)
    return _fit_table(found, wanted, names, codec, method, choose(METHODS, method, options), True)


def _matched(found: Measurement, count: int, is_chart: bool) -> Measurement:
    missing = count - len(found.colors)
    if missing < 0 or (is_chart and missing):
        raise ValueError(
            f"The patches are numbered up to {len(found.colors)}, but the reference has {count} "
            "colours. Give one colour for each patch."
        )
    colors, places = (
        np.pad(values, ((0, missing), (0, 0)), constant_values=np.nan)
        for values in (found.colors, found.places)
    )
    return Measurement(colors, found.left_out + [NOT_MARKED] * missing, places)


def _exclude(left_out: list[str], numbers: Any) -> None:
    for number in [numbers] if isinstance(numbers, int) else numbers:
        if number not in range(1, len(left_out) + 1):
            raise ValueError(f"Cannot exclude patch {number}: they run from 1 to {len(left_out)}.")
        left_out[number - 1] = EXCLUDED


def _usable(found: Measurement, wanted: np.ndarray) -> np.ndarray:
    for index in np.flatnonzero(~np.isfinite(wanted).all(axis=1)):
        found.left_out[index] = found.left_out[index] or "no usable reference"
    used = np.array(found.left_out) == ""
    if not used.any() or wanted[used].max() <= 0:
        reasons = ", ".join(sorted(set(found.left_out) - {"", NOT_MARKED})) or "black references"
        raise TooFewPatchesError(
            f"There is nothing left to measure: no patch can be used ({reasons}). Mark another."
        )
    return used


def _fit_table(
    found: Measurement,
    wanted: np.ndarray,
    names: tuple[str, ...],
    codec: Codec,
    method: str,
    fitter: Method,
    check: bool,
) -> Correction:
    space, used = codec.encoding, np.array(found.left_out) == ""
    transform, model = fitter(found.colors[used], wanted[used], space)
    corrected = transform_colors(transform, space, found.colors)
    held_out = np.where(used[:, None], np.nan, corrected)
    if check:
        held_out[used] = leave_one_out(fitter, found.colors[used], wanted[used], space)
    report = PatchReport(
        model, names, tuple(found.left_out), found.colors, wanted, corrected, held_out, space
    )
    _warn_about(report)
    correction = Correction(transform, codec, method, report=report)
    if transform.is_diagonal:
        return replace(correction, illuminant=tuple(unit(1 / transform.gains).tolist()))
    return correction


def leave_one_out(
    fitter: Method, measured: np.ndarray, wanted: np.ndarray, space: Encoding
) -> np.ndarray:
    """Predict each colour by the whole method, model choice included, run on the others."""
    held_out = np.full(measured.shape, np.nan)
    folds = np.arange(len(measured)) % (len(measured) if len(measured) <= _MOST_FOLDS else 10)
    for fold in np.unique(folds) if len(measured) > 1 else ():
        out = folds == fold
        # With too few patches left, there is no honest figure: it stays NaN.
        with suppress(ValueError), collect_warnings():
            transform = fitter(measured[~out], wanted[~out], space).transform
            held_out[out] = transform_colors(transform, space, measured[out])
    return held_out


def _warn_about(report: PatchReport) -> None:
    dropped = [
        f"{number} ({reason})" if name == f"patch {number}" else f"{number} {name} ({reason})"
        for number, (name, reason) in enumerate(zip(report.names, report.left_out, strict=True), 1)
        if reason not in ("", NOT_MARKED, EXCLUDED)
    ]
    if dropped:
        warn(f"Patches left out: {'; '.join(dropped)}.")
    checked = report._is_checked
    error = report.leave_one_out_error if checked else report.delta_e[report.used].mean()
    if error > POOR_FIT:
        warn(
            f"The fit is poor: the {'leave-one-out ' if checked else ''}error is {error:.1f} "
            "(CIEDE2000). Check the reference, the patches' order, the encoding, glare and shadows."
        )
