"""Corrections that follow a stack through time: one for each frame, smoothed or held."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from uncast._balance.series import as_light
from uncast._balance.smoothing import check_smooth, smoothed_series, smooths
from uncast._balance.steadying import steadied
from uncast._color.arrays import Array
from uncast._color.picture import Frame, Picture, marks_in
from uncast._color.sample import sample_picture
from uncast._color.transform import Transform
from uncast._correction.provenance import Step
from uncast._correction.value import Correction
from uncast._warnings import warn

__all__ = [
    "Fit",
    "fit_frames",
    "followed_by",
    "holding",
    "naming_frame",
    "over_series",
    "region_color",
    "smoothed",
    "smoothed_series",
]

# Fits a picture; told which frame of the stack it is, or () for the whole.
Fit = Callable[[Picture, Frame], Correction]

_MOST_CLIPPED = 0.05


@contextmanager
def naming_frame(frame: Frame) -> Iterator[None]:
    """Put the frame's number before the message of a ValueError."""
    try:
        yield
    except ValueError as error:
        if not frame:
            raise
        raise type(error)(f"Frame {', '.join(map(str, frame))}: {error}") from None


def fit_frames(
    picture: Picture,
    fit: Fit | None,
    *,
    smooth: float = 0,
    hold: Array | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> dict[Frame, Correction]:
    """Return a correction for each frame. Time runs along the stack's first axis.

    With ``hold``, only the first time point is given to ``fit``, or left as it is if ``fit`` is
    None. ``progress`` is told how many frames are done, and of how many.
    """
    check_smooth(smooth)
    frames = list(np.ndindex(picture.stack_shape))
    corrections, colors, firsts = {}, {}, {}
    for done, frame in enumerate(frames, 1):
        part, depth = picture.frame(frame), frame[1:]
        with naming_frame(frame):
            if hold is None:
                assert fit is not None
                corrections[frame] = fit(part, frame)
            else:
                region = marks_in(hold, frame)
                if depth not in colors:
                    colors[depth] = region_color(part, region)
                    firsts[depth] = fit and fit(part, frame)
                corrections[frame] = holding(part, region, colors[depth])
        if progress:
            progress(done, len(frames))
    return {
        frame: followed_by(correction, firsts.get(frame[1:]))
        for frame, correction in smoothed(corrections, smooth).items()
    }


def region_color(picture: Picture, region: Array) -> np.ndarray:
    """Return the mean linear colour of a region that is to be held."""
    sample = sample_picture(picture, region)
    if sample.clipped_share > _MOST_CLIPPED:
        warn("Part of the held region is clipped, so it may still drift. Hold a darker region.")
    color = sample.colors.mean(axis=1)
    if color.min() <= 0:
        raise ValueError("The held region has an empty channel. Hold one that is nearer to grey.")
    return color


def holding(picture: Picture, region: Array, color: np.ndarray) -> Correction:
    """Return the gains that give a region this mean colour, brightness included."""
    gains = color / region_color(picture, region)
    held = Correction(Transform(gains=gains), picture.codec, "hold", as_light(1 / gains))
    return held._made_by(Step.of("scaled to hold a region at its colour in the first frame"))


def followed_by(held: Correction, first: Correction | None) -> Correction:
    """Join the gains that match a frame to the first with the first frame's own correction."""
    if first is None:
        return held
    light = first.illuminant and as_light(np.divide(first.illuminant, held._transform.gains))
    return replace(held.then(first), illuminant=light, confidence=first.confidence)


def over_series(corrections: Sequence[Correction], smooth: float) -> list[Correction]:
    """Smooth corrections in time order or, without smoothing, keep them from flickering."""
    check_smooth(smooth)
    return smoothed_series(corrections, smooth) if smooths(smooth) else steadied(corrections)


def smoothed(corrections: Mapping[Frame, Correction], smooth: float) -> dict[Frame, Correction]:
    """Apply `over_series` along a stack's first axis, to each z plane by itself."""
    planes: dict[Frame, list[Frame]] = {}
    for frame in sorted(corrections):
        planes.setdefault(frame[1:], []).append(frame)
    result = dict(corrections)
    for frames in planes.values():
        series = over_series([corrections[frame] for frame in frames], smooth)
        result.update(zip(frames, series, strict=True))
    return result
