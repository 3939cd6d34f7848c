import struct
import zlib
from pathlib import Path

import dask.array
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps

import uncast
from tests.files.samples import found
from uncast._color.codec import Codec
from uncast._color.encoding import ENCODINGS, SRGB
from uncast._files.formats import png
from uncast._files.metadata import icc
from uncast._files.model.image_file import white_of
from uncast._files.reading import read_marks
from uncast.io import read

PIXELS = np.random.default_rng(0).integers(0, 256, (24, 40, 3), np.uint8)


def as_srgb(image):
    codec = Codec.of(image.pixels.dtype, image.encoding, None, image.white_level)
    linear = codec.decode(image.pixels) @ codec.encoding.matrix_to(SRGB).T
    return 255 * SRGB.encode(linear.clip(0, 1))


def test_every_png_of_the_suite_agrees_with_pillow(data):
    for path in found(data / "formats/png", "*.png"):
        image = read(path)
        if path.name[4] in "04":
            with pytest.raises(ValueError, match="grey"):
                uncast.white_balance(image.pixels)
            continue
        deep = path.stem.endswith("16")
        assert image.pixels.dtype == (np.uint16 if deep else np.uint8), path
        expected = np.array(ImageOps.exif_transpose(Image.open(path)).convert("RGBA"))
        # Pillow cannot match a 16-bit transparent colour.
        channels = 3 if deep and path.name[0] == "t" else image.pixels.shape[-1]
        actual = (image.pixels >> 8 * deep)[..., :channels]
        np.testing.assert_array_equal(actual, expected[..., :channels], err_msg=path.name)
        assert image.pixels.shape[-1] == 4 or expected[..., 3].min() == 255, path


def test_png_gamma_chunks_set_the_encoding(data):
    assert read(data / "formats/png/g10n2c08.png").encoding == "linear"
    curve = read(data / "formats/png/g25n2c08.png").encoding
    np.testing.assert_allclose(curve.decode(np.full(3, 0.5)), 0.5 ** (1 / 2.5))


@pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
def test_every_tiff_layout_gives_the_same_picture(data):
    folder = data / "formats/tiff"
    expected = np.array(Image.open(folder / "shapes_uncompressed.tif")).astype(float)
    for path in sorted(set(found(folder, "*.tif")) - {folder / "shapes_uncompressed_half.tif"}):
        image = read(path)
        first = image.pixels.reshape(-1, *expected.shape)[0]
        if "hyper" not in path.name:  # that one holds other bands
            error = np.abs(first / white_of(image) * 255 - expected)
            assert error.mean() < (5 if "jpg" in path.name or "palette" in path.name else 0.2), path
        np.testing.assert_array_equal(read(path, lazy=True).pixels, image.pixels, path.name)


def test_every_orientation_comes_out_upright(data):
    for path in found(data / "formats/orientation", "*.jpg"):
        np.testing.assert_array_equal(read(path).pixels, ImageOps.exif_transpose(Image.open(path)))


@pytest.mark.parametrize("name", ["P3-sRGB-color-bars", "rgb-to-gbr-test"])
@pytest.mark.parametrize("suffix", [".png", ".jpg"])
def test_matrix_profiles_agree_with_littlecms(data, name, suffix):
    path = data / "formats/icc" / (name + suffix)
    with Image.open(path) as opened:
        Path("embedded.icc").write_bytes(opened.info["icc_profile"])
        srgb = ImageCms.createProfile("sRGB")
        expected = ImageCms.profileToProfile(opened.convert("RGB"), "embedded.icc", srgb, 1)
    image = read(path)
    assert np.abs(as_srgb(image) - np.array(expected)).mean() < 0.5


@pytest.mark.parametrize("name", ENCODINGS)
def test_our_profiles_mean_to_littlecms_what_they_mean_to_us(name):
    profile = icc.build(ENCODINGS[name])
    expected = imagecodecs.cms_transform(
        PIXELS, profile, imagecodecs.cms_profile("srgb"), colorspace="rgb", outdtype="f4", intent=1
    )
    Image.fromarray(PIXELS).save("a.png", icc_profile=profile)
    assert read("a.png").encoding == name
    assert np.abs(as_srgb(read("a.png")) - 255 * expected.clip(0, 1)).mean() < 0.3


def test_a_table_profile_goes_through_littlecms():
    """A Lab-connected lookup table that turns every colour into one mid grey."""
    ramps = bytes(range(256)) * 3
    table = b"mft1\0\0\0\0\3\3\2\0" + (np.eye(3) * 65536).astype(">i4").tobytes()
    table += ramps + bytes([128, 128, 128]) * 8 + ramps
    header = bytearray(icc.build(SRGB)[:128])
    header[:4], header[8], header[20:24] = (144 + len(table)).to_bytes(4), 2, b"Lab "
    profile = bytes(header) + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table
    Image.fromarray(PIXELS).save("a.png", icc_profile=profile)
    with pytest.warns(uncast.UncastWarning, match="converted to sRGB"):
        image = read("a.png")
    assert np.abs(image.pixels - 119.0).max() <= 2
    assert "icc_profile" not in image.metadata


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif", ".webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_exactly_once(suffix, orientation):
    tags = Image.Exif()
    tags[274] = orientation
    Image.fromarray(PIXELS).save("in" + suffix, exif=tags, lossless=True)
    image = read("in" + suffix)
    np.testing.assert_array_equal(image.pixels, ImageOps.exif_transpose(Image.open("in" + suffix)))
    uncast.io.write("out.png", image)
    np.testing.assert_array_equal(ImageOps.exif_transpose(Image.open("out.png")), image.pixels)


