"""Frames of one scene get no flicker from their corrections, and equal frames stay equal."""

import pickle

import numpy as np
import pytest
from skimage import data as photos

import uncast
from benchmarks import flicker
from tests import scenes
from uncast._balance.time_lapse import over_series

pytestmark = pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
PHOTO = scenes.linear_photo(6)
WARM = scenes.as_uint8(PHOTO * [1, 0.75, 0.45])
DRIFT = np.exp(np.linspace(0, 1, 10)[:, None] * [0, -0.3, -0.8])
DRIFTING = scenes.as_uint8(PHOTO * DRIFT[:, None, None])
CARD, PATCHES = scenes.card(scenes.chart_colors().clip(0.01) * [0.9, 0.7, 0.4])


@pytest.mark.parametrize("balance", [uncast.white_balance, uncast.balance_segments])
def test_the_output_jumps_less_than_the_input_and_the_cast_goes(balance):
    result = balance(DRIFTING, per_frame=True)
    assert flicker.largest_jump(result) < flicker.largest_jump(DRIFTING)
    drift_before, drift_after = (flicker.largest_jump(x[[0, -1]]) for x in (DRIFTING, result))
    assert drift_after < 0.6 * drift_before


def test_unrelated_frames_keep_their_own_corrections():
    others = [
        x[: 4 * len(WARM) : 4, : 4 * len(WARM) : 4] for x in (photos.coffee(), photos.rocket())
    ]
    frames = np.stack([WARM, *others])
    result = uncast.white_balance(frames, per_frame=True)
    np.testing.assert_array_equal(result, [uncast.white_balance(frame) for frame in frames])


@pytest.mark.parametrize("smooth", [0, 1e-300, 1, 1e300])
@pytest.mark.parametrize("method", ["auto", "background", "underwater", "gray_world"])
def test_equal_frames_get_their_own_correction(method, smooth):
    result = uncast.white_balance(np.stack([WARM] * 3), method, per_frame=True, smooth=smooth)
    np.testing.assert_array_equal(result, [uncast.white_balance(WARM, method)] * 3)


@pytest.mark.parametrize(
    ("method", "image", "options"),
    [
        ("n_color", scenes.as_uint8(CARD), {}),
        ("auto", np.uint16(4095 * CARD), {"encoding": "linear", "white_level": 4095}),
    ],
    ids=["8 bits", "12 bits"],
)
def test_equal_charts_get_their_own_correction(method, image, options):
    arguments = PATCHES, "colorchecker24", method
    result = uncast.balance_patches([image] * 3, *arguments, per_frame=True, smooth=1, **options)
    alone = uncast.balance_patches(image, *arguments, **options)
    np.testing.assert_array_equal(result, [alone] * 3)


@pytest.mark.parametrize("method", ["auto", "background", "underwater"])
def test_fits_can_be_smoothed_in_another_process_and_say_so(method):
    fits = [uncast.fit_white_balance(frame, method) for frame in DRIFTING[-4:]]
    here, there = over_series(fits, 1), over_series(pickle.loads(pickle.dumps(fits)), 1)
    assert here == there
    assert "smoothed over time (smooth=1)" in here[0].describe()
    assert len(pickle.dumps(here[0])) < len(pickle.dumps(fits[0])) + 200  # the added step
