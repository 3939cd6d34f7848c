"""napari's reader and writer."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from uncast._files.catalog import is_image_name, is_zarr
from uncast._files.writing import write
from uncast._napari.state.layers.file_layers import LayerData, file_of_layer, read_layers
from uncast._napari.state.layers.images import HELPER, NOTES
from uncast._warnings import warn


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


def write_layer(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    """Write an RGB layer for napari's Save menu, with its file's depth and metadata."""
    metadata = attributes.get("metadata", {})
    if not attributes.get("rgb"):
        raise ValueError("uncast writes RGB layers. Choose another writer for this one.")
    if HELPER in metadata:
        raise ValueError("This layer is only a view. Press Save image in uncast's panel.")
    # napari's dialog has asked before replacing a file.
    write(path, file_of_layer(data, attributes.get("multiscale", False), metadata), overwrite=True)
    return [path]
