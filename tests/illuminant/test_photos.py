"""`auto` and Pick grey on finished photos."""

import dask.array
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from skimage import color
from skimage import data as photos

import uncast
from benchmarks import datasets, finished_photos, tissue
from tests import reference
from uncast import _photo
from uncast._color.codec import Codec
from uncast._color.encoding import ENCODINGS, SRGB
from uncast._photo.casts import cast_of
from uncast.evaluate import delta_e, recovery_error, relight

pytestmark = pytest.mark.filterwarnings("ignore:Low confidence")
RIGHT = photos.astronaut()[::2, ::2]
# A camera's gains on its sensor's red, green and blue.
CASTS = {
    "warm": [1.45, 1, 0.5],
    "cool": [0.6, 1, 1.6],
    "green": [0.75, 1.15, 0.7],
    "purple": [1.3, 0.75, 1.45],
}


def misbalanced(photo, gains):
    """Go through a camera that is like none in training: a sine-shaped tone curve."""
    to_sensor = np.array([[0.66, 0.26, 0.08], [0.1, 0.76, 0.14], [0.03, 0.2, 0.77]])
    light = np.arcsin(reference.decode(photo / 255) * np.sin(1.3))
    light = (light @ to_sensor.T * gains) @ np.linalg.inv(to_sensor).T
    return np.rint(255 * reference.encode(np.sin(light.clip(0, 1.3)) / np.sin(1.3))).astype("u1")


WARM = misbalanced(RIGHT, CASTS["warm"])
LEAVES = (photos.grass()[..., None] * [0.45, 0.8, 0.3]).astype(np.uint8)


def chroma(image):
    return np.hypot(*np.moveaxis(color.rgb2lab(image), -1, 0)[1:]).mean()


@pytest.mark.parametrize("cast", CASTS)
def test_a_cameras_cast_goes_and_saturation_stays(cast):
    wrong = misbalanced(RIGHT, CASTS[cast])
    result = uncast.white_balance(wrong)
    assert delta_e(result, RIGHT).mean() < 0.4 * delta_e(wrong, RIGHT).mean()
    assert 0.8 < chroma(result) / chroma(RIGHT) < 1.25


def darkened(photo, stops):
    return reference.encode(reference.decode(photo / 255) / 2**stops)


@pytest.mark.parametrize("stops", [2, 4, 6])
def test_an_underexposed_photo_loses_its_cast_too(stops):
    wrong, right = darkened(WARM, stops), darkened(RIGHT, stops)
    assert delta_e(uncast.white_balance(wrong), right).mean() < 0.5 * delta_e(wrong, right).mean()
    assert delta_e(uncast.white_balance(right), right).mean() < 1


def test_the_light_does_not_depend_on_how_underexposed_the_photo_is():
    dim, dark = (uncast.estimate_illuminant(darkened(WARM, stops)) for stops in (2, 6))
    assert recovery_error(dim, dark) < 0.5


@pytest.mark.parametrize("light", [3000, 12000, [0.55, 1, 0.5]])
def test_the_estimate_is_the_light(light):
    truth = reference.decode(relight(np.full((1, 1, 3), 0.5), light))[0, 0]
    assert recovery_error(uncast.estimate_illuminant(relight(RIGHT, light)), truth) < 5


@pytest.mark.parametrize(
    "name", ["astronaut", "chelsea", "coffee", "rocket", "immunohistochemistry"]
)
def test_a_right_photo_an_orange_cat_a_dusk_and_a_stain_keep_their_colours(name):
    photo = getattr(photos, name)()
    assert delta_e(uncast.white_balance(photo)[::4, ::4], photo[::4, ::4]).mean() < 2


def test_leaves_stay_green():
    red, green, blue = uncast.white_balance(LEAVES).mean(axis=(0, 1))
    assert green > 1.4 * max(red, blue)


@pytest.mark.filterwarnings("default:Low confidence")
def test_a_frame_of_one_colour_warns():
    with pytest.warns(uncast.UncastWarning, match="Low confidence.*patch"):
        uncast.white_balance(np.full((64, 64, 3), [200, 150, 90], np.uint8))


