"""One light over the whole image."""

from typing import Any

import numpy as np

from uncast import _illuminant
from uncast._balance.common import Fit, balanced, checked_mask, for_frames, over_time, recorded
from uncast._color.arrays import Array
from uncast._color.encoding import Encoding
from uncast._color.picture import Picture, marks_in
from uncast._correction.value import Correction


def _fitter(picture: Picture, method: str, mask: Any, options: dict[str, Any]) -> Fit:
    """Check the mask, and return what fits the picture or one of its frames."""
    mask = checked_mask(picture, mask)
    return lambda part, frame: recorded(
        lambda: _illuminant.fit(part, method, marks_in(mask, frame), options)
    )


def _fitter_if_any(
    picture: Picture, method: str | None, mask: Any, options: dict[str, Any]
) -> Fit | None:
    """Like `_fitter`, but None stands for leaving a held stack's first frame as it is."""
    if method is not None:
        return _fitter(picture, method, mask, options)
    if options.keys() - {"rng"}:
        raise TypeError(f"method=None has no options, but got: {', '.join(options)}.")
    return None


def white_balance(
    image: Any,
    method: str | None = "auto",
    *,
    mask: Any = None,
    per_frame: bool = False,
    smooth: float = 0,
    hold: Any = None,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    **options: Any,
) -> Array:
    """Remove the colour of one light, keeping the brightness.

    On a finished photo the default method undoes the cast with a colour map, since gains
    cannot [5]. It leaves a photo that looks right as it is, and warns when it is unsure.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        RGB or RGBA pixels; a numpy, Dask or Zarr array. Leading axes are a stack.
    method : str, optional
        ``"auto"``, ``"background"`` (for slides), ``"underwater"`` [4],
        ``"gray_world"``, ``"max_rgb"``, ``"modified_white_patch"``,
        ``"shades_of_gray"``, ``"general_gray_world"``, ``"gray_edge"``,
        ``"weighted_gray_edge"``, ``"pca"``, ``"gray_pixel"``, ``"block"`` [1],
        ``"blue_shift"`` [2] or ``"kmeans"`` [3].
    mask : (M, N) or (..., M, N) array of bool, optional
        True where to measure. It does not limit what is corrected.
    per_frame : bool, optional
        Treat each frame of a stack by itself. By default all share one fit.
    smooth : float, optional
        With ``per_frame``, smooth over time (the first axis), so that drift is
        removed without flicker. This is the Gaussian's sigma, in frames.
    hold : (M, N) or (..., M, N) array of bool, optional
        With ``per_frame``, a region that should not change, such as a grey card.
        The first frame is balanced by ``method``, or left as it is if that is
        None. In all later frames the region gets the same colour and brightness.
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
        The method's own keywords. Every method also takes ``rng``, a seed.

        - ``"auto"``, on photos: ``already_right=0.5``, the chance beforehand that there is
          no cast (0 always corrects); ``plain_gains=False``, gains instead of a colour map.
        - ``"background"``: ``brighten=False`` lifts the glass to near white;
          ``spatial=False`` evens out the lamp's shading.
        - ``"modified_white_patch"``, ``"pca"``, ``"gray_pixel"``: ``percent`` of the pixels.
        - ``"shades_of_gray"``: the norm ``p=6``.
        - ``"general_gray_world"``: ``p``, and the blur ``sigma=1``.
        - ``"gray_edge"``: ``p``, ``sigma``, and the derivative's ``order=1``.
        - ``"weighted_gray_edge"``: ``p``, ``sigma``, and the weights' power ``kappa=10``.
        - ``"block"``: ``block_size`` in pixels; by default six blocks in all.
        - ``"blue_shift"``: the estimator ``base="shades_of_gray"``.
        - ``"kmeans"``: ``n_clusters=4``, the least spread of a cluster ``threshold=20``,
          and ``max_gain=100``.

    Returns
    -------
    array
        The corrected image, of the input's shape and dtype; lazy for Dask or Zarr.

    See Also
    --------
    fit_white_balance : The correction itself, with its confidence, for other images too.
    estimate_illuminant : Only the colour of the light.
    balance_segments : For several lights in one frame.
    balance_patches : From a grey card or a chart, which is more exact than any estimate.

    References
    ----------
    [1] Ulucan, Ulucan and Ebner (2022), "Color constancy beyond standard illuminants".

    [2] Banić and Lončarić (2019), "Blue shift assumption: improving illumination
    estimation accuracy for single image from unknown source".

    [3] Hussain, Sheikh Akbari and Ghaffari (2016), "Colour constancy using k-means
    clustering algorithm". :DOI:`10.1109/DeSE.2016.44`

    [4] Ancuti, Ancuti, De Vleeschouwer and Bekaert (2018), "Color balance and fusion
    for underwater image enhancement".

    [5] Afifi, Price, Cohen and Brown (2019), "When color constancy goes wrong:
    correcting improperly white-balanced images".

    Examples
    --------
    >>> import uncast
    >>> image = uncast.data.one_light()
    >>> uncast.white_balance(image, "shades_of_gray", p=4).shape == image.shape
    True
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    fit = _fitter_if_any(picture, method, mask, options)
    return balanced(picture, fit, per_frame, smooth, hold)


def fit_white_balance(
    image: Any,
    method: str = "auto",
    *,
    mask: Any = None,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    **options: Any,
) -> Correction:
    """Measure one light, to remove it from this and other images.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        RGB or RGBA pixels; a numpy, Dask or Zarr array. Leading axes are a stack.
    method : str, optional
        ``"auto"``, ``"background"`` (for slides), ``"underwater"``, or another of
        those that `white_balance` lists.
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
        The method's own keywords, such as ``already_right`` and ``plain_gains`` for
        ``"auto"``, and ``rng``. `white_balance` lists them all.

    Returns
    -------
    Correction
        With ``"auto"``, its ``confidence`` is the chance of a result close to right.

    See Also
    --------
    white_balance : Fit and apply in one step, also frame by frame; the methods' papers.
    Correction.apply : Correct this or another image.

    Examples
    --------
    >>> import uncast
    >>> correction = uncast.fit_white_balance(uncast.data.one_light())
    >>> 0 <= correction.confidence <= 1
    True
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    return _fitter(picture, method, mask, options)(picture, ())


