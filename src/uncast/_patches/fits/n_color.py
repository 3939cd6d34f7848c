"""Akazawa, Kinoshita and Kiya (2021), "Multi-color balance for color constancy"."""

from typing import Annotated, Literal

import numpy as np

from uncast._color.encoding import BRADFORD, Encoding
from uncast._color.transform import Targets, Transform, chromaticity
from uncast._methods import About
from uncast._patches.fits.fitted import Fitted
from uncast._warnings import warn

Adaptation = Literal["bradford", "von_kries", "cat16", "xyz_scaling"]
_MOST_COMPARED = 400  # targets, each with each; beyond that, loading scipy for its tree pays


def _cone_matrix(adaptation: Adaptation) -> np.ndarray:
    if adaptation == "bradford":
        return BRADFORD
    from colour.adaptation import CHROMATIC_ADAPTATION_TRANSFORMS

    return np.array(CHROMATIC_ADAPTATION_TRANSFORMS[adaptation.replace("_", " ")])


def cone_gains(measured: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each target's gains, and where a response was too near zero to give one."""
    size = np.abs(measured).max(axis=-1, keepdims=True) + 1e-30
    overall = np.abs(reference).max(axis=-1, keepdims=True) / size
    floor = 0.01 * size
    weak = measured < floor
    # Towards a response of zero, the gain moves over to that of the colour as a whole.
    trust = np.clip(measured / floor, 0, 1) ** 2
    return trust * reference / np.maximum(measured, 1e-6 * floor) + (1 - trust) * overall, weak


def _nearest_distances(places: np.ndarray) -> np.ndarray:
    """Return how far each of (N, 2) places is from the nearest other."""
    if len(places) > _MOST_COMPARED:
        from scipy.spatial import KDTree

        return KDTree(places).query(places, 2)[0][:, 1]
    distances = np.linalg.norm(places[:, None] - places, axis=-1)
    np.fill_diagonal(distances, np.inf)
    return distances.min(axis=1)


def n_color(
    measured: np.ndarray,
    reference: np.ndarray,
    space: Encoding,
    *,
    adaptation: Annotated[
        Adaptation, About("Adaptation", "The space in which each target's gains act.")
    ] = "bradford",
    power: Annotated[
        Literal[1, 2], About("Falloff", "The paper's 1, or 2 to keep each target more local.")
    ] = 1,
) -> Fitted:
    """Every patch lands exactly; other colours follow the nearest (Akazawa et al. 2021)."""
    cones = _cone_matrix(adaptation)
    to_cones = (cones @ space.to_xyz).T
    gains, weak = cone_gains(measured @ to_cones, reference @ to_cones)
    if weak.any():
        warn("A target has almost no signal in one channel, so it is matched only in the others.")
    xyz = measured @ space.to_xyz.T
    places = chromaticity(xyz)
    # Targets that share a chromaticity, like a chart's greys, are told apart by lightness.
    # Otherwise noise would decide which of them a pixel follows.
    has_twin = _nearest_distances(places) < 0.05
    targets = Targets(cones, xyz, gains, 0.15 * has_twin, power, radius=0)
    return Fitted(Transform(targets=targets), f"n-colour balancing, {adaptation}")
