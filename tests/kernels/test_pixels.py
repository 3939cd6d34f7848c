import numpy as np
import pytest

import uncast
from tests import reference
from uncast import Correction
from uncast._color.codec import Codec
from uncast._color.encoding import BRADFORD, LINEAR
from uncast._color.transform import ColorMap, Targets, Tone, Transform

RANDOM = np.random.default_rng(0)
GAINS = np.array([0.7, 1.05, 1.9])
MATRIX = np.array([[1.5, -0.4, -0.1], [-0.2, 1.4, -0.2], [0, -0.5, 1.7]])
TARGETS = RANDOM.uniform(0.1, 0.8, (7, 3)), RANDOM.uniform(0.7, 1.3, (7, 3))
TRANSFORMS = {
    "gains": Transform(gains=GAINS),
    "shoulder": Transform(gains=GAINS, shoulder=True),
    "matrix": Transform(matrix=MATRIX, gains=GAINS, mix=0.6),
    "field": Transform(field=RANDOM.uniform(0.6, 1.6, (5, 9, 3)).astype("f4")),
    "n_color": Transform(targets=Targets(BRADFORD, *TARGETS, np.arange(7) % 2 * 0.15, 1, 0)),
    "map": Transform(color_map=ColorMap.of(lambda rgb: rgb**1.1 @ MATRIX.T, 0.8, 9), mix=0.9),
    "joined": Transform(
        dark=RANDOM.uniform(0, 0.02, (4, 3, 3)).astype("f4"), first_gains=GAINS, matrix=MATRIX
    ),
    "everything": Transform(
        tone=Tone(0.8, np.linspace(0, 1, 65) ** np.array([[1.2], [1.1], [0.9]])),
        matrix=np.hstack([MATRIX, 0.2 * MATRIX[::-1]]),
        softness=0.01,
        targets=Targets(BRADFORD, *TARGETS, np.zeros(7), 2, 0.1),
    ),
}


def correction(name, encoding="srgb"):
    return Correction(TRANSFORMS[name], Codec.of(float, encoding), name)


def noise(dtype, white=None, shape=(37, 300, 3)):
    values = np.random.default_rng(1).uniform(-0.05, 1.1, shape).clip(0, 1)
    if np.dtype(dtype).kind == "f":
        return values.astype(dtype)
    return np.rint(values * (white or np.iinfo(dtype).max)).astype(dtype)


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4", "f8"])
@pytest.mark.parametrize("name", TRANSFORMS)
def test_every_stage_matches_the_reference(name, dtype):
    image = noise(dtype)
    result = correction(name).apply(image)
    assert result.dtype == image.dtype
    tolerance = {"u1": 0.6, "u2": 0.8, "f4": 1e-6, "f8": 1e-7}[dtype]
    np.testing.assert_allclose(
        result, reference.apply(image, TRANSFORMS[name]), atol=tolerance, rtol=0
    )


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("encoding", reference.SPACES)
def test_every_encoding_matches_colour_science(encoding, dtype):
    image = noise(dtype)
    expected = reference.apply(image, TRANSFORMS["gains"], encoding)
    # colour-science rounds Rec. 2020's constants to three places.
    tolerance = 20 if (encoding, dtype) == ("rec2020", "u2") else 0.6
    np.testing.assert_allclose(correction("gains", encoding).apply(image), expected, atol=tolerance)


def test_another_encoding_is_converted():
    image = noise("u1")
    result = correction("gains").apply(image, encoding="display-p3")
    expected = reference.apply(image, TRANSFORMS["gains"], "display-p3", space="srgb")
    np.testing.assert_allclose(result, expected, atol=0.6)


@pytest.mark.parametrize("dtype", ["u2", "i2", "u4", ">u2"])
@pytest.mark.parametrize("name", ["gains", "matrix"])
def test_levels_hold_below_black_too(name, dtype):
    image = noise(dtype, white=4095)
    result = correction(name, "linear").apply(image, black_level=256, white_level=4095)
    expected = reference.apply(image, TRANSFORMS[name], "linear", black=256, white=4095)
    assert result.dtype == image.dtype
    np.testing.assert_allclose(result.clip(0), expected, atol=0.6)


@pytest.mark.parametrize(
    ("dtype", "black", "white"),
    [("u1", 16, 235), ("u1", 200, 255), ("u1", 250, 255), ("u2", 60_000, 65_535), ("u2", 9, 1023)],
)
@pytest.mark.parametrize("encoding", ["srgb", "adobe-rgb", "linear"])
@pytest.mark.parametrize("name", ["gains", "field"])
def test_any_levels_keep_every_code_value_exact(name, encoding, dtype, black, white):
    image = noise(dtype, white)
    result = correction(name, encoding).apply(image, black_level=black, white_level=white)
    expected = reference.apply(image, TRANSFORMS[name], encoding, black=black, white=white)
    np.testing.assert_allclose(result, expected, atol=0.65)


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("encoding", reference.SPACES)
def test_no_correction_changes_no_code_value(encoding, dtype):
    codes = np.arange(np.iinfo(dtype).max + 1, dtype=dtype)
    image = np.stack([codes, codes[::-1], np.roll(codes, 1)], axis=-1)[None]
    nothing = Correction(Transform(shoulder=True), Codec.of(dtype, encoding), "none")
    np.testing.assert_array_equal(nothing.apply(image), image)


