"""The table's columns as CSV files and the panel show them."""

import math
from dataclasses import dataclass

import numpy as np

Table = dict[str, np.ndarray]
Cell = int | float | str | None

# The words in the column "flags".
NOTHING_TO_MEASURE = "nothing to measure"
MOSTLY_CLIPPED = "mostly clipped"
OUTSIDE = "outside the chart's colours"
OWN_LIGHTNESS = "lightness not calibrated"


@dataclass(frozen=True)
class Column:
    """How one column is shown. Its key is its heading in a file."""

    heading: str  # for people
    decimals: int | None  # None for whole numbers and text
    help: str


COLUMNS = {
    "frame": Column("Frame", None, "The frame of the stack, counted from 0."),
    "label": Column("Label", None, "The object's number in the labels."),
    "area": Column("Area", None, "The number of pixels that carry the label."),
    "area_mm2": Column("Area (mm²)", 4, "The area in the chart's plane, if its size is known."),
    "centroid-0": Column("Row", 2, "The row of the object's centre."),
    "centroid-1": Column("Column", 2, "The column of the object's centre."),
    "L": Column("L*", 2, "Lightness of the mean in linear light, from 0 (black) to 100 (white)."),
    "a": Column("a*", 2, "From green (negative) to red (positive)."),
    "b": Column("b*", 2, "From blue (negative) to yellow (positive)."),
    "chroma": Column("Chroma", 2, "The distance from grey in a*b*."),
    "hue": Column("Hue", 2, "Degrees from +a* (red) through +b* (yellow). Erratic near grey."),
    "white": Column("White", None, "The white that L*, a*, b*, chroma and hue refer to."),
    "error": Column("Error", 2, "The ΔE2000 within which nine such colours in ten lie."),
    "spread": Column("Spread", 2, "Root mean square ΔE2000 of the pixels from their mean."),
    "linear_red": Column("Linear R", 5, "Mean red in linear sRGB, not clipped."),
    "linear_green": Column("Linear G", 5, "Mean green in linear sRGB, not clipped."),
    "linear_blue": Column("Linear B", 5, "Mean blue in linear sRGB, not clipped."),
    "hex": Column("Swatch", None, "The colour as 8-bit sRGB, clipped to what that can show."),
    "pixels_used": Column("Pixels used", None, "The number of pixels that the colour rests on."),
    "clipped": Column("Clipped", 4, "The share of pixels that were blown or black in the input."),
    "flags": Column("Flags", None, "Reasons to doubt the colour and its error."),
}


def describe(key: str) -> Column:
    """Return a column's description, also for the index along each axis of a stack."""
    if key.startswith("frame-"):
        axis = key.removeprefix("frame-")
        return Column(f"Axis {axis}", None, f"The frame's index along axis {axis} of the stack.")
    return COLUMNS[key]


def rows_of(table: Table) -> list[dict[str, Cell]]:
    """Return a table's rows as plain, rounded values, with None for what is unknown."""
    columns = [_cells(values, describe(key).decimals) for key, values in table.items()]
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def _cells(values: np.ndarray, decimals: int | None) -> list[Cell]:
    """Return one column as plain, rounded values."""
    if decimals is None:
        return values.tolist()
    # Adding zero turns -0.0 into 0.0.
    return [round(x, decimals) + 0.0 if math.isfinite(x) else None for x in values.tolist()]
