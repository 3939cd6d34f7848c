"""Colours whose true values are known."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from uncast import _patches
from uncast._balance.common import balanced, checked_mask, recorded
from uncast._balance.time_lapse import Fit, naming_frame, smoothed
from uncast._chart import search
from uncast._chart.grid import Chart, ChartNotFoundError
from uncast._color.arrays import Array
from uncast._color.codec import Codec
from uncast._color.encoding import Encoding
from uncast._color.picture import Frame, Picture, marks_in
from uncast._correction.value import Correction
from uncast._methods import unknown
from uncast._patches.references import finding, lookup
from uncast._terms import term
from uncast._warnings import collect_warnings, warn

IF_MISSING = ("raise", "nearest")
_MOST_FRAMES_NAMED = 20
# An array of up to so many rows and columns is a table of a chart's colours, not a photo.
_LARGEST_TABLE_SIDE = 40


def _is_find(patches: Any) -> bool:
    if isinstance(patches, str) and patches != finding.FIND:
        raise ValueError(
            f'patches must be a Chart, a label image or "find", not {patches!r}. '
            "A chart's name goes in reference."
        )
    return isinstance(patches, str)


def _loaded(picture: Picture, patches: Any, reference: Any, options: dict[str, Any]) -> Any:
    """Read the reference once for all frames. An array is a photo, or else a grid of colours."""
    shape = getattr(reference, "shape", ())
    if isinstance(patches, Chart):
        is_grid = shape == (patches.rows, patches.columns, 3)
    elif isinstance(patches, str):
        is_grid = len(shape) == 3 and max(shape) <= _LARGEST_TABLE_SIDE
    else:
        is_grid = len(shape) == 3 and max(shape) <= _LARGEST_TABLE_SIDE < max(picture.size)
    if len(shape) > 2 and not is_grid:
        return picture.like(reference)
    return lookup.load(reference, picture.codec, options.get("reference_space", "auto"))


def _fitter(
    picture: Picture,
    patches: Any,
    reference: Any,
    method: str,
    options: dict[str, Any],
    mask: Array | None = None,
) -> Fit:
    """Return the fit of a picture, or of one of its frames, to patches whose place is given."""
    if not isinstance(patches, Chart):
        patches = picture.check_marks(patches, "patches")
    reference = _loaded(picture, patches, reference, options)

    def fit(part: Picture, frame: Frame) -> Correction:
        marks = patches if isinstance(patches, Chart) else marks_in(patches, frame)
        within = marks_in(mask, frame)
        return recorded(lambda: _patches.fit(part, marks, reference, method, options, mask=within))

    return fit


def _finding_fitter(
    picture: Picture,
    reference: Any,
    method: str,
    options: dict[str, Any],
    chart: Any = None,
    mask: Array | None = None,
) -> Fit:
    """Return a fit that first finds the chart: by default, the one that the reference describes."""
    _patches.split_options(method, options)  # a mistake is named before the search, not after
    reference, codec = _loaded(picture, finding.FIND, reference, options), picture.codec
    if chart is None:
        pattern = finding.pattern_for_reference(reference, codec)
    else:
        pattern = finding.pattern_of(chart, codec, None, options.get("reference_space", "auto"))
    found: Chart | None = None

    def fit(part: Picture, frame: Frame) -> Correction:
        def find_and_fit() -> Correction:
            nonlocal found
            within = marks_in(mask, frame)
            found = search.find(part, pattern, within, near=found)
            return _patches.fit(part, found, reference, method, options, mask=within)

        return recorded(find_and_fit)

    return fit


def fit_each_frame(
    picture: Picture,
    reference: Any,
    method: str,
    options: dict[str, Any],
    *,
    chart: Any = None,
    mask: Array | None = None,
    if_missing: str = "raise",
    smooth: float = 0,
    progress: Callable[[int, int], object] | None = None,
) -> dict[Frame, Correction]:
    """Find a chart that moves, and fit on it, in every frame of a stack.

    ``progress`` is told how many frames are done, and of how many.
    """
    if if_missing not in IF_MISSING:
        raise unknown("if_missing", if_missing, IF_MISSING)
    fit = _finding_fitter(picture, reference, method, options, chart, mask)
    frames = list(np.ndindex(picture.stack_shape))
    corrections: dict[Frame, Correction] = {}
    failures: dict[Frame, ChartNotFoundError] = {}
    for done, frame in enumerate(frames, 1):
        with naming_frame(frame), collect_warnings() as messages:
            try:
                corrections[frame] = fit(picture.frame(frame), frame)
            except ChartNotFoundError as error:
                failures[frame] = error
        for message in messages:
            warn(f"Frame {_frame_name(frame)}: {message}" if frame else message)
        if progress:
            progress(done, len(frames))
    if not corrections:
        raise failures[frames[0]]
    if failures:
        corrections |= _from_neighbors(corrections, list(failures), if_missing)
    return smoothed({frame: corrections[frame] for frame in frames}, smooth)


def _frame_name(frame: Frame) -> str:
    return str(frame[0] if len(frame) == 1 else frame)


def _from_neighbors(
    corrections: dict[Frame, Correction], missing: list[Frame], if_missing: str
) -> dict[Frame, Correction]:
    """Return the nearest frame's correction for each that has no chart, if that was asked for."""
    names = [_frame_name(frame) for frame in missing[:_MOST_FRAMES_NAMED]]
    more = f" and {len(missing) - len(names)} more" if len(missing) > len(names) else ""
    where = f"No chart was found in frame{'s' * (len(missing) > 1)} {', '.join(names)}{more}."
    if if_missing == "raise":
        raise ChartNotFoundError(
            f"{where} To use the nearest frame's correction there, say "
            f"{term('if_missing', 'nearest')}."
        )
    warn(f"{where} The nearest frame's correction is used there.")
    fitted, borrowed = list(corrections), {}
    for frame in missing:
        nearest = fitted[int(np.abs(np.subtract(fitted, frame)).sum(axis=1).argmin())]
        note = f"No chart was found, so this is the correction of frame {_frame_name(nearest)}."
        borrowed[frame] = replace(corrections[nearest], report=None, warnings=(note,))
    return borrowed


