"""The table's values, against scikit-image, colour-science and plain numpy."""

import csv

import colour
import numpy as np
import pytest
from skimage.color import deltaE_ciede2000, rgb2lab
from skimage.measure import regionprops_table

import uncast
from tests.measure.helpers import assert_same, lab_in, scene, slow_lab
from uncast._color.encoding import SRGB
from uncast._color.picture import Picture
from uncast._measure.colors import pixel_lab
from uncast._measure.columns import COLUMNS, rows_of
from uncast._spreadsheet import write_csv


def test_agrees_with_scikit_image():
    image, labels = scene()
    table = uncast.measure_colors(image, labels)
    for key, wanted in regionprops_table(labels, properties=["label", "area", "centroid"]).items():
        np.testing.assert_allclose(table[key], wanted)
    np.testing.assert_allclose(lab_in(table), slow_lab(image / 255, labels), atol=0.02)
    assert np.isnan(table["error"]).all() and np.isnan(table["area_mm2"]).all()


def test_the_readout_of_a_pixel_agrees_with_the_table():
    image, _ = scene()
    correction = uncast.fit_flat_field(np.linspace(0.5, 0.9, 53)[:, None] * np.ones((37, 1, 3)))
    labels = np.zeros(image.shape[:2], bool)
    labels[30, 4] = True
    table = uncast.measure_colors(image, labels, correction, "D50")
    found = pixel_lab(Picture.of(image), (), (30, 4), correction, "D50")
    np.testing.assert_allclose(found, lab_in(table)[0], atol=1e-4)


def test_the_other_columns_of_one_colour():
    table = uncast.measure_colors(np.full((4, 5, 3), (40, 90, 200), np.uint8))
    (row,) = rows_of(table)
    assert list(row) == [key for key in COLUMNS if key != "frame"]
    assert (row["label"], row["area"], row["hex"], row["flags"]) == (1, 20, "#285ac8", "")
    lch = colour.Lab_to_LCHab(rgb2lab(np.array([40, 90, 200]) / 255))
    assert [row["L"], row["chroma"], row["hue"]] == pytest.approx(lch, abs=0.03)
    assert row["linear_blue"] == pytest.approx(colour.cctf_decoding(200 / 255), abs=1e-5)
    assert row["spread"] < 0.02


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("srgb", "sRGB"),
        ("display-p3", "Display P3"),
        ("adobe-rgb", "Adobe RGB (1998)"),
        ("prophoto", "ProPhoto RGB"),
    ],
)
@pytest.mark.parametrize("white", ["D65", "D50"])
def test_encodings_and_whites_agree_with_colour_science(encoding, name, white):
    colors = np.random.default_rng(0).uniform(0.1, 0.9, (1, 9, 3))
    table = uncast.measure_colors(colors, np.arange(1, 10)[None], None, white, encoding=encoding)
    xy = colour.CCS_ILLUMINANTS["CIE 1931 2 Degree Standard Observer"][white]
    xyz = colour.RGB_to_XYZ(colors[0], name, xy, "Bradford", apply_cctf_decoding=True)
    np.testing.assert_allclose(lab_in(table), colour.XYZ_to_Lab(xyz, xy), atol=0.06)
    assert set(table["white"]) == {white}


def test_linear_data_between_its_levels():
    image, labels = scene()
    raw = np.rint(256 + SRGB.decode(image / 255) * (16383 - 256)).astype(">u2")
    levels = {"encoding": "linear", "black_level": 256, "white_level": 16383}
    table = uncast.measure_colors(np.moveaxis(raw, -1, 0), labels, channel_axis=0, **levels)
    np.testing.assert_allclose(lab_in(table), slow_lab(image / 255, labels), atol=0.02)


def test_the_correction_is_neither_rounded_nor_clipped():
    image = np.array([[[3, 2, 1], [240, 200, 100]]], np.uint8)
    brighter = uncast.fit_white_balance(np.full((4, 4, 3), 99, np.uint8), "gray_world")
    table = uncast.measure_colors(image, [[1, 2]], brighter.adjust(exposure=1.3))
    wanted = colour.cctf_decoding(image[0, :, 0] / 255) * 2**1.3
    np.testing.assert_allclose(table["linear_red"], wanted, rtol=1e-4)


