from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage
from skimage import data as photos

import uncast
from benchmarks import datasets
from benchmarks.one_light import ONE_LIGHT
from tests import reference, scenes
from uncast._illuminant import networks
from uncast.evaluate import recovery_error

pytestmark = pytest.mark.filterwarnings("ignore:Low confidence", "ignore:Hardly any empty glass")
PHOTO = scenes.linear_photo()
LIGHT = np.array([1, 0.75, 0.45])


def estimate(image, method="auto", **options):
    return uncast.estimate_illuminant(image, method, encoding="linear", **options)


@pytest.mark.parametrize("method", ONE_LIGHT)
def test_exposure_changes_no_estimate(method):
    light = estimate(PHOTO * LIGHT, method)
    assert np.linalg.norm(light) == pytest.approx(1)
    assert recovery_error(light, LIGHT) < recovery_error(np.ones(3), LIGHT)
    for exposure in (1e-4, 0.3, 900):
        assert recovery_error(estimate(PHOTO * LIGHT * exposure, method), light) < 0.01


@pytest.mark.parametrize("method", ONE_LIGHT)
def test_unusable_pixels_are_not_measured(method):
    mask = np.ones(PHOTO.shape[:2], bool)
    mask[60:90, 40:130] = False
    image = np.dstack([PHOTO * LIGHT, np.ones(mask.shape)])
    expected = estimate(image, method, mask=mask)
    for spoiled in (
        [np.nan, 0.5, 0.5, 1],
        [0.1, np.inf, 0, 1],
        [0, 0, 0, 1],
        [0.9, 0, 0, 0],
        [1, 0.1, 0.1, 1],
    ):
        image[~mask] = spoiled
        assert recovery_error(estimate(image, method), expected) < (
            0.2 if method == "auto" else 1e-6
        )


@pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
@pytest.mark.parametrize("method", ONE_LIGHT)
@pytest.mark.parametrize("shape", [(1, 1), (2, 40), (9, 9), (70, 70)])
def test_one_even_colour_is_taken_as_grey(method, shape):
    assert recovery_error(estimate(np.full((*shape, 3), 0.5) * LIGHT, method), LIGHT) < 0.01


def test_simple_methods_follow_their_formulas():
    colors = PHOTO.reshape(-1, 3)
    order = np.argsort(colors @ colors.mean(axis=0))
    count = round(0.035 * len(order))
    extremes = colors[np.r_[order[:count], order[-count:]]]
    slopes = np.dstack([ndimage.gaussian_gradient_magnitude(PHOTO[..., c], 2) for c in range(3)])
    formulas = {
        "gray_world": colors.mean(axis=0),
        "max_rgb": colors.max(axis=0),
        "shades_of_gray": np.linalg.norm(colors, 6, axis=0),
        "pca": np.abs(np.linalg.svd(extremes, full_matrices=False)[2][0]),
    }
    for method, expected in formulas.items():
        assert recovery_error(estimate(PHOTO, method), expected) < 1e-3, method
    assert (
        recovery_error(estimate(PHOTO, "gray_edge", p=1, sigma=2), slopes.mean(axis=(0, 1))) < 0.1
    )


