"""The plot, which a worker draws so that the window never waits for it."""

from collections.abc import Callable

import numpy as np
from qtpy.QtCore import QPointF
from qtpy.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from qtpy.QtWidgets import QSizePolicy, QWidget

from uncast._napari.measuring.state import plots
from uncast._napari.measuring.state.results import Names, Results
from uncast._napari.state.background import Worker, WorkHandle
from uncast._napari.state.editor import Editor
from uncast._napari.state.marks.drawing_layers import ACCENT

_REACH, _RING = 12, 7  # in pixels: how near a click must be, and the selected dot's ring
_LEAST_SIDE = 90


class PlotView(QWidget):
    def __init__(self, editor: Editor, on_click: Callable[[int], None]) -> None:
        """``on_click`` is told the row of the dot that was clicked."""
        super().__init__()
        self.drawn: plots.Drawn | None = None
        self._on_click, self._picture = on_click, QImage()
        self._wanted: tuple[Results | None, str, Names] = None, plots.PLANE, {}
        self._asked: tuple[object, ...] = ()
        self._drawn_for: Results | None = None
        self._row: int | None = None
        self._worker = Worker(editor.calls, editor.fail)
        editor.other_workers.append(self._worker)
        self.setMinimumHeight(_LEAST_SIDE)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setToolTip(
            "Nine colours in ten lie within their ellipse or bar. Click one to find it."
        )

    def show_plot(self, results: Results | None, kind: str, names: Names, row: int | None) -> None:
        """Plot these results, with a ring around one row's dot."""
        self._wanted, self._row = (results, kind, names), row
        self._draw_if_changed()
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._draw_if_changed()

    def _draw_if_changed(self) -> None:
        results, kind, names = self._wanted
        size = max(self.width(), _LEAST_SIDE), max(self.height(), _LEAST_SIDE)
        ink, ratio = self.palette().color(self.foregroundRole()).name(), self.devicePixelRatioF()
        if (asked := (results, kind, names, size, ratio, ink)) == self._asked:
            return
        self._asked = asked
        if not results:
            self._worker.cancel()
            self.drawn = self._drawn_for = None
            return

        def work(handle: WorkHandle) -> None:
            handle.send(self._take, results, plots.draw(results, kind, names, size, ratio, ink))

        self._worker.submit(work)

    def _take(self, results: Results, drawn: plots.Drawn) -> None:
        height, width = drawn.pixels.shape[:2]
        picture = QImage(drawn.pixels.tobytes(), width, height, QImage.Format.Format_RGBA8888)
        self.drawn, self._drawn_for, self._picture = drawn, results, picture.copy()
        self._picture.setDevicePixelRatio(self.devicePixelRatioF())
        self.update()

    @property
    def _is_current(self) -> bool:
        return self._drawn_for is self._wanted[0] and self.isEnabled()

    def paintEvent(self, event: QPaintEvent) -> None:
        """Show the last plot, faintly if a newer one is on its way."""
        if self.drawn is None:
            return
        painter = QPainter(self)
        painter.setOpacity(1 if self._is_current else 0.4)
        painter.drawImage(0, 0, self._picture)
        if self._is_current and self._row is not None:
            place = self.drawn.places[self._row]
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(ACCENT), 2))
            if np.isfinite(place).all():
                painter.drawEllipse(QPointF(*place), _RING, _RING)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.drawn is not None and self._is_current:
            offsets = self.drawn.places - [event.pos().x(), event.pos().y()]
            distances = np.nan_to_num(np.hypot(*offsets.T), nan=np.inf)
            if distances.min() <= _REACH:
                self._on_click(int(distances.argmin()))
