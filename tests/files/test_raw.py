"""Raw files from a made-up sensor, whose true colours are known."""

import io
import struct
from dataclasses import replace
from pathlib import Path

import colour
import numpy as np
import pytest
import rawpy
import tifffile
from PIL import Image

import uncast
from tests.files.samples import (
    CAMERA_TO_SRGB,
    DAYLIGHT,
    PIXELS,
    SRGB_TO_XYZ,
    TUNGSTEN,
    box,
    camera_exif,
    copy,
    fractions,
    write_dng,
    xmp_packet,
)
from uncast._color.encoding import SRGB
from uncast._color.spaces import delta_e
from uncast._files.formats.raw import metadata as raw_metadata
from uncast._files.formats.raw.sensor_colors import details_of
from uncast._files.metadata.capture import capture_of
from uncast._files.reading import raw_mode_for
from uncast.io import ImageFile, read, write

GRAYS = [[level] * 3 for level in (0.1, 0.3, 0.6, 0.9)]
COLORS = np.array([*GRAYS, [0.5, 0.2, 0.1], [0.1, 0.4, 0.2], [0.15, 0.2, 0.6], [5, 5, 5]])
SCENE = COLORS[None].repeat(32, 0).repeat(32, 1)
GRAY_MASK = np.zeros(SCENE.shape[:2], bool)
GRAY_MASK[8:24, 40:56] = GRAY_MASK[8:24, 104:120] = True


def patches(pixels):
    return pixels[16, 16::32]


def as_a_plain_viewer_shows(path):
    """Return each patch's linear light, taking the file for sRGB."""
    with Image.open(path) as opened:
        return colour.models.eotf_sRGB(patches(np.array(opened)) / 255)


def assert_true_colors(linear):
    exposure = linear[2].mean() / COLORS[2].mean()
    assert 0.8 < exposure < 1.2
    np.testing.assert_allclose(linear[:-1] / exposure, COLORS[:-1], atol=0.012)
    assert np.ptp(linear[-1]) < 0.02, "the blown patch is tinted"
    assert linear[-1].min() > 0.9


def test_camera_rgb_is_what_the_sensor_counted():
    write_dng("a.dng", SCENE)
    image = read("a.dng", raw="camera")
    sensed = (COLORS @ np.linalg.inv(CAMERA_TO_SRGB).T * TUNGSTEN).clip(0, 1)
    np.testing.assert_allclose(patches(image.pixels) / 65535, sensed, atol=3e-4)
    assert patches(image.pixels)[-1].tolist() == [65535] * 3
    np.testing.assert_allclose(image.encoding.matrix_to(SRGB), CAMERA_TO_SRGB, atol=2e-3)
    np.testing.assert_allclose(image.encoding.daylight_gains, 1 / DAYLIGHT, rtol=2e-3)


@pytest.mark.parametrize("suffix", [".tif", ".png", ".jpg"])
@pytest.mark.parametrize("as_shot", [False, True])
def test_bright_greys_under_tungsten_come_out_grey(suffix, as_shot):
    write_dng("a.dng", SCENE)
    image = read("a.dng", raw="camera")
    fitted = uncast.fit_white_balance(image.pixels, "gray_world", mask=GRAY_MASK, **image.options)
    said = copy("a.dng", "out" + suffix, image.as_shot if as_shot else fitted, 100, raw="camera")
    assert len(said) == (suffix == ".jpg")
    assert_true_colors(as_a_plain_viewer_shows("out" + suffix))
    assert read("out" + suffix).stated_encoding == "srgb"


def test_a_bright_chart_under_tungsten_keeps_every_patch():
    known = colour.CCS_COLOURCHECKERS["ColorChecker24 - After November 2014"]
    xyz = colour.xyY_to_XYZ(np.array(list(known.data.values())))
    chart = colour.XYZ_to_RGB(xyz, "sRGB", known.illuminant, "Bradford").reshape(4, 6, 3)
    write_dng("a.dng", chart.repeat(32, 0).repeat(32, 1))
    labels = np.kron(np.arange(1, 25).reshape(4, 6), np.pad(np.ones((12, 12), int), 10))
    image = read("a.dng", raw="camera")
    report = uncast.fit_patches(image.pixels, labels, "colorchecker24", **image.options).report
    assert report.used.all()
    assert report.leave_one_out_error < 0.5


def test_a_balanced_array_is_written_like_its_raw():
    write_dng("a.dng", SCENE)
    image = read("a.dng", raw="camera")
    balanced = uncast.white_balance(image.pixels, "gray_world", mask=GRAY_MASK, **image.options)
    write("out.png", balanced, like=image)
    assert_true_colors(as_a_plain_viewer_shows("out.png"))


def test_an_uncorrected_raw_is_written_for_daylight():
    write_dng("a.dng", SCENE, DAYLIGHT)
    write("out.png", read("a.dng", raw="camera"))
    assert_true_colors(as_a_plain_viewer_shows("out.png"))


