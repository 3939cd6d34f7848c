"""CIEDE2000. scikit-image has it too, but loading that takes longer than a whole chart's fit."""

import numpy as np


def ciede2000(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the difference between (..., 3) CIELAB colours, by CIE 142-2001."""
    lightness, a, b = np.moveaxis(np.stack(np.broadcast_arrays(first, second)), -1, 0)
    a = a * (1.5 - 0.5 * _vividness(np.hypot(a, b).mean(axis=0)))
    chroma, hue = np.hypot(a, b), np.arctan2(b, a) % (2 * np.pi)
    turn = hue[1] - hue[0]
    turn = turn - 2 * np.pi * np.round(turn / (2 * np.pi))  # the short way round
    mean_chroma, mean_hue = chroma.mean(axis=0), np.degrees(hue[0] + turn / 2) % 360

    # Each difference is divided by the eye's tolerance for it at the mean colour.
    off_middle = np.square(lightness.mean(axis=0) - 50)
    waves = (-0.17, 1, -30), (0.24, 2, 0), (0.32, 3, 6), (-0.2, 4, -63)
    by_hue = 1 + sum(size * np.cos(np.radians(n * mean_hue + shift)) for size, n, shift in waves)
    in_lightness = (lightness[1] - lightness[0]) / (
        1 + 0.015 * off_middle / np.sqrt(20 + off_middle)
    )
    in_chroma = (chroma[1] - chroma[0]) / (1 + 0.045 * mean_chroma)
    in_hue = 2 * np.sqrt(chroma[0] * chroma[1]) * np.sin(turn / 2)
    in_hue = in_hue / (1 + 0.015 * mean_chroma * by_hue)
    # Among the blues, the tolerance ellipses are tilted.
    tilt = np.radians(60) * np.exp(-np.square((mean_hue - 275) / 25))
    crossed = 2 * _vividness(mean_chroma) * np.sin(tilt) * in_chroma * in_hue
    return np.sqrt(np.maximum(in_lightness**2 + in_chroma**2 + in_hue**2 - crossed, 0))


def _vividness(chroma: np.ndarray) -> np.ndarray:
    """Return the standard's switch from 0 for greys to 1 for strong colours."""
    return np.sqrt(chroma**7 / (chroma**7 + 25.0**7))
