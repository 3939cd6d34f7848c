"""What a file says of its values is obeyed, or refused by name."""

import pickle
import struct
from dataclasses import replace
from pathlib import Path

import colour
import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
import zarr
from PIL import Image

import uncast
from tests.files.samples import PIXELS, camera_exif, copy, warming, write_png
from uncast._color.encoding import as_encoding
from uncast._files.metadata import icc
from uncast._files.reading import read_header
from uncast.io import ImageFile, read, write

SUFFIXES = [".jpg", ".png", ".tif", ".ome.tif", ".webp", ".avif", ".zarr"]


def linear_correction():
    return uncast.fit_colors([[200, 150, 100]], [[150, 150, 150]], encoding="linear")


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".webp"])
@pytest.mark.parametrize(
    ("space", "rules", "stated"),
    [
        (1, "R98", "srgb"),
        (0xFFFF, "R03", "adobe-rgb"),
        (2, None, "adobe-rgb"),
        (0xFFFF, None, None),
    ],
)
def test_exif_states_the_encoding(suffix, space, rules, stated):
    Image.fromarray(PIXELS).save("a" + suffix, exif=camera_exif(space, rules))
    image = read("a" + suffix)
    assert (image.stated_encoding, image.encoding) == (stated, stated or "srgb")


def test_exif_in_a_tiff_states_the_encoding():
    Image.fromarray(PIXELS).save("a.tif", exif=camera_exif())
    assert read("a.tif").stated_encoding == "srgb"


def test_a_linear_correction_converts_a_camera_jpeg_but_not_an_unknown_one():
    correction = linear_correction()
    Image.fromarray(PIXELS).save("camera.jpg", exif=camera_exif())
    Image.fromarray(PIXELS).save("unknown.jpg")
    camera, unknown = read("camera.jpg"), read("unknown.jpg")
    with pytest.warns(uncast.UncastWarning, match="made for linear, and converted for srgb"):
        converted = camera.corrected(correction)
    np.testing.assert_array_equal(
        converted.pixels, correction.apply(camera.pixels, encoding="srgb")
    )
    assumed = unknown.corrected(correction)
    np.testing.assert_array_equal(assumed.pixels, correction.apply(unknown.pixels))
    assert (converted.stated_encoding, assumed.stated_encoding) == ("srgb", "linear")


def test_unknown_stays_unknown_until_someone_says():
    image = ImageFile(PIXELS)
    for passed_on in (ImageFile(PIXELS, **image.options), pickle.loads(pickle.dumps(image))):
        assert (passed_on.encoding, passed_on.stated_encoding) == ("srgb", None)
    assert replace(image, encoding="srgb").stated_encoding == "srgb"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_known_encoding_is_always_written(suffix):
    write("said" + suffix, PIXELS, encoding="srgb", quality=100)
    write("corrected" + suffix, ImageFile(PIXELS).corrected(warming()), quality=100)
    write("wide" + suffix, PIXELS, encoding="display-p3", quality=100)
    stated = [read(name + suffix).stated_encoding for name in ("said", "corrected", "wide")]
    assert stated == ["srgb", "srgb", "display-p3"]
    if suffix != ".avif":  # its encoder always names a space
        write("bare" + suffix, PIXELS, quality=100)
        assert read("bare" + suffix).stated_encoding is None


@pytest.mark.parametrize("suffix", [".jpg", ".tif"])
@pytest.mark.parametrize(("encoding", "space"), [("linear", 0xFFFF), ("srgb", 1)])
def test_exif_does_not_contradict_the_new_encoding(suffix, encoding, space):
    Image.fromarray(PIXELS).save("in.jpg", exif=camera_exif(2, "R03"))
    write("out" + suffix, read("in.jpg"), encoding=encoding)
    with Image.open("out" + suffix) as opened:
        tags = opened.getexif()
        assert (tags.get_ifd(34665)[40961], tags.get_ifd(40965)[1]) == (space, "R98")


