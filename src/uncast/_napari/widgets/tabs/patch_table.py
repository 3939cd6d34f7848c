"""Each patch with its swatches, its target and its error; a tick decides whether it is used."""

from contextlib import suppress
from functools import partial

import numpy as np
from magicgui.widgets import LineEdit
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QColorDialog, QMenu, QWidgetAction

from uncast._color.spaces import to_display
from uncast._napari.state.actions.marking import Marking
from uncast._napari.state.messages.figures import patch_errors
from uncast._napari.state.messages.wording import title
from uncast._napari.state.preview.rendering import Rendering
from uncast._napari.state.preview.survey import Patch, as_typed, names_in
from uncast._napari.widgets.controls.mark_table import DELETE, Cell, MarkRow, MarkTable
from uncast._patches.references.lookup import NEUTRAL
from uncast._patches.references.targets import OTHER_LAYER, patch_of, split_patch
from uncast._recipe.patch_targets import reference_of

_HEADINGS = {
    "Use": "A ticked patch takes part in the fit. Untick one to leave it out.",
    "Colours": "Before, after, and as it should be.",
    "Should be": "Click a cell to say what that patch should be.",
    "ΔE": "The error that is left; about 1 is just visible. From 8 patches on, each is\n"
    "measured with a fit that was made without it.",
    "": "",
}
_TARGET, _DELETE = 2, 4
_USUAL_CHART = "colorchecker24"


class PatchTable(MarkTable):
    def __init__(self, marking: Marking) -> None:
        self._marking = marking
        self._shown: Rendering | None = None
        super().__init__(_HEADINGS, _TARGET, lambda n, use: marking.editor.edit_mark(n, use=use))
        self.cell_clicked.connect(self._clicked)

    def refresh(self, shown: Rendering | None) -> None:
        old = self._shown
        # During a drag, only the figures change, and those of a rough fit are soon replaced.
        is_rough = shown and shown.fit and shown.fit.is_rough
        if is_rough and shown and old and old.fit and _said_of(old) == _said_of(shown):
            return
        if shown is not old or shown is None:
            self._shown = shown
            self.show_rows(_rows(shown) if shown else [])
            # A grid has no holes, so its patches are only unticked.
            is_grid = bool(shown and shown.recipe.marks and shown.recipe.marks.chart)
            self.cells.setColumnHidden(_DELETE, is_grid)

    def _clicked(self, number: int, column: int) -> None:
        if column == _DELETE:
            self._marking.delete(number)
        elif column > 0 and (shown := self._shown):
            index = [row.number for row in self.rows].index(number)
            corner = self.cells.visualItemRect(self.cells.item(index, _TARGET)).bottomLeft()
            menu = self._target_menu(shown, shown.findings.patches[index], self.rows[index])
            menu.popup(self.cells.viewport().mapToGlobal(corner))

    def _target_menu(self, shown: Rendering, patch: Patch, row: MarkRow) -> QMenu:
        """Return the menu in which a patch's true colour is typed or chosen."""
        menu, choose = QMenu(self.native), partial(self._marking.set_target, patch.number)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        _add_field(menu, as_typed(shown.recipe, patch.target or patch.proposal), choose)

        def pick() -> None:
            start = QColor.fromRgbF(*row.cells[0].colors[-1])
            if (color := QColorDialog.getColor(start, self.native)).isValid():
                choose(color.name())

        if patch.proposal:
            menu.addAction(f"Accept {_escaped(patch.name)}", lambda: choose(patch.proposal))
        menu.addAction(title(NEUTRAL), lambda: choose(NEUTRAL))
        menu.addAction(title(OTHER_LAYER), lambda: choose(OTHER_LAYER))
        menu.addAction("Pick a colour…", pick)
        table = reference_of(shown.recipe)
        has_table = table not in ("", NEUTRAL, OTHER_LAYER)
        if not has_table:
            table = (split_patch(patch.target or patch.proposal) or (_USUAL_CHART,))[0]
        with suppress(ValueError):  # the panel already says what is wrong with the reference
            names, patches = names_in(shown.recipe, table), menu.addMenu(_escaped(title(table)))
            for number, name in enumerate(names, 1):
                patches.addAction(
                    f"{number} {_escaped(name)}", partial(choose, patch_of(table, number))
                )
        if has_table and not (shown.recipe.marks and shown.recipe.marks.chart):
            menu.addAction("All patches in the table's order", self._marking.take_in_order)
        if patch.use and patch.target and not row.is_ticked:
            leave_out = partial(self._marking.editor.edit_mark, patch.number, use=False)
            menu.addAction("Leave out in every image", lambda: leave_out())
        menu.addAction("Clear", lambda: choose(""))
        return menu


def _said_of(shown: Rendering) -> list[tuple[int, bool, str]]:
    return [(patch.number, patch.use, patch.target) for patch in shown.findings.patches]


def _add_field(menu: QMenu, text: str, choose: partial[None]) -> None:
    """Begin a menu with a line to type a colour in, which starts from the present one."""
    field = LineEdit(
        value=text, tooltip="Type hex, 8-bit sRGB, or CIELAB under D50, and press Enter."
    )
    native, example = field.native, "#c83c32,  200 60 50,  Lab 47 55 38"
    native.setPlaceholderText(example)
    native.setMinimumWidth(native.fontMetrics().horizontalAdvance(example) + 24)

    def finish() -> None:
        if field.value and native.isModified():
            choose(field.value)
        menu.close()

    native.returnPressed.connect(finish)
    typing = QWidgetAction(menu)
    typing.setDefaultWidget(native)
    menu.addAction(typing)
    menu.aboutToShow.connect(lambda: (native.setFocus(), native.selectAll()))


def _escaped(text: str) -> str:
    """A menu would take an ampersand for a shortcut."""
    return text.replace("&", "&&")


def _rows(shown: Rendering) -> list[MarkRow]:
    """Return each patch's tick and cells. Only a patch that is really used is ticked."""
    patches, encoding = shown.findings.patches, shown.codec.encoding
    report = shown.correction.report if shown.correction else None
    if not patches:
        return []
    measured = np.array([patch.color for patch in patches])
    if report:  # of a stack, it knows the frame in view
        measured = report.measured[[patch.number - 1 for patch in patches]]
        shades, errors = report._swatches().swapaxes(0, 1).tolist(), patch_errors(report)
    befores = to_display(measured * encoding.daylight_gains, encoding).tolist()
    rows = []
    for patch, before in zip(patches, befores, strict=True):
        index, colors, error, reason = patch.number - 1, [before], "", ""
        if report and patch.target and patch.use:
            colors, reason = [before, *shades[index][1:]], report.left_out[index]
            error = "" if np.isnan(errors[index]) else f"{errors[index]:.1f}"
        text = f"({reason}) {_target_text(patch)}" if reason else _target_text(patch)
        cells = Cell(colors=tuple(map(tuple, colors))), Cell(f"{text} ▾", tooltip=text), Cell(error)
        can_be_used = bool(patch.target) and not reason
        rows.append(
            MarkRow(patch.number, patch.use and can_be_used, (*cells, DELETE), None, can_be_used)
        )
    return rows


def _target_text(patch: Patch) -> str:
    if patch.target in (NEUTRAL, OTHER_LAYER):
        return title(patch.target)
    if patch.target:
        return patch.name or patch.target
    return f"{patch.name}?" if patch.proposal else "Not set"
