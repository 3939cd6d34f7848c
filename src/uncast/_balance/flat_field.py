"""Uneven light, measured on a blank frame."""

import math
import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from uncast._balance.blank_frames import blank_and_dark
from uncast._balance.common import recorded
from uncast._color.arrays import fit_within, resized, take
from uncast._color.encoding import Encoding
from uncast._color.picture import Picture
from uncast._color.spaces import unit
from uncast._color.transform import Transform
from uncast._correction.provenance import Step
from uncast._correction.value import Correction
from uncast._files.model.image_file import UNKNOWN
from uncast._illuminant.shading import cell_sums, outlier_weights, surface_terms
from uncast._terms import term
from uncast._warnings import warn

_CELLS_PER_SIGMA, _LEAST_CELLS = 4, 128
_PIXELS_PER_CELL = 6  # along each side; a larger frame is sampled
_MOST_PIXELS = 2**26
_ROWS_AT_ONCE = 256
_MOST_GAIN = 20  # beyond this there is no picture to lift, only noise
_MOST_CLIPPED = 0.05
_SPECK, _LEAST_SPECK = 6, 0.02  # a speck strays this many times the usual, and at least this share
_DETAIL, _MOST_DETAIL = 0.05, 0.1  # a blank strays by more than the first on under the second


def fit_flat_field(
    blank: Any,
    *,
    dark: Any = None,
    smoothing: float = 0.02,
    channel_axis: int | None = -1,
    encoding: str | Encoding = UNKNOWN,
    black_level: float | None = None,
    white_level: float | None = None,
) -> Correction:
    """Measure vignetting and uneven colour on a blank frame, to remove them from other images.

    The correction makes the blank even and neutral, at its own mean brightness.
    To add another correction, fit that on a flattened image and join the two with
    `Correction.then`.

    Parameters
    ----------
    blank : (..., M, N, 3 or 4) or (M, N) array, ImageFile, or list of ImageFile
        A picture of empty glass or an even white surface, not clipped, taken with
        the optics and lamp of the images to correct. A stack or list is averaged.
        A grey one evens out the brightness and leaves colours alone.
    dark : like ``blank``, optional
        A picture taken with no light, at the same exposure. It is subtracted from
        the blank and from every image. A stack is averaged.
    smoothing : float, optional
        The sigma of a blur, as a share of the frame's longer side. It keeps the
        blank's noise and specks out of your images, and so leaves their own dust
        shadows and hot pixels where they are. With 0, each pixel is corrected by
        itself, which removes those too but adds the blank's noise: use a stack.
    channel_axis : int or None, optional
        The axis of an array that holds the channels; None for a grey stack.
    encoding : str, optional
        ``"srgb"``, ``"linear"`` (raw and scientific data), ``"display-p3"``,
        ``"adobe-rgb"``, ``"prophoto"``, ``"rec2020"``, or that of a file from
        `uncast.io.read`. By default what an ImageFile states, or else sRGB.
    black_level, white_level : float, optional
        The values of no light and of clipping, such as 4095 for 12-bit data.
        By default, what an ImageFile states, the dtype's range, or 0 and 1 for floats.

    Returns
    -------
    Correction
        It is stretched over the frame, so apply it to uncropped images. If it was
        fitted on files, `uncast.io.ImageFile.corrected` lays it on each image's sensor,
        whatever orientation the camera recorded.

    See Also
    --------
    Correction.then : Join it with a white balance or a calibration.

    Examples
    --------
    >>> import numpy as np, uncast
    >>> fall_off = 1 - 0.4 * np.linspace(-1, 1, 160)[:, None] ** 2
    >>> blank = np.ones((120, 160, 3)) * fall_off * [0.8, 0.7, 0.5]
    >>> even = uncast.fit_flat_field(blank, encoding="linear").apply(blank)
    >>> bool(even.max() < 1.01 * even.min())
    True
    """
    if not isinstance(smoothing, numbers.Real) or not 0 <= smoothing <= 1:
        raise ValueError(f"smoothing must be a share of the frame, from 0 to 1, not {smoothing!r}.")
    frames = blank_and_dark(blank, dark, channel_axis, encoding, black_level, white_level)
    correction = recorded(lambda: _fit(frames.blank, frames.dark, float(smoothing)))
    step = Step.of("evened out by a flat field", options={"smoothing": smoothing}, **frames.names)
    return replace(
        correction._made_by(step),
        illuminant=None if frames.is_gray else correction.illuminant,
        _sensor_orientation=frames.orientation,
    )


