"""The marked segments that a JPEG stream is made of."""

import struct

from uncast._files.containers import Bytes

START, END = b"\xff\xd8", b"\xff\xd9"
QUANTIZATION, RESTART_INTERVAL, SCAN, COMMENT = 0xDB, 0xDD, 0xDA, 0xFE
FIRST_RESTART = 0xD0
APP0, APP1, APP2, APP10, APP11, APP13, APP14, APP15 = 0xE0, 0xE1, 0xE2, 0xEA, 0xEB, 0xED, 0xEE, 0xEF
# A frame header gives the depth and size. Three other markers lie among its sixteen.
FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
MOST_BODY_BYTES = 65_533
_WITHOUT_BODY = (0x00, 0x01, *range(FIRST_RESTART, 0xD9))

Segment = tuple[int, bytes]


def parse(data: Bytes) -> tuple[list[Segment], int]:
    """Return each marker and body up to the first scan's, and where the coded pixels start."""
    segments, position = [], len(START)
    # Like other readers, this steps over stray bytes between segments.
    while 0 <= (position := data.find(b"\xff", position)) <= len(data) - 4:
        marker, length = struct.unpack_from(">BH", data, position + 1)
        if marker == 0xFF or marker in _WITHOUT_BODY:
            position += 1
            continue
        segments.append((marker, data[position + 4 : position + 2 + length]))
        position += 2 + length
        if marker == SCAN:
            return segments, position
    return segments, len(data)


def pack(marker: int, body: bytes) -> bytes:
    """Return a segment as the stream holds it."""
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body
