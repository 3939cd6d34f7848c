"""Grey patches: as a finished photo's cast, or as a light that varies across the frame."""

import math
from functools import partial

import numpy as np

from uncast import _photo
from uncast._color.arrays import fit_within
from uncast._color.encoding import Encoding
from uncast._color.picture import Picture
from uncast._color.sample import sample_picture
from uncast._color.transform import neutralizing_gains
from uncast._patches.fits.fitted import Fitted, Method, folds_of
from uncast._patches.fits.metric import first_gains

# Beyond so many greys, those in each cell of a grid of as many cells are taken together.
_MOST_GRAYS = 32**2
_PAIRS_AT_ONCE = 2**16  # of a point and a grey


def photo_fitter(picture: Picture) -> Method:
    """Return the fit of greys on a finished photo, whose cast differs from shadows to highlights.

    The photo as a whole is looked at once, however often the fit is run.
    """
    return partial(_fit_photo, _photo.find_cast(sample_picture(picture)).plain_share)


def _fit_photo(
    plain_share: float, measured: np.ndarray, reference: np.ndarray, space: Encoding
) -> Fitted:
    """Make greys neutral, given the chance that plain gains made the photo's cast."""
    first_gains(measured, reference, space)  # refuses greys with an empty channel
    transform = _photo.map_from_grays(measured, space, plain_share)
    return Fitted(transform, "white balance of a finished photo")


def lights_between(points: np.ndarray, places: np.ndarray, colors: np.ndarray) -> np.ndarray:
    """Return the light at ``points``, from greys seen at ``places`` (in shares of the frame).

    A plane carries the overall drift; inverse-distance weights add what is local.
    Nothing goes far beyond the lights that were seen.
    """
    logs = np.log(colors)
    logs -= logs.mean(axis=1, keepdims=True)
    margin = 0.25 * np.ptp(logs, axis=0)
    limits = logs.min(axis=0) - margin, logs.max(axis=0) + margin
    center, mean = places.mean(axis=0), logs.mean(axis=0)
    offsets = places - center
    slopes = np.linalg.solve(offsets.T @ offsets + 2e-3 * np.eye(2), offsets.T @ (logs - mean))
    rests = np.column_stack([logs - mean - offsets @ slopes, np.ones(len(logs))])
    places, rests = _merged(places, rests)
    flat = points.reshape(-1, 2)
    parts = np.array_split(flat, 1 + len(flat) * len(places) // _PAIRS_AT_ONCE)
    sums = np.vstack([_nearness(part, places) @ rests for part in parts])
    local = (sums[:, :3] / sums[:, 3:]).reshape(*points.shape[:-1], 3)
    estimate = mean + (points - center) @ slopes + local
    return np.exp(estimate.clip(*limits))


def _nearness(points: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return (point, place) weights, which fall with the cube of the distance."""
    squares = (points[:, :1] - places[:, 0]) ** 2 + (points[:, 1:] - places[:, 1]) ** 2 + 0.02**2
    return 1 / (squares * np.sqrt(squares))


def _merged(places: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return very many greys' mean places and summed values by cell, and fewer as they are."""
    if len(places) <= _MOST_GRAYS:
        return places, values
    side = math.isqrt(_MOST_GRAYS)
    cells = np.unique((places * side).astype(int) @ [side + 1, 1], return_inverse=True)[1]
    sums = np.transpose([np.bincount(cells, column) for column in (*places.T, *values.T)])
    return sums[:, :2] / np.bincount(cells)[:, None], sums[:, 2:]


def fit_field(
    size: tuple[int, int], places: np.ndarray, colors: np.ndarray, luminance: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the gain field, and each grey corrected with and without its own reading."""
    if colors.min() <= 0:
        raise ValueError("A neutral patch has an empty channel. Leave it out, or mark a paler one.")
    shape, places = fit_within(size, 128), (places + 0.5) / max(size)
    grid = (np.moveaxis(np.indices(shape), 0, -1) + 0.5) / shape * size / max(size)

    def gains(points: np.ndarray, among: np.ndarray) -> np.ndarray:
        return neutralizing_gains(lights_between(points, places[among], colors[among]), luminance)

    numbers = np.arange(len(colors))
    held_out = np.full(colors.shape, np.nan)
    for out in folds_of(len(colors)):
        held_out[out] = colors[out] * gains(places[out], ~out)
    return gains(grid, numbers).astype(np.float32), colors * gains(places, numbers), held_out
