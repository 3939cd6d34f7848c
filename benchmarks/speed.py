"""Time and memory beside OpenCV and colour-science: ``python -m benchmarks.speed [MP...]``."""

import subprocess
import sys
import tempfile
import threading
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import colour
import cv2
import numpy as np
import psutil
from PIL import Image

import uncast
from benchmarks.common import publish
from uncast._illuminant import METHODS
from uncast._threads import thread_count

Work = Callable[[], object]


def scene(megapixels: float) -> np.ndarray:
    """Return the chart sample, enlarged to 3:2, with a little grain."""
    height = round((megapixels * 1e6 / 1.5) ** 0.5)
    image = np.array(Image.fromarray(uncast.data.chart_scene()).resize((height * 3 // 2, height)))
    grain = np.random.default_rng(0).integers(0, 4, (97, *image.shape[1:]), np.uint8)
    for top in range(0, height, len(grain)):
        band = image[top : top + len(grain)]
        band += np.minimum(grain[: len(band)], 255 - band)
    return image


def milliseconds(work: Work) -> float:
    """Return the median of up to nine warm runs; slow work is run twice."""
    work()
    times: list[float] = []
    while len(times) < 9 and sum(times) < 2:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1000 * float(np.median(times))


def peak_megabytes(work: Work) -> float:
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


def _works(image: np.ndarray) -> dict[str, Work]:
    deep = image.astype(np.uint16) * 257
    gray, learned = cv2.xphoto.createGrayworldWB(), cv2.xphoto.createLearningBasedWB()
    learned_deep = cv2.xphoto.createLearningBasedWB()
    learned_deep.setRangeMaxVal(65535)
    report = uncast.fit_patches(image, uncast.find_chart(image), "colorchecker24").report
    seen, true = colour.cctf_encoding(report.measured), colour.cctf_encoding(report.reference)
    halves = np.zeros(image.shape[:2], np.uint8)
    halves[:, : image.shape[1] // 3], halves[:, image.shape[1] // 2 :] = 1, 2

    def fitted(method: str, patches: object = np.s_[:]) -> Work:
        return partial(uncast.fit_colors(seen[patches], true[patches], method).apply, image)

    def with_colour(**settings: object) -> np.ndarray:
        linear = colour.cctf_decoding(image / 255)
        corrected = colour.colour_correction(linear, report.measured, report.reference, **settings)
        return np.rint(255 * colour.cctf_encoding(corrected.clip(0, 1))).astype(np.uint8)

    ccm = cv2.ccm.ColorCorrectionModel(seen[:, None], cv2.ccm.COLORCHECKER_MACBETH)
    ccm.compute()
    works: dict[str, Work] = {
        "A plain copy": image.copy,
        "OpenCV GrayworldWB": partial(gray.balanceWhite, image),
        "OpenCV LearningBasedWB": partial(learned.balanceWhite, image),
        **{f"`{name}`": partial(uncast.white_balance, image, name) for name in METHODS},
        "OpenCV GrayworldWB, uint16": partial(gray.balanceWhite, deep),
        "OpenCV LearningBasedWB, uint16": partial(learned_deep.balanceWhite, deep),
        "`gray_world`, uint16": partial(uncast.white_balance, deep, "gray_world"),
        "`auto`, uint16": partial(uncast.white_balance, deep),
        "Segments, found": partial(uncast.balance_segments, image),
        "Segments, painted": partial(uncast.balance_segments, image, halves),
        "Segments, `fusion`": partial(uncast.balance_segments, image, None, "fusion"),
        "Apply `n_color`, 4 targets": fitted("n_color", [12, 13, 14, 18]),
        "Apply `n_color`, 24 targets": fitted("n_color"),
        "Apply a chart's `auto`": fitted("auto"),
        "Apply a matrix": fitted("least_squares"),
        "Apply a root-polynomial": fitted("root_polynomial"),
    }
    if image.size < 1e8:  # these hold several float64 copies
        works["OpenCV `ccm`"] = partial(ccm.correctImage, image)
        works["colour-science, matrix"] = with_colour
        works["colour-science, root-polynomial"] = partial(
            with_colour, method="Finlayson 2015", degree=2
        )
    return works


def in_memory(sizes: list[float]) -> None:
    rows: dict[str, list[str]] = {}
    for megapixels in sizes:
        for label, work in _works(scene(megapixels)).items():
            rows.setdefault(label, []).append(
                f"{milliseconds(work):.0f} ms, {peak_megabytes(work):.0f} MB"
            )
    table = [[label, *cells, *[""] * (len(sizes) - len(cells))] for label, cells in rows.items()]
    publish("speed.md", "pixels", ["", *(f"{size:g} MP" for size in sizes)], table)


def waiting_times() -> None:
    image = scene(12)
    empty = np.ascontiguousarray(image[: len(image) // 2].repeat(2, axis=0))

    def search_in_vain() -> None:
        try:
            uncast.find_chart(empty)
        except uncast.ChartNotFoundError:
            return
        raise AssertionError("this image should hold no chart")

    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(image).save(f"{folder}/in.jpg", quality=92)

        def python(*arguments: str) -> Work:
            return partial(
                subprocess.run,
                [sys.executable, *arguments],
                cwd=folder,
                check=True,
                capture_output=True,
            )

        works = {
            "`python -c 'import uncast'`": python("-c", "import uncast"),
            "`uncast --help`": python("-m", "uncast", "--help"),
            "`uncast balance` on a 12 MP JPEG": python(
                "-m", "uncast", "balance", "in.jpg", "-o", "out.jpg", "--overwrite"
            ),
            "`find_chart` at 12 MP": partial(uncast.find_chart, image),
            "`find_chart` at 12 MP, with no chart there": search_in_vain,
        }
        rows = [[label, f"{milliseconds(work):.0f} ms"] for label, work in works.items()]
    publish("speed.md", "waiting", ["", "Time"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", uncast.UncastWarning)
    cv2.setNumThreads(thread_count())
    in_memory([float(size) for size in sys.argv[1:]] or [2.4, 24, 240])
    waiting_times()
