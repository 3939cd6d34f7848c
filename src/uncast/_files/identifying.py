"""Which format a file has."""

from pathlib import Path

from uncast._files.catalog import (
    FORMATS,
    UnreadableError,
    format_named_by,
    is_unread_image_name,
    is_zarr,
)
from uncast._files.extras import library


def format_to_read(path: Path) -> str:
    """Go by the content, as names lie. The name only tells raw files from other TIFFs."""
    if path.is_dir():
        if not is_zarr(path):
            raise UnreadableError("it is a folder. Name an image in it.")
        return "zarr"
    with path.open("rb") as file:
        start = file.read(64)
    if not start:
        raise UnreadableError("the file is empty. Copy it again.")
    found = next((key for key, one in FORMATS.items() if one.matches(start)), None)
    named = format_named_by(path)
    if found and (found != "tiff" or named not in ("raw", None)):
        return found
    if named == "raw" or (not is_unread_image_name(path) and _libraw_knows(path)):
        return "raw"
    if found:
        return found
    if is_unread_image_name(path):
        raise UnreadableError(
            f"uncast does not read {path.suffix.lower()} files. Export it as a TIFF."
        )
    *most, last = (one.title for one in FORMATS.values())
    raise UnreadableError(f"it is not a {', '.join(most)} or {last}. Convert it first.")


def _libraw_knows(path: Path) -> bool:
    """Ask LibRaw whether it knows a file. Without the extra, the answer is no."""
    try:
        rawpy = library("rawpy", "raw")
    except UnreadableError:
        return False
    with rawpy.RawPy() as raw:
        try:
            raw.open_file(str(path))
        except (rawpy.LibRawError, OSError, UnicodeError):
            return False
    return True