def balance_patches(
    image: Any,
    patches: Any,
    reference: Any,
    method: str = "auto",
    *,
    mask: Any = None,
    per_frame: bool = False,
    smooth: float = 0,
    if_missing: str = "raise",
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    **options: Any,
) -> Array:
    """Correct an image so that its patches take their known colours.

    Patches that are clipped, glaring, covered or far off the fit are left out
    and named in a warning. A poor fit or a poor shot warns too. `fit_patches` gives
    the figures.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        RGB or RGBA pixels; a numpy, Dask or Zarr array. Leading axes are a stack.
    patches : Chart, "find" or (M, N) array of int
        A chart; ``"find"``, to search for the chart that ``reference`` describes,
        in each frame with ``per_frame``; or labels in which ``i`` marks reference
        colour ``i``, from 1.
    reference : str, path, (N, 3) or (rows, columns, 3) array, or image
        A chart's name, such as ``"colorchecker24"``; ``"neutral"``; a CSV or
        CGATS file; colours in the image's own encoding; or another photo of the
        same patches, as a file or an array.
    method : str, optional
        ``"auto"``, ``"n_color"`` [1], ``"least_squares"`` or ``"root_polynomial"`` [2].
    mask : (M, N) or (..., M, N) array of bool, optional
        True where patches may be searched for and measured. All pixels are corrected.
    per_frame : bool, optional
        Treat each frame of a stack by itself. By default all share one fit.
    smooth : float, optional
        With ``per_frame``, smooth the corrections over time (the first axis). This
        is the Gaussian's sigma, in frames.
    if_missing : {"raise", "nearest"}, optional
        With ``"find"`` and ``per_frame``, what to do about frames without a chart:
        name them in an error, or give each its nearest neighbour's correction and
        name them in a warning.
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
        - ``exclude``: numbers of patches to leave out.
        - ``color_only=True``: keep the photo's exposure and contrast.
        - ``keep_brightness=True``: keep its exposure, but correct its contrast.
        - ``pitch_mm``: the millimetres from one patch's centre to the next, for
          the report's ``mm_per_pixel``.
        - ``reference_space``: what a file's numbers are if it does not say, such
          as ``"srgb"``, ``"lab-d50"`` or ``"xyz-d65"``.
        - For ``"neutral"``: ``spatial=True`` lets patches in several places give a
          light that varies, and ``plain_gains=True`` only scales the channels.
        - For ``"auto"``: ``tone_curve=False`` gives a fit that holds at any exposure.
        - For ``"n_color"``: ``adaptation`` (``"bradford"``, ``"von_kries"``,
          ``"cat16"`` or ``"xyz_scaling"``) and ``power`` (1 or 2).

    Returns
    -------
    array
        The corrected image, of the input's shape and dtype; lazy for Dask or Zarr.

    See Also
    --------
    fit_patches : The correction itself, with its report, for other images too.
    find_chart : Where a chart lies.
    match_colors : Match another photo without a chart.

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
    mask = checked_mask(picture, mask)
    if not _is_find(patches):
        fit = _fitter(picture, patches, reference, method, options, mask)
        return balanced(picture, fit, per_frame, smooth)
    if not per_frame:
        fit = _finding_fitter(picture, reference, method, options, mask=mask)
        return balanced(picture, fit, False, smooth)
    each = fit_each_frame(
        picture, reference, method, options, mask=mask, if_missing=if_missing, smooth=smooth
    )
    return balanced(picture, lambda _, frame: each[frame], True)


def fit_patches(
    image: Any,
    patches: Any,
    reference: Any,
    method: str = "auto",
    *,
    mask: Any = None,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
    **options: Any,
) -> Correction:
    """Calibrate from patches of known colour, for this and other images.

    Parameters
    ----------
    image, patches, reference, method, mask
        As in `balance_patches`. A stack gets one fit.
    channel_axis, encoding, black_level, white_level : optional
        As in `balance_patches`.
    **options
        - ``exclude``: numbers of patches to leave out.
        - ``color_only=True``: keep the photo's exposure and contrast.
        - ``keep_brightness=True``: keep its exposure, but correct its contrast.
        - ``pitch_mm``: the millimetres from one patch's centre to the next.
        - ``reference_space``: what a file's numbers are, such as ``"lab-d50"``.
        - For ``"neutral"``: ``spatial=True`` follows a light that varies, and
          ``plain_gains=True`` only scales the channels.
        - For ``"auto"``: ``tone_curve=False`` gives a fit that holds at any exposure.
        - For ``"n_color"``: ``adaptation`` (``"bradford"``, ``"von_kries"``,
          ``"cat16"`` or ``"xyz_scaling"``) and ``power`` (1 or 2).

    Returns
    -------
    Correction
        Its ``report`` says how far to trust it.

    See Also
    --------
    balance_patches : Fit and apply in one call.
    fit_colors : The same fit, on colours that are already measured.
    measure_colors : The corrected colours of objects, each with its error.

    References
    ----------
    [1] Akazawa, Kinoshita and Kiya (2021), "Multi-color balance for color constancy".

    Examples
    --------
    >>> import uncast
    >>> image = uncast.data.chart_scene()
    >>> correction = uncast.fit_patches(image, uncast.find_chart(image), "colorchecker24")
    >>> int(correction.report.used.sum())
    24
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    mask = checked_mask(picture, mask)
    if _is_find(patches):
        return _finding_fitter(picture, reference, method, options, mask=mask)(picture, ())
    return _fitter(picture, patches, reference, method, options, mask)(picture, ())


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
        ``reference_space`` for a file; ``tone_curve`` for ``"auto"``; ``adaptation``
        and ``power`` for ``"n_color"``. See `balance_patches`.

    Returns
    -------
    Correction

    See Also
    --------
    fit_patches : Measure the patches in an image, and fit.

    References
    ----------
    [1] Akazawa, Kinoshita and Kiya (2021), "Multi-color balance for color constancy".

    Examples
    --------
    >>> import numpy as np, uncast
    >>> correction = uncast.fit_colors([[200, 180, 140]], [[180, 180, 180]])
    >>> correction.apply(np.array([[[200, 180, 140]]], np.uint8)).tolist()
    [[[180, 180, 180]]]
    """
    table = lookup.color_table(measured, "measured")
    dtype: Any = table.dtype
    if dtype.kind == "i":
        dtype = np.uint8 if max(table.max(), white_level or 0) < 256 else np.uint16
    codec = Codec.of(dtype, encoding, black_level, white_level)
    return recorded(lambda: _patches.fit_colors(table, reference, codec, method, options))


def find_chart(
    image: Any,
    chart: Any = "colorchecker24",
    *,
    layout: tuple[int, int] | None = None,
    mask: Any = None,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
) -> Chart:
    """Find a colour chart, in any pose and under any light.

    The order of the patches comes from their colours. Up to a quarter may be hidden.
    Of several charts, it takes the most complete and then the largest, and warns.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        RGB or RGBA pixels; a numpy, Dask or Zarr array. Leading axes are a stack.
    chart : str, path or (rows, columns, 3) array, optional
        A chart's name, such as ``"colorchecker24"`` (Classic, Mini or Passport),
        ``"spydercheckr24"``, ``"spydercheckr48"`` or ``"colorchecker-sg"``; ``"any"``
        of those; a reference file, such as an IT8 target's or one from `save_chart`;
        or the patches' colours, in the image's encoding.
    layout : (int, int), optional
        The rows and columns of patches, for a file that does not state them.
    mask : (M, N) or (..., M, N) array of bool, optional
        True where to search.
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
    Chart
        For a stack, from the first of eight evenly spaced frames that shows it.

    Raises
    ------
    ChartNotFoundError
        If there is no such chart. The message names any other kind that is there.

    See Also
    --------
    find_charts : Every chart in an image.
    Chart : Place a chart by its corners instead.
    fit_patches : Calibrate from it.

    Examples
    --------
    >>> import uncast
    >>> uncast.find_chart(uncast.data.chart_scene()).centers.shape
    (24, 2)
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    pattern = finding.pattern_of(chart, picture.codec, layout)
    return search.find(picture, pattern, checked_mask(picture, mask))


