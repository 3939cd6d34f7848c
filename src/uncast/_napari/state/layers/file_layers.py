"""Between files and layers, on top of ``uncast.io``."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from napari.layers import Image

from uncast._color.arrays import Array, as_array
from uncast._color.encoding import CameraEncoding, as_encoding
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile, with_record
from uncast._files.reading import read, read_header
from uncast._napari.state.layers.choices import chosen_pixels
from uncast._napari.state.layers.display import LINEAR_GAMMA
from uncast._napari.state.layers.geometry import Keywords
from uncast._napari.state.layers.images import APPLIED, FILE, NOTES, PATH, PIXELS, SPARE_AXIS
from uncast._recipe.fitted import Corrections
from uncast._warnings import collect_warnings

LayerData = tuple[Array | list[Array], Keywords, str]
_MOST_STACKED_BYTES = 1_000_000_000  # larger stacks are read frame by frame as they are needed


class Step(NamedTuple):
    """One Apply on the way from a file to a result layer."""

    corrections: Corrections
    pixels: Keywords  # what the values meant then


def read_layers(path: str | Path, bands: Sequence[int] | None = None) -> list[LayerData]:
    """Read a file as napari layer data, which keeps the file and its warnings in its metadata."""
    with collect_warnings() as notes:
        image = read(path, lazy="auto", raw="camera", bands=bands)
    keywords: Keywords = {"name": Path(path).stem, "rgb": image.is_color}
    keywords["metadata"] = {FILE: image, NOTES: notes}
    if image.stated_encoding or image.white_level:  # otherwise the panel judges by the values
        keywords["metadata"][PIXELS] = image.options
    if image.is_color:
        keywords["gamma"] = LINEAR_GAMMA if as_encoding(image.encoding).is_linear else 1
    # A photo's dots per inch are about printing, and would only misalign layers.
    if image.origin.has_physical_scale:
        sizes, axes = image.metadata.get("pixel_size", {}), image.metadata.get("axes", "YX")
        if len(axes) == image.pixels.ndim - image.is_color:
            keywords["scale"] = [sizes.get(axis, 1) for axis in axes]
    data = [image.pixels, *image.pyramid] if image.pyramid else image.pixels
    return [(data, keywords | {"multiscale": bool(image.pyramid)}, "image")]


def could_be_one_stack(paths: Sequence[Path]) -> bool:
    """Whether there are several files, of which the first and last are single images alike."""
    with suppress(ValueError, OSError), collect_warnings():
        first, last = (read_header(path) for path in (paths[0], paths[-1]))
        return len(paths) > 1 and first.pixels.ndim == 3 and _form_of(first) == _form_of(last)
    return False


def _form_of(file: ImageFile) -> tuple[object, ...]:
    encoding = as_encoding(file.encoding).balanced
    return file.pixels.shape, file.pixels.dtype, file.is_color, encoding, file.white_level


def read_stack(paths: Sequence[Path], progress: Callable[[float], None]) -> LayerData:
    """Read files as the frames of one layer, in the order of their names."""
    from uncast._batch.planning import in_name_order

    paths = in_name_order(paths)
    _, keywords, _ = read_layers(paths[0])[0]
    first, metadata = keywords["metadata"].pop(FILE), keywords["metadata"]

    def frame_of(path: Path) -> np.ndarray:
        with collect_warnings():
            return np.asarray(read(path, raw="camera").pixels)

    is_large = first.pixels.nbytes * len(paths) > _MOST_STACKED_BYTES
    frames = []
    for done, path in enumerate(paths):
        progress(done / len(paths))
        with collect_warnings():
            if _form_of(read_header(path)) != _form_of(read_header(paths[0])):
                raise ValueError(
                    f"{path.name} differs from {paths[0].name} in size, depth or colour space, "
                    "so they cannot be one stack. Open them as separate layers."
                )
        frames.append(_when_needed(frame_of, path, first) if is_large else frame_of(path))
    name = f"{paths[0].stem} to {paths[-1].stem}"
    shown = {"name": name, "rgb": first.is_color, "gamma": keywords.get("gamma", 1)}
    return np.stack(frames), shown | {"metadata": metadata}, "image"


def _when_needed(reader: Callable[[Path], np.ndarray], path: Path, like: ImageFile) -> Array:
    import dask.array

    return dask.array.from_delayed(dask.delayed(reader)(path), like.pixels.shape, like.pixels.dtype)


def origin_of(layer: Image) -> Keywords:
    """Return the part of a layer's metadata that says where its pixels came from."""
    known = {key: layer.metadata[key] for key in (FILE, PATH, APPLIED) if key in layer.metadata}
    return ({PATH: layer.source.path} if layer.source.path else {}) | known


def path_of(layer: Image) -> Path | None:
    origin = origin_of(layer)
    path = origin[FILE].path if FILE in origin else origin.get(PATH)
    return Path(path) if path else None


def file_of_layer(data: Array | list[Array], multiscale: bool, metadata: Keywords) -> ImageFile:
    """Return an RGB layer's data, ready to be written."""
    last = metadata.get(APPLIED, [None])[-1]
    if last and FILE in metadata and isinstance(last.pixels["encoding"], CameraEncoding):
        # The layer is linear, for the screen; from camera RGB, `write` makes an ordinary photo.
        return corrected(_described(metadata[FILE], last.pixels), last)
    levels = [as_array(level) for level in (data if multiscale else [data])]
    if SPARE_AXIS in metadata:
        levels = [np.squeeze(level, metadata[SPARE_AXIS]) for level in levels]
    return as_file(levels, metadata, chosen_pixels(metadata) or metadata.get(PIXELS, {}))


def as_file(levels: list[Array], origin: Keywords, pixels: Keywords) -> ImageFile:
    """Return a layer's pixels with all else that its file held, corrected as they were."""
    file, steps = _file_of(origin), origin.get(APPLIED, ())
    shape = levels[0].shape
    if (
        file
        and file.is_color
        and (file.pixels.shape, file.pixels.dtype) == (shape, levels[0].dtype)
    ):
        for step in steps:  # for the file's other images, and for its record
            file = corrected(_described(file, step.pixels), step)
    else:
        path = file.path if file else origin.get(PATH)
        file = ImageFile(levels[0], path=path and Path(path))
        for correction in (x.corrections for x in steps if isinstance(x.corrections, Correction)):
            file = with_record(file, correction)
    return replace(_described(file, pixels), pixels=levels[0], pyramid=tuple(levels[1:]))


def _file_of(origin: Keywords) -> ImageFile | None:
    if FILE not in origin and PATH in origin:  # another reader opened it
        with suppress(ValueError, OSError), collect_warnings():
            return read(origin[PATH], lazy=True)
    return origin.get(FILE)


def _described(file: ImageFile, pixels: Keywords) -> ImageFile:
    encoding = as_encoding(pixels.get("encoding", "srgb")).name_or_self
    return replace(file, encoding=encoding, white_level=pixels.get("white_level"))


def corrected(file: ImageFile, step: Step) -> ImageFile:
    return file.corrected(step.corrections, black_level=step.pixels.get("black_level") or 0)
