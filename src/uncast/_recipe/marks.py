"""What a user has placed on an image, as plain values."""

from dataclasses import asdict, dataclass, field
from typing import Literal

import numpy as np

from uncast._chart.grid import Chart
from uncast._color.arrays import Array
from uncast._color.picture import Frame

Size = tuple[int, int]
Kind = Literal["point", "rectangle", "ellipse", "polygon", "line", "path"]


class NothingMarkedError(ValueError):
    """There is no correction yet, and the user has done nothing wrong."""


@dataclass(frozen=True)
class Trim:
    """The sliders, as the keywords of `Correction.adjust`."""

    strength: float = 1.0
    temperature: float = 0.0
    tint: float = 0.0
    exposure: float = 0.0

    def keywords(self) -> dict[str, float]:
        """Return those that were moved."""
        return {key: value for key, value in asdict(self).items() if value != getattr(Trim, key)}


@dataclass(frozen=True)
class Mark:
    """What is said of one segment or patch."""

    number: int = 0  # for good, whatever happens to the others; 0 until it is given one
    target: str = ""  # what it should be, as `uncast._patches.references.targets` writes it
    use: bool = True
    trim: Trim = field(default_factory=Trim)


@dataclass(frozen=True, eq=False)
class Outline:
    """A point or a shape, in the pixels of the full-size image."""

    number: int
    kind: Kind
    vertices: np.ndarray  # (N, 2) rows and columns; an ellipse has those of the box around it
    width: float = 0  # of a point, a line or a path
    frames: tuple[Frame, ...] = ()  # those of a stack that it lies in; by default all


@dataclass(frozen=True, eq=False)
class Marks:
    """Painted labels, drawn outlines or a chart's grid, and what is said of each mark."""

    size: Size | None = None  # of the image that they were made on; others are refused
    # (row, column) or one plane for every frame, stretched over the image. With ``frames``, one
    # plane for each of those.
    labels: Array | None = None
    frames: tuple[Frame, ...] = ()
    outlines: tuple[Outline, ...] = ()
    chart: Chart | None = None
    entries: tuple[Mark, ...] = ()  # a mark without an entry is ticked and has no target
    grays: tuple[Outline, ...] = ()  # for segments: a grey point in the one of the same number
    in_order: bool = False  # whether mark i is the reference's colour i, as on a chart
    # The EXIF orientation of that image, so that they follow a camera whose tag changes.
    orientation: int | None = None

    @classmethod
    def of_labels(cls, labels: Array, *, in_order: bool = False) -> "Marks":
        """Return the marks of a label image that has the image's own size."""
        if labels.ndim < 2:
            raise ValueError(f"A label image needs rows and columns, not the shape {labels.shape}.")
        return cls(labels.shape[-2:], labels, in_order=in_order)

    @property
    def unticked(self) -> list[int]:
        return [mark.number for mark in self.entries if not mark.use]
