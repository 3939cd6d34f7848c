"""The public function, and the same for front ends that already hold a picture."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike

from uncast._color.codec import Codec
from uncast._color.encoding import CameraEncoding, Encoding
from uncast._color.picture import Frame, Picture
from uncast._color.transform import Transform, neutralizing_gains
from uncast._correction.checks import picture_for
from uncast._correction.tiling import Progress
from uncast._correction.value import Correction
from uncast._measure.columns import Table
from uncast._measure.lab import lab_of, white_name
from uncast._measure.pieces import Marked, sum_frames
from uncast._measure.sums import FrameReader, HighlightLimits, Pair, Sums
from uncast._measure.table import tabulate
from uncast._methods import About
from uncast._terms import term
from uncast._warnings import warn

# One for all frames, or one for each: by its index, or in the order of the frames.
Corrections = (
    Correction | Mapping[Frame, Correction] | Mapping[int, Correction] | Sequence[Correction] | None
)
White = Annotated[
    Literal["D65", "D50"],
    About("White", "The white of the Lab values: D65 as in scikit-image, D50 as chart makers use."),
]
CoreOnly = Annotated[
    bool,
    About(
        "Skip edges and highlights", "Leave out each object's edge, highlights and clipped pixels."
    ),
]


def measure_colors(
    image: ArrayLike,
    labels: ArrayLike | None = None,
    correction: Corrections = None,
    illuminant: Literal["D65", "D50"] = "D65",
    *,
    mask: ArrayLike | None = None,
    core_only: bool = False,
    channel_axis: int = -1,
    encoding: str | Encoding | None = None,
    black_level: float | None = None,
    white_level: float | None = None,
) -> dict[str, np.ndarray]:
    """Return the colour of each labelled object, and how far to trust it.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        Not yet corrected. A Dask or Zarr array is read block by block.
    labels : (M, N) or (..., M, N) array, optional
        A whole number for each object, and 0 elsewhere. One plane serves every
        frame of a stack. Without labels, each frame is one object, labelled 1.
    correction : Correction, or a list or dict of them, optional
        Applied in floating point, so that nothing is rounded or clipped. A list,
        or a dict by frame index, gives each frame of a stack its own.
    illuminant : {"D65", "D50"}, optional
        The white of the Lab values. D65 agrees with ``skimage.color.rgb2lab``;
        D50, reached by Bradford adaptation, agrees with chart makers.
    mask : (M, N) or (..., M, N) array of bool, optional
        Take colours only where it is True. Transparent, masked and non-finite
        pixels are always left out. Labels keep their whole area and centroid.
    core_only : bool, optional
        Also leave out the 2 pixels along each object's edge, clipped pixels, and
        highlights: pixels lighter than the object's mean by more than both two
        standard deviations and 8 in L*. This reads the image twice.
    channel_axis : int, optional
        The axis that holds the channels.
    encoding : str, optional
        By default that of the correction, or without one ``"srgb"``.
    black_level, white_level : float, optional
        By default as in `Correction.apply`.

    Returns
    -------
    dict of arrays
        A row for each label in ascending order, frame after frame, ready for
        ``pandas.DataFrame``. What is unknown is NaN.

        - ``frame``, for a stack. With several leading axes it counts through
          them all, and ``frame-0``, ``frame-1``... give the index along each.
        - ``label``, ``area``, ``centroid-0``, ``centroid-1``: as in
          ``regionprops_table``. ``area_mm2``, if the chart gave the scale.
        - ``L``, ``a``, ``b``, ``chroma``, ``hue`` (degrees): of the mean in
          linear light. ``white`` repeats ``illuminant``.
        - ``error``: the CIEDE2000 within which nine such colours in ten lie. It
          needs a correction from 8 or more known colours, not all grey. It cannot
          see gloss, shade, or other light than the chart's, and it is too small for
          pigments quite unlike the chart's.
        - ``spread``: the pixels' root mean square CIEDE2000 from that colour,
          estimated from their covariance.
        - ``linear_red``, ``linear_green``, ``linear_blue``: in linear sRGB.
          ``hex``: a swatch.
        - ``pixels_used``; ``clipped``, the share that was blown or all black in
          the input; and ``flags``: "mostly clipped", "outside the chart's colours",
          "lightness not calibrated" or "nothing to measure".

    See Also
    --------
    fit_patches : Fit the correction that gives ``error`` and ``area_mm2``.
    skimage.measure.regionprops_table : The objects' shapes, in the same order.

    References
    ----------
    .. [1] G. Sharma, W. Wu and E. N. Dalal, "The CIEDE2000 color-difference
           formula", Color Research and Application 30(1), 2005.

    Examples
    --------
    >>> import numpy as np
    >>> import uncast
    >>> image = uncast.data.plant_tray()
    >>> correction = uncast.fit_patches(image, "find", "colorchecker-classic")
    >>> labels = np.zeros(image.shape[:2], int)
    >>> labels[72:88, 77:93] = 7
    >>> table = uncast.measure_colors(image, labels, correction)
    >>> table["label"], table["area"]
    (array([7]), array([256]))
    >>> bool(table["a"][0] < -20 and table["error"][0] < 5)
    True
    """
    fitted = next((one._codec for one in _listed(correction) if one), Codec.of(float))
    picture = picture_for(fitted, image, channel_axis, encoding, black_level, white_level)
    return measure_picture(picture, labels, correction, illuminant, mask=mask, core_only=core_only)


def measure_picture(
    picture: Picture,
    labels: ArrayLike | None,
    correction: Corrections = None,
    illuminant: White = "D65",
    *,
    mask: ArrayLike | None = None,
    core_only: CoreOnly = False,
    progress: Progress | None = None,
) -> Table:
    """Do what `measure_colors` does. ``progress`` is told the share done, and may raise to stop."""
    white, corrections = white_name(illuminant), _by_frame(correction, picture)
    marked = _marked(picture, labels, mask, core_only)
    distinct = {id(one): one for one in corrections.values()}
    shared = {key: _reader(picture, one, core_only) for key, one in distinct.items()}
    readers = {frame: shared[id(one)] for frame, one in corrections.items()}
    sums = (_sum_cores if core_only else sum_frames)(marked, readers, progress)

    table = tabulate(sums, corrections, picture.codec.encoding, white)
    if labels is None and not table["pixels_used"].any():
        raise ValueError(
            "There is nothing left to measure: every pixel is masked out, transparent or not "
            f"finite{', or clipped' if core_only else ''}. Check the image and the mask."
        )
    if marked.labels.dtype.name != "uint64" and table["label"].max(initial=0) < 2**63:
        table["label"] = table["label"].astype(np.int64)
    return table


def pixel_lab(
    picture: Picture,
    frame: Frame,
    place: Pair,
    correction: Correction | None = None,
    illuminant: str = "D65",
) -> np.ndarray:
    """Return the corrected CIELAB of the pixel at (row, column), for a readout."""
    row, column = place
    stored = np.asarray(picture.array[frame][row : row + 1, column : column + 1])
    reader = FrameReader(picture.codec, picture.size, correction or _daylight(picture.codec))
    return lab_of(reader.light(stored, place)[0, 0], picture.codec.encoding, illuminant)


def _listed(correction: Corrections) -> list[Correction | None]:
    """Check what was passed as the correction, and return each one in it."""
    found: list[Correction | None]
    if isinstance(correction, Mapping):
        found = list(correction.values())
    elif isinstance(correction, Sequence) and not isinstance(correction, str):
        found = list(correction)
    else:
        found = [correction]
    for one in found:
        if not isinstance(one, Correction | None):
            raise TypeError(
                f"correction must be a Correction, not {type(one).__name__}. "
                "Get one from a fit_* function, or from Correction.load(path)."
            )
    return found


def _by_frame(correction: Corrections, picture: Picture) -> dict[Frame, Correction | None]:
    """Return the correction of each frame, in the order of the frames."""
    frames, listed = list(np.ndindex(picture.stack_shape)), _listed(correction)
    if isinstance(correction, Correction | None):
        return dict.fromkeys(frames, correction)
    if not isinstance(correction, Mapping):
        if len(listed) != len(frames):
            raise ValueError(
                f"The number of corrections is {len(listed)}, and of frames {len(frames)}. "
                "Give one for each frame, or a single one for all."
            )
        return dict(zip(frames, listed, strict=True))
    keys = [key if isinstance(key, tuple) else (key,) for key in correction]
    given = dict(zip(keys, listed, strict=True))
    if list(given) == [()]:  # the index of the whole stack
        return dict.fromkeys(frames, given[()])
    for frame in frames:
        if frame not in given:
            raise ValueError(
                f"There is no correction for frame {frame}. "
                "Give one for each frame's index, or a single one for all."
            )
    return {frame: given[frame] for frame in frames}


def _marked(
    picture: Picture, labels: ArrayLike | None, mask: ArrayLike | None, core_only: bool
) -> Marked:
    """Check the labels and the mask. Without labels, the mask or the whole frame is the object."""
    if isinstance(labels, str | os.PathLike):
        raise TypeError("labels must be an array. For a file: skimage.io.imread(path).")
    chosen = None if mask is None else picture.check_marks(mask, "mask")
    if labels is not None:
        return Marked(picture, picture.check_marks(labels, "labels"), chosen, core_only)
    if chosen is not None:
        return Marked(picture, chosen != 0, None, core_only)
    return Marked(picture, np.broadcast_to(True, picture.size), None, drops_edges=False)


def _daylight(codec: Codec) -> Correction | None:
    """Return the balance that raw values need: a camera's matrix holds for balanced ones only."""
    space = codec.encoding
    if not isinstance(space, CameraEncoding):
        return None
    gains = neutralizing_gains(1 / space.daylight_gains, space.luminance)
    return Correction(Transform(gains=gains), codec, "daylight")


def _reader(picture: Picture, correction: Correction | None, core_only: bool) -> FrameReader:
    """Return how to read the frames that have this correction, or none."""
    if correction is None and (correction := _daylight(picture.codec)):
        warn(
            "These are a camera's raw values, so they were balanced for daylight. "
            f"For any other light, give {term('correction')}."
        )
    return FrameReader(picture.codec, picture.size, correction, core_only)


def _sum_cores(
    marked: Marked, readers: dict[Frame, FrameReader], progress: Progress | None
) -> dict[Frame, Sums]:
    """Read each object once to learn what is a highlight in it, and again without those."""

    def half(start: float) -> Progress | None:
        return (lambda share: progress(start + share / 2)) if progress else None

    first = sum_frames(marked, readers, half(0))
    limited = {
        frame: replace(reader, limits=HighlightLimits.of(first[frame]))
        for frame, reader in readers.items()
    }
    return sum_frames(marked, limited, half(0.5))