@pytest.mark.parametrize("suffix", [".jpg", ".tif"])
def test_cmyk_is_not_taken_for_rgba(suffix):
    Image.new("CMYK", (16, 16), (0, 255, 255, 0)).save("a" + suffix)
    with pytest.warns(uncast.UncastWarning, match="CMYK"):
        np.testing.assert_allclose(read("a" + suffix).pixels[0, 0], [255, 0, 0], atol=2)


def test_premultiplied_alpha_is_undone():
    tifffile.imwrite(
        "a.tif", np.full((8, 8, 4), [40, 20, 10, 51], "u1"), extrasamples=["assocalpha"]
    )
    assert read("a.tif").pixels[0, 0].tolist() == [200, 100, 50, 51]


def test_a_grey_stack_of_three_is_not_taken_for_colour():
    tifffile.imwrite(
        "a.tif", np.ones((3, 8, 3), "u1"), photometric="minisblack", metadata={"axes": "ZYX"}
    )
    with pytest.raises(ValueError, match="grey"):
        read("a.tif").corrected(uncast.fit_colors([[9, 8, 7]], [[8, 8, 8]]))


def test_the_content_decides_the_format():
    Image.fromarray(PIXELS).save("really_png.JPG", "png")
    np.testing.assert_array_equal(read("really_png.JPG").pixels, PIXELS)


def test_raw_is_linear_and_upright():
    mosaic = np.tile(np.linspace(400, 3200, 128), (96, 1)).astype(np.uint16)
    identity = [n for value in np.eye(3, dtype=int).ravel() for n in (value, 1)]
    tags = [
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50717, "H", 1, 4095),
        (50721, "2i", 9, identity),
        (271, "s", 0, "Maker"),
        (274, "H", 1, 6),
    ]
    tifffile.imwrite("a.dng", mosaic, photometric="cfa", extratags=tags, metadata=None)
    image = read("a.dng")
    assert (image.encoding, image.pixels.dtype, image.pixels.shape) == (
        "linear",
        "u2",
        (128, 96, 3),
    )
    ratio = image.pixels[10:60, 48, 1] / mosaic[0, 10:60]
    assert np.ptp(ratio) < 0.02 * ratio.mean()


def test_heic_keeps_its_depth():
    import pillow_heif

    pixels = np.full((64, 64, 3), [40000, 30000, 20000], np.uint16)
    pillow_heif.from_bytes("RGB;16", (64, 64), pixels.tobytes()).save("a.heic", quality=100)
    image = read("a.heic")
    assert image.pixels.dtype == np.uint16
    np.testing.assert_allclose(image.pixels, pixels, atol=300)


def test_an_oversized_file_is_refused_from_its_header(tmp_path):
    header = png._chunk(b"IHDR", struct.pack(">IIBBBBB", 90_000, 90_000, 8, 2, 0, 0, 0))
    (tmp_path / "a.png").write_bytes(
        b"\x89PNG\r\n\x1a\n" + header + png._chunk(b"IDAT", zlib.compress(b""))
    )
    with pytest.raises(ValueError, match=r"8,100,000,000 pixels.*max_pixels"):
        read("a.png")
    for name in ("a.jpg", "a.tif", "a.webp"):
        Image.fromarray(PIXELS).save(name)
        with pytest.raises(ValueError, match="limit of 959"):
            read(name, max_pixels=959)
        assert read(name, max_pixels=960).pixels.shape == PIXELS.shape


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif", "a.webp"])
def test_a_file_that_is_cut_short_is_named(tmp_path, name, lazy):
    uncast.io.write(name, PIXELS, quality=90 if name == "a.jpg" else None)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-200])
    with pytest.raises(ValueError, match=f"Cannot read {name}"):
        read(name, lazy=lazy)


def test_lazy_reading_gives_dask():
    tifffile.imwrite("a.tif", PIXELS, tile=(16, 16), compression="zlib", byteorder=">")
    pixels = read("a.tif", lazy=True).pixels
    assert isinstance(pixels, dask.array.Array)
    np.testing.assert_array_equal(pixels, PIXELS)


def test_marks_may_be_grey_or_coloured():
    labels = np.array([[0, 1], [2, 2]], np.uint8)
    Image.fromarray(labels).save("grey.png")
    Image.fromarray(np.array([[0, 0, 0], [255, 0, 0], [0, 255, 0]], "u1")[labels]).save("color.png")
    for name in ("grey.png", "color.png"):
        np.testing.assert_array_equal(
            np.unique(read_marks(Path(name)), return_inverse=True)[1], labels
        )
