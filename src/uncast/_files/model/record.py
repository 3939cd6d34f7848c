"""The record of applied corrections, which all formats but Zarr keep in XMP."""

from __future__ import annotations

import hashlib
import html
import json
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from uncast._color.transform import Transform

if TYPE_CHECKING:
    from uncast._correction.value import Correction

ORIENTATION = "source_orientation"  # by which the sensor's frame had been turned upright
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


# Describing a large field takes seconds, and a folder run records the same one in every file.
_summaries: WeakKeyDictionary[Transform, tuple[dict[str, Any], dict[str, Any]]]
_summaries = WeakKeyDictionary()
_NOT_RECORDED: dict[str, Any] = {"report": None, "match_report": None, "_evidence": None}


def summary(correction: Correction) -> dict[str, Any]:
    """Return a saved correction without its reports, with a digest in place of large numbers."""
    attributes = vars(correction) | _NOT_RECORDED | {"_transform": None}
    known, entry = _summaries.get(correction._transform, ({}, {}))
    if known != attributes:
        entry = _document(correction)
        entry = entry if len(json.dumps(entry)) <= _MOST_CHARACTERS else _digested(entry)
        _summaries[correction._transform] = attributes, entry
    return entry


def summary_of_frames(corrections: list[Correction]) -> dict[str, Any]:
    """Return one entry for all frames: their count and digest, and how the first was made."""
    first = _document(corrections[0])
    keys = ("format", "version", "method", "encoding", "provenance", "description")
    shared = {key: first[key] for key in keys if key in first}
    transforms = [one._document()["transform"] for one in corrections]
    return _digested({**shared, "frames": len(corrections), "transform": transforms})


def _document(correction: Correction) -> dict[str, Any]:
    """Return the saved form without reports, and the sentence that says how it was made."""
    document = replace(correction, **_NOT_RECORDED)._document()
    return document | {"description": correction.describe()}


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
