"""Where a layer's pixels lie in the world."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.components import Camera, ViewerModel
from napari.layers import Layer
from numpy.typing import ArrayLike

# For one of napari's layers, whose keywords are of every type.
Keywords = dict[str, Any]


@dataclass(frozen=True)
class Placement:
    """A layer's transform, split into its last two axes and the leading ones of a stack."""

    plane: np.ndarray  # 3 x 3, from (row, column, 1) to the last two world axes
    steps: np.ndarray  # world step and origin of each leading axis
    origins: np.ndarray
    world_axes: tuple[int, ...]  # counted from the end, as napari aligns layers

    @classmethod
    def of(cls, layer: Layer, channel_axis: int | None = None) -> "Placement":
        """Read a layer's scale, rotation and offset from where it puts its unit steps."""
        origin = np.array(layer.data_to_world(np.zeros(layer.ndim)))
        linear = np.array([layer.data_to_world(step) - origin for step in np.eye(layer.ndim)]).T
        plane = np.eye(3)
        plane[:2, :2], plane[:2, 2] = linear[-2:, -2:], origin[-2:]
        leading = [axis for axis in range(layer.ndim - 2) if axis != channel_axis]
        axes = tuple(axis - layer.ndim for axis in leading)
        return cls(plane, np.diag(linear)[leading], origin[leading], axes)

    def frame_at(self, world: dict[int, float]) -> list[int | None]:
        """Return the index along each leading axis, or None where ``world`` does not say."""
        return [
            round((world[axis] - origin) / step) if axis in world else None
            for axis, step, origin in zip(self.world_axes, self.steps, self.origins, strict=True)
        ]

    def world_of(self, frame: ArrayLike) -> dict[int, float]:
        """Return the world coordinate on each leading axis: the inverse of `frame_at`."""
        return dict(zip(self.world_axes, self.origins + self.steps * frame, strict=True))


def coarser(full: tuple[int, ...], reduced: tuple[int, ...]) -> np.ndarray:
    """Return the 3 x 3 matrix from a reduced copy's pixels to those of the full frame."""
    scale = np.divide(full[:2], reduced[:2])
    matrix = np.diag([*scale, 1.0])
    matrix[:2, 2] = (scale - 1) / 2
    return matrix


def moved(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return (..., 2) points after a 3 x 3 affine matrix."""
    return points @ matrix[:2, :2].T + matrix[:2, 2]


def transform_of(layer: Layer, without_first_axis: bool = False) -> Keywords:
    """Return the keywords that put a new layer where this one is."""
    kept = slice(int(without_first_axis), None)
    placed = {
        "scale": tuple(layer.scale[kept]),
        "translate": tuple(layer.translate[kept]),
        "rotate": np.array(layer.rotate)[kept, kept],
        "affine": np.array(layer.affine.affine_matrix)[kept, kept],
        "units": layer.units[kept],
        "axis_labels": layer.axis_labels[kept],
    }
    shear = np.array(layer.shear)
    # As a list, the shear is a matrix's upper triangle, row by row.
    first_row = (layer.ndim - 1) * without_first_axis
    return placed | {"shear": shear[kept, kept] if shear.ndim == 2 else shear[first_row:]}


def camera_of(viewer: ViewerModel) -> Camera:
    """Return the viewer's camera, which newer versions of napari keep in its scene."""
    return getattr(viewer, "scene", viewer).camera


def zoom_of(viewer: ViewerModel) -> float:
    """Return the screen's pixels for each unit of the world."""
    return camera_of(viewer).zoom
