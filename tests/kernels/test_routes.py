"""Every way to a corrected pixel gives the same pixel."""

import subprocess
import sys
from dataclasses import replace

import dask.array
import numpy as np
import pytest

from tests import reference
from tests.kernels.test_pixels import TRANSFORMS, correction, noise
from uncast import Correction
from uncast._color.codec import Codec
from uncast._color.encoding import SRGB
from uncast._color.picture import Picture
from uncast._color.transform import Transform
from uncast._kernels import gain_table, lookup, plan
from uncast._kernels.maxima import channel_maxima
from uncast._kernels.smoothing import smooth_within_edges
from uncast._kernels.steps import FullRoute

COLOR_ONLY = [name for name, transform in TRANSFORMS.items() if transform.kind != "spatial"]
LARGE = (plan.LEAST_PIXELS_FOR_COLOR_TABLE, 1)


def by_full_route(name, image):
    result = image.copy()
    route = FullRoute(TRANSFORMS[name], SRGB, Codec.of(image.dtype), keep_highlights=True)
    route.chain(image, result).run(*image.shape[:2])
    return np.dstack([result[..., :3], image[..., 3:]])


def count_misses(monkeypatch):
    misses, real = [], lookup.by_color
    monkeypatch.setattr(
        lookup, "by_color", lambda *x, **y: misses.append(real(*x, **y)) or misses[-1]
    )
    return misses


@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.parametrize("name", sorted({*COLOR_ONLY} - {"gains", "shoulder"}))
def test_the_color_table_is_exact_empty_and_full(name, channels, monkeypatch):
    image = noise("u1", shape=(37, 300, channels))
    image[0, :, :3] = image[0, :, :3] // 4 + np.uint8([0, 128, 0])
    image[1, :, :3] = image[0, :, :3] + [96, -96, 64]  # these share their slots
    misses, result = count_misses(monkeypatch), np.empty_like(image)
    table_plan = plan.CompiledPlan(TRANSFORMS[name], SRGB, Codec.of("u1"), True)
    for _ in range(2):
        result[:] = 0
        table_plan.run(image, result, (0, 0), LARGE)
        np.testing.assert_array_equal(result, by_full_route(name, image))
    assert misses[0] > 10_000 > 1000 > misses[1] >= 300


def test_the_color_table_is_given_up_on_noise(monkeypatch):
    misses, image = count_misses(monkeypatch), noise("u1", shape=(1024, 2048, 3))
    monkeypatch.setenv("UNCAST_THREADS", "1")
    result = Correction(replace(TRANSFORMS["map"]), Codec.of("u1"), "map").apply(image)
    np.testing.assert_array_equal(result, by_full_route("map", image))
    assert 0 < sum(misses) < 1024 * 2048 * 0.6


@pytest.mark.parametrize("width", [1, 15, 16, 17, 4096, 4097, 4111, 9000])
@pytest.mark.parametrize(("dtype", "channels"), [("u1", 3), ("u1", 4), ("u2", 3)])
def test_the_channel_table_is_exact_at_any_length(dtype, channels, width):
    image = noise(dtype, shape=(1, width, channels))
    room = np.full(image.size + 64, 7, dtype)
    result = correction("shoulder").apply(image, out=room[: image.size].reshape(image.shape))
    np.testing.assert_array_equal(result, by_full_route("shoulder", image))
    assert (room[image.size :] == 7).all()


