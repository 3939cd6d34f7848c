"""A chart's place in an image."""

import html
import math
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from uncast._chart.drawing import svg_of
from uncast._chart.layout import Layout, checked_positions
from uncast._chart.pattern import Pattern

# The share of a cell's width that is measured: well clear of the frame and its shadow.
MIDDLE = 0.44


class ChartNotFoundError(ValueError):
    """No chart of the kind asked for is in the image."""


def fit_homography(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return the (3, 3) perspective map that best takes (N, 2) points to their targets."""
    lifted = np.column_stack([source, np.ones(len(source))])
    system = np.zeros((2, len(source), 8))
    for axis in (0, 1):
        system[axis, :, 3 * axis : 3 * axis + 3] = lifted
        system[axis, :, 6:] = -source * target[:, axis, None]
    entries = np.linalg.lstsq(system.reshape(-1, 8), target.T.ravel(), rcond=None)[0]
    return np.append(entries, 1).reshape(3, 3)


def project(homography: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return (..., 2) points after a perspective map."""
    lifted = points @ homography[:, :2].T + homography[:, 2]
    with np.errstate(divide="ignore", invalid="ignore"):
        return lifted[..., :2] / lifted[..., 2:]


def cell_corners(rows: int, columns: int) -> np.ndarray:
    """Return a grid's outer corners, where patch (0, 0) is centred on the origin."""
    return np.array([[0, 0], [0, columns], [rows, columns], [rows, 0]]) - 0.5


def check_pitch(pitch_mm: float | None) -> None:
    if pitch_mm is not None and not (isinstance(pitch_mm, Real) and 0 < pitch_mm < math.inf):
        raise ValueError(f"pitch_mm must be a number of millimetres above 0, not {pitch_mm!r}.")


@dataclass(frozen=True, eq=False)
class Chart:
    """A chart's patches in an image. `find_chart` returns one, or place one by its corners.

    Parameters
    ----------
    corners : (4, 2) array_like
        Row and column of the grid's outer corners, half a gap outside the
        patches. Go round from the first patch, along the first row.
    rows, columns : int
        The number of patches each way. They are counted row by row.
    positions : (N, 2) array_like, optional
        For a chart that is not one even grid: each patch's row and column in that
        grid, from 0. They may be fractions, and may lie outside it.
    shape : (int, int), optional
        The image's height and width, for `labels`.
    name : str, optional
        Which chart it is.
    frame : tuple of int, optional
        The frame of a stack that shows the chart. By default, all do.
    pitch_mm : float, optional
        The distance from one patch's centre to the next, in millimetres; the longer
        one if the cells are not square. It gives `mm_per_pixel`.

    See Also
    --------
    find_chart, save_chart

    Examples
    --------
    >>> from uncast import Chart
    >>> chart = Chart([[0, 0], [0, 60], [20, 60], [20, 0]], 1, 3, shape=(21, 61))
    >>> chart.centers.round().tolist()
    [[10.0, 10.0], [10.0, 30.0], [10.0, 50.0]]
    >>> int(chart.labels()[10, 50])
    3
    >>> Chart(chart.corners, 1, 3, positions=[[0, 0], [0, 2], [1.5, 1]]).centers.round().tolist()
    [[10.0, 10.0], [10.0, 50.0], [40.0, 30.0]]
    """

    corners: Any
    rows: int = 4
    columns: int = 6
    _: KW_ONLY
    positions: Any = field(default=None, repr=False)
    shape: tuple[int, ...] | None = None
    name: str | None = None
    frame: tuple[int, ...] = ()
    pitch_mm: float | None = None
    _pattern: Pattern | None = field(default=None, repr=False)  # what it was found by
    _is_one_of_several: bool = field(default=False, repr=False)  # in the image that it is from

    def __post_init__(self) -> None:
        corners = np.array(self.corners, float)
        if corners.shape != (4, 2) or not np.isfinite(corners).all():
            raise ValueError("corners must be four finite (row, column) pairs.")
        if not all(isinstance(n, int | np.integer) and n > 0 for n in (self.rows, self.columns)):
            raise ValueError("rows and columns must be whole numbers from 1 up.")
        sides = np.roll(corners, -1, axis=0) - corners
        turns = np.linalg.det(np.stack([sides, np.roll(sides, -1, axis=0)], axis=1))
        if not (np.all(turns > 0) or np.all(turns < 0)):
            raise ValueError("The corners cross or fold. Give them in order around the chart.")
        check_pitch(self.pitch_mm)
        corners.flags.writeable = False
        object.__setattr__(self, "corners", corners)
        if self.positions is not None:
            object.__setattr__(self, "positions", checked_positions(self.positions))

    @property
    def _layout(self) -> Layout:
        return Layout(self.rows, self.columns, self.positions)

    @cached_property
    def _pitch_in_cells(self) -> np.ndarray:
        return self._layout.pitch()

    @property
    def extent(self) -> tuple[float, float]:
        """The height and width between the corners, in distances from one patch to the next."""
        down, across = self._pitch_in_cells.tolist()
        return self.rows / down, self.columns / across

    @property
    def centers(self) -> np.ndarray:
        """(N, 2) row and column of each patch, in the chart's order."""
        return self._places(np.zeros((1, 2)))[:, 0]

    @property
    def mm_per_pixel(self) -> float | None:
        """The scale at the middle of the chart, or None if its size is not known.

        It is measured in the direction that a tilt does not shorten.
        """
        return None if self.pitch_mm is None else self.pitch_mm / self._pitches()[0]

    def _pitches(self) -> tuple[float, float]:
        """Return the pixels that a cell spans at the middle: the widest way and the narrowest."""
        middle = np.array([self.rows - 1, self.columns - 1]) / 2
        half = np.diag(self._pitch_in_cells) / 2
        steps = self._to_image(middle + half) - self._to_image(middle - half)
        widest, narrowest = np.linalg.svd(steps, compute_uv=False)
        return float(widest), float(narrowest)

    def labels(self, shape: tuple[int, ...] | None = None) -> np.ndarray:
        """Return an image in which the middle of patch ``i`` is ``i``, counted from 1."""
        from skimage.draw import polygon

        shape = shape or self.shape
        if shape is None:
            raise ValueError("The image's size is not known. Call labels(image.shape).")
        labels = np.zeros(shape[:2], np.min_scalar_type(self._layout.patch_count))
        for number, outline in enumerate(self._outlines(), 1):
            labels[polygon(*outline.T, labels.shape)] = number
        return labels

    def _repr_html_(self) -> str:
        """Show in Jupyter which chart it is, and where in the image its patches lie."""
        outlines = self._outlines()
        facts = [f"{len(outlines)} patches", f"corners {self.corners.round(1).tolist()}"]
        if self.mm_per_pixel:
            facts.append(f"{self.mm_per_pixel:.4g} mm per pixel")
        fills = ["#888888"] * len(outlines)
        if self._pattern:
            codes = np.rint(255 * self._pattern.colors).astype(np.uint8).reshape(-1, 3)
            fills = [f"#{color.tobytes().hex()}" for color in codes]
        title = html.escape(str(self.name or "Chart"))
        drawing = svg_of(self.corners, outlines, fills)
        return f"<div><p><strong>{title}</strong>: {', '.join(facts)}</p>{drawing}</div>"

    def _outlines(self) -> np.ndarray:
        """Return the (patch, 4, 2) corners of the part of each patch that is measured."""
        return self._places(cell_corners(1, 1) * MIDDLE)

    def _places(self, offsets: np.ndarray) -> np.ndarray:
        """Return (patch, offset, 2) image positions of offsets from each patch's centre."""
        return self._to_image(self._layout.cells[:, None] + offsets * self._pitch_in_cells)

    def _to_image(self, cells: np.ndarray) -> np.ndarray:
        """Return the image positions of (..., 2) places, counted in cells from the first."""
        origin = self.corners.mean(axis=0)
        homography = fit_homography(cell_corners(self.rows, self.columns), self.corners - origin)
        return project(homography, cells) + origin
