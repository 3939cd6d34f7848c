"""The arithmetic of a correction, in linear light."""

import dataclasses
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Tone:
    """Curves that undo a camera's rendering; above ``top`` they go on proportionally."""

    top: float
    roots: np.ndarray  # (channel, knot): square root of output, at even square roots of input


@dataclass(frozen=True, eq=False)
class Targets:
    """Von Kries gains, blended by each pixel's distance to known colours."""

    cones: np.ndarray  # (3, 3) from XYZ to the space of the gains
    xyz: np.ndarray  # (target, 3)
    gains: np.ndarray  # (target, 3)
    lightness: np.ndarray  # (target,) weight of lightness in the distance
    power: int  # weights fall with distance to this power: 1 or 2
    radius: float  # smooths the weights near a target; 0 maps targets exactly


@dataclass(frozen=True, eq=False)
class Transform:
    """Stages in the order that they are applied; None leaves one out."""

    field: np.ndarray | None = None  # (row, column, 3) gains, stretched over the image
    tone: Tone | None = None
    matrix: np.ndarray | None = None  # (3, 3), or (3, 6) with root-polynomial terms
    softness: float = 0  # share of R + G + B added to each channel under the roots
    targets: Targets | None = None
    mix: float = 1  # share of the change made by tone, matrix and targets
    gains: np.ndarray = dataclasses.field(default_factory=lambda: np.ones(3))

    # Whether nearly white pixels stay so: a camera's tone curve has squeezed their cast out.
    shoulder: bool = False

    @property
    def kind(self) -> str:
        if self.field is not None:
            return "spatial"
        has_roots = self.matrix is not None and self.matrix.shape[1] > 3
        return "chromatic" if self.tone or self.targets or has_roots else "global"

    @property
    def is_diagonal(self) -> bool:
        return self.kind == "global" and self.matrix is None


def chromaticity(xyz: np.ndarray) -> np.ndarray:
    """Return (X/Y, Z/Y), kept finite and continuous where Y nears zero."""
    sides = xyz[..., ::2]
    return sides / np.maximum(xyz[..., 1], 0.01 * np.abs(sides).sum(axis=-1) + 1e-30)[..., None]


def neutralizing_gains(light: np.ndarray, luminance: np.ndarray) -> np.ndarray:
    """Return the gains that turn ``light`` into a grey of the same brightness."""
    return (light @ luminance)[..., None] / light
