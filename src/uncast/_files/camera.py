"""Camera raw and HEIC, which need extras and are only read."""

import importlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from uncast._files import exif, icc
from uncast._files.formats import Limits, UnreadableError
from uncast._files.image_file import ImageFile


def _library(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise UnreadableError(
            f"it needs {module}. Install uncast with its extra [{extra}]."
        ) from None


def read_raw(path: Path, limits: Limits) -> ImageFile:
    from uncast._files.tiff_exif import read_exif

    rawpy = _library("rawpy", "raw")
    with path.open("rb") as file, rawpy.RawPy() as raw:
        raw.open_buffer(file)
        limits.check(raw.sizes.raw_height, raw.sizes.raw_width)
        # A fixed daylight balance and a fixed exposure keep files comparable.
        pixels = raw.postprocess(
            gamma=(1, 1),
            no_auto_bright=True,
            adjust_maximum_thr=0,
            output_bps=16,
            output_color=rawpy.ColorSpace.sRGB,
        )
    metadata = {"exif": block} if (block := read_exif(path)) else {}
    image = ImageFile(pixels, "linear", metadata=metadata, _tagged=True, _gray=pixels.shape[2] < 3)
    return exif.upright(image, 1)  # LibRaw has turned it already


def read_heif(path: Path, limits: Limits) -> ImageFile:
    opened = _library("pillow_heif", "heic").open_heif(path, convert_hdr_to_8bit=False)
    limits.check(*opened.size)
    pixels, info = np.array(opened), opened.info
    metadata = {key: info[key] for key in ("icc_profile", "exif", "xmp") if info.get(key)}
    image = ImageFile(pixels, metadata=metadata, _gray=pixels.ndim == 2 or pixels.shape[2] < 3)
    if "icc_profile" not in metadata and (codes := info.get("nclx_profile")):
        stated = icc.from_code_points(codes["color_primaries"], codes["transfer_characteristics"])
        image = replace(image, encoding=stated, _tagged=True)
    return exif.upright(icc.with_profile(image), 1)  # libheif has turned it already
