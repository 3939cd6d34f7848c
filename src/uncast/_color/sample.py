"""The pixels that a method measures: all of a small image, an even sample of a large one."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uncast._color.arrays import Array, occupied, take
from uncast._color.codec import Codec
from uncast._color.picture import Picture, marks_in
from uncast._warnings import warn

SAMPLE_PIXELS = 100_000
MOST_FRAMES = 24


@dataclass(frozen=True)
class Sample:
    pixels: np.ndarray  # (frame, row, column, channel) linear light; zero where not valid
    valid: np.ndarray
    codec: Codec
    peak: np.ndarray  # each channel's largest value, clipped pixels included
    marked: bool  # whether the user chose these pixels
    clipped_share: float = 0
    # The whole image and its mask, if the sample is only a part of them.
    whole: tuple[Picture, Array | None] | None = None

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
        return Sample(
            self.pixels[box] * valid[box][..., None], valid[box], self.codec, self.peak, True
        )


def sample_picture(picture: Picture, mask: Array | None = None) -> Sample:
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
        if step == 1 or sample.valid.sum() >= 1000 or sample.valid.size > 40 * SAMPLE_PIXELS:
            break
        step = max(1, step // 3)
    require_pixels(sample)
    if step > 1 or len(frames) < math.prod(picture.stack_shape):
        return replace(sample, whole=(replace(picture, codec=sample.codec), mask))
    return sample


def sample_grid(
    picture: Picture,
    frames: list[tuple[int, ...]],
    rows: np.ndarray,
    columns: np.ndarray,
    mask: Array | None,
) -> Sample:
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
    pixels[clipped] = 0
    if mask is None and not codec.encoding.is_linear:
        _warn_of_odd_range(codec, peak.max())
    return Sample(pixels, valid, codec, peak, mask is not None, clipped_share)


def _warn_of_odd_range(codec: Codec, top: float) -> None:
    if top > 100:
        warn(
            f"{codec.encoding} floats run from 0 to 1, but these go far higher. "
            'Give white_level, or say encoding="linear".'
        )
    elif 0 < top < 0.05 and codec.white == 65535:
        warn(
            f"The values fill under a quarter of 16 bits, yet are taken as {codec.encoding}. "
            'If they are a camera\'s counts, say encoding="linear" and give white_level.'
        )


def require_pixels(sample: Sample) -> None:
    if not sample.valid.any():
        raise ValueError(
            "There is nothing left to measure: every pixel is masked out, transparent, black, "
            "clipped or not finite. Check the mask, the exposure and white_level."
        )


def _jittered(indices: np.ndarray, step: int, phase: float) -> np.ndarray:
    """Pick one index in each run of ``step``, at golden-ratio places, so stripes do not alias."""
    starts = np.arange(0, len(indices), step)
    widths = np.minimum(step, len(indices) - starts)
    offsets = (phase + 0.6180339887 * np.arange(len(starts))) % 1 * widths
    return indices[starts + offsets.astype(int)]
