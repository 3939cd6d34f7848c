"""Measure the tables of docs/speed.md on real photos, print them, and write them into that page.

python -m benchmarks.speed [SECTION ...]

Without a name it runs every section but `command_line`, `large`, and `preview`, which needs a
display.
"""

import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from unittest.mock import patch

import cv2
import numpy as np

import uncast
from benchmarks.common import markdown, publish
from benchmarks.timing import (
    PEER_HEADS,
    Table,
    Work,
    beside,
    duration,
    milliseconds,
    peak_megabytes,
    photo,
)
from uncast._illuminant import METHODS
from uncast._threads import thread_count

USUAL, HUGE = 24, 240  # megapixels
TILE, TILE_ROWS, TILE_COLUMNS = 224, 8, 5
# The kernels were tuned on the default photo, and not on this one.
SECOND_PHOTO = "photos/cube_cast.JPG"


def opencv(name: str, dtype: np.dtype) -> Callable[[np.ndarray], np.ndarray]:
    """Return OpenCV's "grey world" or "learned" balancer."""
    if name == "grey world":
        return cv2.xphoto.createGrayworldWB().balanceWhite
    learned = cv2.xphoto.createLearningBasedWB()
    learned.setRangeMaxVal(int(np.iinfo(dtype).max))
    return learned.balanceWhite


def first_use(correction: uncast.Correction, image: np.ndarray) -> np.ndarray:
    """Apply a correction as if it were new, so that it builds its tables."""
    return replace(correction, _transform=replace(correction._transform)).apply(image)


def row(label: str, job: Callable[[np.ndarray], object], image: np.ndarray, peer: str) -> list:
    """Time a job on an image beside a copy of it, or beside one of OpenCV's balancers."""
    theirs = np.copy if peer == "copy" else opencv(peer, image.dtype)
    return [label, *beside(partial(job, image), peer, partial(theirs, image), seconds=3)]


def photos() -> Table:
    """Estimating and applying, on large photos."""
    image, auto = photo(USUAL), uncast.white_balance
    gray_world = partial(uncast.white_balance, method="gray_world")
    low_bytes = np.random.default_rng(0).integers(0, 256, image.shape[1:], np.uint16)
    deep = image * np.uint16(256) + low_bytes
    chart = uncast.fit_patches(image, uncast.find_chart(image), "colorchecker24")
    return Table(
        (f"{USUAL} MP, uint8", *PEER_HEADS),
        [
            row("`auto`", auto, image, "learned"),
            row("`auto`, second photo", auto, photo(USUAL, SECOND_PHOTO), "learned"),
            row("`auto`, uint16", auto, deep, "learned"),
            row(f"`auto`, {HUGE} MP", auto, photo(HUGE), "learned"),
            row("`gray_world`", gray_world, image, "grey world"),
            row("`gray_world`, uint16", gray_world, deep, "grey world"),
            row("`balance_segments`", uncast.balance_segments, image, "learned"),
            row("Applying a calibration", partial(first_use, chart), image, "grey world"),
        ],
    )


def floats() -> Table:
    """Applying a photo's correction to floats, and without the compiler."""
    image = photo(USUAL)
    apply = partial(first_use, uncast.fit_white_balance(image))
    rows = [
        row(np.dtype(dtype).name, apply, image / dtype(255), "copy")
        for dtype in (np.float32, np.float64)
    ]
    with patch.dict(os.environ, UNCAST_COMPILE="0"):
        rows.append(row("uint8, 2.4 MP, no llvmlite", apply, photo(2.4), "copy"))
    return Table((f"Applying `auto`, {USUAL} MP", *PEER_HEADS), rows)


