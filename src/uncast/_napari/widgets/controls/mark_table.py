"""A table with a row for each mark."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from magicgui.widgets import Table
from psygnal import Signal
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QSizePolicy,
    QStyledItemDelegate,
    QTableWidgetItem,
)

from uncast._napari.widgets.controls.fields import SWATCH, plain_tooltip, swatches
from uncast._napari.widgets.controls.layout import Column

Color = tuple[float, ...]


class Cell(NamedTuple):
    text: str = ""
    colors: tuple[Color, ...] = ()  # swatches, in sRGB
    tooltip: str = ""


DELETE = Cell("✕", tooltip="Delete this mark. Ctrl+Z brings it back.")


class MarkRow(NamedTuple):
    number: int
    is_ticked: bool
    cells: tuple[Cell, ...]  # those after the number
    paint: Color | None = None  # the colour that the mark is drawn in
    can_tick: bool = True


class MarkTable(Column):
    """Each row starts with a mark's tick and number."""

    cell_clicked = Signal(int, int)  # the mark's number, and the column

    def __init__(
        self, headings: dict[str, str], stretched: int, on_tick: Callable[[int, bool], None]
    ) -> None:
        """``headings`` gives each column's tooltip; column ``stretched`` takes the spare width."""
        self.rows: list[MarkRow] = []
        self._stretched = stretched
        self.table = Table(columns=list(headings))
        self.table.read_only = True
        super().__init__(self.table, stretched=self.table, spacing=0)
        self.cells = cells = self.table.native
        cells.setItemDelegate(QStyledItemDelegate(cells))  # magicgui's rewrites numbers
        for index, tooltip in enumerate(headings.values()):
            cells.horizontalHeaderItem(index).setToolTip(tooltip)
        cells.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        cells.horizontalHeader().setSectionResizeMode(stretched, QHeaderView.ResizeMode.Stretch)
        cells.horizontalHeader().setMinimumSectionSize(SWATCH.width())
        height = cells.fontMetrics().height() + 2
        cells.verticalHeader().hide()
        cells.verticalHeader().setMinimumSectionSize(height)
        cells.verticalHeader().setDefaultSectionSize(height)
        cells.setIconSize(QSize(3 * SWATCH.width(), SWATCH.height()))
        cells.setWordWrap(False)
        # In napari's dark theme an empty box would not be seen.
        cells.setStyleSheet("::indicator:unchecked:enabled { border: 1px solid gray }")
        cells.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # so that napari still gets Ctrl+Z
        cells.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        cells.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        cells.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        cells.setMinimumHeight(3 * height)
        cells.itemChanged.connect(
            lambda item: on_tick(
                self.rows[item.row()].number, item.checkState() == Qt.CheckState.Checked
            )
        )
        cells.cellClicked.connect(
            lambda index, column: self.cell_clicked(self.rows[index].number, column)
        )

    def show_rows(self, rows: Sequence[MarkRow]) -> None:
        """Show these rows, or hide the table if there are none."""
        self.visible = bool(rows)
        old, self.rows = self.rows, list(rows)
        self.cells.blockSignals(True)
        self.cells.setRowCount(len(rows))
        for index, row in enumerate(rows):
            if index >= len(old) or row != old[index]:
                self._show_row(index, row)
            state = Qt.CheckState.Checked if row.is_ticked else Qt.CheckState.Unchecked
            self.cells.item(index, 0).setCheckState(state)
        self.cells.blockSignals(False)
        for column in range(self.cells.columnCount() if self.rows != old else 0):
            if column != self._stretched:  # once, where Qt would do so after every cell
                self.cells.resizeColumnToContents(column)

    def _show_row(self, index: int, row: MarkRow) -> None:
        """Fill a row's items in place, since making new ones has the table measure itself."""
        first = Cell(str(row.number), (row.paint,) if row.paint else ())
        for column, cell in enumerate([first, *row.cells]):
            item = self.cells.item(index, column)
            if item is None:
                self.cells.setItem(index, column, item := QTableWidgetItem())
            item.setText(cell.text)
            item.setIcon(swatches(cell.colors) if cell.colors else QIcon())
            item.setToolTip(cell.tooltip and plain_tooltip(cell.tooltip))
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsUserCheckable
        self.cells.item(index, 0).setFlags(flags if row.can_tick else Qt.ItemFlag.NoItemFlags)
