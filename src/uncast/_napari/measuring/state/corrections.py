"""Choosing, without leaving the Measure page, which correction the colours are measured under."""

from dataclasses import replace

from uncast._napari.state.actions.charts import Charts
from uncast._napari.state.editor import reported
from uncast._napari.state.layers.choices import Choices
from uncast._napari.state.layers.images import ImageLayers
from uncast._napari.state.marks.mark_features import role_of
from uncast._napari.state.messages.wording import title
from uncast._napari.state.tasks import CHART, PATCHES, TASKS, WHITE_BALANCE
from uncast._recipe.fitted import NONE

FIXED = "fixed"


class Corrections:
    def __init__(self, charts: Charts) -> None:
        self.editor, self._charts = charts.editor, charts
        self._before_search: tuple[ImageLayers, Choices] | None = None
        self.editor.changed.connect(self._after_search)

    @property
    def chosen(self) -> str:
        """A task's name, or `NONE`, or `FIXED` for a loaded correction."""
        choices = self.editor.choices
        if choices.fixed:
            return FIXED
        return NONE if choices.recipe.method == NONE else choices.task_name

    def listed(self) -> list[tuple[str, str]]:
        """Return the text and the value of each correction that can be chosen."""
        choices = self.editor.choices
        listed = [(f"From {choices.fixed_from}", FIXED)] * bool(choices.fixed)
        for name, task in TASKS.items():
            method = replace(choices, task_name=name).recipe.method
            is_plain = method in ("auto", NONE)
            listed.append((task.title + f": {title(method)}" * (not is_plain), name))
        return [*listed, ("Flat field only" if self._has_flat_field else "None", NONE)]

    @property
    def _has_flat_field(self) -> bool:
        return bool(self.editor.rendering and self.editor.rendering.recipe.flat_field)

    def choose(self, name: str) -> None:
        """Take a task's correction as it was last set, or none."""
        if name == FIXED:
            return
        editor, task = self.editor, WHITE_BALANCE.name if name == NONE else name
        editor.store(choices := replace(editor.choices, task_name=task))
        if name == NONE:
            editor.store(choices.with_recipe(trim={}))
            editor.choose_method(NONE)
        elif choices.recipe.method == NONE:
            editor.choose_method(choices.earlier_method)
        else:
            editor.choose()

    @reported
    def find_chart(self) -> None:
        """Calibrate from a chart; each frame of a stack from its own, as lamps change."""
        editor, before = self.editor, self.editor.choices
        is_stack = bool(editor.snapshot().source.stack_shape)
        if editor.job.doing:
            raise ValueError(f"Still busy: {editor.job.doing.lower()}. Wait, or cancel it.")
        choices = replace(before, task_name=PATCHES.name)
        if is_stack:
            choices = replace(choices.with_recipe(per_frame=True), finds_chart=True)
        editor.choose(choices)
        self._charts.find()
        self._before_search = editor.image, before

    def _after_search(self) -> None:
        """Put the grid away, or if there is no chart, go back to the correction from before."""
        editor = self.editor
        if self._before_search is None or editor.job.doing:
            return
        (image, before), self._before_search = self._before_search, None
        editor.calls.post(lambda: self._settle(image, before))

    def _settle(self, image: ImageLayers, before: Choices) -> None:
        editor = self.editor
        if editor.image != image or not editor.side_page:
            return
        if role_of(editor.marks_layer) == CHART:
            editor.show_marks()
            return
        has_failed = bool(editor.error)
        editor.choose(before, fixed=before.fixed, marks=editor.choices.marks)
        if has_failed:
            editor.fail(
                ValueError("No chart was found. Place it by hand, with Grid under Patches.")
            )
