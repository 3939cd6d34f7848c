"""The stated error: how often it holds, when it is unknown, and what it survives."""

from itertools import islice

import colour
import numpy as np
import pytest
from skimage.color import deltaE_ciede2000

import uncast
from benchmarks import datasets, measuring
from tests.measure.helpers import assert_same, lab_in
from uncast._balance.smoothing import smoothed_series
from uncast._color.encoding import LINEAR
from uncast._color.spaces import to_lab
from uncast._measure.lab import error_bars, error_outlines

pytestmark = pytest.mark.filterwarnings("ignore::uncast.UncastWarning")

WAVELENGTHS = np.arange(400, 701, 10)
CHART = uncast.Chart(np.array([[0, 0], [0, 60], [40, 60], [40, 0]]) - 0.5)


def photograph(spectra, light="A"):
    """Return surfaces as a real camera's raw values, and their true linear sRGB."""
    reflectances = np.array([spectrum[WAVELENGTHS] for spectrum in spectra.values()])

    def seen(name, sensor):
        power = colour.SDS_ILLUMINANTS[name][WAVELENGTHS]
        return (reflectances * power) @ sensor[WAVELENGTHS] / (power @ sensor[WAVELENGTHS][:, 1])

    raw = seen(light, colour.MSDS_CAMERA_SENSITIVITIES["Nikon 5100 (NPL)"])
    xyz = seen("D65", colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"])
    return 0.6 * raw, LINEAR.from_xyz(xyz)


def fit(method="least_squares", light="A", **options):
    raw, truth = photograph(colour.SDS_COLOURCHECKERS["BabelColor Average"], light)
    picture = raw.reshape(4, 6, 3).repeat(10, 0).repeat(10, 1)
    options = {"encoding": "linear", "pitch_mm": 20, **options}
    return uncast.fit_patches(picture, CHART, truth, method, **options)


def measure(colors, correction):
    colors = np.asarray(colors, float)
    return uncast.measure_colors(colors[None], np.arange(1, len(colors) + 1)[None], correction)


def others(correction, light="A"):
    """Return the actual and the stated errors of the CIE's 99 samples."""
    samples = colour.quality.cfi2017.load_TCS_CIE2017(colour.SpectralShape(380, 780, 5))
    raw, truth = photograph(dict(enumerate(samples.to_sds())), light)
    table = measure(raw, correction)
    return deltaE_ciede2000(lab_in(table), to_lab(truth, LINEAR)), table["error"]


@pytest.mark.skipif(not (datasets.DATA / "spectra").exists(), reason="needs UNCAST_DATA")
def test_nine_in_ten_of_the_190_reflectances_lie_within_it():
    trials = islice(measuring.surfaces("scoring"), 0, 12)
    actual, stated, _ = np.hstack([measuring.outcome(trial) for trial in trials])
    assert 0.85 <= np.mean(actual <= stated) <= 0.95
    assert stated.mean() <= 2.2 * actual.mean()


@pytest.mark.xfail(strict=True, reason="a chart cannot show how a camera sees unlike spectra")
def test_nine_in_ten_surfaces_of_very_varied_spectra_lie_within_it():
    results = [others(fit("auto", light), light) for light in ("A", "FL2", "D50")]
    actual, stated = np.hstack(results)
    assert 0.85 <= np.mean(actual <= stated) <= 0.95
    assert stated.mean() <= 2.2 * actual.mean()


@pytest.mark.parametrize("trim", [{"exposure": -1}, {"temperature": 50}, {"strength": 0.6}])
def test_a_trim_widens_it_and_keeps_the_scale(trim):
    trimmed = fit().adjust(**trim).adjust(tint=5)
    (actual, stated), (_, before) = others(trimmed), others(fit())
    assert np.mean(actual <= stated) >= 0.85 > np.mean(actual <= before)
    assert stated.mean() <= 2.2 * actual.mean()
    report = trimmed._current_report
    np.testing.assert_allclose(report.corrected, trimmed.apply(report.measured), atol=1e-5)
    assert trimmed.report is None
    assert measure([[0.2, 0.2, 0.2]], trimmed)["area_mm2"] == pytest.approx(4)


def test_smoothing_over_time_widens_it_by_what_it_changes():
    smoothed = smoothed_series([fit(light=light) for light in ("D65", "A", "D65")], 2)[1]
    (actual, stated), (_, before) = others(smoothed), others(fit())
    assert np.mean(actual <= stated) >= 0.85 > np.mean(actual <= before)
    assert stated.mean() <= 2.2 * actual.mean()


def test_it_survives_saving_and_a_flat_field():
    colors = [[0.2, 0.1, 0.03], [0.1, 0.15, 0.1]]
    flat = uncast.fit_flat_field(np.full((40, 60, 3), 0.5), encoding="linear")
    for correction in (fit(), fit().adjust(exposure=0.2)):
        wanted = measure(colors, correction)
        assert np.isfinite(wanted["error"]).all()
        for same in (correction, flat.then(correction)):
            assert_same(measure(colors, uncast.Correction.from_json(same.to_json())), wanted)
    weakened = measure(colors, flat.then(fit()).adjust(strength=0.5))
    assert np.isnan(weakened["error"]).all() and np.isfinite(weakened["area_mm2"]).all()


def test_it_is_unknown_without_enough_coloured_patches():
    image = np.full((40, 60, 3), [0.3, 0.25, 0.2])
    for correction in (
        uncast.fit_white_balance(image, "gray_world"),
        uncast.fit_patches(image, CHART, "neutral", encoding="linear"),
        fit(exclude=list(range(1, 19))[3:] + [19, 20, 21]),
    ):
        assert np.isnan(uncast.measure_colors(image, None, correction)["error"]).all()


def test_remote_clipped_and_floored_colours_get_more_error():
    correction = fit()
    skin = correction.report.measured[1]
    table = measure([skin, [0.02, 0.5, 0.03], [1, 0.6, 0.3]], correction)
    assert table["flags"][:2].tolist() == ["", "outside the chart's colours"]
    assert "mostly clipped" in table["flags"][2]
    assert table["error"][1:].min() > 1.5 * table["error"][0]
    nearly, floored = measure([[0.3, 0.1, 1e-5], [0.3, 0.1, 0]], correction)["error"]
    assert floored > nearly + 3


def test_a_fit_that_keeps_the_exposure_is_flagged():
    correction = fit(keep_brightness=True)
    table = measure(correction.report.measured[:1], correction)
    assert table["flags"].tolist() == ["lightness not calibrated"]


def test_outlines_and_bars_lie_at_the_stated_difference():
    lab = np.array([[50, -40, 40], [30, 20, -50], [85, 1, 0], [50, 0, 0], [np.nan] * 3])
    error = np.array([1, 1, 2, np.nan, np.nan])
    outlines, bars = error_outlines(lab, error, 99), error_bars(lab, error)
    assert np.isnan(outlines[3:]).all() and all(np.isnan(x[3:]).all() for x in bars.values())
    for n in range(3):
        ring = np.insert(outlines[n], 0, lab[n, 0], axis=1)
        found = deltaE_ciede2000(np.broadcast_to(lab[n], ring.shape), ring)
        np.testing.assert_allclose(found, error[n], rtol=0.1)
        reach = np.abs(ring - lab[n]).max(axis=0)[1:]
        np.testing.assert_allclose([bars["a"][n], bars["b"][n]], reach, rtol=0.01)
        lighter = lab[n] + [bars["L"][n], 0, 0]
        assert deltaE_ciede2000(lab[n], lighter) == pytest.approx(error[n], rel=0.05)
    hues = np.degrees(np.arctan2(*outlines[0].T[::-1]))
    assert (bars["hue"][0], bars["hue"][2]) == (pytest.approx(np.ptp(hues) / 2, rel=0.02), 180)
