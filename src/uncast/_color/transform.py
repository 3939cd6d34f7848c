"""The stages of a correction, as values. ``stages`` defines what they do to linear light."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uncast._color.codec import largest_channel, smallest_channel

# A colour map's roots are whole multiples of this, so that they are saved compactly and exactly.
ROOT_STEP = 2.0**-16
MOST_MAP_SIDE = 129
LARGEST_ROOT = 255.0  # float32 holds every multiple of the step up to here
# How near to white a colour map must leave white for the highlights to be left to it.
WHITE_TOLERANCE = 0.005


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
class ColorMap:
    """Any smooth function from colour to colour, sampled on a lattice.

    ``roots`` is indexed [r, g, b] at even square roots of linear light from 0 to ``top``. It holds
    the square root of the output light over ``top``, negative where that light is negative.
    """

    top: float
    roots: np.ndarray  # (n, n, n, 3)

    def __post_init__(self) -> None:
        size = len(self.roots)
        if self.roots.shape != (size, size, size, 3) or not 2 <= size <= MOST_MAP_SIDE:
            raise ValueError(f"A colour map is a cube of 2 to {MOST_MAP_SIDE} colours a side.")
        if not np.all(np.abs(self.roots) <= LARGEST_ROOT):
            raise ValueError("A colour map's outputs must be finite and of an ordinary size.")
        steps = np.rint(np.asarray(self.roots, float) / ROOT_STEP).astype(np.int32)
        object.__setattr__(self, "roots", (steps * ROOT_STEP).astype(np.float32, order="C"))
        object.__setattr__(self, "top", float(self.top))

    @classmethod
    def of(
        cls, function: Callable[[np.ndarray], np.ndarray], top: float = 1.0, size: int = 33
    ) -> "ColorMap":
        """Sample a function from (N, 3) linear colours to (N, 3) linear colours."""
        levels = top * np.linspace(0, 1, size) ** 2
        lattice = np.stack(np.meshgrid(levels, levels, levels, indexing="ij"), axis=-1)
        light = np.reshape(function(lattice.reshape(-1, 3)), lattice.shape) / top
        return cls(top, np.copysign(np.sqrt(np.abs(light)), light))

    def apply(self, colors: np.ndarray) -> np.ndarray:
        """Return (..., 3) linear colours after the map, by tetrahedral interpolation.

        A colour above ``top`` is scaled down onto the cube, mapped, and scaled back up.
        Negative parts pass through, as do colours that are not finite.
        """
        colors = np.asarray(colors, float)
        finite = np.isfinite(largest_channel(np.abs(colors)))[..., None]
        positive = np.where(finite, np.maximum(colors, 0), 0)
        scale = np.maximum(largest_channel(positive), self.top)[..., None]
        size = len(self.roots)
        places = np.sqrt(positive / scale) * (size - 1)
        cell = np.minimum(places.astype(int), size - 2)
        shares, (red, green, blue) = places - cell, (size * size, size, 1)

        # The tetrahedron runs from the cell's first corner along the axis of the largest share,
        # and reaches the last corner along the axis of the smallest.
        r, g, b = np.moveaxis(shares, -1, 0)
        most, least = largest_channel(shares), smallest_channel(shares)
        middle = np.maximum(np.minimum(r, g), np.minimum(np.maximum(r, g), b))
        first = cell[..., 0] * red + cell[..., 1] * green + cell[..., 2] * blue
        fourth = first + (red + green + blue)
        second = first + np.where(r == most, red, np.where(g == most, green, blue))
        third = fourth - np.where(b == least, blue, np.where(g == least, green, red))
        nodes = self.roots.reshape(-1, 3)
        corners = (nodes.take(index, axis=0) for index in (first, second, third, fourth))
        weights = 1 - most, most - middle, middle - least, least
        roots = sum(w[..., None] * corner for w, corner in zip(weights, corners, strict=True))
        return np.where(finite, roots * np.abs(roots) * scale + np.minimum(colors, 0), colors)


@dataclass(frozen=True, eq=False)
class Transform:
    """Stages in the order that they are applied; None leaves one out."""

    dark: np.ndarray | None = None  # (row, column, 3) light to subtract, stretched over the image
    field: np.ndarray | None = None  # (row, column, 3) gains, stretched likewise
    first_gains: np.ndarray | None = None  # of a correction that was joined in front
    tone: Tone | None = None
    matrix: np.ndarray | None = None  # (3, 3), or (3, 6) with root-polynomial terms
    softness: float = 0  # share of R + G + B added to each channel under the roots
    targets: Targets | None = None
    color_map: ColorMap | None = None
    mix: float = 1  # share of the change made by tone, matrix, targets and colour map
    gains: np.ndarray = dataclasses.field(default_factory=lambda: np.ones(3))

    # Whether nearly white pixels stay so: a camera's tone curve has squeezed their cast out.
    shoulder: bool = False

    @property
    def kind(self) -> str:
        """What the change to a pixel depends on: as `Correction.kind`."""
        if self.field is not None or self.dark is not None:
            return "spatial"
        return "chromatic" if self.is_curved else "global"

    @property
    def is_curved(self) -> bool:
        """Whether it has a stage that no 3 x 3 matrix could stand for."""
        has_roots = self.matrix is not None and self.matrix.shape[1] > 3
        return bool(self.tone or self.targets or self.color_map or has_roots)

    @property
    def has_color_stages(self) -> bool:
        """Whether it does more than offset and scale each channel."""
        return self.is_curved or self.matrix is not None

    @property
    def is_diagonal(self) -> bool:
        """Whether it is nothing but ``gains``."""
        return self.kind == "global" and self.matrix is None and self.first_gains is None

    @property
    def has_first_stages(self) -> bool:
        """Whether a dark frame, a field or gains come before the stages that mix channels."""
        return self.kind == "spatial" or self.first_gains is not None

    @property
    def map_keeps_white(self) -> bool:
        """Whether a colour map looks after the highlights, so that only gains and fields tint them.

        Restoring them around such a map would put a step into its smooth ramps, just below white.
        """
        if self.color_map is None or self.tone or self.targets or self.matrix is not None:
            return False
        return bool(np.abs(self.color_map.apply(np.ones(3)) - 1).max() < WHITE_TOLERANCE)


def field_places(start: int, count: int, image_length: int, field_length: int) -> np.ndarray:
    """Return where the centres of pixels fall along one axis of a field."""
    places = (np.arange(start, start + count) + 0.5) * field_length / image_length - 0.5
    return np.clip(places, 0, field_length - 1)


def chromaticity(xyz: np.ndarray) -> np.ndarray:
    """Return (X/Y, Z/Y), kept finite and continuous where Y nears zero."""
    sides = xyz[..., ::2]
    return sides / np.maximum(xyz[..., 1], 0.01 * np.abs(sides).sum(axis=-1) + 1e-30)[..., None]


def neutralizing_gains(light: np.ndarray, luminance: np.ndarray) -> np.ndarray:
    """Return the gains that turn ``light`` into a grey of the same brightness."""
    return (light @ luminance)[..., None] / light
