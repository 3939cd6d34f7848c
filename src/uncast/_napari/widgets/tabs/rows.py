"""Rows that several tasks have: which marks, which other image, and how a stack is measured."""

from functools import partial

from magicgui.widgets import FloatSpinBox, Widget
from qtpy.QtWidgets import QSizePolicy

from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.editor import Editor
from uncast._napari.state.layers import images
from uncast._napari.state.layers.images import ImageKey
from uncast._napari.state.marks import mark_features
from uncast._napari.state.marks.mark_features import MarksLayer
from uncast._napari.widgets.controls.fields import Choice, button, check_box, show_value
from uncast._napari.widgets.controls.file_dialogs import ask_for_images
from uncast._napari.widgets.controls.layout import USUAL_LABEL, Column, Row

_OPEN, _HELD = "open", "held"
_SHARED, _EACH, _FIND = "shared", "each", "find"


def tool(actions: Actions, text: str, tooltip: str, name: str) -> Widget:
    """Return the button for one of the tools of `Marking.draw`."""
    return button(text, tooltip, partial(actions.marking.draw, name))


class MarksChoice(Choice[MarksLayer | None]):
    def __init__(self, editor: Editor, label: str, without_marks: str) -> None:
        tooltip = "The Labels, Shapes or Points that mark this image."
        super().__init__(label, tooltip, editor.choose_marks)
        self._editor, self._without_marks = editor, without_marks

    def refresh(self) -> None:
        editor = self._editor
        offered = mark_features.offered_layers(editor.viewer.layers, editor.image, editor.task)
        ending = f" on {images.name_of(editor.image)}"  # which goes without saying here
        listed = [(layer.name.replace(ending, ""), layer) for layer in offered]
        self.show_choices([(self._without_marks, None), *listed], editor.marks_layer)


class OtherImage(Choice[ImageKey | str | None]):
    """Chooses another image for some ``use``, or opens one for it."""

    def __init__(
        self,
        actions: Actions,
        use: str,
        label: str,
        tooltip: str,
        *,
        may_be_gray: bool = False,
        as_wide_as: str = USUAL_LABEL,
    ) -> None:
        super().__init__(label, tooltip, self._chosen, as_wide_as=as_wide_as)
        self._actions, self._use, self._may_be_gray = actions, use, may_be_gray

    def _chosen(self, key: ImageKey | str | None) -> None:
        if key == _OPEN:
            ask_for_images(self, partial(self._actions.inputs.open_files, use=self._use))
            self._actions.editor.changed()
        elif not isinstance(key, str):
            self._actions.editor.choose_other(self._use, key)

    def refresh(self, held: str = "") -> None:
        """``held`` names what a loaded recipe holds in that image's place."""
        editor, layers = self._actions.editor, self._actions.editor.viewer.layers
        others = images.color_images(layers)
        grays = images.gray_layers(layers) if self._may_be_gray else []
        others += [(x,) for x in grays if not any(x in image for image in others)]
        listed = [(images.name_of(x), images.key_of(x)) for x in others if x != editor.image]
        choices: list[tuple[str, ImageKey | str | None]] = [("None", None), *listed]
        chosen = editor.choices.others.get(self._use)
        if held and not images.find_image(layers, chosen):
            choices.insert(0, (f"{held} (in the recipe)", _HELD))
        self.show_choices([*choices, ("Open a file…", _OPEN)], chosen or _HELD)


class FrameRows(Column):
    """For a stack: one correction for all its frames, or one for each."""

    def __init__(self, editor: Editor) -> None:
        self._editor = editor
        tooltip = "One correction keeps frames comparable; one each follows a light that drifts."
        self.frames = Choice[str]("Frames", tooltip, self._chosen)
        tooltip = "Average the light over about this many frames, against flicker."
        self.smooth = FloatSpinBox(min=0, max=999, step=1, tooltip=tooltip)
        self.smooth.native.setDecimals(1)
        self.smooth.native.setKeyboardTracking(False)
        self.smooth.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.smooth.changed.connect(lambda frames: editor.edit(smooth=frames))
        self.hold = check_box(
            "Hold region",
            "Keep the marked region at the colour that it has in the first frame.",
            lambda on: editor.choose(holds=on),
        )
        self.borrow = check_box(
            "Fill gaps",
            "A frame without the chart takes the correction of the nearest one with it.",
            lambda on: editor.edit(if_missing="nearest" if on else "raise"),
        )
        self._each = Row(self.smooth, self.hold, self.borrow, label="Smooth")
        super().__init__(self.frames, self._each)

    def _chosen(self, frames: str) -> None:
        choices = self._editor.choices.with_recipe(per_frame=frames != _SHARED)
        self._editor.choose(choices, finds_chart=frames == _FIND)

    def refresh(self) -> None:
        editor, shown = self._editor, self._editor.rendering
        choices, recipe = editor.choices, editor.choices.recipe
        is_stack = bool(shown and shown.source.stack_shape)
        self.visible = is_stack and not (choices.fixed or editor.side_page)
        if shown is None or not is_stack:
            return
        has_chart = bool(shown.recipe.marks and shown.recipe.marks.chart)
        ways = [("One correction for all", _SHARED), ("Measure each frame", _EACH)]
        ways += [("Find the chart in each", _FIND)] * has_chart
        way = _FIND if choices.finds_chart and has_chart else _EACH
        self.frames.show_choices(ways, way if recipe.per_frame else _SHARED)
        self._each.visible = recipe.per_frame
        layer = editor.marks_layer
        has_region = layer is not None and not mark_features.role_of(layer)
        self.hold.visible, self.borrow.visible = editor.task.can_hold and has_region, way == _FIND
        show_value(self.hold, choices.holds)
        show_value(self.borrow, recipe.if_missing == "nearest")
        show_value(self.smooth, recipe.smooth)
