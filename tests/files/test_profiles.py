"""Profiles and PNG's colour chunks, against littleCMS and colour-science."""

import zlib

import colour
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import uncast
from tests.files.samples import PIXELS, copy, warming, write_png
from uncast._color.encoding import D50, ENCODINGS, Encoding, PowerCurve, as_encoding
from uncast._files.metadata import icc
from uncast.io import read, write

P3 = icc.build(ENCODINGS["display-p3"]).replace(
    "No c".encode("utf-16-be"), "My c".encode("utf-16-be")
)


def lab_by_littlecms(path):
    with tifffile.TiffFile(path) as file:
        pixels, profile = file.asarray(), file.pages.first.iccprofile
    options = {"colorspace": "rgb", "outcolorspace": "xyz", "outdtype": "f8", "intent": 1}
    xyz = imagecodecs.cms_transform(pixels, profile, imagecodecs.cms_profile("xyz"), **options)
    return colour.XYZ_to_Lab(xyz, colour.XYZ_to_xy(D50))


def assert_shown_as_by_littlecms(path):
    with pytest.warns(uncast.UncastWarning, match="paper white"):
        image = read(path)
    write("out.tif", image)
    assert colour.delta_E(lab_by_littlecms("out.tif"), lab_by_littlecms(path)).max() < 0.1


@pytest.mark.parametrize("paper", [(0.8, 0.75, 0.7), (0.45, 0.5, 0.4), (0.95, 1.02, 0.9)])
@pytest.mark.parametrize("kind", [b"scnr", b"mntr"])
def test_paper_white_may_lie_below_a_scanners_own(paper, kind):
    if kind == b"mntr" and paper[1] > 1:
        paper = (1.2, 1.2, 1.2)
    scanner = Encoding.of("scanner", ENCODINGS["adobe-rgb"].to_xyz / paper, PowerCurve(1.8))
    pixels = np.rint((PIXELS / 200 * np.minimum(paper, 1)) ** (1 / 1.8) * 65535).astype(np.uint16)
    tifffile.imwrite("a.tif", pixels, iccprofile=icc.build(scanner).replace(b"mntr", kind))
    assert_shown_as_by_littlecms("a.tif")


def test_a_real_scanners_profile(data):
    assert_shown_as_by_littlecms(data / "cases/scanner_profile.tif")


@pytest.mark.parametrize("numbers", [b"\x0c\x0d\0\1", b"\2\2\0\1", b"\x16\x0d\0\1"])
def test_a_png_keeps_its_profile_beside_its_code_points(numbers):
    write_png("a.png", PIXELS, (b"cICP", numbers), (b"iCCP", b"P3\0\0" + zlib.compress(P3)))
    assert read("a.png").encoding == "display-p3"
    for name in ("out.png", "out.jpg"):
        assert copy("a.png", name, warming(), quality=90) == []
        with Image.open(name) as opened:
            assert opened.info["icc_profile"] == P3


def test_code_points_overrule_a_profile_and_are_written_again():
    write_png("a.png", PIXELS, (b"cICP", b"\x09\1\0\1"), (b"iCCP", b"P3\0\0" + zlib.compress(P3)))
    for name in ("out.png", "out.tif"):
        copy("a.png", name)
        assert read(name).encoding == "rec2020"
    with Image.open("out.png") as opened:
        assert opened.info["icc_profile"] == P3
    write("plain.png", read("a.png"), output_encoding="prophoto")
    assert read("plain.png").encoding == "prophoto"


@pytest.mark.parametrize(("green", "is_srgb"), [((30, 60), True), ((21, 71), False)])
def test_a_gamma_of_2_2_means_srgb_only_with_its_primaries(green, is_srgb):
    places = (np.array([31.27, 32.9, 64, 33, *green, 15, 6]) * 1000).round().astype(">u4")
    write_png("a.png", PIXELS, (b"gAMA", (45_455).to_bytes(4)), (b"cHRM", places.tobytes()))
    expected = colour.models.eotf_sRGB(0.1) if is_srgb else 0.1**2.2
    found = as_encoding(read("a.png").encoding).decode(np.full(3, 0.1))
    np.testing.assert_allclose(found, expected, rtol=0.003)
