"""Each task in a real viewer, drawn with real mouse events."""

import threading

import napari
import npe2
import numpy as np
import pytest
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtWidgets import QApplication

import uncast

LEFT = Qt.MouseButton.LeftButton


class User:
    def __init__(self, qtbot):
        self.qtbot, self.viewer = qtbot, napari.Viewer()
        self.viewer.window.resize(1200, 800)
        self.dock, self.panel = self.viewer.window.add_plugin_dock_widget(
            "uncast", "Correct colours"
        )
        self.editor = self.panel.editor

    def settle(self):
        self.qtbot.wait(20)
        self.panel.tasks.wait()

    def open(self, sample, tab):
        (layer,) = self.viewer.open_sample("uncast", sample)
        self.settle()
        self.qtbot.mouseClick(self.panel.tabs, LEFT, pos=self.panel.tabs.tabRect(tab).center())
        self.viewer.reset_view()
        self.settle()
        return layer.data

    def press(self, text):
        (button,) = [
            b
            for b in self.panel.findChildren(type(self.panel.more))
            if b.text() == text and b.isVisible()
        ]
        self.qtbot.mouseClick(button, LEFT)
        self.settle()

    def drag(self, *points):
        canvas = self.viewer.window._qt_viewer.canvas
        canvas.native.repaint()
        camera = getattr(self.viewer, "scene", self.viewer).camera
        middle = np.array([canvas.native.height(), canvas.native.width()]) / 2
        places = [
            QPointF(*(middle + np.subtract(p, camera.center[-2:]) * camera.zoom)[::-1])
            for p in points
        ]
        kinds = QEvent.Type
        steps = [
            (kinds.MouseButtonPress, places[0]),
            *((kinds.MouseMove, p) for p in places[1:]),
            (kinds.MouseButtonRelease, places[-1]),
        ]
        for kind, place in steps:
            button = Qt.MouseButton.NoButton if kind == kinds.MouseMove else LEFT
            held = Qt.MouseButton.NoButton if kind == kinds.MouseButtonRelease else LEFT
            QApplication.sendEvent(
                canvas.native,
                QMouseEvent(kind, place, place, button, held, Qt.KeyboardModifier.NoModifier),
            )
            self.qtbot.wait(30)
        self.settle()

    def apply(self):
        self.press("Apply")
        assert not self.panel.error.text()
        return self.viewer.layers[-1].data


@pytest.fixture
def user(qtbot, monkeypatch):
    monkeypatch.setattr(
        napari.settings, "_SETTINGS", napari.settings.NapariSettings(config_path=None)
    )
    user = User(qtbot)
    yield user
    user.viewer.close()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("uncast")]


def test_white_balance_compare_and_eyedropper(user):
    image = user.open("one_light", 0)
    assert " K" in user.panel.summary.text()
    assert user.panel.minimumSizeHint().width() <= 350
    np.testing.assert_array_equal(user.apply(), uncast.white_balance(image))

    user.press("Compare…")
    user.qtbot.mouseClick(user.panel.comparison.buttons["shades_of_gray"], LEFT)
    (norm,) = user.panel.task.options
    norm.value = 3
    user.settle()
    expected = uncast.white_balance(image, "shades_of_gray", p=3)
    assert user.viewer.layers[-1] is user.editor.preview.layer
    np.testing.assert_array_equal(user.apply(), expected)

    user.press("Pick grey")
    user.drag((300, 200))
    user.drag((60, 120))
    (point,) = user.viewer.layers["Grey point"].data
    np.testing.assert_allclose(point, (60, 120), atol=2)
    row, column = point.round().astype(int)
    assert np.ptp(user.apply()[row - 2 : row + 3, column - 2 : column + 3].mean(axis=(0, 1))) < 1.5


