"""Installing uncast must not stop napari from saving anything."""

import warnings
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from napari.layers import Image
from napari_builtins.io import napari_write_image
from numpy.testing import assert_array_equal

import uncast
from uncast._napari.plugin.files import get_reader, write_layer

SHAPES = [(9, 8), (5, 9, 8), (3, 9, 8), (9, 8, 3), (9, 8, 4), (2, 9, 8, 3), (2, 2, 9, 8)]
TYPES = ["bool", "uint8", "int8", "uint16", "int16", "int32", "int64", "f2", "f4", "f8"]


def save(layer, path):
    return write_layer(path, *layer.as_layer_data_tuple()[:2])


def read(path):
    return tifffile.imread(path) if path.lower().endswith(".tif") else iio.imread(path)


@pytest.mark.parametrize("suffix", [".tif", ".png", ".jpg"])
def test_it_saves_whatever_napari_would(suffix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore")
    saved = 0
    for shape in SHAPES:
        for dtype in TYPES if suffix == ".tif" else TYPES[:7]:
            pixels = (np.random.default_rng(0).random(shape) * 120 - 9).astype(int).astype(dtype)
            pixels = pixels / 7 if pixels.dtype.kind == "f" else pixels
            try:
                napari_write_image(f"theirs{suffix}", pixels, {})
            except (ValueError, TypeError, KeyError, OSError):
                continue
            attributes = {"rgb": shape[-1] in (3, 4), "metadata": {}}
            assert write_layer(f"ours{suffix}", pixels, attributes) == [f"ours{suffix}"]
            ours, theirs = read(f"ours{suffix}"), read(f"theirs{suffix}")
            assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype), (shape, dtype)
            if suffix != ".jpg":
                assert_array_equal(ours, theirs, err_msg=f"{shape} {dtype}")
            saved += 1
    assert saved >= 3
    assert {path.stem for path in tmp_path.iterdir()} == {"ours", "theirs"}


def test_a_grey_pyramid_is_saved_at_full_size_under_any_case(tmp_path):
    pixels = np.arange(64 * 64, dtype=np.uint16).reshape(64, 64)
    path = str(tmp_path / "grey.TIF")
    assert save(Image([pixels, pixels[::2, ::2]]), path) == [path]
    assert_array_equal(read(path), pixels)


@pytest.mark.parametrize(("name", "dtype"), [("a.png", float), ("a.webp", "u1"), ("a.jpg", "i4")])
def test_what_neither_can_write_is_an_error_and_spares_the_old_file(name, dtype, tmp_path):
    (path := tmp_path / name).write_text("old")
    with pytest.raises(ValueError, match="Write a TIFF"):
        save(Image(np.ones((9, 8), dtype)), str(path))
    assert (path.read_text(), [*tmp_path.iterdir()]) == ("old", [path])


def test_an_edited_layer_may_replace_its_file_and_keeps_the_profile(tmp_path):
    path = str(tmp_path / "in.png")
    uncast.io.write(path, uncast.data.one_light()[:40, :40], encoding="adobe-rgb")
    ((pixels, keywords, _),) = get_reader(path)(path)
    layer = Image(pixels, **keywords)
    layer.data = layer.data[::-1]
    save(layer, path)
    again = uncast.io.read(Path(path))
    assert again.encoding == "adobe-rgb"
    assert_array_equal(again.pixels, layer.data)
