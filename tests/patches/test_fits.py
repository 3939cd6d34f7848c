import colour
import dask.array
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import uncast
from benchmarks import known_colors
from tests import reference, scenes
from uncast.evaluate import delta_e, recovery_error

TRUE = scenes.chart_colors()
CAMERA = np.array([[0.5, 0.2, 0.03], [0.1, 0.62, 0.12], [0.02, 0.1, 0.3]])
SEEN = TRUE @ CAMERA.T
WOBBLE = np.random.default_rng(0).normal(1, 0.02, SEEN.shape)
OTHERS = np.random.default_rng(1).uniform(0.03, 0.8, (1, 200, 3))


def fit(measured, wanted, method="auto", **options):
    return uncast.fit_colors(measured, wanted, method, encoding="linear", **options)


def on_card(colors, reference="colorchecker24", method="auto", **options):
    return uncast.fit_patches(*scenes.card(colors), reference, method, encoding="linear", **options)


@pytest.mark.filterwarnings("ignore:The fit is poor")
@pytest.mark.parametrize("adaptation", ["bradford", "von_kries", "cat16", "xyz_scaling"])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_n_color_lands_on_every_target(adaptation, dtype):
    measured = (SEEN * WOBBLE).astype(dtype)
    result = fit(measured, TRUE, "n_color", adaptation=adaptation).apply(measured[None])
    np.testing.assert_allclose(result[0], TRUE, atol=1e-5)


def test_n_color_follows_the_papers_equations():
    chosen, to_xyz = [12, 13, 14, 18], reference.to_xyz("srgb")
    targets, truths, pixels = (x @ to_xyz.T for x in (SEEN[chosen], TRUE[chosen], OTHERS[0]))
    matrices = colour.adaptation.matrix_chromatic_adaptation_VonKries(targets, truths, "Bradford")
    expected = []
    for pixel in pixels:
        weights = 1 / np.linalg.norm((pixel / pixel[1] - targets / targets[:, 1:2]), axis=1)
        expected.append(np.tensordot(weights / weights.sum(), matrices, 1) @ pixel)
    result = fit(SEEN[chosen], TRUE[chosen], "n_color").apply(OTHERS)[0]
    np.testing.assert_allclose(result @ to_xyz.T, expected, atol=1e-9)


@pytest.mark.filterwarnings("ignore:The fit is poor")
def test_n_color_is_smooth_among_greys_that_disagree():
    correction = fit((SEEN * WOBBLE) ** 0.8, TRUE, "n_color")
    ramp = np.linspace(0.03, 0.9, 400)[None, :, None] * SEEN[18] ** 0.8
    noisy = ramp * np.random.default_rng(0).normal(1, 0.002, ramp.shape)
    assert np.abs(correction.apply(noisy) / correction.apply(ramp) - 1).max() < 0.04


@pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
@pytest.mark.parametrize("method", ["auto", "n_color"])
@given(arrays(float, (2, 5, 3), elements=st.sampled_from([0, 1e-9, 0.01, 0.2, 0.2, 0.5, 0.9])))
def test_any_targets_give_finite_pixels_or_a_clear_error(method, tables):
    try:
        correction = fit(*tables, method)
    except ValueError as error:
        assert type(error) is not np.linalg.LinAlgError
        return
    edges = np.array([[[0, 0, 0], [0, 0, 1e-9], [-0.1, 0.03, 0], [0, 0, 0.9], [5, 0, 0]]])
    assert np.isfinite(correction.apply(edges)).all()
    assert uncast.Correction.from_json(correction.to_json()) == correction


@pytest.mark.parametrize(
    ("method", "theirs"),
    [
        ("least_squares", {"method": "Cheung 2004", "terms": 3}),
        ("root_polynomial", {"method": "Finlayson 2015", "degree": 2}),
    ],
)
def test_regressions_agree_with_colour_science(method, theirs):
    expected = colour.colour_correction(OTHERS, SEEN * WOBBLE, TRUE, **theirs)
    np.testing.assert_allclose(fit(SEEN * WOBBLE, TRUE, method).apply(OTHERS), expected, atol=1e-9)


def test_auto_with_one_patch_is_white_balance():
    correction = fit([[0.4, 0.5, 0.2]], [[0.5, 0.5, 0.5]])
    np.testing.assert_allclose(correction.apply(OTHERS), OTHERS * [1.25, 1, 2.5])
    assert correction.kind == "global"
    assert np.isnan(correction.report.leave_one_out_error)


def test_auto_on_linear_data_is_the_same_at_any_exposure():
    correction = fit(SEEN * WOBBLE, TRUE)
    seen = OTHERS @ CAMERA.T
    np.testing.assert_allclose(correction.apply(seen / 16) * 16, correction.apply(seen), atol=1e-9)
    assert delta_e(correction.apply(seen), OTHERS, encoding="linear").mean() < 1.5