def test_a_photo_that_is_left_alone_can_be_corrected_anyway():
    slight = misbalanced(RIGHT, [0.92, 1, 1.1])
    spared = uncast.fit_white_balance(slight, already_right=0.99)
    assert _photo.changes_little(spared)
    np.testing.assert_array_equal(spared.apply(slight), slight)
    forced = uncast.fit_white_balance(slight, already_right=0)
    assert not _photo.changes_little(forced)
    assert delta_e(forced.apply(slight), RIGHT).mean() < delta_e(slight, RIGHT).mean()


@pytest.mark.parametrize("name", ["wild/05", "presets/a0033_D_CS"])
def test_a_lamplit_room_with_daylight_in_it_loses_some_orange(data, name):
    room = uncast.io.read(data / f"photos/{name}.jpg").pixels
    small = room[::8, ::8]
    for options in ({}, {"already_right": 0}):
        correction = uncast.fit_white_balance(room, **options)
        assert not _photo.changes_little(correction)
        assert chroma(correction.apply(small)) < 0.8 * chroma(small)


def test_a_chart_that_fills_the_frame_loses_a_warm_light():
    daylight, display = datasets.light_spectrum("D65"), datasets.srgb_sensitivities()
    colors = datasets.photograph(datasets.chart_reflectances(), daylight, display).clip(0, 1)
    chart = reference.encode(colors).reshape(4, 6, 3).repeat(30, axis=0).repeat(30, axis=1)
    grays = uncast.white_balance(relight(chart, [0.9, 0.7, 0.4]))[-1, 45:150:30]
    assert recovery_error(reference.decode(grays), np.ones(3)).mean() < 4
    assert _photo.looks_right(uncast.fit_white_balance(chart))


def test_the_earth_stays_blue_or_is_warned_of(data):
    earth = uncast.io.read(data / "cases/earth_blue.jpg").pixels
    correction = uncast.fit_white_balance(earth)
    assert _photo.changes_little(correction) or correction.warnings


def test_tissue_is_left_alone_unless_its_lamp_is_tinted(data):
    right = tissue.tiles("test")[::3]
    moved = [finished_photos.error(uncast.white_balance(tile), tile) for tile in right]
    assert np.mean(np.greater(moved, 3)) <= 0.02
    for shown, tile, _ in tissue.under_lamps(right[::8]):
        before = finished_photos.error(shown, tile)
        assert finished_photos.error(uncast.white_balance(shown), tile) < max(0.6 * before, 3)


@pytest.mark.filterwarnings("default:Low confidence")
def test_a_photo_left_alone_in_doubt_is_not_called_right():
    assert _photo.looks_right(uncast.fit_white_balance(RIGHT))
    with pytest.warns(uncast.UncastWarning, match="unsure whether.*already_right=0"):
        spared = uncast.fit_white_balance(LEAVES)
    assert _photo.changes_little(spared)
    assert not _photo.looks_right(spared)


def test_only_auto_on_a_photo_gives_a_map():
    mapped = uncast.fit_white_balance(WARM)
    gains = uncast.fit_white_balance(WARM, plain_gains=True)
    assert (mapped.kind, gains.kind) == ("chromatic", "global")
    assert mapped.illuminant == gains.illuminant
    assert uncast.fit_white_balance(WARM, "pca").kind == "global"
    assert uncast.fit_white_balance(WARM, encoding="linear").kind == "global"


def correction_for(gray, plain_share):
    cast = cast_of(reference.decode(np.divide(gray, 255)))
    return uncast.Correction(_photo.map_for_cast(cast, plain_share, SRGB), Codec.of("u1"), "auto")


# From an empty red or blue channel to a deep purple, and every cast in between.
grays = st.tuples(st.integers(0, 210), st.integers(70, 160), st.integers(0, 230)).filter(
    lambda gray: gray[0] + gray[2] > 120
)


@given(grays, st.floats(0, 1))
@example((0, 115, 230), 1)
@example((210, 70, 60), 0)
def test_a_grey_ramp_runs_from_black_to_white_without_reversing_or_leaping(gray, plain_share):
    ramp = np.arange(256, dtype=np.uint8).repeat(3).reshape(1, -1, 3)
    result = correction_for(gray, plain_share).apply(ramp)[0].astype(int)
    assert (result[0].tolist(), result[-1].tolist()) == ([0] * 3, [255] * 3)
    steps = np.diff(result, axis=0)
    assert steps.min() >= 0
    # In the deepest shadows sRGB is linear, so there a strong gain is a steep slope.
    assert steps[8:].max() <= 5


