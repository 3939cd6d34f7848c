"""Known colours: measured and true colours in, a correction and its report out."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from uncast._chart.grid import Chart, check_pitch
from uncast._color.arrays import Array
from uncast._color.codec import Codec
from uncast._color.encoding import Encoding
from uncast._color.picture import Picture
from uncast._color.spaces import unit
from uncast._color.transform import Transform
from uncast._correction.report import ENOUGH_TO_CHECK, FAR_OFF, PatchReport
from uncast._correction.value import Correction
from uncast._kernels.plan import transform_colors
from uncast._methods import choose
from uncast._patches.checks import advice
from uncast._patches.checks.lighting import ENOUGH_FOR_LIGHT, Lighting, find_lighting
from uncast._patches.checks.outliers import far_off, look_alike
from uncast._patches.fits import auto, exposure, n_color, neutral, regression
from uncast._patches.fits.fitted import Fitted, TooFewPatchesError
from uncast._patches.measure import COVERED, EXCLUDED, NOT_MARKED, Measurement, measure
from uncast._patches.references import lookup
from uncast._patches.references.tables import Table
from uncast._terms import term
from uncast._warnings import collect_warnings

Method = Callable[..., Fitted]

METHODS: dict[str, Method] = {
    "auto": auto.auto,
    "n_color": n_color.n_color,
    "least_squares": regression.least_squares,
    "root_polynomial": regression.root_polynomial,
}


@dataclass(frozen=True)
class _Shared:
    """Options that `fit` takes itself, whatever the method. `balance_patches` describes them."""

    exclude: Any = ()
    spatial: bool = False
    reference_space: str = "auto"
    keep_brightness: bool = False
    color_only: bool = False
    plain_gains: bool = False
    pitch_mm: float | None = None


SHARED_OPTIONS = tuple(option.name for option in fields(_Shared))
_MOST_FOLDS = 140
_FOLDS_IF_MORE = 10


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
    shared = _Shared(**{key: options[key] for key in SHARED_OPTIONS if key in options})
    options = {key: value for key, value in options.items() if key not in SHARED_OPTIONS}
    fitter = choose(METHODS, method, options)
    check_pitch(shared.pitch_mm)
    reference = lookup.load(reference, picture.codec, shared.reference_space)
    found = measure(picture, patches)
    if lookup.is_neutral(reference):
        correction = _fit_grays(picture, found, method, options, shared, check)
    elif shared.spatial:
        raise ValueError(
            f"A spatial correction needs grey patches: use {term('reference', 'neutral')}."
        )
    else:
        correction = _fit_known(picture, patches, found, reference, method, fitter, shared, check)
    mm_per_pixel = _mm_per_pixel(patches, shared.pitch_mm, reference)
    return _with_figures(correction, mm_per_pixel=mm_per_pixel)


def fit_colors(
    measured: np.ndarray, reference: Any, codec: Codec, method: str, options: dict[str, Any]
) -> Correction:
    """Fit on a table of colours as an image would store them. None is dropped for fitting badly."""
    options = dict(options)
    colors = lookup.decode_table(measured, codec)
    reference = lookup.load(reference, codec, options.pop("reference_space", "auto"))
    resolved = lookup.resolve(reference, codec, "auto")
    if isinstance(resolved, Picture):
        raise ValueError(
            f"reference must be a table of colours. For photos, use {term('fit_patches')}."
        )
    names, wanted = resolved
    if len(wanted) != len(colors):
        raise ValueError(
            f"There are {len(colors)} measured colours and {len(wanted)} references. "
            "Give one reference for each."
        )
    lit = np.isfinite(colors).all(axis=1) & (colors.max(axis=1) > 0)
    found = Measurement(colors, ["" if ok else "black or not finite" for ok in lit], colors[:, :2])
    _require_usable(found, wanted)
    fitter = choose(METHODS, method, options)
    correction = _fit_table(found, wanted, names, codec, method, fitter, check=True)
    return _with_figures(correction, reference_space=_space_of(reference))


def _fit_grays(
    picture: Picture,
    found: Measurement,
    method: str,
    options: dict[str, Any],
    shared: _Shared,
    check: bool,
) -> Correction:
    """Make each patch a grey of its own lightness."""
    space, names = picture.codec.encoding, lookup.numbered(len(found.colors))
    wanted = np.repeat(found.colors @ space.luminance, 3).reshape(-1, 3)
    _exclude(found.left_out, shared.exclude)
    _require_usable(found, wanted)
    used = found.used
    if shared.spatial:
        corrected, held_out = np.full((2, len(names), 3), np.nan)
        field, corrected[used], held_out[used] = neutral.fit_field(
            picture.size, found.places[used], found.colors[used], space.luminance
        )
        colors = found.colors, wanted, corrected, held_out
        report = PatchReport("a light that varies", names, tuple(found.left_out), *colors, space)
        advice.warn_about_patches(report)
        return Correction(Transform(field=field), picture.codec, method, report=report)
    is_photo = not (space.is_linear or shared.plain_gains) and options.get("tone_curve", True)
    if method == "auto" and is_photo:
        fitter = neutral.photo_fitter(picture)
        correction = _fit_table(found, wanted, names, picture.codec, method, fitter, check)
        return replace(correction, illuminant=tuple(unit(found.colors[used].sum(axis=0)).tolist()))
    if method == "auto":
        options = {**options, "tone_curve": False}  # greys of unknown lightness cannot show one
    fitter = choose(METHODS, method, options)
    return _fit_table(found, wanted, names, picture.codec, method, fitter, check)


def _fit_known(
    picture: Picture,
    patches: Chart | Array,
    found: Measurement,
    reference: Any,
    method: str,
    fitter: Method,
    shared: _Shared,
    check: bool,
) -> Correction:
    """Fit to a reference of known colours, and judge the shot that the patches are in."""
    space, is_chart = picture.codec.encoding, isinstance(patches, Chart)
    resolved = lookup.resolve(reference, picture.codec, shared.reference_space)
    if isinstance(resolved, Picture):
        resolved = lookup.measure_photo(resolved, picture, patches)
    names, wanted = resolved
    found = _matched(found, len(wanted), is_chart)
    _exclude(found.left_out, shared.exclude)
    _require_usable(found, wanted)
    lighting = Lighting(np.ones(len(wanted)))
    is_screened = method == "auto" or is_chart
    if is_screened:
        lighting = _screen(found, wanted, space)
    # The other methods stay as their papers have them, so they are only told of uneven light.
    light = lighting.levels[:, None] if method == "auto" else np.ones((len(wanted), 1))
    used = found.used
    if shared.color_only:
        wanted = wanted * exposure.tone_of_photo(found.colors, wanted * light, used, space)[:, None]
    elif shared.keep_brightness:
        stops = exposure.stops_between((wanted * light)[used], found.colors[used], space)
        wanted = wanted * 2 ** (stops or 0)
    correction = _fit_table(found, wanted, names, picture.codec, method, fitter, check, light)

    scene = advice.thumbnail_colors(picture, patches.frame if is_chart else ())
    correction = _with_figures(
        correction,
        reference_space=_space_of(reference),
        light_falloff=lighting.falloff if is_screened and used.sum() >= ENOUGH_FOR_LIGHT else None,
        exposure_change=exposure.stops_between(found.colors[used], (wanted * light)[used], space),
        outside_share=advice.outside_share(scene, found.colors[used], wanted[used], space),
    )
    assert correction.report is not None
    advice.warn_about_shot(correction.report, lighting)
    if len(names) >= ENOUGH_TO_CHECK:
        advice.warn_of_gray_white(correction._transform, space)
    advice.warn_of_clipping(correction._transform, picture, scene)
    return correction


def _screen(found: Measurement, wanted: np.ndarray, space: Encoding) -> Lighting:
    """Find the light on each patch, and leave out the patches that fit no such light."""
    usable = np.flatnonzero(found.used)
    measured, reference = found.colors[usable], wanted[usable]
    suspects = np.zeros(len(usable), bool) if found.frameless is None else found.frameless[usable]
    dropped = far_off(measured, reference, space, suspects)
    lighting = find_lighting(measured, reference, found.places[usable], ~dropped, space)
    if lighting.is_shadow or (lighting.falloff < 1 and dropped.any()):
        dropped = far_off(measured, reference * lighting.levels[:, None], space, suspects, ~dropped)
    covered = suspects[dropped] | look_alike(measured[dropped], reference[dropped])
    for index, is_covered in zip(usable[dropped], covered, strict=True):
        found.left_out[index] = COVERED if is_covered else FAR_OFF
    levels = np.ones(len(wanted))
    levels[usable] = lighting.levels
    return lighting._replace(levels=levels)


def _mm_per_pixel(patches: Chart | Array, pitch_mm: float | None, reference: Any) -> float | None:
    """Return the image's scale, if the option, the chart or the reference gives a pitch."""
    if not isinstance(patches, Chart):
        if pitch_mm is not None:
            raise ValueError(
                "pitch_mm needs a chart, not labels. Find the chart or place its grid."
            )
        return None
    chart = replace(patches, pitch_mm=pitch_mm or patches.pitch_mm or lookup.pitch_of(reference))
    if chart.pitch_mm:
        advice.warn_of_tilt(chart)
    return chart.mm_per_pixel


