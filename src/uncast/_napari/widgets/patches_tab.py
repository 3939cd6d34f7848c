"""Calibrating from a chart or other known colours."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from qtpy.QtWidgets import QWidget

from uncast._chart.catalog import CHARTS, chart_names, has_chart
from uncast._napari.state.actions.inputs import Inputs
from uncast._napari.state.actions.marking import Marking
from uncast._napari.state.actions.outputs import Outputs
from uncast._napari.state.marks import mark_features
from uncast._napari.state.wording import title
from uncast._napari.widgets.controls import Choice, button, check_box, fill_column, row
from uncast._napari.widgets.file_dialogs import ask_for_file, ask_where_to_save
from uncast._napari.widgets.forms import Popup, Question
from uncast._napari.widgets.image_rows import OtherImage
from uncast._napari.widgets.patch_table import PatchTable
from uncast._napari.widgets.task_rows import MarksChoice, MethodRow
from uncast._patches.references.lookup import NEUTRAL
from uncast._patches.references.tables import SPACES
from uncast._patches.references.targets import OTHER_LAYER

_FROM_FILE, _OTHER_CARD = "from a file", "another card"
# The options that hold for any method: each one's label and tooltip.
_SWITCHES = {
    "color_only": ("Colour only", "Keep the photo's own exposure and contrast."),
    "keep_brightness": ("Keep brightness", "Match the colours, but not the reference's exposure."),
    "spatial": ("Light varies between greys", "Correct each place by the grey patches near it."),
    "plain_gains": ("Plain gains for greys", "With only grey patches, just scale each channel."),
}


class PatchesTab(QWidget):
    def __init__(self, marking: Marking, inputs: Inputs, outputs: Outputs) -> None:
        super().__init__()
        self._marking, self._editor = marking, marking.editor
        editor = self._editor
        self._save_chart = button(
            "Save as chart…",
            "Keep this card's colours, to find it in other images.",
            self._ask_to_save,
        )
        charts = row(
            button("Find chart", "Find a chart of any known kind.", marking.find_chart),
            button("Place grid…", "Lay a grid over any card by hand.", self._ask_for_grid),
            self._save_chart,
        )
        self.options_button = button(
            "Method…", "The method and its options.", lambda: self.options.show()
        )
        tools = row(
            button("Points", "Click each patch.", partial(marking.draw, "points")),
            button("Draw", "Draw a shape on each patch.", partial(marking.draw, "shapes")),
            button(
                "Paint", "Paint a patch; press again for the next.", partial(marking.draw, "paint")
            ),
        )
        self.marks, self.method = MarksChoice(editor, "None yet"), MethodRow(outputs)
        self.reference = Choice(
            "Where the true colours come from. Change single ones in the table.",
            self._reference_chosen,
        )
        self.other = OtherImage(inputs, "reference_image", "The image that shows the true colours.")
        self.space = Choice("The colour space of the table's numbers.", editor.choose_table_space)
        self._other, self._space = (
            row(self.other, label="Other layer"),
            row(self.space, label="Table is in"),
        )
        self.switches = {
            name: check_box(label, tooltip, partial(editor.choose_patch_option, name))
            for name, (label, tooltip) in _SWITCHES.items()
        }
        color_only, *others = self.switches.values()
        self.options = Popup(self, "Method for patches", self.method, self.method.options, *others)
        self.table = PatchTable(marking)
        fill_column(
            self,
            charts,
            tools,
            row(self.marks, self.options_button, label="Patches"),
            row(self.reference, label="Should be"),
            self._other,
            self._space,
            color_only,
            self.table,
            stretched=self.table,
        )

    def _reference_chosen(self, reference: str) -> None:
        if reference == _FROM_FILE:
            ask_for_file(
                self,
                "Table of true colours",
                "",
                lambda path: self._editor.choose(reference=str(path)),
            )
            self.refresh()
        else:
            self._editor.choose(reference=reference)

    def _ask_for_grid(self) -> None:
        """Place a grid for the chosen chart; without one, ask which card or how many patches."""
        reference = self._editor.settings.reference
        if reference and has_chart(reference):
            self._marking.place_grid(reference)
            return
        side = {"min": 1, "max": 50}

        def place(
            card: str = _OTHER_CARD,
            rows: Annotated[int, side] = 4,
            columns: Annotated[int, side] = 6,
        ) -> None:
            if card == _OTHER_CARD:
                self._marking.place_grid(None, (rows, columns))
            else:
                self._marking.place_grid(card)

        cards = [(title(name), name) for name in (_OTHER_CARD, *CHARTS)]
        form = Question(self, "Place a grid", "Place", place, card={"choices": cards}).form
        for field in (form.rows, form.columns):
            form.card.changed.connect(
                lambda card, x=field: setattr(x, "enabled", card == _OTHER_CARD)
            )

    def _ask_to_save(self) -> None:
        """Ask for the patches' spacing and a file, and save the grid as a chart to find again."""
        pitch = {
            "label": "Patch spacing in mm (0 if unknown)",
            "tooltip": "From the middle of one patch to the next. It gives the images' scale.",
        }

        def save(pitch_mm: Annotated[float, pitch] = 0.0) -> None:
            write = partial(self._marking.save_chart, pitch_mm=pitch_mm or None)
            ask_where_to_save(self, Path("my-chart.csv"), {"Chart": ".csv"}, write)

        Question(self, "Save the grid as a chart", "Choose a file…", save)

    def refresh(self) -> None:
        editor, settings, shown = self._editor, self._editor.settings, self._editor.rendering
        is_grid = mark_features.role_of(editor.marks_layer) == mark_features.CHART
        for part in (self.marks, self.method, self.other, self.table):
            part.refresh()
        self._save_chart.setEnabled(is_grid)
        for name, switch in self.switches.items():
            switch.setChecked(bool(settings.patch_options.get(name)))

        chart = shown.request.chart if shown and is_grid else None
        own = title(chart.name) if chart and chart.name else "As set for each patch"
        names = [NEUTRAL, OTHER_LAYER, *self._marking.reference_files(), *chart_names()]
        choices: list[tuple[str, Any]] = [(title(name), name) for name in names]
        choices.insert(2, ("From a file…", _FROM_FILE))
        self.reference.show_choices([(own, ""), *choices], settings.reference)
        targets = [patch.target for patch in shown.findings.patches] if shown else []
        self._other.setVisible(OTHER_LAYER in (settings.reference, *targets))

        report = shown and shown.measured and shown.measured.report
        chosen = settings.space_of(settings.reference)
        read_as = report.reference_space if report and chosen == "auto" else None
        self._space.setVisible(Path(settings.reference).is_absolute())
        spaces = [
            (read_as or "What the file says", "auto"),
            *((title(x), x) for x in SPACES if x != "auto"),
        ]
        self.space.show_choices(spaces, chosen)
