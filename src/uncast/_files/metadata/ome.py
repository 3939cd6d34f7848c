"""OME-XML: which images a file holds, what it says of them, and its copy for a new file."""

import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from uncast._files.catalog import UnreadableError
from uncast._files.containers import TIFF_SIGNATURES, Directories, mapped
from uncast._files.metadata import exif

MICROMETERS = {
    **dict.fromkeys(["µm", "μm", "um", "micron", "microns", "micrometer", "\\u00B5m"], 1.0),
    **dict.fromkeys(["nm", "nanometer"], 1e-3),
    **dict.fromkeys(["mm", "millimeter"], 1e3),
    **dict.fromkeys(["cm", "centimeter"], 1e4),
    **dict.fromkeys(["m", "meter"], 1e6),
    **dict.fromkeys(["in", "inch"], 25_400.0),
}
_TYPES = {"bool": "bit", "float32": "float", "float64": "double"}  # the others are as numpy's


@dataclass(frozen=True)
class Described:
    """What the XML says of one image."""

    pixel_size: dict[str, float]
    significant_bits: int | None
    channel_names: tuple[str, ...]
    channel_colors: tuple[int | None, ...]  # as 0xRRGGBB


class Layout(NamedTuple):
    """How one image is stored in a new file."""

    page_count: int
    bits: int  # that integer colours fill, or 0
    dtype: str


def _stored_xml(path: Path) -> str | None:
    """Return the XML of an OME-TIFF, or of a companion file that is nothing else."""
    with mapped(path) as data:
        if data[:4] in TIFF_SIGNATURES:
            reader = Directories(data)
            found = reader.read(reader.first, [exif.DESCRIPTION]).get(exif.DESCRIPTION)
            text = found.data if found else b""
        else:
            text = data[:] if data[:1] in (b"<", b"\xef") else b""
    text = text.partition(b"\0")[0].strip()
    if not text.endswith(b"OME>"):
        return None
    try:
        return text.decode("utf-8-sig")
    except UnicodeDecodeError:
        return text.decode("latin-1")


def own_xml(path: Path) -> str | None:
    """Return the XML for those images of which this file holds a part, or None if it is not OME.

    The files of a set each describe all of the set's images, or point to a file that does.
    """
    xml = _stored_xml(path)
    try:
        root = ElementTree.fromstring(xml or "")
        own_uuid, pointer = root.get("UUID"), root.find("{*}BinaryOnly")
        if pointer is not None:
            described_in = path.parent / pointer.get("MetadataFile", "")
            if not described_in.is_file():
                return None  # its pages still make a plain TIFF
            root = ElementTree.fromstring(_stored_xml(described_in) or "")
    except ElementTree.ParseError:
        return None
    images = _images_with_pixels(root)
    foreign = [image for image in images if path not in _files_of(image, own_uuid, path)]
    if len(foreign) == len(images) or not (foreign or pointer is not None):
        return xml
    _remove_images(root, foreign)
    root.attrib.pop("UUID", None)
    root.attrib.update({"UUID": own_uuid} if own_uuid else {})
    return _to_text(root)


def companions(path: Path) -> tuple[Path, ...]:
    """Return the other files that hold parts of this file's images."""
    if not (xml := own_xml(path)):
        return ()
    root = ElementTree.fromstring(xml)
    images = _images_with_pixels(root)
    files = (file for image in images for file in _files_of(image, root.get("UUID"), path))
    return tuple(file for file in dict.fromkeys(files) if file != path)


def _images_with_pixels(root: Element) -> list[Element]:
    """Return the images whose planes are TIFF pages."""
    return [x for x in root.findall("{*}Image") if x.find("{*}Pixels/{*}TiffData") is not None]


def _files_of(image: Element, own_uuid: str | None, path: Path) -> list[Path]:
    """Return the file of each run of an image's planes. A UUID outlasts a renaming."""
    files = []
    for planes in image.findall("{*}Pixels/{*}TiffData"):
        link = planes.find("{*}UUID")
        is_here = link is None or link.text == own_uuid
        files.append(path if link is None or is_here else path.parent / link.get("FileName", ""))
    return files


def _remove_images(root: Element, images: list[Element]) -> None:
    """Remove images, and the references that a plate's wells hold to them."""
    names = {image.get("ID") for image in images}
    for image in images:
        root.remove(image)
    for parent in list(root.iter()):
        for reference in parent.findall("{*}ImageRef"):
            if reference.get("ID") in names:
                parent.remove(reference)


def describe(xml: str, series_count: int) -> list[Described]:
    """Return what the XML says of each series."""
    images = _images_with_pixels(ElementTree.fromstring(xml))
    if len(images) != series_count:
        raise UnreadableError("part of it is missing. Copy it again, with any companion files.")
    return [_described(pixels) for image in images for pixels in image.findall("{*}Pixels")[:1]]


def _described(pixels: Element) -> Described:
    """Read one Pixels element. A size counts only if both X and Y are given."""
    sizes = {
        axis: float(pixels.get(f"PhysicalSize{axis}", 0))
        * MICROMETERS.get(pixels.get(f"PhysicalSize{axis}Unit", "µm"), 0)
        for axis in "XYZ"
    }
    channels = pixels.findall("{*}Channel")
    colors = [channel.get("Color") for channel in channels]  # RGBA, as a signed 32-bit number
    return Described(
        {axis: size for axis, size in sizes.items() if size > 0 and sizes["X"] and sizes["Y"]},
        int(pixels.get("SignificantBits", 0)) or None,
        tuple(channel.get("Name", "") for channel in channels),
        tuple(int(color) >> 8 & 0xFFFFFF if color else None for color in colors),
    )


def for_new_file(xml: str, layouts: list[Layout]) -> bytes:
    """Point every image at this file's pages, and state the bits that its values fill.

    The old XML may name the old files, and readers would then show their pixels.
    """
    root = ElementTree.fromstring(xml)
    root.set("UUID", uuid.uuid4().urn)
    first_page = 0
    images = _images_with_pixels(root)
    _remove_images(root, images[len(layouts) :])
    for image, (count, bits, dtype) in zip(images, layouts, strict=False):
        pixels = image.findall("{*}Pixels")[0]
        tag = pixels.findall("{*}TiffData")[0].tag
        for old in pixels.findall(tag):
            pixels.remove(old)
        pages = Element(tag, IFD=str(first_page), PlaneCount=str(count))
        pixels.insert(len(pixels.findall("{*}Channel")), pages)
        if "BigEndian" in pixels.attrib:
            pixels.set("BigEndian", "false")
        if pixels.get("Type") != _TYPES.get(dtype, dtype):
            pixels.set("Type", _TYPES.get(dtype, dtype))
            pixels.attrib.pop("SignificantBits", None)
        if bits:
            pixels.set("SignificantBits", str(bits))
        first_page += count
    return _to_text(root).encode()


def _to_text(root: Element) -> str:
    """Return ASCII, with OME as the default namespace: readers look for bare names."""
    namespace = root.tag.removesuffix("OME")
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    declaration = '<?xml version="1.0" encoding="UTF-8"?>'
    return declaration + ElementTree.tostring(root, "us-ascii").decode()
