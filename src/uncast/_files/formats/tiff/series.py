"""Which pages of a TIFF make up which images, and their pyramids."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tifffile

from uncast._files.metadata import ome

_MACRO_SUBFILE_TYPE = 9
_ROLES = {"label": "label", "macro": "macro", "overview": "macro", "thumbnail": "thumbnail"}


@dataclass(frozen=True)
class Series:
    levels: list[Any]  # tifffile's series for each level, from the largest down
    role: str = ""  # as in `Origin`


def open_tiff(path: Path) -> tifffile.TiffFile:
    """Open a file so that, of a set of OME-TIFFs, it shows only its own images."""
    if xml := ome.own_xml(path):
        # Micro-Manager's own index would bring in the whole set.
        return tifffile.TiffFile(path, omexml=xml, is_mmstack=False)
    return tifffile.TiffFile(path)


def is_aperio(file: tifffile.TiffFile) -> bool:
    """Say whether a file is an Aperio slide."""
    first = file.pages.first
    return first.is_tiled and first.description.startswith("Aperio")


def series_of(file: tifffile.TiffFile) -> list[Series]:
    """Return the file's images, the main one first."""
    if not file.pages:
        return []
    if is_aperio(file):
        return _aperio_series(file)
    found: list[Series] = []
    for series in file.series:
        # tifffile finds a pyramid only where each step is by the same small factor.
        larger = next((one for one in found if _continues(one.levels[-1], series)), None)
        if larger and series.kind == "generic":
            larger.levels.extend(series.levels)
        else:
            role = "mask" if series.keyframe.is_mask else _ROLES.get(series.name.lower(), "")
            found.append(Series(list(series.levels), role if found else ""))
    return found


def _continues(larger: Any, smaller: Any) -> bool:
    """Say whether a series is marked as a reduced copy, and fits as a pyramid's next level."""
    big, small = larger.keyframe, smaller.keyframe
    return bool(
        small.is_reduced
        and small.is_tiled
        and (larger.axes, larger.dtype) == (smaller.axes, smaller.dtype)
        and (len(larger), big.samplesperpixel) == (len(smaller), small.samplesperpixel)
        and small.imagewidth < big.imagewidth
        and math.isclose(
            small.imagelength,
            big.imagelength * small.imagewidth / big.imagewidth,
            rel_tol=0.02,
            abs_tol=2,
        )
    )


def _aperio_series(file: tifffile.TiffFile) -> list[Series]:
    """Tiled pages are levels, with one page for each focal plane. The rest are small photos."""
    planes_by_shape: dict[tuple[int, ...], list[Any]] = {}
    photos = []
    for number, page in enumerate(file.pages):
        if page.is_tiled:
            planes_by_shape.setdefault(page.shape, []).append(page)
            continue
        role = "macro" if page.subfiletype == _MACRO_SUBFILE_TYPE else "label"
        if named := re.search(r"^(label|macro)\b", page.description, re.MULTILINE):
            role = named[1]
        elif number == 1:
            role = "thumbnail"
        photos.append(Series([_stacked([page])], role))
    return [Series(list(map(_stacked, planes_by_shape.values()))), *photos]


def _stacked(pages: list[Any]) -> Any:
    """Return pages as the focal planes of one series."""
    first = pages[0]
    shape = (len(pages), *first.shape)
    return tifffile.TiffPageSeries(pages, shape, first.dtype, "Z" + first.axes, kind="svs")