def test_the_default_development_and_its_corrections_are_as_released():
    write_dng("a.dng", SCENE)
    with rawpy.imread("a.dng") as opened:
        expected = opened.postprocess(
            gamma=(1, 1), no_auto_bright=True, adjust_maximum_thr=0, output_bps=16
        )
    image = read("a.dng")
    np.testing.assert_array_equal(image.pixels, expected)
    correction = uncast.fit_white_balance(image.pixels, "gray_world", **image.options)
    assert copy("a.dng", "out.tif", correction, raw=raw_mode_for(correction)) == []
    result = read("out.tif")
    assert result.encoding == "linear"
    np.testing.assert_array_equal(result.pixels, correction.apply(expected))


def test_a_correction_crosses_between_the_two_developments():
    write_dng("a.dng", 0.3 * SCENE.clip(0, 1))  # dim enough for neither to clip
    camera, daylight = read("a.dng", raw="camera"), read("a.dng")
    for image in (camera, daylight):
        fitted = uncast.fit_white_balance(
            image.pixels, "gray_world", mask=GRAY_MASK, **image.options
        )
        saved = uncast.Correction.from_json(fitted.to_json())
        assert raw_mode_for(saved) == ("camera" if image is camera else "daylight")
        in_srgb = patches(camera.corrected(saved).pixels) @ CAMERA_TO_SRGB.T
        found = patches(daylight.corrected(saved).pixels)
        inside_srgb = patches(daylight.pixels).min(axis=1) > 0
        np.testing.assert_allclose(found[inside_srgb], in_srgb[inside_srgb], atol=30)


@pytest.mark.parametrize("as_dng", [False, True])
@pytest.mark.parametrize(
    ("make", "model"), [("NIKON CORPORATION", "NIKON D700"), ("PENTAX", "PENTAX K-5")]
)
def test_the_matrix_is_the_one_that_libraw_develops_with(make, model, as_dng):
    """LibRaw has a matrix of its own for these cameras, and a DNG brings another."""
    write_dng("a.dng", 0.3 * SCENE.clip(0, 1), DAYLIGHT)
    with tifffile.TiffFile("a.dng") as file:
        mosaic, own = file.asarray(), file.pages.first.tags
        codes = (33421, 33422, *[50706, 50717, 50721] * as_dng)
        tags = [own[code].astuple() for code in codes]
    tags += [(271, "s", 0, make), (272, "s", 0, model)]
    tifffile.imwrite("a.raw", mosaic, photometric="cfa", extratags=tags, metadata=None)
    camera, daylight = read("a.raw", raw="camera"), read("a.raw")
    assert np.abs(camera.encoding.matrix_to(SRGB) - np.eye(3)).max() > 0.3
    converted = patches(camera.pixels) @ camera.encoding.input_matrix_to(SRGB).T
    np.testing.assert_allclose(converted.clip(0), patches(daylight.pixels), rtol=2e-3, atol=15)


@pytest.mark.parametrize("name", ["a.rwl", "a.unheard-of", "a.tif"])
def test_a_raw_is_known_by_its_content(name):
    write_dng(name, SCENE)
    image = read(name)
    assert (image.encoding, image.pixels.shape) == ("linear", SCENE.shape)


def as_rawpy_shows(path, part):
    with rawpy.imread(str(path)) as opened:
        fixed = {"gamma": (1, 1), "no_auto_bright": True, "adjust_maximum_thr": 0}
        return opened.postprocess(use_camera_wb=True, output_bps=16, **fixed)[part] / 65535


def as_shot_light(path, part=np.s_[:]):
    image = read(path, raw="camera")
    image = replace(image, pixels=image.pixels[part])
    write("out.tif", image.corrected(image.as_shot), overwrite=True)
    assert read("out.tif").stated_encoding == "srgb"
    return colour.models.eotf_sRGB(read("out.tif").pixels / 65535)


def test_a_matrix_that_libraw_keeps_to_itself_is_found():
    class Untold(rawpy.RawPy):
        color_matrix = np.zeros((3, 4))  # as it is for some Kodaks

    write_dng("a.dng", SCENE)
    with Untold() as raw:
        raw.open_file("a.dng")
        photo = raw.raw_image.copy()
        camera = details_of(raw, is_dng=False, is_written_as_srgb=True).camera
        np.testing.assert_array_equal(raw.raw_image, photo)
    np.testing.assert_allclose(camera.matrix_to(SRGB), CAMERA_TO_SRGB, atol=2e-3)


def test_a_camera_without_any_matrix_is_warned_of():
    write_dng("a.dng", SCENE, without=[50721])
    with pytest.warns(uncast.UncastWarning, match="No colour matrix is known"):
        read("a.dng", raw="camera")