def test_painted_segments(user):
    image = user.open("two_lights", 1)
    for column in (100, 640):
        user.press("Paint")
        user.drag((60, column), (250, column), (440, column))
    labels = user.viewer.layers["Segments"].data
    assert (labels[250, 100], labels[250, 370], labels[250, 640]) == (1, 0, 2)
    assert user.viewer.layers.selection.active.mode == "paint"
    preview = user.editor.preview.layer.data
    for result in (preview, user.apply()):
        np.testing.assert_array_equal(result, uncast.balance_segments(image, labels))


def test_drawn_patches(user):
    image = user.open("chart_scene", 2)
    center = uncast.find_chart(image).centers[20]
    user.press("Draw")
    user.drag(center - 9, center, center + 9)
    labels = np.zeros(image.shape[:2], int)
    labels[*center.round().astype(int)] = 1
    np.testing.assert_array_equal(user.apply(), uncast.balance_patches(image, labels, "neutral"))


def test_a_found_chart_can_be_edited(user):
    image = user.open("chart_scene", 2)
    user.press("Find chart")
    found, layer = uncast.find_chart(image), user.viewer.layers["Chart"]
    np.testing.assert_allclose(layer.data[4:], found.centers, atol=1e-6)
    corner = found.corners[0]
    user.drag(corner, corner + 2, corner + 4, corner + 7)
    moved = uncast.Chart(layer.data[:4])
    assert np.linalg.norm(moved.corners - found.corners, axis=1).round().astype(bool).tolist() == [
        1,
        0,
        0,
        0,
    ]
    np.testing.assert_allclose(layer.data[4:], moved.centers, atol=1e-6)

    table = user.panel.table
    assert table.rowCount() == 24
    table.item(4, 0).setCheckState(Qt.CheckState.Unchecked)
    user.settle()
    np.testing.assert_array_equal(
        user.apply(), uncast.balance_patches(image, moved, "colorchecker24", exclude=[5])
    )


def test_errors_show_in_the_panel(user):
    user.viewer.add_image(np.ones((40, 40)))
    user.settle()
    assert "grey" in user.panel.hint.text()
    user.open("one_light", 2)
    user.press("Find chart")
    assert "No chart" in user.panel.error.text()
    user.press("Points")
    user.drag((60, 120))
    user.panel.task.method.value = "least_squares"
    user.settle()
    assert "at least 3" in user.panel.error.text()
    assert user.panel.error.isVisible()
    assert not user.panel.apply.enabled


def test_the_key_and_the_split_show_the_original(user):
    image = user.open("one_light", 0)
    user.panel.trim.sliders["split"].value = 50
    user.settle()
    preview, canvas = user.editor.preview.layer, user.viewer.window._qt_viewer.canvas.native
    np.testing.assert_array_equal(preview.data[:, :250], image[:, :250])
    np.testing.assert_array_equal(preview.data[:, 256:], uncast.white_balance(image)[:, 256:])
    user.qtbot.keyPress(canvas, Qt.Key.Key_Backslash)
    assert not preview.visible
    user.qtbot.keyRelease(canvas, Qt.Key.Key_Backslash)
    assert preview.visible


def test_closing_the_panel_in_mid_job_leaves_nothing(user):
    user.open("two_lights", 0)
    user.panel.tasks.compare()
    user.viewer.window.remove_dock_widget(user.dock)
    user.qtbot.wait(50)
    assert [layer.name for layer in user.viewer.layers] == ["Two lights"]
    assert not user.viewer.keymap
    assert user.panel.comparison is None


def test_closing_the_viewer_in_mid_job_is_safe(user):
    user.open("two_lights", 0)
    user.panel.tasks.compare()
    assert user.panel.cancel.native.isVisible()


def test_the_menu_commands_reach_the_panel(user):
    user.open("chart_scene", 0)
    manifest = npe2.PluginManifest.from_distribution("uncast")
    manifest.validate_imports()
    for item, task in zip(
        manifest.contributions.menus["napari/layers/filter"], user.editor.methods, strict=True
    ):
        npe2.PluginManager.instance().commands.execute(item.command)
        assert user.editor.task == task
    npe2.PluginManager.instance().commands.execute("uncast.find_chart")
    user.settle()
    assert "Chart" in user.viewer.layers
