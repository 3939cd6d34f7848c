"""The light over time, for a stack whose frames are measured one by one."""

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from qtpy.QtWidgets import QWidget

from uncast._napari.state.preview.rendering import Rendering

# Each line's name, its channel and its colour.
_LINES = (("red / green", 0, "#e5604d"), ("blue / green", 2, "#4d9be5"))
_LEAST_RANGE = 0.02


class LightPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.lights = np.empty((0, 3))
        self._position = 0
        self.setMinimumHeight(60)
        self.setToolTip(
            "The light that was found in each frame. The upright line is the frame in view."
        )

    def show_lights(self, shown: Rendering | None) -> None:
        """Plot the lights along the first axis, at the shown frame's place on the others."""
        fit = shown.fit if shown else None
        if fit and fit.is_rough and not fit.whole:
            return  # the last plot stays until all frames are measured again
        frames = sorted(fit.corrections) if fit else []
        frames = [frame for frame in frames if shown and frame and frame[1:] == shown.frame[1:]]
        lights = [fit.corrections[frame].illuminant for frame in frames if fit]
        self.lights = np.array(lights if all(lights) else []).reshape(-1, 3)
        self._position = shown.frame[0] if shown and shown.frame else 0
        self.setVisible(len(self.lights) > 1)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        """Draw the light's red and blue, relative to its green, over time."""
        if len(self.lights) < 2:
            return
        ratios = self.lights / self.lights[:, 1:2]
        low, high = ratios[:, ::2].min() - _LEAST_RANGE, ratios[:, ::2].max() + _LEAST_RANGE
        painter, metrics = QPainter(self), self.fontMetrics()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        left, line = metrics.horizontalAdvance("0.00 "), metrics.height()
        box = QRectF(self.rect()).adjusted(left, 1, -1, -line)
        across = np.linspace(box.left(), box.right(), len(ratios))

        painter.setPen(QColor("gray"))
        painter.drawRect(box)
        painter.drawLine(*(QPointF(across[self._position], y) for y in (box.top(), box.bottom())))
        painter.drawText(QPointF(0, box.top() + metrics.ascent()), f"{high:.2f}")
        painter.drawText(QPointF(0, box.bottom()), f"{low:.2f}")
        below = QRectF(box.left(), box.bottom(), box.width(), line)
        painter.drawText(below, Qt.AlignmentFlag.AlignRight, f"{len(ratios)} frames")
        for name, channel, color in _LINES:
            down = np.interp(ratios[:, channel], [low, high], [box.bottom(), box.top()])
            painter.setPen(QPen(QColor(color), 1.5))
            painter.drawPolyline(QPolygonF([*map(QPointF, across, down)]))
            painter.drawText(below, Qt.AlignmentFlag.AlignLeft, name)
            below.setLeft(below.left() + metrics.horizontalAdvance(f"{name}  "))
        painter.end()