def find_charts(
    image: Any,
    *,
    mask: Any = None,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
) -> list[Chart]:
    """Find every ColorChecker 24, SpyderCheckr and ColorChecker SG in an image.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        RGB or RGBA pixels; a numpy, Dask or Zarr array. Leading axes are a stack.
    mask : (M, N) or (..., M, N) array of bool, optional
        True where to search.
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
    list of Chart
        Whole charts before cut or covered ones, then large before small; empty if
        there is none. Each one's ``name`` says its kind, and serves as a reference.
        For a stack, those in the first of eight evenly spaced frames that has any.

    See Also
    --------
    find_chart : The best chart of one kind, or of your own.

    Examples
    --------
    >>> import uncast
    >>> [chart.name for chart in uncast.find_charts(uncast.data.chart_scene())]
    ['colorchecker24']
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    return search.find_all(picture, checked_mask(picture, mask))


def save_chart(
    path: str | os.PathLike[str],
    image: Any,
    chart: Chart,
    *,
    pitch_mm: float | None = None,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
) -> None:
    """Save the colours under a grid as a chart, to find and match it in other photos.

    Parameters
    ----------
    path : str or path
        The CSV file to write. It serves as ``chart`` in `find_chart`, and as
        ``reference`` in `balance_patches`, which then matches this photo's colours.
    image : (..., M, N, 3 or 4) array
        RGB or RGBA pixels; a numpy, Dask or Zarr array. Leading axes are a stack.
    chart : Chart
        The grid, placed on a photo that shows all of it in good light.
    pitch_mm : float, optional
        The millimetres from one patch's centre to the next, to use the chart as a ruler.
    channel_axis : int, optional
        The axis that holds the channels.
    encoding : str, optional
        ``"srgb"``, ``"linear"`` (raw and scientific data), ``"display-p3"``,
        ``"adobe-rgb"``, ``"prophoto"``, ``"rec2020"``, or that of a file from
        `uncast.io.read`.
    black_level, white_level : float, optional
        The values of no light and of clipping, such as 4095 for 12-bit data.
        By default, the dtype's range, or 0 and 1 for floats.

    See Also
    --------
    Chart, find_chart, balance_patches

    Examples
    --------
    >>> import pathlib, tempfile, uncast
    >>> image = uncast.data.chart_scene()
    >>> grid = uncast.Chart([[300, 70], [270, 330], [440, 356], [470, 84]], 4, 6)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     uncast.save_chart(pathlib.Path(folder, "card.csv"), image, grid)
    ...     uncast.find_chart(image[::-1], pathlib.Path(folder, "card.csv")).columns
    6
    """
    if not isinstance(chart, Chart):
        raise ValueError("chart must be a Chart. Make one from its corners: uncast.Chart(...).")
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    finding.save_chart(path, picture, chart, pitch_mm)
