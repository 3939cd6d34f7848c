"""Make the manual's pictures from our own samples: ``python -m scripts.screenshots``.

It works the real window as the tests do, so it needs a display of 1366 x 768 or more.
The tutorial's pictures follow its steps, one by one.
"""

import contextlib
import tempfile
from pathlib import Path
from unittest.mock import patch

import napari
from qtpy.QtWidgets import QFileDialog

import uncast
from tests.napari_plugin.user import LAPTOP, User
from uncast.evaluate import relight

IMAGES = Path(__file__).absolute().parents[1] / "docs/images"
SEEDLINGS = [(70, 410), (225, 250), (390, 410)]


def report_figure() -> None:
    scene = uncast.data.chart_scene()
    report = uncast.fit_patches(scene, uncast.find_chart(scene), "colorchecker24").report
    report.figure().savefig(IMAGES / "report.png", dpi=90)


def start(user: User, sample: str | None, tab: str, split: float = 0) -> None:
    user.viewer.layers.clear()
    user.settle()
    if sample:
        user.viewer.open_sample("uncast", sample)
        user.settle()
    user.tab(tab)
    user.editor.choose_view(split=split)


def tasks(user: User) -> None:
    """Make the pictures of docs/napari.md."""
    start(user, "one_light", "White balance", split=0.45)
    user.screenshot(IMAGES / "white-balance.jpg", pointing_at=(60, 320))

    start(user, "chart_scene", "Patches")
    user.press("Find chart")
    user.screenshot(IMAGES / "patches.jpg", pointing_at=(470, 420))

    start(user, "time_lapse", "White balance", split=0.5)
    user.choose(user.panel.frames.frames, "Measure each frame")
    user.panel.frames.smooth.value = 2
    user.viewer.dims.set_point(0, 10)
    user.screenshot(IMAGES / "time-lapse.jpg", pointing_at=(100, 200))

    start(user, None, "Match", split=0.4)
    scene = uncast.white_balance(uncast.data.chart_scene())
    user.add(relight(scene[:, :620], 12000), name="Evening")
    user.add(scene[40:, 160:].copy(), name="Morning")
    user.screenshot(IMAGES / "match.jpg", pointing_at=(250, 400))


def tutorial(user: User) -> None:
    """Follow docs/tutorial.md in the current folder."""
    Path("trays").mkdir()
    for day, photo in enumerate(uncast.data.tray_days(), 1):
        uncast.io.write(f"trays/day{day}.png", photo)

    start(user, "two_lights", "Segments")
    user.press("Draw")
    user.drag((40, 20), (200, 150), (480, 250))
    user.drag((40, 490), (200, 600), (480, 720))
    user.press("Split")
    user.screenshot(IMAGES / "segments.jpg", pointing_at=(410, 630))

    start(user, None, "Patches")
    with patch.object(QFileDialog, "getOpenFileNames", return_value=(["trays/day2.png"], "")):
        user.press("Open…")
    user.press("Find chart")
    user.press("Apply")
    user.screenshot(IMAGES / "tutorial-patches.jpg", pointing_at=SEEDLINGS[0])

    user.tab("Measure")
    user.press("Grow")
    for place in SEEDLINGS:
        user.click(place)
    user.press("Folder…")
    user.press("Measure")
    user.screenshot(IMAGES / "tutorial-measure.jpg", pointing_at=SEEDLINGS[0])

    user.tab("Patches")
    with patch.object(QFileDialog, "getSaveFileName", return_value=("trays/day2.recipe.json", "")):
        user.pick("Save recipe…")
    user.pick("Apply to a folder…")
    form = user.dialog.form  # short names, whichever folder this runs in
    form.folder.line_edit.value, form.output.line_edit.value = "trays", "trays/corrected"
    user.settle()
    user.dialog.native.grab().save(str(IMAGES / "tutorial-folder.png"))
    user.dialog.native.accept()
    user.settle()
    print(user.panel.hint.text.value)


def screenshots() -> None:
    viewer = napari.Viewer()
    viewer.window.resize(*LAPTOP)
    user = User(viewer)
    tasks(user)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        tutorial(user)
    viewer.close()


if __name__ == "__main__":
    report_figure()
    screenshots()
