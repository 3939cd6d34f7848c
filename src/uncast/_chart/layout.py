"""Where a chart's patches lie on its card."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

MOST_POSITIONS = 1000
_SAME_LINE = 0.02  # in pitches


class Layout(NamedTuple):
    """A rectangle of equal cells, and the patches' centres if they are not one to each cell."""

    rows: int
    columns: int
    positions: np.ndarray | None = None  # (patch, 2) in cells, from the first cell's centre

    @classmethod
    def around(cls, places: np.ndarray) -> "Layout":
        """Return the layout whose rectangle just holds patches at (patch, 2) places in pitches."""
        places = places - places.min(axis=0)
        extent = places.max(axis=0) + 1
        lines = [1 + (np.diff(np.sort(axis)) > _SAME_LINE).sum() for axis in places.T]
        sides = np.minimum(lines, extent.round()).astype(int)
        grid = cls(*sides.tolist())
        if len(places) == sides.prod() and np.abs(places - grid.cells).max() < _SAME_LINE:
            return grid
        return grid._replace(positions=(places + 0.5) * sides / extent - 0.5)

    @property
    def cells(self) -> np.ndarray:
        """(patch, 2) centres, counted in cells."""
        if self.positions is not None:
            return self.positions
        return np.indices((self.rows, self.columns)).reshape(2, -1).T.astype(float)

    @property
    def patch_count(self) -> int:
        return self.rows * self.columns if self.positions is None else len(self.positions)

    def pitch(self) -> np.ndarray:
        """Return the usual distance between neighbours, down and across, in cells; at most 1."""
        if self.positions is None:
            return np.ones(2)
        down, across = (np.abs(axis[:, None] - axis) for axis in self.positions.T)
        nearest = (
            np.where((along > 2 * beside), along, 1).min(axis=1)
            for along, beside in ((down, across), (across, down))
        )
        return np.minimum([np.quantile(distances, 0.4) for distances in nearest], 1)

    def places(self) -> np.ndarray:
        """Return (patch, 2) centres, counted in pitches."""
        return self.cells / self.pitch()


def checked_positions(positions: ArrayLike) -> np.ndarray:
    """Return patches' positions as a read-only array, or say what is wrong with them."""
    try:
        checked = np.array(positions, float)
    except (TypeError, ValueError):
        checked = np.zeros(0)
    if checked.shape[1:] != (2,) or not 0 < len(checked) <= MOST_POSITIONS:
        raise ValueError(f"positions must be 1 to {MOST_POSITIONS} (row, column) pairs.")
    if not np.all(np.abs(checked) < 1e6):
        raise ValueError("positions must be finite numbers of cells.")
    if len({*map(tuple, checked.round(3).tolist())}) < len(checked):
        raise ValueError("Two patches have the same position. Give each its own.")
    checked.flags.writeable = False
    return checked


def hinged(rows: int, columns: int, axis: int, gap: float) -> Layout:
    """Return a grid that is parted in the middle of an axis by ``gap`` more pitches."""
    places = Layout(rows, columns).cells
    places[:, axis] += gap * (places[:, axis] >= (rows, columns)[axis] / 2)
    return Layout.around(places)
