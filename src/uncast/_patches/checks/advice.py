"""What a user should know before trusting a fit. Each warning starts with its gist."""

import numpy as np

from uncast._chart.grid import Chart
from uncast._color.codec import Codec
from uncast._color.encoding import SRGB, Encoding
from uncast._color.picture import Frame, Picture
from uncast._color.sample import warn_of_odd_range
from uncast._color.spaces import to_lab
from uncast._color.stages import transform_colors
from uncast._color.transform import Transform
from uncast._correction.report import ENOUGH_TO_CHECK, PatchReport
from uncast._illuminant.picked import warn_unless_gray
from uncast._patches.checks.coverage import is_outside
from uncast._patches.checks.lighting import Lighting
from uncast._patches.fits.linear_fit import looks_linear
from uncast._patches.fits.metric import CHART_WHITE, first_gains
from uncast._patches.measure import EXCLUDED, NOT_MARKED, Measurement
from uncast._terms import term
from uncast._warnings import collect_warnings, warn

POOR_FIT = 5.0
_UNEVEN_LIGHT = 0.8
_EXPOSURE_RANGE = (-0.7, 1.0)  # stops
_DIMMEST_WHITE = 240  # of 255
_MOST_OUTSIDE = 0.25
_MOST_NEWLY_CLIPPED = 0.02
_MOST_FORESHORTENING = 0.9
# A channel is nearly dead if it needs this many times the strongest one's gain, or holds under
# this share of what it should in a quarter of the patches.
_DEAD_GAIN, _DEAD_SHARE = 12, 0.02
_CHANNELS = ("red", "green", "blue")
_SAMPLE_SIDE = 48
_MOST_NAMED = 30

_MOST_VIVID, _DARKEST_TELLING = 3, 0.05


def thumbnail_colors(picture: Picture, frame: Frame) -> np.ndarray:
    """Return (N, 3) linear colours from all over a frame; from the middle one if none is named."""
    frame = frame if len(frame) == len(picture.stack_shape) else picture.some_frames(1)[0]
    return picture.read(frame, *picture.grid(_SAMPLE_SIDE))[0].reshape(-1, 3)


def outside_share(
    colors: np.ndarray, measured: np.ndarray, reference: np.ndarray, space: Encoding
) -> float | None:
    """Return the share of colours that no mixture of the patches, lit or shaded, comes near."""
    try:
        gains = first_gains(measured, reference, space) * CHART_WHITE / reference.max()
    except ValueError:  # a channel is empty, so nothing says how the colours look
        return None
    patches, colors = measured * gains, colors * gains
    if space.is_linear:  # what holds at one exposure holds at all
        colors = colors / np.maximum(colors.max(axis=1, keepdims=True) / 0.4, 1)
    return float(is_outside(to_lab(colors, space), to_lab(patches, space)).mean())


def warn_about_patches(report: PatchReport) -> None:
    """Name the patches that were left out, and say if the fit is poor."""
    dropped = [
        f"{number} ({reason})" if name == f"patch {number}" else f"{number} {name} ({reason})"
        for number, (name, reason) in enumerate(zip(report.names, report.left_out, strict=True), 1)
        if reason not in ("", NOT_MARKED, EXCLUDED)
    ]
    if dropped:
        more = f"; and {len(dropped) - _MOST_NAMED} more" * (len(dropped) > _MOST_NAMED)
        warn(f"Patches left out: {'; '.join(dropped[:_MOST_NAMED])}{more}.")
    checked = report._is_checked
    error = report.leave_one_out_error if checked else report.delta_e[report._scored].mean()
    if error > POOR_FIT:
        warn(
            f"The fit is poor: the {'leave-one-out ' if checked else ''}error is {error:.1f} "
            "(CIEDE2000). Check the reference, the patches' order and the encoding. If they are "
            "right, reshoot without glare or shadows on the chart."
        )


def warn_about_shot(report: PatchReport, lighting: Lighting) -> None:
    """Say what is wrong with the photo of a chart, and whether to take another."""
    _warn_of_few_patches(report)
    if report.used.sum() >= 3:
        _warn_of_dead_channels(report.measured[report._scored], report.reference[report._scored])
    if looks_linear(
        report.measured[report._scored], report.reference[report._scored], report._space
    ):
        warn(
            f"The data look linear, though they are taken as {report._space.name}, so the shadows "
            f"have to rise steeply. If they are linear, say {term('encoding', 'linear')}."
        )
    if lighting.is_shadow:
        warn(
            f"A shadow lies across the chart, with {lighting.falloff:.0%} of the light. Its "
            "darkness was allowed for, but not its colour. Reshoot with the whole chart in the "
            "subject's light."
        )
    elif lighting.falloff < _UNEVEN_LIGHT:
        warn(
            f"The light is uneven: it falls to {lighting.falloff:.0%} across the chart. The "
            "exposure is set for the chart's middle, and the image stays unevenly lit. To measure "
            "lightness, reshoot in even light or apply a flat field first."
        )
    # With fewer patches nearly everything is outside, and that has been said already.
    if (report.outside_share or 0) > _MOST_OUTSIDE and report.used.sum() >= ENOUGH_TO_CHECK:
        warn(
            f"{report.outside_share:.0%} of the image lies outside the colours that the patches "
            "cover. The reported error does not hold there. Use more patches, or reshoot with the "
            "chart as brightly lit as the subject."
        )


