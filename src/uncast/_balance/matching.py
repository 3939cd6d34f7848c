"""Making an image agree with a reference image."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from uncast import _match
from uncast._balance.common import balanced, checked_mask
from uncast._balance.time_lapse import naming_frame
from uncast._color.arrays import Array, as_array
from uncast._color.encoding import Encoding
from uncast._color.picture import Frame, Picture, marks_in
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile, levels_of, require_color
from uncast._match.view import VIEW_PIXELS
from uncast._methods import choose
from uncast._terms import term
from uncast._warnings import collect_warnings, warn


def match_colors(
    image: Any,
    reference: Any = None,
    method: str = "auto",
    *,
    mask: Any = None,
    reference_mask: Any = None,
    per_frame: bool = False,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    reference_encoding: str | Encoding | None = None,
    reference_black_level: float | None = None,
    reference_white_level: float | None = None,
    **options: Any,
) -> Array:
    """Give an image the colours and brightness of a reference image.

    The result has the reference's colour, which need not be the true one.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        RGB or RGBA pixels; a numpy, Dask or Zarr array. Leading axes are a stack.
    reference : (P, Q, 3 or 4) array, path or ImageFile, optional
        Of any size and dtype. With ``per_frame``, by default the stack's first frame.
    method : str, optional
        ``"auto"`` for the same scene, ``"stains"`` for slides of different tissue,
        ``"reinhard"`` [1], ``"macenko"`` [2] or ``"histogram"``.
    mask : (M, N) or (..., M, N) array of bool, optional
        True where to compare the image. It does not limit what is corrected.
    reference_mask : (P, Q) array of bool, optional
        True where to compare the reference. For a first frame, by default its ``mask``.
    per_frame : bool, optional
        Match each frame of a stack by itself, which removes flicker. A frame that shows
        nothing of the reference is matched to a neighbour. By default all share one fit.
    channel_axis : int, optional
        The axis that holds the channels, in the image and in a reference array.
    encoding : str, optional
        ``"srgb"``, ``"linear"`` (raw and scientific data), ``"display-p3"``,
        ``"adobe-rgb"``, ``"prophoto"``, ``"rec2020"``, or that of a file from
        `uncast.io.read`.
    black_level, white_level : float, optional
        The values of no light and of clipping, such as 4095 for 12-bit data.
        By default, the dtype's range, or 0 and 1 for floats.
    reference_encoding : str, optional
        By default what the reference's file states, or else the image's. A file that
        states none, and has another dtype than the image, is taken as sRGB.
    reference_black_level, reference_white_level : float, optional
        By default what its file states, or else the image's if the dtype is the same.
    **options
        ``rng`` seeds the search for common places. ``"reinhard"`` takes ``space``
        (``"cielab"`` or ``"ruderman"``), and ``"macenko"`` takes ``glass=240``, ``alpha=1``
        and ``beta=0.15``.

    Returns
    -------
    array
        The matched image, of the input's shape, dtype and encoding; lazy for Dask or Zarr.

    See Also
    --------
    fit_match : The same as a correction, with a report.
    balance_patches : True colours, from a chart.

    References
    ----------
    [1] Reinhard, Ashikhmin, Gooch and Shirley (2001), "Color transfer between images".

    [2] Macenko et al. (2009), "A method for normalizing histology slides for quantitative
    analysis".

    Examples
    --------
    >>> import uncast
    >>> warm = uncast.data.one_light()
    >>> neutral = uncast.white_balance(warm)
    >>> matched = uncast.match_colors(warm, neutral[:, :400])
    >>> bool(abs(matched.astype(int) - neutral).mean() < 2)
    True
    """
    choose(_match.METHODS, method, options)
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    mask = checked_mask(picture, mask)
    by_frame = per_frame and bool(picture.stack_shape)
    if reference is None and by_frame:
        target = _first_frame(picture, mask if reference_mask is None else reference_mask)
    else:
        levels = reference_black_level, reference_white_level
        target = _reference(reference, reference_mask, picture, reference_encoding, *levels)
    if not by_frame:
        return balanced(
            picture, lambda *_: _match.fit(picture, target, method, mask, options), False
        )
    corrections = fit_series(picture, target, method, mask, options)
    return balanced(picture, lambda _, frame: corrections[frame], per_frame=True)


def fit_match(
    image: Any,
    reference: Any,
    method: str = "auto",
    *,
    mask: Any = None,
    reference_mask: Any = None,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    reference_encoding: str | Encoding | None = None,
    reference_black_level: float | None = None,
    reference_white_level: float | None = None,
    **options: Any,
) -> Correction:
    """Find the correction that makes an image agree with a reference image.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        RGB or RGBA pixels; a numpy, Dask or Zarr array. Leading axes are a stack.
        For a whole slide, give a coarse level, and apply the result to the finest.
    reference : (P, Q, 3 or 4) array, path or ImageFile
        Of any size and dtype.
    method : str, optional
        ``"auto"`` for the same scene, ``"stains"`` for slides of different tissue,
        ``"reinhard"``, ``"macenko"`` or ``"histogram"``.
    mask : (M, N) or (..., M, N) array of bool, optional
        True where to compare the image. It does not limit what is corrected.
    reference_mask : (P, Q) array of bool, optional
        True where to compare the reference.
    channel_axis : int, optional
        The axis that holds the channels, in the image and in a reference array.
    encoding : str, optional
        ``"srgb"``, ``"linear"`` (raw and scientific data), ``"display-p3"``,
        ``"adobe-rgb"``, ``"prophoto"``, ``"rec2020"``, or that of a file from
        `uncast.io.read`.
    black_level, white_level : float, optional
        The values of no light and of clipping, such as 4095 for 12-bit data.
        By default, the dtype's range, or 0 and 1 for floats.
    reference_encoding : str, optional
        By default what the reference's file states, or else the image's. A file that
        states none, and has another dtype than the image, is taken as sRGB.
    reference_black_level, reference_white_level : float, optional
        By default what its file states, or else the image's if the dtype is the same.
    **options
        ``rng`` seeds the search for common places. ``"reinhard"`` takes ``space``
        (``"cielab"`` or ``"ruderman"``), and ``"macenko"`` takes ``glass=240``, ``alpha=1``
        and ``beta=0.15``.

    Returns
    -------
    Correction
        Its ``match_report`` says what the match rests on.

    See Also
    --------
    match_colors : Fit and apply in one step, also frame by frame.

    Examples
    --------
    >>> import uncast
    >>> warm = uncast.data.one_light()
    >>> correction = uncast.fit_match(warm, uncast.white_balance(warm)[:, :400])
    >>> round(correction.match_report.common_share, 1)
    0.8
    """
    choose(_match.METHODS, method, options)
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    mask, levels = checked_mask(picture, mask), (reference_black_level, reference_white_level)
    target = _reference(reference, reference_mask, picture, reference_encoding, *levels)
    return _match.fit(picture, target, method, mask, options)


def fit_series(
    picture: Picture,
    reference: _match.Reference,
    method: str,
    mask: Array | None,
    options: Mapping[str, Any],
) -> dict[Frame, Correction]:
    """Match each frame of a stack, directly or through its neighbours, and raise the warnings."""
    frames, direct = list(np.ndindex(picture.stack_shape)), []
    frames.sort(key=lambda frame: (frame[1:], frame[0]))  # each z plane through time
    for frame in frames:
        with naming_frame(frame), collect_warnings():
            part = picture.frame(frame)
            direct.append(_match.fit(part, reference, method, marks_in(mask, frame), options))
    corrections = _match.through_neighbors(
        direct,
        lambda index: picture.frame(frames[index]),
        method,
        lambda index: marks_in(mask, frames[index]),
        options,
    )
    _warn_by_frame(dict(zip(frames, corrections, strict=True)))
    return dict(zip(frames, corrections, strict=True))


def _warn_by_frame(corrections: Mapping[Frame, Correction]) -> None:
    """Raise each warning once, with the first frame that it is about and a count of the rest."""
    frames_by_message: dict[str, list[Frame]] = {}
    for frame, correction in corrections.items():
        for message in correction.warnings:
            frames_by_message.setdefault(message, []).append(frame)
    for message, (first, *others) in frames_by_message.items():
        rest = f" and {len(others)} more" if others else ""
        warn(f"Frame {', '.join(map(str, first))}{rest}: {message}")


def _first_frame(picture: Picture, mask: Any) -> _match.Reference:
    """Return a stack's first frame as the reference."""
    first = (0,) * len(picture.stack_shape)
    mask = None if mask is None else picture.check_marks(mask, "reference_mask")
    return _match.Reference.of(picture.frame(first), marks_in(mask, first))