@given(grays, st.tuples(*3 * [st.floats(0.1, 1)]))
def test_a_coloured_ramp_grows_lighter(gray, hue):
    ramp = np.linspace(0, 1, 64)[None, :, None] * hue
    lightness = color.rgb2lab(correction_for(gray, 0).apply(ramp).clip(0, 1))[0, :, 0]
    assert np.diff(lightness).min() > -0.05


@pytest.mark.parametrize("name", [name for name in ENCODINGS if name != "linear"])
def test_every_encoding_gets_the_same_colours(name):
    space = ENCODINGS[name]
    stored = space.encode(reference.decode(WARM / 255) @ SRGB.matrix_to(space).T)
    result = space.decode(uncast.white_balance(stored, encoding=name)) @ space.matrix_to(SRGB).T
    shown = reference.encode(result.clip(0, 1))
    assert delta_e(shown, uncast.white_balance(WARM)).mean() < 0.7


def test_a_lazy_stack_gets_the_same_pixels():
    stack = np.stack([WARM, WARM[::-1]])
    lazy = uncast.white_balance(dask.array.from_array(stack, (1, 100, 100, 3)))
    np.testing.assert_array_equal(lazy.compute(), uncast.white_balance(stack))
    assert delta_e(lazy[0].compute(), RIGHT).mean() < 0.4 * delta_e(WARM, RIGHT).mean()


def test_a_mask_keeps_another_light_out():
    both = np.hstack([WARM, misbalanced(RIGHT, CASTS["cool"])])
    left = np.broadcast_to(np.arange(512) < 256, (256, 512))
    light = uncast.estimate_illuminant(both, mask=left)
    assert recovery_error(light, uncast.estimate_illuminant(WARM)) < 1.5


def test_the_trims_act_on_a_map():
    correction = uncast.fit_white_balance(WARM)
    np.testing.assert_array_equal(correction.adjust(strength=0).apply(WARM), WARM)
    full, half, warmer, pinker = (
        color.rgb2lab(correction.adjust(**trim).apply(WARM)).mean(axis=(0, 1))
        for trim in ({}, {"strength": 0.5}, {"temperature": 30}, {"tint": 30})
    )
    assert full[2] + 2 < half[2] < color.rgb2lab(WARM)[..., 2].mean() - 2
    assert warmer[2] > full[2] + 2
    assert pinker[1] > full[1] + 2


@given(st.tuples(*3 * [st.integers(15, 245)]).filter(lambda gray: max(gray) < 3 * min(gray)))
def test_a_picked_grey_turns_exactly_neutral_at_its_own_brightness(gray):
    linear = reference.decode(np.divide([gray], 255))
    correction = uncast.Correction(_photo.map_from_grays(linear, SRGB), Codec.of(float), "auto")
    result = reference.decode(correction.apply(np.divide([[gray]], 255)))[0, 0]
    np.testing.assert_allclose(result, linear[0] @ [0.2126, 0.7152, 0.0722], rtol=1e-3)


@pytest.mark.filterwarnings("ignore:Patch 1 is far from any grey")  # purple is no usual light
@pytest.mark.parametrize("cast", CASTS)
def test_shadows_and_highlights_follow_a_picked_grey(cast):
    right, card = RIGHT.copy(), np.zeros(RIGHT.shape[:2], int)
    right[:20, :20], card[:20, :20] = 130, 1
    wrong = misbalanced(right, CASTS[cast])
    mapped, gains = (
        uncast.balance_patches(wrong, card, "neutral", plain_gains=plain) for plain in (False, True)
    )
    assert np.ptp(mapped[5, 5]) == 0
    assert delta_e(mapped, right).mean() < 0.85 * delta_e(gains, right).mean()


@pytest.mark.parametrize("name", ["`cube_cast`", "`nus_cast`"])
def test_a_real_cameras_wrong_balance_is_mended_and_its_right_one_spared(data, name):
    wrong, right, _ = finished_photos.real_pairs()[name]
    before = finished_photos.error(wrong, right)
    assert finished_photos.error(uncast.white_balance(wrong), right) < 0.45 * before
    assert finished_photos.error(uncast.white_balance(right), right) < 1
