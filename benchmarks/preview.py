"""From a change in the panel to the picture, at 24 MP: ``python -m benchmarks.preview``.

The first preview is timed in new processes, in which napari shows the image already and uncast
is not yet imported. So this module imports uncast only inside its functions.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import napari
import numpy as np
import psutil
from qtpy.QtWidgets import QApplication

from benchmarks.common import publish

REPEATS, WARM_UP, STARTS = 12, 2, 3
HEADS = ["Preview layer updated", "And drawn, without a GPU"]


def viewer_with(image: np.ndarray) -> napari.Viewer:
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    viewer.add_image(image)
    QApplication.processEvents()
    return viewer


def until_drawn(viewer: napari.Viewer, editor: Any, shown: Any, start: float) -> list[float]:
    """Return the seconds from ``start`` until a rendering replaces ``shown``, and is drawn."""
    while editor.rendering is shown:
        editor.calls.run_pending()
        time.sleep(0.0005)
    in_layer = time.perf_counter()
    viewer.window._qt_viewer.canvas.native.repaint()
    return [in_layer - start, time.perf_counter() - start]


def first_preview(path: str) -> None:
    viewer, start = viewer_with(np.load(path)), time.perf_counter()
    _, panel = viewer.window.add_plugin_dock_widget("uncast", "Correct colours")
    print(json.dumps(until_drawn(viewer, panel.editor, None, start)), flush=True)
    viewer.close()


def row(label: str, times: list[list[float]]) -> list[str]:
    return [label, *(f"{1000 * seconds:.0f} ms" for seconds in np.median(times, axis=0))]


def first_previews(image: np.ndarray) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "image.npy"), image)
        command = [sys.executable, "-m", "benchmarks.preview", str(path)]
        times = [json.loads(subprocess.check_output(command)) for _ in range(STARTS)]
    return row("Open the panel for the first time", times)


def changes(image: np.ndarray) -> list[list[str]]:
    from tests.napari_plugin.user import User
    from uncast._recipe.marks import Trim

    viewer, rows = viewer_with(image), []
    user = User(viewer)
    editor = user.editor

    def measure(label: str, change: Callable[[int], None]) -> None:
        times = []
        for step in range(REPEATS):
            user.settle()
            shown, start = editor.rendering, time.perf_counter()
            change(step)
            times.append(until_drawn(viewer, editor, shown, start))
        rows.append(row(label, times[WARM_UP:]))

    def paint(step: int) -> None:
        editor.marks_layer.paint((600 + 200 * step, 1000 + 3500 * (step % 2)), 1 + step % 2)

    def drag_corner(step: int) -> None:
        layer = editor.marks_layer
        layer.data = layer.data + (np.arange(len(layer.data)) == 0)[:, None] * 4

    measure("Move a slider", lambda step: editor.choose_trim(Trim(temperature=step + 1)))
    editor.choose_trim(Trim())
    measure("Change an option of `auto`", lambda n: editor.choose_option("already_right", n / 20))
    user.press("Paint region")
    measure("Paint the region", paint)
    user.tab("Segments")
    user.press("Paint")
    measure("Paint two segments", paint)
    user.tab("Patches")
    user.press("Find chart")
    measure("Move a chart's corner", drag_corner)
    viewer.close()
    return rows


def main() -> None:
    from PIL import Image

    import uncast

    image = np.array(Image.fromarray(uncast.data.chart_scene()).resize((6000, 4000)))
    rows = [first_previews(image), *changes(image)]
    # Other work on the machine slows these figures more than most, so the table says how much.
    load = f"load average {psutil.getloadavg()[0]:.1f} on {psutil.cpu_count()} cores"
    publish("speed.md", "preview", [f"Change ({load})", *HEADS], rows)


if __name__ == "__main__":
    first_preview(sys.argv[1]) if sys.argv[1:] else main()
