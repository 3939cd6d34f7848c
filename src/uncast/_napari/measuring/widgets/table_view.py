"""The table. magicgui's makes an item for every cell, which takes seconds for thousands of rows."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt
from qtpy.QtGui import QColor, QIcon
from qtpy.QtWidgets import QAbstractItemView, QSizePolicy, QTableView

from uncast._measure.columns import COLUMNS, Column
from uncast._napari.measuring.state.results import Names, Results, name_of
from uncast._napari.widgets.controls.fields import SWATCH, plain_tooltip, swatches

Role = Qt.ItemDataRole
_COLUMNS = COLUMNS | {
    "label": Column("No.", None, "The object's colour, and its number in its layer."),
    "name": Column("Name", None, "Double-click to name the object."),
    "file": Column("File", None, "The photo that the row is from."),
}
# The columns on show, each with a text as wide as it is. Copy and Save give all the others too.
_SAMPLES = {
    "label": "00",
    "name": "Object 00",
    "file": "00000",
    "frame": "Frame",
    "L": "00.0",
    "a": "-00.0",
    "b": "-00.0",
    "error": "00.0 !",
    "chroma": "Chroma",
    "hue": "000.0",
    "spread": "Spread",
    "area": "00000000",
    "area_mm2": "Area (mm²)",
    "flags": "outside the chart's colours",
}
_TEXTS = ("label", "name", "file", "flags")
_PADDING = 8
_TOP = QModelIndex()


class _Rows(QAbstractTableModel):
    """Makes a cell's text only when it comes into view."""

    def __init__(self, rename: Callable[[int, str], None]) -> None:
        super().__init__()
        self.results: Results | None = None
        self.names: Names = {}
        self.keys: list[str] = []
        self.can_rename = False
        self.order = np.empty(0, int)  # the row of the results at each place
        self._rename, self._sorted_by = rename, ("", False)

    def show(self, results: Results | None, names: Names) -> None:
        self.beginResetModel()
        self.results, self.names = results, names
        table = results.table if results else {}
        self.keys = [key for key in _SAMPLES if key in table or (table and key == "name")]
        if results is None:  # another image, or other objects
            self._sorted_by = "", False
        self.order = self._order()
        self.endResetModel()

    def _order(self) -> np.ndarray:
        """Return the rows in the order of the column that was clicked."""
        key, is_descending = self._sorted_by
        if not self.results or key not in self.keys:
            return np.arange(len(self.results or ()))
        table = self.results.table
        names = (name_of(label, self.names) for label in table["label"].tolist())
        order = np.argsort([*names] if key == "name" else table[key], kind="stable")
        return order[::-1] if is_descending else order

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if 0 <= column < len(self.keys):
            self._sorted_by = self.keys[column], order == Qt.SortOrder.DescendingOrder
            self.show(self.results, self.names)

    def rowCount(self, parent: QModelIndex = _TOP) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: QModelIndex = _TOP) -> int:
        return 0 if parent.isValid() else len(self.keys)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> str | None:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.keys):
            return None
        column = _COLUMNS[self.keys[section]]
        key, is_descending = self._sorted_by
        heading = column.heading + "▴▾"[is_descending] * (key == self.keys[section])
        return {Role.DisplayRole: heading, Role.ToolTipRole: column.help}.get(Role(role))

    def flags(self, index: QModelIndex) -> Qt.ItemFlag:
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        is_editable = self.can_rename and self.keys[index.column()] == "name"
        return flags | Qt.ItemFlag.ItemIsEditable if is_editable else flags

    def data(self, index: QModelIndex, role: int = 0) -> str | QIcon | Qt.AlignmentFlag | None:
        assert self.results
        table, key, row = self.results.table, self.keys[index.column()], self.order[index.row()]
        if role in (Role.DisplayRole, Role.EditRole):
            return self._text(key, row)
        if role == Role.DecorationRole and key == "label" and table["hex"][row]:
            return swatches([QColor(str(table["hex"][row])).getRgbF()[:3]])
        if role == Role.TextAlignmentRole and key not in _TEXTS:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Role.ToolTipRole:
            in_full = table["file" if key == "file" else "flags"][row]
            text = self._text(key, row) if key == "name" else in_full
            return plain_tooltip(str(text)) if text else None
        return None

    def _text(self, key: str, row: int) -> str:
        assert self.results
        table = self.results.table
        if key == "name":
            return name_of(int(table["label"][row]), self.names)
        value = table[key][row].item()
        if isinstance(value, float):
            value = f"{round(value, 1) + 0.0:.1f}" if math.isfinite(value) else "\N{EN DASH}"
        if key == "error" and table["flags"][row]:
            return f"{value} !"
        return Path(value).stem if key == "file" else str(value)

    def setData(self, index: QModelIndex, value: object, role: int = 0) -> bool:
        assert self.results
        if value != self.data(index):
            self._rename(int(self.results.table["label"][self.order[index.row()]]), str(value))
        return True


class TableView(QTableView):
    """A row for each frame and object. A heading sorts by its column."""

    def __init__(self, on_click: Callable[[int], None], rename: Callable[[int, str], None]) -> None:
        """``on_click`` is told the row of the results, and ``rename`` a label and its new name."""
        super().__init__()
        self.rows = _Rows(rename)
        self.setModel(self.rows)
        height = self.fontMetrics().height() + 2
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(height)
        self.verticalHeader().setDefaultSectionSize(height)
        self.horizontalHeader().setMinimumSectionSize(SWATCH.width())
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setStyleSheet("QHeaderView::section { padding: 1px }")
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self.horizontalHeader().setSortIndicatorShown(False)  # there is no room for it
        self.setIconSize(SWATCH)
        self.setWordWrap(False)
        self.setTextElideMode(
            Qt.TextElideMode.ElideLeft
        )  # names and files differ most at their ends
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # so that napari still gets Ctrl+Z
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setEditTriggers(QAbstractItemView.EditTrigger.DoubleClicked)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumHeight(4 * height)
        self.clicked.connect(lambda index: on_click(int(self.rows.order[index.row()])))

    def show_results(self, results: Results | None, names: Names) -> None:
        """Show other rows, keeping the place that was scrolled to."""
        rows, keys = self.rows, self.rows.keys
        if results is rows.results and names is rows.names:
            return
        rows.show(results, names)
        width_of = self.fontMetrics().horizontalAdvance
        for column, key in enumerate(rows.keys if rows.keys != keys else ()):
            self.setColumnWidth(column, width_of(_SAMPLES[key]) + _PADDING)
        if results:
            digits = len(str(results.table["label"].max()))
            self.setColumnWidth(0, width_of("0" * max(2, digits)) + SWATCH.width() + 2 * _PADDING)

    def show_selection(self, row: int | None) -> None:
        """Highlight a row of the results, and scroll to it if it is another than before."""
        places = np.flatnonzero(self.rows.order == row).tolist() if row is not None else []
        if places != [index.row() for index in self.selectionModel().selectedRows()]:
            self.clearSelection()
            for place in places:
                across = self.horizontalScrollBar().value()
                self.selectRow(place)
                self.horizontalScrollBar().setValue(across)
