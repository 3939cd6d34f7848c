"""The EXIF, XMP and profile that go into a written file."""

from uncast._color.encoding import as_encoding
from uncast._files.metadata import exif, icc, xmp
from uncast._files.model import record
from uncast._files.model.image_file import ImageFile


def exif_for(image: ImageFile) -> bytes:
    """Return the EXIF block to write, which must not contradict the profile."""
    encoding = as_encoding(image.encoding) if image.stated_encoding else None
    return exif.stating(image.metadata.get("exif", b""), encoding)


def xmp_for(image: ImageFile) -> bytes:
    """Return the XMP to write in any format but JPEG, which alone can hold its extension."""
    return xmp.without(record.xmp_of(image.metadata), xmp.EXTENSION_POINTER)


def pillow_metadata(image: ImageFile) -> dict[str, bytes]:
    """Return the keywords with which Pillow saves a profile, EXIF and XMP."""
    block = exif_for(image)
    keywords = {
        "icc_profile": icc.profile_for(image),
        "exif": block and exif.PREFIX + block,
        "xmp": xmp_for(image),
    }
    return {key: value for key, value in keywords.items() if value}
