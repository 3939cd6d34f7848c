"""What all the verbs share."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from uncast._balance.steadying import is_guess
from uncast._balance.time_lapse import Fit, fit_frames, naming_frame
from uncast._color.arrays import Array, is_lazy, mask_of
from uncast._color.picture import Frame, Picture
from uncast._correction.value import Correction
from uncast._terms import term
from uncast._warnings import collect_warnings, warn


def recorded(fit: Callable[[], Correction]) -> Correction:
    """Fit, and keep the warnings with the correction as well as raising them."""
    with collect_warnings() as messages:
        correction = fit()
    for message in messages:
        warn(message)
    return replace(correction, warnings=tuple(messages))


def checked_mask(picture: Picture, mask: Any) -> Array | None:
    """Return the user's mask as an array that fits the picture, if there is one."""
    return None if mask is None else picture.check_marks(mask, "mask")


def for_frames(picture: Picture, per_frame: bool, work: Callable[[Picture, Frame], Array]) -> Array:
    """Do the work once for the whole picture, or stack its results for every frame."""
    if not per_frame or not picture.stack_shape:
        return work(picture, ())
    result: Any = None
    lazy = []
    for frame in np.ndindex(picture.stack_shape):
        with naming_frame(frame):
            part = work(picture.frame(frame), frame)
        if is_lazy(part):
            lazy.append(part)
            continue
        if result is None:
            empty = np.empty if mask_of(part) is None else np.ma.empty
            result = empty((*picture.stack_shape, *part.shape), part.dtype)
        result[frame] = part
    return np.stack(lazy).reshape(*picture.stack_shape, *lazy[0].shape) if lazy else result


def over_time(
    picture: Picture, fit: Fit | None, per_frame: bool, smooth: float = 0, hold: Any = None
) -> Fit:
    """Return a fit like ``fit`` whose frames are those of `fit_frames`, if ``per_frame``."""
    if fit is None and hold is None:
        raise ValueError("method=None only makes sense with hold. Name a method, such as 'auto'.")
    if fit is not None and hold is None and not smooth:
        return _unsmoothed(picture, fit) if per_frame and picture.stack_shape else fit
    if not per_frame:
        raise ValueError(
            f"smooth and hold follow a stack frame by frame. Add {term('per_frame', True)}."
        )
    hold = None if hold is None else picture.check_marks(hold, "hold")
    corrections = fit_frames(picture, fit, smooth=smooth, hold=hold)
    return lambda _, frame: corrections[frame]


def _unsmoothed(picture: Picture, fit: Fit) -> Fit:
    """Return each frame's fit. They are all kept at once only if they need steadying."""
    start = (0,) * len(picture.stack_shape)
    with naming_frame(start):
        first = fit(picture.frame(start), start)

    def own(part: Picture, frame: Frame) -> Correction:
        return first if frame == start else fit(part, frame)

    if not is_guess(first):
        return own
    corrections = fit_frames(picture, own)
    return lambda _, frame: corrections[frame]


def balanced(
    picture: Picture, fit: Fit | None, per_frame: bool, smooth: float = 0, hold: Any = None
) -> Array:
    """Fit and apply: once for the whole picture, or for each frame."""
    correction_for = over_time(picture, fit, per_frame, smooth, hold)

    def correct(part: Picture, frame: Frame) -> Array:
        return correction_for(part, frame)._apply(part)

    if not per_frame or not picture.stack_shape:
        return picture.with_labels(correct(picture, ()))
    frames = for_frames(picture, True, correct)
    return picture.with_labels(np.moveaxis(frames, -1, picture.channel_axis))
