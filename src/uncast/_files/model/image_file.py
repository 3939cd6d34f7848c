"""An image together with what its file said about it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from uncast._color.arrays import Array, mask_of
from uncast._color.codec import Codec
from uncast._color.encoding import Encoding, as_encoding
from uncast._color.picture import Frame, Picture
from uncast._files.model import no_data, record
from uncast._files.model.origin import Applied, Origin, RawDetails
from uncast._files.model.turning import UPRIGHT, turned_correction
from uncast._terms import term
from uncast._warnings import collect_warnings, warn

if TYPE_CHECKING:
    from uncast._correction.value import Correction


class _Assumed(str):
    """The name of an encoding that nobody has stated."""


# The encoding of an image that does not say. It reads as "srgb", which is what the functions then
# assume, and it stays apart from a stated "srgb" however it is passed on.
UNKNOWN = _Assumed("srgb")


@dataclass(frozen=True, eq=False)
class ImageFile:
    """What `read` returns.

    Attributes
    ----------
    pixels : (..., M, N, 3 or 4) array
        Upright and at full depth, channels last. A grey image has no channel axis.
        A map with empty parts is a masked array, so that they are not measured.
    encoding : str or object
        What the values mean: a name, or a profile that matches none. If the file
        does not say, this is ``"srgb"`` and `stated_encoding` is None.
    white_level : int or None
        The largest value of data that does not fill its dtype, such as 4095.
    metadata : dict
        Those of ``icc_profile``, ``exif``, ``xmp``, ``iptc``, ``photoshop``, ``ome_xml``,
        ``axes``, ``pixel_size`` (micrometres by axis) and ``corrections`` that it has.
    pyramid : tuple of array
        Smaller copies, if the file holds them.
    path : Path or None
        Where it was read from.
    is_color : bool
        False for a grey image, and for bands that are not known to be red, green and blue.
    others : tuple of ImageFile
        The file's further images, such as other positions or a slide's label.
    origin : object
        The file's layout, which `write` follows. What it holds may change between versions.

    Examples
    --------
    >>> import uncast
    >>> image = uncast.io.ImageFile(uncast.data.one_light())
    >>> correction = uncast.fit_white_balance(image.pixels, **image.options)
    >>> image.corrected(correction).metadata["corrections"][0]["method"]
    'auto'
    """

    pixels: Array = field(repr=False)
    encoding: str | Encoding = UNKNOWN
    white_level: float | None = None
    metadata: dict[str, Any] = field(default_factory=dict, repr=False)
    pyramid: tuple[Array, ...] = field(default=(), repr=False)
    path: Path | None = None
    _: KW_ONLY
    is_color: bool = field(default=True, repr=False)
    others: tuple[ImageFile, ...] = field(default=(), repr=False)
    origin: Origin = field(default=Origin(), repr=False)

    @property
    def stated_encoding(self) -> str | Encoding | None:
        """The encoding if the file or the caller gave one, and None if it is only assumed."""
        return None if isinstance(self.encoding, _Assumed) else self.encoding

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that describe these pixels to the other functions."""
        return {"encoding": self.encoding, "white_level": self.white_level}

    @property
    def as_shot(self) -> Correction | None:
        """For a raw file, the white balance that the camera chose; otherwise None."""
        from uncast._files.model.as_shot import as_shot_correction

        details = self.origin.details
        return as_shot_correction(details) if isinstance(details, RawDetails) else None

    def corrected(
        self,
        correction: Correction | Mapping[Frame, Correction],
        *,
        black_level: float | None = None,
    ) -> ImageFile:
        """Return it with a correction applied at every level and recorded for `write`.

        Parameters
        ----------
        correction : Correction or dict
            One for the whole file, or one for each frame of a stack, under its tuple of
            indices. A file that states no encoding is taken to have the correction's.
            A flat field that was fitted on files is turned to lie on this file's sensor.
        black_level : float, optional
            The value of darkness, if it is not the correction's.

        Returns
        -------
        ImageFile
        """
        require_color(self)
        by_frame = {
            frame: turned_correction(one, self.origin.orientation)
            for frame, one in _by_frame(correction, self.pixels.shape[:-3]).items()
        }
        first = next(iter(by_frame.values()))
        encoding = self.stated_encoding or first.encoding
        if as_encoding(encoding).is_linear != as_encoding(first.encoding).is_linear:
            warn(f"The correction was made for {first.encoding}, and converted for {encoding}.")
        options = {**self.options, "encoding": encoding, "black_level": black_level}
        codec = codec_for(first, self.pixels.dtype, **options)
        empty, sources, levels = self.origin.no_data, [], []
        for level in levels_of(self):
            stored = no_data.without_mask(level)
            source = no_data.filled(stored, empty) if self.origin.format else level
            result = _applied(by_frame, source, options)
            if empty is not None:
                result = no_data.restored(result, stored, empty, codec.white)
            sources.append(no_data.without_mask(source))
            levels.append(no_data.with_mask(no_data.without_mask(result), mask_of(level)))
        done = replace(
            with_levels(self, levels),
            encoding=encoding,
            others=tuple(_corrected_others(self, correction, black_level)),
            origin=replace(self.origin, applied=Applied(codec, by_frame, tuple(sources))),
        )
        return with_record(done, by_frame if isinstance(correction, Mapping) else first)


