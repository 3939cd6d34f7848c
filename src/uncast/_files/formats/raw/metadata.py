"""EXIF, XMP and IPTC of raw files, which each maker keeps in a place of its own."""

import struct
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from uncast._files.containers import TEXT, Directories, Entry, boxes
from uncast._files.formats import jpeg, jpeg_segments
from uncast._files.metadata import exif, xmp

_XMP_TAG, _IPTC_TAG = 700, 33723
_PANASONIC, _PANASONIC_PREVIEW_TAG = b"IIU\0", 46
_FUJIFILM, _FUJIFILM_PREVIEW_PLACE = b"FUJIFILMCCD-RAW", 84
_CANON_METADATA_BOX = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")
_XMP_BOX = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_CANON_DIRECTORIES = {b"CMT1": exif.MAIN, b"CMT2": exif.CAMERA, b"CMT4": exif.GPS}
_CANON_MAKER_NOTES = b"CMT3"
_CANON_HEAP = b"HEAPCCDR"
# In a CRW's heap: the records of the camera's name and the time, and the kinds that are heaps.
_HEAP_CAMERA, _HEAP_TIME, _HEAP_KINDS = 0x080A, 0x180E, (0x28, 0x30)
_MOST_HEAPS = 64
_MAIN_TAGS = (*exif.DESCRIPTIVE_TAGS, exif.DESCRIPTION)
_MAKER_NOTES = "the camera's maker notes"


def read(data: bytes) -> tuple[dict[str, Any], frozenset[str]]:
    """Return a raw file's metadata, and the names of what a developed picture cannot take over."""
    parts = set()
    if data[4:12] == b"ftypcrx ":
        tags, metadata, has_notes = _from_canon_boxes(data)
    elif data[6:14] == _CANON_HEAP:
        tags, metadata, has_notes = _from_canon_heap(data), {}, False
    else:
        tags, metadata = _from_preview(data) or _from_directories(data)
        has_notes = exif.MAKER_NOTES in tags[exif.CAMERA]
    if has_notes:
        parts.add(_MAKER_NOTES)
    tags[exif.MAIN] = {code: entry for code, entry in tags[exif.MAIN].items() if code in _MAIN_TAGS}
    packet = metadata.get("xmp", b"")
    metadata |= {"exif": exif.build(tags), "xmp": xmp.without(packet, xmp.DEVELOP_SETTINGS)}
    if metadata["xmp"] != packet:
        parts.add("a raw editor's settings")
    if data[:2] not in (b"II", b"MM") and not metadata["exif"]:
        parts.add("the camera's own metadata")
    return metadata, frozenset(parts)


def _from_directories(data: bytes) -> tuple[exif.Tags, dict[str, Any]]:
    """Most raw formats are TIFFs, if sometimes with a signature of their own."""
    tags = exif.parse(data, (*_MAIN_TAGS, _XMP_TAG, _IPTC_TAG))
    reader, metadata = Directories(data), {}
    for code, entry in reader.read(reader.first, (_XMP_TAG, _IPTC_TAG)).items():
        # Not entry.data: these are bytes, even where a file declares them as numbers.
        content = data[entry.place : entry.place + len(entry.data)]
        metadata["xmp" if code == _XMP_TAG else "iptc"] = content
    return tags, metadata


def _from_preview(data: bytes) -> tuple[exif.Tags, dict[str, Any]] | None:
    """Fujifilm and Panasonic keep the metadata in an embedded JPEG."""
    preview = b""
    if data.startswith(_FUJIFILM) and len(data) >= _FUJIFILM_PREVIEW_PLACE + 8:
        start, size = struct.unpack_from(">II", data, _FUJIFILM_PREVIEW_PLACE)
        preview = data[start : start + size]
    elif data.startswith(_PANASONIC):
        reader = Directories(data)
        found = reader.read(reader.first, [_PANASONIC_PREVIEW_TAG])
        preview = b"".join(entry.data for entry in found.values())
    metadata = jpeg.metadata_of(jpeg_segments.parse(preview)[0])
    if not metadata["exif"]:
        return None
    return exif.parse(metadata["exif"]), {key: metadata[key] for key in ("xmp", "iptc")}


def _from_canon_boxes(data: bytes) -> tuple[exif.Tags, dict[str, Any], bool]:
    """CR3 keeps each directory as a small TIFF in a box. Also say whether it has maker notes."""
    top = list(boxes(data))
    uuids = [body for name, body in (*top, *boxes(dict(top).get(b"moov", b""))) if name == b"uuid"]
    by_uuid = {body[:16]: body[16:] for body in uuids}
    inner = dict(boxes(by_uuid.get(_CANON_METADATA_BOX, b"")))
    tags = {
        code: exif.parse(inner.get(name, b""))[exif.MAIN]
        for name, code in _CANON_DIRECTORIES.items()
    }
    return tags, {"xmp": by_uuid.get(_XMP_BOX, b"")}, _CANON_MAKER_NOTES in inner


def _from_canon_heap(data: bytes) -> exif.Tags:
    """CRW has no EXIF, but says which camera took it and when."""
    tags, records = exif.parse(b""), dict(_heap_records(data))
    names = records.get(_HEAP_CAMERA, b"").split(b"\0")
    for code, name in zip((exif.MAKE, exif.MODEL), filter(None, names), strict=False):
        tags[exif.MAIN][code] = Entry(TEXT, name + b"\0")
    if seconds := int.from_bytes(records.get(_HEAP_TIME, b"")[:4], "little"):
        time = datetime.fromtimestamp(seconds, UTC)  # the camera's clock, which knows no zone
        tags[exif.CAMERA][exif.TAKEN] = Entry(TEXT, f"{time:%Y:%m:%d %H:%M:%S}\0".encode())
    return tags


def _heap_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and the start of each record. A heap ends with the place of its table."""

    def number(place: int, size: int) -> int:
        return int.from_bytes(data[place : place + size], "little")

    heaps = [(number(2, 4), len(data))]
    for start, end in heaps:
        table = start + number(end - 4, 4)
        for entry in range(table + 2, min(table + 2 + 10 * number(table, 2), end), 10):
            kind, size, place = number(entry, 2), number(entry + 2, 4), start + number(entry + 6, 4)
            if kind >> 8 in _HEAP_KINDS and len(heaps) < _MOST_HEAPS:
                heaps.append((place, min(place + size, end)))
            yield kind, data[place : place + min(size, 64)]
