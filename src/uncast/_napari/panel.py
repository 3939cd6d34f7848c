"""The dock panel. It only shows the editor's state and passes on what the user does."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import QEvent, QSize, Qt, Signal
from qtpy.QtGui import QColor
from qtpy.QtWidgets import (
    QApplication,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QMenu,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QTabBar,
    QVBoxLayout,
    QWidget,
)
from superqt import QCollapsible

from uncast._napari import sections, words
from uncast._napari.actions import Actions
from uncast._napari.comparison import ComparisonDialog
from uncast._napari.editor import Editor
from uncast._napari.patch_table import PatchTable
from uncast._napari.preview import Rendering
from uncast._napari.request import PATCHES
from uncast._napari.widgets import button, check_box, paragraph, show_value


def _line(*members: QWidget, stretched: int) -> QWidget:
    widget = QWidget()
    layout = QHBoxLayout(widget)
    layout.setContentsMargins(0, 0, 0, 0)
    for index, member in enumerate(members):
        layout.addWidget(member, int(index == stretched))
    return widget


def _summary(rendering: Rendering | None) -> str:
    if rendering is None:
        return ""
    correction, parts = rendering.correction, []
    if correction.illuminant:
        kelvin = rendering.kelvin
        parts.append("Light: coloured" if np.isnan(kelvin) else f"Light: {round(kelvin, -1):.0f} K")
    if correction.confidence is not None:
        parts.append(f"confidence {correction.confidence:.0%}")
    if (report := correction.report) and report._is_checked:
        parts.append(f"expected error ΔE {report.leave_one_out_error:.1f}")
    text = ", ".join(parts)
    return text[:1].upper() + text[1:]


class Panel(QWidget):
    _mail = Signal()

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.editor = editor = Editor(napari_viewer)
        self.tasks = tasks = Actions(editor)
        self.image, self.task = sections.ImageSection(tasks), sections.TaskSection(tasks)
        self.trim, self.pixels = sections.TrimSection(tasks), sections.PixelSection(tasks)
        self.tabs = QTabBar()
        self.tabs.setDrawBase(False)
        for name, tooltip in words.TASKS.values():
            self.tabs.setTabToolTip(self.tabs.addTab(name), tooltip)
        self.tabs.currentChanged.connect(lambda index: editor.choose(task=list(words.TASKS)[index]))
        self.hint = paragraph("70, 140, 230")
        self.warning, self.error = paragraph("230, 160, 30"), paragraph("225, 70, 60")
        self.swatch, self.summary = QLabel(), paragraph()
        self.swatch.setFixedSize(34, 18)
        self.swatch.setToolTip("The colour of the light that is removed.")
        self.table = PatchTable(editor)
        self.progress = QProgressBar()
        self.cancel = button("Cancel", "Stop the work. Nothing is changed.", tasks.cancel)
        self.previewing = check_box(
            "Preview", "Show the result as you work.", lambda on: editor.choose_view(previewing=on)
        )
        self.apply = button("Apply", "Make the full-size result as a new layer.", tasks.apply)
        self.apply.native.setStyleSheet(
            "QPushButton:enabled { background: #2f74d0; color: white; font-weight: bold }"
            "QPushButton:hover { background: #3f84e0 }"
        )
        self.more = QPushButton("More")
        self.more.setMenu(self._more_menu())
        self.comparison: ComparisonDialog | None = None
        self._lay_out()

        self._mail.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        editor.mailbox.ring = self._mail.emit
        editor.changed.connect(self.refresh)
        self._window: Any = None
        editor.removing_layer.connect(self._before_removal)
        tasks.compared.connect(self._show_comparison)
        tasks.copied.connect(self._copy)
        self.destroyed.connect(lambda: _abandon(tasks))
        self.refresh()
        self._mail.emit()

    def _lay_out(self) -> None:
        self._pixel_box = QCollapsible("Pixel values")
        self._pixel_box.layout().setContentsMargins(0, 0, 0, 0)
        self._pixel_box.addWidget(self.pixels.widget.native)
        self._result = _line(self.swatch, self.summary, stretched=1)
        self._controls = QWidget()
        middle = QVBoxLayout(self._controls)
        middle.setContentsMargins(0, 0, 4, 0)
        middle.addWidget(self.task.widget.native)
        middle.addWidget(self._result)
        middle.addWidget(self.table, 100)
        middle.addWidget(self.trim.widget.native)
        middle.addWidget(self._pixel_box)
        middle.addStretch(1)
        scroll = QScrollArea()
        scroll.setWidget(self._controls)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._busy = _line(self.progress, self.cancel.native, stretched=0)
        footer = _line(self.previewing.native, self.more, self.apply.native, stretched=2)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        for member in (
            self.image.widget.native,
            self.tabs,
            self.hint,
            scroll,
            self.warning,
            self.error,
            self._busy,
            footer,
        ):
            layout.addWidget(member, int(member is scroll))
        self.setMinimumWidth(340)
        # Otherwise napari pads the dock with empty space below.
        self.setSizePolicy(
            self.sizePolicy().horizontalPolicy(), scroll.sizePolicy().verticalPolicy()
        )

    def sizeHint(self) -> QSize:
        return QSize(350, 640)

    def _more_menu(self) -> QMenu:
        tasks, menu = self.tasks, QMenu(self)
        corrections = "Corrections (*.json)"
        groups: list[dict[str, Callable[[], None]]] = [
            {
                "Save correction…": lambda: self._ask(
                    QFileDialog.getSaveFileName, "correction.json", corrections, tasks.save
                ),
                "Load correction…": lambda: self._ask(
                    QFileDialog.getOpenFileName, "", corrections, tasks.load
                ),
                "Save patch report…": lambda: self._ask(
                    QFileDialog.getSaveFileName,
                    "report.png",
                    "Figures (*.png *.pdf *.svg)",
                    tasks.save_report,
                ),
            },
            {
                "Apply to selected layers": tasks.apply_to_selected,
                "Apply to a folder…": self._ask_folders,
                "Copy as Python": tasks.copy_as_python,
            },
            {
                "Show clipped pixels": tasks.show_clipped,
                "Show light map": tasks.show_light_map,
                "Reset sliders": self.trim.reset,
            },
        ]
        for group in groups:
            for text, action in group.items():
                menu.addAction(text, lambda action=action: action())
            menu.addSeparator()
        return menu

    def _ask(self, dialog: Any, name: str, kinds: str, action: Callable[[Path], None]) -> None:
        if chosen := dialog(self, "uncast", name, kinds)[0]:
            action(Path(chosen))

    def _ask_folders(self) -> None:
        folder = QFileDialog.getExistingDirectory(self, "Folder of images to correct")
        if folder and (output := QFileDialog.getExistingDirectory(self, "Folder for the results")):
            self.tasks.apply_to_folder(Path(folder), Path(output))

    def _before_removal(self) -> None:
        _make_current(self._window)

    def _deliver(self) -> None:
        self.editor.mailbox.deliver()

    def _copy(self, code: str) -> None:
        QApplication.clipboard().setText(code)

    def _show_comparison(self, results: dict[str, Any]) -> None:
        task = self.editor.task
        self.comparison = ComparisonDialog(
            self,
            results,
            lambda name: self.editor.choose(task=task, methods=self.editor.methods | {task: name}),
        )
        self.comparison.show()

    def refresh(self) -> None:
        editor, rendering = self.editor, self.editor.rendering
        for section in (self.image, self.task, self.trim, self.pixels):
            section.refresh()
        self.tabs.blockSignals(True)
        self.tabs.setCurrentIndex(list(words.TASKS).index(editor.task))
        self.tabs.blockSignals(False)
        cautions = [editor.note, *(rendering.correction.warnings if rendering else ())]
        texts = {
            self.hint: editor.notice or words.next_step(editor),
            self.warning: " ".join(map(words.for_panel, cautions)).strip(),
            self.error: words.for_panel(editor.error),
            self.summary: _summary(rendering),
        }
        for label, text in texts.items():
            label.setText(text)
            label.setVisible(bool(text))
        swatch = rendering and rendering.swatch
        self.swatch.setVisible(bool(swatch))
        if swatch:
            self.swatch.setStyleSheet(
                f"background: {QColor.fromRgbF(*swatch).name()}; border: 1px solid gray"
            )
        report = rendering.correction.report if rendering else None
        self.table.show_report(report)
        self.table.setVisible(
            editor.task == PATCHES
            and bool(report or editor.excluded or (editor.error and editor.targets))
        )
        self._pixel_box.setText(
            f"Pixel values: {self.pixels.encoding.current_choice.partition(' (')[0]}"
        )
        self._controls.setEnabled(editor.source is not None)
        self._busy.setVisible(bool(self.tasks.doing))
        self.progress.setFormat(self.tasks.doing)
        self.progress.setValue(round(100 * self.tasks.progress))
        self.apply.enabled = rendering is not None and not self.tasks.doing
        show_value(self.previewing, editor.previewing)

    def event(self, event: Any) -> bool:
        kind = event.type()
        if hasattr(self, "_busy") and not event.spontaneous():
            removed = kind == QEvent.Type.ParentChange and self.parent() is None
            if removed or kind == QEvent.Type.Close:
                self.tasks.close()
            elif kind == QEvent.Type.Hide:
                # A hidden dock stops previewing but finishes its job; a closed window stops all.
                dock = self.parent()
                window = dock and dock.parent()
                (self.editor.detach if window and window.isVisible() else self.tasks.close)()
            elif kind == QEvent.Type.Show:
                self._window = self.parent() and self.parent().parent()
                self.editor.attach()
        return super().event(event)


def _make_current(window: Any) -> None:
    """napari flushes OpenGL when a layer goes, and crashes if its canvas is not current."""
    for child in window.findChildren(QWidget) if window else ():
        if child.inherits("QOpenGLWidget") and child.isVisible():
            child.makeCurrent()
            return


def _abandon(tasks: Actions) -> None:
    """Stop everything once the widgets are gone, without touching them."""
    tasks.editor.mailbox.ring = lambda: None
    tasks.editor.changed.disconnect()
    tasks.editor.removing_layer.disconnect()
    tasks.close()
