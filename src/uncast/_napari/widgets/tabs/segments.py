"""Different lights in different places."""

from magicgui.widgets import Slider
from napari.layers import Labels

from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.hints import is_left_alone
from uncast._napari.state.marks.mark_features import MarksLayer
from uncast._napari.state.marks.outlines import brightened
from uncast._napari.state.messages.figures import swatch_of
from uncast._napari.state.preview.rendering import Rendering
from uncast._napari.widgets.controls.fields import button
from uncast._napari.widgets.controls.layout import Row
from uncast._napari.widgets.controls.mark_table import DELETE, Cell, MarkRow, MarkTable
from uncast._napari.widgets.tabs.method_rows import MethodRows
from uncast._napari.widgets.tabs.page import Page
from uncast._napari.widgets.tabs.rows import MarksChoice, tool
from uncast._recipe.marks import Mark, Marks

_HEADINGS = {
    "Use": "Untick a segment to treat it as unmarked.",
    "Light": "The colour of the light that was found there.",
    "Grey": "Click, then click something grey under this segment's light.",
    "Sliders": "Click to let the sliders below trim this segment alone; again for the whole image.",
    "": "",
}
_GRAY, _SLIDERS, _DELETE = 2, 3, 4


class SegmentsPage(Page):
    def __init__(self, actions: Actions) -> None:
        self.follow(actions)
        editor, marking = self.editor, actions.marking
        self._selected: tuple[MarksLayer | None, int] | None = None  # a layer, and a segment in it
        tools = Row(
            tool(actions, "Paint", "Paint where a light falls; press again for the next.", "paint"),
            button(
                "Grow", "Click a region, and it is filled up to its edges.", marking.start_growing
            ),
            tool(actions, "Draw", "Draw one shape for each light.", "shapes"),
            button(
                "Propose",
                "Get the lights that were found as segments to edit.",
                marking.propose_segments,
            ),
        )
        tooltip = "Farther right, the next click grows across stronger edges."
        self.reach = Slider(value=round(100 * marking.reach), max=100, tooltip=tooltip)
        self.reach.changed.connect(lambda percent: setattr(marking, "reach", percent / 100))
        self._reach = Row(self.reach, label="Reach")
        self.marks = MarksChoice(editor, "Marks", "None: the lights are found")
        self.method = MethodRows(actions, ("inside_only", "Inside only"))
        self.table = MarkTable(_HEADINGS, _SLIDERS, lambda n, use: editor.edit_mark(n, use=use))
        self.table.cell_clicked.connect(self._clicked)
        super().__init__(
            tools, self.marks, self.method, self._reach, self.table, stretched=self.table
        )

    @property
    def trimmed_mark(self) -> int | None:
        if self._selected and self.shown and self._selected[0] is self.editor.marks_layer:
            return self._selected[1] if self._selected[1] in self.shown.findings.numbers else None
        return None

    def _clicked(self, number: int, column: int) -> None:
        """Pick a segment's grey, delete it, or select it so that the sliders trim it alone."""
        if column == _GRAY:
            self.actions.marking.pick_gray_for(number)
        elif column == _DELETE:
            self.actions.marking.delete(number)
        elif column > 0:
            is_selected = self.trimmed_mark == number
            self._selected = None if is_selected else (self.editor.marks_layer, number)
            self.editor.changed()

    def hint(self) -> str:
        shown = self.shown
        if self.editor.canvas.result is not None or self.editor.choices.fixed:
            return super().hint()
        if self.actions.marking.is_growing:
            return (
                "Click where one light falls. Press Grow again for the next light; Ctrl+Z undoes."
            )
        whole = shown.fit.whole if shown and shown.fit and not shown.recipe.marks else None
        if whole and whole.illuminant and self.editor.marks_layer is None:
            if is_left_alone(self.editor):
                return f"Only one light was found. {super().hint()}"
            return "Only one light was found. Press Apply, or mark each light yourself."
        return super().hint()

    def refresh(self) -> None:
        self.marks.refresh()
        self.method.refresh()
        self._reach.visible = self.actions.marking.is_growing
        shown = self.shown
        self.table.show_rows([self._row(shown, n) for n in shown.findings.numbers] if shown else [])

    def _row(self, shown: Rendering, number: int) -> MarkRow:
        """Return a segment's tick and its cells."""
        marks, layer = shown.recipe.marks or Marks(), self.editor.marks_layer
        mark = next((mark for mark in marks.entries if mark.number == number), Mark())
        light = Cell()
        if shown.fit and shown.correction and number in shown.fit.segment_lights:
            color = tuple(swatch_of(shown.fit.segment_lights[number], shown.correction))
            light = Cell(colors=(color, color))
        has_gray = any(point.number == number for point in marks.grays)
        trim = "Trimmed…" if mark.trim.keywords() else "Trim…"
        cells = (
            light,
            Cell("Pick again" if has_gray else "Pick grey"),
            Cell("▸ sliders below" if number == self.trimmed_mark else trim),
            DELETE,
        )
        is_painted = isinstance(layer, Labels)
        paint = tuple(brightened(layer.get_color(number))[:3]) if is_painted else None  # type: ignore[union-attr]
        return MarkRow(number, mark.use, cells, paint)