@pytest.mark.parametrize(
    ("options", "height", "width"), [({}, 12, 16), ({"block_size": 8}, 8, 8)], ids=["six", "given"]
)
def test_block_takes_the_minimum_norm_solution(options, height, width):
    image = np.random.default_rng(0).uniform(0.01, 0.9, (24, 48, 3)) * LIGHT
    total = image.sum(axis=-1)
    low, high = np.percentile(total, [2, 98], method="nearest")
    solutions = []
    for top, left in np.ndindex(24 // height, 48 // width):
        box = np.s_[height * top : height * (top + 1), width * left : width * (left + 1)]
        kept = image[box][(total[box] >= low) & (total[box] <= high)]
        solutions.append(np.linalg.lstsq(kept.max(axis=0)[None], [kept.mean()], rcond=None)[0])
    expected = np.mean(solutions, axis=0)
    assert recovery_error(estimate(image, "block", **options), expected) < 1e-6
    assert recovery_error(estimate(image.swapaxes(0, 1), "block", **options), expected) < 1e-6


@pytest.mark.parametrize(
    ("base", "method", "settings"),
    [
        ("shades_of_gray", "shades_of_gray", [{}]),
        ("general_gray_world", "general_gray_world", [{"sigma": s} for s in (1, 2, 3)]),
        ("gray_edge", "gray_edge", [{"sigma": s} for s in (1, 2, 3)]),
        ("second_order_gray_edge", "gray_edge", [{"sigma": s, "order": 2} for s in (1, 2, 3)]),
    ],
)
def test_blue_shift_takes_the_second_least_red(base, method, settings):
    grid = [estimate(PHOTO, method, p=p, **rest) for p in range(1, 11) for rest in settings]
    expected = sorted(grid, key=lambda light: light[0] / light.sum())[1]
    assert recovery_error(estimate(PHOTO, "blue_shift", base=base), expected) < 1e-3


def test_kmeans_ignores_a_uniform_area_and_says_when_it_is_held_back():
    scene = np.random.default_rng(0).uniform(0.02, 0.9, (80, 80, 1)) * [1, 0.9, 0.6]
    scene[:50] = [0.1, 0.3, 0.8]
    assert recovery_error(estimate(scene, "kmeans", n_clusters=2), [1, 0.9, 0.6]) < 1
    with pytest.warns(uncast.UncastWarning, match="cap is 1.2"):
        estimate(scene, "kmeans", n_clusters=2, max_gain=1.2)
    with pytest.warns(uncast.UncastWarning, match="all pixels were used"):
        estimate(scene[:50], "kmeans")


def test_a_large_image_is_measured_as_if_whole():
    large = np.kron(PHOTO, np.ones((9, 9, 1)))
    large[::2] *= [1, 0.5, 0.2]  # stripes that an even stride would take for the whole
    large[701, 333] = [0.97, 0.9, 0.99]
    assert recovery_error(estimate(large, "gray_world"), large.mean(axis=(0, 1))) < 0.2
    assert recovery_error(estimate(large, "max_rgb"), large[701, 333]) < 1e-6
    speck = np.zeros(large.shape[:2], bool)
    speck[701, 333] = True
    assert recovery_error(estimate(large, mask=speck), large[701, 333]) < 1e-6


@pytest.mark.parametrize(
    ("method", "mean"),
    [
        ("gray_world", 4.23),
        ("max_rgb", 4.46),
        ("shades_of_gray", 3.63),
        ("pca", 3.14),
        ("block", 3.74),
        ("blue_shift", 3.42),
    ],
)
def test_real_errors_are_near_those_of_an_independent_implementation(data, method, mean):
    images, lights = datasets.single_light("nus-sony")
    options = {"block_size": 8} if method == "block" else {}
    errors = recovery_error([estimate(image, method, **options) for image in images], lights)
    assert errors.mean() == pytest.approx(mean, abs=0.15)


def test_auto_beats_pca_on_a_set_it_never_saw(data, monkeypatch):
    monkeypatch.setattr(networks, "WEIGHTS", datasets.HELD_OUT / "gehler-shi")
    images, lights = (part[::2] for part in datasets.single_light("gehler-shi", "scoring"))
    auto, pca = (recovery_error([estimate(x, m) for x in images], lights) for m in ("auto", "pca"))
    assert auto.mean() < 0.8 * pca.mean()


@pytest.mark.parametrize("cast", [[0.3, 1, 0.25], [0.9, 0.2, 1]])
def test_auto_is_blind_to_the_cast(cast):
    plain, tinted = (uncast.white_balance(x, encoding="linear") for x in (PHOTO, PHOTO * cast))
    assert recovery_error(plain, tinted).max() < 0.01


@pytest.mark.parametrize("method", ["auto", "background"])
def test_a_slide_gets_a_white_background_and_keeps_its_stain(method):
    original = photos.immunohistochemistry()
    result, before = (
        reference.decode(x / 255)
        for x in (uncast.white_balance(uncast.data.slide(), method), original)
    )
    empty, stained = original.min(axis=-1) > 215, original[..., 2] < 90
    assert recovery_error(result[empty].mean(axis=0), np.ones(3)) < 3
    assert recovery_error(result[stained].mean(axis=0), before[stained].mean(axis=0)) < 3
    lifted = uncast.white_balance(uncast.data.slide() // 2, "background", brighten=True)
    assert np.percentile(lifted, 97) > 235


def test_the_weights_are_small_and_need_no_pickle():
    files = list(Path(uncast.__file__).parent.rglob("*.npz"))
    assert 0 < sum(path.stat().st_size for path in files) < 10_000_000
    for path in files:
        with np.load(path, allow_pickle=False) as archive:
            assert all(np.isfinite(archive[name]).all() for name in archive)
