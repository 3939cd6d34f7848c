"""Camera raw, through LibRaw: developed for daylight, or left in the camera's own RGB."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import numpy as np

from uncast._color.encoding import LINEAR, SRGB, CameraEncoding
from uncast._files.catalog import ReadOptions, UnreadableError
from uncast._files.extras import library
from uncast._files.formats.raw import metadata as raw_metadata
from uncast._files.metadata.containers import Directories
from uncast._files.metadata.orientation import upright
from uncast._files.model.image_file import ImageFile
from uncast._files.model.origin import Origin, RawDetails
from uncast._files.model.pixelwise import map_pixels, rounded, stand_in
from uncast._files.model.turning import UPRIGHT

DNG_VERSION_TAG = 50706
_FULL_SCALE = 65_535
# A fixed exposure keeps files comparable.
_LINEAR_16_BITS = {
    "gamma": (1, 1),
    "no_auto_bright": True,
    "adjust_maximum_thr": 0,
    "output_bps": 16,
}
_SWAPS_SIDES = 4  # a bit of LibRaw's flip
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # EXIF's number for each of LibRaw's flips
_LARGEST_GAIN_RATIO = 16
# Cameras stop short of their full range, but not by more than this.
_LOWEST_CLIPPING_SHARE = 0.6


def read(path: Path, options: ReadOptions) -> ImageFile:
    """Develop a raw file as ``options.raw`` asks, noting what the other way would need."""
    rawpy, data = library("rawpy", "raw"), path.read_bytes()
    with rawpy.RawPy() as raw:
        try:
            raw.open_buffer(io.BytesIO(data))
        except rawpy.LibRawFileUnsupportedError:
            raise UnreadableError(
                "LibRaw does not know this kind of raw file. Update rawpy, or convert it to DNG."
            ) from None
        options.check_size(raw.sizes.raw_height, raw.sizes.raw_width)
        camera, as_shot = _camera_encoding(raw, data), _usable_gains(raw.camera_whitebalance)
        in_camera_rgb = options.raw == "camera" and camera is not None
        white = _clipping_level(raw) if in_camera_rgb else None
        if options.header_only:
            size = (raw.sizes.height, raw.sizes.width)[
                :: -1 if raw.sizes.flip & _SWAPS_SIDES else 1
            ]
            pixels = stand_in((*size, min(raw.num_colors, 3)), np.uint16)
        elif camera and in_camera_rgb:
            pixels = _in_camera_rgb(raw, rawpy, as_shot or camera.daylight, white)
        else:
            pixels = raw.postprocess(output_color=rawpy.ColorSpace.sRGB, **_LINEAR_16_BITS)
        orientation = _ORIENTATIONS[raw.sizes.flip]
    metadata, parts = raw_metadata.read(data)
    details = RawDetails(camera, options.raw == "camera", as_shot)
    image = ImageFile(
        pixels,
        camera if camera and in_camera_rgb else "linear",
        white,
        metadata,
        is_color=pixels.shape[2] >= 3,
        origin=Origin("raw", details, parts, orientation=orientation),
    )
    return upright(image, UPRIGHT)  # LibRaw has turned it already


def _usable_gains(multipliers: list[float]) -> tuple[float, ...] | None:
    """Return LibRaw's multipliers with the smallest at 1, or None if the file gave none."""
    gains = np.array(multipliers[:3], float)
    if not (np.all(gains > 0) and gains.max() < _LARGEST_GAIN_RATIO * gains.min()):
        return None
    return tuple((gains / gains.min()).tolist())


def _camera_encoding(raw: Any, data: bytes) -> CameraEncoding | None:
    """Return the sensor's space, with the matrix that LibRaw itself would develop it by."""
    daylight = _usable_gains(raw.daylight_whitebalance)
    if raw.num_colors != 3 or not daylight:
        return None
    embedded, from_xyz = raw.color_matrix[:, :3].astype(float), raw.rgb_xyz_matrix[:3].astype(float)
    reader = Directories(data)
    is_dng = bool(reader.read(reader.first, [DNG_VERSION_TAG]))
    if embedded.any() and (is_dng or not from_xyz.any()):
        to_srgb = embedded
    elif from_xyz.any():
        from_srgb = from_xyz @ SRGB.to_xyz
        to_srgb = np.linalg.inv(from_srgb / from_srgb.sum(axis=1, keepdims=True))
    else:
        to_srgb = np.eye(3)
    matrix = SRGB.to_xyz @ (to_srgb / to_srgb.sum(axis=1, keepdims=True))
    return CameraEncoding("camera RGB", tuple(matrix.ravel().tolist()), LINEAR.curves, daylight)


def _clipping_level(raw: Any) -> int | None:
    """Return where the developed values clip, if the camera says that this is below full scale."""
    stated, black = raw.camera_white_level_per_channel, min(raw.black_level_per_channel)
    if not stated or raw.white_level <= black:
        return None
    share = (min(stated[:3]) - black) / (raw.white_level - black)
    return int(share * _FULL_SCALE) if _LOWEST_CLIPPING_SHARE < share < 1 else None


def _in_camera_rgb(raw: Any, rawpy: Any, gains: tuple[float, ...], white: int | None) -> np.ndarray:
    """Demosaic without a matrix, so that each channel clips where the sensor did.

    Demosaicing relies on the channels being alike, so they are balanced for it, with room
    left above white, and unbalanced again afterwards.
    """
    pixels = raw.postprocess(
        user_wb=[*gains, gains[1]],
        highlight_mode=rawpy.HighlightMode.Ignore,
        output_color=rawpy.ColorSpace.raw,
        **_LINEAR_16_BITS,
    )
    undoing = (max(gains) / np.array(gains)).astype(np.float32)
    # LibRaw rounds down, which would leave clipped channels just short of white.
    return map_pixels(pixels, lambda x: rounded((x + np.float32(1)) * undoing - 1, x.dtype, white))
