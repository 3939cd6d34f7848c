"""Grey patches: as a finished photo's cast, or as a light that varies across the frame."""

from functools import partial

import numpy as np

from uncast import _photo
from uncast._color.arrays import fit_within
from uncast._color.encoding import Encoding
from uncast._color.picture import Picture
from uncast._color.sample import sample_picture
from uncast._color.transform import neutralizing_gains
from uncast._patches.fits.fitted import Fitted, Method
from uncast._patches.fits.metric import first_gains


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
    center, mean = places.mean(axis=0), logs.mean(axis=0)
    offsets = places - center
    slopes = np.linalg.solve(offsets.T @ offsets + 2e-3 * np.eye(2), offsets.T @ (logs - mean))
    weights = 1 / (np.square(points[..., None, :] - places).sum(axis=-1) + 0.02**2) ** 1.5
    local = weights @ (logs - mean - offsets @ slopes) / weights.sum(axis=-1, keepdims=True)
    estimate = mean + (points - center) @ slopes + local
    margin = 0.25 * np.ptp(logs, axis=0)
    return np.exp(estimate.clip(logs.min(axis=0) - margin, logs.max(axis=0) + margin))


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
    if len(colors) > 1:
        held_out = colors * np.array([gains(places[i], numbers != i) for i in numbers])
    return gains(grid, numbers).astype(np.float32), colors * gains(places, numbers), held_out