def _reference(
    reference: Any,
    mask: Any,
    image: Picture,
    encoding: str | Encoding | None,
    black_level: float | None,
    white_level: float | None,
) -> _match.Reference:
    """Check what a user gave as a reference. What is left unsaid is as in the image."""
    if reference is None:
        raise ValueError(
            f"There is no reference. Give one, or a stack and {term('per_frame', True)} "
            "to match every frame to the first."
        )
    channel_axis, name = image.channel_axis, None
    if isinstance(reference, str | os.PathLike):
        from uncast._files.reading import read

        reference, name = read(reference, lazy="auto"), Path(reference).name
    if isinstance(reference, ImageFile):
        require_color(reference)
        is_alike = reference.pixels.dtype.name == image.codec.dtype.name
        encoding = encoding or reference.stated_encoding or (None if is_alike else "srgb")
        white_level = reference.white_level if white_level is None else white_level
        reference, channel_axis = reference.pixels if mask is not None else _coarse(reference), -1
    elif channel_axis >= 0 and as_array(reference).ndim < image.array.ndim:
        channel_axis = max(channel_axis - len(image.stack_shape), 0)  # it lacks the stack's axes
    reference = reference if isinstance(reference, np.ndarray) else as_array(reference)
    if reference.dtype.name == image.codec.dtype.name:
        black_level = image.codec.black if black_level is None else black_level
        if white_level is None and image.codec.bounded:
            white_level = image.codec.white
    try:
        picture = Picture.of(
            reference, channel_axis, encoding or image.codec.encoding, black_level, white_level
        )
    except ValueError as error:
        raise ValueError(f"The reference cannot be used. {error}") from None
    if math.prod(picture.stack_shape) > 1:
        warn("The reference is a stack, of which only the first frame is used.")
    return _match.Reference.of(
        picture, None if mask is None else picture.check_marks(mask, "reference_mask"), name
    )


def _coarse(file: ImageFile) -> Array:
    """Return the smallest level of a file that still has all the pixels that a match reads."""
    enough = [level for level in levels_of(file) if math.prod(level.shape[-3:-1]) >= VIEW_PIXELS]
    return enough[-1] if enough else file.pixels