def _warn_of_few_patches(report: PatchReport) -> None:
    used, error = int(report.used.sum()), report.leave_one_out_error
    is_part_of_chart = len(report.names) >= ENOUGH_TO_CHECK
    if used < ENOUGH_TO_CHECK and (is_part_of_chart or (used > 3 and error > POOR_FIT)):
        figure = "" if np.isnan(error) else f" Their leave-one-out error is {error:.1f}."
        warn(
            f"Too few patches to trust the fit on other colours: only {used} of "
            f"{len(report.names)} can be used.{figure} Mark {ENOUGH_TO_CHECK} or more, or "
            "reshoot with the whole chart in view and none of it clipped."
        )


def _warn_of_dead_channels(measured: np.ndarray, reference: np.ndarray) -> None:
    """Name each channel that recorded almost nothing of what the references say was there."""
    is_due = reference > 0.1 * reference.max()
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = measured / reference
        levels = measured.sum(axis=0) / reference.sum(axis=0)
    strongest = levels[is_due.any(axis=0)].max()
    for channel, name in enumerate(_CHANNELS):
        due = shares[is_due[:, channel], channel] / strongest
        if len(due) and (np.mean(due < _DEAD_SHARE) >= 0.25 or due.mean() < 1 / _DEAD_GAIN):
            warn(
                f"The {name} channel is nearly dead. It is mostly guessed from the others or "
                "from noise, so colours that differ in it cannot be measured. Reshoot with "
                "whiter light, or in raw."
            )


def warn_of_clipping(transform: Transform, picture: Picture, colors: np.ndarray) -> None:
    """Say so if a correction pushes more of an image above white than its type can hold."""
    codec = picture.codec
    if codec.dtype.kind == "f" or transform.color_map:  # a chart's colour map ends at white
        return
    after = transform_colors(transform, codec.encoding, colors)
    share = np.mean((after.max(axis=1) > 1) & ~codec.clipped(colors))
    if share > _MOST_NEWLY_CLIPPED:
        warn(
            f"The correction clips {share:.0%} of the image. Keep its exposure "
            f"({term('keep_brightness', True)}), or convert it to floats first."
        )


def warn_about_exposure(
    report: PatchReport, transform: Transform, codec: Codec, top: float
) -> None:
    """Say so if a finished photo changes much in level. ``top`` is its brightest linear value."""
    space = codec.encoding
    if space.is_linear:  # it has no right exposure
        return
    with collect_warnings() as of_range:
        warn_of_odd_range(codec, top)
    for message in of_range:
        warn(message)
    # Values on another scale are no fault of the shot, and a few typed colours ask for their level.
    if of_range or len(report.names) < ENOUGH_TO_CHECK:
        return
    stops = report.exposure_change or 0
    if not _EXPOSURE_RANGE[0] <= stops <= _EXPOSURE_RANGE[1]:
        warn(
            f"The exposure changes by {stops:+.1f} stops, to match the reference. To keep the "
            f"photo's exposure and contrast, correct the colour only ({term('color_only', True)})."
        )
    code = 255 * SRGB.encode(transform_colors(transform, space, np.ones((1, 3)))).max()
    if code < _DIMMEST_WHITE:
        warn(
            f"White becomes grey, {code:.0f} of 255. The patches are that much lighter than their "
            f"references. Reshoot darker, or correct the colour only ({term('color_only', True)})."
        )


def warn_of_vivid_grays(found: Measurement, space: Encoding) -> None:
    """Name the patches that are to become grey, but that no usual light could have so tinted."""
    used = np.flatnonzero(found.used)
    # A channel of a nearly black grey may be empty by chance, and such a patch has little say.
    tops = found.colors[used].max(axis=1)
    telling = used[tops >= _DARKEST_TELLING * tops.max()]
    logs = np.log(np.maximum(found.colors[telling], 1e-12))
    for index in sorted(telling[np.argsort(-np.ptp(logs, axis=1))[:_MOST_VIVID]]):
        warn_unless_gray(found.colors[index], space, f"Patch {index + 1}")


def warn_of_tilt(chart: Chart) -> None:
    """Say so if one scale does not hold both ways across a chart."""
    widest, narrowest = chart._pitches()
    if narrowest < _MOST_FORESHORTENING * widest:
        warn(
            f"The chart is tilted, so lengths are up to {1 - narrowest / widest:.0%} shorter one "
            "way than the millimetres per pixel say. To measure sizes, reshoot straight on."
        )
