"""The places that an image and its reference both show, and their colours in each."""

from typing import NamedTuple

import numpy as np

from uncast._color.arrays import resized
from uncast._match.geometry import working_shape
from uncast._match.overlay import Overlay, cell_means, warped
from uncast._match.view import View

_ROUGH = 0.1  # a spread within a place, as a share of its level, that halves its weight


class Places(NamedTuple):
    """Pairs of colours, as (place, 3) linear light."""

    seen: np.ndarray  # in the image
    wanted: np.ndarray  # in the reference
    trust: np.ndarray  # (place,) from 0 to 1: how well the pair was measured
    alike: np.ndarray  # (place,) from 0 to 1: how surely both show the same thing there
    cells: np.ndarray  # (place, 2) row and column on the grid of places

    def only(self, which: np.ndarray) -> "Places":
        """Return some of the places."""
        return Places(*(values[which] for values in self))


def common_places(view: View, reference: View, overlay: Overlay) -> Places:
    """Return the places that both show and that the masks allow.

    Clipped ones are among them: the correction will meet those colours too.
    """
    mine = cell_means(view.once(_planes))
    theirs = cell_means(warped(reference.once(_planes), overlay.sources))
    # A mask may be smaller than a place. Otherwise a part of one does not stand for the whole.
    filled = np.minimum(mine[0], theirs[0])
    whole = filled > max(0.9 * filled.max(), 1e-3)
    (seen_square, *seen), (wanted_square, *wanted) = (
        planes[1:, whole].astype(float) / planes[0, whole] for planes in (mine, theirs)
    )
    # A small error of position matters most where there is an edge.
    # The spread of light is about 2.2 times that of encoded values.
    roughness = [
        np.maximum(square / (np.mean(light, axis=0) ** 2 + 1e-30) - 1, 0) / 2.2**2
        for square, light in ((seen_square, seen), (wanted_square, wanted))
    ]
    return Places(
        np.transpose(seen),
        np.transpose(wanted),
        1 / (1 + np.sum(roughness, axis=0) / _ROUGH**2),
        np.clip((overlay.likeness[whole] - 0.4) / 0.4, 0, 1),
        np.argwhere(whole),
    )


def _planes(view: View) -> np.ndarray:
    """Return at the working size: what is chosen, and there the squared grey and the light."""
    light = np.moveaxis(view.light, -1, 0)
    planes = np.array([view.chosen, light.mean(axis=0) ** 2, *light], np.float32)
    return resized(planes * view.chosen, working_shape(view))
