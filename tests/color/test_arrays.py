import sys
from types import ModuleType

import dask.array
import numpy as np
import pytest
import zarr

import uncast
from uncast._color.arrays import as_array
from uncast._color.picture import Picture
from uncast._color.sample import sample_picture


@pytest.mark.parametrize(
    ("shape", "chunks", "blocks"),
    [
        ((3000, 1024, 1024, 3), (1, 1024, 1024, 3), (1, 1024, 1024, 3)),
        ((3000, 3, 1024, 1024), (1, 1, 256, 256), (1, 1, 1024, 1024)),
        ((9000, 9000, 3), (256, 256, 3), (2048, 2048, 3)),
        ((3000, 4096, 4096, 3), (100, 256, 256, 3), (100, 256, 256, 3)),
    ],
)
def test_blocks_of_a_store_stay_small(shape, chunks, blocks):
    assert as_array(zarr.zeros(shape, chunks=chunks, dtype="u2")).chunksize == blocks


def test_modules_that_another_thread_is_importing_are_not_used(monkeypatch):
    for name in ("numpy.ma", "dask.array"):
        monkeypatch.setitem(sys.modules, name, ModuleType(name))
    assert Picture.of([[[0.1, 0.2, 0.3]]]).masked is None


def half_masked(side):
    """Orange on the left, and a bright blue on the right that is masked."""
    pixels = np.full((side, side, 3), [200, 100, 50], np.uint8)
    pixels[:, side // 2 :] = 20, 120, 240
    masked = np.zeros(pixels.shape, bool)
    masked[:, side // 2 :] = True
    return np.ma.masked_array(pixels, masked)


@pytest.mark.parametrize("method", ["gray_world", "max_rgb"])
@pytest.mark.parametrize("lazy", [False, True])
def test_masked_pixels_are_not_measured(method, lazy):
    image = half_masked(700)
    given = dask.array.from_array(image, (350, 350, 3), asarray=False) if lazy else image
    found = uncast.estimate_illuminant(given, method, encoding="linear")
    np.testing.assert_allclose(found / found[0], [1, 0.5, 0.25], atol=1e-6)


def test_a_sample_keeps_the_colours_of_clipped_pixels():
    pixels = np.array([[[255, 0, 0], [100, 100, 100], [0, 255, 0]]], np.uint8)
    sample = sample_picture(Picture.of(pixels), np.array([[True, True, False]]))
    np.testing.assert_allclose(sample.clipped[0, 0], [[1, 0, 0], [0, 0, 0]])
    assert sample.valid.ravel().tolist() == [False, True]
