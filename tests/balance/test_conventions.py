"""What every verb promises, whatever its method."""

import subprocess
import sys
from functools import partial

import dask.array
import numpy as np
import pytest
import xarray
import zarr

import uncast
from tests import reference, scenes
from uncast.evaluate import recovery_error

pytestmark = pytest.mark.filterwarnings("ignore:Low confidence")
CARD, PATCHES = scenes.card(scenes.chart_colors().clip(0.01) * [0.9, 0.7, 0.4], pitch=30)
IMAGE = scenes.as_uint8(CARD * np.random.default_rng(0).uniform(0.95, 1, CARD.shape))
HALVES = np.where(np.indices(PATCHES.shape)[1] < 70, 1, 2) * (np.indices(PATCHES.shape)[0] > 20)
VERBS = {
    # The card's frame is neutral, so auto leaves it alone unless it is told to correct.
    "white_balance": (
        partial(uncast.white_balance, already_right=0),
        partial(uncast.fit_white_balance, already_right=0),
        (),
    ),
    "underwater": (uncast.white_balance, uncast.fit_white_balance, ("underwater",)),
    "max_rgb": (uncast.white_balance, uncast.fit_white_balance, ("max_rgb",)),
    "found lights": (uncast.balance_segments, uncast.fit_segments, ()),
    "fusion": (uncast.balance_segments, uncast.fit_segments, (None, "fusion")),
    "painted": (uncast.balance_segments, uncast.fit_segments, (HALVES,)),
    "patches": (uncast.balance_patches, uncast.fit_patches, (PATCHES, "colorchecker24")),
}
each_verb = pytest.mark.parametrize(("verb", "fit", "arguments"), VERBS.values(), ids=VERBS)


@each_verb
def test_a_verb_is_its_fit_applied_saved_or_not(verb, fit, arguments):
    image = IMAGE.copy()
    image.flags.writeable = False
    result, correction = verb(image, *arguments), fit(image, *arguments)
    correction.save("saved.json")
    loaded = uncast.Correction.load("saved.json")
    assert (result.shape, result.dtype, loaded) == (image.shape, image.dtype, correction)
    assert not np.array_equal(result, image)
    np.testing.assert_array_equal(loaded.apply(image), result)


@each_verb
def test_dtype_and_channel_axis_make_no_difference(verb, fit, arguments):
    expected = verb(IMAGE, *arguments)
    deep = verb(IMAGE.astype(np.uint16) * 257, *arguments) / 257
    floats = 255 * verb((IMAGE / 255).astype(np.float32), *arguments).clip(0, 1)
    first = np.moveaxis(verb(np.moveaxis(IMAGE, -1, 0), *arguments, channel_axis=0), 0, -1)
    for other in (deep, floats, first):
        np.testing.assert_allclose(other, expected, atol=0.6)


