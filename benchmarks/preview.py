"""From a change in the panel to the picture, at 24 MP: ``python -m benchmarks.preview``."""

import time
from collections.abc import Callable

import napari
import numpy as np
from qtpy.QtWidgets import QApplication

from benchmarks.common import publish
from benchmarks.speed import scene


def main() -> None:
    viewer = napari.Viewer()
    viewer.window.resize(1400, 860)
    viewer.add_image(scene(24))
    _, panel = viewer.window.add_plugin_dock_widget("uncast", "Correct colours")
    editor, tasks, rows = panel.editor, panel.tasks, []

    def settle() -> None:
        for _ in range(3):
            tasks.wait()
            QApplication.processEvents()

    def measure(label: str, change: Callable[[int], None]) -> None:
        times = []
        for step in range(12):
            settle()
            shown, start = editor.rendering, time.perf_counter()
            change(step)
            while editor.rendering is shown:
                editor.mailbox.deliver()
                time.sleep(0.0005)
            in_layer = time.perf_counter()
            viewer.window._qt_viewer.canvas.native.repaint()
            times.append([in_layer - start, time.perf_counter() - start])
        rows.append([label, *(f"{1000 * t:.0f} ms" for t in np.median(times[2:], axis=0))])

    def paint(step: int) -> None:
        viewer.layers.selection.active.paint(
            (600 + 200 * step, 1000 + 3500 * (step % 2)), 1 + step % 2
        )

    def drag_corner(step: int) -> None:
        layer = viewer.layers["Chart"]
        layer.data = layer.data + (np.arange(len(layer.data)) == 0)[:, None] * 4

    measure("Move a slider", lambda step: editor.choose_trim(temperature=step + 1))
    measure(
        "Change an option of `auto`", lambda step: editor.choose_option("already_right", step / 20)
    )
    tasks.draw("paint")
    measure("Paint the region", paint)
    viewer.layers.remove("Region")
    settle()
    editor.choose(task="segments")
    tasks.draw("paint")
    measure("Paint two segments", paint)
    viewer.layers.remove("Segments")
    settle()
    tasks.find_chart()
    measure("Move a chart's corner", drag_corner)
    viewer.close()
    publish(
        "speed.md", "preview", ["Change", "Preview layer updated", "And drawn, without a GPU"], rows
    )


if __name__ == "__main__":
    main()
