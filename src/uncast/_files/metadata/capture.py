"""Which camera took an image, and when."""

import html
import re
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from uncast._files.containers import TEXT
from uncast._files.metadata import exif
from uncast._files.model.image_file import ImageFile
from uncast._files.model.origin import TiffDetails

_MODIFIED, _DIGITIZED, _TAKEN_FRACTION, _SERIAL_NUMBER = 306, 36868, 37521, 42033
_TIME = re.compile(r"(\d{4})\D(\d\d)\D(\d\d)[ T](\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,6}))?)?")


class Capture(NamedTuple):
    """What a file says of its taking. Either part is None if it does not say."""

    camera: str | None  # make and model, and the serial number if there is one
    time: datetime | None  # by the camera's own clock, without a time zone


def capture_of(image: ImageFile) -> Capture:
    """Return the camera and the time from EXIF, TIFF tags, XMP, OME or a slide's description."""
    return Capture(_camera(image), _time(image))


def _camera(image: ImageFile) -> str | None:
    """Return the first camera that the metadata names."""
    tags, xmp = exif.parse(image.metadata.get("exif", b"")), _xmp(image)
    make = _text(tags, exif.MAIN, exif.MAKE) or _property(xmp, "tiff:Make")
    model = _text(tags, exif.MAIN, exif.MODEL) or _property(xmp, "tiff:Model")
    serial = _text(tags, exif.CAMERA, _SERIAL_NUMBER) or _property(xmp, "aux:SerialNumber")
    if not (make or model):
        detector = _first(r"<(?:\w+:)?Detector\s([^<>]*)>", image.metadata.get("ome_xml", ""))
        make, model, serial = (
            _property(detector, name) for name in ("Manufacturer", "Model", "SerialNumber")
        )
    if scanner := _first(r"\|ScanScope ID = ([^|]+)", _slide_fields(image)):
        make, model, serial = "Aperio", "", scanner
    if make and model.lower().startswith(make.split()[0].lower()):  # "NIKON CORPORATION"
        make = ""
    name = f"{make} {model}".strip()
    return (f"{name} #{serial}" if serial else name) if name else None


def _time(image: ImageFile) -> datetime | None:
    """Return the first sound time, from that of the exposure down to that of the last saving."""
    tags, xmp = exif.parse(image.metadata.get("exif", b"")), _xmp(image)
    slide = r"\|Date = (\d\d)/(\d\d)/(\d\d)\|Time = ([\d:]+)"
    scanned = re.search(slide, _slide_fields(image))
    stated = [
        f"{_text(tags, exif.CAMERA, exif.TAKEN)}.{_text(tags, exif.CAMERA, _TAKEN_FRACTION)}",
        _property(xmp, "exif:DateTimeOriginal"),
        _property(xmp, "photoshop:DateCreated"),
        _first(r"<(?:\w+:)?AcquisitionDate>([^<]*)<", image.metadata.get("ome_xml", "")),
        scanned.expand(r"20\3-\1-\2 \4") if scanned else "",
        _text(tags, exif.CAMERA, _DIGITIZED),
        _property(xmp, "xmp:CreateDate"),
        _text(tags, exif.MAIN, _MODIFIED),
    ]
    for found in filter(None, map(_TIME.match, stated)):
        year, month, day, hour, minute, second = (int(x or 0) for x in found.groups()[:6])
        with suppress(ValueError):  # a clock that was never set writes zeros
            microsecond = int((found[7] or "").ljust(6, "0"))
            return datetime(year, month, day, hour, minute, second, microsecond)
    return None


def _text(tags: exif.Tags, directory: int, code: int) -> str:
    """Return an EXIF tag's text, or nothing."""
    entry = tags[directory].get(code)
    data = entry.data if entry and entry.kind == TEXT else b""
    return data.partition(b"\0")[0].decode(errors="replace").strip()


def _xmp(image: ImageFile) -> str:
    """Return the XMP as text."""
    return image.metadata.get("xmp", b"").decode(errors="replace")


def _slide_fields(image: ImageFile) -> str:
    """Return an Aperio slide's description, or nothing."""
    details = image.origin.details
    return details.description if isinstance(details, TiffDetails) and details.is_aperio else ""


def _property(xml: str, name: str) -> str:
    """Return the value of an attribute, or of an element that holds only text."""
    return _first(rf"""\b{name}(?:\s*=\s*["']|>)([^"'<]*)""", xml)


def _first(pattern: str, text: str) -> str:
    """Return the group of a pattern's first match, or nothing."""
    found = re.search(pattern, text)
    return html.unescape(found[1]).strip() if found else ""
