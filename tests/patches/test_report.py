"""What a fit says about itself: its report, its provenance and its evidence."""

import pickle
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import colour
import numpy as np
import pytest
from skimage.color import deltaE_ciede2000, rgb2lab

import uncast
from tests import scenes
from uncast._color.difference import ciede2000
from uncast._correction.rescoring import adjusted_with_report
from uncast._patches import SHARED_OPTIONS
from uncast.evaluate import delta_e

pytestmark = pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
TRUE = scenes.chart_colors()
SEEN = 0.8 * TRUE.clip(0.01) ** 1.1 * [1, 0.8, 0.6]
CARD, LABELS = scenes.card(SEEN)
PHOTO = scenes.as_uint8(CARD)
GRID = uncast.Chart(np.array([[0, 0], [0, 120], [80, 120], [80, 0]]) + 4.5, name="<b>card</b>")


def lab_of(rows, key):
    return np.array([[row[f"{key}_{axis}"] for axis in "Lab"] for row in rows])


def at_centers(image):
    return image[*GRID.centers.round().astype(int).T]


def test_rows_hold_lab_under_a_named_white():
    correction = uncast.fit_patches(PHOTO, GRID, "colorchecker24")
    rows = correction.report.rows()
    np.testing.assert_allclose(lab_of(rows, "measured"), rgb2lab(at_centers(PHOTO)), atol=0.03)
    after = at_centers(correction.apply(PHOTO / 255))
    np.testing.assert_allclose(lab_of(rows, "corrected"), rgb2lab(after), atol=0.03)
    chart = colour.CCS_COLOURCHECKERS["ColorChecker24 - After November 2014"]
    stated = colour.XYZ_to_Lab(colour.xyY_to_XYZ(list(chart.data.values())), chart.illuminant)
    rows = correction.report.rows("D50")
    np.testing.assert_allclose(lab_of(rows, "reference"), stated, atol=0.02)
    assert rows[0]["illuminant"] == "D50"


def test_notebooks_show_names_as_text():
    rows = "".join(f"<i>{n}&,{r},{g},{b}\n" for n, (r, g, b) in enumerate(at_centers(PHOTO)))
    Path("card.csv").write_text("Name,R,G,B\n" + rows)
    correction = uncast.fit_patches(PHOTO, GRID, "card.csv", "least_squares", exclude=[2])
    for shown, text in ((correction, "<i>3&"), (correction.report, "excluded"), (GRID, GRID.name)):
        page = ElementTree.fromstring(shown._repr_html_().replace("<br>", "<br/>"))
        assert text in "".join(page.itertext())


def test_a_fit_names_its_chart_reference_and_options():
    options = {"color_only": True, "power": 2}
    correction = uncast.fit_patches(PHOTO, "find", "colorchecker24-pre2014", "n_color", **options)
    sentence = uncast.Correction.from_json(correction.to_json()).describe()
    for part in ("calibrated", "Akazawa", "chart: colorchecker24", "Before November 2014"):
        assert part in sentence
    assert "adaptation=bradford, power=2, color_only=True" in sentence
    assert "grey patches" in uncast.fit_patches(CARD, LABELS == 20, "neutral").describe()
    assert "given colours" in uncast.fit_colors([[200, 180, 140]], [[180] * 3]).describe()


def test_help_shows_every_option():
    for function in (uncast.fit_patches, uncast.balance_patches):
        for name in (*SHARED_OPTIONS, "tone_curve", "adaptation", "power"):
            assert f"``{name}" in function.__doc__


@pytest.mark.parametrize("method", ["auto", "n_color", "least_squares"])
@pytest.mark.parametrize("patches", [np.s_[:], np.s_[18:]], ids=["all", "greys"])
def test_a_trimmed_report_describes_the_trimmed_pixels(method, patches):
    measured, wanted = SEEN[patches], TRUE[patches]
    method = "auto" if len(measured) < 24 else method
    trims = {"strength": 0.6, "temperature": 76, "tint": -20, "exposure": 0.3}

    def fit(rows):
        return uncast.fit_colors(measured[rows], wanted[rows], method, encoding="linear")

    trimmed = adjusted_with_report(fit(np.s_[:]), **trims)
    np.testing.assert_allclose(trimmed.report.corrected, trimmed.apply(measured), atol=1e-9)
    without = fit(np.arange(len(measured)) != 2).adjust(**trims).apply(measured[2])
    np.testing.assert_allclose(trimmed.report.held_out[2], without, rtol=0.01)
    assert trimmed.report.leave_one_out_error > 4


@pytest.mark.parametrize("options", [{}, {"method": "n_color"}, {"color_only": True}], ids=str)
def test_evidence_fits_again_to_the_same_pixels(options):
    correction = uncast.fit_patches(PHOTO, GRID, "colorchecker24", exclude=[3], **options)
    evidence = pickle.loads(pickle.dumps(correction._evidence))
    assert np.isnan(evidence.values[:, 2]).all()
    again = evidence.refit(evidence.values).apply(PHOTO)
    np.testing.assert_array_equal(again, correction.apply(PHOTO))


def test_delta_e_takes_lists_of_integers():
    first, second = [[200, 60, 50], [0, 0, 0]], [[190, 60, 50], [9, 9, 9]]
    expected = colour.delta_E(*(rgb2lab(np.uint8(x)) for x in (first, second)))
    np.testing.assert_allclose(delta_e(first, second), expected, atol=0.01)
    np.testing.assert_allclose(delta_e(first, np.divide(second, 255)), expected, atol=0.01)
    assert delta_e([257, 257, 257], [255, 255, 255]) < 0.01  # both are 16-bit
    assert delta_e([99, 99, 99], np.uint16([99, 99, 99])) == 0
    with pytest.raises(ValueError, match="white_level"):
        delta_e([-1, 0, 0], [0, 0, 0])


def test_ciede2000_is_that_of_scikit_image():
    first, second = np.random.default_rng(0).uniform([0, -90, -90], [100, 90, 90], (2, 3000, 3))
    first[:50, 1:], second[25:75, 1:], second[100:200] = 0, 0, first[100:200] + 0.5
    np.testing.assert_allclose(ciede2000(first, second), deltaE_ciede2000(first, second), atol=1e-9)


@pytest.mark.parametrize("method", ["auto", "n_color"])
def test_smoothing_keeps_equal_frames_and_calms_a_flicker(method):
    def balanced(frames, smooth):
        options = {"per_frame": True, "smooth": smooth}
        return uncast.balance_patches(np.stack(frames), GRID, "colorchecker24", method, **options)

    alone = uncast.balance_patches(PHOTO, GRID, "colorchecker24", method)
    np.testing.assert_array_equal(balanced(3 * [PHOTO], 1), np.stack(3 * [alone]))
    # Only the chart flickers, so its corrections make the wall beside it flicker.
    frames = [np.hstack([scenes.as_uint8(CARD * [k, 1, 1]), PHOTO]) for k in (1, 0.9, 1, 0.9)]
    jumps = [np.abs(np.diff(balanced(frames, s)[:, 75, 185, 0] * 1.0)).max() for s in (0, 2)]
    assert jumps[1] < 0.4 * jumps[0]


def test_a_common_run_loads_no_slow_library():
    np.save("photo.npy", PHOTO)
    script = (
        "import sys, numpy, uncast;"
        "print(uncast.fit_patches(numpy.load('photo.npy'), 'find', 'colorchecker24').report);"
        "assert not {'colour', 'scipy', 'skimage'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
