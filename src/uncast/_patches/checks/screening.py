"""Which patches take part in a fit."""

from collections.abc import Iterable

import numpy as np

from uncast._color.encoding import Encoding
from uncast._correction.report import FAR_OFF
from uncast._patches.checks.lighting import Lighting, find_lighting
from uncast._patches.checks.outliers import far_off, look_alike
from uncast._patches.fits.fitted import TooFewPatchesError
from uncast._patches.measure import COVERED, EXCLUDED, NOT_MARKED, Measurement


def matched(found: Measurement, count: int, is_chart: bool) -> Measurement:
    """Return a measurement with one entry for each of ``count`` references."""
    missing = count - len(found.colors)
    if missing < 0 or (is_chart and missing):
        raise ValueError(
            f"The patches are numbered up to {len(found.colors)}, but the reference has {count} "
            "colours. Give one colour for each patch."
        )
    colors, places = (
        np.pad(values, ((0, missing), (0, 0)), constant_values=np.nan)
        for values in (found.colors, found.places)
    )
    return Measurement(colors, found.left_out + [NOT_MARKED] * missing, places, found.frameless)


def exclude(left_out: list[str], numbers: Iterable[int]) -> None:
    """Mark the patches of these numbers, counted from 1, as excluded."""
    for number in numbers:
        if number not in range(1, len(left_out) + 1):
            raise ValueError(f"Cannot exclude patch {number}: they run from 1 to {len(left_out)}.")
        left_out[number - 1] = EXCLUDED


def require_usable(found: Measurement, wanted: np.ndarray) -> None:
    """Leave out the patches that have no reference, and refuse to go on without any."""
    for index in np.flatnonzero(~np.isfinite(wanted).all(axis=1)):
        found.left_out[index] = found.left_out[index] or "no usable reference"
    if not found.used.any() or wanted[found.used].max() <= 0:
        reasons = ", ".join(sorted(set(found.left_out) - {"", NOT_MARKED})) or "black references"
        raise TooFewPatchesError(
            f"There is nothing left to measure: no patch can be used ({reasons}). Mark another."
        )


def screen(found: Measurement, wanted: np.ndarray, space: Encoding) -> Lighting:
    """Find the light on each patch, and leave out the patches that fit no such light."""
    usable = np.flatnonzero(found.used)
    measured, reference = found.colors[usable], wanted[usable]
    suspects = np.zeros(len(usable), bool) if found.frameless is None else found.frameless[usable]
    dropped = far_off(measured, reference, space, suspects)
    lighting = find_lighting(measured, reference, found.places[usable], ~dropped, space)
    if lighting.is_shadow or (lighting.falloff < 1 and dropped.any()):
        dropped = far_off(measured, reference * lighting.levels[:, None], space, suspects, ~dropped)
    covered = suspects[dropped] | look_alike(measured[dropped], reference[dropped])
    for index, is_covered in zip(usable[dropped], covered, strict=True):
        found.left_out[index] = COVERED if is_covered else FAR_OFF
    levels = np.ones(len(wanted))
    levels[usable] = lighting.levels
    return lighting._replace(levels=levels)
