"""Every method's result, side by side."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from magicgui.widgets import Widget
from qtpy.QtCore import Qt
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import QToolButton

from uncast._napari.state.messages.wording import title
from uncast._napari.widgets.controls.fields import pixmap_of, plain_tooltip
from uncast._napari.widgets.controls.forms import Popup
from uncast._napari.widgets.controls.layout import Row, around


class Comparison(Popup):
    """A button for each method, with its picture or the reason why it has none."""

    def __init__(
        self, parent: Widget, results: dict[str, np.ndarray | str], choose: Callable[[str], None]
    ) -> None:
        is_many = len(results) > 4
        columns, side = min(5, math.ceil(len(results) ** 0.5) + is_many), 190 if is_many else 300
        buttons = [_picture_button(title(name), result, side) for name, result in results.items()]
        rows = [
            Row(*map(around, buttons[start : start + columns]))
            for start in range(0, len(buttons), columns)
        ]
        super().__init__(parent, "Click the best result", *rows)
        for row in rows:
            row.native.layout().addStretch()
        for method, button in zip(results, buttons, strict=True):
            button.clicked.connect(partial(lambda name, *_: choose(name), method))
            button.clicked.connect(self.native.accept)
        self.native.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.native.open()


def _picture_button(text: str, result: np.ndarray | str, side: int) -> QToolButton:
    """Return a button with its text under its picture, which magicgui's cannot have."""
    button = QToolButton(text=text)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
    if isinstance(result, str):
        button.setText(f"{text}: no result")
        button.setToolTip(plain_tooltip(result))
        button.setEnabled(False)
    else:
        picture = pixmap_of(result)
        button.setIcon(QIcon(picture))
        button.setIconSize(picture.size().scaled(side, side, Qt.AspectRatioMode.KeepAspectRatio))
    return button
