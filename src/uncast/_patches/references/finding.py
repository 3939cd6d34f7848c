"""From what a user calls a chart to something to search for, and from a placed grid to a file."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uncast._chart import catalog, search
from uncast._chart.grid import Chart, check_pitch
from uncast._chart.layout import Layout
from uncast._chart.pattern import Pattern
from uncast._color.codec import Codec
from uncast._color.encoding import SRGB
from uncast._color.picture import Picture
from uncast._methods import unknown
from uncast._patches.measure import measure
from uncast._patches.references import lookup
from uncast._patches.references.tables import Table, read_table, write_table
from uncast._terms import term
from uncast._warnings import warn

FIND = "find"
# A table of so many colours that states no layout is taken to have a ColorChecker's.
_USUAL_LAYOUTS = {24: (4, 6), 140: (10, 14)}


def pattern_of(
    chart: Any,
    codec: Codec,
    layout: tuple[int, int] | None = None,
    reference_space: str = "auto",
) -> Pattern | str:
    """Return what to search for, given a chart's name, its file or a table of its colours."""
    if isinstance(chart, Pattern) or (isinstance(chart, str) and chart == search.ANY):
        return chart
    if isinstance(chart, str) and catalog.has_chart(chart):
        return catalog.appearance(chart)
    name = os.fspath(chart) if isinstance(chart, str | os.PathLike) else None
    chart = _read(chart, reference_space)
    if isinstance(chart, Table | catalog.Reference):
        light = SRGB.from_xyz(chart.xyz)
    else:
        chart = np.asarray(chart)
        is_grid = chart.ndim == 3 and chart.shape[2] == 3
        table = lookup.color_table(chart.reshape(-1, 3) if is_grid else chart, "chart")
        light = lookup.decode_table(table, codec) @ codec.encoding.matrix_to(SRGB).T
    pitch_mm = chart.pitch_mm if isinstance(chart, Table) else None
    return Pattern.of(light, layout_of(chart, layout), name, pitch_mm)


def _read(chart: Any, reference_space: str) -> Any:
    """Return the table in a chart's file, or anything but a file as it is."""
    if not isinstance(chart, str | os.PathLike):
        return chart
    if not Path(chart).is_file():
        raise unknown("chart or file", os.fspath(chart), [search.ANY, *catalog.chart_names()])
    return read_table(Path(chart), reference_space)


def layout_of(
    chart: Any, layout: tuple[int, int] | None = None, reference_space: str = "auto"
) -> Layout:
    """Return where the patches of a named chart, a file, a pattern or a table of colours lie.

    ``layout`` gives rows and columns, for a chart that states none or others.
    """
    stated = None
    if isinstance(chart, str) and catalog.has_chart(chart):
        stated = catalog.layout_of(chart)
    elif isinstance(chart := _read(chart, reference_space), Pattern):
        stated = chart.layout
    elif isinstance(chart, Table) and chart.layout:
        stated = Layout(*chart.layout, chart.positions)
    elif isinstance(chart, Table | catalog.Reference):
        stated = catalog.hinged_layout_of(SRGB.from_xyz(chart.xyz))
    elif np.ndim(chart) == 3:
        stated = Layout(*np.shape(chart)[:2])
    if stated and (layout is None or np.array_equal(layout, stated[:2])):
        return stated
    count = stated.patch_count if stated else len(getattr(chart, "xyz", chart))
    return Layout(*_checked_shape(layout, count))


def placed(
    corners: ArrayLike,
    chart: Any,
    layout: tuple[int, int] | None = None,
    reference_space: str = "auto",
    **keywords: Any,
) -> Chart:
    """Return a chart, given as in `layout_of`, at these corners. The keywords are `Chart`'s."""
    rows, columns, positions = layout_of(chart, layout, reference_space)
    if isinstance(chart, str | os.PathLike):
        keywords.setdefault("name", os.fspath(chart))
    return Chart(corners, rows, columns, positions=positions, **keywords)


def _checked_shape(layout: Any, count: int) -> tuple[int, int]:
    """Return the rows and columns that a user gave, or the usual ones, for so many colours."""
    if layout is None:
        if count not in _USUAL_LAYOUTS:
            raise ValueError(
                f"The chart has {count} colours but no layout. Give its rows and columns."
            )
        return _USUAL_LAYOUTS[count]
    sides = np.asarray(layout)
    if sides.shape != (2,) or sides.dtype.kind not in "iu" or sides.min() < 1:
        raise ValueError(f"layout must be (rows, columns), two whole numbers, not {layout!r}.")
    rows, columns = sides.tolist()
    if rows * columns != count:
        raise ValueError(
            f"A layout of {rows} x {columns} needs {rows * columns} colours, and the chart has "
            f"{count}. Check both."
        )
    return rows, columns


def pattern_for_reference(reference: Any, codec: Codec) -> Pattern | str:
    """Return the chart that a loaded reference describes. A photo may show any known kind."""
    if isinstance(reference, Picture):
        return search.ANY
    if lookup.is_neutral(reference):
        raise ValueError(
            'patches="find" needs the chart\'s colours as the reference, not "neutral". '
            "Name the chart, or mark the grey patches."
        )
    return pattern_of(reference, codec)


def save_chart(
    path: str | os.PathLike[str], picture: Picture, chart: Chart, pitch_mm: float | None = None
) -> None:
    """Write the colours under a grid as a table that can be searched for and matched."""
    check_pitch(pitch_mm)
    if Path(path).suffix.lower() != ".csv":
        raise ValueError(f"A chart is saved as CSV. Give a name that ends in .csv, not {path}.")
    # The card's own layout, not the one into which this photo has bent its pages.
    found, layout = measure(picture, chart), chart._layout
    if chart._pattern and chart._pattern.uneven:
        layout = chart._pattern.uneven
    if len(missing := np.flatnonzero(np.isnan(found.colors[:, 0])) + 1):
        raise ValueError(
            f"Patch {missing[0]} has no usable pixels. Place the grid on a photo that shows the "
            "whole chart."
        )
    xyz = found.colors @ picture.codec.encoding.to_xyz.T
    Pattern.of(SRGB.from_xyz(xyz), layout)  # refuses one that could never be found
    if xyz[:, 1].max() > 1.25:
        raise ValueError(
            f"The chart is brighter than white. Give the image's {term('white_level')}."
        )
    write_table(Path(path), lookup.numbered(len(xyz)), xyz, layout, pitch_mm or chart.pitch_mm)
    if flawed := [f"{n} ({reason})" for n, reason in enumerate(found.left_out, 1) if reason]:
        warn(
            f"Some patches were saved with doubtful colours: {'; '.join(flawed)}. The chart can "
            "still be found, but for a reference, save it from a better photo."
        )
