"""The pixels that a method measures: all of a small image, an even sample of a large one."""

import copy
import math
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from uncast._color.arrays import Array, occupied, take
from uncast._color.code_planes import CodePlanes, has_ordered_codes
from uncast._color.codec import Codec
from uncast._color.deferred import deferring
from uncast._color.picture import Frame, Picture, marks_in
from uncast._terms import term
from uncast._warnings import warn

SAMPLE_PIXELS = 100_000
MOST_FRAMES = 24
_FEWEST_VALID_PIXELS = 1000
_MOST_SEARCHED_PIXELS = 40 * SAMPLE_PIXELS
# Linear light that floats from 0 to 1 never reach, but floats from 0 to 255 do.
_FAR_ABOVE_WHITE = 100
# In sRGB, the linear light of a quarter of the range: all that 14-bit counts can fill.
_QUARTER_OF_THE_RANGE = 0.05
_GOLDEN_RATIO = 0.6180339887


Whole = tuple[Picture, Array | None]  # an image and its mask


@deferring("pixels", "clipped")
@dataclass(frozen=True)
class Sample:
    """Linear light on a grid of pixels, and which of them can be measured."""

    # (frame, row, column, channel) linear light; zero where not valid.
    pixels: np.ndarray
    valid: np.ndarray
    codec: Codec
    peak: np.ndarray  # each channel's largest value, clipped pixels included
    marked: bool  # whether the user chose these pixels
    # Shaped as ``pixels``: the colours that were left out only for being clipped, and zero
    # elsewhere. None if there are none, or if the data is linear.
    clipped: np.ndarray | None = None
    clipped_share: float = 0
    whole: Whole | None = None  # if the sample is only a part of the image
    # A quicker source of ``colors`` and ``mean``. ``replace`` drops it, as it may change pixels.
    _planes: CodePlanes | None = field(default=None, init=False)

    @cached_property
    def colors(self) -> np.ndarray:
        """The valid pixels as (channel, pixel): rows are quick to reduce."""
        if self._planes:
            return self._planes.colors(self.valid)
        planes = np.ascontiguousarray(self.pixels.reshape(-1, 3).T)
        return planes.compress(self.valid.ravel(), axis=1)

    @cached_property
    def mean(self) -> np.ndarray:
        """The mean of the valid pixels."""
        return self._planes.mean(self.valid) if self._planes else self.colors.mean(axis=1)

    def as_part_of(self, picture: Picture, mask: Array | None) -> "Sample":
        """Return the sample with its ``whole``. Unlike ``replace``, this computes nothing anew."""
        part = copy.copy(self)
        vars(part)["whole"] = picture, mask
        return part

    def within(self, region: np.ndarray) -> "Sample":
        """Return the part inside a (row, column) or (frame, row, column) region."""
        valid = self.valid & region
        _, rows, columns = occupied(valid)
        box = np.s_[:, rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        pixels = self.pixels[box] * valid[box][..., None]
        inside = np.broadcast_to(region, valid.shape)[box][..., None]
        clipped = None if self.clipped is None else self.clipped[box] * inside
        return Sample(pixels, valid[box], self.codec, self.peak, True, clipped)


def sample_picture(
    picture: Picture, mask: Array | None = None, pixels: int = SAMPLE_PIXELS
) -> Sample:
    """Return one to four times this many pixels, spread over the mask or else the image."""
    rows, columns = np.arange(picture.size[0]), np.arange(picture.size[1])
    marked_frames = None
    if mask is not None:
        frame_numbers, rows, columns = occupied(mask)
        if not len(rows):
            raise ValueError("The mask is empty, so there is nothing to measure. Mark a region.")
        marked_frames = frame_numbers if mask.ndim > 2 else None
    frames = picture.some_frames(MOST_FRAMES, marked_frames)
    step = max(1, math.isqrt(len(frames) * len(rows) * len(columns) // pixels))
    while True:
        grid = _jittered(rows, step, phase=0.5), _jittered(columns, step, phase=0.2)
        sample = sample_grid(picture, frames, *grid, mask)
        # In a nearly blank image the few valid pixels can fall between the lines.
        enough = np.count_nonzero(sample.valid) >= _FEWEST_VALID_PIXELS
        if step == 1 or enough or sample.valid.size > _MOST_SEARCHED_PIXELS:
            break
        step = max(1, step // 3)
    require_pixels(sample)
    if step > 1 or len(frames) < math.prod(picture.stack_shape):
        if picture.masked is not None:
            unmasked = ~picture.masked.any(axis=-1)
            mask = unmasked if mask is None else unmasked & (mask != 0)
        return sample.as_part_of(replace(picture, codec=sample.codec), mask)
    return sample


def sample_grid(
    picture: Picture,
    frames: list[tuple[int, ...]],
    rows: np.ndarray,
    columns: np.ndarray,
    mask: Array | None,
) -> Sample:
    """Return the pixels where the given rows and columns cross, in each of the frames."""
    read = _sample_codes if has_ordered_codes(picture.codec) else _sample_light
    sample = read(picture, frames, rows, columns, mask)
    if mask is None and not sample.codec.encoding.is_linear:
        warn_of_odd_range(sample.codec, sample.peak.max())
    return sample


def _sample_light(
    picture: Picture, frames: list[Frame], rows: np.ndarray, columns: np.ndarray, mask: Array | None
) -> Sample:
    """Do `sample_grid` for any pixels, by decoding them all."""
    pixels = np.empty((len(frames), len(rows), len(columns), 3))
    valid = np.empty(pixels.shape[:-1], bool)
    for index, frame in enumerate(frames):
        pixels[index], valid[index] = picture.read(frame, rows, columns)
        if mask is not None:
            valid[index] &= take(marks_in(mask, frame), (), rows, columns) != 0
    if mask is not None:
        pixels[~valid] = 0

    peak = np.array([pixels[..., channel].max() for channel in range(3)])
    codec = picture.codec
    if abs(peak.max() - 1) < 1e-6:  # floats that end exactly at white were once integers
        codec = replace(codec, bounded=True)
    clipped = codec.clipped(pixels)
    clipped_share = clipped.sum() / max(valid.sum(), 1)
    valid &= ~clipped
    clipped_colors = None
    if clipped_share:
        if not codec.encoding.is_linear:
            clipped_colors = np.zeros(pixels.shape)
            clipped_colors[clipped] = pixels[clipped]
        pixels[clipped] = 0
    return Sample(pixels, valid, codec, peak, mask is not None, clipped_colors, clipped_share)


def _sample_codes(
    picture: Picture, frames: list[Frame], rows: np.ndarray, columns: np.ndarray, mask: Array | None
) -> Sample:
    """Do what `_sample_light` does, but sort the pixels out by their code values: it is quicker."""
    codec = picture.codec
    codes = np.empty((3, len(frames), len(rows), len(columns)), codec.dtype)
    present = np.ones(codes.shape[1:], bool)
    for index, frame in enumerate(frames):
        stored = take(picture.array, frame, rows, columns)
        codes[:, index] = stored[..., :3].transpose(2, 0, 1)
        if stored.shape[-1] == 4:
            present[index] &= stored[..., 3] > 0
        if picture.masked is not None:
            present[index] &= ~take(picture.masked, frame, rows, columns).any(axis=-1)
        if mask is not None:
            present[index] &= take(marks_in(mask, frame), (), rows, columns) != 0

    planes, top = CodePlanes(codes, codec), codes.max(axis=0)
    first_lit, first_clipped = planes.table.searchsorted([0, codec.saturation], "right").tolist()
    present &= top >= first_lit
    clipped = present & (top >= first_clipped)
    valid = present & ~clipped
    clipped_share = float(np.count_nonzero(clipped) / (np.count_nonzero(present) or 1))
    keeps_clipped = clipped_share and not codec.encoding.is_linear
    sample = Sample(
        partial(planes.pixels, valid),  # type: ignore[arg-type]  # deferred
        valid,
        codec,
        planes.peak(present),
        mask is not None,
        partial(planes.pixels, clipped) if keeps_clipped else None,  # type: ignore[arg-type]
        clipped_share,
    )
    vars(sample)["_planes"] = planes
    return sample


def warn_of_odd_range(codec: Codec, top: float) -> None:
    """Warn if the brightest linear value, ``top``, belies an encoding that is not linear."""
    if top > _FAR_ABOVE_WHITE:
        warn(
            f"{codec.encoding} floats run from 0 to 1, but these go far higher. "
            f"Give {term('white_level')}, or say {term('encoding', 'linear')}."
        )
    elif 0 < top < _QUARTER_OF_THE_RANGE and codec.white == np.iinfo(np.uint16).max:
        warn(
            f"The values fill under a quarter of 16 bits, yet are taken as {codec.encoding}. "
            f"If they are a camera's counts, say {term('encoding', 'linear')} and give "
            f"{term('white_level')}."
        )


def require_pixels(sample: Sample) -> None:
    if not sample.valid.any():
        raise ValueError(
            "There is nothing left to measure: every pixel is masked out, transparent, black, "
            f"clipped or not finite. Check the mask, the exposure and {term('white_level')}."
        )


def _jittered(indices: np.ndarray, step: int, phase: float) -> np.ndarray:
    """Pick one index in each run of ``step``, at golden-ratio places, so stripes do not alias."""
    if step == 1:
        return indices
    starts = np.arange(0, len(indices), step)
    widths = np.minimum(step, len(indices) - starts)
    offsets = (phase + _GOLDEN_RATIO * np.arange(len(starts))) % 1 * widths
    return indices[starts + offsets.astype(int)]
