"""What the speed benchmarks share: real photos at any size, timing, and the form of a table."""

import threading
import time
import tracemalloc
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import psutil
from PIL import Image

from benchmarks.datasets import DATA

Work = Callable[[], object]

_FEWEST_RUNS, _MOST_RUNS = 3, 200


class Table(NamedTuple):
    """A table of docs/speed.md. A float in a row is printed with two decimals."""

    heads: Sequence[str]
    rows: Sequence[Sequence[object]]


def photo(megapixels: float, name: str = "photos/nus_cast.png") -> np.ndarray:
    """Return a real photo of the public data sets as uint8, resized to about this many pixels."""
    with Image.open(DATA / name) as image:
        scale = (megapixels * 1e6 / (image.width * image.height)) ** 0.5
        size = round(scale * image.width), round(scale * image.height)
        return np.array(image.convert("RGB").resize(size, Image.Resampling.BICUBIC))


def milliseconds(*works: Work, seconds: float = 1.5) -> np.ndarray:
    """Return the median time of each work. They take turns, after one run that is not timed.

    Turns go on for about ``seconds`` in all, and there are at least three.
    """

    def timed(work: Work) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    for work in works:
        work()
    rounds: list[list[float]] = []
    while len(rounds) < _FEWEST_RUNS or (len(rounds) < _MOST_RUNS and np.sum(rounds) < seconds):
        rounds.append([timed(work) for work in works])
    return 1000 * np.median(rounds, axis=0)


def duration(milliseconds: float) -> str:
    """Return a time as a table shows it."""
    if milliseconds >= 1000:
        return f"{milliseconds / 1000:.1f} s"
    return f"{milliseconds:.{0 if milliseconds >= 10 else 1 if milliseconds >= 1 else 2}f} ms"


PEER_HEADS = ("Time", "Peer", "Its time", "Ratio")


def beside(work: Work, peer_name: str, peer: Work, seconds: float = 1.5) -> list[object]:
    """Time a work in turn with its peer, and return the cells under `PEER_HEADS`."""
    ours, theirs = milliseconds(work, peer, seconds=seconds)
    return [duration(ours), peer_name, duration(theirs), float(ours / theirs)]


def peak_megabytes(work: Work) -> float:
    """Return the most memory that a work adds, its result included."""
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.001):
            sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    tracemalloc.start()  # resident size misses memory that the allocator reuses
    watcher.start()
    result = work()
    sizes.append(process.memory_info().rss)
    done.set()
    watcher.join()
    traced = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    del result
    return max(max(sizes) - sizes[0], traced) / 1e6