def test_auto_undoes_a_tone_curve_and_flare_and_keeps_greys_clean():
    def camera(linear):
        contrasty = ((linear + 0.015) @ CAMERA.T) ** 1.3
        return 1.8 * contrasty / (1 + contrasty)

    correction = fit(camera(TRUE), TRUE)
    assert "tone curve" in correction.report.model
    assert delta_e(correction.apply(camera(OTHERS)), OTHERS, encoding="linear").mean() < 1
    ramp = correction.apply(camera(np.linspace(-0.015, 0.9, 500)[None, :, None] * np.ones(3)))
    assert np.all(np.diff(ramp[0].sum(axis=1)) > 0)
    assert (
        delta_e(ramp, ramp.mean(axis=-1, keepdims=True) * np.ones(3), encoding="linear").max() < 3
    )


def test_auto_meets_its_targets_in_simulation(data):
    assert known_colors.simulate("auto", known_colors.ALL)[1] <= 0.58
    assert known_colors.simulate("auto", known_colors.FOUR)[1] <= 1.08
    assert known_colors.simulate("n_color", known_colors.FOUR)[1] == pytest.approx(1.38, abs=0.03)


def test_the_held_out_error_is_that_of_a_fit_without_the_patch():
    measured = SEEN * WOBBLE
    report = fit(measured, TRUE).report
    without = fit(np.delete(measured, 6, 0), np.delete(TRUE, 6, 0)).apply(measured[None, 6:7])
    assert report.delta_e_held_out[6] == pytest.approx(
        delta_e(without, TRUE[6], encoding="linear").item()
    )
    assert report.leave_one_out_error > report.delta_e.mean()
    assert len(report.figure().axes[1].patches) == 48


@pytest.mark.parametrize(
    ("name", "full_name"),
    [
        ("colorchecker24", "ColorChecker24 - After November 2014"),
        ("colorchecker24-pre2014", "ColorChecker24 - Before November 2014"),
        ("ColorChecker 1976", "ColorChecker 1976"),
    ],
)
def test_chart_values_are_adapted_and_not_clipped(name, full_name):
    wanted = on_card(SEEN, name).report.reference
    np.testing.assert_allclose(wanted, scenes.chart_colors(full_name), atol=1e-9)
    assert wanted[17, 0] < 0


def test_clipped_and_covered_patches_are_left_out_and_named():
    colors = SEEN * WOBBLE
    colors[18, 1], colors[[0, 1, 6, 7, 12]] = 1, [0.03, 0.14, 0.02]
    with pytest.warns(uncast.UncastWarning, match=r"1 dark skin \(covered.*19 white.*\(clipped\)"):
        correction = on_card(colors)
    assert np.flatnonzero(~correction.report.used).tolist() == [0, 1, 6, 7, 12, 18]
    assert delta_e(correction.apply(SEEN[None]), TRUE, encoding="linear").mean() < 1.5


def test_glare_on_a_chart_is_left_out_and_dust_is_ignored():
    image, _ = scenes.card(SEEN, pitch=40)
    image[60:70, 60:80] += 0.3
    image[29:32, 29:32] = 0
    image[29:32, 69:72] = 0.9
    chart = uncast.Chart(np.array([[0, 0], [0, 240], [160, 240], [160, 0]]) + 9.5)
    with pytest.warns(uncast.UncastWarning, match=r"out: 8 purplish blue \(glaring[^;]*$"):
        report = uncast.fit_patches(image, chart, "colorchecker24", encoding="linear").report
    np.testing.assert_allclose(report.measured[:2], SEEN[:2])


def test_patches_in_the_wrong_order_warn():
    with pytest.warns(uncast.UncastWarning) as caught:
        on_card(SEEN[::-1])
    assert any("fit is poor" in str(warning.message) for warning in caught)


def test_references_may_be_given_on_any_usual_scale():
    image, labels = scenes.card([[0.3, 0.2, 0.1]], columns=1)
    for stored in (scenes.as_uint8(image), reference.encode(image)):
        for wanted in (
            [[51, 102, 153]],
            np.array([[51, 102, 153]], "u1"),
            [[0.2, 0.4, 0.6]],
            [[51.0, 102, 153]],
        ):
            result = uncast.balance_patches(stored, labels, wanted)[15, 15]
            np.testing.assert_allclose(
                result / (255 if stored.dtype == "u1" else 1), [0.2, 0.4, 0.6]
            )


