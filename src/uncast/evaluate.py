"""Scores and test images for comparing colour constancy methods."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uncast._color import spaces
from uncast._color.arrays import Array
from uncast._color.codec import Codec
from uncast._color.encoding import Encoding, as_encoding
from uncast._color.picture import Picture
from uncast._color.transform import Transform
from uncast._correction.value import Correction

__all__ = [
    "delta_e",
    "recovery_error",
    "relight",
    "reproduction_error",
    "summarize",
    "temperature_and_tint",
]


def _colors(values: ArrayLike, name: str) -> np.ndarray:
    """Return the argument called ``name`` as (..., 3) floats."""
    colors = np.asarray(values, float)
    if colors.shape[-1:] != (3,):
        raise ValueError(
            f"{name} must end in an axis of 3 channels, not have shape {colors.shape}."
        )
    return colors


def recovery_error(estimate: ArrayLike, truth: ArrayLike) -> np.ndarray:
    """Return the angle between an estimated light and the true one.

    Parameters
    ----------
    estimate, truth : (..., 3) array_like
        Linear RGB, at any scale.

    Returns
    -------
    ndarray
        Degrees; NaN where either is black.

    Examples
    --------
    >>> from uncast.evaluate import recovery_error
    >>> round(float(recovery_error([1, 1, 0], [1, 0, 0])), 6)
    45.0
    """
    first, second = _colors(estimate, "estimate"), _colors(truth, "truth")
    lit = first.any(axis=-1) & second.any(axis=-1)
    return np.where(lit, spaces.angle(first, second), np.nan)[()]


def reproduction_error(estimate: ArrayLike, truth: ArrayLike) -> np.ndarray:
    """Return how far from grey a white surface is left (Finlayson and Zakizadeh 2014).

    Parameters
    ----------
    estimate, truth : (..., 3) array_like
        Linear RGB, at any scale.

    Returns
    -------
    ndarray
        Degrees.

    Examples
    --------
    >>> from uncast.evaluate import reproduction_error
    >>> float(reproduction_error([2, 4, 6], [1, 2, 3]))
    0.0
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return recovery_error(_colors(truth, "truth") / _colors(estimate, "estimate"), np.ones(3))


def _dtype_of_integers(values: np.ndarray, both: list[np.ndarray]) -> np.dtype:
    """Return what Python integers stand for: codes of the other array's dtype, or 8 or 16 bits."""
    top = max(array.max(initial=0) for array in both if array.dtype.name == "int64")
    stated = [array.dtype for array in both if array.dtype.name in ("uint8", "uint16")]
    for dtype in (*stated, np.dtype(np.uint8), np.dtype(np.uint16)):
        if values.min(initial=0) >= 0 and top <= np.iinfo(dtype).max:
            return dtype
    raise ValueError(
        "Whole numbers are taken as 8-bit or 16-bit colours, but these lie outside 0 to 65535. "
        "Give white_level."
    )


def delta_e(
    image: ArrayLike,
    reference: ArrayLike,
    *,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
) -> np.ndarray:
    """Return the CIEDE2000 difference between two images or tables of colours.

    Parameters
    ----------
    image, reference : (..., 3 or 4) array_like
        Stored values, each of its own dtype. Python integers count as codes of
        the other argument if that is uint8 or uint16; otherwise as 8-bit, or as
        16-bit if any is above 255. Alpha is ignored.
    channel_axis, encoding, black_level, white_level : optional
        As in `uncast.white_balance`.

    Returns
    -------
    ndarray
        One difference for each colour; about 1 is just visible.

    Examples
    --------
    >>> from uncast.evaluate import delta_e
    >>> round(float(delta_e([0.0, 0.0, 0.0], [1.0, 1.0, 1.0])))
    100
    >>> round(float(delta_e([200, 60, 50], [190, 60, 50])), 1)
    2.0
    """
    arrays = {"image": np.asarray(image), "reference": np.asarray(reference)}
    linear = []
    for name, values in arrays.items():
        stored = np.moveaxis(values, channel_axis, -1)
        stored = stored[..., :3] if stored.shape[-1] == 4 else stored
        dtype = stored.dtype
        if dtype.name == "int64" and white_level is None:
            dtype = _dtype_of_integers(values, list(arrays.values()))
        codec = Codec.of(dtype, encoding, black_level, white_level)
        linear.append(codec.decode(_colors(stored, name)))
    first, second = np.broadcast_arrays(*linear)
    return spaces.delta_e(first, second, as_encoding(encoding))