def estimate_illuminant(
    image: Any,
    method: str | None = "auto",
    *,
    mask: Any = None,
    per_frame: bool = False,
    smooth: float = 0,
    hold: Any = None,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    **options: Any,
) -> np.ndarray:
    """Estimate the colour of the light.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        RGB or RGBA pixels; a numpy, Dask or Zarr array. Leading axes are a stack.
    method : str, optional
        ``"auto"``, ``"background"`` (for slides), ``"underwater"``, or another of
        those that `white_balance` lists.
    mask : (M, N) or (..., M, N) array of bool, optional
        True where to measure. It does not limit what is corrected.
    per_frame : bool, optional
        Treat each frame of a stack by itself. By default all share one fit.
    smooth : float, optional
        With ``per_frame``, smooth over time (the first axis), so that drift is
        removed without flicker. This is the Gaussian's sigma, in frames.
    hold : (M, N) or (..., M, N) array of bool, optional
        With ``per_frame``, a region that should not change, such as a grey card.
        The first frame is balanced by ``method``, or left as it is if that is
        None. In all later frames the region gets the same colour and brightness.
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
        The method's own keywords, such as ``already_right`` and ``plain_gains`` for
        ``"auto"``, and ``rng``. `white_balance` lists them all.

    Returns
    -------
    (3,) ndarray
        Linear RGB of unit length; (..., 3) with ``per_frame``. With ``"auto"``, it is
        neutral for a photo that looks right.

    See Also
    --------
    white_balance : Remove the light; the methods' papers.
    uncast.evaluate.recovery_error : The angle between two lights.

    Examples
    --------
    >>> import uncast
    >>> red, green, blue = uncast.estimate_illuminant(uncast.data.one_light())
    >>> bool(red > green > blue)
    True
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    fit = _fitter_if_any(picture, method, mask, options)
    followed = over_time(picture, fit, per_frame, smooth, hold)
    return for_frames(picture, per_frame, lambda *part: np.array(followed(*part).illuminant))
