"""What a user does to single segments: picking a grey, trimming, confining and growing."""

import dask.array
import numpy as np
import pytest

import uncast
from uncast import _segments
from uncast._color.picture import Picture
from uncast.evaluate import recovery_error

WARM, COOL = np.array([1, 0.75, 0.45]), np.array([0.6, 0.8, 1])
ROWS, COLUMNS = np.indices((120, 180))
HALVES = 1 + (COLUMNS >= 90)
TEXTURE = np.random.default_rng(0).uniform(0.4, 0.5, (120, 180, 1))
CARDS = (abs(ROWS - 60) < 6) & (abs(COLUMNS % 90 - 40) < 6)
LIGHTS = np.where(HALVES[..., None] == 1, WARM, COOL)
LAWN = TEXTURE * np.where(CARDS[..., None], 1, [0.4, 1, 0.3]) * LIGHTS
GRAYS = {1: (60, 40), 2: [(60, 130), (58, 131)]}
LINEAR = {"encoding": "linear"}


def test_a_picked_grey_sets_its_segments_light():
    found = uncast.estimate_illuminant_map(LAWN, HALVES, grays=GRAYS, **LINEAR)
    assert recovery_error(found, LIGHTS).max() < 0.5
    options = {"grays": {1: (60, 40), 9: (0, 0)}, "estimator": "gray_world"}
    swatches = _segments.fit_with_lights(Picture.of(LAWN, **LINEAR), HALVES, "auto", None, options)[
        1
    ]
    assert list(swatches) == [1, 2]
    assert recovery_error(swatches[1], WARM) < 1e-3
    assert recovery_error(swatches[2], LAWN[:, 90:].mean(axis=(0, 1))) < 0.1


def test_a_grey_in_a_stack_is_read_in_its_frame_or_in_each():
    stack, grays = np.stack([LAWN, LAWN * COOL]), {1: (1, 60, 40), 2: (1, 60, 130)}
    shared = uncast.estimate_illuminant_map(stack, HALVES, grays=grays, **LINEAR)
    each = uncast.estimate_illuminant_map(stack, HALVES, grays=grays, per_frame=True, **LINEAR)
    assert recovery_error(shared, LIGHTS * COOL).max() < 0.5
    assert recovery_error(each, [LIGHTS, LIGHTS * COOL]).max() < 0.5


@pytest.mark.parametrize("trim", [{"strength": 0}, {"temperature": 30, "tint": -20}])
def test_a_trim_is_adjust_for_one_segment(trim):
    options = {"grays": GRAYS, "feather": 0, **LINEAR}
    plain = uncast.fit_segments(LAWN, HALVES, **options)
    result = uncast.balance_segments(LAWN, HALVES, trims={2: trim}, **options)
    np.testing.assert_allclose(result[:, :90], plain.apply(LAWN)[:, :90], rtol=1e-5)
    np.testing.assert_allclose(result[:, 90:], plain.adjust(**trim).apply(LAWN)[:, 90:], rtol=1e-5)


@pytest.mark.parametrize("scale", [1, 7])
def test_inside_only_leaves_every_other_pixel_as_it_is(scale):
    image = (255 * (TEXTURE * WARM) ** 0.45).astype(np.uint8)
    image[:9, :9], image[9:20, :9] = (250, 235, 205), (255, 240, 200)
    segments = (np.hypot(ROWS - 60, COLUMNS - 60) < 40) + 2 * (CARDS & (HALVES == 2))
    image, segments = (x.repeat(scale, 0).repeat(scale, 1) for x in (image, segments))
    result = uncast.balance_segments(image, segments, inside_only=True)
    np.testing.assert_array_equal(result[segments == 0], image[segments == 0])
    assert np.ptp(result[60 * scale, [60 * scale, 130 * scale]], axis=1).max() <= 1
    rim = np.ptp(result[60 * scale, 15 * scale : 60 * scale], axis=1).astype(int)
    assert np.abs(np.diff(rim)).max() < 25  # it fades in: the whole cast is about 55


@pytest.mark.parametrize(
    ("segments", "options", "message"),
    [
        (None, {"inside_only": True}, "need segments"),
        (HALVES, {"grays": [(3, 3)]}, "keys are segments' labels"),
        (HALVES, {"grays": {1: (3, 300)}}, "outside the image"),
        (HALVES, {"grays": {1: "left"}}, "row, column"),
        (HALVES, {"grays": {1: (3, 3)}, "white_level": 0.2}, "clipped"),
        (HALVES, {"trims": {1: {"temprature": 5}}}, "Did you mean 'temperature'"),
        (HALVES, {"trims": {1: {"strength": 5}}}, "strength"),
    ],
)
def test_bad_choices_name_their_cause(segments, options, message):
    with pytest.raises(ValueError, match=message):
        uncast.balance_segments(LAWN, segments, **options, **LINEAR)


def test_a_click_grows_to_the_frame_of_a_window():
    panes = (abs(ROWS - 50) < 30) & (abs(COLUMNS - 120) < 40) & (abs(COLUMNS - 120) > 2)
    room = TEXTURE * np.where(panes[..., None], COOL * (2 - ROWS / 150)[..., None], 0.4 * WARM)
    room[40:44, 95:99] = 0.05  # a bird
    left = panes & (COLUMNS < 120)
    for point in [(50, 100), (22, 82)]:
        np.testing.assert_array_equal(uncast.grow_segment(room, point, **LINEAR), left)
    lazy = dask.array.from_array(np.stack([0 * room, room]), (1, 50, 70, 3))
    np.testing.assert_array_equal(uncast.grow_segment(lazy, (1, 50, 100), **LINEAR), left)


def test_more_tolerance_grows_further():
    ramp = TEXTURE * (WARM + (COOL - WARM) * COLUMNS[..., None] / 180)
    sizes = [
        uncast.grow_segment(ramp, (60, 5), tolerance=x, **LINEAR).mean() for x in (0, 0.1, 0.3, 1)
    ]
    assert 0 < sizes[0] < sizes[1] < sizes[2] < sizes[3] == 1


def test_a_picked_grey_that_no_light_explains_is_doubted():
    image = np.full((40, 40, 3), (220, 160, 100), np.uint8)  # grey under a household lamp
    image[:, 20:] = 1, 99, 210
    halves = 1 + (np.indices((40, 40))[1] >= 20)
    with pytest.warns(uncast.UncastWarning, match="far from any grey"):
        correction = uncast.fit_segments(image, halves, grays={1: (9, 9), 2: (9, 30)})
    assert ["segment 2" in message for message in correction.warnings] == [True]
    assert "balanced for several lights" in correction.describe()
