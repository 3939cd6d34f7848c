"""What a user says that an image's numbers mean, laid over what its file says."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from uncast._color.encoding import Encoding, as_encoding
from uncast._files.model.image_file import ImageFile


class Statement(NamedTuple):
    """What an image says of its own values."""

    dtype: str
    encoding: str | Encoding | None = None
    white_level: float | None = None

    @classmethod
    def of(cls, image: ImageFile) -> "Statement":
        return cls(image.pixels.dtype.name, image.stated_encoding, image.white_level)


@dataclass(frozen=True)
class PixelValues:
    """The encoding, the levels and the bands; None leaves each to the file.

    Without ``said_of``, they overrule every file. With it, they were said of one image, and hold
    for others of its dtype that do not differ from it in what they state.
    """

    encoding: str | Encoding | None = None
    black_level: float | None = None
    white_level: float | None = None
    bands: tuple[int | str, ...] | None = None
    said_of: Statement | None = None

    @property
    def overrules_encoding(self) -> bool:
        return self.encoding is not None and self.said_of is None

    def black_level_of(self, image: ImageFile) -> float | None:
        return self.black_level if self._concerns(image) else None

    def laid_over(self, image: ImageFile) -> ImageFile:
        """Return the image with the encoding and the white level that hold for it."""
        if not self._concerns(image):
            return image
        own, first = Statement.of(image), self.said_of

        def holds(chosen: object, stated: object, first_stated: object) -> bool:
            if chosen is None or first is None:
                return chosen is not None
            # An array cannot state anything, while a file that states nothing is another kind.
            is_open = stated is None and (image.path is None or chosen != first_stated)
            return is_open or stated == first_stated

        encodings = self.encoding, own.encoding, first and first.encoding
        if self.encoding and holds(*(x and as_encoding(x) for x in encodings)):
            image = replace(image, encoding=self.encoding)
        if holds(self.white_level, own.white_level, first and first.white_level):
            image = replace(image, white_level=self.white_level)
        return image

    def _concerns(self, image: ImageFile) -> bool:
        return self.said_of is None or self.said_of.dtype == image.pixels.dtype.name
