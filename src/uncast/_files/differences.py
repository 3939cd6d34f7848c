"""What a written file lacks or changes, found by reading it back beside the image that went in."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uncast._color.encoding import as_encoding
from uncast._files.catalog import FORMATS
from uncast._files.metadata import exif, icc, xmp
from uncast._files.model.image_file import ImageFile, white_of
from uncast._files.model.origin import TiffDetails

_METADATA_NAMES = {
    "ome_xml": "OME metadata",
    "xmp": "XMP",
    "iptc": "IPTC",
    "photoshop": "Photoshop resources",
}
_SIZE_TOLERANCE = 1e-3  # formats round a resolution, such as PNG to whole pixels per metre
_MOST_NAMED = 12


class Loss(NamedTuple):
    """Something that a written file lacks."""

    name: str
    tiff_keeps_it: bool


def describe(before: ImageFile, after: ImageFile, changes: list[str], loss_was_chosen: bool) -> str:
    """Return one line that names every difference and the ``changes`` made before writing."""
    output, losses = FORMATS[str(after.origin.format)], list(_lost(before, after))
    for old, new in zip(before.others, after.others, strict=False):
        losses += _lost(old, new)
    clauses = [f"left out {_listed([loss.name for loss in losses])}"] if losses else []
    clauses += [*changes, *_changed_size(before, after)]
    is_compressed = after.origin.is_lossy and not (before.origin.is_lossy or loss_was_chosen)
    if is_compressed:
        clauses.append("changed pixel values by compression")
    if not clauses:
        return ""
    line = f"Writing the {output.title} {'; '.join(clauses)}."
    kept = [loss.name for loss in losses if loss.tiff_keeps_it]
    if is_compressed or any(change.startswith("rescaled") for change in changes):
        kept.append("the exact values")
    return line if output.keeps_values or not kept else f"{line} A TIFF keeps {_listed(kept)}."


def _listed(names: list[str]) -> str:
    """Join names as in a sentence, each once, and only count those that are too many."""
    names = list(dict.fromkeys(names))
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _lost(before: ImageFile, after: ImageFile) -> Iterator[Loss]:
    """Name what the first image has and the second has not."""
    details = before.origin.details
    if before.is_color and _band_count(after) < _band_count(before):
        if before.pixels.shape[-1] > after.pixels.shape[-1]:
            yield Loss("transparency", True)
        if _band_count(before) > before.pixels.shape[-1]:
            yield Loss("the bands that are not colours", isinstance(details, TiffDetails))
    if len(after.pyramid) < len(before.pyramid):
        yield Loss("the pyramid", True)
    for other in before.others[len(after.others) :]:
        role = other.origin.role
        yield Loss(f"the {role}" if role else "the file's other images", True)
    for key, name in _METADATA_NAMES.items():
        if before.metadata.get(key) and not after.metadata.get(key):
            yield Loss(name, True)
    if _lacks_some_xmp(*(image.metadata.get("xmp", b"") for image in (before, after))):
        yield Loss("the longest parts of the XMP", True)
    yield from _lost_exif(*(image.metadata.get("exif", b"") for image in (before, after)))
    old_size, new_size = (image.metadata.get("pixel_size", {}) for image in (before, after))
    if set(old_size) & set(before.metadata.get("axes", "YX")) - set(new_size):
        yield Loss("the pixel size", True)
    if before.is_color and before.stated_encoding and not _have_one_encoding(before, after):
        yield Loss(f"the encoding ({before.encoding})", True)
    if before.is_color and _differ_in_white(before, after):
        yield Loss(f"the white level ({white_of(before):g})", False)
    for part in sorted(before.origin.parts - after.origin.parts):
        yield Loss(part, isinstance(details, TiffDetails) and part in details.kept_parts)


def _band_count(image: ImageFile) -> int:
    """Return how many bands the file has, colours or not."""
    bands = image.origin.bands
    return (bands.levels[0] if bands else image.pixels).shape[-1]


def _lacks_some_xmp(before: bytes, after: bytes) -> bool:
    """Say whether a packet was kept only in part."""
    before = xmp.without(before, xmp.EXTENSION_POINTER)
    return bool(after and xmp.property_names(before) - xmp.property_names(after))


def _lost_exif(before: bytes, after: bytes) -> Iterator[Loss]:
    """Name the tags that the second block lacks."""
    kept = exif.contents(after)
    lost = exif.contents(before) - kept
    if lost and not kept:
        yield Loss("EXIF", all(_tiff_keeps(*tag) for tag in lost))
        return
    for directory, code in sorted(lost):
        name = "the camera's maker notes" if code == exif.MAKER_NOTES else f"EXIF tag {code}"
        yield Loss(name, _tiff_keeps(directory, code))


def _tiff_keeps(directory: int, code: int) -> bool:
    """Say whether a TIFF is written with an EXIF tag."""
    return code in exif.DESCRIPTIVE_TAGS if directory == exif.MAIN else code != exif.MAKER_NOTES


def _have_one_encoding(before: ImageFile, after: ImageFile) -> bool:
    """Say whether the second image states the first one's encoding."""
    encodings = as_encoding(before.encoding), as_encoding(after.encoding)
    return bool(after.stated_encoding) and icc.are_alike(*encodings)


def _differ_in_white(before: ImageFile, after: ImageFile) -> bool:
    """Say whether the second image lacks the first one's white level."""
    return bool(before.white_level) and before.white_level != (
        after.white_level or (1 if after.pixels.dtype.kind == "f" else _full_scale(after))
    )


def _full_scale(image: ImageFile) -> int:
    """Return the largest value of an integer image's dtype."""
    return int(np.iinfo(image.pixels.dtype).max)


def _changed_size(before: ImageFile, after: ImageFile) -> Iterator[str]:
    """Say if the second image has another pixel size, or has made one up."""
    old_size, new_size = (image.metadata.get("pixel_size", {}) for image in (before, after))
    for axis, size in new_size.items():
        if abs(old_size.get(axis, 0) / size - 1) > _SIZE_TOLERANCE:
            was = f"{old_size[axis]:.4g} µm" if axis in old_size else "unknown"
            yield f"changed the pixel size from {was} to {size:.4g} µm"
            break
