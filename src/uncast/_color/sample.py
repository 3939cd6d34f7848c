"""The pixels that a method measures: all of a small image, an even sample of a large one."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uncast._color.arrays import Array, occupied, take
from uncast._color.codec import Codec
from uncast._color.picture import Picture, marks_in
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


@dataclass(frozen=True)
class Sample:
    """Linear light on a grid of pixels, and which of them can be measured."""

    pixels: np.ndarray  # (frame, row, column, channel) linear light; zero where not valid
    valid: np.ndarray
    codec: Codec
    peak: np.ndarray  # each channel's largest value, clipped pixels included
    marked: bool  # whether the user chose these pixels
    clipped_share: float = 0
    # The whole image and its mask, if the sample is only a part of them.
    whole: tuple[Picture, Array | None] | None = None
    # Shaped as ``pixels``: the colours that were left out only for being clipped, and zero
    # elsewhere. None if there are none, or if the data is linear.
    clipped: np.ndarray | None = None

    @cached_property
    def colors(self) -> np.ndarray:
        """The valid pixels as (channel, pixel): rows are quick to reduce."""
        planes = np.ascontiguousarray(self.pixels.reshape(-1, 3).T)
        return planes.compress(self.valid.ravel(), axis=1)

    def within(self, region: np.ndarray) -> "Sample":
        """Return the part inside a (row, column) or (frame, row, column) region."""
        valid = self.valid & region
        _, rows, columns = occupied(valid)
        box = np.s_[:, rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        pixels = self.pixels[box] * valid[box][..., None]
        inside = np.broadcast_to(region, valid.shape)[box][..., None]
        clipped = None if self.clipped is None else self.clipped[box] * inside
        return Sample(pixels, valid[box], self.codec, self.peak, True, clipped=clipped)


def sample_picture(picture: Picture, mask: Array | None = None) -> Sample:
    """Return about `SAMPLE_PIXELS` pixels, spread over the mask or else the whole image."""
    rows, columns = np.arange(picture.size[0]), np.arange(picture.size[1])
    marked_frames = None
    if mask is not None:
        frame_numbers, rows, columns = occupied(mask)
        if not len(rows):
            raise ValueError("The mask is empty, so there is nothing to measure. Mark a region.")
        marked_frames = frame_numbers if mask.ndim > 2 else None
    frames = picture.some_frames(MOST_FRAMES, marked_frames)
    step = max(1, math.isqrt(len(frames) * len(rows) * len(columns) // SAMPLE_PIXELS))
    while True:
        grid = _jittered(rows, step, phase=0.5), _jittered(columns, step, phase=0.2)
        sample = sample_grid(picture, frames, *grid, mask)
        # In a nearly blank image the few valid pixels can fall between the lines.
        enough = sample.valid.sum() >= _FEWEST_VALID_PIXELS
        if step == 1 or enough or sample.valid.size > _MOST_SEARCHED_PIXELS:
            break
        step = max(1, step // 3)
    require_pixels(sample)
    if step > 1 or len(frames) < math.prod(picture.stack_shape):
        if picture.masked is not None:
            unmasked = ~picture.masked.any(axis=-1)
            mask = unmasked if mask is None else unmasked & (mask != 0)
        return replace(sample, whole=(replace(picture, codec=sample.codec), mask))
    return sample


def sample_grid(
    picture: Picture,
    frames: list[tuple[int, ...]],
    rows: np.ndarray,
    columns: np.ndarray,
    mask: Array | None,
) -> Sample:
    """Return the pixels where the given rows and columns cross, in each of the frames."""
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
    if mask is None and not codec.encoding.is_linear:
        warn_of_odd_range(codec, peak.max())
    return Sample(
        pixels, valid, codec, peak, mask is not None, clipped_share, clipped=clipped_colors
    )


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
    starts = np.arange(0, len(indices), step)
    widths = np.minimum(step, len(indices) - starts)
    offsets = (phase + _GOLDEN_RATIO * np.arange(len(starts))) % 1 * widths
    return indices[starts + offsets.astype(int)]