@pytest.mark.filterwarnings("ignore:The exposure changes|.*lies outside")
def test_another_photo_is_a_reference_in_any_pose():
    first, second = (
        scenes.as_uint8(scenes.photographed(c, a)[0])
        for c, a in ((SEEN, 10), (0.8 * TRUE.clip(0.01), 200))
    )
    uncast.io.write("second.png", second)
    for other in (second, "second.png"):
        report = uncast.fit_patches(first, uncast.find_chart(first), other).report
        np.testing.assert_allclose(report.reference, 0.8 * TRUE.clip(0.01), atol=0.01)


def test_neutral_patches_keep_their_brightness():
    correction = on_card(SEEN[18:], "neutral")
    result, luminance = correction.apply(SEEN[None, 18:])[0], reference.to_xyz("srgb")[1]
    assert recovery_error(result, np.ones(3)).max() < 1.5
    np.testing.assert_allclose(result @ luminance, SEEN[18:] @ luminance, rtol=0.01)


def test_neutral_patches_in_several_places_follow_the_light():
    image = uncast.evaluate.relight(
        np.full((60, 120, 3), 0.5), [1, 0.8, 0.5], [0.7, 0.8, 1], encoding="linear"
    )
    labels = np.zeros((60, 120), int)
    labels[5:12, 3:10], labels[45:52, 56:63], labels[10:17, 110:117] = 1, 2, 3
    result = uncast.balance_patches(image, labels, "neutral", spatial=True, encoding="linear")
    assert recovery_error(result, np.ones(3)).max() < 2


def test_keep_brightness_and_exclude():
    correction = on_card(SEEN / 8, keep_brightness=True, exclude=[3])
    luminance = reference.to_xyz("srgb")[1]
    assert correction.apply(SEEN[None]).sum(1) @ luminance == pytest.approx(
        SEEN.sum(0) @ luminance, rel=0.01
    )
    assert correction.report.left_out[2] == "excluded"


@pytest.mark.parametrize(
    ("rows", "method", "message"),
    [
        (np.s_[:2], "least_squares", "at least 3"),
        (np.s_[:5], "root_polynomial", "at least 6"),
        (np.s_[18:], "least_squares", "too alike"),
    ],
)
def test_too_few_patches_are_refused(rows, method, message):
    with pytest.raises(ValueError, match=message):
        fit(SEEN[rows], TRUE[rows], method)


def test_a_mistyped_option_lists_them_all():
    with pytest.raises(TypeError, match=r"mean 'color_only'.*tone_curve.*exclude.*plain_gains"):
        on_card(SEEN, colour_only=True)
    with pytest.raises(ValueError, match="must be patch numbers"):
        on_card(SEEN, exclude="3")


@pytest.mark.parametrize("as_array", [np.asarray, dask.array.from_array])
def test_a_mask_limits_what_is_measured(as_array):
    image, labels = scenes.card(SEEN)
    mask = np.ones(labels.shape, bool)
    image[:17, :25], mask[:17, :25] = 0.5, False
    chart = uncast.Chart(np.array([[0, 0], [0, 120], [80, 120], [80, 0]]) + 4.5)
    for patches in (labels, chart):
        report = uncast.fit_patches(
            image, patches, TRUE, "least_squares", mask=as_array(mask), encoding="linear"
        ).report
        np.testing.assert_allclose(report.measured, SEEN)


def test_a_mask_picks_the_chart_that_is_found():
    image = np.hstack([scenes.card(colors)[0] for colors in (SEEN, SEEN / 2)])
    right = np.indices(image.shape[:2])[1] >= 130
    result = uncast.balance_patches(
        image, "find", "colorchecker24", "least_squares", mask=right, encoding="linear"
    )
    np.testing.assert_allclose(result[15, [15, 145]], [2 * TRUE[0], TRUE[0]])


def test_thousands_of_targets_are_each_met():
    measured = np.random.default_rng(0).uniform(0.05, 0.8, (1200, 3))
    report = fit(measured @ CAMERA.T, measured, "n_color").report
    np.testing.assert_allclose(report.corrected, measured, atol=1e-5)
    assert np.isfinite(report.held_out).all()


def test_thousands_of_greys_follow_the_light():
    wave = np.sin(np.linspace(0, 5, 80))[:, None] ** 2 * np.linspace(0.3, 1, 80)
    image = 0.5 * (1 + 0.3 * wave[..., None] * [1, 0, -1])
    labels = np.kron(np.arange(1, 1601).reshape(40, 40), np.ones((2, 2), int))
    correction = uncast.fit_patches(image, labels, "neutral", spatial=True, encoding="linear")
    assert recovery_error(correction.apply(image), np.ones(3)).mean() < 0.5
    assert correction.report.leave_one_out_error < 1
