"""Camera raw, through LibRaw: developed for daylight, or left in the camera's own RGB."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from uncast._files.catalog import ReadOptions, UnreadableError
from uncast._files.extras import library
from uncast._files.formats.raw import dng, opcodes
from uncast._files.formats.raw import metadata as raw_metadata
from uncast._files.formats.raw.sensor_colors import LINEAR_16_BITS, details_of
from uncast._files.metadata.orientation import upright
from uncast._files.model.image_file import ImageFile
from uncast._files.model.origin import Origin
from uncast._files.model.pixelwise import map_pixels, rounded, stand_in
from uncast._files.model.turning import SWAPS_SIDES, UPRIGHT

if TYPE_CHECKING:
    from rawpy import RawPy

_FULL_SCALE = 65_535
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # EXIF's number for each of LibRaw's flips
# Cameras stop short of their full range, but not by more than this.
_LOWEST_CLIPPING_SHARE = 0.6


def read(path: Path, options: ReadOptions) -> ImageFile:
    """Develop a raw file as ``options.raw`` asks, noting what the other way would need."""
    rawpy, data = library("rawpy", "raw"), path.read_bytes()
    is_dng = dng.is_dng(data)
    with rawpy.RawPy() as raw:
        try:
            raw.open_buffer(io.BytesIO(dng.with_white_as_neutral(data) if is_dng else data))
        except rawpy.LibRawFileUnsupportedError:
            raise UnreadableError(
                "LibRaw does not know this kind of raw file. Update rawpy, or convert it to DNG."
            ) from None
        options.check_size(raw.sizes.raw_height, raw.sizes.raw_width)
        orientation = _ORIENTATIONS[raw.sizes.flip % len(_ORIENTATIONS)]
        size = (raw.sizes.height, raw.sizes.width)[:: -1 if orientation in SWAPS_SIDES else 1]
        channels = min(raw.num_colors, 3)
        details = details_of(raw, is_dng, options.raw == "camera")
        camera = details.camera if options.raw == "camera" else None
        white = _clipping_level(raw) if camera else None
        if is_dng and not options.header_only:
            opcodes.apply(raw, dng.sensor_directory(data))
        if options.header_only:
            pixels = stand_in((*size, channels), np.uint16)
        elif camera:
            pixels = _in_camera_rgb(raw, details.as_shot_gains or camera.daylight, white)
        else:
            pixels = raw.postprocess(output_color=rawpy.ColorSpace.sRGB, **LINEAR_16_BITS)
    metadata, parts = raw_metadata.read(data)
    image = ImageFile(
        pixels,
        camera or "linear",
        white,
        metadata,
        is_color=pixels.shape[2] >= 3,
        origin=Origin("raw", details, parts, orientation=orientation),
    )
    return upright(image, UPRIGHT)  # LibRaw has turned it already


def _clipping_level(raw: RawPy) -> int | None:
    """Return where the developed values clip, if the camera says that this is below full scale."""
    stated, black = raw.camera_white_level_per_channel, min(raw.black_level_per_channel)
    if not stated or raw.white_level <= black:
        return None
    share = (min(stated[:3]) - black) / (raw.white_level - black)
    return int(share * _FULL_SCALE) if _LOWEST_CLIPPING_SHARE < share < 1 else None


def _in_camera_rgb(raw: RawPy, gains: tuple[float, ...], white: int | None) -> np.ndarray:
    """Demosaic without a matrix, so that each channel clips where the sensor did.

    Demosaicing relies on the channels being alike, so they are balanced for it, with room
    left above white, and unbalanced again afterwards.
    """
    from rawpy import ColorSpace, HighlightMode

    pixels = raw.postprocess(
        user_wb=[*gains, gains[1]],
        highlight_mode=HighlightMode.Ignore,
        output_color=ColorSpace.raw,
        **LINEAR_16_BITS,
    )
    undoing = (max(gains) / np.array(gains)).astype(np.float32)
    # LibRaw rounds down, which would leave clipped channels just short of white.
    return map_pixels(pixels, lambda x: rounded((x + np.float32(1)) * undoing - 1, x.dtype, white))
