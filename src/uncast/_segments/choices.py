"""What a user may say about single segments: a spot that is grey, and a trim."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from uncast._color.codec import Codec
from uncast._color.picture import Frame, Picture
from uncast._color.sample import sample_grid
from uncast._color.transform import Transform, neutralizing_gains
from uncast._correction.value import Correction
from uncast._illuminant.picked import warn_unless_gray
from uncast._methods import unknown

_TRIMS = ("strength", "temperature", "tint", "exposure")
_SPOT_RADIUS = 0.004  # as a share of the image's longer side
_LEAST_SPOT_RADIUS = 2  # in pixels


def by_label(choices: Any, name: str) -> dict[int, Any]:
    """Check that ``grays`` or ``trims`` maps labels to something."""
    if choices is None:
        return {}
    if not isinstance(choices, Mapping) or not all(
        isinstance(label, int | np.integer) and label > 0 for label in choices
    ):
        raise ValueError(f"{name} must be a dict whose keys are segments' labels, not {choices!r}.")
    return {int(label): choice for label, choice in choices.items()}


def locate(picture: Picture, point: Any) -> tuple[Frame | None, int, int]:
    """Return the frame (None if the point names none), row and column of a point."""
    shape = (*picture.stack_shape, *picture.size)
    try:
        place = np.rint(np.asarray(point, float))
    except (TypeError, ValueError):
        place = np.zeros(0)
    if place.shape not in {(2,), (len(shape),)}:
        raise ValueError(
            f"A point is (row, column), or (frame, row, column) in a stack, not {point!r}."
        )
    if not np.all((place >= 0) & (place < shape[-len(place) :])):
        raise ValueError(f"The point {point!r} lies outside the image, whose shape is {shape}.")
    *frame, row, column = (int(index) for index in place)
    return tuple(frame) or None, row, column


def _points(spots: Any) -> list[Any]:
    is_list = isinstance(spots, list | tuple | np.ndarray) and all(map(np.ndim, spots))
    return list(spots) if is_list else [spots]


def grays_in_every_frame(grays: Any, stack: Picture) -> dict[int, list[tuple[int, int]]]:
    """Drop the frames from grey spots, so that each frame is measured at the same places."""
    return {
        label: [locate(stack, point)[1:] for point in _points(spots)]
        for label, spots in by_label(grays, "grays").items()
    }


def picked_light(
    picture: Picture, frames: list[Frame], label: int, spots: Any
) -> np.ndarray | None:
    """Return the mean colour of a segment's grey spots, or None if their list is empty."""
    radius = max(_LEAST_SPOT_RADIUS, round(_SPOT_RADIUS * max(picture.size)))
    colors = []
    for point in _points(spots):
        frame, *center = locate(picture, point)
        rows, columns = (
            np.arange(max(0, middle - radius), min(length, middle + radius + 1))
            for middle, length in zip(center, picture.size, strict=True)
        )
        everywhere = np.broadcast_to(True, picture.size)
        sample = sample_grid(picture, [frame] if frame else frames, rows, columns, everywhere)
        if sample.valid.mean() < 0.5 or sample.colors.mean(axis=1).min() <= 0:
            raise ValueError(
                f"The grey of segment {label}, at {point!r}, is clipped, black or a pure colour. "
                "Pick a spot that is neither blown out nor in deep shadow."
            )
        color = sample.colors.mean(axis=1)
        warn_unless_gray(color, picture.codec.encoding, f"The grey of segment {label}")
        colors.append(color / color.sum())
    return np.mean(colors, axis=0) if colors else None


def trimmed(light: np.ndarray, trim: Any, codec: Codec) -> tuple[np.ndarray, float]:
    """Return the light to remove, and a gain on all channels, that together apply a trim."""
    if not isinstance(trim, Mapping):
        raise ValueError(f'A trim is a dict such as {{"temperature": 10}}, not {trim!r}.')
    for name in trim:
        if name not in _TRIMS:
            raise unknown("trim", name, _TRIMS)
    gains = neutralizing_gains(light, codec.encoding.luminance)
    light = 1 / Correction(Transform(gains=gains), codec, "trim").adjust(**trim)._transform.gains
    return light, float(1 / (light @ codec.encoding.luminance))