def _space_of(reference: Any) -> str | None:
    return reference.space if isinstance(reference, Table) else None


def _with_figures(correction: Correction, **figures: Any) -> Correction:
    assert correction.report is not None
    return replace(correction, report=replace(correction.report, **figures))


def _matched(found: Measurement, count: int, is_chart: bool) -> Measurement:
    """Return a measurement with one entry for each of ``count`` references."""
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
    return Measurement(colors, found.left_out + [NOT_MARKED] * missing, places, found.frameless)


def _exclude(left_out: list[str], numbers: Any) -> None:
    for number in [numbers] if isinstance(numbers, int) else numbers:
        if number not in range(1, len(left_out) + 1):
            raise ValueError(f"Cannot exclude patch {number}: they run from 1 to {len(left_out)}.")
        left_out[number - 1] = EXCLUDED


def _require_usable(found: Measurement, wanted: np.ndarray) -> None:
    """Leave out the patches that have no reference, and refuse to go on without any."""
    for index in np.flatnonzero(~np.isfinite(wanted).all(axis=1)):
        found.left_out[index] = found.left_out[index] or "no usable reference"
    if not found.used.any() or wanted[found.used].max() <= 0:
        reasons = ", ".join(sorted(set(found.left_out) - {"", NOT_MARKED})) or "black references"
        raise TooFewPatchesError(
            f"There is nothing left to measure: no patch can be used ({reasons}). Mark another."
        )


