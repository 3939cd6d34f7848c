"""Dragging the line of the split view on the canvas."""

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QApplication

from uncast._napari.state.editor import Editor

_REACH = 6  # screen pixels either side of the line
_MARGIN = 0.01  # the line stays on the image, where it can be taken again


class SplitLine(QObject):
    """Takes presses on the line from the canvas, which would otherwise pan or paint."""

    def __init__(self, parent: QObject, editor: Editor) -> None:
        super().__init__(parent)
        self._editor = editor
        self._is_near = self._is_dragging = False
        editor.cursor_moved.connect(self._cursor_moved)

    def _cursor_moved(self) -> None:
        editor, split = self._editor, self._editor.canvas.split
        place = editor.canvas.preview.share_of_width(tuple(editor.viewer.cursor.position))
        if place and self._is_dragging:
            editor.choose_view(split=min(max(place.share, _MARGIN), 1 - _MARGIN))
        elif QApplication.mouseButtons() == Qt.MouseButton.NoButton:
            self._show_near(
                place is not None
                and split > 0
                and abs(place.share - split) * place.screen_width <= _REACH
            )

    def _show_near(self, is_near: bool) -> None:
        if is_near and not self._is_near:
            QApplication.setOverrideCursor(Qt.CursorShape.SplitHCursor)
        elif self._is_near and not is_near:
            QApplication.restoreOverrideCursor()
        self._is_near = is_near

    def release(self) -> None:
        """End any drag, and give the pointer its own shape back."""
        self._is_dragging = False
        self._show_near(False)

    def eventFilter(self, canvas: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.MouseButtonPress and self._is_near:
            self._is_dragging = event.button() == Qt.MouseButton.LeftButton
            return self._is_dragging
        if kind == QEvent.Type.MouseButtonRelease and self._is_dragging:
            self._is_dragging = False
            return True
        if kind == QEvent.Type.Leave and not self._is_dragging:
            self._show_near(False)
        return False
