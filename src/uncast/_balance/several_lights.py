"""A light that changes across the image."""

from collections.abc import Callable
from typing import Any

import numpy as np

from uncast import _segments
from uncast._balance.common import Fit, balanced, checked_mask, for_frames, over_time, recorded
from uncast._color.arrays import Array, is_lazy
from uncast._color.codec import Codec
from uncast._color.encoding import Encoding
from uncast._color.picture import Frame, Picture, marks_in
from uncast._color.spaces import unit
from uncast._color.transform import Transform
from uncast._correction.value import Correction
from uncast._methods import unknown
from uncast._segments.choices import grays_in_every_frame


def _fitter(
    picture: Picture,
    segments: Any,
    method: str,
    mask: Any,
    options: dict[str, Any],
    fit: Callable[..., Correction] = _segments.fit,
) -> Fit:
    """Check the marks, and return what fits the picture or one of its frames."""
    if isinstance(segments, str):
        raise ValueError(
            f"segments must be a label image or None, not {segments!r}. Name a method with method=."
        )
    mask = checked_mask(picture, mask)
    segments = None if segments is None else picture.check_marks(segments, "segments")

    def fit_part(part: Picture, frame: Frame) -> Correction:
        own = options
        if frame and "grays" in options:
            own = {**options, "grays": grays_in_every_frame(options["grays"], picture)}
        marks = marks_in(segments, frame)
        return recorded(lambda: fit(part, marks, method, marks_in(mask, frame), own))

    return fit_part


def balance_segments(
    image: Any,
    segments: Any = None,
    method: str = "auto",
    *,
    mask: Any = None,
    per_frame: bool = False,
    smooth: float = 0,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    **options: Any,
) -> Array:
    """Remove several lights, each where it falls.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        RGB or RGBA pixels; a numpy, Dask or Zarr array. Leading axes are a stack.
    segments : (M, N) or (..., M, N) array of int, optional
        Each label above 0 is a region with its own light. Unmarked areas take
        theirs from the regions around. By default, the method finds the lights.
    method : str, optional
        ``"auto"`` or ``"fusion"`` [1].
    mask : (M, N) or (..., M, N) array of bool, optional
        True where to measure. It does not limit what is corrected.
    per_frame : bool, optional
        Give each frame of a stack its own fit. By default all share one.
    smooth : float, optional
        With ``per_frame``, smooth over time (the first axis), so that drift is
        removed without flicker. This is the Gaussian's sigma, in frames.
    channel_axis : int, optional
        The axis that holds the channels.
    encoding : str, optional
        ``"srgb"``, ``"linear"`` (raw and scientific data), ``"display-p3"``,
        ``"adobe-rgb"``, ``"prophoto"``, ``"rec2020"``, or that of a file from
        `uncast.io.read`.
    black_level, white_level : float, optional
        The values of no light and of clipping, such as 4095 for 12-bit data.
        By default, the dtype's range, or 0 and 1 for floats.
    **options
        For the segments that you give:

        - ``grays={label: (row, column)}``: a spot, or a list of spots, that should
          be grey. It sets that segment's light. In a stack, put the frame first.
        - ``trims={label: {"strength": 0.8, "temperature": 10, "tint": 0}}``:
          a segment's own adjustments, as in `Correction.adjust`.
        - ``inside_only=True``: leave unmarked pixels as they are.
        - ``estimator``: the method of `white_balance` that finds the light of a
          segment with no grey spot.
        - ``feather=0.06``: the blend at borders, as a share of the image's size.

        For ``"auto"`` without segments, ``already_right`` is the chance that a photo
        needs no correction; 0 always corrects. For ``"fusion"`` without segments:

        - ``n_segments=0``: how many regions to make; 0 chooses by itself.
        - ``threshold=0.1``: regions that vary less than this are not measured.
        - ``rng=0``: the same seed gives the same regions.

    Returns
    -------
    array
        The corrected image, of the input's shape and dtype; lazy for Dask or Zarr.

    See Also
    --------
    fit_segments : Keep the correction, to apply it to other images.
    segment, grow_segment : Make segments to start from.
    white_balance : Remove one light.

    References
    ----------
    [1] Hussain and Sheikh-Akbari (2018), "Colour constancy for image of
    non-uniformly lit scenes". doi:10.1109/IST.2018.8577093

    Examples
    --------
    >>> import numpy as np, uncast
    >>> image = uncast.data.two_lights()
    >>> segments = np.zeros(image.shape[:2], int)
    >>> segments[:, :250], segments[:, -250:] = 1, 2
    >>> uncast.balance_segments(image, segments).shape == image.shape
    True
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    return balanced(picture, _fitter(picture, segments, method, mask, options), per_frame, smooth)


def fit_segments(
    image: Any,
    segments: Any = None,
    method: str = "auto",
    *,
    mask: Any = None,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    **options: Any,
) -> Correction:
    """Measure several lights, to remove them from images of the same view.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        RGB or RGBA pixels; a numpy, Dask or Zarr array. Leading axes are a stack.
    segments : (M, N) or (..., M, N) array of int, optional
        Each label above 0 is a region with its own light. By default, the method
        finds the lights.
    method : str, optional
        ``"auto"`` or ``"fusion"`` [1].
    mask : (M, N) or (..., M, N) array of bool, optional
        True where to measure. It does not limit what is corrected.
    channel_axis : int, optional
        The axis that holds the channels.
    encoding : str, optional
        ``"srgb"``, ``"linear"`` (raw and scientific data), ``"display-p3"``,
        ``"adobe-rgb"``, ``"prophoto"``, ``"rec2020"``, or that of a file from
        `uncast.io.read`.
    black_level, white_level : float, optional
        The values of no light and of clipping, such as 4095 for 12-bit data.
        By default, the dtype's range, or 0 and 1 for floats.
    **options
        ``grays``, ``trims``, ``inside_only``, ``estimator``, ``feather``,
        ``already_right``, ``n_segments``, ``threshold`` and ``rng``, as
        `balance_segments` describes them.

    Returns
    -------
    Correction
        It has an ``illuminant`` only if ``"auto"``, without segments, found one light.

    See Also
    --------
    balance_segments : Fit and apply in one step.
    fit_flat_field : Measure uneven light on a blank frame.

    References
    ----------
    [1] Hussain and Sheikh-Akbari (2018), "Colour constancy for image of
    non-uniformly lit scenes". doi:10.1109/IST.2018.8577093

    Examples
    --------
    >>> import uncast
    >>> uncast.fit_segments(uncast.data.two_lights()).kind
    'spatial'
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    return _fitter(picture, segments, method, mask, options)(picture, ())


