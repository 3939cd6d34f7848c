"""Image files, read and written with their depth, colour profile and metadata."""

from uncast._files.model.image_file import ImageFile
from uncast._files.reading import read
from uncast._files.writing import write

__all__ = ["ImageFile", "read", "write"]
