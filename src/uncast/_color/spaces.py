"""Perceptual spaces, colour differences and colour temperature."""

from functools import lru_cache

import numpy as np

from uncast._color.difference import ciede2000
from uncast._color.encoding import D65, SRGB, Encoding, xy_to_xyz

# Rows are the two axes of log-chromaticity: red against blue, green against both.
OPPONENT = np.array([[1, 0, -1], [-1, 2, -1]]) / np.sqrt([[2], [6]])


def unit(vectors: np.ndarray) -> np.ndarray:
    """Scale each vector along the last axis to a length of 1."""
    return vectors / np.sqrt(np.einsum("...c,...c->...", vectors, vectors))[..., None]


def angle(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return degrees between colours; unlike arccos, this is exact near zero."""
    sine = np.linalg.norm(np.cross(first, second), axis=-1)
    return np.degrees(np.arctan2(sine, np.sum(first * second, axis=-1)))


def to_lab(linear: np.ndarray, encoding: Encoding) -> np.ndarray:
    """Return CIELAB (D65) of linear colours, by the formulas of CIE 15."""
    relative = linear @ (encoding.to_xyz.T / D65)
    bent = np.where(relative > (6 / 29) ** 3, np.cbrt(relative), relative * 841 / 108 + 4 / 29)
    return bent @ np.array([[0, 500, 0], [116, -500, 200], [0, 0, -200.0]]) - [16, 0, 0]


def delta_e(first: np.ndarray, second: np.ndarray, encoding: Encoding) -> np.ndarray:
    """Return CIEDE2000 between linear colours."""
    return ciede2000(to_lab(first, encoding), to_lab(second, encoding))


def to_display(linear: np.ndarray, encoding: Encoding) -> np.ndarray:
    """Return sRGB in 0..1, for swatches and thumbnails."""
    return SRGB.encode(np.clip(np.nan_to_num(linear @ encoding.matrix_to(SRGB).T), 0, 1))


@lru_cache(maxsize=512)
def _black_body_xy(kelvin: float) -> tuple[float, float]:
    """Return a black body's chromaticity. It takes milliseconds, which a slider would feel."""
    import colour

    x, y = colour.UCS_uv_to_xy(colour.temperature.CCT_to_uv_Planck1900(kelvin))
    return x, y


def light_of_temperature(kelvin: float, encoding: Encoding) -> np.ndarray:
    """Return the linear RGB of a black body, at unit length."""
    if not 1000 <= kelvin <= 100_000:
        raise ValueError(f"The temperature must be from 1000 to 100000 K, not {kelvin}.")
    # Below 1900 K the light leaves the sRGB gamut.
    light = np.maximum(encoding.from_xyz(xy_to_xyz(*_black_body_xy(float(kelvin)))), 1e-3)
    return unit(light / encoding.daylight_gains)


def temperature_and_tint(light: np.ndarray, encoding: Encoding) -> tuple[float, float]:
    """Return kelvin and Duv (positive is green), or NaN far from any black body."""
    import colour

    uv = colour.UCS_to_uv(colour.XYZ_to_UCS(encoding.to_xyz @ (light * encoding.daylight_gains)))
    kelvin, tint = colour.temperature.uv_to_CCT_Robertson1968(uv)
    # Robertson's table ends at 1667 K, and CIE 15 defines no temperature beyond Duv 0.05.
    defined = 1670 < kelvin < 99_000 and abs(tint) <= 0.05
    return (float(kelvin), float(tint)) if defined else (np.nan, np.nan)
