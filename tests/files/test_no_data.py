"""A map's empty parts are not measured, and rasterio finds the same ones in the result."""

import numpy as np
import pytest

import uncast
from uncast._color.spaces import angle
from uncast.io import read, write

rasterio = pytest.importorskip("rasterio")

LIGHT = np.array([0.9, 0.7, 0.4])
CASES = [("uint8", 0, 255), ("uint8", 255, 255), ("uint8", 100, 255), ("uint16", 9999, 20_000)]
CASES += [("int16", -9999, 9000), ("float32", -9999, 1), ("float32", np.nan, 1)]


def write_map(path, pixels, no_data=None, shown=None, **options):
    height, width, count = pixels.shape
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(1, 0, 5e5, 0, -1, 4e6)}
    with rasterio.open(
        path,
        "w",
        "GTiff",
        width,
        height,
        count,
        dtype=pixels.dtype,
        nodata=no_data,
        **place,
        **options,
    ) as file:
        file.write(np.moveaxis(pixels, -1, 0))
        if shown is not None:
            file.write_mask(shown)


def opened(path):
    with rasterio.open(path) as file:
        return file.read(masked=True).transpose(1, 2, 0)


def field(dtype, top):
    return (np.linspace(0.004, 1, 64 * 64).reshape(64, 64, 1) * LIGHT * top).astype(dtype)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(("dtype", "no_data", "top"), CASES)
def test_no_data_is_not_measured_and_is_neither_lost_nor_made(dtype, no_data, top, lazy):
    pixels = field(dtype, top)
    pixels[:, :40], pixels[50, 50, 1] = no_data, no_data
    write_map("in.tif", pixels, no_data)
    image = read("in.tif", lazy=lazy)
    options = image.options | {"encoding": "linear"}
    fitted = uncast.fit_white_balance(image.pixels, "gray_world", **options)
    assert angle(fitted.illuminant, LIGHT) < 0.3
    # Brighter, so that values pass through the no-data value or clip at it.
    correction = fitted.adjust(exposure=0.8)
    write("out.tif", image.corrected(correction))
    write("like.tif", correction.apply(image.pixels), like=image)
    write("other.tif", image.corrected(correction), output_encoding="srgb", depth=8)
    before = opened("in.tif")
    for name in ("out.tif", "like.tif", "other.tif"):
        np.testing.assert_array_equal(opened(name).mask, before.mask, name)
    whole = ~before.mask.any(axis=-1)
    expected = correction.apply(pixels[whole][None])[0]
    assert np.abs(opened("out.tif").data[whole] - expected.astype(float)).max() <= top / 255


def test_a_band_without_data_does_not_spoil_the_others():
    pixels = np.full((8, 8, 3), 0.4, np.float32)
    pixels[0, 0, 1] = -9999
    write_map("in.tif", pixels, -9999)
    colors = np.random.default_rng(0).uniform(0.1, 0.8, (12, 3))
    mixing = uncast.fit_colors(colors, colors @ (0.7 * np.eye(3) + 0.1), encoding="linear")
    write("out.tif", read("in.tif").corrected(mixing))
    result = opened("out.tif")
    np.testing.assert_allclose(result.data[0, 0, ::2], result.data[1, 1, ::2])


@pytest.mark.parametrize("lazy", [False, True])
def test_what_a_mask_hides_is_not_measured(lazy):
    pixels, shown = field("uint8", 255), np.ones((64, 64), bool)
    pixels[:, :40], shown[:, :40] = (20, 40, 200), False
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
        write_map("in.tif", pixels, shown=shown)
    image = read("in.tif", lazy=lazy)
    fitted = uncast.fit_white_balance(image.pixels, "gray_world", encoding="linear")
    assert angle(fitted.illuminant, LIGHT) < 0.3
    write("out.tif", image.corrected(fitted))
    np.testing.assert_array_equal(opened("out.tif").mask[..., 0], ~shown)


def test_jpeg_tiles_become_lossless_to_keep_the_empty_parts():
    pixels = field("uint8", 255)
    pixels[:, :37] = 0
    write_map("in.tif", pixels, 0, compress="jpeg", tiled=True, blockxsize=32, blockysize=32)
    image = read("in.tif")
    write("out.tif", image.corrected(uncast.fit_white_balance(image.pixels, "gray_world")))
    np.testing.assert_array_equal(opened("out.tif").mask, opened("in.tif").mask)


def test_other_bands_follow_a_change_of_depth():
    pixels = np.dstack([field("uint16", 60_000), np.full((64, 64, 2), 257 * 40, np.uint16)])
    pixels[:4] = 65535
    write_map("in.tif", pixels, 65535)
    write("out.tif", read("in.tif", bands=(2, 1, 0)), depth=8)
    result = opened("out.tif")
    np.testing.assert_array_equal(result.mask, opened("in.tif").mask)
    np.testing.assert_array_equal(result.data, np.rint(pixels / 257))
