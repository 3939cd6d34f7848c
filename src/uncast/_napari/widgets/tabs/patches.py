"""Calibrating from a chart or other known colours."""

from functools import partial
from pathlib import Path
from typing import Annotated

from uncast._chart.catalog import CHARTS, chart_names
from uncast._napari.state import hints
from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.marks.mark_features import role_of
from uncast._napari.state.messages.notice import Offer
from uncast._napari.state.messages.wording import title
from uncast._napari.state.tasks import CHART
from uncast._napari.widgets.controls.fields import Choice, button
from uncast._napari.widgets.controls.file_dialogs import ask_for_file, ask_where_to_save
from uncast._napari.widgets.controls.forms import Question
from uncast._napari.widgets.controls.layout import Row
from uncast._napari.widgets.tabs.method_rows import MethodRows
from uncast._napari.widgets.tabs.page import Page
from uncast._napari.widgets.tabs.patch_table import PatchTable
from uncast._napari.widgets.tabs.rows import MarksChoice, OtherImage, tool
from uncast._patches.references.lookup import NEUTRAL
from uncast._patches.references.tables import SPACES
from uncast._patches.references.targets import OTHER_LAYER
from uncast._recipe.patch_targets import reference_of

_MARKS_WIDTH = 98  # which leaves room for a chart's whole name
_OTHER_CARD = "another card"
_FROM_FILE, _SAVE_CHART = "From a file…", "Save as chart…"
_SAVING = "Keep this card's colours, to find it in other images."


class PatchesPage(Page):
    def __init__(self, actions: Actions) -> None:
        self.follow(actions)
        tools = Row(
            button("Find chart", "Find a chart of any known kind.", actions.charts.find),
            button("Grid…", "Lay a grid over any card by hand.", self._ask_for_grid),
            tool(actions, "Points", "Click each patch.", "points"),
            tool(actions, "Draw", "Draw a shape on each patch.", "shapes"),
            tool(actions, "Paint", "Paint a patch; press again for the next.", "paint"),
        )
        self.marks = MarksChoice(self.editor, "", "None")
        tooltip = "Where the true colours come from. Change single ones in the table."
        self.reference = Choice[str]("should be", tooltip, self._reference_chosen, as_wide_as="")
        sources = Row(self.marks, self.reference)
        self.marks.native.setFixedWidth(_MARKS_WIDTH)
        tooltip = "The image that shows the true colours."
        self.other = OtherImage(actions, self.editor.task.name, "Other layer", tooltip)
        tooltip = "The colour space of the table's numbers."
        self.space = Choice[str]("Table is in", tooltip, actions.charts.choose_table_space)
        self.method = MethodRows(actions, ("color_only", "Colour only"))
        self.table = PatchTable(actions.marking)
        members = tools, sources, self.method, self.other, self.space, self.table
        super().__init__(*members, stretched=self.table)

    def _reference_chosen(self, reference: str) -> None:
        if reference == _FROM_FILE:
            ask_for_file(self, "Table of true colours", "", self.actions.charts.open_reference)
        elif reference == _SAVE_CHART:
            self._ask_to_save()
        else:
            self.actions.charts.choose_reference(reference)
        self.refresh()

    def _ask_for_grid(self) -> None:
        """Place a grid for the chosen chart; without one, ask which card or how many patches."""
        charts, reference = self.actions.charts, self.editor.choices.recipe.reference
        if charts.has_layout(reference):
            charts.place_grid(reference)
            return
        side = {"min": 1, "max": 50}

        def place(
            card: str = _OTHER_CARD,
            rows: Annotated[int, side] = 4,
            columns: Annotated[int, side] = 6,
        ) -> None:
            if card == _OTHER_CARD:
                charts.place_grid(None, (rows, columns))
            else:
                charts.place_grid(card)

        cards = [(title(name), name) for name in (_OTHER_CARD, *CHARTS)]
        form = Question(
            self, "Place a grid", "Place", place, fields={"card": {"choices": cards}}
        ).form
        for field in (form.rows, form.columns):
            form.card.changed.connect(
                lambda card, x=field: setattr(x, "enabled", card == _OTHER_CARD), max_args=1
            )

    def _ask_to_save(self) -> None:
        """Ask for the patches' spacing and a file, and save the grid as a chart to find again."""
        pitch = {
            "label": "Patch spacing in mm (0 if unknown)",
            "tooltip": "From the middle of one patch to the next. It gives the images' scale.",
        }

        def save(pitch_mm: Annotated[float, pitch] = 0.0) -> None:
            write = partial(self.actions.charts.save_chart, pitch_mm=pitch_mm or None)
            ask_where_to_save(self, Path("my-chart.csv"), {"Chart": [".csv"]}, write)

        Question(self, "Save the grid as a chart", "Choose a file…", save)

    def offers(self) -> list[Offer]:
        offers, shown = super().offers(), self.shown
        if hints.has_proposals(self.editor):
            accept = self.actions.marking.accept_proposals
            offers.append(Offer("Accept proposals", "Use every name with a ?.", accept))
        if shown and role_of(self.editor.marks_layer) == CHART and not reference_of(shown.recipe):
            offers.append(Offer(_SAVE_CHART, _SAVING, self._ask_to_save))
        return offers

    def refresh(self) -> None:
        choices, shown = self.editor.choices, self.shown
        recipe = choices.recipe
        self.marks.refresh()
        self.method.refresh()
        self.table.refresh(shown)

        chart = shown.recipe.marks.chart if shown and shown.recipe.marks else None
        names = dict.fromkeys([*self.actions.charts.tables(), *chart_names(), recipe.reference])
        own = "Set one by one"
        if chart and chart.name:  # its own colours are listed once, and first
            own = title(chart.name)
            names.pop(chart.name, None)
        listed = [(own, ""), *((title(name), name) for name in (NEUTRAL, OTHER_LAYER))]
        listed += [(text, text) for text in (_FROM_FILE, _SAVE_CHART)[: 2 if chart else 1]]
        listed += [(title(name), name) for name in names if name not in ("", NEUTRAL, OTHER_LAYER)]
        self.reference.show_choices(listed, recipe.reference)

        targets = [patch.target for patch in shown.findings.patches] if shown else []
        self.other.visible = OTHER_LAYER in (recipe.reference, *targets)
        held = recipe.tables.get(OTHER_LAYER)
        self.other.refresh(held.name or "A photo" if held else "")

        file = choices.table_files.get(recipe.reference)
        self.space.visible = file is not None
        if file:
            read_as = recipe.tables[recipe.reference].space
            spaces = [(read_as if file.space == "auto" else "What the file says", "auto")]
            self.space.show_choices(
                spaces + [(title(x), x) for x in SPACES if x != "auto"], file.space
            )
