"""What a method for several lights is given."""

import math
from dataclasses import dataclass

from uncast._color.arrays import Array, occupied
from uncast._color.picture import Frame, Picture
from uncast._color.sample import Sample, require_pixels, sample_grid


@dataclass(frozen=True)
class Scene:
    picture: Picture
    segments: Array | None
    mask: Array | None
    resolution: int  # the longer side of the finest light map worth making

    def frames(self, most: int) -> list[Frame]:
        per_frame = [m for m in (self.segments, self.mask) if m is not None and m.ndim > 2]
        return self.picture.some_frames(most, occupied(per_frame[0])[0] if per_frame else None)

    def sample(self, side: int) -> Sample:
        """Return an even grid over the whole frame, with ``side`` pixels along its longer side."""
        frames = self.frames(4)
        grid = self.picture.grid(side // math.isqrt(len(frames)))
        sample = sample_grid(self.picture, frames, *grid, self.mask)
        require_pixels(sample)
        return sample
