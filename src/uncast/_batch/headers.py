"""A look at a file before its turn comes."""

from pathlib import Path

from uncast._files.model.image_file import ImageFile
from uncast._files.reading import read_header
from uncast._warnings import collect_warnings


def header_of(path: Path | None) -> ImageFile | None:
    """Return what a file's header says, or None if it is unreadable: its turn will say why."""
    try:
        with collect_warnings():
            return read_header(path) if path else None
    except (ValueError, OSError):
        return None
