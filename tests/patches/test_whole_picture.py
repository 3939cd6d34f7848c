"""What a chart's fit does to the rest of a finished photo, and what it says about the shot."""

import warnings

import numpy as np
import pytest

import uncast
from benchmarks import chart_scenes
from tests import reference, scenes
from uncast._color.encoding import SRGB
from uncast._patches.fits import ends
from uncast.evaluate import delta_e

TRUE = scenes.chart_colors().clip(0)
GRID = uncast.Chart(np.array([[0, 0], [0, 120], [80, 120], [80, 0]]) + 4.5)
RAMP = np.arange(256, dtype=np.uint8)[None, :, None].repeat(3, axis=2)
LUMINANCE = reference.to_xyz("srgb")[1]
COLUMNS = np.tile(np.arange(6), 4)


def camera(light, gains=(1, 0.85, 0.65), black=0.0, shoulder=1.0):
    """Render linear light with a cast, contrast, a shoulder and perhaps crushed blacks."""
    steep = (light * gains).clip(0, 1) ** 1.2
    encoded = reference.encode(steep * (1 + shoulder) / (1 + shoulder * steep))
    return np.rint(255 * ((encoded - black) / (1 - black)).clip(0)).astype(np.uint8)


def fit(image, method="auto", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", uncast.UncastWarning)
        return uncast.fit_patches(image, GRID, "colorchecker24", method, **options)


def said(correction):
    return " ".join(correction.warnings)


def assert_runs_smoothly_from_black_to_white(correction):
    ramp = correction.apply(RAMP)[0].astype(int)
    assert ramp[[0, -1]].tolist() == [[0, 0, 0], [255, 255, 255]]
    assert 0 <= np.diff(ramp, axis=0).min() <= np.diff(ramp, axis=0).max() <= 5
    assert np.ptp(ramp[:4], axis=1).max() <= 3


CARD = scenes.card(TRUE)[0]


@pytest.mark.parametrize(
    "rendering",
    [{"black": 0.08}, {"black": 0.14}, {"gains": (0.4, 0.45, 0.5)}, {"shoulder": 8}],
    ids=str,
)
def test_the_ends_are_smooth_and_stay_in_place(rendering):
    assert_runs_smoothly_from_black_to_white(fit(camera(CARD, **rendering)))


def test_a_good_shot_comes_out_right_and_without_a_warning():
    correction = fit(camera(CARD))
    photo = scenes.linear_photo()
    assert delta_e(correction.apply(camera(photo)), scenes.as_uint8(photo)).mean() < 1
    assert correction.warnings == ()
    assert correction.report.light_falloff == 1


def test_a_white_wall_stays_white_when_the_light_greys_are_hidden():
    correction = fit(camera(CARD + 0.02, (1.3, 1.3, 1), shoulder=6), exclude=[19, 20, 21])
    wall = correction.apply(np.full((1, 1, 3), 240, np.uint8))
    assert np.ptp(wall) <= 3
    assert wall.min() > 200
    assert "The exposure changes by -" in said(correction)


def test_a_nearly_white_patch_follows_a_dark_reference_and_says_so():
    bright, dark = camera(1.05 * CARD, (1, 1, 1)), camera(0.4 * CARD, (1, 1, 1), shoulder=0)
    with pytest.warns(uncast.UncastWarning) as caught:
        result = uncast.balance_patches(bright, GRID, dark)
    assert any("White becomes grey" in str(warning.message) for warning in caught)
    assert delta_e(result, dark)[75, 15] < 5


def test_brightening_clips_nothing_new():
    correction = fit(camera(0.5 * CARD, (1, 1, 1)))
    assert correction.report.exposure_change == pytest.approx(0.8, abs=0.2)
    assert correction.apply(RAMP[:, :235]).max() < 254


def test_colour_only_keeps_exposure_and_contrast():
    grays = camera(0.5 * np.linspace(0.04, 0.85, 20)[None, :, None] * np.ones(3), black=0.03)
    result = fit(camera(0.5 * CARD, black=0.03), color_only=True).apply(grays)
    before, after = (
        reference.encode(reference.decode(x / 255) @ LUMINANCE) for x in (grays, result)
    )
    np.testing.assert_allclose(after, before, atol=2 / 255)
    assert np.ptp(result, axis=2).max() <= 4


@pytest.mark.parametrize("places", [COLUMNS / 5, 1 - np.arange(24) // 6 / 3], ids=["along", "up"])
def test_a_fall_off_is_measured_and_allowed_for(places):
    light = 1.25 - 0.5 * places
    correction = fit(camera(scenes.card(0.8 * TRUE * light[:, None])[0]))
    assert correction.report.light_falloff == pytest.approx(0.6, abs=0.03)
    assert "light is uneven" in said(correction)
    photo = scenes.linear_photo()
    assert delta_e(correction.apply(camera(0.8 * photo)), scenes.as_uint8(photo)).mean() < 1.2


def test_a_shadow_is_named_and_the_lit_part_sets_the_exposure():
    correction = fit(camera(scenes.card(TRUE * np.where(COLUMNS < 2, 0.5, 1)[:, None])[0]))
    assert correction.report.light_falloff == pytest.approx(0.5, abs=0.04)
    assert "A shadow lies" in said(correction)
    assert delta_e(correction.apply(camera(TRUE[None])), scenes.as_uint8(TRUE)).mean() < 1


def test_only_a_patch_that_is_seen_to_be_covered_leaves_the_headline():
    card = scenes.card(np.vstack([TRUE[:14], TRUE[13], TRUE[15:]]))[0]
    card[:28, :28] = [0.1, 0.3, 0.05]
    correction = fit(camera(card))
    report = correction.report
    assert {n: why for n, why in enumerate(report.left_out) if why} == {
        0: "covered",
        14: "far off the fit",
    }
    assert report.leave_one_out_error == pytest.approx(report.delta_e_held_out[1:].mean())
    assert report.leave_one_out_error > report.leave_one_out_error_used + 2
    assert uncast.Correction.from_json(correction.to_json()).report.summary() == report.summary()


def test_too_few_patches_warn():
    assert "only 5 of 24" in said(fit(camera(CARD), exclude=range(6, 25)))


def test_a_dead_channel_warns():
    underwater = camera(CARD - [0.35, 0, 0], (0.5, 0.9, 1))
    assert "red channel is nearly dead" in said(fit(underwater))


def test_a_channel_that_only_a_few_patches_hold_is_no_error():
    assert "blue channel is nearly dead" in said(fit(camera(CARD - [0, 0, 0.5])))


def test_an_empty_channel_is_guessed_and_named():
    correction = fit(camera(CARD, (0, 0.9, 1)))
    assert "red channel is nearly dead" in said(correction)
    assert "The fit is poor" in said(correction)
    assert correction.report.delta_e.mean() < 0.7 * correction.report.delta_e_before.mean()


def test_colours_beyond_the_chart_warn():
    neon = np.broadcast_to(np.array([250, 0, 250], np.uint8), CARD.shape)
    correction = fit(np.hstack([camera(CARD), neon]))
    assert correction.report.outside_share == pytest.approx(0.5, abs=0.03)
    assert "lies outside" in said(correction)


def test_linear_data_that_a_correction_clips_warns():
    counts = np.hstack([0.2 * CARD, np.full(CARD.shape, 0.5)]) * 65535
    assert "clips 50%" in said(fit(counts.astype(np.uint16), encoding="linear"))


def test_real_photos_keep_their_shadows_and_highlights(data):
    for name in ("dark_backdrop.png", "moving_6.jpg", "leaf_over_greys.png"):
        image = uncast.io.read(data / "charts/field" / name).pixels
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", uncast.UncastWarning)
            correction = uncast.fit_patches(image, "find", "colorchecker24")
        assert_runs_smoothly_from_black_to_white(correction)
    several = uncast.io.read(data / "charts/field/several.jpg").pixels
    with pytest.warns(uncast.UncastWarning):
        steepest = uncast.fit_patches(several, uncast.find_charts(several)[2], "colorchecker24")
    assert np.diff(steepest.apply(RAMP)[0].astype(int), axis=0).max() <= 5
    wall = correction.apply(np.array([[[231, 231, 227]]], np.uint8))
    assert np.ptp(wall) <= 4
    assert wall.min() > 200


@pytest.mark.parametrize("condition", chart_scenes.CONDITIONS)
def test_auto_beats_a_ridge_polynomial_on_the_scene(data, condition):
    shots = chart_scenes.shots("scoring", chart_scenes.real_camera, condition, 8)
    *_, ridge, auto = np.mean([chart_scenes.scene_errors(shot) for shot in shots], axis=0)
    assert auto < 0.8 * ridge


@pytest.mark.parametrize("start", [0, 0.001, 0.005, 0.02, 0.1, 0.5])
def test_no_model_makes_a_well_exposed_ramp_step_by_more_than_five(start):
    def cliff(colors):
        return np.where(colors > start, 0.95, 0.0).astype("f4")

    patches = np.vstack([TRUE, np.full(3, 1e-4)])
    color_map = ends.bounded_map(cliff, patches, patches, np.ones(3), SRGB)
    codes = 255 * reference.encode(color_map.apply(reference.decode(RAMP[0] / 255)))
    assert 4 < np.diff(codes, axis=0).max() <= 5


def test_a_held_out_patch_of_a_photo_is_that_of_a_fit_without_it():
    seen = camera(TRUE * np.random.default_rng(0).normal(1, 0.03, TRUE.shape), black=0.05) / 255
    wanted = reference.encode(TRUE)
    report = uncast.fit_colors(seen, wanted).report
    for patch in (3, 15, 18, 23):
        without = uncast.fit_colors(np.delete(seen, patch, 0), np.delete(wanted, patch, 0))
        assert delta_e(without.apply(seen[patch]), reference.encode(report.held_out[patch])) < 0.1


@pytest.mark.parametrize("method", ["auto", "n_color"])
def test_linear_data_with_flare_is_said_to_look_linear(method):
    counts = np.rint(255 * (CARD + 0.025) * [0.5, 0.9, 0.4]).clip(0).astype(np.uint8)
    assert "The data look linear" in said(fit(counts, method))
    assert "look linear" not in said(fit(camera(CARD, black=0.14, shoulder=0), method))


def test_the_booth_photos_look_linear(data):
    image = uncast.io.read(data / "charts/booth_cwf.jpg").pixels[::4, ::4]
    with pytest.warns(uncast.UncastWarning) as caught:
        uncast.fit_patches(image, "find", "colorchecker24")
    assert any("The data look linear" in str(warning.message) for warning in caught)


def test_floats_to_255_are_told_of_their_scale_and_not_to_reshoot():
    (warning,) = fit(camera(CARD).astype(float)).warnings
    assert "Give white_level" in warning
    assert fit(camera(CARD).astype(float), white_level=255).warnings == ()


def test_a_vivid_colour_is_no_grey():
    image = np.full((9, 9, 3), [1, 99, 210], np.uint8)
    with pytest.warns(uncast.UncastWarning, match="Patch 1 is far from any grey"):
        uncast.fit_patches(image, np.ones((9, 9), int), "neutral", plain_gains=True)
