"""`auto`: the same scene, and series of it."""

import pickle

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import color, transform
from skimage import data as photos

import uncast
from benchmarks.matching import error
from benchmarks.matching_pairs import read
from tests import reference as exact
from tests.scenes import as_uint8
from uncast import _match
from uncast._color.picture import Picture

PHOTO = photos.coffee()[::2, ::2]
LIGHT = exact.decode(PHOTO / 255)


def with_cast(photo, gains=(0.6, 0.8, 1.0)):
    """A cast with some mixing of the channels, and another contrast."""
    mixed = exact.decode(photo / 255) @ (0.85 * np.eye(3) + 0.05)
    return as_uint8((mixed * gains) ** 1.15)


def test_what_has_moved_is_found_and_what_has_changed_is_left_out():
    truth = np.rint(transform.rotate(PHOTO[:, 90:], 100, preserve_range=True)).astype(np.uint8)
    truth[105:195, 50:140] = photos.astronaut()[:450:5, :450:5]
    image = with_cast(truth)
    correction = uncast.fit_match(image, PHOTO[:, :210])
    assert error(image, truth) > 7
    assert error(correction.apply(image), truth) < 1.5

    report = correction.match_report
    assert report.common_share == pytest.approx(0.53, abs=0.06)
    assert 0 < report.held_out_error < 1.5
    used = transform.resize(report.used, truth.shape[:2], order=0)
    assert used[115:185, 60:130].mean() < 0.05 < 0.2 < used.mean()
    assert uncast.Correction.from_json(correction.to_json()).match_report == report

    ramp = np.arange(256, dtype=np.uint8).repeat(3).reshape(1, 256, 3)
    grays = correction.apply(ramp)[0].astype(int)
    assert_array_equal(grays[[0, -1]], ramp[0, [0, -1]])
    assert 0 <= np.diff(grays, axis=0).min() <= np.diff(grays, axis=0).max() <= 6


def test_highlights_that_both_show_are_followed_through_a_strong_cast():
    photo = photos.astronaut()[::3, ::3]
    # A camera's shoulder squeezes the cast out of the highlights, where gains would overshoot.
    cast = np.rint(255 * (1 - (1 - photo / 256) ** [0.9, 1.3, 2.6])).astype(np.uint8)
    is_light = photo.min(axis=-1) > 150
    assert np.abs(uncast.match_colors(photo, cast) - cast.astype(int))[is_light].mean() < 2


def test_a_sensor_is_matched_to_a_photo_by_a_matrix_and_lazily():
    sensor = np.array([[0.5, 0.1, 0], [0.05, 0.8, 0.1], [0, 0.1, 0.4]])
    counts = np.rint(LIGHT @ sensor.T * 3000 + 64).astype(np.uint16).repeat(2, 0).repeat(2, 1)
    levels = {"encoding": "linear", "black_level": 64, "white_level": 4095}
    lazy = da.from_array(counts, (150, 200, 3))
    correction = uncast.fit_match(lazy, PHOTO, reference_encoding="srgb", **levels)
    assert correction.kind == "global"
    matched = correction.apply(lazy)
    assert isinstance(matched, da.Array)
    assert np.abs((matched[::2, ::2].compute() - 64.0) / 4031 - LIGHT).mean() < 0.003


def test_a_stored_reference_gives_the_same_fit():
    large = PHOTO.repeat(3, 0).repeat(3, 1)
    first = _match.Reference.of(Picture.of(large), large[..., 0] > 40, "first.png")
    again = pickle.loads(pickle.dumps(_match.Reference.of(first.picture, first.mask, first.name)))
    assert_array_equal(again.picture.array, first.picture.array)
    assert_array_equal(again.mask, first.mask)
    fits = [_match.fit(Picture.of(PHOTO), x, "histogram", None, {}) for x in (first, again)]
    assert fits[0] == fits[1]
    assert "matched to a reference image" in fits[0].describe()
    assert "first.png" in fits[0].describe()


def test_a_series_loses_its_flicker_and_its_far_end_is_reached_through_a_neighbor():
    truth = np.stack([PHOTO[:, start : start + 140] for start in (0, 75, 150)])
    frames = np.stack([truth[0], with_cast(truth[1], 0.6), with_cast(truth[2], (1, 0.8, 0.6))])
    matched = uncast.match_colors(frames, per_frame=True)
    assert_array_equal(matched[0], truth[0])
    assert max(map(error, matched, truth)) < 1.5


def test_with_nothing_shared_the_masked_statistics_are_matched_with_a_warning():
    image, reference = np.full((2, 40, 60, 3), [[[[140, 120, 90]]], [[[110, 110, 110]]]], np.uint8)
    reference[:, 30:] = 20, 90, 20
    mask = np.zeros((40, 60), bool)
    mask[:, :20] = True
    with pytest.warns(uncast.UncastWarning, match="shares nothing.*mask"):
        correction = uncast.fit_match(image, reference, mask=mask)
    assert correction.match_report.nothing_shared
    assert_allclose(correction.apply(image)[0, 0], 110, atol=1)


def test_a_change_of_one_hue_is_warned_of_and_a_mask_keeps_it():
    before = photos.astronaut()[::3, ::3]
    hsv = color.rgb2hsv(before)
    is_orange = (hsv[..., 0] < 0.1) & (hsv[..., 1] > 0.15)
    hsv[is_orange, 0] += 0.17
    after = np.rint(255 * color.hsv2rgb(hsv)).astype(np.uint8)
    with pytest.warns(uncast.UncastWarning, match="real change.*mask"):
        uncast.fit_match(after, before, "reinhard")
    assert error(uncast.match_colors(after, before, mask=~is_orange), after) < 1


@pytest.mark.usefixtures("data")
def test_summer_does_not_become_winter_in_silence():
    july, january = (read(f"match/forest/2015_{month}_15.jpg") for month in ("07", "01"))
    with pytest.warns(uncast.UncastWarning) as caught:
        uncast.fit_match(july, january)
    assert any("unlike a light or a camera" in str(each.message) for each in caught)
    assert all("mask" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({}, "no reference"),
        ({"reference": PHOTO[..., 0]}, "reference cannot be used.*grey"),
        ({"reference": 0 * PHOTO}, "nothing left to measure in the reference"),
        ({"reference": PHOTO, "mask": PHOTO[..., 0] > 255}, "nothing left to measure in the image"),
        ({"reference": PHOTO, "reference_mask": np.ones((2, 2))}, "shape of reference_mask"),
        ({"reference": PHOTO, "method": "stain"}, "Did you mean 'stains'"),
    ],
)
def test_bad_input(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        uncast.match_colors(PHOTO, **arguments)
