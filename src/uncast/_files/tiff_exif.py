"""EXIF in TIFF files. tifffile writes no EXIF directories, so they are appended afterwards."""

import struct
from pathlib import Path
from typing import Any

import tifffile
from PIL import Image
from PIL.TiffImagePlugin import ImageFileDirectory_v2

_DIRECTORIES = (34665, 34853)  # EXIF and GPS
# Document, make, model, page, software, date, artist, computer, copyright.
TEXT_TAGS = (269, 271, 272, 285, 305, 306, 315, 316, 33432)
# The interoperability directory and maker notes hold offsets that a move would break.
_UNMOVABLE = (40965, 37500)


def _directories(tags: Image.Exif) -> dict[int, dict[int, Any]]:
    found = {code: tags.get_ifd(code) for code in _DIRECTORIES if code in tags}
    return {
        code: {key: value for key, value in entries.items() if key not in _UNMOVABLE}
        for code, entries in found.items()
        if entries
    }


def read_exif(path: Path) -> bytes | None:
    """Return a TIFF-based file's descriptive tags as an EXIF block."""
    stored, kept = Image.Exif(), Image.Exif()
    with path.open("rb") as file:
        header = file.read(16)
        if header[:4] not in (b"II*\0", b"MM\0*", b"II+\0"):
            return None
        stored.bigtiff, stored.endian = header[2] == 43, "<" if header[:2] == b"II" else ">"
        offset = struct.unpack_from(stored.endian + ("8xQ" if stored.bigtiff else "4xI"), header)
        stored.load_from_fp(file, offset[0])
        kept.update({code: stored[code] for code in TEXT_TAGS if code in stored})
        kept.update(_directories(stored))
    return kept.tobytes() if set(kept) - {305} else None


def _loaded(block: bytes) -> Image.Exif:
    tags = Image.Exif()
    tags.load(block)
    return tags


def first_page_tags(block: bytes) -> list[tuple[Any, ...]]:
    """Return tifffile's extra tags: the texts, and a stand-in for each directory's pointer."""
    tags = _loaded(block)
    # Pillow reads text as Latin-1, so this gives back the original bytes.
    texts = [
        (code, "s", 0, tags[code].encode("latin-1", "replace"), True)
        for code in TEXT_TAGS
        if isinstance(tags.get(code), str) and code != 305
    ]
    return texts + [(code - 1, "I", 1, 0, True) for code in _directories(tags)]


def append_directories(path: Path, block: bytes) -> None:
    with tifffile.TiffFile(path) as written:
        big, tags = written.is_bigtiff, written.pages.first.tags
        places = {code: tags[code - 1].offset for code in _DIRECTORIES if code - 1 in tags}
    header = b"II+\0\x08" + bytes(11) if big else b"II*\0" + bytes(4)
    with path.open("rb+") as file:
        for code, entries in _directories(_loaded(block)).items():
            directory = ImageFileDirectory_v2(header, group=code)
            directory.update(entries)
            file.write(bytes(file.seek(0, 2) % 2))
            start = file.tell()
            file.write(directory.tobytes(start))
            file.seek(places[code])
            file.write(struct.pack("<HHQQ" if big else "<HHII", code, 16 if big else 4, 1, start))
