"""OME-Zarr images and plain Zarr arrays."""

import base64
import copy
import shutil
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import zarr

from uncast._color.arrays import Array, as_array
from uncast._files import icc, ome
from uncast._files.fitting import warn_of_losses
from uncast._files.formats import Limits, UnreadableError
from uncast._files.image_file import ImageFile

_AXIS_TYPES = {"t": "time", "c": "channel"}
_OWN_FILES = (".zattrs", ".zgroup", ".zmetadata", "zarr.json")


def read(path: Path, limits: Limits) -> ImageFile:
    root = zarr.open(path.absolute(), mode="r")
    attributes: dict[str, Any] = root.attrs.asdict()
    metadata: dict[str, Any] = {}
    if isinstance(root, zarr.Array):
        arrays, names = [root], [""]
        last = root.shape[-1] in (3, 4) or root.ndim < 3
        axes = ("q" * root.ndim + ("yxc" if last and root.ndim > 2 else "yx" if last else "cyx"))[
            -root.ndim :
        ]
    else:
        scales = attributes.get("ome", attributes).get("multiscales")
        if not scales:
            raise UnreadableError(
                "it holds no multiscale image at its top. Name an image inside it."
            )
        names = [dataset["path"] for dataset in scales[0]["datasets"]]
        arrays = [zarr.open_array(path.absolute() / name, mode="r") for name in names]
        listed = [a if isinstance(a, dict) else {"name": a} for a in scales[0].get("axes", "tczyx")]
        axes = "".join("c" if a.get("type") == "channel" else a["name"][0].lower() for a in listed)
        metadata |= _pixel_size(scales[0], listed, axes)
    channels = arrays[0].shape[axes.index("c")] if "c" in axes else 1
    stream = limits.check(int(np.prod(arrays[0].shape)) // channels, can_stream=True)
    levels = [as_array(array) if stream else array[...] for array in arrays]
    if "c" in axes:
        levels = [np.moveaxis(level, axes.index("c"), -1) for level in levels]
    ours = attributes.pop("uncast", {})
    metadata |= {"axes": axes.replace("c", "").upper(), "corrections": ours.get("corrections")}
    metadata["icc_profile"] = base64.b64decode(ours.get("icc_profile", ""))
    native = {
        "attributes": attributes,
        "axes": axes,
        "names": names,
        "chunks": [array.shards or array.chunks for array in arrays],
        "format": root.metadata.zarr_format,
        "source": path.absolute(),
    }
    # A fourth channel of a microscope is a dye, not transparency.
    colored = channels == 3 or (channels == 4 and (ours.get("alpha") or names == [""]))
    image = ImageFile(
        levels[0],
        white_level=ours.get("white_level"),
        metadata={key: value for key, value in metadata.items() if value},
        pyramid=tuple(levels[1:]),
        _gray=not colored,
        _native={"zarr": native},
    )
    return icc.with_profile(image)


def _pixel_size(scales: dict[str, Any], listed: list[dict[str, str]], axes: str) -> dict[str, Any]:
    steps = [
        *scales["datasets"][0].get("coordinateTransformations", []),
        *scales.get("coordinateTransformations", []),
    ]
    factors = np.prod([np.ones(len(axes)), *(s["scale"] for s in steps if "scale" in s)], axis=0)
    sizes = {
        axis.upper(): float(factor) * ome.MICROMETERS[entry["unit"]]
        for axis, entry, factor in zip(axes, listed, factors, strict=True)
        if axis in "xyz" and entry.get("unit") in ome.MICROMETERS
    }
    return {"pixel_size": sizes} if {"X", "Y"} <= set(sizes) else {}


def _new_layout(image: ImageFile) -> dict[str, Any]:
    """Describe an image from another format as OME-Zarr 0.4."""
    leading = image.metadata.get("axes", "")[:-2].lower()
    count = image.pixels.ndim - 3
    if count > 2:
        raise ValueError("OME-Zarr holds a time and a z axis at most. Write a TIFF.")
    leading = leading if sorted(leading) in (["t"], ["z"], ["t", "z"]) else "tz"[:count]
    axes = "".join(axis for axis in "tczyx" if axis in leading + "cyx")
    sizes = image.metadata.get("pixel_size", {})
    listed = [{"name": axis, "type": _AXIS_TYPES.get(axis, "space")} for axis in axes]
    listed = [a | {"unit": "micrometer"} if a["name"].upper() in sizes else a for a in listed]
    datasets = []
    for depth, level in enumerate((image.pixels, *image.pyramid)):
        shrink = dict(
            zip("yx", np.divide(image.pixels.shape[-3:-1], level.shape[-3:-1]), strict=True)
        )
        scale = [float(sizes.get(axis.upper(), 1) * shrink.get(axis, 1)) for axis in axes]
        datasets.append(
            {"path": str(depth), "coordinateTransformations": [{"type": "scale", "scale": scale}]}
        )
    chunks = tuple(
        {"c": image.pixels.shape[-1], "y": 1024, "x": 1024}.get(axis, 1) for axis in axes
    )
    return {
        "attributes": {"multiscales": [{"version": "0.4", "axes": listed, "datasets": datasets}]},
        "axes": axes,
        "leading": leading,
        "names": [dataset["path"] for dataset in datasets],
        "chunks": [chunks] * len(datasets),
        "format": 2,
    }


def write(path: Path, image: ImageFile, quality: int | None) -> None:
    native = image._native.get("zarr")
    warn_of_losses(image, "OME-Zarr", "the pyramid", "OME metadata" if native else "")
    native = native or _new_layout(image)
    axes, version = native["axes"], native["format"]
    ours = {
        "corrections": image.metadata.get("corrections"),
        "icc_profile": base64.b64encode(icc.profile_for(image) or b"").decode(),
        "white_level": image.white_level,
        "alpha": image.pixels.shape[-1] == 4,
    }
    attributes = copy.deepcopy(native["attributes"]) | {
        "uncast": {k: v for k, v in ours.items() if v}
    }
    is_group = native["names"] != [""]
    if is_group:
        zarr.create_group(path.absolute(), zarr_format=version, attributes=attributes)
    levels = (image.pixels, *image.pyramid)
    for name, chunks, level in zip(native["names"], native["chunks"], levels, strict=True):
        level = level.swapaxes(0, 1) if native.get("leading") == "zt" else level
        stored = np.moveaxis(level, -1, axes.index("c"))
        target = zarr.create_array(
            path.absolute(),
            name=name or None,
            shape=stored.shape,
            dtype=stored.dtype,
            chunks=tuple(chunks),
            zarr_format=version,
            attributes=None if is_group else attributes,
            dimension_names=list(axes) if version == 3 and is_group else None,
            chunk_key_encoding={"name": "v2" if version == 2 else "default", "separator": "/"},
        )
        _store(stored, target)
    if is_group and "source" in native:
        _copy_the_rest(native["source"], path, native["names"])


def _store(array: Array, target: Any) -> None:
    if isinstance(array, np.ndarray):
        target[...] = array
        return
    # Blocks of whole chunks need no lock, and can safely be written twice after a crash.
    blocks = [
        step * max(1, size // step)
        for size, step in zip(array.chunksize, target.chunks, strict=True)
    ]
    dask.array.store(array.rechunk(tuple(blocks)), target, lock=False)


def _copy_the_rest(source: Path, target: Path, names: list[str]) -> None:
    """Carry over labels, tables and whatever else lies beside the levels."""
    for entry in source.iterdir():
        if entry.name not in (*_OWN_FILES, *(name.split("/")[0] for name in names)):
            (shutil.copytree if entry.is_dir() else shutil.copyfile)(entry, target / entry.name)
