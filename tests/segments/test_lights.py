import numpy as np
import pytest
from skimage import data as photos

import uncast
from benchmarks import datasets
from tests import reference
from uncast.evaluate import recovery_error

WARM, COOL = np.array([1, 0.75, 0.45]), np.array([0.6, 0.8, 1])
TEXTURE = np.random.default_rng(0).uniform(0.3, 0.6, (200, 300, 1))
ACROSS = np.indices((200, 300))[1][..., None]
HALVES = 1 + (ACROSS[..., 0] >= 150)
WORKSHOP = 0.9 * reference.decode(photos.stereo_motorcycle()[0][::2, ::2] / 255)


def lights(image, segments=None, method="auto", **options):
    return uncast.estimate_illuminant_map(image, segments, method, encoding="linear", **options)


@pytest.mark.parametrize("method", ["auto", "fusion"])
def test_a_sharp_change_of_light_leaves_no_halo(method):
    truth = np.where(ACROSS < 150, WARM, COOL)
    assert recovery_error(lights(TEXTURE * truth, HALVES, method), truth).max() < 0.5


def test_a_gradual_change_of_light_leaves_no_seam():
    found = lights(TEXTURE * (WARM + (COOL - WARM) * ACROSS / 300), HALVES)
    jump = recovery_error(found[:, 0], found[:, -1]).mean()
    assert recovery_error(found[:, 1:], found[:, :-1]).mean(axis=0).max() < jump / 8
    assert recovery_error(found[:, 75], found[:, 0]).max() < 0.1


def test_scribbles_spread_up_to_the_edge_between_lights():
    truth = np.where(ACROSS < 90, WARM, COOL)
    scribbles = np.zeros((200, 300), np.uint16)
    scribbles[90:100, 10:20], scribbles[20:30, 270:280] = 7, 900
    errors = recovery_error(lights(TEXTURE * truth, scribbles), truth)
    assert errors[scribbles > 0].max() < 1
    assert errors.mean() < 5  # a plain blend between the two leaves 8


def test_a_segment_with_nothing_to_measure_is_named():
    image = TEXTURE * WARM * (ACROSS < 150)
    with pytest.warns(uncast.UncastWarning, match="Segment 2 takes its light"):
        assert recovery_error(lights(image, HALVES), WARM).max() < 0.1


@pytest.mark.filterwarnings("ignore:Low confidence")
def test_auto_finds_two_lights_and_does_not_invent_them():
    share = np.linspace(-1, 2, WORKSHOP.shape[1]).clip(0, 1)[:, None]
    truth = WARM + (COOL - WARM) * share
    one = uncast.estimate_illuminant(WORKSHOP * truth, encoding="linear")
    found = lights(WORKSHOP * truth)
    np.testing.assert_allclose(np.linalg.norm(found, axis=-1), 1)
    assert recovery_error(found, truth).mean() < 0.8 * recovery_error(one, truth).mean()
    photo = photos.astronaut()
    assert uncast.evaluate.delta_e(uncast.balance_segments(photo), photo).mean() < 1


def test_fusion_weighs_near_segments_most():
    found = lights(TEXTURE * np.where(ACROSS < 150, WARM, COOL), None, "fusion", n_segments=2)
    assert recovery_error(found[100, 75], WARM) < recovery_error(WARM, COOL) / 4
    assert recovery_error(found[100, 225], COOL) < recovery_error(WARM, COOL) / 4


def test_a_field_fits_any_resolution():
    image = TEXTURE * (WARM + (COOL - WARM) * ACROSS / 300)
    correction = uncast.fit_segments(image, HALVES, encoding="linear")
    large = correction.apply(image.repeat(3, axis=0).repeat(3, axis=1))
    np.testing.assert_allclose(large[1::3, 1::3], correction.apply(image), rtol=1e-6)


def test_segments_follow_the_colours_the_mask_and_the_seed():
    image, mask = np.where(ACROSS < 150, WARM, COOL) * 0.5, np.indices((200, 300))[0] > 30
    labels = uncast.segment(image, 2, mask=mask)
    assert not labels[~mask].any()
    assert len(set(zip(labels[mask], HALVES[mask], strict=True))) == labels.max() == 2
    np.testing.assert_array_equal(uncast.segment(WORKSHOP, rng=3), uncast.segment(WORKSHOP, rng=3))


def test_auto_beats_grey_world_and_fusion_in_the_lab(data):
    def error(estimate):
        scenes = datasets.mixed_light("lab")
        return np.mean(
            [recovery_error(estimate(x), truth)[where].mean() for x, truth, where in scenes]
        )

    rivals = (
        lambda x: lights(x, None, "fusion"),
        lambda x: uncast.estimate_illuminant(x, "gray_world", encoding="linear"),
    )
    assert error(lights) < min(map(error, rivals))
