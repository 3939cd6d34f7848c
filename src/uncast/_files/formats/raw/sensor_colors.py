"""A sensor's colours: its matrix, its balance for daylight and the one that the camera chose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from uncast._color.encoding import LINEAR, SRGB, CameraEncoding
from uncast._files.model.origin import RawDetails
from uncast._warnings import warn

if TYPE_CHECKING:
    from rawpy import RawPy

# A fixed exposure keeps files comparable.
LINEAR_16_BITS: dict[str, Any] = {
    "gamma": (1, 1),
    "no_auto_bright": True,
    "adjust_maximum_thr": 0,
    "output_bps": 16,
}
_LARGEST_GAIN_RATIO = 16
# Colours this near to a dark grey stay within range under any camera's matrix.
_PROBE_RANGE = (0.27, 0.33)
_PROBE_SIDE = 256


def details_of(raw: RawPy, is_dng: bool, is_written_as_srgb: bool) -> RawDetails:
    """Return what is known of a sensor's colours."""
    count = raw.num_colors
    daylight = _usable_gains(raw.daylight_whitebalance[:count])
    as_shot = _usable_gains(raw.camera_whitebalance[:count])
    if count < 3 or daylight is None:
        return RawDetails(None, is_written_as_srgb, None)
    to_srgb = _matrix(raw, is_dng)
    if count > 3:
        change = None if as_shot is None else _as_shot_matrix(to_srgb, as_shot / daylight)
        return RawDetails(None, is_written_as_srgb, None, change)
    # A few of LibRaw's matrices hold a part of the balance, which belongs with the gains.
    gray = np.linalg.solve(to_srgb, np.ones(3))
    if gray.min() > 0 and np.abs(gray - 1).max() > 1e-3:
        to_srgb, daylight = to_srgb * gray, daylight / gray
        as_shot = None if as_shot is None else as_shot / gray
    matrix = SRGB.to_xyz @ (to_srgb / to_srgb.sum(axis=1, keepdims=True))
    numbers = tuple(matrix.ravel().tolist())
    camera = CameraEncoding("camera RGB", numbers, LINEAR.curves, tuple(daylight.tolist()))
    gains = None if as_shot is None else tuple(as_shot.tolist())
    return RawDetails(camera, is_written_as_srgb, gains)


def _usable_gains(multipliers: Sequence[float]) -> np.ndarray | None:
    """Return LibRaw's multipliers with the smallest at 1, or None if the file gave none."""
    gains = np.array(multipliers, float)
    if not (np.all(gains > 0) and gains.max() < _LARGEST_GAIN_RATIO * gains.min()):
        return None
    return gains / gains.min()


def _matrix(raw: RawPy, is_dng: bool) -> np.ndarray:
    """Return the matrix from balanced sensor values to sRGB, as LibRaw itself develops them."""
    count = raw.num_colors
    embedded, from_xyz = raw.color_matrix[:, :3].astype(float), raw.rgb_xyz_matrix[:3].astype(float)
    # Of four colours, LibRaw passes over some stated matrices, so only measuring is sure.
    if count == 3 and is_dng and embedded.any():
        return embedded
    if count == 3 and from_xyz.any():
        from_srgb = from_xyz @ SRGB.to_xyz
        return np.linalg.inv(from_srgb / from_srgb.sum(axis=1, keepdims=True))
    measured = _measured_matrix(raw)
    if np.abs(measured - np.eye(3, count)).max() > 0.01:
        return measured
    if count == 3 and embedded.any():
        return embedded
    warn(
        "No colour matrix is known for this camera, so its own colours are taken as sRGB's. "
        "Calibrate with a chart, update rawpy, or convert the file to DNG."
    )
    return np.eye(3, count)


def _measured_matrix(raw: RawPy) -> np.ndarray:
    """Find a matrix that LibRaw uses but does not tell, by developing made-up values twice."""
    from rawpy import ColorSpace

    values, black = raw.raw_image, max(raw.black_level_per_channel)
    shares = np.random.default_rng(0).uniform(*_PROBE_RANGE, (_PROBE_SIDE,) * 2 + values.shape[2:])
    tile = (black + shares * (raw.white_level - black)).astype(values.dtype)
    rows, columns = (np.arange(length) % _PROBE_SIDE for length in values.shape[:2])
    photo = values.copy()
    values[...] = tile[rows][:, columns]
    developed = [
        raw.postprocess(output_color=space, half_size=True, user_wb=[1] * 4, **LINEAR_16_BITS)
        for space in (ColorSpace.raw, ColorSpace.sRGB)
    ]
    values[...] = photo
    step = max(1, len(developed[0]) // _PROBE_SIDE)
    sensed, shown = (x[::step, ::step].reshape(-1, x.shape[2]) * 1.0 for x in developed)
    is_whole = (shown.min(axis=1) > 0) & (shown.max(axis=1) < np.iinfo(np.uint16).max)
    # LibRaw rounds down. Rounding the result gives all files of a camera the same matrix.
    return np.linalg.lstsq(sensed[is_whole], shown[is_whole] + 0.5, rcond=None)[0].T.round(4)


def _as_shot_matrix(to_srgb: np.ndarray, gains: np.ndarray) -> tuple[float, ...] | None:
    """Return the change to a daylight development that is nearest to other gains on four colours.

    Three values cannot tell all four. The guess at them is exact for the light itself.
    """
    light = to_srgb @ (1 / gains)
    if light.min() <= 0:
        return None
    from_srgb = np.linalg.pinv(to_srgb)
    from_srgb += np.outer(1 / gains - from_srgb @ light, light) / (light @ light)
    matrix = (to_srgb * gains) @ from_srgb * (light @ SRGB.luminance)
    return tuple(matrix.ravel().tolist())