def tiles() -> Table:
    """The time for each tile of a photo that is cut into tiles."""
    image = photo(2.4)[: TILE_ROWS * TILE, : TILE_COLUMNS * TILE]
    stack = image.reshape(TILE_ROWS, TILE, TILE_COLUMNS, TILE, 3).swapaxes(1, 2)
    stack = stack.reshape(-1, TILE, TILE, 3)
    # A tile that is mostly clipped may leave nothing to measure.
    stack = stack[(stack.max(axis=-1) < 250).mean(axis=(1, 2)) > 0.1]

    def one_by_one(balance: Callable[[np.ndarray], object]) -> None:
        for tile in stack:
            balance(tile)

    jobs: dict[str, Work] = {
        "`gray_world`": partial(one_by_one, partial(uncast.white_balance, method="gray_world")),
        "`auto`": partial(one_by_one, uncast.white_balance),
        "`auto`, stack, `per_frame`": partial(uncast.white_balance, stack, per_frame=True),
    }
    peer, rows = partial(one_by_one, opencv("learned", stack.dtype)), []
    for label, job in jobs.items():
        ours, theirs = milliseconds(job, peer, seconds=3) / len(stack)
        rows.append([label, duration(ours), "learned", duration(theirs), float(ours / theirs)])
    return Table((f"{TILE}-pixel tile", *PEER_HEADS), rows)


def methods() -> Table:
    """Every method for one light, with the memory that it adds."""
    image, rows = photo(USUAL), []
    peer = partial(opencv("learned", image.dtype), image)
    for name in METHODS:
        job = partial(uncast.white_balance, image, name)
        cells = beside(job, "learned", peer, seconds=0.8)
        rows.append([f"`{name}`", *cells, f"{peak_megabytes(job):.0f} MB"])
    return Table((f"{USUAL} MP, uint8", *PEER_HEADS, "Memory, with the result"), rows)


def starting() -> Table:
    """New processes, which compile what they need."""

    def python(script: str) -> Work:
        return partial(subprocess.run, [sys.executable, "-c", script], check=True)

    image = "(numpy.arange(3e5).reshape(250, 400, 3) % 251).astype('uint8')"
    ours = f"import numpy, uncast; uncast.white_balance({image})"
    theirs = f"import numpy, cv2; cv2.xphoto.createLearningBasedWB().balanceWhite({image})"
    rows = [
        ["`import uncast`", *beside(python("import uncast"), "`import cv2`", python("import cv2"))],
        ["First result", *beside(python(ours), "learned", python(theirs), seconds=5)],
    ]
    return Table(("New process", *PEER_HEADS), rows)


def table_of(module: str) -> Table:
    return import_module(f"benchmarks.{module}").table()


SECTIONS: dict[str, Callable[[], Table]] = {
    "photos": photos,
    "floats": floats,
    "tiles": tiles,
    "methods": methods,
    "starting": starting,
    "charts": partial(table_of, "speed_charts"),
    "match": partial(table_of, "speed_match"),
    "measure": partial(table_of, "speed_measure"),
}
ONLY_PRINTED = {"methods", "starting"}  # the page has no room for these
SCRIPTS = ("command_line", "preview", "large")  # modules that write their own tables


def run_section(name: str) -> None:
    warnings.simplefilter("ignore", uncast.UncastWarning)
    cv2.setNumThreads(thread_count())
    heads, rows = SECTIONS[name]()
    if name in ONLY_PRINTED:
        print(f"\n{name}\n{markdown(heads, rows)}", flush=True)
    else:
        publish("speed.md", name, heads, rows)


def main(names: list[str]) -> None:
    """Run each section in a process of its own, with the threads that users have by default."""
    if unknown := set(names) - {*SECTIONS, *SCRIPTS}:
        sys.exit(
            f"No section {', '.join(unknown)}. Choose from: {', '.join([*SECTIONS, *SCRIPTS])}."
        )
    environment = {key: x for key, x in os.environ.items() if not key.endswith("_NUM_THREADS")}
    failed = []
    for name in names or SECTIONS:
        section = "-c", f"from benchmarks.speed import run_section; run_section({name!r})"
        arguments = ("-m", f"benchmarks.{name}") if name in SCRIPTS else section
        if subprocess.run([sys.executable, *arguments], env=environment, check=False).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"These sections failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main(sys.argv[1:])
