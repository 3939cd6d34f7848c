"""How a Zarr array is cut up and compressed, so that its copy can be stored the same way."""

from collections.abc import Iterable
from typing import Any

import zarr

# Codecs that give back every value, whatever the dtype. Others could change corrected pixels.
_LOSSLESS = {
    *("blosc", "bz2", "gzip", "lz4", "lzma", "zlib", "zstd"),
    *("adler32", "crc32", "crc32c", "fletcher32", "shuffle", "transpose"),
}
# What bioformats2raw writes. Bio-Formats' reader knows Blosc and zlib, but not plain Zstandard.
_BLOSC = {"cname": "lz4", "clevel": 5}

Storage = dict[str, Any]  # keywords of `zarr.create_array`


def storage_of(array: zarr.Array) -> Storage:
    """Return an array's chunks, shards, codecs and naming."""
    metadata: Any = array.metadata
    version, compressors = metadata.zarr_format, _lossless(array.compressors)
    separator = metadata.dimension_separator if version == 2 else None
    keys = metadata.chunk_key_encoding.to_dict() if version == 3 else None
    return {
        "chunks": array.chunks,
        "shards": array.shards,
        "filters": _lossless(array.filters) or None,
        "compressors": compressors or (_blosc(version) if array.compressors else None),
        "chunk_key_encoding": keys or {"name": "v2", "separator": separator},
        "dimension_names": metadata.dimension_names if version == 3 else None,
    }


def new_storage(chunks: tuple[int, ...]) -> Storage:
    """Return how an image from another format is stored, in version 2."""
    keys = {"name": "v2", "separator": "/"}
    return {"chunks": chunks, "compressors": _blosc(2), "chunk_key_encoding": keys}


def _blosc(version: int) -> dict[str, Any]:
    """Return the default compressor, as a version of Zarr describes it."""
    if version == 2:
        return {"id": "blosc", "shuffle": 1, **_BLOSC}
    return {"name": "blosc", "configuration": {"shuffle": "shuffle", **_BLOSC}}


def _lossless(codecs: Iterable[Any]) -> list[Any]:
    """Return those of a version's codecs that are known to change no value."""
    return [
        codec
        for codec in codecs
        if (getattr(codec, "codec_id", None) or codec.to_dict()["name"]).removeprefix("numcodecs.")
        in _LOSSLESS
    ]
