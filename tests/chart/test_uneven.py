"""Charts that are not one even grid: a hinge, an IT8's grey strip, or any list of positions."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage
from skimage import color, transform

import uncast
from tests import scenes
from uncast._chart import catalog
from uncast._color.encoding import SRGB
from uncast._patches.references import finding, saving
from uncast._patches.references.tables import read_table

pytestmark = pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
SPYDER = SRGB.from_xyz(catalog.chart_reference("spydercheckr48").xyz).clip(0)
CELLS = np.argwhere(np.ones((6, 8))).astype(float)


def hinged(gap):
    return CELLS + [0, gap] * (CELLS[:, 1:] >= 4)


def shot(colors, places, angle=0.0, width=0.84, fold=0.0, pitch=16, frame=0.015):
    """Return a photo of patches at (patch, 2) places, and their centres in it.

    With ``fold``, the left half of the card leans towards the camera.
    """
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    side = int(pitch * (np.hypot(*np.ptp(places, axis=0)) + 4))
    pose = transform.SimilarityTransform(
        scale=pitch, rotation=np.radians(angle), translation=(side / 2, side / 2)
    )
    on_card = pose.inverse(np.argwhere(np.ones((side, side))))
    on_card /= 1 + fold * np.maximum(-on_card[:, 1:], 0)
    scene = np.full((side * side, 3), frame)
    for place, patch in zip(places - middle, colors, strict=True):
        scene[
            (np.abs(on_card[:, 0] - place[0]) <= width / 2)
            & (np.abs(on_card[:, 1] - place[1]) <= width / 2)
        ] = patch
    scene = ndimage.gaussian_filter(scene.reshape(side, side, 3), (0.6, 0.6, 0))
    scene *= np.random.default_rng(0).normal([0.9, 0.7, 0.5], 0.005, scene.shape)
    centers = (places - middle) / (1 - fold * np.maximum(middle[1] - places[:, 1:], 0))
    return scenes.as_uint8(scene), pose(centers)


def assert_at(chart, centers, pitch=16):
    assert np.linalg.norm(chart.centers - centers, axis=1).max() < 0.18 * pitch


def write(path, heading, rows):
    Path(path).write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]))
    return path


@pytest.mark.parametrize(("angle", "gap", "fold"), [(0, 1.22, 0), (115, 1.5, 0.025), (270, 0.2, 0)])
def test_a_spydercheckr_48_is_found_across_its_hinge(angle, gap, fold):
    image, centers = shot(SPYDER, hinged(gap), angle, fold=fold)
    chart = uncast.find_chart(image, "spydercheckr48")
    assert_at(chart, centers)
    assert_at(uncast.find_chart(image, "any"), centers)
    assert_at(replace(chart, corners=chart.corners + 5), centers + 5)
    assert_at(saving.from_entry(json.loads(json.dumps(saving.to_entry(chart)))), centers)
    report = uncast.fit_patches(image, chart, "spydercheckr48", "least_squares").report
    assert report.used.all()
    assert report.rows("D50")[5]["name"] == "1F"
    lab = [report.rows("D50")[5][f"reference_{axis}"] for axis in "Lab"]
    assert lab == pytest.approx([47.12, -32.5, -28.75])


def test_one_page_is_not_taken_for_the_whole_card():
    right = CELLS[:, 1] >= 4
    with pytest.raises(uncast.ChartNotFoundError, match="there is a spydercheckr24"):
        uncast.find_chart(shot(SPYDER[right], CELLS[right])[0], "spydercheckr48")


def test_a_table_of_its_colours_gets_the_hinge_when_placed():
    rows = np.hstack([CELLS + 1, np.rint(255 * SRGB.encode(SPYDER))]).astype(int)
    path = write("card.csv", "Row,Column,R,G,B", rows)
    chart = finding.placed([[0, 0], [0, 92.2], [60, 92.2], [60, 0]], path, pitch_mm=30)
    np.testing.assert_allclose(chart.centers, 10 * hinged(1.22) + 5, atol=1e-6)
    assert chart.mm_per_pixel == pytest.approx(3)
    image, centers = shot(SPYDER, hinged(1.22))
    (top, left), (bottom, right) = centers[0] - 8, centers[-1] + 8
    plain = uncast.Chart([[top, left], [top, right], [bottom, right], [bottom, left]], 6, 8)
    for reference in (path, "spydercheckr48"):
        assert (
            uncast.fit_patches(image, plain, reference, "least_squares").report.delta_e.mean() < 1
        )


@pytest.mark.parametrize("gap", [0.5, 1, 2.3])
def test_any_card_may_have_a_hinge_that_its_table_does_not_state(gap):
    codes = np.random.default_rng(1).uniform(0.2, 0.95, (6, 8, 3))
    image, centers = shot(SRGB.decode(codes.reshape(-1, 3)), hinged(gap), 200)
    chart = uncast.find_chart(image, codes)
    assert_at(chart, centers)
    uncast.save_chart("card.csv", image, chart)
    assert np.abs(finding.layout_of("card.csv").places() - hinged(gap)).max() < 0.15


def it8():
    """Return the names, places and Lab of a target that is made up as the standard's is."""
    random = np.random.default_rng(0)
    lab = np.zeros((12, 22, 3))
    for row, column in np.ndindex(12, 22):
        lightness, chroma, hue = 25 + 22 * (column // 4), 9 * (1 + column % 4), row * np.pi / 6
        if column >= 12:
            lightness, chroma, hue = 90 - 5 * row, 3.5 * row * (column != 15), 2.4 * column
        if column >= 19:
            lightness, chroma, hue = random.uniform([25, 5, 0], [80, 35, 6.3])
        lab[row, column] = lightness, chroma * np.cos(hue), chroma * np.sin(hue)
    names = [f"{row}{column:02}" for row in "ABCDEFGHIJKL" for column in range(1, 23)]
    names += ["Dmin", *(f"GS{step}" for step in range(1, 23)), "Dmax"]
    places = [*np.ndindex(12, 22), *((13.5, step - 1) for step in range(24))]
    grays = np.outer(np.linspace(92, 6, 24), [1, 0, 0])
    return np.array(names), np.array(places, float), np.vstack([lab.reshape(-1, 3), grays])


@pytest.mark.parametrize("has_portrait", [False, True])
def test_an_it8_is_found_from_its_makers_file(has_portrait):
    names, places, lab = it8()
    listed = ~(has_portrait & (places[:, 0] < 8) & (places[:, 1] >= 19))  # as on Kodak's
    lines = [f"{name} {L:.2f} {a:.2f} {b:.2f}" for name, (L, a, b) in zip(names, lab, strict=True)]
    Path("it8.txt").write_text(
        "IT8.7/2\nBEGIN_DATA_FORMAT\nSAMPLE_ID LAB_L LAB_A LAB_B\nEND_DATA_FORMAT\nBEGIN_DATA\n"
        + "\n".join(np.array(lines)[listed])
        + "\nEND_DATA\n"
    )
    colors = SRGB.decode(color.lab2rgb(lab))
    image, centers = shot(colors, places, 183 * has_portrait, width=1, pitch=12, frame=0.18)
    assert_at(uncast.find_chart(image, "it8.txt"), centers[listed], 12)
    table = read_table(Path("it8.txt"))
    np.testing.assert_equal(saving.from_entry(saving.to_entry(table)).positions, places[listed])


def test_a_table_may_list_any_positions():
    places = np.array([*np.ndindex(3, 5), (3.7, 0.5), (3.7, 2.1), (1, 6.4)])
    codes = np.random.default_rng(2).integers(50, 240, (18, 3))
    path = write("card.csv", "Row,Column,R,G,B", np.hstack([15 * places, codes]))  # millimetres
    image, centers = shot(SRGB.decode(codes / 255), places, 40)
    assert_at(uncast.find_chart(image, path), centers)


@pytest.mark.parametrize("positions", [[], [[0, 0], [0, 0]], [[0, np.nan]], [1, 2], "no"], ids=str)
def test_bad_positions_are_refused(positions):
    with pytest.raises(ValueError, match="position"):
        uncast.Chart([[0, 0], [0, 9], [9, 9], [9, 0]], positions=positions)


def test_the_files_that_once_failed(data):
    for image, table, count in (
        ("it8_scan.png", "it8_reference.txt", 288),
        ("spyder48.jpg", "spyder48_rowcol.csv", 48),
    ):
        pixels = uncast.io.read(data / "cases" / image).pixels
        report = uncast.fit_patches(pixels, "find", data / "cases" / table).report
        assert report.used.sum() == count
        assert report.leave_one_out_error < 2
