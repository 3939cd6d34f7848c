"""Starting and stopping the editor as its dock is shown, hidden or closed."""

from contextlib import suppress

from qtpy.QtCore import QEvent, QObject, Qt, Signal
from qtpy.QtWidgets import QWidget

from uncast._napari.state.editor import Editor
from uncast._napari.widgets.split_line import SplitLine

_WATCHED = QEvent.Type.Show, QEvent.Type.Hide, QEvent.Type.Close, QEvent.Type.ParentChange


class Docking(QObject):
    """Ties an editor to the panel's life, to Qt's event loop and to the window's canvas."""

    _posted = Signal()

    def __init__(self, panel: QWidget, editor: Editor, window_filter: QObject) -> None:
        super().__init__(panel)
        self._editor, self._window_filter = editor, window_filter
        self._window: QWidget | None = None
        self._split_line = SplitLine(panel, editor)
        self._posted.connect(self._run_pending, Qt.ConnectionType.QueuedConnection)
        editor.calls.on_post = self._posted.emit
        editor.removing_layer.connect(self._make_canvas_current)
        panel.destroyed.connect(lambda: _abandon(editor))
        panel.installEventFilter(self)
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
            self._editor.attach()
        elif kind != QEvent.Type.ParentChange or panel.parent() is None:
            self._split_line.release()
            # A hidden dock stops previewing but finishes its job; a closed window stops all.
            is_paused = kind == QEvent.Type.Hide and self._is_window_open()
            (self._editor.detach if is_paused else self._editor.close)()
        return False

    def _is_window_open(self) -> bool:
        with suppress(RuntimeError):  # Qt has deleted it
            return self._window is not None and self._window.isVisible()
        return False


def _abandon(editor: Editor) -> None:
    """Stop everything once the widgets are gone, without touching them."""
    editor.calls.on_post = lambda: None
    for signal in (editor.changed, editor.removing_layer, editor.cursor_moved):
        signal.disconnect()
    editor.close()
