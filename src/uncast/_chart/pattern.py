"""What a search looks for, and how much evidence it asks for."""

from dataclasses import dataclass, replace

import numpy as np

from uncast._chart.layout import Layout
from uncast._color.encoding import SRGB
from uncast._color.spaces import OPPONENT

_FEWEST_PATCHES = 6
_MOST_PATCHES = 1000
# A chart with fewer patches says so little that it must show whole.
_SMALL = 16
_MOST_MISMATCH = 0.14
# So many colours would fit any chart, and so many earn the whole of that mismatch.
_AFFINE_TERMS, _AMPLE = 4, 17
_LEAST_CHROMA = 0.02


@dataclass(frozen=True, eq=False)
class Pattern:
    """A chart as the search sees it: a grid of colours, or a list of them with a layout."""

    colors: np.ndarray  # (row, column, 3) sRGB, from 0 to 1; (1, patch, 3) if uneven
    name: str | None = None
    pitch_mm: float | None = None
    kind: str | None = None  # which of the well-known kinds it is, if any
    uneven: Layout | None = None  # if it is not one even grid

    @classmethod
    def of(
        cls,
        light: np.ndarray,
        layout: Layout,
        name: str | None = None,
        pitch_mm: float | None = None,
    ) -> "Pattern":
        """Return the pattern of (patch, 3) linear sRGB, if it can be searched for."""
        if not np.isfinite(light).all():
            raise ValueError("The chart's colours must all be finite numbers. Check the table.")
        colors = SRGB.encode(np.maximum(light, 0) / max(light.max(), 1e-30))
        pattern = cls(colors[None], name, pitch_mm).laid_out(layout)
        pattern.check()
        return pattern

    def laid_out(self, layout: Layout) -> "Pattern":
        """Return the same colours in another layout."""
        if layout.positions is None:
            return replace(self, colors=self.colors.reshape(*layout[:2], 3), uneven=None)
        return replace(self, colors=self.colors.reshape(1, -1, 3), uneven=layout)

    def check(self) -> None:
        """Raise a ValueError unless this pattern can be searched for."""
        remedy = "Give its corners instead: uncast.Chart(corners, rows, columns)."
        if not _FEWEST_PATCHES <= self.count <= _MOST_PATCHES:
            raise ValueError(
                f"Only a chart of {_FEWEST_PATCHES} to {_MOST_PATCHES} patches can be searched "
                f"for, and this one has {self.count}. {remedy}"
            )
        if self.variety < _LEAST_CHROMA:
            raise ValueError(
                f"A chart is recognised by its hues, and this one has too few of them. {remedy}"
            )

    @property
    def is_searchable(self) -> bool:
        return _FEWEST_PATCHES <= self.count <= _MOST_PATCHES and self.variety >= _LEAST_CHROMA

    @property
    def variety(self) -> float:
        """How far its colours spread along the axis of chroma in which they spread least."""
        chroma = self.colors.reshape(-1, 3) @ OPPONENT.T
        return float(np.sqrt(abs(np.linalg.eigvalsh(np.cov(chroma.T))[0])))

    @property
    def layout(self) -> Layout:
        return self.uneven or Layout(*self.colors.shape[:2])

    @property
    def shape(self) -> tuple[int, int]:
        return self.layout[:2]

    @property
    def count(self) -> int:
        return self.colors[..., 0].size

    @property
    def is_small(self) -> bool:
        return self.count < _SMALL

    @property
    def visible(self) -> int:
        """How many patches must have the right colour."""
        return self.count - self.count // 10 if self.is_small else round(0.7 * self.count)

    @property
    def fewest_blobs(self) -> int:
        """How many patches must stand out from their surroundings."""
        return self.count - 1 - self.count // 6 if self.is_small else max(8, self.count // 4)

    @property
    def most_mismatch(self) -> float:
        """The worst agreement that is accepted. Few colours agree more easily by chance."""
        return _MOST_MISMATCH * min(1, (self.visible - _AFFINE_TERMS) / (_AMPLE - _AFFINE_TERMS))
