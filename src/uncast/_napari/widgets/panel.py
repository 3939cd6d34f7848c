"""The dock panel. It only shows the editor's state and passes on what the user does."""

from pkgutil import resolve_name
from typing import NamedTuple

import numpy as np
from magicgui.widgets import ProgressBar, PushButton
from napari.components import ViewerModel
from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QApplication, QDialog, QSizePolicy, QTabBar

from uncast._napari.state import hints
from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.editor import Editor
from uncast._napari.state.messages import figures
from uncast._napari.state.messages.notice import Offer
from uncast._napari.state.tasks import MATCH, PATCHES, SEGMENTS, TASKS, WHITE_BALANCE, Task
from uncast._napari.widgets.comparison import Comparison
from uncast._napari.widgets.controls.fields import button, line_of_text
from uncast._napari.widgets.controls.layout import Column, Row, around
from uncast._napari.widgets.controls.message_boxes import AMBER, RED, Note, Warnings
from uncast._napari.widgets.docking import Docking
from uncast._napari.widgets.image_rows import ImageRows
from uncast._napari.widgets.output_menu import OutputMenu
from uncast._napari.widgets.save_shortcut import SaveShortcut
from uncast._napari.widgets.sliders import Sliders, ViewRows
from uncast._napari.widgets.tabs.page import Page
from uncast._napari.widgets.tabs.rows import FrameRows

_WIDTH = 350
_WARNING_LETTERS = 80  # about two lines


class Tab(NamedTuple):
    title: str
    tooltip: str
    page: str  # "module:class" of its `Page`, which is built when the tab is first chosen


def _tab_of(task: Task, page: str) -> tuple[str, Tab]:
    return task.name, Tab(task.title, task.tooltip, f"uncast._napari.widgets.tabs.{page}")


# A tab that is not one of the `TASKS` leaves the correction as it is, and only uses it.
TABS = dict(
    [
        _tab_of(WHITE_BALANCE, "white_balance:WhiteBalancePage"),
        _tab_of(SEGMENTS, "segments:SegmentsPage"),
        _tab_of(PATCHES, "patches:PatchesPage"),
        _tab_of(MATCH, "match:MatchPage"),
        (
            "measure",
            Tab(
                "Measure",
                "A table of each object's colour, with its error.",
                "uncast._napari.measuring.widgets.page:MeasurePage",
            ),
        ),
    ]
)


