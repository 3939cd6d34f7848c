"""OME-Zarr images and plain Zarr arrays."""

import base64
import copy
import math
import re
import shutil
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import zarr

from uncast._color.arrays import Array, as_array
from uncast._files.catalog import ReadOptions, UnreadableError, WriteOptions
from uncast._files.formats.zarr_storage import new_storage, storage_of
from uncast._files.metadata import icc, ome
from uncast._files.model import bands
from uncast._files.model.image_file import ImageFile, levels_of, white_of
from uncast._files.model.origin import Origin, ZarrDetails
from uncast._files.model.pixelwise import stand_in
from uncast._warnings import warn

_AXIS_TYPES = {"t": "time", "c": "channel"}
_OWN_FILES = (".zattrs", ".zgroup", ".zmetadata", "zarr.json")
_PLAIN_ARRAY = ("",)
_CHUNK_SIDE = 1024
_CHANNEL_COLORS = {"Red": "FF0000", "Green": "00FF00", "Blue": "0000FF", "Alpha": "FFFFFF"}


def read(path: Path, options: ReadOptions) -> ImageFile:
    """Read a plain array, or a group's first multiscale image, with its channels last."""
    folder = path.absolute()
    root = zarr.open(folder, mode="r")
    attributes: dict[str, Any] = root.attrs.asdict()
    ours, described = attributes.pop("uncast", {}), attributes.get("ome", attributes)
    metadata: dict[str, Any] = {}
    if isinstance(root, zarr.Array):
        arrays, names, axes = [root], _PLAIN_ARRAY, _guessed_axes(root.shape)
    else:
        scales = _multiscale(described)
        names = tuple(dataset["path"] for dataset in scales["datasets"])
        arrays = [zarr.open_array(folder / name, mode="r") for name in names]
        listed = [a if isinstance(a, dict) else {"name": a} for a in scales.get("axes", "tczyx")]
        axes = "".join("c" if a.get("type") == "channel" else a["name"][0].lower() for a in listed)
        metadata |= _pixel_size(scales, listed, axes)
    count = arrays[0].shape[axes.index("c")] if "c" in axes else 0
    stream = options.check_size(math.prod(arrays[0].shape) // max(count, 1), can_stream=True)
    if options.header_only:
        levels = [stand_in(array.shape, array.dtype) for array in arrays]
    else:
        levels = [as_array(array) if stream else array[...] for array in arrays]
    if "c" in axes:
        levels = [np.moveaxis(level, axes.index("c"), -1) for level in levels]

    band_names, colors = _channel_labels(described, count)
    # A fourth channel of a microscope is a dye, not transparency.
    has_alpha = count == 4 and (ours.get("alpha") or names == _PLAIN_ARRAY)
    chosen = (*bands.IN_ORDER, 3) if has_alpha else bands.stated(band_names, colors)
    if options.bands:
        chosen = bands.requested(options.bands, band_names)
    metadata |= {"axes": axes.replace("c", "").upper(), "corrections": ours.get("corrections")}
    metadata["icc_profile"] = base64.b64decode(ours.get("icc_profile", ""))
    storage = tuple(map(storage_of, arrays))
    details = ZarrDetails(attributes, axes, names, storage, root.metadata.zarr_format, folder)
    parts = _parts(details, described, band_names)
    image = ImageFile(
        levels[0],
        white_level=ours.get("white_level"),
        metadata={key: value for key, value in metadata.items() if value},
        pyramid=tuple(levels[1:]),
        is_color=bool(chosen),
        origin=Origin("zarr", details, parts, band_names=band_names, has_physical_scale=True),
    )
    return icc.with_profile(bands.split(image, chosen) if chosen else image)


def _guessed_axes(shape: tuple[int, ...]) -> str:
    """Name a plain array's axes: the channels are last if they can be, else before the rows."""
    picture = "yx" if len(shape) < 3 else "yxc" if shape[-1] in (3, 4) else "cyx"
    return picture.rjust(len(shape), "q")[-len(shape) :]


def _multiscale(described: dict[str, Any]) -> dict[str, Any]:
    """Return the description of the group's first image."""
    images = described.get("multiscales")
    if not images:
        raise UnreadableError("it holds no multiscale image at its top. Name an image inside it.")
    if len(images) > 1:
        warn(f"The Zarr holds {len(images)} multiscale images; only the first is read.")
    return images[0]


def _channel_labels(
    described: dict[str, Any], count: int
) -> tuple[tuple[str, ...], tuple[int | None, ...]]:
    """Return each channel's name, and its display colour as 0xRRGGBB."""
    channels = described.get("omero", {}).get("channels", [])
    if len(channels) != count:
        return ("",) * count, ()
    colors = [str(channel.get("color") or "").removeprefix("#")[:6] for channel in channels]
    return (
        tuple(str(channel.get("label") or "") for channel in channels),
        tuple(int(color, 16) if re.fullmatch("[0-9A-Fa-f]+", color) else None for color in colors),
    )


def _parts(
    details: ZarrDetails, described: dict[str, Any], band_names: tuple[str, ...]
) -> frozenset[str]:
    """Name what the store holds beyond its levels, its scale and plain RGB channels."""
    plain = {"ome", "version", "multiscales"}
    plain |= {"omero"} if set(band_names) <= set(_CHANNEL_COLORS) else set()
    names = {f"the Zarr attribute {key!r}" for key in {*details.attributes, *described} - plain}
    if details.folder and details.level_names != _PLAIN_ARRAY:
        rest = _the_rest(details.folder, details.level_names)
        names |= {f"the Zarr's {entry.name!r}" for entry in rest}
    return frozenset(names)


def _pixel_size(scales: dict[str, Any], listed: list[dict[str, str]], axes: str) -> dict[str, Any]:
    """Return metadata for the first level's scale, if its axes have units of length."""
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


def _new_layout(image: ImageFile) -> tuple[ZarrDetails, list[Array]]:
    """Describe an image from another format as OME-Zarr 0.4, and put time before depth."""
    leading, levels = image.metadata.get("axes", "")[:-2].lower(), list(levels_of(image))
    count = image.pixels.ndim - 3
    if count > 2:
        raise ValueError("OME-Zarr holds a time and a z axis at most. Write a TIFF.")
    leading = leading if sorted(leading) in (["t"], ["z"], ["t", "z"]) else "tz"[:count]
    if leading == "zt":
        levels = [level.swapaxes(0, 1) for level in levels]
    axes = "".join(axis for axis in "tczyx" if axis in leading + "cyx")
    sizes = image.metadata.get("pixel_size", {})
    listed = [{"name": axis, "type": _AXIS_TYPES.get(axis, "space")} for axis in axes]
    listed = [a | {"unit": "micrometer"} if a["name"].upper() in sizes else a for a in listed]
    datasets = []
    for depth, level in enumerate(levels):
        shrink = dict(zip("yx", np.divide(levels[0].shape[-3:-1], level.shape[-3:-1]), strict=True))
        scale = [float(sizes.get(axis.upper(), 1) * shrink.get(axis, 1)) for axis in axes]
        datasets.append(
            {"path": str(depth), "coordinateTransformations": [{"type": "scale", "scale": scale}]}
        )
    lengths = {"c": image.pixels.shape[-1], "y": _CHUNK_SIDE, "x": _CHUNK_SIDE}
    storage = new_storage(tuple(lengths.get(axis, 1) for axis in axes))
    attributes = {
        "multiscales": [{"version": "0.4", "axes": listed, "datasets": datasets}],
        "omero": _display_settings(image),
    }
    names = tuple(map(str, range(len(levels))))
    return ZarrDetails(attributes, axes, names, (storage,) * len(levels), version=2), levels


def _whole_range(image: ImageFile) -> dict[str, float]:
    """Return a channel's display limits, from black to white."""
    return {"min": 0, "max": white_of(image), "start": 0, "end": white_of(image)}


def _display_settings(image: ImageFile) -> dict[str, Any]:
    """Tell viewers to add the channels up as red, green and blue, all on one scale."""
    channels = [
        {
            "label": label,
            "color": color,
            "active": label != "Alpha",
            "window": _whole_range(image),
        }
        for label, color in list(_CHANNEL_COLORS.items())[: image.pixels.shape[-1]]
    ]
    return {"version": "0.4", "channels": channels, "rdefs": {"model": "color"}}


def write(path: Path, image: ImageFile, options: WriteOptions) -> None:
    """Write a store like the source, or a new OME-Zarr for an image from another format."""
    details = image.origin.details
    if isinstance(details, ZarrDetails) and len(details.level_names) == len(levels_of(image)):
        levels = bands.joined(image)
    else:
        details, levels = _new_layout(image)
    axes, version = details.axes, details.version
    ours = {
        "corrections": image.metadata.get("corrections"),
        "icc_profile": base64.b64encode(icc.profile_for(image) or b"").decode(),
        "white_level": image.white_level,
        "alpha": image.pixels.shape[-1] == 4,
    }
    attributes = copy.deepcopy(details.attributes)
    attributes["uncast"] = {key: value for key, value in ours.items() if value}
    if image.origin.is_converted:  # the old display limits would show it black or white
        for channel in attributes.get("ome", attributes).get("omero", {}).get("channels", []):
            channel["window"] = _whole_range(image)
    is_group = details.level_names != _PLAIN_ARRAY
    if is_group:
        zarr.create_group(path.absolute(), zarr_format=version, attributes=attributes)
    for name, storage, level in zip(details.level_names, details.storage, levels, strict=True):
        stored = np.moveaxis(level, -1, axes.index("c"))
        if version == 3 and is_group:  # OME-Zarr requires them
            storage = {**storage, "dimension_names": storage["dimension_names"] or list(axes)}
        target = zarr.create_array(
            path.absolute(),
            name=name or None,
            shape=stored.shape,
            dtype=stored.dtype,
            zarr_format=version,
            attributes=None if is_group else attributes,
            **storage,
        )
        _store(stored, target)
    if is_group and details.folder:
        _copy_the_rest(details.folder, path, details.level_names)


def _store(array: Array, target: Any) -> None:
    """Fill a Zarr array, block by block if the source is lazy."""
    if isinstance(array, np.ndarray):
        target[...] = array
        return
    # Blocks of whole chunks or shards need no lock, and can safely be written twice after a crash.
    blocks = [
        step * max(1, size // step)
        for size, step in zip(array.chunksize, target.shards or target.chunks, strict=True)
    ]
    dask.array.store(array.rechunk(tuple(blocks)), target, lock=False)


def _copy_the_rest(source: Path, target: Path, names: tuple[str, ...]) -> None:
    """Carry over labels, tables and whatever else lies beside the levels."""
    for entry in _the_rest(source, names):
        (shutil.copytree if entry.is_dir() else shutil.copyfile)(entry, target / entry.name)


def _the_rest(folder: Path, level_names: tuple[str, ...]) -> list[Path]:
    """Return what a group holds beside its levels and its description."""
    known = (*_OWN_FILES, *(name.split("/")[0] for name in level_names))
    return [entry for entry in folder.iterdir() if entry.name not in known]
