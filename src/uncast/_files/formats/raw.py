"""Camera raw, through LibRaw: developed for daylight, or left in the camera's own RGB."""

from __future__ import annotations

import io
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from uncast._color.codec import Codec
from uncast._color.encoding import LINEAR, SRGB, CameraEncoding, as_encoding
from uncast._files.catalog import ReadOptions, UnreadableError
from uncast._files.extras import library
from uncast._files.metadata.containers import Directories
from uncast._files.metadata.orientation import UPRIGHT, upright
from uncast._files.model.image_file import ImageFile, white_of
from uncast._files.model.origin import Origin, RawDetails
from uncast._files.model.pixelwise import map_pixels, rounded, stand_in

if TYPE_CHECKING:
    from uncast._correction.value import Correction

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
_LARGEST_GAIN_RATIO = 16
# Cameras stop short of their full range, but not by more than this.
_LOWEST_CLIPPING_SHARE = 0.6
# Linear light that sRGB cannot hold counts from this much below zero, and this share of pixels.
_CLEARLY_NEGATIVE, _MANY_PIXELS = -0.01, 0.02


def is_raw(path: Path) -> bool:
    """Ask LibRaw whether it knows a file. Without the extra, the answer is no."""
    try:
        rawpy = library("rawpy", "raw")
    except UnreadableError:
        return False
    with rawpy.RawPy() as raw:
        try:
            raw.open_file(str(path))
        except (rawpy.LibRawError, OSError, UnicodeError):
            return False
    return True


def read(path: Path, options: ReadOptions) -> ImageFile:
    """Develop a raw file as ``options.raw`` asks, noting what the other way would need."""
    from uncast._files.metadata import raw_metadata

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
    metadata, parts = raw_metadata.read(data)
    image = ImageFile(
        pixels,
        camera if camera and in_camera_rgb else "linear",
        white,
        metadata,
        is_color=pixels.shape[2] >= 3,
        origin=Origin("raw", RawDetails(camera, in_camera_rgb, as_shot), parts),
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


def as_shot_correction(details: RawDetails) -> Correction | None:
    """Return the correction that balances a raw file as its camera did."""
    from uncast._color.transform import Transform, neutralizing_gains
    from uncast._correction.value import Correction

    if not (details.camera and details.as_shot_gains):
        return None
    light = 1 / np.array(details.as_shot_gains)
    light /= np.linalg.norm(light)
    transform = Transform(gains=neutralizing_gains(light, details.camera.luminance))
    codec = Codec.of(np.uint16, details.camera)
    return Correction(transform, codec, "as_shot", tuple(light.tolist()))


def for_viewing(image: ImageFile) -> ImageFile:
    """Convert a raw file that is in the camera's RGB to sRGB. Other images stay as they are."""
    details = image.origin.details
    return in_srgb(image) if isinstance(details, RawDetails) and details.in_camera_rgb else image


def in_srgb(image: ImageFile) -> ImageFile:
    """Convert a raw file's linear values to 16-bit sRGB; if uncorrected, balanced for daylight."""
    encoding = as_encoding(image.encoding)
    if not (isinstance(image.origin.details, RawDetails) and encoding.is_linear):
        return image
    matrix = encoding.input_matrix_to(SRGB) / white_of(image)
    codes = np.linspace(0, 1, _FULL_SCALE + 1)
    table = rounded(SRGB.curves[0].encode(codes) * _FULL_SCALE, np.dtype(np.uint16))
    ceiling = (white_of(image) / encoding.daylight_gains).astype(np.float32)
    convert = partial(_to_srgb, ceiling=ceiling, matrix=matrix * _FULL_SCALE, table=table)
    origin = image.origin
    lowest = (np.asarray(image.pixels[..., ::8, ::8, :3]) @ matrix.T).min(axis=-1)
    if np.mean(lowest < _CLEARLY_NEGATIVE) > _MANY_PIXELS:
        origin = replace(origin, parts=origin.parts | {"colours that lie outside sRGB"})
    pixels = map_pixels(image.pixels, convert)
    if image.pixels.shape[-1] == 4:  # an array that is written like a raw file may have alpha
        alpha = rounded(image.pixels[..., 3:] * (_FULL_SCALE / white_of(image)), pixels.dtype)
        pixels = np.concatenate([pixels, alpha], axis=-1)
    return replace(image, pixels=pixels, encoding="srgb", white_level=None, origin=origin)


def _to_srgb(
    pixels: np.ndarray, ceiling: np.ndarray, matrix: np.ndarray, table: np.ndarray
) -> np.ndarray:
    """Clip each channel where it is balanced white, so that highlights stay so; then convert."""
    linear = np.minimum(pixels[..., :3], ceiling) @ matrix.T.astype(np.float32)
    return table.take(rounded(np.nan_to_num(linear, copy=False), np.dtype(np.uint16)))
