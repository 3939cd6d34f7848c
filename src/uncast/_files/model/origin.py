"""What a reader notes about a file, so that a writer can make one like it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uncast._color.arrays import Array
from uncast._color.codec import Codec
from uncast._color.encoding import CameraEncoding
from uncast._color.picture import Frame
from uncast._files.containers import Directory

if TYPE_CHECKING:
    from uncast._correction.value import Correction


@dataclass(frozen=True)
class JpegDetails:
    # Each marker and body that is carried over as it is, such as a comment.
    segments: tuple[tuple[int, bytes], ...]


@dataclass(frozen=True)
class PngDetails:
    color_chunks: dict[bytes, bytes]
    # Each name and body that is carried over as it is, such as text.
    chunks: tuple[tuple[bytes, bytes], ...]


@dataclass(frozen=True)
class RawDetails:
    # The sensor's own space, unless it has other than three colours.
    camera: CameraEncoding | None
    is_written_as_srgb: bool  # by default, as it is when read with raw="camera"
    as_shot_gains: tuple[float, ...] | None
    # For a sensor with four colours: from the daylight development to the camera's balance.
    as_shot_matrix: tuple[float, ...] | None = None


@dataclass(frozen=True)
class JpegCoding:
    """How the tiles of a slide are compressed."""

    quality: int
    subsampling: tuple[int, int] = (1, 1)
    as_rgb: bool = False  # rather than YCbCr
    # The source's own steps for each of a block's 64 frequencies, in the order of the stream.
    tables: tuple[bytes, ...] = ()


@dataclass(frozen=True)
class TiffDetails:
    """One series of a TIFF. The defaults describe a TIFF made from another format."""

    axes: str | None = None  # as stored, in tifffile's letters
    photometric: str = "rgb"
    extra_samples: tuple[int, ...] | None = None
    tile: tuple[int, int] | None = None
    compression: int | None = None
    jpeg: JpegCoding | None = None
    is_packed: bool = False  # whether samples take fewer bits than their dtype
    is_big: bool = False
    is_aperio: bool = False
    description: str = ""
    imagej: dict[str, Any] | None = None
    shaped: dict[str, Any] | None = None  # tifffile's own JSON description
    resolution: tuple[float, float] | None = None
    resolution_unit: int | None = None
    no_data: float | None = None  # the value that marks the empty parts of a map
    tags: Directory = field(default_factory=dict)  # carried over as they are
    kept_parts: frozenset[str] = frozenset()  # those of `Origin.parts` that a TIFF's copy has too


@dataclass(frozen=True)
class ZarrDetails:
    attributes: dict[str, Any]
    axes: str  # as stored, in lower case
    level_names: tuple[str, ...]  # a plain array has the one name ""
    storage: tuple[dict[str, Any], ...]  # each level's chunks and codecs, as Zarr takes them
    version: int
    folder: Path | None = None  # where labels and tables lie beside the levels


@dataclass(frozen=True, eq=False)
class Bands:
    """All bands of a file that holds more than the colours, or holds them in another order."""

    chosen: tuple[int, ...]  # the bands that are red, green, blue and perhaps alpha
    levels: tuple[Array, ...]  # the image and its pyramid, with every band along the last axis


@dataclass(frozen=True, eq=False)
class Applied:
    """The last correction of an image, kept so that it can be done again without rounding."""

    codec: Codec  # what the values were taken to mean
    corrections: "Mapping[Frame, Correction]" = field(default_factory=dict)  # () for all frames
    levels: tuple[Array, ...] = ()  # before the correction


@dataclass(frozen=True, eq=False)
class Origin:
    """Where an image came from. One that was made from an array has the defaults."""

    format: str | None = None
    details: JpegDetails | PngDetails | RawDetails | TiffDetails | ZarrDetails | None = None
    # In words, everything in the file that ImageFile has no attribute for, whether or not it
    # can be written. Those that an output lacks are named in a warning.
    parts: frozenset[str] = frozenset()
    is_lossy: bool = False
    # "label" and "macro" are a slide's own photos; "thumbnail" shows the main image again.
    role: str = ""
    bands: Bands | None = None
    band_names: tuple[str, ...] = ()  # one for each band, empty where the file gives none
    has_physical_scale: bool = False  # whether the pixel size is of the specimen, not of a print
    # The EXIF orientation by which the sensor's frame was turned upright; None for an array.
    orientation: int | None = None
    applied: Applied | None = None
    is_converted: bool = False  # to another encoding or range, so that stated ranges are stale

    @property
    def no_data(self) -> float | None:
        """The value that marks the empty parts of a map."""
        return self.details.no_data if isinstance(self.details, TiffDetails) else None
