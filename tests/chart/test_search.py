import numpy as np
import pytest
from skimage import data as photos

import uncast
from benchmarks import charts
from tests import scenes
from uncast._chart.catalog import chart_reference
from uncast._color.encoding import SRGB

COLORS = scenes.chart_colors().clip(0.005)
SPYDER = SRGB.from_xyz(chart_reference("spydercheckr24").xyz)


def assert_found(image, centers, name="colorchecker24", **options):
    chart = uncast.find_chart(image, name, **options)
    pitch = np.linalg.norm(centers[1] - centers[0])
    assert np.linalg.norm(chart.centers - centers, axis=1).max() < 0.2 * pitch
    return chart


@pytest.mark.parametrize(
    "pose",
    [
        *({"angle": angle, "mirrored": angle % 2} for angle in (0, 45, 90, 133, 180, 291)),
        {"tilt": 45, "angle": 20},
        {"tilt": -45, "angle": 100, "mirrored": True},
        {"width": 1.04},
        {"width": 0.05, "angle": 30},
        {"width": 0.03, "side": 1400, "angle": 160},
    ],
    ids=str,
)
def test_any_pose(pose):
    scene, centers = scenes.photographed(COLORS, **pose)
    assert_found(scenes.as_uint8(scene), centers)


@pytest.mark.parametrize(
    "light", [[0.02, 0.6, 0.8], [0.4, 1, 0.3], [1, 0.4, 0.08], [0.02] * 3, [2.5] * 3], ids=str
)
def test_any_light_and_depth(light):
    scene, centers = scenes.photographed(COLORS, angle=200)
    scene = scene * light + 0.03 * np.min(light)
    assert_found(scenes.as_uint8(scene), centers)
    assert_found((scene.clip(0, 1) * 4095).astype(np.uint16), centers)


@pytest.mark.parametrize(
    "hidden",
    [range(6), range(18, 24), [0, 1, 6, 7, 12, 13], [8, 9, 10, 14, 15, 16], [2, 5, 9, 12, 19, 22]],
    ids=str,
)
def test_a_quarter_may_be_hidden(hidden):
    scene, centers = scenes.photographed(COLORS, angle=75)
    distances = np.linalg.norm(
        np.moveaxis(np.indices(scene.shape[:2]), 0, -1)[:, :, None] - centers[list(hidden)], axis=-1
    )
    scene[distances.min(axis=-1) < 27] = [0.05, 0.2, 0.03]
    assert_found(scenes.as_uint8(scene), centers)


def test_the_two_cards_are_told_apart():
    spyder, centers = scenes.photographed(SPYDER, angle=95)
    assert_found(scenes.as_uint8(spyder), centers, "spydercheckr24")
    for scene, name in (
        (spyder, "colorchecker24"),
        (scenes.photographed(COLORS)[0], "spydercheckr24"),
    ):
        with pytest.raises(uncast.ChartNotFoundError):
            uncast.find_chart(scenes.as_uint8(scene), name)


@pytest.mark.parametrize("seed", range(3))
def test_lookalikes_are_refused(seed):
    random = np.random.default_rng(seed)
    grays = COLORS.mean(axis=1, keepdims=True) * [1, 0.8, 0.6]
    for colors in (
        random.permutation(COLORS),
        random.uniform(0, 0.8, (24, 3)),
        grays if seed else COLORS[:, ::-1],
    ):
        with pytest.raises(uncast.ChartNotFoundError):
            uncast.find_chart(scenes.as_uint8(scenes.photographed(colors, side=400)[0]))


@pytest.mark.parametrize(
    "image",
    [photos.astronaut(), photos.colorwheel(), np.zeros((50, 50, 3)), np.ones((1, 1, 3))],
    ids=range(4),
)
def test_no_chart_is_an_error(image):
    with pytest.raises(uncast.ChartNotFoundError):
        uncast.find_chart(image)


def test_a_mask_chooses_among_charts():
    scene, centers = scenes.photographed(COLORS, side=400)
    both = scenes.as_uint8(np.hstack([scene, scene]))
    right = np.zeros(both.shape[:2], bool)
    right[:, 400:] = True
    assert_found(both, centers, mask=~right)
    chart = assert_found(both, centers + [0, 400], mask=right)
    assert chart.labels()[*chart.centers.round().astype(int).T].tolist() == list(range(1, 25))


def test_the_chart_is_measured_in_the_frame_that_shows_it():
    scene = scenes.as_uint8(scenes.photographed(COLORS, side=300)[0])
    stack = np.stack([np.full_like(scene, 90), scene])
    report = uncast.fit_patches(stack, uncast.find_chart(stack), "colorchecker24").report
    np.testing.assert_allclose(report.measured, COLORS, atol=0.01)


@pytest.mark.parametrize("name", charts.PHOTOS)
def test_real_photos_in_every_variation(data, name):
    for variation, image, centers in charts.variations(name):
        assert charts.is_right(charts.ours(image), centers), variation