def levels_of(image: ImageFile) -> tuple[Array, ...]:
    """Return the pixels and then their pyramid."""
    return (image.pixels, *image.pyramid)


def with_levels(image: ImageFile, levels: list[Array]) -> ImageFile:
    """Return the image with other pixels and another pyramid."""
    return replace(image, pixels=levels[0], pyramid=tuple(levels[1:]))


def white_of(image: ImageFile) -> float:
    """Return the stored value of white, whether or not the image states one."""
    return Codec.of(image.pixels.dtype, white_level=image.white_level).white


def require_color(image: ImageFile) -> None:
    """Refuse an image that has no red, green and blue."""
    if image.is_color:
        return
    names = image.origin.band_names
    if len(names) < 3:
        raise ValueError(f"{image.path} is grey, so it has no colour to balance. Use an RGB image.")
    listed = ", ".join(f"{number} {name}".strip() for number, name in enumerate(names))
    raise ValueError(
        f"{image.path} holds {len(names)} grey bands ({listed}), and does not say which are red, "
        f"green and blue. Choose three with {term('bands')}."
    )


def picture_of(
    image: ImageFile, assumed: Encoding | None = None, black_level: float | None = None
) -> Picture:
    """Return the pixels for measuring, in the ``assumed`` encoding if the file states none."""
    require_color(image)
    encoding = image.stated_encoding or assumed or image.encoding
    return Picture.of(image.pixels, -1, encoding, black_level, image.white_level)


def with_record(image: ImageFile, correction: Correction | Mapping[Frame, Correction]) -> ImageFile:
    """Note that a correction has been applied to the pixels."""
    if isinstance(correction, Mapping):
        entry = record.summary_of_frames(list(correction.values()))
    else:
        entry = record.summary(correction)
    if image.origin.orientation not in (None, UPRIGHT):  # the file is written upright
        entry = entry | {record.ORIENTATION: image.origin.orientation}
    history = [*image.metadata.get("corrections", []), entry]
    return balanced(replace(image, metadata={**image.metadata, "corrections": history}))


def with_job(image: ImageFile, job: dict[str, Any]) -> ImageFile:
    """Add a little JSON to the record of a corrected image's last correction, for `job_of`."""
    *earlier, last = image.metadata["corrections"]
    history = [*earlier, {**last, "job": job}]
    return replace(image, metadata={**image.metadata, "corrections": history})


def codec_for(
    correction: Correction,
    dtype: np.dtype,
    encoding: str | Encoding,
    white_level: float | None,
    black_level: float | None = None,
) -> Codec:
    """Return what a correction takes values to mean: it supplies the levels that are not given."""
    from uncast._correction.checks import picture_for

    pixel = np.zeros((1, 1, 3), dtype)
    with collect_warnings():  # applying it says the same
        return picture_for(correction._codec, pixel, -1, encoding, black_level, white_level).codec


def balanced(image: ImageFile) -> ImageFile:
    """Note that the pixels no longer hold a raw sensor's own cast."""
    encoding = image.encoding
    return replace(image, encoding=encoding.balanced) if isinstance(encoding, Encoding) else image


def _by_frame(
    correction: Correction | Mapping[Frame, Correction], stack: Frame
) -> dict[Frame, Correction]:
    """Return each frame's correction in order, or one for all frames under ()."""
    if not isinstance(correction, Mapping):
        return {(): correction}
    for frame in np.ndindex(stack):
        if frame not in correction:
            raise ValueError(f"Frame {frame} has no correction. Give one for every frame.")
    return {frame: correction[frame] for frame in np.ndindex(stack)}


def _applied(by_frame: dict[Frame, Correction], level: Array, options: dict[str, Any]) -> Array:
    """Correct one level, whole or frame by frame."""
    if () in by_frame:
        return by_frame[()].apply(level, **options)
    frames = [one.apply(level[frame], **options) for frame, one in by_frame.items()]
    return np.stack(list(map(no_data.without_mask, frames))).reshape(level.shape)


def _corrected_others(
    image: ImageFile, correction: Correction | Mapping[Frame, Correction], black_level: float | None
) -> list[ImageFile]:
    """Correct those of the file's further images that the correction holds for."""
    others, uncorrected = [], 0
    for other in image.others:
        role = other.origin.role
        if role in ("label", "macro", "mask"):
            pass  # these were not taken under the light that is corrected
        elif (
            not other.is_color
            or isinstance(correction, Mapping)
            # A spatial correction belongs to one view, so it says nothing of the others.
            or (correction.kind == "spatial" and role != "thumbnail")
        ):
            uncorrected += 1
        else:
            # What is said of the first image holds for the others, unless they say otherwise.
            same_dtype = other.pixels.dtype == image.pixels.dtype
            other = replace(
                other,
                encoding=other.stated_encoding or image.encoding,
                white_level=other.white_level or (image.white_level if same_dtype else None),
            ).corrected(correction, black_level=black_level)
        others.append(other)
    if uncorrected:
        warn(f"{uncorrected} more of the file's images are kept as they are, not corrected.")
    return others
