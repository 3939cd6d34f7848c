"""Each patch with its swatches, its target and its error; a tick decides whether it is used."""

from contextlib import suppress
from functools import partial

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QColorDialog, QLineEdit, QMenu, QTableWidgetItem, QWidgetAction

from uncast._correction.report import PatchReport
from uncast._napari.state.actions.marking import Marking
from uncast._napari.state.marks.patch_targets import Patch, names_in
from uncast._napari.state.preview.rendering import Rendering
from uncast._napari.state.wording import title
from uncast._napari.widgets.controls import MarkTable, plain_tooltip, swatches
from uncast._patches.references.lookup import NEUTRAL
from uncast._patches.references.targets import OTHER_LAYER, patch_of, split_patch

_HEADINGS = {
    "Use": "Untick a patch to leave it out.",
    "Colours": "Before, after, and as it should be.",
    "Should be": "Click a cell to say what that patch should be.",
    "ΔE": "The error that is left; about 1 is just visible. From 8 patches on, each is\n"
    "measured with a fit that was made without it.",
}
_TARGET = 2
_USUAL_CHART = "colorchecker24"


class PatchTable(MarkTable):
    def __init__(self, marking: Marking) -> None:
        self._marking, self._editor = marking, marking.editor
        super().__init__(
            _HEADINGS, _TARGET, lambda number, use: marking.editor.edit_mark(number, use=use)
        )
        self._shown: object = None
        self.cellClicked.connect(self._clicked)

    def refresh(self) -> None:
        shown = self._editor.rendering
        findings = shown and (shown.findings, shown.measured)
        self.setVisible(bool(shown and shown.findings.patches))
        if findings != self._shown:
            self._shown = findings
            self.show_rows(_rows(shown) if shown else [])

    def _clicked(self, index: int, place: int) -> None:
        if place > 0 and (shown := self._editor.rendering):
            corner = self.visualItemRect(self.item(index, _TARGET)).bottomLeft()
            menu = self._target_menu(shown, shown.findings.patches[index])
            menu.popup(self.viewport().mapToGlobal(corner))

    def _target_menu(self, shown: Rendering, patch: Patch) -> QMenu:
        """Return the menu in which a patch's true colour is typed or chosen."""
        menu, choose = QMenu(self), partial(self._marking.set_target, patch.number)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        field = QLineEdit(placeholderText="#c83c32,  200 60 50,  Lab 47 55 38")
        field.setToolTip("Type hex, 8-bit sRGB, or CIELAB under D50, and press Enter.")
        field.setMinimumWidth(field.fontMetrics().horizontalAdvance(field.placeholderText()) + 24)
        field.returnPressed.connect(lambda: (field.text() and choose(field.text()), menu.close()))
        typing = QWidgetAction(menu)
        typing.setDefaultWidget(field)
        menu.addAction(typing)
        menu.aboutToShow.connect(field.setFocus)

        def pick() -> None:
            if (color := QColorDialog.getColor(parent=self)).isValid():
                choose(color.name())

        if patch.proposal:
            menu.addAction(f"Accept {_escaped(patch.name)}", lambda: choose(patch.proposal))
        menu.addAction(title(NEUTRAL), lambda: choose(NEUTRAL))
        menu.addAction(title(OTHER_LAYER), lambda: choose(OTHER_LAYER))
        menu.addAction("Pick a colour…", pick)
        reference = shown.request.reference
        has_table = reference not in ("", NEUTRAL, OTHER_LAYER)
        table = (
            reference
            if has_table
            else (split_patch(patch.target or patch.proposal) or [_USUAL_CHART])[0]
        )
        with suppress(ValueError, OSError):  # the panel already says what is wrong with the file
            names, patches = names_in(shown.request, table), menu.addMenu(_escaped(title(table)))
            for number, name in enumerate(names, 1):
                patches.addAction(
                    f"{number} {_escaped(name)}", partial(choose, patch_of(table, number))
                )
        if has_table and not shown.request.chart:
            menu.addAction("All patches in the table's order", self._marking.take_in_order)
        menu.addAction("Clear", lambda: choose(""))
        return menu


def _escaped(text: str) -> str:
    """A menu would take an ampersand for a shortcut."""
    return text.replace("&", "&&")


def _rows(shown: Rendering) -> list[tuple[int, bool, list[QTableWidgetItem]]]:
    """Return each patch's number, its tick and its cells."""
    is_own = shown.measured is not None and not shown.request.is_given
    report = shown.measured.report if shown.measured and is_own else None
    colors = report._swatches().swapaxes(0, 1) if report else None
    errors = _errors(report) if report else None
    rows = []
    for patch in shown.findings.patches:
        index, has_target = patch.number - 1, bool(patch.target and patch.use)
        shades, error, text = [patch.color], "", _target_text(patch)
        if report and colors is not None and errors is not None and has_target:
            shades = [patch.color, *colors[index, 1:]]
            error = "" if np.isnan(errors[index]) else f"{errors[index]:.1f}"
            text = f"({report.left_out[index]}) {text}" if report.left_out[index] else text
        target = QTableWidgetItem(f"{text} ▾")
        target.setToolTip(plain_tooltip(text))
        cells = [QTableWidgetItem(swatches(shades), ""), target, QTableWidgetItem(error)]
        rows.append((patch.number, patch.use, cells))
    return rows


def _errors(report: PatchReport) -> np.ndarray:
    return report.delta_e_held_out if report._is_checked else report.delta_e


def _target_text(patch: Patch) -> str:
    if patch.target in (NEUTRAL, OTHER_LAYER):
        return title(patch.target)
    if patch.target:
        return patch.name or patch.target
    return f"{patch.name}?" if patch.proposal else "Not set"