def _fit(blank: Picture, dark: Picture | None, smoothing: float) -> Correction:
    cells = max(_LEAST_CELLS, round(_CELLS_PER_SIGMA / smoothing)) if smoothing else max(blank.size)
    shape = fit_within(blank.size, cells)
    if math.prod(shape) > _MOST_PIXELS:
        raise ValueError("This blank is too large to keep pixel by pixel. Raise smoothing.")
    sigma, luminance = smoothing * max(shape), blank.codec.encoding.luminance
    lamp, measured = _average(blank, shape, "blank")
    offset = None
    if dark is not None:
        offset, is_dark = _average(dark, shape, "dark frame")
        if offset[is_dark].mean() > 0.5 * lamp[measured].mean():
            raise ValueError(
                "The dark frame is over half as bright as the blank. Are they swapped?"
            )
        # Hot pixels are taken out of the blank exactly, even if the dark is smoothed afterwards.
        lamp -= offset
        offset = _smoothed(offset, is_dark, sigma) if sigma else offset

    level = np.percentile(lamp[measured], 90, axis=0)
    if level.min() <= 0:
        raise ValueError(
            f"The blank is black, or has an empty channel. Check it and {term('black_level')}."
        )
    floor = (level / _MOST_GAIN).astype(np.float32)
    unlit = measured & (lamp < floor).any(axis=-1)
    if unlit.mean() > 0.01:
        warn(f"{unlit.mean():.0%} of the blank is nearly black, and stays dark in your images.")
    measured &= ~unlit
    light = lamp[measured].mean(axis=0, dtype=float)
    logs = np.log(np.maximum(lamp, floor))
    if sigma:
        smooth = _smoothed(logs, measured, sigma)
        if np.mean(np.abs(logs - smooth).mean(axis=-1)[measured] > _DETAIL) > _MOST_DETAIL:
            warn("The blank shows detail or heavy noise. Check that nothing was in view.")
        logs = smooth
    elif not measured.all():
        logs[~measured] = _surface(logs, measured)[~measured]
    field = ((light @ luminance) / np.maximum(np.exp(logs), floor)).astype(np.float32)
    transform = Transform(dark=None if offset is None else offset.astype(np.float32), field=field)
    return Correction(transform, blank.codec, "flat_field", tuple(unit(light).tolist()))


def _average(picture: Picture, shape: tuple[int, int], name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean linear light of each cell over all frames, and where any was measured."""
    rows, columns = picture.grid(_PIXELS_PER_CELL * max(shape))
    sums = np.zeros((len(rows), len(columns), 3), np.float32)
    counts = np.zeros(sums.shape[:2], np.float32)
    clipped = 0
    for frame in np.ndindex(picture.stack_shape):
        for top in range(0, len(rows), _ROWS_AT_ONCE):
            band = slice(top, top + _ROWS_AT_ONCE)
            stored = take(picture.array, frame, rows[band], columns)
            # Unlike Picture.read, this keeps zeros and noise below black: they are a dark's signal.
            pixels = picture.codec.decode(stored)
            usable = np.isfinite(pixels).all(axis=-1)
            if stored.shape[-1] == 4:
                usable &= stored[..., 3] > 0
            if picture.masked is not None:
                usable &= ~take(picture.masked, frame, rows[band], columns).any(axis=-1)
            if picture.codec.bounded:
                too_bright = usable & picture.codec.clipped(pixels)
                clipped += too_bright.sum()
                usable &= ~too_bright
            sums[band] += np.where(usable[..., None], pixels, 0)
            counts[band] += usable
    clipped_share = clipped / max(clipped + counts.sum(dtype=float), 1)
    if not counts.any() or clipped_share > 0.75:
        raise ValueError(
            f"The {name} is mostly clipped, masked or not finite. "
            f"Take it again at a lower exposure, or check {term('white_level')}."
        )
    if clipped_share > _MOST_CLIPPED:
        warn(
            f"{clipped_share:.0%} of the {name} is clipped, and the light there is a guess. "
            "Take it again at a lower exposure."
        )
    counts = cell_sums(counts, shape)
    return cell_sums(sums, shape) / np.maximum(counts, 1)[..., None], counts > 0


def _surface(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the quartic that best fits weighted (row, column, 3) values."""
    shape = fit_within(weights.shape, 2 * _LEAST_CELLS)
    terms, totals = surface_terms(shape), cell_sums(weights, shape).reshape(-1, 1)
    flat, sums = terms.reshape(len(totals), -1), cell_sums(values * weights[..., None], shape)
    mean = sums.sum(axis=(0, 1), dtype=float) / totals.sum(dtype=float)
    system = flat.T @ (totals * flat) + 1e-8 * totals.sum() * np.eye(flat.shape[1])
    fitted = mean + terms @ np.linalg.solve(system, flat.T @ (sums.reshape(-1, 3) - totals * mean))
    return np.moveaxis(resized(np.moveaxis(fitted, -1, 0), weights.shape), 0, -1)


def _smoothed(values: np.ndarray, measured: np.ndarray, sigma: float) -> np.ndarray:
    """Blur (row, column, 3) values without their specks.

    A plain blur would flatten the steep fall-off at the frame's edges. So a fitted surface
    carries the trend, and only what is left is blurred.
    """
    from scipy import ndimage

    def blurred(weights: np.ndarray) -> np.ndarray:
        trend, weights = _surface(values, weights), weights[..., None]
        sums, totals = (
            ndimage.gaussian_filter(planes, (sigma, sigma, 0), mode="constant")
            for planes in ((values - trend) * weights, weights)
        )
        return trend + sums / (totals + 1e-3)

    result = blurred(measured.astype(np.float32))
    for _ in range(2):
        strays = np.abs(values - result).max(axis=-1)
        limit = max(_SPECK * np.median(strays[measured]), _LEAST_SPECK)
        # The small floor lets a real step, such as a field stop's edge, be followed.
        result = blurred(measured * np.maximum(outlier_weights(strays, limit), 0.01))
    return result