def estimate_illuminant_map(
    image: Any,
    segments: Any = None,
    method: str = "auto",
    *,
    mask: Any = None,
    per_frame: bool = False,
    smooth: float = 0,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    **options: Any,
) -> Array:
    """Estimate the colour of the light at every pixel.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        RGB or RGBA pixels; a numpy, Dask or Zarr array. Leading axes are a stack.
    segments : (M, N) or (..., M, N) array of int, optional
        Each label above 0 is a region with its own light. By default, the method
        finds the lights.
    method : str, optional
        ``"auto"`` or ``"fusion"`` [1].
    mask : (M, N) or (..., M, N) array of bool, optional
        True where to measure. It does not limit what is corrected.
    per_frame : bool, optional
        Give each frame of a stack its own fit. By default all share one.
    smooth : float, optional
        With ``per_frame``, smooth over time (the first axis), so that drift is
        removed without flicker. This is the Gaussian's sigma, in frames.
    channel_axis : int, optional
        The axis that holds the channels.
    encoding : str, optional
        ``"srgb"``, ``"linear"`` (raw and scientific data), ``"display-p3"``,
        ``"adobe-rgb"``, ``"prophoto"``, ``"rec2020"``, or that of a file from
        `uncast.io.read`.
    black_level, white_level : float, optional
        The values of no light and of clipping, such as 4095 for 12-bit data.
        By default, the dtype's range, or 0 and 1 for floats.
    **options
        ``grays``, ``trims``, ``inside_only``, ``estimator``, ``feather``,
        ``already_right``, ``n_segments``, ``threshold`` and ``rng``, as
        `balance_segments` describes them.

    Returns
    -------
    (M, N, 3) array
        Linear RGB of unit length; (..., M, N, 3) with ``per_frame``.

    See Also
    --------
    balance_segments : Remove these lights.
    estimate_illuminant : Estimate one light for the whole image.

    References
    ----------
    [1] Hussain and Sheikh-Akbari (2018), "Colour constancy for image of
    non-uniformly lit scenes". doi:10.1109/IST.2018.8577093

    Examples
    --------
    >>> import uncast
    >>> lights = uncast.estimate_illuminant_map(uncast.data.two_lights())
    >>> bool(lights[250, 50, 0] > lights[250, -50, 0])
    True
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    fit = _fitter(picture, segments, method, mask, options, _segments.fit_gains)
    followed = over_time(picture, fit, per_frame, smooth)

    def light_map(part: Picture, frame: Frame) -> Array:
        field = followed(part, frame)._transform.field
        ones: Array = np.broadcast_to(1.0, (*part.size, 3))
        if is_lazy(part.array):
            ones = np.ones_like(part.array[(0,) * len(part.stack_shape)][..., :3], dtype=float)
        # The kernel that applies the gains also draws them, so the two cannot differ.
        plain = Codec.of(float, "linear")
        gains = Correction(Transform(field=field), plain, method)._apply(
            Picture(ones, plain, -1), False
        )
        return gains.map_blocks(_light_of, dtype=float) if is_lazy(gains) else _light_of(gains)

    return for_frames(picture, per_frame, light_map)


def _light_of(gains: np.ndarray) -> np.ndarray:
    return unit(1 / gains)


def segment(
    image: Any,
    n_segments: int | None = None,
    *,
    by: str = "color",
    mask: Any = None,
    rng: Any = 0,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
) -> Array:
    """Divide an image into regions of similar colour or light, as a start for editing.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        RGB or RGBA pixels; a numpy, Dask or Zarr array. Leading axes are a stack.
    n_segments : int, optional
        How many to make at most. By default, the grey histogram's number of peaks [1],
        or two or three if ``by="light"``.
    by : {"color", "light"}, optional
        ``"light"`` gives one segment for each light that `balance_segments` finds,
        numbered from the warmest to the coolest.
    mask : (M, N) or (..., M, N) array of bool, optional
        True where to measure. It does not limit what is corrected.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same segments.
    channel_axis : int, optional
        The axis that holds the channels.
    encoding : str, optional
        ``"srgb"``, ``"linear"`` (raw and scientific data), ``"display-p3"``,
        ``"adobe-rgb"``, ``"prophoto"``, ``"rec2020"``, or that of a file from
        `uncast.io.read`.
    black_level, white_level : float, optional
        The values of no light and of clipping, such as 4095 for 12-bit data.
        By default, the dtype's range, or 0 and 1 for floats.

    Returns
    -------
    (M, N) array of uint8
        Labels from 1 up; 0 outside the mask and, by colour, where nothing was measured.

    See Also
    --------
    grow_segment : Select one region around a point.
    balance_segments : Remove each segment's light.

    References
    ----------
    [1] Hussain and Sheikh-Akbari (2018), "Colour constancy for image of
    non-uniformly lit scenes". doi:10.1109/IST.2018.8577093

    Examples
    --------
    >>> import uncast
    >>> int(uncast.segment(uncast.data.two_lights(), 3).max())
    3
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    mask = checked_mask(picture, mask)
    if by == "light":
        return _segments.propose_by_light(picture, n_segments, mask)
    if by != "color":
        raise unknown("by", by, ("color", "light"))
    return _segments.propose(picture, n_segments, mask, rng)


