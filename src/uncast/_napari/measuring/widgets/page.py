"""The Measure tab."""

from functools import cached_property, partial
from pathlib import Path
from typing import Annotated

from magicgui.widgets import Container, FloatSlider
from qtpy.QtCore import QEvent, QObject
from qtpy.QtWidgets import QApplication

from uncast._napari.measuring.state import hints, plots
from uncast._napari.measuring.state.corrections import Corrections
from uncast._napari.measuring.state.exports import PLOT_SUFFIXES, Exports, FolderRun, free_name
from uncast._napari.measuring.state.live_table import OPTIONS, LiveTable
from uncast._napari.measuring.state.tools import Tools
from uncast._napari.measuring.widgets.plot_view import PlotView
from uncast._napari.measuring.widgets.table_view import TableView
from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.actions.outputs import Reuse
from uncast._napari.state.layers import file_layers
from uncast._napari.state.marks.mark_features import MarksLayer
from uncast._napari.state.messages.cautions import Caution
from uncast._napari.state.messages.notice import Offer
from uncast._napari.widgets.controls.fields import Choice, button, paragraph
from uncast._napari.widgets.controls.file_dialogs import ask_where_to_save
from uncast._napari.widgets.controls.forms import FieldOptions, Popup, Question, options_form
from uncast._napari.widgets.controls.layout import Row, around
from uncast._napari.widgets.tabs.page import Page

_KINDS = {"Table": [".csv"], **{f"Plot, {x[1:].upper()}": [x] for x in PLOT_SUFFIXES}}


