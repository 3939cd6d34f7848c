"""Marks that follow a fixed camera's sensor, whichever way up its files are tagged."""

from dataclasses import replace

import numpy as np

from uncast._files.model.turning import turned
from uncast._recipe.marks import Marks, Outline


def turned_marks(marks: Marks, orientation: int | None) -> Marks:
    """Return marks as they lie on a file of this EXIF orientation."""
    start, size = marks.orientation, marks.size
    if not (start and orientation and size) or start == orientation:
        return marks
    # Each corner of the turned frame holds the (row, column) that it came from, as 0 or 1.
    corners = turned(np.moveaxis(np.indices((2, 2)), 0, -1), start, orientation)
    origin = corners[0, 0] * np.subtract(size, 1)
    axes = np.array([corners[1, 0] - corners[0, 0], corners[0, 1] - corners[0, 0]])

    def moved(points: np.ndarray) -> np.ndarray:
        return (points - origin) @ axes.T

    def moved_outlines(outlines: tuple[Outline, ...]) -> tuple[Outline, ...]:
        return tuple(replace(each, vertices=moved(each.vertices)) for each in outlines)

    height, width = (np.abs(axes) @ size).tolist()
    labels, chart = marks.labels, marks.chart
    return replace(
        marks,
        size=(height, width),
        labels=None if labels is None else turned(labels, start, orientation, labels.ndim - 2),
        outlines=moved_outlines(marks.outlines),
        grays=moved_outlines(marks.grays),
        chart=chart and replace(chart, corners=moved(chart.corners), shape=None),
        orientation=orientation,
    )
