"""An image together with what its file said about it."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from uncast._color.arrays import Array
from uncast._color.codec import Codec
from uncast._color.encoding import Encoding, as_encoding
from uncast._color.picture import Picture
from uncast._correction.value import Correction
from uncast._files.record import summary
from uncast._warnings import warn


@dataclass(frozen=True, eq=False)
class ImageFile:
    """What `read` returns.

    Attributes
    ----------
    pixels : (..., M, N, 3 or 4) array
        Upright and at full depth, channels last. A grey image has no channel axis.
    encoding : str or object
        What the values mean: a name, or an embedded profile that matches none.
    white_level : int or None
        The largest value of data that does not fill its dtype, such as 4095.
    metadata : dict
        Those of ``icc_profile``, ``exif``, ``xmp``, ``ome_xml``, ``axes``,
        ``pixel_size`` (micrometres by axis) and ``corrections`` that it has.
    pyramid : tuple of array
        Smaller copies, if the file holds them.
    path : Path or None
        Where it was read from.

    Examples
    --------
    >>> import uncast
    >>> image = uncast.io.ImageFile(uncast.data.one_light())
    >>> correction = uncast.fit_white_balance(image.pixels, **image.options)
    >>> image.corrected(correction).metadata["corrections"][0]["method"]
    'auto'
    """

    pixels: Array = field(repr=False)
    encoding: str | Encoding = "srgb"
    white_level: float | None = None
    metadata: dict[str, Any] = field(default_factory=dict, repr=False)
    pyramid: tuple[Array, ...] = field(default=(), repr=False)
    path: Path | None = None
    # Whether the file states its encoding, which then need not be assumed.
    _tagged: bool = field(default=False, repr=False)
    _gray: bool = field(default=False, repr=False)
    # Details that only a file of the same format can keep, under that format's name.
    _native: dict[str, Any] = field(default_factory=dict, repr=False)
    _others: tuple["ImageFile", ...] = field(default=(), repr=False)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that describe these pixels to the other functions."""
        return {"encoding": self.encoding, "white_level": self.white_level}

    def corrected(self, correction: Correction, *, black_level: float | None = None) -> "ImageFile":
        """Return it with a correction applied at every level and recorded for `write`.

        A file that states no encoding is taken to have the correction's.
        """
        self._require_color()
        encoding = self.encoding if self._tagged or self.encoding != "srgb" else correction.encoding
        if as_encoding(encoding).is_linear != as_encoding(correction.encoding).is_linear:
            warn(
                f"The correction was made for {correction.encoding}, and converted for {encoding}."
            )
        pixels, *pyramid = (
            correction.apply(
                level, encoding=encoding, black_level=black_level, white_level=self.white_level
            )
            for level in (self.pixels, *self.pyramid)
        )
        # A spatial correction belongs to one view, so it says nothing of the others.
        skipped = [other._gray or correction.kind == "spatial" for other in self._others]
        if any(skipped):
            warn(f"{sum(skipped)} more of the file's images are kept as they are, not corrected.")
        others = tuple(
            other if skip else other.corrected(correction, black_level=black_level)
            for other, skip in zip(self._others, skipped, strict=True)
        )
        done = replace(
            self, pixels=pixels, pyramid=tuple(pyramid), encoding=encoding, _others=others
        )
        return done._recording(correction)

    def _recording(self, correction: Correction) -> "ImageFile":
        history = [*self.metadata.get("corrections", []), summary(correction._document())]
        return replace(self, metadata={**self.metadata, "corrections": history})

    def _require_color(self) -> None:
        if self._gray:
            raise ValueError(
                f"{self.path} is grey, or holds channels that are not red, green and blue, so it "
                "has no colour to balance. Use an RGB image."
            )

    def _picture(
        self, assumed: Encoding | None = None, black_level: float | None = None
    ) -> Picture:
        self._require_color()
        encoding = self.encoding if self._tagged or assumed is None else assumed
        return Picture.of(self.pixels, -1, encoding, black_level, self.white_level)

    @property
    def _codec(self) -> Codec:
        return Codec.of(self.pixels.dtype, self.encoding, None, self.white_level)
