"""`background` takes its light from glass, and from nothing else."""

import numpy as np
import pytest
from scipy import ndimage

import uncast
from benchmarks import slides
from tests import scenes
from uncast.evaluate import recovery_error

EOSIN = np.array([0.15, 1.2, 0.5])  # densities
YELLOW, PINK = np.array([0.9, 0.75, 0.45]), np.array([0.9, 0.7, 0.8])


def tissue(seed=0, side=160):
    """Return the transmittance of pink tissue whose thickness varies, with no gap in it."""
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), 1.5)
    return np.exp(-np.exp(0.3 * noise / noise.std())[..., None] * EOSIN)


def with_glass(view):
    return np.where(np.arange(len(view))[:, None, None] < 0.06 * len(view), 1, view)


@pytest.mark.parametrize("options", [{}, {"brighten": True}, {"spatial": True}])
def test_tissue_without_glass_is_left_alone(options):
    tile = scenes.as_uint8(0.9 * tissue())
    with pytest.warns(uncast.UncastWarning, match="No empty glass.*whole slide"):
        np.testing.assert_array_equal(uncast.white_balance(tile, "background", **options), tile)


@pytest.mark.parametrize("noise", [0, 0.04])
@pytest.mark.parametrize("lamp", [YELLOW, PINK])
def test_a_little_glass_shows_any_lamp(lamp, noise):
    view = lamp * with_glass(tissue())
    view *= np.random.default_rng(0).normal(1, noise, view.shape)
    assert recovery_error(uncast.estimate_illuminant(scenes.as_uint8(view), "background"), lamp) < 1


@pytest.mark.filterwarnings("ignore:.*of the image is clipped")
def test_clipped_glass_is_white_already():
    tile = scenes.as_uint8(1.1 * with_glass(tissue()))
    np.testing.assert_array_equal(uncast.white_balance(tile, "background"), tile)


def test_gaps_that_are_narrower_than_the_sampling_are_found():
    view = np.tile(tissue(), (10, 10, 1))
    view[np.arange(len(view)) % 53 < 8] = 1
    light = uncast.estimate_illuminant(view * PINK, "background", encoding="linear")
    assert recovery_error(light, PINK) < 0.1


def test_a_yellow_lamp_is_lessened_even_behind_tissue():
    with pytest.warns(uncast.UncastWarning, match="Hardly any empty glass"):
        light = uncast.estimate_illuminant(
            tissue() ** 0.3 * YELLOW, "background", encoding="linear"
        )
    assert recovery_error(light, YELLOW) < recovery_error(np.ones(3), YELLOW) / 3


def test_in_a_smoothed_series_a_frame_without_glass_takes_its_neighbours_lamp():
    views = PINK * np.stack([with_glass(tissue(0)), tissue(1), with_glass(tissue(2))])
    with pytest.warns(uncast.UncastWarning, match="No empty glass"):
        lights = uncast.estimate_illuminant(
            views, "background", per_frame=True, smooth=1, encoding="linear"
        )
    assert recovery_error(lights, PINK).max() < 0.1


def test_tiles_of_right_scans_stay_as_they_are(data):
    _, moved, _ = slides.outcomes(slides.REPORTING, np.ones(3)).T
    assert (moved > slides.MOVED).mean() <= 0.05


@pytest.mark.parametrize("views", [(2, 3), (4, 6), (9, 12)])
def test_a_stitched_scan_is_not_made_less_even(views):
    squared = np.square(np.indices((60, 60)) / 59 - 0.5).sum(axis=0)[..., None]
    scan = YELLOW * np.tile(1 - 0.6 * squared, (*views, 1))
    scan[40:90, 50:100] *= tissue(side=50)
    with pytest.warns(uncast.UncastWarning, match="stitched scan"):
        result = uncast.white_balance(scan, "background", spatial=True, encoding="linear")
    np.testing.assert_allclose(result[:40] / scan[:40] * YELLOW, result[0, 0, 0] / 0.7, rtol=1e-4)


def test_the_same_tiles_under_a_yellow_lamp_are_corrected(data):
    before, after, _ = slides.outcomes(slides.REPORTING[:8], slides.YELLOW).T
    assert np.median(after) < slides.MOVED < before.min()
