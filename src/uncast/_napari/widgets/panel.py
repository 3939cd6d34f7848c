"""The dock panel. It only shows the editor's state and passes on what the user does."""

from typing import Any

from qtpy.QtCore import QEvent, QSize, Qt, QUrl, Signal
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QApplication, QProgressBar, QPushButton, QSizePolicy, QTabBar, QWidget

from uncast._napari.state import messages, wording
from uncast._napari.state.actions.inputs import Inputs
from uncast._napari.state.actions.marking import Marking
from uncast._napari.state.actions.outputs import Outputs
from uncast._napari.state.editor import Editor
from uncast._napari.state.settings import PATCHES, SEGMENTS, WHITE_BALANCE
from uncast._napari.widgets.comparison import ComparisonDialog
from uncast._napari.widgets.controls import button, fill_column, paragraph, row
from uncast._napari.widgets.forms import Popup
from uncast._napari.widgets.image_rows import ImageRows
from uncast._napari.widgets.message_boxes import AMBER, BLUE, RED, Note, Offer, Warnings
from uncast._napari.widgets.output_menu import OutputMenu
from uncast._napari.widgets.patches_tab import PatchesTab
from uncast._napari.widgets.save_shortcut import SaveShortcut
from uncast._napari.widgets.segments_tab import SegmentsTab
from uncast._napari.widgets.sliders import CursorValues, Sliders
from uncast._napari.widgets.task_rows import FrameRows
from uncast._napari.widgets.white_balance_tab import WhiteBalanceTab

_WIDTH = 350


