"""What the patches should be, from any of the forms that ``reference`` can take."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from uncast._chart import catalog, search
from uncast._chart.grid import Chart, ChartNotFoundError
from uncast._chart.pattern import Pattern
from uncast._color.arrays import Array
from uncast._color.codec import Codec
from uncast._color.picture import Picture
from uncast._files.catalog import is_image_name
from uncast._patches.measure import measure
from uncast._patches.references.tables import Table, read_table

NEUTRAL = "neutral"


def numbered(count: int) -> tuple[str, ...]:
    return tuple(f"patch {number}" for number in range(1, count + 1))


def color_table(colors: Any, name: str) -> np.ndarray:
    """Return colours as an (N, 3) array. ``name`` is what an error calls them."""
    table = np.atleast_2d(colors)
    if table.ndim != 2 or table.shape[1] != 3 or not table.size or table.dtype.kind not in "uif":
        raise ValueError(
            f"{name} must be (N, 3) numbers, not {table.dtype} of shape {table.shape}."
        )
    return table


def decode_table(table: np.ndarray, codec: Codec) -> np.ndarray:
    """Return linear light for colours that were typed beside an image of this kind."""
    top = np.max(table, initial=0, where=np.isfinite(table))
    if table.dtype.name in ("uint8", "uint16") and table.dtype != codec.dtype:
        codec = Codec.of(table.dtype, codec.encoding)
    elif codec.dtype.kind != "f" and table.dtype.kind == "f" and top <= 2:
        codec = Codec.of(float, codec.encoding)
    elif (
        not codec.bounded and top > 2 and (table.dtype.kind != "f" or not codec.encoding.is_linear)
    ):
        codec = Codec.of("uint8" if top < 256 else "uint16", codec.encoding)
    return codec.decode(table.astype(float))


def is_neutral(reference: Any) -> bool:
    return isinstance(reference, str) and reference == NEUTRAL


def load(reference: Any, codec: Codec, space: str) -> Any:
    """Read a reference that is a file, as a `Table` or a `Picture`. Return any other as it is."""
    is_name = isinstance(reference, str) and (is_neutral(reference) or catalog.has_chart(reference))
    if is_name or not isinstance(reference, str | os.PathLike):
        return reference
    path = Path(reference)
    if not path.exists():
        raise ValueError(
            f"The reference {os.fspath(reference)!r} is neither a file nor a known chart. "
            f"Choose from: {', '.join([NEUTRAL, *catalog.chart_names()])}."
        )
    if is_image_name(path):
        from uncast._files.model.image_file import picture_of
        from uncast._files.reading import read

        return picture_of(read(path), assumed=codec.encoding)
    return read_table(path, space)


def resolve(
    reference: Any, codec: Codec, space: str
) -> tuple[tuple[str, ...], np.ndarray] | Picture:
    """Return names and linear colours, or a photo that is still to be measured."""
    reference = load(reference, codec, space)
    if isinstance(reference, Picture):
        return reference
    if isinstance(reference, str):
        reference = catalog.chart_reference(reference)
    if isinstance(reference, Table | catalog.Reference):
        return reference.names, codec.encoding.from_xyz(reference.xyz)
    table = np.asarray(reference)
    if table.ndim == 3 and table.shape[2] == 3:  # laid out as the chart is
        table = table.reshape(-1, 3)
    table = color_table(table, "reference")
    return numbered(len(table)), decode_table(table, codec)


def pitch_of(reference: Any) -> float | None:
    """Return the millimetres from patch to patch, if a loaded reference tells them."""
    if isinstance(reference, Table):
        return reference.pitch_mm
    return catalog.chart_pitch_mm(reference) if isinstance(reference, str) else None


def with_positions_of(reference: Any, chart: Chart) -> Chart:
    """Give a grid that was placed by its corners the hinge or strip that its reference has."""
    if chart.positions is not None or chart._pattern:
        return chart
    shape = chart.rows, chart.columns
    if isinstance(reference, Table) and reference.layout == shape:
        return replace(chart, positions=reference.positions)
    if isinstance(reference, str) and catalog.has_chart(reference):
        layout = catalog.layout_of(reference)
        return replace(chart, positions=layout.positions) if layout[:2] == shape else chart
    return chart


def _pattern_of(patches: Chart | Array) -> Pattern | None:
    """Return how to find the same chart in another photo, or None if it lies in the same place."""
    if not isinstance(patches, Chart):
        return None
    has_24 = catalog.kind_of(str(patches.name)) in (catalog.COLORCHECKER, catalog.SPYDER)
    return patches._pattern or (catalog.appearance(str(patches.name)) if has_24 else None)


def measure_photo(
    photo: Picture, picture: Picture, patches: Chart | Array
) -> tuple[tuple[str, ...], np.ndarray]:
    """Return the same patches as another photo shows them; NaN where it cannot tell."""
    space, pattern = picture.codec.encoding, _pattern_of(patches)
    if pattern:
        try:
            patches = search.find(photo, pattern, None)
        except ChartNotFoundError as error:
            raise ChartNotFoundError(f"In the reference photo: {error}") from None
    elif photo.size != picture.size:
        raise ValueError(
            f"The reference photo has {photo.size} pixels and the image {picture.size}, so "
            "their patches are not in the same place. Use a photo of the same size."
        )
    found = measure(photo, patches)
    colors = found.colors @ photo.codec.encoding.matrix_to(space).T
    colors[~found.used] = np.nan
    return numbered(len(colors)), colors
