"""Removing XMP properties that would be untrue of the file that is written."""

import re

# Each is a pattern of property names, with the prefixes that all writers use for them.
EXTENSION_POINTER = rb"xmpNote:HasExtendedXMP"
# These point to a gain map or a video that follows the picture in its file.
ATTACHMENT_POINTERS = (
    rb"(?:hdrgm|HDRGainMap|G?Container):\w+|G?Camera:(?:MotionPhoto|MicroVideo)\w*"
)
# A raw editor would apply these to the developed picture once more.
DEVELOP_SETTINGS = rb"crs:\w+"

_QUOTED = rb"""\s*=\s*(?:"[^"]*"|'[^']*')"""
_NAME = rb"(?!(?:rdf|x|xml|xmlns):)\w+:\w+"  # of a property, and not of the XML around it
_MOST_NAMES = 500


def property_names(xmp: bytes) -> set[bytes]:
    """Return the names of all properties, as elements or attributes."""
    return {*re.findall(rb"<(%s)" % _NAME, xmp), *re.findall(rb"\s(%s)\s*=" % _NAME, xmp)}


def shortened(xmp: bytes, most_bytes: int) -> bytes:
    """Make a packet fit by leaving out its padding and its longest properties, or all of it."""
    if len(xmp) <= most_bytes:
        return xmp
    xmp = re.sub(rb">\s+<", b"><", xmp).rstrip()
    lengths = {m[1]: len(m[0]) for m in re.finditer(rb"\s(%s)%s" % (_NAME, _QUOTED), xmp)}
    for name in sorted(property_names(xmp) - set(lengths))[:_MOST_NAMES]:
        lengths[name] = xmp.rfind(b"</%s>" % name) - xmp.find(b"<" + name)
    for name in sorted(lengths, key=lambda name: -lengths[name])[:_MOST_NAMES]:
        if len(xmp) > most_bytes:
            xmp = without(xmp, name)
    return xmp if len(xmp) <= most_bytes else b""


def without(xmp: bytes, names: bytes) -> bytes:
    """Remove the properties that match, as elements or attributes, and their namespaces."""
    if not re.search(names, xmp):
        return xmp
    used_before = _prefixes_in_use(xmp)
    opening, position, kept = re.compile(rb"<(%s)(?:\s[^<>]*)?/?>" % names), 0, []
    while found := opening.search(xmp, position):
        kept.append(xmp[position : found.start()])
        position = found.end()
        if not found[0].endswith(b"/>"):
            closing = b"</%s>" % found[1]
            end = xmp.find(closing, position)
            if end < 0:
                return xmp  # it is not XML, so nobody will follow its pointers
            position = end + len(closing)
    xmp = re.sub(rb"\s(?:%s)%s" % (names, _QUOTED), b"", b"".join([*kept, xmp[position:]]))
    unused = used_before - _prefixes_in_use(xmp)
    declaration = rb"\sxmlns:(\w+)" + _QUOTED
    return re.sub(declaration, lambda found: b"" if found[1] in unused else found[0], xmp)


def _prefixes_in_use(xmp: bytes) -> set[bytes]:
    """Return the namespace prefixes that names begin with."""
    return set(re.findall(rb"[<\s](\w+):", xmp))
