"""OME-XML: read for the pixel size, and rewritten to describe the new file."""

import uuid
from xml.etree import ElementTree

MICROMETERS = {
    **dict.fromkeys(["µm", "μm", "um", "micron", "microns", "micrometer", "\\u00B5m"], 1.0),
    **dict.fromkeys(["nm", "nanometer"], 1e-3),
    **dict.fromkeys(["mm", "millimeter"], 1e3),
    **dict.fromkeys(["cm", "centimeter"], 1e4),
    **dict.fromkeys(["m", "meter"], 1e6),
    **dict.fromkeys(["in", "inch"], 25_400.0),
}


def pixel_size(xml: str, number: int) -> dict[str, float]:
    described = ElementTree.fromstring(xml).findall("{*}Image/{*}Pixels")[number].attrib
    sizes = {
        axis: float(described.get(f"PhysicalSize{axis}", 0))
        * MICROMETERS.get(described.get(f"PhysicalSize{axis}Unit", "µm"), 0)
        for axis in "XYZ"
    }
    return (
        {axis: size for axis, size in sizes.items() if size > 0}
        if sizes["X"] and sizes["Y"]
        else {}
    )


def for_new_file(xml: str, page_counts: list[int]) -> bytes:
    """Point every image at this file's pages.

    The old XML may name the old file, and readers would then show its pixels.
    """
    root = ElementTree.fromstring(xml)
    namespace = root.tag.removesuffix("OME")
    root.set("UUID", uuid.uuid4().urn)
    first_page = 0
    for pixels, count in zip(root.findall("{*}Image/{*}Pixels"), page_counts, strict=False):
        for old in pixels.findall("{*}TiffData"):
            pixels.remove(old)
        pages = ElementTree.Element(
            f"{namespace}TiffData", IFD=str(first_page), PlaneCount=str(count)
        )
        pixels.insert(len(pixels.findall("{*}Channel")), pages)
        if "BigEndian" in pixels.attrib:
            pixels.set("BigEndian", "false")
        first_page += count
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return b'<?xml version="1.0" encoding="UTF-8"?>' + ElementTree.tostring(root, "us-ascii")
