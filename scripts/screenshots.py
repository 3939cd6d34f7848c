"""Make the manual's pictures from our own samples. Needs a display of 1300 x 850 or more."""

from pathlib import Path

import napari
import numpy as np
from PIL import Image
from qtpy.QtTest import QTest

import uncast

IMAGES = Path(__file__).parents[1] / "docs/images"


def main() -> None:
    before = uncast.data.one_light()
    Image.fromarray(np.hstack([before, uncast.white_balance(before)])).save(
        IMAGES / "before-after.jpg", quality=88
    )
    scene = uncast.data.chart_scene()
    report = uncast.fit_patches(scene, uncast.find_chart(scene), "colorchecker24").report
    report.figure().savefig(IMAGES / "report.png", dpi=90)

    viewer = napari.Viewer()
    viewer.window.resize(1280, 800)
    _, panel = viewer.window.add_plugin_dock_widget("uncast", "Correct colours")

    def settle() -> None:
        for _ in range(3):
            QTest.qWait(150)
            panel.tasks.wait()

    def start(sample: str, task: str) -> None:
        viewer.layers.clear()
        viewer.open_sample("uncast", sample)
        settle()
        panel.editor.choose(task=task)

    def shoot(name: str) -> None:
        settle()
        Image.fromarray(viewer.window.screenshot(flash=False)[..., :3]).save(
            IMAGES / name, quality=88, subsampling=0
        )

    start("one_light", "white_balance")
    panel.editor.choose_view(split=0.42)
    shoot("white-balance.jpg")
    panel.editor.choose_view(split=0)
    panel.tasks.compare()
    settle()
    panel.comparison.grab().save(str(IMAGES / "compare.jpg"), quality=85)
    panel.comparison.close()

    viewer.theme = "light"
    start("two_lights", "segments")
    for column in (110, 630):
        panel.tasks.draw("paint")
        layer = viewer.layers.selection.active
        layer.brush_size = 150
        for row in range(100, 420, 10):
            layer.paint((row, column), layer.selected_label)
    shoot("segments.jpg")

    viewer.theme = "dark"
    start("chart_scene", "patches")
    panel.tasks.find_chart()
    shoot("patches.jpg")
    viewer.close()


if __name__ == "__main__":
    main()
