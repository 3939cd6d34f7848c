"""A user of the real window, who has a mouse and a keyboard."""

import numpy as np
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QAbstractButton, QApplication, QDialog, QMenu

from uncast._napari.plugin.launch import open_panel

LEFT = Qt.MouseButton.LeftButton
LAPTOP = 1366, 768


class User:
    def __init__(self, viewer, **opened):
        self.viewer, self.clicks = viewer, 0
        self.window, self.canvas = viewer.window._qt_window, viewer.window._qt_viewer.canvas.native
        self.open_panel(**opened)

    def open_panel(self, **opened):
        self.panel = open_panel(self.viewer, **opened)
        self.editor, self.dock = self.panel.editor, self.panel.native.parent()
        self.settle()

    def close_panel(self):
        self.viewer.window.remove_dock_widget(self.dock)
        self.panel.native.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def settle(self):
        for _ in range(2):
            QApplication.processEvents()
            self.editor.wait()
        QApplication.processEvents()

    @property
    def page(self):
        return self.panel.page

    @property
    def preview(self):
        """The preview layer's pixels at full size."""
        layer = self.editor.canvas.preview.layer
        return np.array(layer.data[0] if layer.multiscale else layer.data)

    @property
    def top_image(self):
        """The image layer that covers all others on the canvas."""
        shown = [x for x in self.viewer.layers if x.visible and hasattr(x, "rgb")]
        return [x for x in shown if x is not self.editor.canvas.outlines.layer][-1]

    @property
    def dialog(self):
        (dialog,) = [x for x in self.panel.native.findChildren(QDialog) if x.isVisible()]
        return dialog._magic_widget

    def add(self, pixels, tab=None, **keywords):
        layer = self.viewer.add_image(pixels, **keywords)
        self.settle()
        if tab:
            self.tab(tab)
        return layer

    def _click(self, widget, place=None):
        assert widget.isVisible()
        assert widget.isEnabled()
        self.clicks += 1
        QTest.mouseClick(widget, LEFT, pos=place or widget.rect().center())
        self.settle()

    def tab(self, name):
        tabs = self.panel.tabs
        index = [tabs.tabText(index) for index in range(tabs.count())].index(name)
        self._click(tabs, tabs.tabRect(index).center())

    def buttons(self, text):
        found = self.panel.native.findChildren(QAbstractButton)
        return [x for x in found if x.text() == text and x.isVisible()]

    def press(self, text):
        (button,) = self.buttons(text)
        # The middle of a wide check box is empty.
        middle = button.rect().center()
        middle.setX(min(middle.x(), 30))
        self._click(button, middle)

    def choose(self, choice, text):
        """Pick an entry of a drop-down list, by its text or by that without its citation."""
        box = choice.box.native
        assert box.isVisible()
        index = max(box.findText(text), box.findText(f"{text} (", Qt.MatchFlag.MatchStartsWith))
        assert index >= 0, [box.itemText(i) for i in range(box.count())]
        self.clicks += 2
        box.setCurrentIndex(index)
        self.settle()

    def pick(self, text, menu=None):
        """Pick an entry of the open menu, or of More."""
        menu = menu or QApplication.activePopupWidget() or self.panel.menu
        (action,) = [
            x for m in (menu, *menu.findChildren(QMenu)) for x in m.actions() if x.text() == text
        ]
        self.clicks += 1
        menu.hide()
        action.trigger()
        self.settle()

    def cell(self, number, column):
        """Click a mark's cell in the tab's table; in column 0, its tick."""
        table = self.page.table.cells
        index = [row.number for row in self.page.table.rows].index(number)
        table.scrollToItem(table.item(index, column))
        box = table.visualItemRect(table.item(index, column))
        place = box.center()
        place.setX(box.left() + 10)
        self._click(table.viewport(), place)

    def column(self, column):
        table = self.page.table.cells
        rows = [(table.item(i, 0), table.item(i, column)) for i in range(table.rowCount())]
        return {int(first.text()): item.text() for first, item in rows}

    def ticked(self):
        table = self.page.table.cells
        items = [table.item(index, 0) for index in range(table.rowCount())]
        return [int(x.text()) for x in items if x.checkState() == Qt.CheckState.Checked]

    def type(self, text, field=None):
        field = field.line.native if field else QApplication.activePopupWidget().focusWidget()
        field.selectAll()
        QTest.keyClicks(field, text)
        QTest.keyClick(field, Qt.Key.Key_Return)
        self.settle()

    def set_target(self, number, text):
        self.cell(number, 2)
        self.type(text)

    def on_canvas(self, point):
        camera = getattr(self.viewer, "scene", self.viewer).camera
        middle = np.array([self.canvas.height(), self.canvas.width()]) / 2
        return QPointF(*(middle + np.subtract(point, camera.center[-2:]) * camera.zoom)[::-1])

    def mouse(self, kind, point, button=Qt.MouseButton.NoButton, held=Qt.MouseButton.NoButton):
        place, keys = self.on_canvas(point), Qt.KeyboardModifier.NoModifier
        QApplication.sendEvent(self.canvas, QMouseEvent(kind, place, place, button, held, keys))

    def drag(self, first, *further):
        """Press the mouse at a place in the world, move it through others, and let go."""
        self.clicks += 1
        self.canvas.repaint()
        self.mouse(QEvent.Type.MouseButtonPress, first, LEFT, LEFT)
        for point in further:
            QTest.qWait(25)  # napari drops moves that come faster
            self.mouse(QEvent.Type.MouseMove, point, held=LEFT)
        QTest.qWait(25 * bool(further))
        self.mouse(QEvent.Type.MouseButtonRelease, (first, *further)[-1], LEFT)
        self.settle()

    click = drag

    def apply(self):
        self.press("Apply")
        assert not self.editor.error
        return self.editor.canvas.result.data

    def copied(self):
        """Run what Copy as Python copies, and return its result."""
        self.pick("Copy as Python")
        names = {"viewer": self.viewer}
        exec(QApplication.clipboard().text(), names)
        return names["result"]

    def screenshot(self, path, pointing_at=None):
        self.settle()
        if pointing_at:
            self.mouse(QEvent.Type.MouseMove, pointing_at)
        QTest.qWait(300)
        self.window.grab().save(str(path), quality=90)
