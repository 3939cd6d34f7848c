"""Different lights in different places."""

from collections.abc import Callable
from functools import partial

from napari.layers import Labels
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSlider, QTableWidgetItem, QWidget

from uncast._napari.state.actions.marking import Marking
from uncast._napari.state.actions.outputs import Outputs
from uncast._napari.state.layers.result_layers import swatch_of
from uncast._napari.state.marks.mark_features import Mark
from uncast._napari.widgets.controls import MarkTable, button, check_box, fill_column, row, swatches
from uncast._napari.widgets.forms import Popup
from uncast._napari.widgets.task_rows import MarksChoice, MethodRow

_HEADINGS = {
    "Use": "Untick a segment to treat it as unmarked.",
    "Light": "The colour of the light that is removed there.",
    "Grey": "Click, then click something grey under this segment's light.",
    "Sliders": "Click to let the sliders below trim this segment alone; again for the whole image.",
}
_GRAY = 2


class SegmentsTab(QWidget):
    def __init__(self, marking: Marking, outputs: Outputs, on_select: Callable[[], None]) -> None:
        super().__init__()
        self._marking, self._editor, self._on_select = marking, marking.editor, on_select
        editor = self._editor
        self._selected: tuple[object, int] | None = None  # a layer, and a segment in it
        self.grow = button(
            "Grow", "Click a region, and it is filled up to its edges.", marking.start_growing
        )
        tools = row(
            button(
                "Paint",
                "Paint where a light falls; press again for the next.",
                partial(marking.draw, "paint"),
            ),
            self.grow,
            button("Draw", "Draw one shape for each light.", partial(marking.draw, "shapes")),
            button(
                "Propose",
                "Get the lights that were found as segments to edit.",
                marking.propose_segments,
            ),
        )
        self.reach = QSlider(
            Qt.Orientation.Horizontal, maximum=100, value=round(100 * marking.reach)
        )
        self.reach.setToolTip("Farther right, the next click grows across stronger edges.")
        self.reach.valueChanged.connect(lambda percent: setattr(marking, "reach", percent / 100))
        self._reach = row(self.reach, label="Reach")
        self.marks, self.method = MarksChoice(editor, "Automatic"), MethodRow(outputs)
        self.options = Popup(self, "Method for segments", self.method, self.method.options)
        self.inside_only = check_box(
            "Correct only inside the segments",
            "Leave unmarked pixels as they are.",
            partial(editor.choose_option, "inside_only"),
        )
        self.table = MarkTable(_HEADINGS, 3, lambda number, use: editor.edit_mark(number, use=use))
        self.table.cellClicked.connect(self._clicked)
        method = button("Method…", "The method and its options.", self.options.show)
        fill_column(
            self,
            tools,
            self._reach,
            row(self.marks, method, label="Segments"),
            self.inside_only,
            self.table,
            stretched=self.table,
        )

    @property
    def selected(self) -> int | None:
        """The segment that the sliders trim; None for the whole image."""
        shown = self._editor.rendering
        if self._selected and shown and self._selected[0] is self._editor.marks_layer:
            return self._selected[1] if self._selected[1] in shown.findings.segments else None
        return None

    def _clicked(self, index: int, place: int) -> None:
        """Pick a grey for the clicked segment, or select it so that the sliders trim it alone."""
        number = self.table.number_at(index)
        if place == _GRAY:
            self._marking.pick_gray_for(number)
        elif place > 0:
            self._selected = None if self.selected == number else (self._editor.marks_layer, number)
            self._on_select()

    def refresh(self) -> None:
        editor, shown = self._editor, self._editor.rendering
        self.marks.refresh()
        self.method.refresh()
        self._reach.setVisible(self._marking.is_growing)
        self.inside_only.setVisible(editor.marks_layer is not None)
        self.inside_only.setChecked(bool(editor.settings.method_options.get("inside_only")))
        numbers = shown.findings.segments if shown else []
        self.table.setVisible(bool(numbers))
        self.table.show_rows([self._row(number) for number in numbers])
        if isinstance(layer := editor.marks_layer, Labels):
            self.table.show_paints({number: layer.get_color(number)[:3] for number in numbers})

    def _row(self, number: int) -> tuple[int, bool, list[QTableWidgetItem]]:
        """Return a segment's number, its tick and its cells."""
        shown = self._editor.rendering
        assert shown
        request, fit = shown.request, shown.findings.fit
        mark, light = request.marks.get(number, Mark()), QTableWidgetItem()
        if fit and shown.measured and number in fit.segment_lights:
            light.setIcon(swatches([swatch_of(fit.segment_lights[number], shown.measured)] * 2))
        has_gray = bool(request.grays and number in [x.number for x in request.grays.outlines])
        trim = "Trimmed…" if mark.trim.keywords() else "Trim…"
        trim = QTableWidgetItem("▸ the sliders below" if number == self.selected else trim)
        gray = QTableWidgetItem("Pick again" if has_gray else "Pick grey")
        return number, mark.use, [light, gray, trim]
