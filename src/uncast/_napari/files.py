"""napari's reader and writer, on top of ``uncast.io``."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from uncast._color.arrays import as_array
from uncast._color.encoding import as_encoding
from uncast._files.formats import is_image_name
from uncast._files.image_file import ImageFile
from uncast._files.reading import read
from uncast._files.writing import write
from uncast._napari.source import CORRECTION, FILE, PIXELS

LayerData = tuple[Any, dict[str, Any], str]


def get_reader(path: str | list[str]) -> Callable[..., list[LayerData]] | None:
    return read_layers if isinstance(path, str) and is_image_name(Path(path)) else None


def read_layers(path: str | Path) -> list[LayerData]:
    image = read(path, lazy="auto")
    keywords: dict[str, Any] = {"name": Path(path).stem, "rgb": not image._gray}
    keywords["metadata"] = {FILE: image}
    if image._tagged or image.white_level:  # otherwise the panel judges by the values
        keywords["metadata"][PIXELS] = image.options
    if not image._gray:
        keywords["gamma"] = 0.45 if as_encoding(image.encoding).is_linear else 1
        if image.white_level:
            keywords["contrast_limits"] = (0, image.white_level)
    # A photo's dots per inch are about printing, and would only misalign layers.
    if "ome_xml" in image.metadata or "zarr" in image._native:
        sizes, axes = image.metadata.get("pixel_size", {}), image.metadata["axes"]
        if len(axes) == image.pixels.ndim - (not image._gray):
            keywords["scale"] = [sizes.get(axis, 1) for axis in axes]
    levels = [image.pixels, *image.pyramid]
    return [
        (
            levels if image.pyramid else levels[0],
            keywords | {"multiscale": bool(image.pyramid)},
            "image",
        )
    ]


def write_layer(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    if not attributes.get("rgb"):
        raise ValueError("uncast writes RGB layers. Choose another writer for this one.")
    pixels, *pyramid = map(as_array, data if attributes.get("multiscale") else [data])
    metadata = attributes.get("metadata", {})
    described = metadata.get(PIXELS, {})
    image, correction = metadata.get(FILE), None
    if image is None or np.shape(image.pixels) != pixels.shape:
        image, correction = ImageFile(pixels, path=image and image.path), metadata.get(CORRECTION)
    image = replace(
        image,
        pixels=pixels,
        pyramid=tuple(pyramid),
        encoding=described.get("encoding", "srgb"),
        white_level=described.get("white_level"),
    )
    # napari's dialog has asked before replacing a file.
    write(path, image, correction=correction, overwrite=True)
    return [path]
