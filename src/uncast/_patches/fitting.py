"""From patches and their references to a correction with its report."""

from dataclasses import replace
from typing import Any

import numpy as np

from uncast._chart.grid import Chart
from uncast._color.arrays import Array
from uncast._color.codec import Codec
from uncast._color.picture import Picture
from uncast._color.spaces import unit
from uncast._color.transform import Transform
from uncast._correction.report import PatchReport
from uncast._correction.value import Correction
from uncast._methods import choose
from uncast._patches.checks import advice, screening
from uncast._patches.checks.held_out import corrected_colors, leave_one_out
from uncast._patches.checks.lighting import ENOUGH_FOR_LIGHT, Lighting
from uncast._patches.evidence import correction_of, evidence_of
from uncast._patches.fits import exposure, neutral
from uncast._patches.fits.fitted import Method
from uncast._patches.measure import Measurement, measure
from uncast._patches.methods import METHODS
from uncast._patches.options import Shared, split_options
from uncast._patches.provenance import step_of
from uncast._patches.references import lookup
from uncast._patches.references.tables import Table
from uncast._terms import term


def fit(
    picture: Picture,
    patches: Chart | Array,
    reference: Any,
    method: str,
    options: dict[str, Any],
    *,
    mask: Array | None = None,
    check: bool = True,
) -> Correction:
    """Fit on patches in an image, by their pixels within ``mask``.

    A preview may skip the leave-one-out ``check``.
    """
    shared, options = split_options(method, options)
    fitter = choose(METHODS, method, options)
    reference = lookup.load(reference, picture.codec, shared.reference_space)
    if isinstance(patches, Chart):
        patches = lookup.with_positions_of(reference, patches)
    found = measure(picture, patches, mask)
    if lookup.is_neutral(reference):
        correction = _fit_grays(picture, found, method, options, shared, check)
    elif shared.spatial:
        raise ValueError(
            f"A spatial correction needs grey patches: use {term('reference', 'neutral')}."
        )
    else:
        correction = _fit_known(picture, patches, found, reference, method, fitter, shared, check)
    mm_per_pixel = _mm_per_pixel(patches, shared.pitch_mm, reference)
    correction = correction._made_by(step_of(patches, reference, method, options, shared))
    return _with_figures(correction, mm_per_pixel=mm_per_pixel)


def fit_colors(
    measured: np.ndarray, reference: Any, codec: Codec, method: str, options: dict[str, Any]
) -> Correction:
    """Fit on a table of colours as an image would store them. None is dropped for fitting badly."""
    shared, options = split_options(method, options, ("reference_space",))
    colors = lookup.decode_table(measured, codec)
    reference = lookup.load(reference, codec, shared.reference_space)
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
    screening.require_usable(found, wanted)
    fitter = choose(METHODS, method, options)
    correction = _fit_table(found, wanted, names, codec, method, fitter, check=True)
    correction = correction._made_by(step_of(None, reference, method, options, shared))
    return _with_figures(correction, reference_space=_space_of(reference))


def _fit_grays(
    picture: Picture,
    found: Measurement,
    method: str,
    options: dict[str, Any],
    shared: Shared,
    check: bool,
) -> Correction:
    """Make each patch a grey of its own lightness."""
    space, names = picture.codec.encoding, lookup.numbered(len(found.colors))
    wanted = np.repeat(found.colors @ space.luminance, 3).reshape(-1, 3)
    screening.exclude(found.left_out, shared.exclude)
    screening.require_usable(found, wanted)
    used = found.used
    advice.warn_of_vivid_grays(found, space)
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
    shared: Shared,
    check: bool,
) -> Correction:
    """Fit to a reference of known colours, and judge the shot that the patches are in."""
    space, is_chart = picture.codec.encoding, isinstance(patches, Chart)
    resolved = lookup.resolve(reference, picture.codec, shared.reference_space)
    if isinstance(resolved, Picture):
        resolved = lookup.measure_photo(resolved, picture, patches)
    names, wanted = resolved
    found = screening.matched(found, len(wanted), is_chart)
    screening.exclude(found.left_out, shared.exclude)
    screening.require_usable(found, wanted)
    lighting = Lighting(np.ones(len(wanted)))
    is_screened = method == "auto" or is_chart
    if is_screened:
        lighting = screening.screen(found, wanted, space)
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
    top = max(scene.max(), found.colors[used].max())
    advice.warn_about_exposure(correction.report, correction._transform, picture.codec, top)
    advice.warn_of_clipping(correction._transform, picture, scene)
    return correction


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
    corrected = corrected_colors(transform, space, found.colors)
    held_out = np.where(used[:, None], np.nan, corrected)
    if check:
        held_out[used] = leave_one_out(fitter, found.colors[used], lit[used], space)
    colors = found.colors, wanted, corrected / light, held_out / light
    report = PatchReport(model, names, tuple(found.left_out), *colors, space)
    advice.warn_about_patches(report)
    evidence = evidence_of(found.colors, lit, used, codec, method, fitter)
    return replace(correction_of(transform, codec, method), report=report, _evidence=evidence)
