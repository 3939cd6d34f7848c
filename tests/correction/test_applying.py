import dask.array
import numpy as np
import pytest

import uncast
from tests.kernels.test_pixels import TRANSFORMS, correction, noise
from uncast import Correction, UncastWarning
from uncast._color.codec import Codec
from uncast._color.encoding import LINEAR, CameraEncoding
from uncast._color.picture import Picture
from uncast._color.stages import transform_colors
from uncast._color.transform import Transform
from uncast._correction.overlap import safe_to_write


@pytest.mark.parametrize("dtype", ["u1", ">u2", "f4", "f8"])
@pytest.mark.parametrize("name", ["gains", "field", "map"])
def test_out_may_be_new_strided_or_the_image_itself(name, dtype):
    image, fitted = noise(dtype, shape=(20, 70, 4)), correction(name)
    expected = fitted.apply(image)
    for out in (np.empty_like(image), np.empty((20, 140, 4), dtype)[:, ::2], image):
        assert fitted.apply(image, out=out) is out
        np.testing.assert_array_equal(out, expected)


def test_out_may_overlap_the_image_in_any_way():
    room = noise("f8", shape=(300, 300, 3))  # several bands
    expected = correction("matrix").apply(room[:-1])
    np.testing.assert_array_equal(correction("matrix").apply(room[:-1], out=room[1:]), expected)


def test_a_lazy_image_is_computed_into_out():
    planes = np.moveaxis(noise("u1"), -1, 0)
    out, lazy = np.zeros_like(planes), dask.array.from_array(planes, chunks=(1, 20, 200))
    assert correction("field").apply(lazy, channel_axis=0, out=out) is out
    np.testing.assert_array_equal(out, correction("field").apply(planes, channel_axis=0))


@pytest.mark.parametrize(
    ("out", "error", "message"),
    [
        (np.empty((37, 300, 3), "u2"), ValueError, "uint16.*empty_like"),
        (np.empty((2, 37, 300, 3), "u1"), ValueError, "shape"),
        (np.broadcast_to(np.uint8(0), (37, 300, 3)), ValueError, "read-only"),
        ([], TypeError, "numpy array"),
    ],
)
def test_an_unfit_out_is_refused(out, error, message):
    with pytest.raises(error, match=message):
        correction("gains").apply(noise("u1"), out=out)


def test_a_masked_array_keeps_its_mask_and_what_lies_under_it():
    image = np.ma.masked_array(noise("f4"), False)
    image.data[:9], image[:9] = 9999, np.ma.masked  # not to be taken for floats up to 255
    expected = np.concatenate([image.data[:9], correction("map").apply(image.data[9:])])
    lazy, in_place = dask.array.from_array(image, chunks=(20, 200, 3)), image.copy()
    for result in (
        correction("map").apply(image),
        correction("map").apply(lazy).compute(),
        correction("map").apply(lazy, out=np.empty(image.shape, "f4")),
        correction("map").apply(in_place, out=in_place),
    ):
        np.testing.assert_array_equal(result.mask, image.mask)
        np.testing.assert_array_equal(result.data, expected)


def test_floats_up_to_255_get_a_warning():
    floats = noise("u1").astype("f4")
    with pytest.warns(UncastWarning, match="Give white_level"):
        correction("gains").apply(floats)
    lazy = correction("gains").apply(dask.array.from_array(floats))
    with pytest.warns(UncastWarning, match="Give white_level"):
        lazy.compute()
    result = correction("gains").apply(floats, white_level=255)
    np.testing.assert_allclose(
        result.clip(0, 255), correction("gains").apply(noise("u1")), atol=0.6
    )


def test_exposure_is_in_stops():
    image = noise("f8") * 0.2
    fitted = correction("matrix", "linear")
    np.testing.assert_allclose(fitted.adjust(exposure=2).apply(image), 4 * fitted.apply(image))
    with pytest.raises(ValueError, match="exposure"):
        fitted.adjust(exposure=np.nan)


FIRSTS = {
    "gains": TRANSFORMS["gains"],
    "flat": Transform(
        dark=np.linspace(0, 0.02, 18, dtype="f4").reshape(2, 3, 3),
        field=np.linspace(0.9, 1.2, 36, dtype="f4").reshape(4, 3, 3),
        gains=np.array([1.1, 1, 0.9]),
    ),
}


@pytest.mark.parametrize("second", TRANSFORMS)
@pytest.mark.parametrize("first", FIRSTS)
def test_then_does_one_after_the_other(first, second):
    before = Correction(FIRSTS[first], Codec.of(float, "linear"), first, warnings=("a",))
    after, image = correction(second, "linear").adjust(strength=0.7, tint=9), 0.1 + noise("f8") / 4
    joined = before.then(after)
    # Two grids are merged on one, which does not follow them exactly between its cells.
    tolerance = 0.01 if before.kind == after.kind == "spatial" else 1e-6
    in_turn = after.apply(before.apply(image), keep_highlights=False)
    np.testing.assert_allclose(joined.apply(image), in_turn, atol=tolerance)
    assert (joined.method, joined.warnings) == (f"{first} + {second}", ("a",))
    assert (joined.kind == "spatial") == ("spatial" in (before.kind, after.kind))
    assert Correction.from_json(joined.to_json()) == joined
    np.testing.assert_allclose(joined.adjust(strength=0).apply(image), image, atol=1e-12)


