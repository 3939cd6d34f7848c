"""Whole runs of `uncast balance` on 12 MP JPEGs, beside a three-line OpenCV script.

python -m benchmarks.speed command_line
"""

import compileall
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

import uncast
from benchmarks.common import publish
from benchmarks.timing import photo

MEGAPIXELS, FILES = 12, 24
REPEATS, FOLDER_REPEATS = 9, 3
SCRIPT = """
import sys, cv2
for name in sys.argv[2:]:
    image = cv2.imread(name)
    image = cv2.xphoto.createLearningBasedWB().balanceWhite(image)
    cv2.imwrite(f"{sys.argv[1]}/{name.rpartition('/')[2]}", image)
"""


def write_photo(path: Path) -> None:
    """Enlarge a real photo and add sensor noise, so that it compresses as a camera's file does."""
    pixels = photo(MEGAPIXELS)
    noise = np.random.default_rng(0).standard_normal(pixels.shape, np.float32)
    Image.fromarray(np.clip(pixels + 3 * noise, 0, 255).astype(np.uint8)).save(path, quality=92)


def seconds(arguments: list[str], folder: Path) -> float:
    """Time one process, which writes into an empty folder."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "out").mkdir()
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def compare(label: str, folder: Path, names: list[str], repeats: int) -> list[object]:
    """Run both in turn, and return a row of their median times."""
    ours = ["-m", "uncast", "balance", "in" if len(names) > 1 else names[0], "-o", "out"]
    theirs = ["-c", SCRIPT, "out", *names]
    pairs = [[seconds(each, folder) for each in (ours, theirs)] for _ in range(repeats)]
    uncast_time, opencv_time = map(statistics.median, zip(*pairs, strict=True))
    return [label, f"{uncast_time:.2f} s", f"{opencv_time:.2f} s", uncast_time / opencv_time]


def main() -> None:
    # pip does this when it installs. uncast itself keeps nothing from one run to the next.
    compileall.compile_dir(Path(uncast.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "in").mkdir()
        names = [f"in/{number}.jpg" for number in range(FILES)]
        write_photo(folder / names[0])
        for name in names[1:]:
            shutil.copy(folder / names[0], folder / name)
        seconds(["-c", SCRIPT, "out", names[0]], folder)  # so that OpenCV is not read from disk
        rows = [
            compare("One file", folder, names[:1], REPEATS),
            compare(f"A folder of {FILES} files", folder, names, FOLDER_REPEATS),
        ]
    publish(
        "speed.md", "files", ["12 MP JPEGs", "`uncast balance`", "OpenCV script", "Ratio"], rows
    )


if __name__ == "__main__":
    main()
