"""The record of applied corrections, which all formats but Zarr keep in XMP."""

import hashlib
import html
import json
import re
from typing import Any

_NAMESPACE = "urn:uncast:corrections:1"
_RECORD = re.compile(
    rb"<rdf:Description[^<>]*>\s*<uncast:corrections>([^<]*)</uncast:corrections>\s*"
    rb"</rdf:Description>"
)
_EMPTY = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"></rdf:RDF></x:xmpmeta>'
)
_MOST_CHARACTERS = 24_000  # JPEG allows 64 kB of XMP in all


def summary(document: dict[str, Any]) -> dict[str, Any]:
    """Return a saved correction without its report, or a digest in place of large numbers."""
    document = {**document, "report": None}
    return document if len(json.dumps(document)) <= _MOST_CHARACTERS else _digested(document)


def summary_of_frames(documents: list[dict[str, Any]]) -> dict[str, Any]:
    """Return one entry for the corrections of all frames: their count, method and digest."""
    shared = {key: documents[0][key] for key in ("format", "version", "method", "encoding")}
    transforms = [document["transform"] for document in documents]
    return _digested({**shared, "frames": len(documents), "transform": transforms})


def _digested(document: dict[str, Any]) -> dict[str, Any]:
    """Replace a correction's numbers by their digest."""
    if "transform" not in document:
        return document
    digest = hashlib.sha256(json.dumps(document["transform"]).encode()).hexdigest()
    return {k: v for k, v in document.items() if k != "transform"} | {"transform_sha256": digest}


def split(xmp: bytes) -> tuple[bytes, list[Any]]:
    """Return the XMP without our record, and the corrections in it."""
    found = _RECORD.search(xmp)
    try:
        corrections = json.loads(html.unescape(found[1].decode())) if found else None
    except (ValueError, RecursionError):
        corrections = None
    if not isinstance(corrections, list) or not all(isinstance(c, dict) for c in corrections):
        return xmp, []
    rest = _RECORD.sub(b"", xmp)
    return (b"" if rest == _EMPTY else rest), corrections


def xmp_of(metadata: dict[str, Any]) -> bytes:
    """Return the XMP to write, with the last correction in full and digests of earlier ones."""
    xmp, corrections = metadata.get("xmp", b""), metadata.get("corrections")
    if not corrections:
        return xmp
    history = [*map(_digested, corrections[:-1]), corrections[-1]]
    record = (
        f'<rdf:Description rdf:about="" xmlns:uncast="{_NAMESPACE}"><uncast:corrections>'
        f"{html.escape(json.dumps(history), quote=False)}</uncast:corrections></rdf:Description>"
    )
    before, end, after = (xmp if b"</rdf:RDF>" in xmp else _EMPTY).rpartition(b"</rdf:RDF>")
    return before + record.encode() + end + after
