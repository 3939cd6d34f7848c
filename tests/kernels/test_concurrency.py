import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import uncast

IMAGE = np.random.default_rng(0).integers(0, 256, (900, 1300, 3), np.uint8)


def test_many_threads_get_the_same_pixels():
    expected = uncast.white_balance(IMAGE, "gray_world")
    with ThreadPoolExecutor(8) as pool:
        for result in pool.map(uncast.white_balance, [IMAGE] * 16, ["gray_world"] * 16):
            np.testing.assert_array_equal(result, expected)


def test_threads_with_different_gains_do_not_mix_them_up():
    tiles = [IMAGE[:99, :99].clip(0, [255, 250 - 9 * n, 255]).astype("u1") for n in range(16)]
    expected = [uncast.white_balance(tile, "gray_world") for tile in tiles]
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(uncast.white_balance, 4 * tiles, ["gray_world"] * 64))
    np.testing.assert_array_equal(results, 4 * expected)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "start", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_other_processes_get_the_same_pixels(start):
    correction = uncast.fit_white_balance(uncast.data.one_light())
    expected = correction.apply(IMAGE)
    with multiprocessing.get_context(start).Pool(1) as pool:
        np.testing.assert_array_equal(
            pool.apply_async(correction.apply, [IMAGE]).get(120), expected
        )