def test_then_refuses_what_it_cannot_join():
    with pytest.raises(ValueError, match="flat field or plain gains"):
        correction("map").then(correction("gains"))
    with pytest.raises(ValueError, match="same encoding"):
        correction("gains").then(correction("map", "linear"))
    levels = [Correction(Transform(), Codec.of("u2", white_level=x), "") for x in (4095, None)]
    with pytest.raises(ValueError, match="white_level"):
        levels[0].then(levels[1])


def test_no_strength_leaves_a_sensor_balanced_for_daylight():
    sensor = CameraEncoding("camera", LINEAR.matrix, LINEAR.curves, (2.0, 1.0, 1.5))
    fitted = Correction(TRANSFORMS["gains"], Codec.of(float, sensor), "gains")
    daylit_gray = np.array([[[0.15, 0.3, 0.2]]])
    assert np.ptp(fitted.adjust(strength=0).apply(daylit_gray)) < 1e-12
    assert Correction.from_json(fitted.to_json()).encoding == sensor
    balanced = transform_colors(TRANSFORMS["gains"], sensor, daylit_gray[0])
    np.testing.assert_allclose(balanced, fitted.apply(daylit_gray)[0])
    converted = Correction(Transform(), Codec.of(float, "linear"), "none")
    np.testing.assert_allclose(converted.apply(daylit_gray, encoding=sensor), 0.3)


@pytest.mark.parametrize("shift", [0, 7, -7])
@pytest.mark.parametrize("name", ["shoulder", "map"])
def test_out_may_be_a_second_map_of_the_images_file(name, shift):
    pixels = noise("u1", shape=(307, 300, 3))
    pixels.tofile("pixels.raw")
    first, second = max(shift, 0), max(-shift, 0)
    image = np.memmap("pixels.raw", "u1", "r", shape=pixels.shape)[first:][:300]
    out = np.memmap("pixels.raw", "u1", "r+", offset=second * 900, shape=image.shape)
    correction(name).apply(image, out=out)
    np.testing.assert_array_equal(out, correction(name).apply(pixels[first:][:300]))


def test_a_mapped_image_is_copied_whole_only_if_it_must_be():
    for name in ("a.npy", "b.npy"):
        np.save(name, noise("u1"))
    picture = Picture.of(np.load("a.npy", mmap_mode="r"))
    same, other = (np.load(name, mmap_mode="r+") for name in ("a.npy", "b.npy"))
    assert safe_to_write(picture, same) is safe_to_write(picture, other) is picture
    assert safe_to_write(picture, same[::-1]) is not picture


SEEN, WANTED = np.array([[200, 180, 140], [50, 45, 35]]), np.array([[180] * 3, [45] * 3])


@pytest.mark.parametrize(
    ("form", "scale", "dtype"),
    [
        (np.ndarray.tolist, 1, "u1"),
        (np.ndarray.tolist, 257, "u2"),
        (np.uint8, 1, "u1"),
        (np.uint16, 257, "u2"),
        (np.float32, 1 / 255, "f4"),
        (np.ndarray.tolist, 1 / 255, "f8"),
        (np.ndarray.tolist, 1.0, "f8"),
    ],
)
def test_apply_takes_the_tables_that_fit_colors_takes(form, scale, dtype):
    fitted = uncast.fit_colors(form(SEEN * scale), form(WANTED * scale), "n_color")
    result = fitted.apply(form(SEEN * scale))
    assert (result.dtype, result.shape) == (dtype, (2, 3))
    np.testing.assert_allclose(result, WANTED * scale, rtol=1e-4)
    np.testing.assert_array_equal(fitted.apply(form(SEEN[1] * scale)), result[1])
    out = np.empty_like(result)
    np.testing.assert_array_equal(fitted.apply(form(SEEN * scale), out=out), result)


def test_a_table_has_the_levels_of_the_fitted_image():
    doubling = Correction(Transform(gains=np.full(3, 2.0)), Codec.of("u2", "linear", 10, 4095), "")
    assert doubling.apply([[20, 110, 210]]).tolist() == [[30, 210, 410]]
    np.testing.assert_allclose(doubling.apply([[20.5, 110, 210]]), [[31, 210, 410]])


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        ("gains", np.ones((9, 4), "u1"), "grey"),
        ("gains", np.ones((3, 9), "u1"), "grey"),
        ("gains", np.ones((0, 3), "u1"), "empty"),
        ("gains", [[-1, 200, 3]], "as floats"),
        ("field", [[1, 200, 3]], "varies across the frame"),
    ],
)
def test_what_is_no_table_of_colours_is_refused(name, table, message):
    with pytest.raises(ValueError, match=message):
        correction(name).apply(table)
