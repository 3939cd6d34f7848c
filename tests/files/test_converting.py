"""Writing in another encoding and depth, against colour-science in float64."""

from dataclasses import replace
from pathlib import Path

import colour
import dask.array
import imagecodecs
import numpy as np
import pytest
import tifffile
import zarr

import uncast
from tests.files.samples import PIXELS, warming
from uncast._warnings import collect_warnings
from uncast.io import ImageFile, read, write

RANDOM = np.random.default_rng(0)
TWELVE_BITS = RANDOM.integers(64, 3000, (32, 48, 3), np.uint16)
to_srgb, to_light = colour.models.eotf_inverse_sRGB, colour.models.eotf_sRGB


def cooling(**levels):
    """Return a correction of linear values, and its gains."""
    gray = np.full((8, 8, 3), [1200, 1000, 800], np.uint16)
    correction = uncast.fit_white_balance(gray, "gray_world", encoding="linear", **levels)
    return correction, correction._transform.gains


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(("name", "depth"), [("a.png", 8), ("a.png", 16), ("a.tif", 32)])
def test_a_result_is_rounded_only_once(name, depth, lazy):
    correction, gains = cooling(black_level=64, white_level=4095)
    pixels = dask.array.from_array(TWELVE_BITS, (16, 16, 1)) if lazy else TWELVE_BITS
    write(name, ImageFile(pixels).corrected(correction), output_encoding="srgb", depth=depth)
    full = {8: 255, 16: 65535, 32: 1}[depth]
    expected = to_srgb((TWELVE_BITS - 64) / 4031 * gains) * full
    assert np.abs(imagecodecs.imread(name) - expected).max() < 0.5 * (depth < 32) + 1e-6 * full
    assert (read(name).stated_encoding, read(name).white_level) == ("srgb", None)


@pytest.mark.parametrize("lazy", [False, True])
def test_each_frame_and_each_place_gets_its_own_unrounded_correction(lazy, monkeypatch):
    monkeypatch.setattr("uncast._files.converting.pixels._PIXELS_AT_ONCE", 500)
    blank = np.linspace(0.6, 0.9, 32)[:, None, None] * np.ones((32, 48, 3))
    by_frame = {(0,): warming(), (1,): uncast.fit_flat_field(blank)}
    stack = np.stack([PIXELS] * 2)
    image = ImageFile(dask.array.from_array(stack, (1, 10, 20, 3)) if lazy else stack)
    write("a.tif", image.corrected(by_frame), depth=16)
    for found, correction in zip(tifffile.imread("a.tif"), by_frame.values(), strict=True):
        expected = correction.apply(PIXELS / 255).clip(0, 1) * 65535
        assert np.abs(found - expected).max() < 0.6


def test_pixels_that_were_changed_after_the_correction_are_written_as_they_are():
    source = PIXELS.copy()
    done = ImageFile(source).corrected(warming())
    done.pixels[:4], source[-4:] = 7, 0
    write("a.png", done, depth=16)
    expected = warming().apply(PIXELS / 255) * 65535
    expected[:4], expected[-4:] = 7 * 257, done.pixels[-4:] * 257.0
    assert np.abs(read("a.png").pixels - expected).max() < 0.6


def test_another_white_is_applied_before_the_rounding():
    correction, gains = cooling()
    done = replace(ImageFile(TWELVE_BITS, "linear").corrected(correction), white_level=4000)
    write("a.png", done, output_encoding="srgb", depth=16)
    expected = to_srgb(TWELVE_BITS / 4000 * gains) * 65535
    assert np.abs(read("a.png").pixels - expected).max() < 0.6


def test_primaries_are_converted_and_alpha_is_scaled():
    alpha = PIXELS[..., :1]
    write("a.png", np.dstack([PIXELS, alpha]), output_encoding="Display P3", depth=16)
    expected = to_srgb(colour.RGB_to_RGB(to_light(PIXELS / 255), "sRGB", "Display P3"))
    found = read("a.png")
    assert found.encoding == "display-p3"
    np.testing.assert_allclose(found.pixels[..., :3] / 65535, expected, atol=3e-4)
    np.testing.assert_array_equal(found.pixels[..., 3:], alpha * np.uint16(257))


