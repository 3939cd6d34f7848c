"""Small controls. Those made of several widgets have one ``value`` and one ``changed``."""

import html
from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

import numpy as np
from magicgui.widgets import CheckBox, ComboBox, Label, LineEdit, PushButton, Widget
from magicgui.widgets.bases import ValuedContainerWidget
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QColor, QIcon, QImage, QPainter, QPixmap
from qtpy.QtWidgets import QComboBox, QSizePolicy

from uncast._napari.widgets.controls.layout import USUAL_LABEL, caption, tighten

Value = TypeVar("Value")
SWATCH = QSize(16, 14)


def show_value(field: Widget, value: object) -> None:
    """Set a field without reporting it as the user's doing."""
    if field.value != value:
        with field.changed.blocked():
            field.value = value


def button(text: str, tooltip: str, on_click: Callable[[], object]) -> PushButton:
    widget = PushButton(text=text, tooltip=tooltip)
    widget.changed.connect(lambda: on_click())
    return widget


def check_box(text: str, tooltip: str, on_change: Callable[[bool], object]) -> CheckBox:
    widget = CheckBox(text=text, tooltip=tooltip)
    widget.changed.connect(lambda is_ticked: on_change(is_ticked))
    return widget


def line_of_text(tooltip: str) -> Label:
    """Return a label of one line, which never widens the panel."""
    label = Label(tooltip=tooltip)
    label.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    return label


def pixmap_of(pixels: np.ndarray) -> QPixmap:
    """Return 8-bit RGB pixels as Qt draws them."""
    height, width = pixels.shape[:2]
    image = QImage(pixels.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888)
    return QPixmap.fromImage(image.copy())


def paragraph(text: str = "") -> Label:
    """Return a label for text that may hold users' words, and so is never taken as markup."""
    label = Label(value=text)
    label.native.setTextFormat(Qt.TextFormat.PlainText)
    label.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
    label.native.setWordWrap(True)
    return label


def plain_tooltip(text: str) -> str:
    """Return a tooltip that shows any text as it is, where Qt would look for markup."""
    return f"<p style='white-space: pre-wrap'>{html.escape(text)}</p>"


def swatches(colors: Sequence[Iterable[float]]) -> QIcon:
    """Return sRGB colours side by side."""
    width, height = SWATCH.width(), SWATCH.height()
    pixmap = QPixmap(width * len(colors), height)
    painter = QPainter(pixmap)
    for index, color in enumerate(colors):
        painter.fillRect(index * width, 0, width, height, QColor.fromRgbF(*color))
    painter.end()
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)  # or Qt would tint the colours
    return icon


class Composite(ValuedContainerWidget, Generic[Value]):
    """A row of widgets that together stand for one value."""

    def __init__(self, *members: Widget, label: str = "", as_wide_as: str = USUAL_LABEL) -> None:
        first = [caption(label, as_wide_as)] if label else []
        super().__init__(widgets=[*first, *members], layout="horizontal", labels=False)
        tighten(self)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)


class Choice(Composite[Value]):
    """A labelled drop-down list of any values, in an order that may change."""

    def __init__(
        self,
        label: str,
        tooltip: str,
        on_choice: Callable[[Value], object],
        *beside: Widget,
        as_wide_as: str = USUAL_LABEL,
    ) -> None:
        self._texts: list[str] = []
        self._values: list[Value] = []
        # The box holds only places in the list: Qt would convert some values, and drop None.
        self.box = ComboBox(
            choices=lambda _: [(text, place) for place, text in enumerate(self._texts)],
            tooltip=tooltip,
        )
        native = self.box.native
        # Long layer names must not widen the dock.
        native.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        native.setMinimumContentsLength(2)
        native.setMaxVisibleItems(24)
        native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        super().__init__(self.box, *beside, label=label, as_wide_as=as_wide_as)
        self.box.changed.connect(lambda: self.changed.emit(self.value))
        self.changed.connect(lambda value: on_choice(value))

    def get_value(self) -> Value:
        return self._values[self.box.value]

    def set_value(self, value: Value) -> None:
        self.box.value = self._values.index(value)

    def reset_choices(self, *_: object) -> None:
        """Do nothing when napari's layers change: `show_choices` is told the new list."""

    def show_choices(self, choices: Iterable[tuple[str, Value]], value: Value) -> None:
        """List (text, value) pairs. A value that is not among them shows as the first."""
        pairs, texts = list(choices), list[str]()
        for text, _ in pairs:
            while text in texts:  # magicgui tells entries apart by their text
                text += " "
            texts.append(text)
        self._values = [member for _, member in pairs]
        with self.box.changed.blocked():
            if texts != self._texts:
                self._texts, self.box.choices = texts, ()
                self.box.reset_choices()
                view = self.box.native.view()
                view.setMinimumWidth(view.sizeHintForColumn(0) + 24)
            self.box.value = self._values.index(value) if value in self._values else 0


class TypedText(Composite[str]):
    """A labelled line of text, which is reported once the user has finished typing it."""

    def __init__(
        self,
        label: str,
        tooltip: str,
        on_typed: Callable[[str], object],
        *beside: Widget,
        placeholder: str = "",
        as_wide_as: str = USUAL_LABEL,
    ) -> None:
        self.line = LineEdit(tooltip=tooltip)
        self.line.native.setPlaceholderText(placeholder)
        super().__init__(self.line, *beside, label=label, as_wide_as=as_wide_as)
        self.line.native.editingFinished.connect(self._finished)
        self.changed.connect(lambda text: on_typed(text))

    def _finished(self) -> None:
        if self.line.native.isModified():
            self.line.native.setModified(False)
            self.changed.emit(self.value)

    def get_value(self) -> str:
        return self.line.value.strip()

    def set_value(self, value: str) -> None:
        self.line.value = value
        self.changed.emit(value)

    def show_text(self, text: str) -> None:
        """Show a text, unless the user is in the middle of typing another."""
        if not self.line.native.isModified():
            self.line.value = text