@pytest.mark.parametrize("shoulder", [False, True])
@pytest.mark.parametrize(("dtype", "black", "white"), [("u1", 0, 255), ("u2", 64, 1023)])
def test_the_channel_table_misses_no_highlight(dtype, black, white, shoulder):
    random = np.random.default_rng(6)
    codes = [0, white // 2, int(0.9 * white), *range(white - 4, white + 1), white + black]
    image = random.choice(codes, (4, 999, 3)).astype(dtype)
    image[0, :99] = white
    codec, expected = Codec.of(dtype, "srgb", black, white), np.empty_like(image)
    for gains in [*random.uniform(0.4, 1.6, (8, 3)), np.array([0.8, 0.8, 0.801])]:
        transform = Transform(gains=gains, shoulder=shoulder)
        FullRoute(transform, SRGB, codec, True).chain(image, expected).run(*image.shape[:2])
        np.testing.assert_array_equal(Correction(transform, codec, "").apply(image), expected)


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
@pytest.mark.parametrize("name", ["gains", "field", "joined", "map", "everything"])
def test_blocks_windows_and_frames_match_the_whole(name, dtype):
    stack, fitted = noise(dtype, shape=(2, 37, 300, 3)), correction(name)
    whole = fitted.apply(stack)
    np.testing.assert_array_equal(fitted.apply(stack[1]), whole[1])
    lazy = fitted.apply(dask.array.from_array(stack, chunks=(1, 20, 131, 2)))
    np.testing.assert_array_equal(lazy.compute(), whole)
    window = fitted._apply(Picture.of(stack[0, 5:9, 290:]), origin=(5, 290), size=(37, 300))
    np.testing.assert_array_equal(window, whole[0, 5:9, 290:])


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_gains_do_not_depend_on_those_that_came_before(dtype):
    gain_table._steps_of_thread.cache_clear()
    image = noise(dtype, shape=(2, 99, 3))
    for gains in ([1, 1, 1], [0.7, 1.05, 1.9], [1, 1, 1], [2, 1, 0.5]):
        transform = Transform(gains=np.array(gains, float))
        result = Correction(transform, Codec.of(dtype), "").apply(image)
        np.testing.assert_allclose(result, reference.apply(image, transform), atol=0.6)


def test_dask_blocks_share_their_tables(monkeypatch):
    built, real = [], plan.GainTable
    monkeypatch.setattr(plan, "GainTable", lambda *x: built.append(1) or real(*x))
    fresh = Correction(replace(TRANSFORMS["gains"]), Codec.of("u2"), "gains")
    fresh.apply(dask.array.from_array(noise("u2"), chunks=(10, 100, 3))).compute(scheduler="sync")
    assert len(built) == 1


def test_a_processor_without_wide_vectors_agrees():
    script = (
        "import numpy, uncast._kernels.compiler as compiler\n"
        "compiler._processor = lambda: ('', '')\n"
        "from uncast import Correction\n"
        "numpy.save('out', Correction.load('c.json').apply(numpy.load('in.npy')))\n"
    )
    everything = replace(TRANSFORMS["everything"], field=TRANSFORMS["field"].field)
    everything = replace(everything, color_map=TRANSFORMS["map"].color_map)
    Correction(everything, Codec.of("u1"), "all").save("c.json")
    np.save("in.npy", noise("u1"))
    subprocess.run([sys.executable, "-c", script], check=True)
    expected = reference.apply(noise("u1"), everything)
    np.testing.assert_allclose(np.load("out.npy"), expected, atol=0.6)


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_maxima_leave_out_what_cannot_be_measured(dtype):
    image, codec = noise(dtype, shape=(7, 11, 4)), Codec.of(dtype)
    mask = np.random.default_rng(2).random((7, 11)) > 0.3
    linear = reference.decode(image[..., :3].astype(float) / codec.white)
    usable = mask & (image[..., 3] > 0) & (linear.max(axis=-1) <= codec.saturation)
    np.testing.assert_allclose(channel_maxima(image, mask, codec), linear[usable].max(axis=0))


def test_smoothing_blurs_within_edges_and_not_across_them():
    values = np.random.default_rng(0).normal(0, 0.1, (2, 30, 43))
    guide = np.zeros((1, 30, 43))
    guide[..., 20:] = 1
    smooth = smooth_within_edges(values + guide, guide, sigma=10, edge=0.01)
    np.testing.assert_allclose(smooth, guide.repeat(2, axis=0), atol=0.07)