def test_colours_that_the_output_cannot_hold_are_named():
    with pytest.warns(uncast.UncastWarning, match="colours that lie outside sRGB"):
        write("a.png", PIXELS, encoding="prophoto", output_encoding="srgb")


@pytest.mark.parametrize("stated_by", ["file", "correction", "applied correction"])
@pytest.mark.parametrize(("name", "depth"), [("a.jpg", None), ("a.webp", None), ("a.tif", 8)])
def test_linear_data_becomes_srgb_in_8_bits(stated_by, name, depth):
    gray = np.full((16, 16, 3), 737, np.uint16)
    nothing = uncast.fit_white_balance(gray, "gray_world", encoding="linear", white_level=4095)
    with pytest.warns(uncast.UncastWarning, match="linear values as sRGB"):
        if stated_by == "file":
            write(name, ImageFile(gray, "linear", 4095), depth=depth)
        elif stated_by == "correction":
            write(name, ImageFile(gray).corrected(nothing), depth=depth)
        else:
            write(name, nothing.apply(gray), correction=nothing, depth=depth)
    assert np.abs(imagecodecs.imread(name)[..., :3] - 255 * to_srgb(0.18)).max() < 1
    assert read(name).stated_encoding == "srgb"


@pytest.mark.parametrize("encoding", [None, "linear"])
def test_twelve_bits_that_nothing_states_are_warned_of(encoding):
    with collect_warnings() as said:
        write("a.png", TWELVE_BITS, encoding=encoding, depth=8)
    assert "12-bit data, give white_level=4095" in said[0]


def test_linear_data_stays_so_when_asked_or_when_it_keeps_its_depth():
    image = ImageFile(TWELVE_BITS, "linear", 4095)
    write("a.png", image, output_encoding="linear", depth=8)
    write("a.tif", image)
    assert read("a.png").encoding == read("a.tif").encoding == "linear"
    np.testing.assert_array_equal(read("a.png").pixels, np.rint(TWELVE_BITS * (255 / 4095)))
    np.testing.assert_array_equal(read("a.tif").pixels, TWELVE_BITS)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.jpg", {"depth": 16}, "JPEG is written with 8 bits, not 16. Write TIFF or PNG"),
        ("a.png", {"depth": 32}, "8 or 16 bits"),
        ("a.tif", {"depth": 12}, "8, 16 or 32"),
        ("a.tif", {"output_encoding": "srbg"}, "srgb"),
    ],
)
def test_an_impossible_output_is_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        write(name, PIXELS, **options)
    assert not list(Path().iterdir())


def test_ome_imagej_and_zarr_describe_the_new_values():
    planes = np.moveaxis(TWELVE_BITS, -1, 0)
    described = {"axes": "CYX", "SignificantBits": 12}
    tifffile.imwrite("in.ome.tif", planes, photometric="minisblack", metadata=described)
    write("out.ome.tif", read("in.ome.tif", lazy=True), depth=32)
    np.testing.assert_allclose(tifffile.imread("out.ome.tif"), planes / 4095, rtol=1e-6)
    assert 'Type="float"' in read("out.ome.tif").metadata["ome_xml"]
    assert "SignificantBits" not in read("out.ome.tif").metadata["ome_xml"]

    tifffile.imwrite("in.tif", planes, imagej=True, metadata={"axes": "CYX", "max": 3000})
    write("out.tif", read("in.tif"), depth=32)
    with tifffile.TiffFile("out.tif") as file:
        assert (file.series[0].axes, file.imagej_metadata.get("max")) == ("CYX", None)
    tifffile.imwrite("rgb.tif", PIXELS, imagej=True, resolution=(4, 4), metadata={"unit": "um"})
    with pytest.warns(uncast.UncastWarning, match="left out ImageJ metadata.$"):
        write("deep.tif", read("rgb.tif"), depth=16)
    assert read("deep.tif").metadata["pixel_size"] == pytest.approx({"X": 0.25, "Y": 0.25})

    write("in.zarr", ImageFile(TWELVE_BITS, white_level=4095))
    write("out.zarr", read("in.zarr", lazy=True), depth=8)
    assert zarr.open("out.zarr").attrs["omero"]["channels"][0]["window"]["end"] == 255
    np.testing.assert_array_equal(read("out.zarr").pixels, np.rint(TWELVE_BITS * (255 / 4095)))