class Panel(QWidget):
    _mail = Signal()

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.editor = editor = Editor(napari_viewer)
        self.inputs, self.marking, self.outputs = Inputs(editor), Marking(editor), Outputs(editor)
        self._window: Any = None
        self._make_widgets()
        self._lay_out()

        self._mail.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        editor.mailbox.ring = self._mail.emit
        editor.changed.connect(self.refresh)
        editor.removing_layer.connect(self._before_removal)
        self.outputs.compared.connect(self._show_comparison)
        self.outputs.copied.connect(self._copy)
        self.destroyed.connect(lambda: _abandon(editor))
        self.refresh()
        self._mail.emit()

    def _make_widgets(self) -> None:
        editor, inputs, marking, outputs = self.editor, self.inputs, self.marking, self.outputs
        self.image = ImageRows(inputs)
        self.tabs = QTabBar(drawBase=False)
        for name, tooltip in wording.TASKS.values():
            self.tabs.setTabToolTip(self.tabs.addTab(name), tooltip)
        self.tabs.currentChanged.connect(lambda index: editor.choose(task=[*wording.TASKS][index]))
        self.pages: dict[str, Any] = {
            WHITE_BALANCE: WhiteBalanceTab(marking, outputs),
            SEGMENTS: SegmentsTab(marking, outputs, self.refresh),
            PATCHES: PatchesTab(marking, inputs, outputs),
        }
        self.hint, self.warning, self.error = Note(BLUE), Warnings(AMBER), Warnings(RED, lines=3)
        self.frames, self.sliders = FrameRows(editor), Sliders(editor)
        self.summary, self.cursor_values = paragraph(), CursorValues(editor)
        self.progress = QProgressBar()
        self.cancel = button("Cancel", "Stop the work.", editor.cancel_job)
        self.menu = OutputMenu(self, inputs, outputs, self.sliders.reset)
        self._shortcut = SaveShortcut(self, outputs, self.menu)
        self.more = QPushButton("More")
        self.more.setMenu(self.menu)
        self.save = button(
            "Save image…", "Write the corrected image to a file.", self.menu.ask_to_save_image
        )
        self.apply = button("Apply", "Make the full-size result as a new layer.", outputs.apply)
        self.apply.setStyleSheet(
            "QPushButton:enabled { background: #2f74d0; color: white; font-weight: bold }"
            "QPushButton:hover { background: #3f84e0 }"
        )

    def _lay_out(self) -> None:
        self._controls = QWidget()
        pages = self.pages.values()
        fill_column(
            self._controls, self.frames, *pages, self.summary, self.sliders, self.cursor_values
        )
        for page in pages:
            self._controls.layout().setStretchFactor(page, 1)
        self._busy, self._footer = (
            row(self.progress, self.cancel),
            row(self.more, self.save, self.apply),
        )
        members = self.image, self.tabs, self.hint, self._controls, self.warning, self.error
        fill_column(self, *members, self._busy, self._footer, stretched=self._controls)
        self.layout().setContentsMargins(6, 4, 6, 4)
        # Otherwise napari pads the dock with empty space below.
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

    def sizeHint(self) -> QSize:
        return QSize(_WIDTH, 640)

    def minimumSizeHint(self) -> QSize:
        # One width for all tabs, so that the canvas does not move between them.
        return super().minimumSizeHint().expandedTo(QSize(_WIDTH, 0))

    def refresh(self) -> None:
        """Show the editor's state. The panel keeps none of its own."""
        editor, task = self.editor, self.editor.settings.task
        self.tabs.blockSignals(True)
        self.tabs.setCurrentIndex([*wording.TASKS].index(task))
        self.tabs.blockSignals(False)
        for page in self.pages.values():
            if page is not self.pages[task]:
                page.hide()
                for popup in page.findChildren(Popup):
                    popup.hide()
        self.pages[task].show()
        for part in (self.image, self.pages[task], self.frames, self.cursor_values):
            part.refresh()
        self.sliders.refresh(self.pages[SEGMENTS].selected if task == SEGMENTS else None)
        self._controls.setEnabled(bool(editor.image))
        self._show_messages()

        job = editor.job
        self._busy.setVisible(bool(job.doing))
        self.progress.setFormat(f"{job.doing}: %p%" if job.progress else job.doing)
        self.progress.setValue(round(100 * job.progress))
        self.apply.setEnabled(self.outputs.can_apply)
        self.save.setEnabled(self.outputs.has_correction and not job.doing)

    def _show_messages(self) -> None:
        editor, shown = self.editor, self.editor.rendering
        self.hint.show_note(messages.next_step(editor, self.marking.is_growing), self._offers())
        self.warning.show_cautions(messages.cautions(editor))
        self.error.show_cautions(messages.errors(editor))
        self.summary.setText(
            "Measuring…" if editor.is_waiting else messages.findings(shown) if shown else ""
        )

    def _offers(self) -> list[Offer]:
        """Return what the user may well want to do next, to be done in one click."""
        editor, offers = self.editor, list[Offer]()
        if report := editor.report:
            url = QUrl.fromLocalFile(str(report.absolute()))
            offers.append(("Open the report", str(report), lambda: QDesktopServices.openUrl(url)))
        if messages.is_left_alone(editor):
            tooltip = "Do not assume that the camera got it right."
            offers.append(
                ("Correct anyway", tooltip, lambda: editor.choose_option("already_right", 0))
            )
        if messages.has_proposals(editor):
            offers.append(
                ("Accept proposals", "Use every name with a ?.", self.marking.accept_proposals)
            )
        if editor.earlier and editor.image:
            tooltip = f"Use the correction of {editor.earlier.name}. Right under the same light."
            offers.append(("Keep last correction", tooltip, self.inputs.keep_earlier_correction))
        if editor.settings.fixed:
            offers.append(("Measure this image", "Drop that correction.", editor.choose))
        return offers

    def _before_removal(self) -> None:
        _make_current(self._window)

    def _deliver(self) -> None:
        self.editor.mailbox.deliver()

    def _copy(self, code: str) -> None:
        QApplication.clipboard().setText(code)

    def _show_comparison(self, results: dict[str, Any]) -> None:
        ComparisonDialog(self, results, self.editor.choose_method).open()

    def event(self, event: Any) -> bool:
        """Pause or close the editor when its dock is hidden, closed or removed."""
        kind = event.type()
        if hasattr(self, "_busy") and not event.spontaneous():
            removed = kind == QEvent.Type.ParentChange and self.parent() is None
            if removed or kind == QEvent.Type.Close:
                self.editor.close()
            elif kind == QEvent.Type.Hide:
                # A hidden dock stops previewing but finishes its job; a closed window stops all.
                is_open = self._window is not None and self._window.isVisible()
                (self.editor.detach if is_open else self.editor.close)()
            elif kind == QEvent.Type.Show:
                self._window = self.parent() and self.parent().parent()
                if self._window:
                    self._window.installEventFilter(self._shortcut)
                self.editor.attach()
        return super().event(event)


def _make_current(window: Any) -> None:
    """napari flushes OpenGL when a layer goes, and crashes if its canvas is not current."""
    for child in window.findChildren(QWidget) if window else ():
        if child.inherits("QOpenGLWidget") and child.isVisible():
            child.makeCurrent()
            return


def _abandon(editor: Editor) -> None:
    """Stop everything once the widgets are gone, without touching them."""
    editor.mailbox.ring = lambda: None
    for signal in (editor.changed, editor.removing_layer, editor.cursor_moved):
        signal.disconnect()
    editor.close()
