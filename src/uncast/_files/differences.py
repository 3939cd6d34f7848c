"""What a written file lacks or changes, found by reading it back beside the image that went in."""

from collections.abc import Iterator

import numpy as np

from uncast._color.encoding import as_encoding
from uncast._files.catalog import FORMATS
from uncast._files.metadata import exif, icc
from uncast._files.model.image_file import ImageFile, white_of

_METADATA_NAMES = {
    "ome_xml": "OME metadata",
    "xmp": "XMP",
    "iptc": "IPTC",
    "photoshop": "Photoshop resources",
}
_SIZE_TOLERANCE = 1e-3  # formats round a resolution, such as PNG to whole pixels per metre
_MOST_NAMED = 12


def describe(before: ImageFile, after: ImageFile, changes: list[str], loss_was_chosen: bool) -> str:
    """Return one line that names every difference and the ``changes`` made before writing."""
    output = FORMATS[str(after.origin.format)]
    lost = list(dict.fromkeys(_lost(before, after)))
    for old, new in zip(before.others, after.others, strict=False):
        lost += [name for name in _lost(old, new) if name not in lost]
    if len(lost) > _MOST_NAMED:
        lost[_MOST_NAMED:] = [f"{len(lost) - _MOST_NAMED} more"]
    clauses = [f"left out {_listed(lost)}"] if lost else []
    clauses += [*changes, *_changed_size(before, after)]
    if after.origin.is_lossy and not (before.origin.is_lossy or loss_was_chosen):
        clauses.append("changed pixel values by compression")
    if not clauses:
        return ""
    line = f"Writing the {output.title} {'; '.join(clauses)}."
    if after.origin.format == before.origin.format or output.keeps_values:
        return line
    return f"{line} A TIFF, or the input's own format, keeps more."


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _lost(before: ImageFile, after: ImageFile) -> Iterator[str]:
    """Name what the first image has and the second has not."""
    if before.is_color and _band_count(after) < _band_count(before):
        if before.pixels.shape[-1] > after.pixels.shape[-1]:
            yield "transparency"
        if _band_count(before) > before.pixels.shape[-1]:
            yield "the bands that are not colours"
    if len(after.pyramid) < len(before.pyramid):
        yield "the pyramid"
    for other in before.others[len(after.others) :]:
        yield f"the {other.origin.role}" if other.origin.role else "the file's other images"
    for key, name in _METADATA_NAMES.items():
        if before.metadata.get(key) and not after.metadata.get(key):
            yield name
    yield from _lost_exif(*(image.metadata.get("exif", b"") for image in (before, after)))
    old_size, new_size = (image.metadata.get("pixel_size", {}) for image in (before, after))
    if set(old_size) & set(before.metadata.get("axes", "YX")) - set(new_size):
        yield "the pixel size"
    if before.is_color and before.stated_encoding and not _have_one_encoding(before, after):
        yield f"the encoding ({before.encoding})"
    if before.is_color and _differ_in_white(before, after):
        yield f"the white level ({white_of(before):g})"
    yield from sorted(before.origin.parts - after.origin.parts)


def _band_count(image: ImageFile) -> int:
    bands = image.origin.bands
    return (bands.levels[0] if bands else image.pixels).shape[-1]


def _lost_exif(before: bytes, after: bytes) -> Iterator[str]:
    kept = exif.contents(after)
    lost = exif.contents(before) - kept
    if lost and not kept:
        yield "EXIF"
        return
    for _, code in sorted(lost):
        yield "the camera's maker notes" if code == exif.MAKER_NOTES else f"EXIF tag {code}"


def _have_one_encoding(before: ImageFile, after: ImageFile) -> bool:
    encodings = as_encoding(before.encoding), as_encoding(after.encoding)
    return bool(after.stated_encoding) and icc.are_alike(*encodings)


def _differ_in_white(before: ImageFile, after: ImageFile) -> bool:
    return bool(before.white_level) and before.white_level != (
        after.white_level or (1 if after.pixels.dtype.kind == "f" else _full_scale(after))
    )


def _full_scale(image: ImageFile) -> int:
    return int(np.iinfo(image.pixels.dtype).max)


def _changed_size(before: ImageFile, after: ImageFile) -> Iterator[str]:
    """Say if the second image has another pixel size, or has made one up."""
    old_size, new_size = (image.metadata.get("pixel_size", {}) for image in (before, after))
    for axis, size in new_size.items():
        if abs(old_size.get(axis, 0) / size - 1) > _SIZE_TOLERANCE:
            was = f"{old_size[axis]:.4g} µm" if axis in old_size else "unknown"
            yield f"changed the pixel size from {was} to {size:.4g} µm"
            break
