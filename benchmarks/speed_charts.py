"""Finding charts and fitting on them, and whole runs of `uncast calibrate`."""

import compileall
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

import uncast
from benchmarks import charts
from benchmarks.timing import PEER_HEADS, Table, Work, beside, duration, photo
from uncast import _patches
from uncast._chart import search
from uncast._color.encoding import SRGB
from uncast._color.picture import Picture
from uncast._color.spaces import to_display

NAME, MEGAPIXELS, FILES = "charts/field/moving_1.jpg", 12, 12


def many_patches(count: int, spatial: bool) -> Work:
    """Return a fit on so many patches, whose colours are a real photo's under a cast."""
    pixels, side = photo(0.1).reshape(-1, 3), round(count**0.5)
    true = np.random.default_rng(0).choice(pixels[pixels.min(axis=1) > 20], side**2)
    light = SRGB.decode(true / 255)
    if spatial:
        light = light.mean(axis=1, keepdims=True) * np.linspace(1, [0.7, 0.9, 1], len(light))
    seen = np.rint(255 * to_display(light**1.1 * [0.9, 0.75, 0.55], SRGB)).astype(np.uint8)
    labels = np.kron(np.arange(side**2).reshape(side, side), np.ones((8, 8), int))
    reference = "neutral" if spatial else true
    return partial(uncast.fit_patches, seen[labels], labels + 1, reference, spatial=spatial)


def _once(work: Work) -> float:
    """Return the milliseconds of a work that is too long to repeat."""
    start = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start)


def _in_memory(image: np.ndarray) -> list[list[object]]:
    chart, find = uncast.find_chart(image), partial(uncast.find_chart, image)
    dragged = replace(chart, corners=chart.corners + 5 * np.eye(4, 2))
    near = partial(search.find, Picture.of(image), chart.name, None, dragged)
    fit = partial(uncast.fit_patches, image, dragged, chart.name)
    preview = partial(_patches.fit, Picture.of(image), dragged, chart.name, "auto", {}, check=False)
    rows = [
        ["`find_chart`, 12 MP", *beside(find, "OpenCV `mcc`", partial(charts.opencv, image))],
        ["The same, near the last place", *beside(near, "a whole search", find)],
        ["A dragged corner's fit", *beside(preview, "with held-out errors", fit)],
    ]
    for label, spatial in (("10,000 patches", False), ("10,000 spatial greys", True)):
        most, usual = (many_patches(count, spatial) for count in (10_000, 1000))
        ours, theirs = (_once(work) for work in (most, usual))
        rows.append([label, duration(ours), "1,000", duration(theirs), ours / theirs])
    return rows


def _whole_runs(image: np.ndarray, folder: Path) -> list[list[object]]:
    (folder / "in").mkdir()
    noise = np.random.default_rng(0).integers(-3, 4, image.shape, np.int16)
    for number in range(FILES):  # the chart moves a little, as on a stand that is used all day
        moved = (np.roll(image, 9 * number, axis=0) + noise).clip(0, 255).astype(np.uint8)
        Image.fromarray(moved).save(folder / f"in/{number}.jpg", quality=92)

    def run(*arguments: str) -> float:
        command = [sys.executable, "-m", "uncast", *arguments, "-o", "out/", "--overwrite"]
        return _once(partial(subprocess.run, command, cwd=folder, check=True, capture_output=True))

    one_file = (partial(run, verb, "in/0.jpg") for verb in ("calibrate", "balance"))
    rows = [["`uncast calibrate`, one file", *beside(next(one_file), "`balance`", next(one_file))]]
    two_jobs = min(run("calibrate", "in", "--jobs", "2") for _ in range(2))
    peers = {
        ("12 files, two jobs", "`balance`"): ("balance", "in", "--jobs", "2"),
        ("The same", "one job"): ("calibrate", "in", "--jobs", "1"),
    }
    for (label, peer), arguments in peers.items():
        theirs = min(run(*arguments) for _ in range(2))
        rows.append([label, duration(two_jobs), peer, duration(theirs), two_jobs / theirs])
    return rows


def table() -> Table:
    """Return the times of calibrating a real photo, enlarged to 12 MP."""
    compileall.compile_dir(Path(uncast.__file__).parent, quiet=1)  # as pip does when it installs
    image = photo(MEGAPIXELS, NAME)
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", uncast.UncastWarning)
        return Table(("Job", *PEER_HEADS), _in_memory(image) + _whole_runs(image, Path(folder)))
