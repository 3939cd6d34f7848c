"""A light that changes across the image."""

from typing import Any

import numpy as np

from uncast import _segments
from uncast._balance.common import Fit, balanced, checked_mask, documented, for_frames, recorded
from uncast._color.arrays import Array, is_lazy
from uncast._color.codec import Codec
from uncast._color.encoding import Encoding
from uncast._color.picture import Frame, Picture, marks_in
from uncast._color.spaces import unit
from uncast._color.transform import Transform
from uncast._correction.value import Correction


def _fitter(
    picture: Picture, segments: Any, method: str, mask: Any, options: dict[str, Any]
) -> Fit:
    if isinstance(segments, str):
        raise ValueError(
            f"segments must be a label image or None, not {segments!r}. Name a method with method=."
        )
    mask = checked_mask(picture, mask)
    segments = None if segments is None else picture.check_marks(segments, "segments")
    return lambda part, frame: recorded(
        lambda: _segments.fit(
            part, marks_in(segments, frame), method, marks_in(mask, frame), options
        )
    )


@documented
def balance_segments(
    image: Any,
    segments: Any = None,
    method: str = "auto",
    *,
    mask: Any = None,
    per_frame: bool = False,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    **options: Any,
) -> Array:
    """Remove several lights, each where it falls.

    Parameters
    ----------
    {image}
    segments : (M, N) or (..., M, N) array of int, optional
        Each label above 0 is a region with its own light. Unmarked areas take
        theirs from the regions around. By default, the method finds the lights.
    method : str, optional
        ``"auto"`` or ``"fusion"`` [1].
    {mask}
    {per_frame}
    {pixels}
    **options
        ``estimator``, any method of `white_balance`, for each segment's light;
        ``feather``, the blend at borders as a share of the image's size; ``rng``;
        and for ``"fusion"``, ``n_segments`` and ``threshold``.

    Returns
    -------
    {corrected}

    References
    ----------
    [1] Hussain and Sheikh-Akbari (2018), "Colour constancy for image of
    non-uniformly lit scenes".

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
    return balanced(picture, _fitter(picture, segments, method, mask, options), per_frame)


@documented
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

    The parameters are those of `balance_segments`.

    Returns
    -------
    Correction

    Examples
    --------
    >>> import uncast
    >>> uncast.fit_segments(uncast.data.two_lights()).kind
    'spatial'
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    return _fitter(picture, segments, method, mask, options)(picture, ())


@documented
def estimate_illuminant_map(
    image: Any,
    segments: Any = None,
    method: str = "auto",
    *,
    mask: Any = None,
    per_frame: bool = False,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    **options: Any,
) -> Array:
    """Estimate the colour of the light at every pixel.

    The parameters are those of `balance_segments`.

    Returns
    -------
    (M, N, 3) array
        Linear RGB of unit length; (..., M, N, 3) with ``per_frame``.

    Examples
    --------
    >>> import uncast
    >>> lights = uncast.estimate_illuminant_map(uncast.data.two_lights())
    >>> bool(lights[250, 50, 0] > lights[250, -50, 0])
    True
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    fit = _fitter(picture, segments, method, mask, options)

    def light_map(part: Picture, frame: Frame) -> Array:
        field = fit(part, frame)._transform.field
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


@documented
def segment(
    image: Any,
    n_segments: int | None = None,
    *,
    mask: Any = None,
    rng: Any = 0,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
) -> Array:
    """Divide an image into regions of similar colour, as a start for editing.

    Parameters
    ----------
    {image}
    n_segments : int, optional
        How many to make at most. By default, the grey histogram's number of peaks [1].
    {mask}
    rng : int or numpy.random.Generator, optional
        The same seed gives the same segments.
    {pixels}

    Returns
    -------
    (M, N) array of uint8
        Labels from 1 up; 0 where nothing was measured.

    References
    ----------
    [1] Hussain and Sheikh-Akbari (2018), "Colour constancy for image of
    non-uniformly lit scenes".

    Examples
    --------
    >>> import uncast
    >>> int(uncast.segment(uncast.data.two_lights(), 3).max())
    3
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    return _segments.propose(picture, n_segments, checked_mask(picture, mask), rng)