@pytest.mark.parametrize("name", ["gains", "field", "map", "joined"])
def test_blown_highlights_stay_white(name):
    white = np.full((4, 4, 3), 255, np.uint8)
    assert correction(name).apply(white).min() >= 254 * (name == "gains")
    assert np.ptp(correction(name).apply(white), axis=-1).max() == 0
    assert correction("gains").apply(white, keep_highlights=False)[0, 0, 0] < 230


def test_a_raw_highlight_clipped_in_green_does_not_turn_pink():
    raw = Correction(Transform(gains=np.array([1.6, 0.8, 1.3])), Codec.of("u2", "linear"), "raw")
    assert raw.apply(np.array([[[46000, 65535, 56000]]], "u2")).tolist() == [[[65535] * 3]]


def test_floats_are_not_clipped_and_bad_values_stay_put():
    image = np.array([[[3, -0.2, 2], [np.nan, 0.5, 0.25], [np.inf, 1, 1]]])
    np.testing.assert_allclose(correction("gains", "linear").apply(image), image * GAINS)


@pytest.mark.parametrize("name", ["gains", "field", "n_color"])
def test_layout_makes_no_difference(name):
    image = noise("u1", shape=(20, 270, 4))
    image.flags.writeable = False
    expected = np.dstack([correction(name).apply(image[..., :3]), image[..., 3]])
    np.testing.assert_array_equal(correction(name).apply(image), expected)
    np.testing.assert_array_equal(correction(name).apply(np.asfortranarray(image)), expected)
    first = np.moveaxis(np.stack([image, image]), -1, 1).copy()
    result = correction(name).apply(first, channel_axis=1)
    np.testing.assert_array_equal(np.moveaxis(result[1], 0, -1), expected)


@pytest.mark.parametrize("encoding", ["srgb", "linear", "adobe-rgb", "prophoto"])
def test_float32_matches_float64_far_outside_the_range(encoding):
    sizes = 10 ** np.random.default_rng(3).uniform(-12, 0.5, (9, 50, 3))
    image = (sizes * [1, -1, 1]).astype("f4")
    image[0, :3, 0] = np.nan, np.inf, 0
    fitted = correction("gains", encoding)
    np.testing.assert_allclose(fitted.apply(image), fitted.apply(image.astype(float)), rtol=2e-7)


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("encoding", reference.SPACES)
def test_a_map_that_changes_nothing_changes_no_code_value(encoding, dtype):
    identity = Transform(color_map=ColorMap.of(lambda colors: colors))
    codes = np.arange(np.iinfo(dtype).max + 1, dtype=dtype)
    image = np.stack([codes, codes[::-1], np.roll(codes, 1)], axis=-1)[None]
    result = Correction(identity, Codec.of(dtype, encoding), "none").apply(image)
    np.testing.assert_array_equal(result, image)


def test_a_map_in_numpy_and_in_a_kernel_match_the_reference():
    color_map = TRANSFORMS["map"].color_map
    colors = np.random.default_rng(4).uniform(-0.3, 3, (500, 3))
    colors[:50] = colors[:50, :1]  # greys lie on the edge that all six tetrahedra share
    expected = np.vstack([reference.mapped(colors, color_map), [np.nan, 0.5, np.inf]])
    colors = np.vstack([colors, expected[-1]])
    np.testing.assert_allclose(color_map.apply(colors), expected, atol=1e-12)
    fitted = Correction(Transform(color_map=color_map), Codec.of(float, LINEAR), "map")
    np.testing.assert_allclose(fitted.apply(colors, keep_highlights=False), expected, atol=1e-12)


def test_a_map_that_keeps_white_has_no_step_below_it():
    def cool(colors):  # its gains fade out towards white
        return colors * (1 + (1 - colors.min(axis=1, keepdims=True)) * [-0.9, 0, 0.9])

    fitted = Correction(Transform(color_map=ColorMap.of(cool), shoulder=True), Codec.of("u1"), "")
    ramp = np.uint8([[(code, code - 3, code - 20) for code in range(240, 256)]])
    assert np.abs(np.diff(fitted.apply(ramp).astype(int), axis=1)).max() <= 2
    np.testing.assert_array_equal(fitted.apply(ramp), fitted.apply(ramp, keep_highlights=False))

    flat = Correction(Transform(field=np.float32([[[1.05, 1, 0.95]]])), Codec.of("u1"), "flat")
    pale = np.uint8([[(240, 220, 230), (235, 230, 205)]])
    np.testing.assert_allclose(
        flat.then(fitted).apply(pale), fitted.apply(flat.apply(pale)), atol=1
    )

    white = np.full((1, 1, 3), 255, np.uint8)
    dimming = Correction(Transform(field=np.float32([[[0.9, 0.8, 0.7]]])), Codec.of("u1"), "flat")
    assert np.ptp(dimming.then(fitted).apply(white)) == 0
    for trim in ({}, {"temperature": 60}, {"tint": -50, "strength": 2}):
        assert fitted.adjust(**trim).apply(white).min() == 255
        assert np.ptp(fitted.adjust(**trim).apply(white / 255)) < 1e-6
    assert np.ptp(fitted.adjust(temperature=60, exposure=-1).apply(white)) == 0


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_n_color_is_exact_at_its_targets(dtype):
    top = np.iinfo(dtype).max
    seen, wanted = np.rint(np.random.default_rng(5).uniform(0.15, 0.85, (2, 24, 3)) * top)
    wanted = np.rint(0.96 * seen + 0.04 * wanted)
    fitted = uncast.fit_colors(seen / top, wanted / top, "n_color")
    image = np.broadcast_to(seen.astype(dtype), (2**16, 24, 3))  # large enough for the table
    np.testing.assert_array_equal(fitted.apply(image)[-1], wanted)