@pytest.mark.parametrize(
    ("space", "stated"), [(b"BGRs", "srgb"), (b"DEBM", "adobe-rgb"), (bytes(4), None)]
)
def test_a_bmp_header_states_the_encoding(space, stated):
    rows, profile = PIXELS[::-1, :, ::-1].tobytes(), icc.build(as_encoding("adobe-rgb"))
    layout = 124, 48, 32, 1, 24, space, 124 + len(rows), len(profile)
    header = struct.pack("<IiiHH40x4s52xII4x", *layout)
    Path("a.bmp").write_bytes(b"BM" + struct.pack("<8xI", 138) + header + rows + profile)
    image = read("a.bmp")
    np.testing.assert_array_equal(image.pixels, PIXELS)
    assert image.stated_encoding == stated


def test_tiff_tags_for_primaries_and_curves_are_obeyed():
    def tagged(primaries, *curve):
        def fractions(numbers):
            return [part for number in numbers for part in (round(number * 10_000), 10_000)]

        tags = [(318, "2I", 2, fractions([0.3127, 0.329])), (319, "2I", 6, fractions(primaries))]
        tifffile.imwrite("a.tif", PIXELS, extratags=[*tags, *curve])
        assert copy("a.tif", "b.tif") == []
        stated = read("b.tif").stated_encoding
        Path("b.tif").unlink()
        return stated

    srgb, p3 = [0.64, 0.33, 0.3, 0.6, 0.15, 0.06], [0.68, 0.32, 0.265, 0.69, 0.15, 0.06]
    assert tagged(srgb) is None
    assert tagged(p3) == "display-p3"
    assert tagged(srgb, (301, "H", 768, np.tile(np.arange(256) * 257, 3).tolist())) == "linear"


TWELVE_BITS = np.tile(np.array([[4095] * 3, [2400, 1600, 1200]], np.uint16), (16, 8, 1))


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("name", "statement"),
    [
        ("a.ome.tif", {"metadata": {"SignificantBits": 12}}),
        ("a.tif", {"extratags": [(281, "H", 3, [4095] * 3)]}),
    ],
)
def test_a_stated_depth_keeps_blown_pixels_white(name, statement, lazy):
    tifffile.imwrite(name, TWELVE_BITS, photometric="rgb", **statement)
    image = read(name, lazy=lazy)
    correction = uncast.fit_white_balance(image.pixels, "gray_world", **image.options)
    write("out" + name, image.corrected(correction))
    result = read("out" + name)
    assert (result.white_level, result.pixels.max()) == (4095, 4095)
    assert np.ptp(result.pixels[0, :2].astype(int), axis=-1).max() <= 1


def test_a_depth_that_the_values_exceed_is_ignored_aloud():
    tifffile.imwrite("a.ome.tif", TWELVE_BITS << 4, metadata={"SignificantBits": 12})
    with pytest.warns(uncast.UncastWarning, match="end at 4095, but they reach 65520"):
        image = read("a.ome.tif")
    assert image.white_level is None
    write("b.ome.tif", image)
    assert 'SignificantBits="16"' in tifffile.tiffcomment("b.ome.tif")