class MeasurePage(Page):
    has_sliders = False

    def __init__(self, actions: Actions) -> None:
        self.follow(actions)
        self.live = live = LiveTable(self.editor)
        self.tools = tools = Tools(live, actions.marking)
        self.corrections, self.exports = Corrections(actions.charts), Exports(live)
        self._kind: str | None = None  # of plot, if the user has chosen one
        self.correction = Choice[str](
            "Correct",
            "The tab whose correction, sliders included, the colours are measured under.",
            self.corrections.choose,
            button(
                "Find chart",
                "Calibrate from a colour chart, which gives each colour its error.",
                self.corrections.find_chart,
            ),
        )
        tooltip = "Any Labels, Shapes or Points layer, such as a segmentation."
        self.objects = Choice[MarksLayer | None]("Objects", tooltip, live.choose_layer)
        self.grow = button("Grow", "Click each object to outline it.", tools.start_growing)
        self.grow.native.setCheckable(True)
        self.delete = button("Delete", "Delete the selected object.", tools.delete_selected)
        buttons = Row(
            button("Paint", "Paint a new object.", tools.paint),
            self.grow,
            button("Draw", "Draw a shape for each object.", tools.draw),
            self.delete,
            button("Options…", "The white, and what is left out.", lambda: self._options.show()),
        )
        self.table = TableView(tools.select_row, live.rename)
        self.plot = PlotView(self.editor, tools.select_row)
        self.copy = button("Copy", "Copy the table for a spreadsheet.", self.exports.copy)
        self.save = button("Save…", "Save the table as CSV, or the plot.", self._ask_to_save)
        folder = button("Folder…", "Measure every photo in a folder.", self._ask_about_folder)
        self.kind = Choice[str](
            "", "What to plot.", self._choose_kind, self.copy, self.save, folder
        )
        views = around(self.table), around(self.plot)
        super().__init__(
            self.correction, self.objects, buttons, self.kind, *views, stretched=views[0], spacing=3
        )
        self.stretch(views[1])
        self.exports.copied.connect(lambda text: QApplication.clipboard().setText(text))
        self.native.installEventFilter(_Unselecting(self))

    @cached_property
    def _options(self) -> Popup:
        marking = self.actions.marking
        tooltip = "How weak an edge Grow may cross."
        reach = FloatSlider(
            value=marking.reach, min=0, max=1, label="Grow's reach", tooltip=tooltip
        )
        reach.changed.connect(partial(setattr, marking, "reach"))
        form: Container = options_form(OPTIONS.values(), self.live.choose_option)
        form.append(reach)
        return Popup(self, "Options", form)

    def _choose_kind(self, kind: str) -> None:
        self._kind = kind
        self.refresh()

    def refresh(self) -> None:
        live = self.live
        live.take_up()
        results, is_current = live.results, live.is_current
        self.correction.show_choices(self.corrections.listed(), self.corrections.chosen)
        layers = [(layer.name, layer) for layer in live.offered_layers()]
        self.objects.show_choices([("The whole image", None), *layers], live.layer)
        self.grow.native.setChecked(self.tools.is_growing)
        is_editable = live.layer is not None and live.shows_objects
        self.delete.enabled = is_editable and self.tools.selected is not None
        self.table.rows.can_rename = is_editable
        kinds = plots.kinds_for(results)
        self.kind.show_choices(zip(kinds.values(), kinds, strict=True), self._kind or "")
        row = self.tools.selected_row
        self.table.show_results(results, live.names)
        self.table.show_selection(row)
        self.plot.show_plot(results, self.kind.value, live.names, row)
        # Figures that are about to change are greyed out.
        self.table.setEnabled(is_current)
        self.plot.setEnabled(is_current)
        self.copy.enabled = self.save.enabled = bool(results) and is_current

    def hint(self) -> str:
        return hints.next_step(self.live, self.tools)

    def cautions(self) -> list[Caution]:
        return hints.cautions(self.live)

    def offers(self) -> list[Offer]:
        """Offer the way back from a folder's rows, or the last image's correction and objects."""
        live, results = self.live, self.live.results
        if results and results.folder_rows:
            return [Offer("Back to this image", "Show its rows.", partial(live.show_folder, None))]
        offers = self.actions.recipes.offers()
        if (layer := live.earlier_layer) is not None:
            tooltip = f"Measure at the places of {layer.name}. The camera must not have moved."
            offers.append(Offer("Same objects", tooltip, partial(live.choose_layer, layer)))
        return offers

    def _folder(self) -> Path:
        """Return the folder that the image came from."""
        source = file_layers.path_of(self.editor.image[0])
        return source.parent if source else Path.cwd()

    def _ask_to_save(self) -> None:
        save = partial(self.exports.save, plot=self.kind.value)
        ask_where_to_save(self, free_name(self._folder()), _KINDS, save)

    def _ask_about_folder(self) -> None:
        """Ask for the folder, its objects and how it is corrected, then start the run."""

        def measure(
            folder: Annotated[Path, {"mode": "d", "label": "Photos in"}],
            output: Annotated[Path, {"mode": "w", "label": "Table to", "filter": "*.csv"}],
            reuse: Reuse,
            labels: Annotated[Path | None, {"mode": "d", "label": "Labels in"}] = None,
            overwrite: Annotated[bool, {"label": "Replace the table if it exists"}] = False,
        ) -> None:
            self.exports.run_folder(FolderRun(folder, output, reuse, labels, overwrite))

        ways = [(text, way) for way, text in self.actions.outputs.ways_to_reuse().items()]
        fields: dict[str, FieldOptions] = {
            "folder": {"value": self._folder()},
            "output": {"value": free_name(self._folder())},
            "reuse": {"widget_type": "RadioButtons", "choices": ways, "value": ways[0][1]}
            | {"label": "Correction"},
        }
        note = paragraph(
            "Each photo is measured at this image's objects, so the camera must not have moved. "
            "Or give a folder with a label image for each photo, under the photo's name."
        )
        heading = "Measure a folder"
        form = Question(self, heading, "Measure", measure, note, width=480, fields=fields).form
        form.folder.changed.connect(lambda path: setattr(form.output, "value", free_name(path)))


class _Unselecting(QObject):
    """Takes the selection's ring off the canvas when the page goes out of sight."""

    def __init__(self, page: MeasurePage) -> None:
        super().__init__(page.native)
        self._tools = page.tools

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Hide and not event.spontaneous():
            self._tools.put_away()
        return False
