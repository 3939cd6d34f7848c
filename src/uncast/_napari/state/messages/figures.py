"""The figures on show. Each describes the pixels that come out, sliders and all."""

import colorsys

import numpy as np

from uncast._color.spaces import temperature_and_tint, to_display, unit
from uncast._color.stages import transform_colors
from uncast._color.transform import neutralizing_gains
from uncast._correction.match_report import MatchReport
from uncast._correction.report import PatchReport
from uncast._correction.value import Correction

_MIDDLE_GRAY = 0.18
_HUES = (
    *("red", "orange", "yellow", "yellow-green", "green", "green"),
    *("cyan", "blue", "blue", "violet", "magenta", "pink"),
)
# Lamps and daylight lie within these. Beyond them, a temperature says little of a light's colour.
_MOST_DUV, _MOST_KELVIN = 0.02, 20_000
_SOLVING_ROUNDS, _NEUTRAL_ENOUGH = 12, 0.002


def summary(correction: Correction, has_targets: bool) -> str:
    """Return the figures of a correction, in one short line."""
    if has_targets and correction.report:
        parts = _patch_figures(correction.report)
    elif correction.match_report and correction.match_report.common_share is not None:
        parts = _match_figures(correction.match_report)
    else:
        gains = gains_of(correction)
        parts = [] if gains is None else ["gains R {:.2f}, G {:.2f}, B {:.2f}".format(*gains)]
    if correction.confidence is not None:
        parts.append(f"confidence {correction.confidence:.0%}")
    text = "; ".join(parts)
    return text[:1].upper() + text[1:]


def _patch_figures(report: PatchReport) -> list[str]:
    """Return a chart fit's figures, as short phrases."""
    parts = [f"{report.used.sum()} used"]
    if report._is_checked:
        parts.append(f"mean error ΔE {report.leave_one_out_error:.1f}")
    if report.mm_per_pixel:
        parts.append(f"{report.mm_per_pixel:.3g} mm per pixel")
    return parts


def _match_figures(report: MatchReport) -> list[str]:
    """Return a match's figures, as short phrases. A trimmed match has no error."""
    parts = [f"{report.common_share:.0%} in common"]
    if report.held_out_error is not None:
        parts.append(f"mean error ΔE {report.held_out_error:.1f}")
    return parts + [f"through {report.steps} other frames"] * bool(report.steps)


def patch_errors(report: PatchReport) -> np.ndarray:
    """Return each patch's ΔE: held out of the fit, if there are enough patches for that."""
    return report.delta_e_held_out if report._is_checked else report.delta_e


def gains_of(correction: Correction) -> np.ndarray | None:
    """Return what each channel of a middle-grey surface is multiplied by; None if that varies."""
    if correction.kind == "spatial":
        return None
    gray = _gray_under(np.array(correction.illuminant or (1, 1, 1)), correction)
    return transform_colors(correction._transform, correction._codec.encoding, gray[None])[0] / gray


def _gray_under(light: np.ndarray, correction: Correction) -> np.ndarray:
    return _MIDDLE_GRAY / neutralizing_gains(light, correction._codec.encoding.luminance)


def removed_light(measured: Correction, trimmed: Correction) -> np.ndarray | None:
    """Return the light under which a grey comes out neutral, if there is one such light."""
    if measured.illuminant is None:
        return None
    light, space = np.array(measured.illuminant), measured._codec.encoding
    if trimmed is measured:
        return light
    if trimmed.kind == "spatial":
        return None
    for _ in range(_SOLVING_ROUNDS):
        result = transform_colors(trimmed._transform, space, _gray_under(light, trimmed)[None])[0]
        if np.ptp(result) < _NEUTRAL_ENOUGH * result.mean():
            break
        light = unit(light / np.maximum(result, 1e-4) ** 0.8)
    return light


def kelvin_of(light: np.ndarray, correction: Correction) -> float:
    """Return a light's temperature; NaN if no lamp or sky has its colour."""
    kelvin, duv = temperature_and_tint(light, correction._codec.encoding)
    return kelvin if kelvin <= _MOST_KELVIN and abs(duv) <= _MOST_DUV else np.nan


def swatch_of(lights: np.ndarray, correction: Correction) -> np.ndarray:
    """Return lights as sRGB colours at full brightness."""
    encoding = correction._codec.encoding
    lights = lights * encoding.daylight_gains
    return to_display(lights / lights.max(axis=-1, keepdims=True), encoding)


def hue_of(color: np.ndarray) -> str:
    """Name the sRGB colour of a light that no temperature describes."""
    hue = colorsys.rgb_to_hsv(*color)[0]
    return _HUES[round(hue * len(_HUES)) % len(_HUES)]
