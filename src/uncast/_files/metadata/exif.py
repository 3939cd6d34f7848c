"""EXIF: what it states, and the edits that keep it true of a corrected image.

A block is edited in place where it can be, as moving maker notes breaks the offsets in them.
"""

from collections.abc import Container

from uncast._color.encoding import ENCODINGS, SRGB, Encoding
from uncast._files.containers import (
    LONG,
    LONG8,
    RATIONAL,
    Bytes,
    Directories,
    Directory,
    Entry,
    pack_directory,
)

PREFIX = b"Exif\0\0"
# Each directory goes by the tag that points to it.
MAIN, CAMERA, GPS, INTEROPERABILITY = 0, 34665, 34853, 40965
_PARENTS = {CAMERA: MAIN, GPS: MAIN, INTEROPERABILITY: CAMERA}
Tags = dict[int, Directory]

DESCRIPTION, ORIENTATION, SOFTWARE, MAKER_NOTES = 270, 274, 305, 37500
MAKE, MODEL, TAKEN = 271, 272, 36867
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 282, 283, 296
_INCH, _CENTIMETER = 2, 3
_ROOM_FOR_POINTERS = 64  # bytes: a directory may end with entries that `parse` takes out
_WIDTH, _HEIGHT = 40962, 40963
_COLOR_SPACE, _RULES = 40961, 1
_SRGB, _ADOBE_RGB, _UNCALIBRATED = 1, 2, 0xFFFF
_SRGB_RULES, _ADOBE_RULES = b"R98", b"R03"
# The main directory's tags that tell of the photo and not of how it is stored.
DESCRIPTIVE_TAGS = (
    *(269, 271, 272, 285, 306),  # document, make, model, page name, date
    *(315, 316, 33432),  # artist, computer, copyright
    *(18246, 18249, *range(40091, 40096), 50341),  # Windows' ratings and captions, print settings
)
# Those that each file states for itself: size, layout, resolution, software and colour space.
_OWN_TAGS = (*range(254, 269), *range(273, 285), 296, SOFTWARE, 513, 514, *range(529, 533))
_OWN_TAGS += (301, 318, 319)


def parse(data: Bytes, main_tags: Container[int] | None = None) -> Tags:
    """Return the directories of an EXIF block or a TIFF file, without their pointers."""
    reader = Directories(data)
    tags = {MAIN: reader.read(reader.first, main_tags) | reader.read(reader.first, _PARENTS)}
    for code, parent in _PARENTS.items():
        pointer = tags[parent].pop(code, None)
        tags[code] = reader.read(pointer.whole_number if pointer else None)
    for directory in tags.values():
        for code in _PARENTS:
            directory.pop(code, None)  # one that is out of place leads nowhere once it is moved
    return tags


def pack_branch(tags: Tags, code: int, start: int, is_big: bool = False) -> bytes:
    """Return a directory and those below it, without maker notes, for the offset ``start``."""
    kind, size = (LONG8, 8) if is_big else (LONG, 4)
    directory = {key: entry for key, entry in tags[code].items() if key != MAKER_NOTES}
    children = [child for child, parent in _PARENTS.items() if parent == code and tags.get(child)]
    directory |= dict.fromkeys(children, Entry(kind, bytes(size)))
    end, below = start + len(pack_directory(directory, start, is_big)), b""
    for child in children:
        directory[child] = Entry(kind, (end + len(below)).to_bytes(size, "little"))
        below += pack_branch(tags, child, end + len(below), is_big)
    return pack_directory(directory, start, is_big) + below


def build(tags: Tags) -> bytes:
    """Return a new block without maker notes, or nothing if there are no tags."""
    header = b"II*\0\x08\0\0\0"
    return header + pack_branch(tags, MAIN, len(header)) if any(tags.values()) else b""


