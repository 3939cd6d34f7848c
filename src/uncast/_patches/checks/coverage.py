"""Which colours a set of patches covers."""

import numpy as np

from uncast._color.spaces import unit

# In CIELAB: a colour further than this from every mixture of the patches and black is outside.
_OUTSIDE_DISTANCE = 10
_DIRECTIONS = unit(np.array([way for way in np.ndindex(5, 5, 5) if way != (2, 2, 2)]) - 2.0)


def is_outside(lab: np.ndarray, patches: np.ndarray) -> np.ndarray:
    """Return which (N, 3) CIELAB colours no mixture of the patches, lit or shaded, comes near."""
    return distance_outside(lab, np.vstack([patches, np.zeros(3)])) > _OUTSIDE_DISTANCE


def distance_outside(lab: np.ndarray, patches: np.ndarray) -> np.ndarray:
    """Return how far (N, 3) CIELAB colours lie beyond every mixture of the patches."""
    reach = (patches @ _DIRECTIONS.T).max(axis=0)
    # Unlike a matrix product, this wakes no threads of the linear algebra library.
    return (np.einsum("nc,dc->nd", lab, _DIRECTIONS) - reach).max(axis=1, initial=0)
