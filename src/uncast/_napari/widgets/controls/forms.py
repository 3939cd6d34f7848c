"""Forms that magicgui builds from a function's signature, and small windows to hold them."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

from magicgui.signature import magic_signature
from magicgui.widgets import Container, Dialog, Widget, create_widget
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDialogButtonBox

from uncast._methods import Option
from uncast._napari.state.messages.wording import title
from uncast._napari.widgets.controls.fields import show_value
from uncast._napari.widgets.controls.layout import tighten

# A number with no upper limit gets this one, since a spin box needs some.
_LARGEST = 1e6
# What magicgui is told about one field, besides its annotation.
FieldOptions = Mapping[str, object]


def form_of(function: Callable[..., object], **options: FieldOptions) -> Container:
    """Return a field for each parameter."""
    described = {name: dict(details) for name, details in options.items()}
    form = magic_signature(function, gui_options=described).to_container()
    tighten(form)
    return form


def show_values(form: Iterable[Widget], values: Mapping[str, object]) -> None:
    """Set a form's fields without reporting it."""
    for field in form:
        if field.name in values:
            show_value(field, values[field.name])


def options_form(options: Iterable[Option], on_change: Callable[[str, object], None]) -> Container:
    """Return a field for each of a method's options."""
    form = Container(
        widgets=[
            create_widget(x.type(x.default), x.type, x.name, options=field_options(x))
            for x in options
        ]
    )
    tighten(form)
    for field in form:
        field.changed.connect(partial(on_change, field.name))
    return form


def field_options(option: Option) -> dict[str, object]:
    """Describe a method's option for magicgui: its label, tooltip, and choices or range."""
    about = option.about
    details: dict[str, object] = {"label": about.label, "tooltip": about.help}
    if option.choices:
        details["choices"] = [(title(choice), choice) for choice in option.choices]
    elif option.type is not bool:
        step = 1 if option.type is int else 0.01 if about.high <= 1 else 0.1
        low, high = option.type(about.low), option.type(min(about.high, _LARGEST))
        details |= {"min": low, "max": high, "step": step}
    return details


class Popup(Dialog):
    """A small window of settings that act at once, and that leaves the viewer usable."""

    def __init__(self, parent: Widget, heading: str, *members: Widget, width: int = 340) -> None:
        super().__init__(widgets=members, labels=False, parent=parent)
        self.native.setWindowTitle(heading)
        self.native.layout().addStrut(width)
        self.buttons = self.native.findChild(QDialogButtonBox)
        self.buttons.setStandardButtons(QDialogButtonBox.StandardButton.Close)


class Question(Popup):
    """Asks for a function's arguments, and calls it if the user agrees."""

    def __init__(
        self,
        parent: Widget,
        heading: str,
        verb: str,
        function: Callable[..., None],
        *notes: Widget,
        width: int = 340,
        fields: Mapping[str, FieldOptions] | None = None,
    ) -> None:
        self.form = form = form_of(function, **(fields or {}))
        super().__init__(parent, heading, form, *notes, width=width)
        self.native.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.buttons.setStandardButtons(QDialogButtonBox.StandardButton.Cancel)
        self.buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
        self.native.accepted.connect(lambda: function(**form.asdict()))
        self.native.open()