def test_a_brightest_pixel_is_not_taken_for_the_white_level():
    tifffile.imwrite("a.tif", TWELVE_BITS // 3, extratags=[(281, "H", 3, [1365] * 3)])
    assert read("a.tif").white_level is None


@pytest.mark.parametrize("suffix", [".tif", ".ome.tif", ".zarr"])
@pytest.mark.parametrize("white", [4095, 5000])
def test_a_white_level_is_written(suffix, white):
    write("a" + suffix, ImageFile(TWELVE_BITS, "linear", white))
    assert read("a" + suffix).white_level == white


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_png_narrow_range_is_stretched(dtype):
    step, full = (1, 255) if dtype == np.uint8 else (256, 65535)
    write_png("a.png", (np.array([[[16, 89, 235]]]) * step).astype(dtype), (b"cICP", b"\1\x0d\0\0"))
    assert copy("a.png", "b.png") == []
    for name in ("a.png", "b.png"):
        assert read(name).pixels.tolist() == [[[0, full // 3, full]]]


@pytest.mark.parametrize(
    ("primaries", "space"), [(1, "ITU-R BT.709"), (5, "ITU-R BT.470 - 625"), (6, "SMPTE C")]
)
@pytest.mark.parametrize("transfer", [1, 6, 13])
def test_sdr_heif_is_read_in_its_own_space(primaries, space, transfer):
    numbers = {"color_primaries": primaries, "transfer_characteristics": transfer}
    pillow_heif.from_pillow(Image.fromarray(PIXELS)).save("a.heic", **numbers)
    encoding, values = as_encoding(read("a.heic").stated_encoding), np.array([0.05, 0.4, 0.9])
    decode = colour.models.eotf_sRGB if transfer == 13 else colour.models.oetf_inverse_BT709
    np.testing.assert_allclose(encoding.decode(values), decode(values), atol=3e-4)
    expected = colour.RGB_COLOURSPACES[space].matrix_RGB_to_XYZ
    np.testing.assert_allclose(encoding.to_xyz, expected, atol=1e-3)


def test_hdr_is_refused_by_name():
    write_png("a.png", PIXELS, (b"cICP", b"\x09\x10\0\1"))
    Path("a.avif").write_bytes(imagecodecs.avif_encode(PIXELS, primaries=9, transfer=18))
    for name, curve in (("a.png", "PQ"), ("a.avif", "HLG")):
        with pytest.raises(ValueError, match=f"HDR, with the {curve} curve"):
            read(name)


def test_avif_is_read_at_its_depth_and_upright():
    deep = PIXELS.astype(np.uint16) * 4
    coded = imagecodecs.avif_encode(deep, 100, bitspersample=10, primaries=12, transfer=13)
    Path("deep.avif").write_bytes(coded)
    image = read("deep.avif")
    assert image.encoding == "display-p3"
    np.testing.assert_allclose(image.pixels / 65535, deep / 1023, atol=1e-5)
    tags = Image.Exif()
    tags[274], tags[271] = 6, "Maker"
    Image.fromarray(PIXELS).save("in.avif", exif=tags, quality=100, subsampling="4:4:4")
    assert copy("in.avif", "out.avif", quality=100) == []
    for name in ("in.avif", "out.avif"):
        np.testing.assert_allclose(read(name).pixels, np.rot90(PIXELS, -1), atol=6)
    assert Image.open("out.avif").getexif()[271] == "Maker"


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("orientation", [1, 3, 6])
def test_subsampled_ycbcr_tiff_is_read(lazy, orientation):
    """Each block is four luminances, then Cb and Cr: pink on the left, and grey on the right."""
    strip = (bytes([150] * 4 + [128, 170]) * 4 + bytes([90] * 4 + [128, 128]) * 4) * 4
    entries = {256: 16, 257: 8, 258: 8, 259: 1, 262: 6, 273: 8, 274: orientation, 277: 3, 278: 8}
    entries |= {279: len(strip)}
    directory = b"".join(struct.pack("<HHII", code, 3, 1, n) for code, n in entries.items())
    directory += struct.pack("<HHIHH", 530, 3, 2, 2, 2)
    header = b"II*\0" + struct.pack("<I", 8 + len(strip))
    Path("a.tif").write_bytes(header + strip + struct.pack("<H", 11) + directory + bytes(4))
    expected = np.array([[[209, 120, 150], [90, 90, 90]]]).repeat(8, 0).repeat(8, 1)
    expected = np.rot90(expected, {1: 0, 3: 2, 6: -1}[orientation])
    np.testing.assert_allclose(read("a.tif", lazy=lazy).pixels, expected, atol=1)
    assert copy("a.tif", "b.tif", lazy=lazy) == []
    np.testing.assert_allclose(tifffile.imread("b.tif"), expected, atol=1)


@pytest.mark.parametrize("planar", [False, True])
def test_full_ycbcr_tiff_is_read(planar):
    ycbcr = np.array(Image.fromarray(PIXELS).convert("YCbCr"))
    stored, layout = (np.moveaxis(ycbcr, -1, 0), "separate") if planar else (ycbcr, "contig")
    tifffile.imwrite("a.tif", stored, photometric="ycbcr", planarconfig=layout, compression="zlib")
    np.testing.assert_allclose(read("a.tif").pixels, PIXELS, atol=3)


BANDS = np.random.default_rng(0).integers(500, 30_000, (32, 48, 8), np.uint16)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("count", [4, 5, 8])
def test_grey_bands_are_colours_only_when_chosen(count, lazy):
    stored, correction = BANDS[..., :count], warming()
    tifffile.imwrite("a.tif", stored, photometric="minisblack", planarconfig="contig")
    with pytest.raises(ValueError, match=f"{count} grey bands.*bands"):
        read("a.tif", lazy=lazy).corrected(correction)
    assert copy("a.tif", "b.tif", correction, lazy=lazy, bands=(3, 1, 0)) == []
    expected = stored.copy()
    expected[..., [3, 1, 0]] = correction.apply(stored[..., [3, 1, 0]])
    with tifffile.TiffFile("b.tif") as file:
        assert file.pages.first.photometric == tifffile.PHOTOMETRIC.MINISBLACK
        np.testing.assert_array_equal(file.asarray(), expected)
    (line,) = copy("a.tif", "b.png", lazy=lazy, bands="3,1,0")
    assert "left out the bands that are not colours" in line


def write_channels(kind, names=None, colors=None):
    planes = np.moveaxis(BANDS[..., : len(names or colors)], -1, 0)
    if kind == "a.ome.tif":
        signed = colors and [int(np.uint32(color << 8 | 255).view(np.int32)) for color in colors]
        channel = {key: value for key, value in (("Name", names), ("Color", signed)) if value}
        described = {"axes": "CYX", "Channel": channel}
        tifffile.imwrite(kind, planes, photometric="minisblack", metadata=described)
    elif kind == "a.tif":
        ramps = [np.outer(list(c.to_bytes(3)), np.arange(256)) // 255 for c in colors or ()]
        labels = {"Labels": names, "LUTs": [ramp.astype("u1") for ramp in ramps]}
        described = {"axes": "CYX"} | {key: value for key, value in labels.items() if value}
        tifffile.imwrite(kind, planes, imagej=True, metadata=described)
    else:
        channels = [
            {"label": names and names[n], "color": colors and f"{colors[n]:06X}"}
            for n in range(len(planes))
        ]
        scales = [{"axes": list("cyx"), "datasets": [{"path": "0"}]}]
        attributes = {"multiscales": scales, "omero": {"channels": channels}}
        zarr.create_group(kind, attributes=attributes).create_array("0", data=planes)
    return planes


@pytest.mark.parametrize("kind", ["a.ome.tif", "a.tif", "a.zarr"])
@pytest.mark.parametrize(
    ("names", "colors", "order"),
    [
        (["Blue", "Green", "Red"], None, [2, 1, 0]),
        (None, [0x0000FF, 0x00FF00, 0xFF0000], [2, 1, 0]),
        (["blue", "green", "Red edge", "red", "NIR"], None, [3, 1, 0]),
        (["one", "two", "three"], None, [0, 1, 2]),
    ],
)
def test_channels_go_by_their_names_and_colours(kind, names, colors, order):
    planes, correction = write_channels(kind, names, colors), warming()
    np.testing.assert_array_equal(read(kind).pixels, BANDS[..., order])
    assert copy(kind, "out" + kind, correction) == []
    expected = planes.copy()
    expected[order] = correction.apply(planes[order], channel_axis=0)
    written = zarr.open("outa.zarr/0")[...] if kind == "a.zarr" else tifffile.imread("out" + kind)
    np.testing.assert_array_equal(written, expected)


@pytest.mark.parametrize("names", [["NIR", "Red", "Green"], ["DAPI", "GFP", "RFP", "Cy5"]])
def test_channels_that_are_other_light_must_be_chosen(names):
    write_channels("a.ome.tif", names)
    assert not read("a.ome.tif").is_color
    np.testing.assert_array_equal(read("a.ome.tif", bands=names[2::-1]).pixels, BANDS[..., 2::-1])
    for wrong in ([0, 1], [0, 0, 1], [0, 1, 9], ["teal", 1, 2]):
        with pytest.raises(ValueError, match=f"three different.*0 {names[0]}"):
            read("a.ome.tif", bands=wrong)


def test_bands_reorder_a_plain_picture():
    rgba = BANDS[..., :4].copy()
    write("a.png", rgba)
    np.testing.assert_array_equal(read("a.png", bands=(2, 1, 0)).pixels, rgba[..., [2, 1, 0, 3]])


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_header_tells_what_reading_would(suffix):
    write("a" + suffix, PIXELS, encoding="adobe-rgb", quality=100)
    header, image = read_header(Path("a" + suffix)), read("a" + suffix)
    assert (header.pixels.shape, header.pixels.dtype) == (image.pixels.shape, image.pixels.dtype)
    assert (header.options, header.metadata) == (image.options, image.metadata)
