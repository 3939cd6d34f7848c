"""Water's veil and its missing red."""

import subprocess
import sys

import numpy as np
import pytest
from skimage import data as photos

import uncast
from benchmarks import water, water_scenes
from tests import reference, scenes
from uncast.evaluate import recovery_error

pytestmark = pytest.mark.filterwarnings("ignore:Low confidence")
SCENE = reference.decode(photos.stereo_motorcycle()[0][::4, ::4] / 255)
LOSS, VEIL = np.array([0.12, 0.6, 0.5]), np.array([0.005, 0.1, 0.09])
MURKY = scenes.as_uint8(SCENE * LOSS + VEIL)


def restored(image, method="underwater"):
    return reference.decode(uncast.white_balance(image, method) / 255)


def test_it_beats_grey_world_in_simulated_water():
    rng = np.random.default_rng(0)
    frames = [water.submerged(SCENE, rng) for _ in range(4)]
    ours, gray_world = (
        np.mean([water.error(restored(frame, method), SCENE) for frame in frames])
        for method in ("underwater", "gray_world")
    )
    assert ours < 0.85 * gray_world


def test_it_beats_grey_world_on_a_real_chart(data):
    assert water.chart_error("underwater") < 0.85 * water.chart_error("gray_world")


def test_blown_white_pipes_are_not_taken_for_grey():
    rng = np.random.default_rng(0)
    frames = [water_scenes.open_water(SCENE, rng) for _ in range(3)]
    ours, gray_world = (
        water.simulated_chart_error(frames, x) for x in ("underwater", "gray_world")
    )
    assert ours < 0.85 * gray_world


def test_the_veil_goes_and_the_brightness_stays():
    before, after = (
        x @ reference.to_xyz("srgb")[1] for x in (SCENE * LOSS + VEIL, restored(MURKY))
    )
    assert after.mean() == pytest.approx(before.mean(), rel=0.05)
    assert np.percentile(after, 2) < 0.5 * np.percentile(before, 2)


def test_an_empty_red_channel_is_refilled_without_noise():
    grays = np.linspace(0.05, 0.9, 80)[:, None, None] * np.ones((80, 80, 3))
    frame = scenes.as_uint8(grays * [0, 0.6, 0.5] + [0, 0.05, 0.04])
    assert recovery_error(restored(frame), np.ones(3))[10:].max() < 3
    frame[..., 0] = np.random.default_rng(0).integers(0, 4, (80, 80))
    assert uncast.white_balance(frame, "underwater")[20:, :, 0].std(axis=1).max() < 6


def test_highlights_do_not_turn_pink():
    correction = uncast.fit_white_balance(MURKY, "underwater")
    bubbles = np.array([[[255, 255, 255], [235, 255, 250], [200, 250, 248]]], np.uint8)
    assert correction.kind == "chromatic"
    assert np.ptp(correction.apply(bubbles), axis=-1).max() < 8


def test_exposure_changes_nothing_on_linear_data():
    frame = SCENE * LOSS + VEIL
    bright, dim = (
        uncast.white_balance(frame * x, "underwater", encoding="linear") / x for x in (1, 1e-3)
    )
    np.testing.assert_allclose(dim, bright, atol=1e-3)


def test_auto_names_the_method_for_water_alone():
    with pytest.warns(uncast.UncastWarning, match='method="underwater"'):
        uncast.white_balance(MURKY)
    grass = reference.decode(photos.grass()[:100, :100, None] / 255)
    sky = np.linspace(0.7, 1, 100)[:, None, None] * np.ones((100, 100, 3)) * [0.2, 0.42, 0.85]
    for scene in (grass * [0.3, 0.65, 0.1], sky, SCENE * [0.45, 1, 0.45]):
        warnings = uncast.fit_white_balance(scenes.as_uint8(scene)).warnings
        assert "underwater" not in " ".join(warnings)


def test_auto_on_a_photo_starts_without_scipy():
    code = (
        "import sys, numpy, uncast;"
        "uncast.white_balance(numpy.random.default_rng(0).integers(0, 255, (99, 99, 3), 'u1'));"
        "print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"scipy", "skimage"} & set(run.stdout.split())