def grow_segment(
    image: Any,
    point: Any,
    *,
    tolerance: float = 0.3,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
) -> Array:
    """Select the region around a point, out to the image's edges.

    The region is found on a copy of at most 768 pixels a side. Small holes in it are filled.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        RGB or RGBA pixels; a numpy, Dask or Zarr array. Leading axes are a stack.
    point : sequence of int
        (row, column). In a stack, put the frame first; by default it is the middle one.
    tolerance : float, optional
        From 0 to 1: how unlike the point a pixel may be, in colour and brightness.
    channel_axis : int, optional
        The axis that holds the channels.
    encoding : str, optional
        ``"srgb"``, ``"linear"`` (raw and scientific data), ``"display-p3"``,
        ``"adobe-rgb"``, ``"prophoto"``, ``"rec2020"``, or that of a file from
        `uncast.io.read`.
    black_level, white_level : float, optional
        The values of no light and of clipping, such as 4095 for 12-bit data.
        By default, the dtype's range, or 0 and 1 for floats.

    Returns
    -------
    (M, N) array of bool
        True in the region; lazy for Dask or Zarr.

    See Also
    --------
    segment : Divide the whole image.
    balance_segments : Remove each segment's light.

    Examples
    --------
    >>> import numpy as np, uncast
    >>> room = np.full((60, 80, 3), (120, 90, 50), np.uint8)
    >>> room[10:30, 40:70] = 170, 200, 250  # a window
    >>> int(uncast.grow_segment(room, (20, 50)).sum())
    600
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    return _segments.grow(picture, point, tolerance)
