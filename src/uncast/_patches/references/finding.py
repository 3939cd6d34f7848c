"""From what a user calls a chart to something to search for, and from a placed grid to a file."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from uncast._chart import catalog, search
from uncast._chart.grid import Chart, check_pitch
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
    name = pitch_mm = None
    if isinstance(chart, str | os.PathLike):
        name = os.fspath(chart)
        if not Path(name).is_file():
            raise unknown("chart or file", name, [search.ANY, *catalog.chart_names()])
        chart = read_table(Path(name), reference_space)
    if isinstance(chart, Table | catalog.Reference):
        light = SRGB.from_xyz(chart.xyz)
        if isinstance(chart, Table):
            layout, pitch_mm = layout or chart.layout, chart.pitch_mm
    else:
        table = np.asarray(chart)
        if table.ndim == 3 and table.shape[2] == 3:
            layout, table = layout or table.shape[:2], table.reshape(-1, 3)
        colors = lookup.decode_table(lookup.color_table(table, "chart"), codec)
        light = colors @ codec.encoding.matrix_to(SRGB).T
    return Pattern.of(light.reshape(*_checked_layout(layout, len(light)), 3), name, pitch_mm)


def _checked_layout(layout: Any, count: int) -> tuple[int, int]:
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
    found, layout = measure(picture, chart), (chart.rows, chart.columns)
    if len(missing := np.flatnonzero(np.isnan(found.colors[:, 0])) + 1):
        raise ValueError(
            f"Patch {missing[0]} has no usable pixels. Place the grid on a photo that shows the "
            "whole chart."
        )
    xyz = found.colors @ picture.codec.encoding.to_xyz.T
    Pattern.of(SRGB.from_xyz(xyz).reshape(*layout, 3))  # refuses one that could never be found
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
