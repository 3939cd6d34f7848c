"""One light over the whole image."""

from typing import Any

import numpy as np

from uncast import _illuminant
from uncast._balance.common import Fit, balanced, checked_mask, documented, for_frames, recorded
from uncast._color.arrays import Array
from uncast._color.encoding import Encoding
from uncast._color.picture import Picture, marks_in
from uncast._correction.value import Correction


def _fitter(picture: Picture, method: str, mask: Any, options: dict[str, Any]) -> Fit:
    mask = checked_mask(picture, mask)
    return lambda part, frame: recorded(
        lambda: _illuminant.fit(part, method, marks_in(mask, frame), options)
    )


@documented
def white_balance(
    image: Any,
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
    """Remove the colour of one light, keeping the brightness.

    Parameters
    ----------
    {image}
    method : str, optional
        ``"auto"``, ``"background"`` (for slides), ``"gray_world"``, ``"max_rgb"``,
        ``"modified_white_patch"``, ``"shades_of_gray"``, ``"general_gray_world"``,
        ``"gray_edge"``, ``"weighted_gray_edge"``, ``"pca"``, ``"gray_pixel"``,
        ``"block"`` [1], ``"blue_shift"`` [2] or ``"kmeans"`` [3].
    {mask}
    {per_frame}
    {pixels}
    **options
        The method's own, as the manual's page on methods lists them, and ``rng``.

    Returns
    -------
    {corrected}

    References
    ----------
    [1] Ulucan, Ulucan and Ebner (2022), "Color constancy beyond standard illuminants".

    [2] Banić and Lončarić (2019), "Blue shift assumption".

    [3] Hussain, Sheikh Akbari and Ghaffari (2016), "Colour constancy using k-means
    clustering algorithm".

    Examples
    --------
    >>> import uncast
    >>> image = uncast.data.one_light()
    >>> uncast.white_balance(image, "shades_of_gray", p=4).shape == image.shape
    True
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    return balanced(picture, _fitter(picture, method, mask, options), per_frame)


@documented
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

    The parameters are those of `white_balance`.

    Returns
    -------
    Correction

    Examples
    --------
    >>> import uncast
    >>> correction = uncast.fit_white_balance(uncast.data.one_light())
    >>> 0 <= correction.confidence <= 1
    True
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    return _fitter(picture, method, mask, options)(picture, ())


@documented
def estimate_illuminant(
    image: Any,
    method: str = "auto",
    *,
    mask: Any = None,
    per_frame: bool = False,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    **options: Any,
) -> np.ndarray:
    """Estimate the colour of the light.

    The parameters are those of `white_balance`.

    Returns
    -------
    (3,) ndarray
        Linear RGB of unit length; (..., 3) with ``per_frame``.

    Examples
    --------
    >>> import uncast
    >>> red, green, blue = uncast.estimate_illuminant(uncast.data.one_light())
    >>> bool(red > green > blue)
    True
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    fit = _fitter(picture, method, mask, options)
    return for_frames(picture, per_frame, lambda *part: np.array(fit(*part).illuminant))
