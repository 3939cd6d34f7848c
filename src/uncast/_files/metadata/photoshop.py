"""Photoshop's resource blocks, in which JPEG and TIFF keep IPTC captions and clipping paths."""

import struct

_SIGNATURE = b"8BIM"
_IPTC = 0x0404
# Resolution, JPEG quality, two kinds of thumbnail, profile, EXIF, XMP and a digest of the IPTC:
# each is either out of date in a corrected file, or stated elsewhere in it.
_NOT_KEPT = (0x03ED, 0x0406, 0x0409, 0x040C, 0x040F, 0x0422, 0x0424, 0x0425)


def metadata_of(blocks: bytes) -> dict[str, bytes]:
    """Return the IPTC record, and the other blocks that are worth keeping."""
    iptc, kept, start = b"", [], 0
    while blocks[start : start + 4] == _SIGNATURE and start + 12 <= len(blocks):
        code, name_length = struct.unpack_from(">HB", blocks, start + 4)
        body = start + 6 + _even(1 + name_length) + 4
        end = body + int.from_bytes(blocks[body - 4 : body])
        if code == _IPTC:
            iptc = blocks[body:end]
        elif code not in _NOT_KEPT and end <= len(blocks):
            kept.append(blocks[start:end] + bytes((end - body) % 2))
        start = body + _even(end - body)
    return {"iptc": iptc, "photoshop": b"".join(kept)}


def iptc_block(iptc: bytes) -> bytes:
    """Return an IPTC record as a resource block."""
    header = struct.pack(">4sHHI", _SIGNATURE, _IPTC, 0, len(iptc))
    return header + iptc + bytes(len(iptc) % 2) if iptc else b""


def _even(size: int) -> int:
    """Round up to an even number of bytes."""
    return size + size % 2
