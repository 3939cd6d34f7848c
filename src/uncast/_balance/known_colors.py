"""Colours whose true values are known."""

from typing import Any

import numpy as np

from uncast import _patches
from uncast._balance.common import Fit, balanced, checked_mask, documented, recorded
from uncast._chart import search
from uncast._chart.grid import Chart
from uncast._color.arrays import Array
from uncast._color.codec import Codec
from uncast._color.encoding import Encoding
from uncast._color.picture import Frame, Picture, marks_in
from uncast._correction.value import Correction
from uncast._patches.references import color_table


def _fitter(
    picture: Picture, patches: Any, reference: Any, method: str, options: dict[str, Any]
) -> Fit:
    if not isinstance(patches, Chart):
        patches = picture.check_marks(patches, "patches")
    if getattr(reference, "ndim", 0) > 2:
        reference = picture.like(reference)

    def fit(part: Picture, frame: Frame) -> Correction:
        marks = patches if isinstance(patches, Chart) else marks_in(patches, frame)
        return recorded(lambda: _patches.fit(part, marks, reference, method, options))

    return fit


@documented
def balance_patches(
    image: Any,
    patches: Any,
    reference: Any,
    method: str = "auto",
    *,
    per_frame: bool = False,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    **options: Any,
) -> Array:
    """Correct an image so that its patches take their known colours.

    Patches that are clipped, glaring, covered or far off the fit are left out
    and named in a warning. A poor fit warns too. `fit_patches` gives the figures.

    Parameters
    ----------
    {image}
    patches : Chart or (M, N) array of int
        A chart, or labels in which ``i`` marks reference colour ``i``, from 1.
    reference : str, path, (N, 3) array or image
        A chart's name, such as ``"colorchecker24"``; ``"neutral"``; a CSV or
        CGATS file; colours in the image's own encoding; or another photo of the
        same patches, as a file or an array.
    method : str, optional
        ``"auto"``, ``"n_color"`` [1], ``"least_squares"`` or ``"root_polynomial"`` [2].
    {per_frame}
    {pixels}
    **options
        ``exclude``: numbers of patches to leave out. ``keep_brightness=True``:
        match the references' colours but not their exposure. ``spatial=True``:
        let neutral patches in several places give a light that varies.
        ``reference_space``: ``"srgb"``, ``"lab-d50"``, ``"lab-d65"``, ``"xyz-d50"``
        or ``"xyz-d65"``, for a file that does not say. For ``"n_color"``,
        ``adaptation`` and ``power``.

    Returns
    -------
    {corrected}

    References
    ----------
    [1] Akazawa, Kinoshita and Kiya (2021), "Multi-color balance for color constancy".

    [2] Finlayson, Mackiewicz and Hurlbert (2015), "Color correction using
    root-polynomial regression".

    Examples
    --------
    >>> import uncast
    >>> image = uncast.data.chart_scene()
    >>> uncast.balance_patches(image, uncast.find_chart(image), "colorchecker24").dtype
    dtype('uint8')
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    return balanced(picture, _fitter(picture, patches, reference, method, options), per_frame)


@documented
def fit_patches(
    image: Any,
    patches: Any,
    reference: Any,
    method: str = "auto",
    *,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    **options: Any,
) -> Correction:
    """Calibrate from patches of known colour, for this and other images.

    The parameters are those of `balance_patches`.

    Returns
    -------
    Correction
        Its ``report`` says how far to trust it.

    Examples
    --------
    >>> import uncast
    >>> image = uncast.data.chart_scene()
    >>> correction = uncast.fit_patches(image, uncast.find_chart(image), "colorchecker24")
    >>> int(correction.report.used.sum())
    24
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    return _fitter(picture, patches, reference, method, options)(picture, ())


@documented
def fit_colors(
    measured: Any,
    reference: Any,
    method: str = "auto",
    *,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    **options: Any,
) -> Correction:
    """Calibrate from colours that are already measured. All of them are used.

    Parameters
    ----------
    measured : (N, 3) array_like
        Colours as an image stores them. Python integers count as 8-bit, or as
        16-bit if any is above 255.
    reference : (N, 3) array_like, str or path
        What they should be, in the same encoding; or a chart's name or a file.
    method : str, optional
        As in `balance_patches`.
    encoding, black_level, white_level : optional
        As in `balance_patches`.
    **options
        The method's own, and ``reference_space``.

    Returns
    -------
    Correction

    Examples
    --------
    >>> import numpy as np, uncast
    >>> correction = uncast.fit_colors([[200, 180, 140]], [[180, 180, 180]])
    >>> correction.apply(np.array([[[200, 180, 140]]], np.uint8)).tolist()
    [[[180, 180, 180]]]
    """
    table = color_table(measured, "measured")
    dtype: Any = table.dtype
    if dtype.kind == "i":
        dtype = np.uint8 if max(table.max(), white_level or 0) < 256 else np.uint16
    codec = Codec.of(dtype, encoding, black_level, white_level)
    return recorded(lambda: _patches.fit_colors(table, reference, codec, method, options))


@documented
def find_chart(
    image: Any,
    chart: str = "colorchecker24",
    *,
    mask: Any = None,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
) -> Chart:
    """Find a colour chart, in any pose and under any light.

    The order of the patches comes from their colours. Up to a quarter may be hidden.

    Parameters
    ----------
    {image}
    chart : str, optional
        ``"colorchecker24"`` (Classic, Mini or Passport) or ``"spydercheckr24"``.
    mask : (M, N) or (..., M, N) array of bool, optional
        True where to search.
    {pixels}

    Returns
    -------
    Chart
        For a stack, from the first of eight evenly spaced frames that shows it.

    Raises
    ------
    ChartNotFoundError
        If there is no such chart.

    Examples
    --------
    >>> import uncast
    >>> uncast.find_chart(uncast.data.chart_scene()).centers.shape
    (24, 2)
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    return search.find(picture, chart, checked_mask(picture, mask))
