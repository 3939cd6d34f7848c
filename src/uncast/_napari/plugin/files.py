"""napari's reader and writer."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from uncast._atomic import atomic_output
from uncast._color.arrays import Array
from uncast._files.catalog import is_image_name, is_zarr
from uncast._files.writing import write
from uncast._napari.state.layers.file_layers import LayerData, file_of_layer, read_layers
from uncast._napari.state.layers.geometry import Keywords
from uncast._napari.state.layers.images import CORRECTION, FILE, HELPER, NOTES, PATH
from uncast._napari.state.preview import preview_layer
from uncast._warnings import warn

# Those that our writers store as they are. Others are napari's, unless they came through uncast.
_USUAL_TYPES = ("uint8", "uint16", "float32")


def get_reader(path: str | list[str]) -> Callable[..., list[LayerData]] | None:
    if not isinstance(path, str):
        return None
    is_ours = is_zarr(Path(path)) if Path(path).is_dir() else is_image_name(Path(path))
    return _read_aloud if is_ours else None


def _read_aloud(path: str) -> list[LayerData]:
    """Let napari show the reader's warnings, since the panel may not be open to do so."""
    layers = read_layers(path)
    for _, keywords, _ in layers:
        for note in keywords["metadata"][NOTES]:
            warn(note)
    return layers


def write_layer(path: str, data: Array | list[Array], attributes: Keywords) -> list[str]:
    """Write an image layer: a colour one with its file's depth and metadata, any other plainly.

    napari tries only the first writer that claims an ending, so what uncast cannot write is
    passed on to napari's own.
    """
    metadata, is_pyramid = attributes.get("metadata", {}), attributes.get("multiscale", False)
    if HELPER in metadata and attributes.get("name", "").startswith(preview_layer.NAME):
        raise ValueError("This layer is only a view. Press Save image in uncast's panel.")
    pixels: Array = data[0] if is_pyramid else data
    is_result = CORRECTION in metadata

    def write_in_color() -> None:
        if not attributes.get("rgb"):
            raise ValueError(f"Cannot write this grey layer as {Path(path).name}. Write a TIFF.")
        file = file_of_layer(data, is_pyramid, metadata)
        # napari's dialog has asked before replacing a file. Only a result spares its original.
        write(path, file if is_result else replace(file, path=None), overwrite=True)

    is_ours = is_result or FILE in metadata or pixels.dtype in _USUAL_TYPES
    if not is_ours and _write_as_napari(Path(path), pixels):
        return [path]
    try:
        write_in_color()
    except (ValueError, TypeError):
        is_original = is_result and _is_original(Path(path), metadata)
        if not is_ours or is_original or not _write_as_napari(Path(path), pixels):
            raise
        if attributes.get("rgb") and (is_result or FILE in metadata):
            warn(f"{Path(path).name} has no colour profile or metadata. A TIFF would keep them.")
    return [path]


def _is_original(path: Path, metadata: Keywords) -> bool:
    """Whether a path names the file that a layer came from."""
    original = metadata[FILE].path if FILE in metadata else metadata.get(PATH)
    return bool(original and path.exists() and Path(original).exists() and path.samefile(original))


def _write_as_napari(path: Path, pixels: Array) -> bool:
    """Have napari's own writer write the pixels, whole or not at all. Say whether it could."""
    from napari_builtins.io import napari_write_image

    suffix = path.suffix.lower()
    if pixels.dtype.kind == "f" and suffix not in (".tif", ".tiff"):
        return False  # napari would write nothing, and report success
    try:
        with atomic_output(path) as draft, TemporaryDirectory(".uncast", ".", path.parent) as place:
            named = Path(place, f"layer{suffix}")  # napari takes the format from the ending
            if not napari_write_image(str(named), pixels, {}):
                raise ValueError(f"napari does not write {suffix}.")
            named.replace(draft)
    except (ValueError, TypeError, KeyError, OSError) as error:
        if isinstance(error, OSError) and error.errno:  # the disk's fault, not the format's
            raise
        return False
    return True
