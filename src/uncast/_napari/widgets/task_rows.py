"""Rows that every task has: which marks, which method, and how a stack is measured."""

from typing import Any

from qtpy.QtWidgets import QDoubleSpinBox, QSizePolicy, QVBoxLayout, QWidget

from uncast._methods import options_of, summary_of
from uncast._napari.state.actions.outputs import Outputs
from uncast._napari.state.editor import Editor
from uncast._napari.state.marks import mark_features
from uncast._napari.state.settings import AS_SHOT, METHODS, WHITE_BALANCE
from uncast._napari.state.wording import title
from uncast._napari.widgets.controls import Choice, button, check_box, fill_column, row
from uncast._napari.widgets.forms import options_form, show_values


class MarksChoice(Choice):
    def __init__(self, editor: Editor, without_marks: str) -> None:
        super().__init__("The Labels, Shapes or Points that mark this image.", editor.choose_marks)
        self._editor, self._without_marks = editor, without_marks

    def refresh(self) -> None:
        editor = self._editor
        offered = mark_features.offered_layers(
            editor.viewer.layers, editor.image, editor.settings.task
        )
        choices = [(self._without_marks, None), *((layer.name, layer) for layer in offered)]
        self.show_choices(choices, editor.marks_layer)


class MethodRow(QWidget):
    """The method and Compare. Its ``options`` are a widget of their own, to be placed anywhere."""

    def __init__(self, outputs: Outputs) -> None:
        super().__init__()
        self._editor = outputs.editor
        self.method = Choice("", self._chosen)
        compare = button("Compare…", "See every method's result side by side.", outputs.compare)
        fill_column(self, row(self.method, compare, label="Method"))
        self.options, self.form, self._form_for = QWidget(), None, None
        QVBoxLayout(self.options).setContentsMargins(0, 0, 0, 0)

    def _chosen(self, method: str | None) -> None:
        if method:
            self._editor.choose_method(method)

    def refresh(self, instead: str = "") -> None:
        """``instead`` names what takes the method's place for now, such as a picked grey."""
        editor, settings = self._editor, self._editor.settings
        methods = METHODS[settings.task]
        choices: list[tuple[str, Any]] = [(title(name), name) for name in methods]
        file = editor.rendering and editor.rendering.source.file
        if settings.task == WHITE_BALANCE and (
            settings.method == AS_SHOT or (file and file.as_shot)
        ):
            choices.insert(1, (title(AS_SHOT), AS_SHOT))
        instead = "None: a saved correction" if settings.fixed else instead
        choices = [(instead, None)] * bool(instead) + choices
        self.method.show_choices(choices, None if instead else settings.method)
        method = None if instead else methods.get(settings.method)
        self.method.setToolTip(summary_of(method) if method else "Choose one to measure again.")
        self._show_options(method)

    def _show_options(self, method: Any) -> None:
        """Show the form for this method's options, building it only when the method changes."""
        if method is not self._form_for:
            if self.form is not None:
                self.form.native.hide()
                self.form.native.deleteLater()
            self._form_for = method
            self.form = options_form(method, self._editor.choose_option) if method else None
            if self.form is not None:
                self.options.layout().addWidget(self.form.native)
        if self.form is not None:
            defaults = {name: option.default for name, option in options_of(method).items()}
            show_values(self.form, defaults | self._editor.settings.method_options)


class FrameRows(QWidget):
    """For a stack: one correction for all its frames, or one for each."""

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self.frames = Choice(
            "One correction keeps frames comparable; one each follows a light that drifts.",
            lambda frames: editor.choose(frames=frames),
        )
        self.smooth = QDoubleSpinBox(suffix=" frames", decimals=1, maximum=999)
        self.smooth.setKeyboardTracking(False)
        self.smooth.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.smooth.setToolTip("Average the light over about this many frames, against flicker.")
        self.smooth.valueChanged.connect(lambda frames: editor.choose(smooth=frames))
        self.hold = check_box(
            "Hold region",
            "Keep the marked region at the colour that it has in the first frame.",
            lambda on: editor.choose(hold=on),
        )
        self.borrow = check_box(
            "Fill gaps",
            "A frame without the chart takes the correction of the nearest one with it.",
            lambda on: editor.choose(borrow_missing=on),
        )
        self._each = row(self.smooth, self.hold, self.borrow, label="Smooth over")
        self._each.layout().setStretchFactor(self.smooth, 1)
        fill_column(self, row(self.frames, label="Frames"), self._each)

    def refresh(self) -> None:
        shown, settings = self._editor.rendering, self._editor.settings
        self.setVisible(bool(shown and shown.source.stack_shape and not shown.request.is_given))
        if shown is None:
            return
        request = shown.request
        choices = [("One correction for all", "shared"), ("Measure each frame", "each")]
        choices += [("Find the chart in each", "find")] * bool(request.chart)
        frames = "each" if settings.frames == "find" and not request.chart else settings.frames
        self.frames.show_choices(choices, frames)
        self._each.setVisible(frames != "shared")
        self.hold.setVisible(settings.task == WHITE_BALANCE and request.drawing is not None)
        self.borrow.setVisible(frames == "find")
        self.hold.setChecked(settings.hold)
        self.borrow.setChecked(settings.borrow_missing)
        if self.smooth.value() != settings.smooth:
            self.smooth.blockSignals(True)
            self.smooth.setValue(settings.smooth)
            self.smooth.blockSignals(False)
