"""A first guess at what a layer's values mean. The panel shows it, and the user can change it."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from uncast._files.reading import read
from uncast._napari.source import FILE, PIXELS, Source
from uncast._warnings import collect_warnings

DEFAULT: dict[str, Any] = {"encoding": "srgb", "black_level": None, "white_level": None}


def describe(source: Source) -> tuple[dict[str, Any], str]:
    """Return the keywords for the layer's pixels, and anything the user should know."""
    layer = source.layers[0]
    if PIXELS in layer.metadata:
        return DEFAULT | layer.metadata[PIXELS], ""
    note = ""
    # Other readers drop the profile, so it is looked up in the layer's file.
    with suppress(ValueError, OSError), collect_warnings():
        if layer.source.path and FILE not in layer.metadata:
            file = read(Path(layer.source.path), lazy=True)
            if file.pixels.dtype.itemsize > source.dtype.itemsize and not file._gray:
                note = f"This layer is {source.dtype}, but its file holds more. Use Open to get it."
            elif file.pixels.dtype == source.dtype and (file._tagged or file.white_level):
                return DEFAULT | file.options, ""
            if file._tagged:
                return DEFAULT | {"encoding": file.encoding}, note
    if source.dtype == np.uint8:
        return dict(DEFAULT), note
    colors = source.thumbnail((0,) * len(source.stack_shape))[..., :3]
    top = float(np.max(colors, initial=0, where=np.isfinite(colors)))
    if source.dtype.kind == "f":
        guess: dict[str, Any] = {"encoding": "linear"} if top > 1.5 else {}
    elif source.dtype.name in ("int32", "int64", "uint64"):
        guess = {"white_level": 255 if top < 256 else max(top, 65535)}
    else:
        # A top of exactly 4095 shows where the sensor clips; a lower one shows nothing.
        clipping = int(top) if top in (255, 1023, 4095, 16383) else None
        guess = {"encoding": "linear", "white_level": clipping} if top < 2**14 else {}
    if "encoding" in guess:
        note = f"Values reach {top:g}, so they are taken as linear. Check under Pixel values."
    return DEFAULT | guess, note
