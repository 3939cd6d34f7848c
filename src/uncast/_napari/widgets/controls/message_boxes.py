"""The coloured boxes: the next step with its buttons, and warnings."""

from collections.abc import Sequence
from functools import cached_property, partial

from magicgui.widgets import TextEdit, Widget
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSizePolicy

from uncast._napari.state.messages.cautions import Caution
from uncast._napari.state.messages.notice import Offer
from uncast._napari.widgets.controls.fields import button, paragraph, plain_tooltip
from uncast._napari.widgets.controls.forms import Popup
from uncast._napari.widgets.controls.layout import Column, Row

BLUE, AMBER, RED = "70, 140, 230", "230, 160, 30", "225, 70, 60"
_OFFERS_IN_A_ROW, _MOST_OFFERS = 2, 4


def _tint(box: Widget, color: str) -> None:
    """Give a box a see-through colour, on which the theme's text reads in light and dark."""
    box.native.setObjectName("box")
    box.native.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
    box.native.setStyleSheet(
        f"#box {{ background: rgba({color}, 45); border-left: 3px solid rgb({color}) }}"
        "#box QLabel, #box .QWidget { background: none }"
    )
    box.margins = (8, 3, 3, 3)
    box.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)


class Note(Column):
    """A few sentences, with buttons for what they offer."""

    def __init__(self) -> None:
        self.text = paragraph()
        self._offers: Sequence[Offer] = ()
        self._buttons = [button("", "", partial(self._take, n)) for n in range(_MOST_OFFERS)]
        for member in self._buttons:  # as one goes, it would hand the keys on to a slider
            member.native.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._rows = Row(*self._buttons[:_OFFERS_IN_A_ROW]), Row(*self._buttons[_OFFERS_IN_A_ROW:])
        super().__init__(self.text, *self._rows, spacing=2)
        _tint(self, BLUE)

    def _take(self, place: int) -> None:
        self._offers[place].take()

    def show_note(self, text: str, offers: Sequence[Offer]) -> None:
        """Show a text with a button for each offer, or hide the box if there is no text."""
        self._offers, self.text.value = offers, text
        self.visible = bool(text)
        for index, row in enumerate(self._rows):
            row.visible = len(offers) > index * _OFFERS_IN_A_ROW
        for place, member in enumerate(self._buttons):
            member.visible = place < len(offers)
            if place < len(offers):
                member.text = offers[place].text
                member.tooltip = plain_tooltip(offers[place].tooltip)


class Warnings(Row):
    """As many whole sentences as fit in a few lines; a button leads to every word."""

    def __init__(self, color: str, most_letters: int) -> None:
        self.text, self.whole_text, self._most_letters = paragraph(), "", most_letters
        self.opener = button("Details", "Read all of it.", self._show_details)
        super().__init__(self.text, self.opener)
        self.native.layout().setStretchFactor(self.text.native, 1)
        _tint(self, color)

    @cached_property
    def _details(self) -> Popup:
        text = TextEdit()
        text.read_only, text.min_height = True, 220
        return Popup(self, "Details", text, width=460)

    def _show_details(self) -> None:
        self._details[0].native.setPlainText(self.whole_text)
        self._details.show()

    def show_cautions(self, cautions: Sequence[Caution]) -> None:
        """Show the first warning's gist whole, and those of the others while there is room."""
        self.visible = bool(cautions)
        self.opener.text = f"All {len(cautions)}" if len(cautions) > 1 else "Details"
        self.whole_text = "\n\n".join("\n".join(caution.messages) for caution in cautions)
        shown = ""
        for caution in cautions:
            longer = f"{shown} {caution.gist.rstrip('.')}.".lstrip()
            if shown and len(longer) > self._most_letters:
                break
            shown = longer
        self.text.value = shown