@each_verb
@pytest.mark.parametrize("chunks", [(37, 53, 1), (100, 1000, 3)])
def test_dask_gives_the_same_pixels_for_any_chunks(verb, fit, arguments, chunks):
    lazy = [dask.array.from_array(x, 41) if isinstance(x, np.ndarray) else x for x in arguments]
    result = verb(dask.array.from_array(IMAGE, chunks), *lazy)
    assert isinstance(result, dask.array.Array)
    np.testing.assert_array_equal(result, verb(IMAGE, *arguments))


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    "verb",
    [
        partial(uncast.white_balance, method="gray_world"),
        partial(uncast.white_balance, method="gray_world", per_frame=True),
        partial(uncast.balance_segments, segments=HALVES, method="fusion"),
        partial(uncast.balance_patches, patches=PATCHES == 21, reference="neutral"),
        lambda image, **axis: uncast.fit_white_balance(IMAGE, "gray_world").apply(image, **axis),
        partial(uncast.evaluate.relight, light=[1, 0.8, 0.6]),
    ],
)
def test_xarray_in_gives_xarray_out(verb, lazy):
    stack = np.moveaxis(np.stack([IMAGE, IMAGE // 2]), -1, 1)
    coords = {"time": [3, 5], "band": list("rgb")}
    given = xarray.DataArray(stack, coords, ("time", "band", "y", "x"), "tray", {"site": "a"})
    result = verb(given.chunk(y=50) if lazy else given, channel_axis=1)
    assert isinstance(result.data, dask.array.Array) == lazy
    xarray.testing.assert_identical(result, given.copy(data=verb(stack, channel_axis=1)))


def test_large_lazy_stacks_are_sampled_like_loaded_ones():
    stack = np.stack([np.kron(IMAGE, np.ones((4, 4, 1), "u1")) // n for n in (1, 2)])
    stored = zarr.create_array("stack.zarr", data=stack, chunks=(1, 200, 300, 3))
    mask = np.indices(stack.shape[1:3])[1] > 90
    for method in ("auto", "max_rgb"):
        result = uncast.white_balance(stored, method, mask=mask)
        assert isinstance(result, dask.array.Array)
        np.testing.assert_array_equal(result, uncast.white_balance(stack, method, mask=mask))
    lazy = dask.array.from_array(stack[0], (200, 300, 3))
    np.testing.assert_array_equal(uncast.segment(lazy, 3), uncast.segment(stack[0], 3))
    np.testing.assert_array_equal(
        uncast.estimate_illuminant_map(lazy), uncast.estimate_illuminant_map(stack[0])
    )
    charts = [uncast.find_chart(x) for x in (lazy, stack[0])]
    assert uncast.fit_patches(lazy, charts[0], "colorchecker24") == uncast.fit_patches(
        stack[0], charts[1], "colorchecker24"
    )


def test_applying_to_dask_reads_nothing_until_asked():
    def unreadable(block):
        raise OSError("read")

    huge = dask.array.zeros((60_000, 70_000, 3), dtype="u1", chunks=(4000, 4000, 3))
    result = uncast.fit_segments(IMAGE, HALVES).apply(huge.map_blocks(unreadable, meta=huge._meta))
    with pytest.raises(OSError, match="read"):
        result[0, 0].compute()


@pytest.mark.parametrize("lazy", [False, True])
def test_a_stack_shares_one_fit_unless_asked(lazy):
    frames = np.stack([CARD, CARD[..., ::-1]])
    stack = np.moveaxis(frames, -1, 1)
    stack = dask.array.from_array(stack, (1, 3, 50, 50)) if lazy else stack
    described = {"channel_axis": 1, "encoding": "linear"}
    gains = np.asarray(uncast.white_balance(stack, "gray_world", **described) / stack)
    np.testing.assert_allclose(gains[0], gains[1])
    each = uncast.white_balance(stack, "gray_world", per_frame=True, **described)
    assert recovery_error(np.asarray(each).mean(axis=(2, 3)), np.ones(3)).max() < 1e-6
    lights = uncast.estimate_illuminant(stack, "gray_world", per_frame=True, **described)
    assert recovery_error(lights, frames.mean(axis=(1, 2))).max() < 1e-6


def test_twelve_bits_in_sixteen():
    stored = np.rint(256 + CARD * (4095 - 256)).astype(np.uint16)
    stored[:5] = 4095
    described = {"encoding": "linear", "black_level": 256, "white_level": 4095}
    correction = uncast.fit_white_balance(stored, "gray_world", **described)
    assert recovery_error(correction.illuminant, CARD[5:].mean(axis=(0, 1))) < 0.1
    assert np.all(correction.apply(stored)[:5] == 4095)
    with pytest.raises(ValueError, match="white_level"):
        correction.apply(stored * 16)


@pytest.mark.parametrize("image", [IMAGE.astype(np.uint16) * 16, IMAGE.astype(float)])
def test_values_that_cannot_be_srgb_warn(image):
    with pytest.warns(uncast.UncastWarning, match='encoding="linear"'):
        uncast.white_balance(image, "gray_world")


def test_brightness_is_kept_and_a_mask_limits_only_measuring():
    result = uncast.white_balance(CARD, "gray_world", mask=PATCHES == 21, encoding="linear")
    gray, luminance = result[PATCHES == 21][0], reference.to_xyz("srgb")[1]
    np.testing.assert_allclose(gray, CARD[PATCHES == 21][0] @ luminance)
    np.testing.assert_allclose(result[0, 0] / CARD[0, 0], gray / CARD[PATCHES == 21][0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uncast.white_balance(IMAGE[..., 0]), "grey"),
        (lambda: uncast.balance_segments(IMAGE[..., :1]), "grey"),
        (lambda: uncast.find_chart(IMAGE[:0]), "empty"),
        (lambda: uncast.white_balance(IMAGE.T), "channel_axis=0"),
        (lambda: uncast.white_balance(IMAGE.astype(int)), "white_level"),
        (lambda: uncast.white_balance(IMAGE > 9), "bool"),
        (lambda: uncast.white_balance(IMAGE, mask=PATCHES < 0), "mask is empty"),
        (lambda: uncast.balance_segments(IMAGE, mask=PATCHES < 0), "mask"),
        (lambda: uncast.segment(IMAGE, mask=np.zeros(IMAGE.shape[:2], bool)), "mask"),
        (lambda: uncast.white_balance(IMAGE * 0), "nothing left to measure"),
        (lambda: uncast.white_balance(IMAGE * np.array([1, 1, 0], "u1")), "blue channel"),
        (lambda: uncast.white_balance(IMAGE, "grey_world"), "Did you mean 'gray_world'"),
        (lambda: uncast.white_balance(IMAGE, "shades_of_gray", p=0), "p must be"),
        (lambda: uncast.white_balance(IMAGE, encoding="cmyk"), "Unknown encoding"),
        (lambda: uncast.white_balance(IMAGE, black_level=300), "below white_level"),
        (lambda: uncast.balance_segments(IMAGE, HALVES[1:]), "shape of segments"),
        (lambda: uncast.balance_segments(IMAGE, HALVES * 0), "No segment"),
        (lambda: uncast.balance_segments(IMAGE, HALVES - 1), "whole numbers"),
        (lambda: uncast.balance_patches(IMAGE, PATCHES.T, "neutral"), "shape of patches"),
        (lambda: uncast.balance_patches(IMAGE, PATCHES * 0, "neutral"), "No patch"),
        (lambda: uncast.balance_patches(IMAGE, PATCHES, [[1, 2, 3]]), "reference has 1"),
        (lambda: uncast.balance_patches(IMAGE, PATCHES, "colourchecker"), "colorchecker24"),
        (lambda: uncast.Chart([[0, 0], [9, 9], [0, 9], [9, 0]]), "cross"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_misspelt_option_is_not_ignored():
    with pytest.raises(TypeError, match=r"no option 'norm'.*p"):
        uncast.white_balance(IMAGE, "shades_of_gray", norm=3)


def test_importing_loads_nothing_heavy():
    code = "import sys, uncast._cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "llvmlite", "colour", "napari", "qtpy", "dask"} & set(
        loaded.stdout.split()
    )