def shortened(block: bytes, most_bytes: int) -> bytes:
    """Make a block fit: cut off what no tag uses, or else leave out its longest tags."""
    if len(block) <= most_bytes:
        return block
    tags = parse(block)
    entries = [(name, code, entry) for name in tags for code, entry in tags[name].items()]
    used = max((entry.place + len(entry.data) for *_, entry in entries), default=0)
    cut = block[: min(used + _ROOM_FOR_POINTERS, most_bytes)]
    if parse(cut) == tags:  # nothing has moved, so the maker notes are still sound
        return cut
    entries = [one for one in entries if one[1] != MAKER_NOTES]
    entries.sort(key=lambda one: len(one[2].data))
    excess = len(build(tags)) - most_bytes
    while excess > 0 and entries:
        name, code, entry = entries.pop()
        del tags[name][code]
        excess -= len(entry.data)
    return build(tags)


def contents(block: bytes) -> set[tuple[int, int]]:
    """Return the directory and code of each tag that a copy of the image should have too."""
    found = {(name, code) for name, directory in parse(block).items() for code in directory}
    return found - {(MAIN, code) for code in _OWN_TAGS}


def _number(directory: Directory, code: int) -> int | None:
    """Return a tag's value, if it is there and a single whole number."""
    return directory[code].whole_number if code in directory else None


def _set_number(block: bytearray, entry: Entry | None, number: int | None) -> None:
    """Overwrite a tag's whole number, if the tag is there and has room for the new one."""
    if entry and entry.whole_number is not None and number is not None:
        size = len(entry.data)
        if 0 <= number < 256**size:
            value = number.to_bytes(size, "little" if block[:2] == b"II" else "big")
            block[entry.place : entry.place + size] = value


def orientation_of(block: bytes) -> int | None:
    """Return the orientation that a block states."""
    return _number(parse(block)[MAIN], ORIENTATION)


def made_upright(block: bytes, swaps_sides: bool) -> bytes:
    """Clear the orientation, and unlink the thumbnail, which shows the old colours and pose."""
    tags, reader, edited = parse(block), Directories(block), bytearray(block)
    _set_number(edited, tags[MAIN].get(ORIENTATION), 1)
    if swaps_sides:
        for side, other in ((_WIDTH, _HEIGHT), (_HEIGHT, _WIDTH)):
            _set_number(edited, tags[CAMERA].get(side), _number(tags[CAMERA], other))
    link = reader.end_of(reader.first)
    if reader.first and link + 4 <= len(block):
        edited[link : link + 4] = bytes(4)
    return bytes(edited)


def stated_encoding(block: bytes) -> str | None:
    """Return the colour space that a camera marked, as cameras embed no profile."""
    tags = parse(block)
    space, rules = _number(tags[CAMERA], _COLOR_SPACE), tags[INTEROPERABILITY].get(_RULES)
    if space == _ADOBE_RGB or (rules and rules.data.startswith(_ADOBE_RULES)):
        return "adobe-rgb"
    return "srgb" if space == _SRGB else None


def stating(block: bytes, encoding: Encoding | None) -> bytes:
    """Make the block's colour space agree with the encoding, or claim none if that is unknown."""
    stated = stated_encoding(block)
    if (stated and ENCODINGS[stated]) == encoding:
        return block
    tags, edited = parse(block), bytearray(block)
    _set_number(
        edited, tags[CAMERA].get(_COLOR_SPACE), _SRGB if encoding == SRGB else _UNCALIBRATED
    )
    rules = tags[INTEROPERABILITY].get(_RULES)
    if rules and rules.data.startswith(_ADOBE_RULES):
        edited[rules.place : rules.place + len(_SRGB_RULES)] = _SRGB_RULES
    return bytes(edited)


def dots_per_inch(block: bytes) -> tuple[float, ...] | None:
    """Return the resolution, unless it is the 72 dpi that EXIF prescribes for an unknown one."""
    main = parse(block)[MAIN]
    entries = [main.get(code) for code in (_X_RESOLUTION, _Y_RESOLUTION)]
    fractions = [e.numbers for e in entries if e and e.kind == RATIONAL and e.numbers[1]]
    per_inch = {_INCH: 1, _CENTIMETER: 2.54}.get(_number(main, _RESOLUTION_UNIT) or _INCH)
    if len(fractions) < 2 or not per_inch:
        return None
    resolution = tuple(float(numbers[0] / numbers[1] * per_inch) for numbers in fractions)
    return None if resolution == (72, 72) else resolution
