"""What a method for several lights is given, and what it returns."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uncast._color.arrays import Array, occupied
from uncast._color.picture import Frame, Picture
from uncast._color.sample import Sample, require_pixels, sample_grid
from uncast._color.transform import Transform
from uncast._correction.evidence import Evidence
from uncast._illuminant.estimate import Estimate

RESOLUTION = 1024  # the longer side of a light map, unless a preview asks for less


@dataclass(frozen=True)
class Scene:
    """A picture with the user's marks."""

    picture: Picture
    segments: Array | None
    mask: Array | None
    resolution: int  # the longer side of the finest light map worth making
    grays: dict[int, Any] = field(default_factory=dict)  # by label: spots that should be grey
    trims: dict[int, Any] = field(default_factory=dict)  # by label: `Correction.adjust`'s keywords

    def frames(self, most: int) -> list[Frame]:
        """Return evenly spaced frames, among the marked ones if marks differ by frame."""
        per_frame = [m for m in (self.segments, self.mask) if m is not None and m.ndim > 2]
        return self.picture.some_frames(most, occupied(per_frame[0])[0] if per_frame else None)

    def sample(self, side: int) -> Sample:
        """Return an even grid over the whole frame, with ``side`` pixels along its longer side."""
        frames = self.frames(4)
        grid = self.picture.grid(side // math.isqrt(len(frames)))
        sample = sample_grid(self.picture, frames, *grid, self.mask)
        require_pixels(sample)
        return sample


@dataclass(frozen=True)
class Lighting:
    """The light that a method found."""

    colors: np.ndarray  # (row, column, 3) at any brightness, stretched over the image
    of_segments: dict[int, np.ndarray] = field(default_factory=dict)  # by label, before trims
    exposure: np.ndarray | float = 1  # (row, column, 1) gains on all channels, from trims
    transform: Transform | None = None  # what removes the light, where plain gains cannot
    evidence: Evidence | None = None  # what the transform, but for its field, was fitted to
    only: Estimate | None = None  # the one light, if the method looked for several and found one
