"""What the patches should be, from any of the forms that ``reference`` can take."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from uncast._chart import catalog, search
from uncast._chart.grid import Chart, ChartNotFoundError
from uncast._color.arrays import Array
from uncast._color.codec import Codec
from uncast._color.picture import Picture
from uncast._files.formats import is_image_name
from uncast._patches.measure import measure
from uncast._patches.tables import read_table

NEUTRAL = "neutral"


def numbered(count: int) -> tuple[str, ...]:
    return tuple(f"patch {number}" for number in range(1, count + 1))


def color_table(colors: Any, name: str) -> np.ndarray:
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


def resolve(
    reference: Any, codec: Codec, space: str
) -> tuple[tuple[str, ...], np.ndarray] | Picture:
    """Return names and linear colours, or a photo that is still to be measured."""
    if isinstance(reference, Picture):
        return reference
    if isinstance(reference, catalog.Reference):
        names, xyz = reference
    elif isinstance(reference, str) and catalog.has_chart(reference):
        names, xyz = catalog.chart_reference(reference)
    elif isinstance(reference, str | os.PathLike):
        path = Path(reference)
        if not path.exists():
            raise ValueError(
                f"The reference {os.fspath(reference)!r} is neither a file nor a known chart. "
                f"Choose from: {', '.join([NEUTRAL, *catalog.chart_names()])}."
            )
        if is_image_name(path):
            from uncast._files.reading import read

            return read(path)._picture(assumed=codec.encoding)
        names, xyz = read_table(path, space)
    else:
        table = color_table(reference, "reference")
        return numbered(len(table)), decode_table(table, codec)
    return names, codec.encoding.from_xyz(xyz)


def measure_photo(
    photo: Picture, picture: Picture, patches: Chart | Array
) -> tuple[tuple[str, ...], np.ndarray]:
    """Return the same patches as another photo shows them; NaN where it cannot tell."""
    space, chart_name = picture.codec.encoding, getattr(patches, "name", None)
    if chart_name and catalog.is_findable(chart_name):
        try:
            patches = search.find(photo, chart_name, None)
        except ChartNotFoundError as error:
            raise ChartNotFoundError(f"In the reference photo: {error}") from None
    elif photo.size != picture.size:
        raise ValueError(
            f"The reference photo has {photo.size} pixels and the image {picture.size}, so "
            "their patches are not in the same place. Use a photo of the same size."
        )
    found = measure(photo, patches)
    colors = found.colors @ photo.codec.encoding.matrix_to(space).T
    colors[np.array(found.left_out) != ""] = np.nan
    return numbered(len(colors)), colors