def test_the_spread_is_close_to_that_of_every_pixel():
    rng = np.random.default_rng(0)
    image = rng.normal(1, 0.12, (40, 40, 1)) * rng.normal([0.3, 0.5, 0.2], 0.02, (40, 40, 3))
    table = uncast.measure_colors(image)
    each = deltaE_ciede2000(np.broadcast_to(lab_in(table), image.shape), rgb2lab(image))
    assert table["spread"][0] == pytest.approx(np.sqrt(np.mean(each**2)), rel=0.05)


def test_pixels_without_a_colour_are_left_out_but_keep_their_area():
    image = np.ma.masked_array(np.full((2, 20, 4), 0.5))
    image[0, :4] = [[np.nan, 0, 0, 1], [0.9, 0.1, 0.1, 0], [np.inf, 0, 0, 1], [0.9, 0, 0, 1]]
    image[0, 4] = np.ma.masked
    labels, mask = np.repeat([[1], [2]], 20, axis=1), np.ones((2, 20), bool)
    mask[0, 3] = mask[1] = False
    first, second = rows_of(uncast.measure_colors(image, labels, mask=mask))
    assert (first["area"], first["pixels_used"], first["hex"]) == (20, 15, "#808080")
    assert (second["area"], second["L"], second["flags"]) == (20, None, "nothing to measure")


def test_clipped_pixels_are_counted_and_flagged():
    image = np.full((2, 20, 3), 120, np.uint8)
    image[0, :15, 0], image[1, :2] = 255, 0
    table = uncast.measure_colors(image, np.repeat([[1], [2]], 20, axis=1))
    assert table["clipped"].tolist() == [0.75, 0.1]
    assert table["flags"].tolist() == ["mostly clipped", ""]


def test_core_only_leaves_out_edges_and_highlights():
    image, labels = np.full((30, 30, 3), 200, np.uint8), np.zeros((30, 30), int)
    labels[5:25, 5:25], image[7:23, 7:23] = 1, (40, 110, 30)
    image[10:12, 10:13], image[15, 15] = (190, 220, 190), 255
    (row,) = rows_of(uncast.measure_colors(image, labels, core_only=True))
    assert (row["area"], row["pixels_used"], row["hex"]) == (400, 16 * 16 - 7, "#286e1e")


@pytest.mark.parametrize("dtype", ["u1", "f4"])
@pytest.mark.parametrize("core_only", [False, True])
def test_numpy_gives_the_same_as_the_kernel(monkeypatch, dtype, core_only):
    image, labels = scene()
    image = np.dstack([image, image[..., 0] > 40]).astype(np.uint8)
    image[::3, ::4, 1], image[::5, ::3, 2], image[::7, ::2, :3] = 255, 0, 0
    if dtype == "f4":
        image = image / np.float32(255)
        image[2, ::2, 0], image[7, ::3, 1], image[12, ::2] = np.nan, np.inf, 1.5
    options = {"mask": np.indices(labels.shape).sum(axis=0) % 9 > 0, "core_only": core_only}
    colors = np.random.default_rng(0).uniform(0.1, 0.9, (12, 3))
    correction = uncast.fit_colors(colors, colors**1.05, "least_squares")
    compiled = uncast.measure_colors(image, labels, correction, **options)
    monkeypatch.setenv("UNCAST_COMPILE", "0")
    assert_same(uncast.measure_colors(image, labels, correction, **options), compiled)


def test_a_saved_table_names_its_white_and_holds_no_formula(tmp_path):
    (row,) = rows_of(uncast.measure_colors(scene()[0], illuminant="D50"))
    write_csv(tmp_path / "t.csv", [{"file": name, **row} for name in ("=1+1", 'é,"x"\n')])
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        first, second = csv.DictReader(file)
    assert (first["file"], second["file"]) == ("'=1+1", 'é,"x"\\n')
    assert (first["white"], first["error"], float(first["b"])) == ("D50", "", row["b"])
