"""JPEG, WebP and BMP, through Pillow."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import BmpImagePlugin, Image, JpegImagePlugin, WebPImagePlugin

from uncast._files import exif, icc, record
from uncast._files.fitting import dpi_of, fit_flat_format, pixel_size_of
from uncast._files.formats import Limits
from uncast._files.image_file import ImageFile
from uncast._warnings import warn

# Used directly, these skip Pillow's global pixel limit in favour of ours.
_OPENERS: dict[str, Any] = {
    "jpeg": JpegImagePlugin.JpegImageFile,
    "webp": WebPImagePlugin.WebPImageFile,
    "bmp": BmpImagePlugin.BmpImageFile,
}
_MOST_SEGMENT_BYTES = 65_000


def read(path: Path, limits: Limits, kind: str) -> ImageFile:
    with _OPENERS[kind](path) as opened:
        limits.check(*opened.size)
        if getattr(opened, "n_frames", 1) > 1:
            warn(f"{path} is an animation; only its first frame is read.")
        pixels = np.array(opened.convert("RGB") if opened.mode == "P" else opened)
        info, mode = opened.info, opened.mode
    metadata = {key: info[key] for key in ("icc_profile", "exif", "xmp") if info.get(key)}
    # Without any stated resolution, Pillow makes up 72 dpi.
    if "dpi" in info and (info.get("jfif_unit") in (1, 2) or tuple(info["dpi"]) != (72, 72)):
        metadata |= pixel_size_of(info["dpi"])
    native = {kind: {"comment": info.get("comment"), "photoshop": info.get("photoshop")}}
    image = ImageFile(pixels, metadata=metadata, _gray=pixels.ndim == 2, _native=native)
    image = exif.upright(icc.with_profile(image, "cmyk" if mode == "CMYK" else "rgb"))
    return _as_camera_states(image)


def _as_camera_states(image: ImageFile) -> ImageFile:
    """Cameras mark Adobe RGB in EXIF alone, without a profile."""
    if image._tagged or b"R03" not in image.metadata.get("exif", b""):
        return image
    tags = Image.Exif()
    tags.load(image.metadata["exif"])
    if 40965 in tags.get_ifd(34665) and tags.get_ifd(40965).get(1) == "R03":
        return replace(image, encoding="adobe-rgb", _tagged=True)
    return image


def _resource_blocks(blocks: dict[int, Any]) -> bytes:
    """Return the JPEG segment that holds IPTC captions and keywords."""
    iptc = blocks.get(0x0404)
    if not iptc or len(iptc) > _MOST_SEGMENT_BYTES:
        return b""
    body = (
        b"Photoshop 3.0\x008BIM\x04\x04\0\0" + len(iptc).to_bytes(4) + iptc + bytes(len(iptc) % 2)
    )
    return b"\xff\xed" + (len(body) + 2).to_bytes(2) + body


def write(path: Path, image: ImageFile, quality: int | None, kind: str) -> None:
    name, longest = ("JPEG", 65_500) if kind == "jpeg" else ("WebP", 16_383)
    pixels = fit_flat_format(image, name, most_bits=8, has_alpha=kind == "webp")
    if max(pixels.shape[:2]) > longest:
        raise ValueError(f"{name} holds at most {longest} pixels a side. Write a TIFF or a PNG.")
    options: dict[str, Any] = {
        "icc_profile": icc.profile_for(image),
        "exif": image.metadata.get("exif") and exif.PREFIX + image.metadata["exif"],
        "xmp": record.xmp_of(image.metadata),
    }
    if kind == "jpeg":
        if len(options["xmp"]) > _MOST_SEGMENT_BYTES:
            warn(
                "The XMP metadata is too large for JPEG and was left out. Write a TIFF to keep it."
            )
            options["xmp"] = record.xmp_of(
                {"corrections": image.metadata.get("corrections", [])[-1:]}
            )
        if len(options["exif"] or b"") > 65_533:
            warn(
                "The EXIF metadata is too large for JPEG and was left out. Write a TIFF to keep it."
            )
            options["exif"] = None
        native = image._native.get("jpeg")
        if native:
            options |= {
                "comment": native["comment"],
                "extra": _resource_blocks(native["photoshop"] or {}),
            }
        elif quality is None:
            warn("JPEG compression changes pixel values. Write a TIFF or a PNG to measure them.")
        dpi = dpi_of(image)
        if dpi and not all(1 <= value <= 65_535 for value in dpi):
            warn("JPEG cannot hold this pixel size. Write a TIFF or a PNG to keep it.")
            dpi = None
        options = {key: value for key, value in (options | {"dpi": dpi}).items() if value}
        # Colour is what is measured, so it is stored at full resolution.
        options |= {"quality": quality or 95, "subsampling": 0}
    else:
        if dpi_of(image) and not options["exif"]:
            warn("WebP cannot hold the pixel size. Write a TIFF or a PNG to keep it.")
        options = {key: value for key, value in options.items() if value}
        options |= (
            {"quality": quality} if quality else {"lossless": True, "exact": True, "method": 1}
        )
    Image.fromarray(pixels).save(path, kind, **options)
