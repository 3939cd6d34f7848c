import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import uncast

IMAGE = np.random.default_rng(0).integers(0, 256, (900, 1300, 3), np.uint8)


def test_many_threads_get_the_same_pixels():
    expected = uncast.white_balance(IMAGE, "gray_world")
    with ThreadPoolExecutor(8) as pool:
        for result in pool.map(uncast.white_balance, [IMAGE] * 16, ["gray_world"] * 16):
            np.testing.assert_array_equal(result, expected)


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


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    # Files in the place of folders stop even a user who may write anywhere.
    package = shutil.copytree(
        Path(uncast.__file__).parent, "uncast", ignore=shutil.ignore_patterns("__pycache__")
    )
    Path(package, "_kernels/__pycache__").touch()
    Path("blocked").touch()
    uncast.io.write("in.png", IMAGE[:40, :40])
    blocked = dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "blocked")
    )
    command = [
        sys.executable,
        "-m",
        "uncast",
        "balance",
        "in.png",
        "-o",
        "out.png",
        "-m",
        "gray_world",
    ]
    finished = subprocess.run(
        command, env=os.environ | blocked, capture_output=True, text=True, check=True
    )
    assert finished.stderr.count("Compiling") == 1
    expected = uncast.white_balance(IMAGE[:40, :40], "gray_world")
    np.testing.assert_array_equal(uncast.io.read("out.png").pixels, expected)