def _fit_table(
    found: Measurement,
    wanted: np.ndarray,
    names: tuple[str, ...],
    codec: Codec,
    method: str,
    fitter: Method,
    check: bool,
    light: np.ndarray | float = 1,
) -> Correction:
    """Fit and report. A patch in less ``light`` should come out as much darker than wanted."""
    space, used, lit = codec.encoding, found.used, wanted * light
    transform, model = fitter(found.colors[used], lit[used], space)
    corrected = transform_colors(transform, space, found.colors)
    held_out = np.where(used[:, None], np.nan, corrected)
    if check:
        held_out[used] = leave_one_out(fitter, found.colors[used], lit[used], space)
    colors = found.colors, wanted, corrected / light, held_out / light
    report = PatchReport(model, names, tuple(found.left_out), *colors, space)
    advice.warn_about_patches(report)
    correction = Correction(transform, codec, method, report=report)
    if transform.is_diagonal:
        return replace(correction, illuminant=tuple(unit(1 / transform.gains).tolist()))
    return correction


def leave_one_out(
    fitter: Method, measured: np.ndarray, wanted: np.ndarray, space: Encoding
) -> np.ndarray:
    """Predict each colour by the whole method, model choice included, run on the others."""
    count, held_out = len(measured), np.full(measured.shape, np.nan)
    folds = np.arange(count) % (count if count <= _MOST_FOLDS else _FOLDS_IF_MORE)
    for fold in np.unique(folds) if count > 1 else ():
        out = folds == fold
        # With too few patches left, there is no honest figure: it stays NaN.
        with suppress(ValueError), collect_warnings():
            transform = fitter(measured[~out], wanted[~out], space).transform
            held_out[out] = transform_colors(transform, space, measured[out])
    return held_out
