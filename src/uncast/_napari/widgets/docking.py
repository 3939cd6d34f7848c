"""Starting and stopping the editor as its dock is shown, hidden or closed."""

from contextlib import suppress

from qtpy.QtCore import QEvent, QObject, Qt, QTimer, Signal
from qtpy.QtWidgets import QApplication, QDockWidget, QMainWindow, QWidget

from uncast._napari.state.editor import Editor
from uncast._napari.widgets.destruction import when_destroyed
from uncast._napari.widgets.split_line import SplitLine

_WATCHED = QEvent.Type.Show, QEvent.Type.Hide, QEvent.Type.Close, QEvent.Type.ParentChange


class Docking(QObject):
    """Ties an editor to the panel's life, to Qt's event loop and to the window's canvas."""

    _posted = Signal()

    def __init__(self, panel: QWidget, editor: Editor, window_filter: QObject) -> None:
        super().__init__(panel)
        self._editor, self._window_filter = editor, window_filter
        self._window: QWidget | None = None
        self._dock: QDockWidget | None = None
        self._split_line = SplitLine(panel, editor)
        self._posted.connect(self._run_pending, Qt.ConnectionType.QueuedConnection)
        editor.calls.on_post = self._posted.emit
        editor.removing_layer.connect(self._make_canvas_current)
        when_destroyed(panel, editor, _abandon)
        panel.installEventFilter(self)
        SharedPlace(panel)
        self._posted.emit()

    def _run_pending(self) -> None:
        self._editor.calls.run_pending()

    def _canvas(self) -> QWidget | None:
        children = self._window.findChildren(QWidget) if self._is_window_open() else ()  # type: ignore[union-attr]
        return next((x for x in children if x.inherits("QOpenGLWidget") and x.isVisible()), None)

    def _make_canvas_current(self) -> None:
        """napari flushes OpenGL when a layer goes, and crashes if its canvas is not current."""
        if canvas := self._canvas():
            canvas.makeCurrent()

    def eventFilter(self, panel: QObject, event: QEvent) -> bool:
        """Pause or close the editor when its dock is hidden, closed or removed."""
        kind = event.type()
        if kind not in _WATCHED or event.spontaneous():
            return False
        if kind == QEvent.Type.Show:
            self._window = panel.parent() and panel.parent().parent()
            for child in self._window.findChildren(QWidget) if self._window else ():
                if child.inherits("QOpenGLWidget"):
                    child.installEventFilter(self._split_line)
            if self._window:
                self._window.installEventFilter(self._window_filter)
            if isinstance(dock := panel.parent(), QDockWidget) and dock is not self._dock:
                self._dock = dock
                dock.visibilityChanged.connect(self._preview_again)
            self._editor.attach()
        elif kind != QEvent.Type.ParentChange or panel.parent() is None:
            self._split_line.release()
            # A hidden dock stops previewing but finishes its job; a closed window stops all.
            is_paused = kind == QEvent.Type.Hide and self._is_window_open()
            (self._editor.detach if is_paused else self._editor.close)()
        return False

    def _preview_again(self, is_on_top: bool) -> None:
        """Bring back a preview that gave way to the result of a widget in another tab."""
        editor = self._editor
        if is_on_top and editor.is_attached:
            editor.calls.post(lambda: editor.canvas.show(editor.rendering))

    def _is_window_open(self) -> bool:
        with suppress(RuntimeError):  # Qt has deleted it
            return self._window is not None and self._window.isVisible()
        return False


class SharedPlace(QObject):
    """Docks a new widget as a tab beside uncast's others, since two are taller than a laptop."""

    def __init__(self, widget: QWidget) -> None:
        super().__init__(widget)
        # By the time that the dock is shown, its window has grown to make room for it.
        windows = (x for x in QApplication.topLevelWidgets() if isinstance(x, QMainWindow))
        self._heights = {id(window): window.height() for window in windows}
        widget.installEventFilter(self)

    def eventFilter(self, widget: QObject, event: QEvent) -> bool:
        """Move the widget's dock when it is first shown. After that, its place is the user's."""
        dock = widget.parent() if event.type() == QEvent.Type.Show else None
        if isinstance(dock, QDockWidget) and isinstance(window := dock.parent(), QMainWindow):
            widget.removeEventFilter(self)
            for other in window.findChildren(QDockWidget):
                is_beside = window.dockWidgetArea(other) == window.dockWidgetArea(dock)
                is_docked = other is not dock and other.isVisible() and not other.isFloating()
                if is_beside and is_docked and other.findChild(SharedPlace):
                    window.tabifyDockWidget(other, dock)
                    QTimer.singleShot(0, self._come_forward)
                    break
        return False

    def _come_forward(self) -> None:
        """Put the dock on top, and give its window the height that it had."""
        dock = self.parent().parent()
        if dock is not None and (window := dock.parent()) is not None:
            dock.raise_()
            window.layout().activate()
            if window.height() > (height := self._heights.get(id(window), window.height())):
                window.resize(window.width(), height)


def _abandon(editor: Editor) -> None:
    """Stop everything once the widgets are gone, without touching them."""
    editor.calls.on_post = lambda: None
    for signal in (editor.changed, editor.removing_layer, editor.cursor_moved):
        signal.disconnect()
    editor.close()