def summarize(errors: ArrayLike) -> dict[str, float]:
    """Return the figures by which the field reports a set of errors.

    Parameters
    ----------
    errors : array_like
        One finite error for each image.

    Returns
    -------
    dict
        ``mean``, ``median``, ``trimean``, and ``best25`` and ``worst25``, the
        means of the best and worst quarters.

    Examples
    --------
    >>> from uncast.evaluate import summarize
    >>> summarize([1, 2, 3, 10])
    {'mean': 4.0, 'median': 2.5, 'trimean': 2.875, 'best25': 1.0, 'worst25': 10.0}
    """
    ordered = np.sort(np.asarray(errors, float), axis=None)
    if not ordered.size or not np.isfinite(ordered).all():
        raise ValueError("errors must be one or more finite numbers. Leave out the failed images.")
    lower, median, upper = np.percentile(ordered, [25, 50, 75])
    quarter = max(1, len(ordered) // 4)
    return {
        "mean": float(ordered.mean()),
        "median": float(median),
        "trimean": float(lower + 2 * median + upper) / 4,
        "best25": float(ordered[:quarter].mean()),
        "worst25": float(ordered[-quarter:].mean()),
    }


def temperature_and_tint(
    light: ArrayLike, *, encoding: str | Encoding = "srgb"
) -> tuple[float, float]:
    """Return a light's correlated colour temperature and its distance from a black body.

    Parameters
    ----------
    light : (3,) array_like
        Linear RGB. A camera's raw RGB has other primaries, so its result is nominal.
    encoding : str, optional
        Whose primaries these are.

    Returns
    -------
    kelvin, duv : float
        Duv is positive towards green. Both are NaN for a light too far from any black body.

    Examples
    --------
    >>> from uncast.evaluate import temperature_and_tint
    >>> round(temperature_and_tint([1, 1, 1])[0], -2)
    6500.0
    """
    return spaces.temperature_and_tint(_colors(light, "light"), as_encoding(encoding))


def _light(light: Any, space: Encoding) -> np.ndarray:
    """Return a temperature or a colour as linear RGB with a largest channel of 1."""
    color = spaces.light_of_temperature(light, space) if np.ndim(light) == 0 else np.asarray(light)
    if color.shape != (3,) or not np.all(np.isfinite(color) & (color > 0)):
        raise ValueError(f"A light is a temperature or three positive numbers, not {light!r}.")
    return color / color.max()


def relight(
    image: Any,
    light: float | ArrayLike,
    second_light: float | ArrayLike | None = None,
    *,
    blend: ArrayLike | None = None,
    channel_axis: int = -1,
    encoding: str | Encoding = "srgb",
    black_level: float | None = None,
    white_level: float | None = None,
) -> Array:
    """Give an image a cast, by multiplying it with a light in linear RGB.

    Parameters
    ----------
    image : (..., M, N, 3 or 4) array
        An image under white light.
    light, second_light : float or (3,) array_like
        A black body's temperature in kelvin, or linear RGB. Each is scaled to a
        largest channel of 1, so nothing new is clipped.
    blend : 2-D array_like, optional
        The second light's share, from 0 to 1, stretched over the image. By
        default it rises from left to right.
    channel_axis, encoding, black_level, white_level : optional
        As in `uncast.white_balance`.

    Returns
    -------
    array
        Of the input's shape and dtype.

    Examples
    --------
    >>> import numpy as np
    >>> from uncast.evaluate import relight
    >>> relight(np.full((1, 1, 3), 0.5), [1, 0.5, 0.25], encoding="linear").tolist()
    [[[0.5, 0.25, 0.125]]]
    """
    picture = Picture.of(image, channel_axis, encoding, black_level, white_level)
    first = _light(light, picture.codec.encoding)
    transform = Transform(gains=first)
    if second_light is not None:
        share = np.linspace(0, 1, picture.size[1])[None] if blend is None else np.asarray(blend)
        if share.ndim != 2 or not share.size or not np.all((share >= 0) & (share <= 1)):
            raise ValueError("blend must be a 2-D array of values from 0 to 1.")
        second = _light(second_light, picture.codec.encoding)
        transform = Transform(field=first + share[..., None] * (second - first))
    elif blend is not None:
        raise ValueError("blend mixes two lights. Give second_light too.")
    relit = Correction(transform, picture.codec, "relight")._apply(picture, keep_highlights=False)
    return picture.with_labels(relit)
