"""Each patch with its swatches and error; a tick decides whether it is used."""

from typing import Any

import numpy as np
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QColor, QCursor, QIcon, QPainter, QPixmap
from qtpy.QtWidgets import (
    QAbstractItemView,
    QColorDialog,
    QHeaderView,
    QMenu,
    QTableWidget,
    QTableWidgetItem,
)

from uncast._chart.catalog import chart_reference, has_chart
from uncast._correction.report import PatchReport
from uncast._napari.editor import Editor
from uncast._napari.request import OTHER_LAYER, Target
from uncast._napari.words import title
from uncast._patches.measure import NOT_MARKED
from uncast._patches.references import NEUTRAL

_SWATCHES = QSize(54, 16)
_USED, _COLORS, _TARGET, _ERROR = range(4)


def _icon(colors: np.ndarray) -> QIcon:
    pixmap = QPixmap(_SWATCHES)
    painter, width = QPainter(pixmap), _SWATCHES.width() // 3
    for index, color in enumerate(colors):
        painter.fillRect(index * width, 0, width, _SWATCHES.height(), QColor.fromRgbF(*color))
    painter.end()
    return QIcon(pixmap)


class PatchTable(QTableWidget):
    def __init__(self, editor: Editor) -> None:
        super().__init__(0, 4)
        self._editor = editor
        self._shown: PatchReport | None = None
        self.setHorizontalHeaderLabels(["Use", "Colours", "Should be", "ΔE"])
        tips = (
            "Untick a patch to leave it out.",
            "Before, after and reference.",
            "Click a cell to say what that patch should be.",
            "CIEDE2000 when the fit is made without this patch; about 1 is just visible.",
        )
        for index, tip in enumerate(tips):
            self.horizontalHeaderItem(index).setToolTip(tip)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(_TARGET, QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(22)
        self.setIconSize(_SWATCHES)
        self.setWordWrap(False)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setMinimumHeight(150)
        self.itemChanged.connect(self._ticked)
        self.cellClicked.connect(self._clicked)

    def show_report(self, report: PatchReport | None) -> None:
        """Without a report the last rows stay, so that unticked patches can be ticked again."""
        if report is None or report is self._shown:
            return
        self._shown = report
        swatches = report._swatches().swapaxes(0, 1)
        rows = [row for row in report.rows() if row["left_out"] != NOT_MARKED]
        self.blockSignals(True)
        self.setRowCount(len(rows))
        for index, row in enumerate(rows):
            number = row["patch"]
            used = QTableWidgetItem(str(number))
            ticked = number not in self._editor.excluded
            used.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)

            error = row["delta_e_held_out" if report._is_checked else "delta_e"]
            target = f"{self._target_name(number, row['name'])} ▾"
            cells = (
                used,
                QTableWidgetItem(_icon(swatches[number - 1]), ""),
                QTableWidgetItem(f"({row['left_out']})" if ticked and row["left_out"] else target),
                QTableWidgetItem("" if np.isnan(error) else f"{error:.1f}"),
            )
            for place, cell in enumerate(cells):
                self.setItem(index, place, cell)
        self.blockSignals(False)

    def _target_name(self, number: int, name: str) -> str:
        target = self._editor.targets.get(number, self._editor.reference)
        if isinstance(target, tuple):
            return QColor.fromRgbF(*target).name()
        return title(target) if target in (NEUTRAL, OTHER_LAYER) else name

    def _number(self, index: int) -> int:
        return int(self.item(index, _USED).text())

    def _ticked(self, item: Any) -> None:
        self._editor.choose(excluded=self._editor.excluded ^ {self._number(item.row())})

    def _clicked(self, index: int, place: int) -> None:
        if place in (_COLORS, _TARGET):
            self.target_menu(self._number(index)).popup(QCursor.pos())

    def target_menu(self, number: int) -> QMenu:
        editor, menu = self._editor, QMenu(self)

        def choose(target: Target) -> None:
            editor.choose(targets=editor.targets | {number: target})

        def pick() -> None:
            if (color := QColorDialog.getColor(parent=self)).isValid():
                choose(color.getRgbF()[:3])

        menu.addAction(title(NEUTRAL), lambda: choose(NEUTRAL))
        menu.addAction("Pick a colour…", pick)
        menu.addAction(title(OTHER_LAYER), lambda: choose(OTHER_LAYER))
        if editor.reference not in (NEUTRAL, OTHER_LAYER) and editor.rendering:
            report = editor.rendering.correction.report
            names = report.names if report else ()
            if has_chart(editor.reference):
                names = chart_reference(editor.reference).names
            patches = menu.addMenu("Patch of the chart")
            for index, name in enumerate(names, 1):
                patches.addAction(f"{index} {name}".replace("&", "&&"), lambda i=index: choose(i))
        return menu