def test_a_sensor_with_four_colours_is_balanced_as_shot_and_written_as_srgb():
    from_srgb = np.array([[0.5, 0.45, 0.05], [0.45, 0.1, 0.45], [0.05, 0.45, 0.5], [0.1, 0.8, 0.1]])
    light = np.array([0.8, 0.75, 0.6, 1])
    rows, columns = np.indices(SCENE.shape[:2])
    sensed = (0.5 * SCENE.clip(0, 1) @ from_srgb.T * light)[
        rows, columns, 2 * (rows % 2) + columns % 2
    ]
    tags = [
        (271, "s", 0, "Maker"),
        (272, "s", 0, "Model"),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (5, 4, 3, 1)),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50710, "B", 4, (5, 4, 3, 1)),
        (50721, "2i", 12, fractions(from_srgb @ np.linalg.inv(SRGB_TO_XYZ))),
        (50728, "2I", 4, fractions(light)),
    ]
    mosaic = np.rint(sensed * 65535).astype(np.uint16)
    tifffile.imwrite("a.dng", mosaic, photometric="cfa", extratags=tags, metadata=None)
    found = patches(as_shot_light("a.dng"))
    found *= COLORS[2].mean() / found[2].mean()
    np.testing.assert_allclose(found[:4], GRAYS, atol=0.002)
    np.testing.assert_allclose(found[:-1], COLORS[:-1], atol=0.02)


@pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
@pytest.mark.parametrize("name", ["kodak_dc50.kdc", "canon_g1.crw", "passport.dng"])
def test_real_raws_look_as_rawpy_shows_them(data, name):
    path, part = data / "formats/raw" / name, np.s_[-512:, -768:]
    found, expected = (
        light.reshape(64, 8, 96, 8, 3).mean(axis=(1, 3))
        for light in (as_shot_light(path, part), as_rawpy_shows(path, part))
    )
    found *= np.median(expected / found.clip(1e-6))
    assert np.mean(delta_e(found, expected, SRGB)) < 0.5


def test_other_files_have_no_camera_balance():
    write("a.png", PIXELS)
    assert read("a.png", raw="camera").as_shot is None
    with pytest.raises(ValueError, match='"daylight" or "camera"'):
        read("a.png", raw="as shot")


def test_a_dng_passes_on_its_xmp_but_not_an_editors_settings():
    packet = xmp_packet('xmlns:crs="urn:crs" crs:Exposure2012="+1.0"')
    write_dng("a.dng", SCENE, tags=[(700, "B", len(packet), packet)])
    assert copy("a.dng", "out.tif") == ["Writing the TIFF left out a raw editor's settings."]
    with Image.open("out.tif") as opened:
        assert opened.info["xmp"] == xmp_packet().replace(b'"4" >', b'"4">')
        assert opened.getexif()[272] == "Model"


def preview():
    Image.fromarray(PIXELS).save(coded := io.BytesIO(), "jpeg", exif=camera_exif())
    return coded.getvalue()


def cr3():
    def small_tiff(code, value):
        tags = Image.Exif()
        tags[code] = value
        return tags.tobytes()[6:]

    directories = box(b"CMT1", small_tiff(271, "Maker"))
    directories += box(b"CMT2", small_tiff(36867, "2020:01:02 03:04:05"))
    canon = box(b"uuid", bytes.fromhex("85c0b687820f11e08111f4ce462b6a48") + directories)
    return box(b"ftyp", b"crx \0\0\0\1crx isom") + box(b"moov", canon) + box(b"mdat", bytes(99))


def crw():
    def heap(*records):
        places = np.cumsum([0, *(len(body) for _, body in records)])
        table = [
            struct.pack("<HII", k, len(x), at) for (k, x), at in zip(records, places, strict=False)
        ]
        bodies = b"".join(body for _, body in records)
        return (
            bodies
            + struct.pack("<H", len(table))
            + b"".join(table)
            + struct.pack("<I", len(bodies))
        )

    inner = heap((0x080A, b"Maker\0Model\0"), (0x180E, struct.pack("<III", 1577934245, 0, 0)))
    return b"II\x1a\0\0\0HEAPCCDR".ljust(26, b"\0") + heap((0x2005, bytes(9)), (0x300A, inner))


CONTAINERS = {
    "crw": crw,
    "cr3": cr3,
    "raf": lambda: (
        b"FUJIFILMCCD-RAW ".ljust(84) + struct.pack(">II", 92, len(preview())) + preview()
    ),
    "rw2": lambda: (
        b"IIU\0" + struct.pack("<IHHHIII", 8, 1, 46, 7, len(preview()), 26, 0) + preview()
    ),
    "orf": lambda: b"MMOR" + camera_exif()[10:],
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_exif_is_found_in_each_makers_container(kind):
    metadata, left_out = raw_metadata.read(CONTAINERS[kind]())
    tags = Image.Exif()
    tags.load(metadata["exif"])
    assert (tags[271], tags.get_ifd(34665)[36867]) == ("Maker", "2020:01:02 03:04:05")
    assert not left_out
    assert str(capture_of(ImageFile(PIXELS, metadata=metadata)).time) == "2020-01-02 03:04:05"


def test_a_raw_that_libraw_does_not_know_is_not_called_damaged():
    Path("a.cr3").write_bytes(cr3())
    with pytest.raises(ValueError, match="Cannot read") as refusal:
        read("a.cr3")
    assert "damaged" not in str(refusal.value)
