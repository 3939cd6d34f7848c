"""Small helpers over magicgui. Widgets report changes, and are set without reporting them."""

from collections.abc import Callable, Iterable
from typing import Any

from magicgui import widgets
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QLabel, QSizePolicy

from uncast._methods import Option
from uncast._napari.words import title


def show_value(widget: Any, value: Any) -> None:
    if widget.value != value:
        with widget.changed.blocked():
            widget.value = value


def show_choices(widget: Any, choices: Iterable[tuple[str, Any]], value: Any) -> None:
    choices = list(choices)
    native = widget.native
    if [(native.itemText(i), native.itemData(i)) for i in range(native.count())] != choices:
        with widget.changed.blocked():
            widget.choices = []
            widget.choices = choices
    show_value(widget, value)


def combo(label: str, tooltip: str, on_change: Callable[[Any], None]) -> Any:
    widget = widgets.ComboBox(label=label, tooltip=tooltip)
    # Long layer names must not widen the dock.
    widget.native.setSizeAdjustPolicy(
        QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
    )
    widget.native.setMinimumContentsLength(6)
    widget.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    widget.changed.connect(on_change)
    return widget


def button(text: str, tooltip: str, on_click: Callable[[], None]) -> Any:
    widget = widgets.PushButton(text=text, tooltip=tooltip)
    widget.clicked.connect(lambda: on_click())
    return widget


def check_box(text: str, tooltip: str, on_change: Callable[[bool], None]) -> Any:
    widget = widgets.CheckBox(text=text, tooltip=tooltip)
    widget.changed.connect(on_change)
    return widget


def row(*members: Any, label: str = "") -> Any:
    container = widgets.Container(widgets=members, layout="horizontal", labels=False, label=label)
    container.margins = (0, 0, 0, 0)
    return container


def column(*members: Any, labels: bool = True) -> Any:
    container = widgets.Container(widgets=members, labels=labels)
    container.margins = (0, 0, 0, 0)
    container.native.layout().setSpacing(4)
    align_labels(container)
    return container


def align_labels(container: Any) -> None:
    """Give the labels of all containers one width, so that their fields line up."""
    for label in container.native.findChildren(QLabel):
        if label.text() in [member.label for member in container]:
            label.setFixedWidth(label.fontMetrics().horizontalAdvance("Temperature") * 5 // 4 + 4)
            label.setWordWrap(True)


def paragraph(stripe: str | None = None) -> QLabel:
    """Return a label for text that may hold users' words, and so is never taken as markup."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    if stripe:
        # A see-through tint under the theme's own text colour reads in light and dark.
        label.setStyleSheet(
            f"QLabel {{ background: rgba({stripe}, 45); border-left: 3px solid rgb({stripe}); "
            "border-radius: 0; padding: 5px }"
        )
    return label


def option_widget(option: Option, value: Any, on_change: Callable[[Any], None]) -> Any:
    about = option.about
    if option.type is bool:
        widget = check_box(about.label, about.help, on_change)
    elif option.choices:
        widget = combo(about.label, about.help, on_change)
        show_choices(widget, [(title(choice), choice) for choice in option.choices], value)
    else:
        kind = widgets.SpinBox if option.type is int else widgets.FloatSpinBox
        step = 1 if option.type is int else 0.01 if about.high <= 1 else 0.1
        widget = kind(
            value=value,
            min=about.low,
            max=about.high,
            step=step,
            label=about.label,
            tooltip=about.help,
        )
        widget.changed.connect(on_change)
    show_value(widget, value)
    return widget