class Panel(Column):
    """Messages stand between the page and the sliders, where they move no button."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        self.editor = editor = Editor(napari_viewer)
        self.actions = actions = Actions(editor)
        self.pages: dict[str, Page] = {}
        self.image, self.frames, self._page_holder = ImageRows(actions), FrameRows(editor), Column()
        self.hint = Note()
        self.warning, self.error = Warnings(AMBER, _WARNING_LETTERS), Warnings(RED, 0)
        self.progress = ProgressBar(max=100, readout=False)
        self.cancel = button("Cancel", "Stop the work.", editor.cancel_job)
        self._busy = Row(self.progress, self.cancel)
        self.summary = line_of_text("These figures describe the result, with the sliders.")
        self.sliders, self.view = Sliders(editor), ViewRows(editor)
        self.more = PushButton(text="More")
        self.save = button(
            "Save image…",
            "Write the corrected image to a file.",
            lambda: self.menu.ask_to_save_image(),
        )
        self.apply = button(
            "Apply", "Make the full-size result as a new layer.", actions.outputs.apply
        )
        self.apply.native.setStyleSheet(
            "QPushButton:enabled { background: #2f74d0; color: white; font-weight: bold }"
            "QPushButton:hover { background: #3f84e0 }"
        )
        self.tabs = self._tab_bar()
        super().__init__(
            *(self.image, around(self.tabs), self._page_holder, self.frames),
            *(self.hint, self.warning, self.error, self._busy),
            *(self.summary, self.sliders, self.view, Row(self.more, self.save, self.apply)),
            stretched=self._page_holder,
            spacing=3,
        )
        self.margins, self.min_width = (6, 2, 6, 2), _WIDTH  # one width, so the canvas stays put
        # Otherwise napari pads the dock with empty space below.
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.menu = OutputMenu(self, actions, self.sliders.reset)
        self.more.native.setMenu(self.menu)
        self._docking = Docking(self.native, editor, SaveShortcut(self, actions.saves, self.menu))
        editor.changed.connect(self.refresh)
        actions.outputs.compared.connect(self._show_comparison)
        actions.recipes.copied.connect(lambda code: QApplication.clipboard().setText(code))
        self.refresh()

    def _tab_bar(self) -> QTabBar:
        """Return the tabs, narrow enough for five to stand side by side."""
        tabs = QTabBar(drawBase=False, usesScrollButtons=False)
        tabs.setStyleSheet("QTabBar::tab { padding: 3px 2px; min-width: 0 }")
        for tab in TABS.values():
            tabs.setTabToolTip(tabs.addTab(tab.title), tab.tooltip)
        tabs.currentChanged.connect(lambda index: self.choose_tab([*TABS][index]))
        return tabs

    def choose_tab(self, name: str) -> None:
        (self.editor.choose_task if name in TASKS else self.editor.choose_side_page)(name)

    def reset_choices(self, *_: object) -> None:
        """Do nothing when napari's layers change: `refresh` follows them."""

    @property
    def page(self) -> Page:
        """The page of the tab on top."""
        name = self.editor.side_page or self.editor.task.name
        if name not in self.pages:
            self.pages[name] = page = resolve_name(TABS[name].page)(self.actions)
            self._page_holder.append(page)
            self._page_holder.stretch(page)
        return self.pages[name]

    def refresh(self) -> None:
        """Show the editor's state. The panel keeps none of its own."""
        editor, page, job = self.editor, self.page, self.editor.job
        self.tabs.blockSignals(True)
        self.tabs.setCurrentIndex([*TABS].index(editor.side_page or editor.task.name))
        self.tabs.blockSignals(False)
        for other in self.pages.values():
            if other is not page and not other.native.isHidden():
                other.hide()
                for popup in other.native.findChildren(QDialog):
                    popup.hide()
        page.visible = True
        for part in (self.image, page, self.frames, self.view):
            part.refresh()
        self.sliders.refresh(page.trimmed_mark)
        self.sliders.visible = self.summary.visible = page.has_sliders
        page.enabled = self.sliders.enabled = bool(editor.image)
        self._show_messages(page)

        self._busy.visible = bool(job.doing)
        self.progress.native.setFormat(f"{job.doing}: %p%" if job.progress else job.doing)
        self.progress.value = round(100 * job.progress)
        self.apply.enabled = self.actions.outputs.can_apply
        self.save.enabled = self.actions.outputs.has_correction and not job.doing

    def _show_messages(self, page: Page) -> None:
        """Show the hint with its offers, the warnings, the error and the figures."""
        editor, shown, notice = self.editor, self.editor.rendering, self.editor.notice
        offers = [*notice.offers, *page.offers()]
        if report := notice.report:
            url = QUrl.fromLocalFile(str(report.absolute()))
            offers.insert(
                0, Offer("Open the report", str(report), lambda: QDesktopServices.openUrl(url))
            )
        self.hint.show_note(notice.text or page.hint(), offers)
        self.warning.show_cautions(page.cautions())
        self.error.show_cautions(hints.errors(editor))
        if page.trimmed_mark is not None:
            self.summary.value = f"<b>Sliders for number {page.trimmed_mark} alone</b>"
        elif editor.is_waiting:
            self.summary.value = "Measuring…"
        else:
            correction, has_targets = shown and shown.correction, editor.task.has_targets
            is_own = has_targets and not editor.choices.fixed
            self.summary.value = figures.summary(correction, is_own) if correction else ""

    def _show_comparison(self, results: dict[str, np.ndarray | str]) -> None:
        Comparison(self, results, self.editor.choose_method)
