"""The method, in plain view with its authors, and its options."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

from magicgui.widgets import Container, PushButton

from uncast._methods import Option, citation_of, summary_of
from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.messages.wording import method_title, title
from uncast._napari.widgets.controls.fields import Choice, button, check_box, paragraph, show_value
from uncast._napari.widgets.controls.forms import Popup, options_form, show_values
from uncast._napari.widgets.controls.layout import Column, Row
from uncast._papers import PAPERS
from uncast._recipe.families.other_lights import AS_SHOT, OTHER_METHODS, PICKED_GRAY, TEMPERATURE
from uncast._recipe.fitted import NONE

# Options that a page has a control of its own for.
_ELSEWHERE = ("kelvin", "exclude", "pitch_mm", "reference_space")


class MethodRows(Column):
    """The list of methods, a button for each of the five papers', and Compare.

    Options stand below, unless the page needs the room and names one ``switch`` to keep in view.
    The others are then in a window.
    """

    def __init__(self, actions: Actions, switch: tuple[str, str] | None = None) -> None:
        """``switch`` is an option's name, and a short text for it."""
        self._actions, self._editor = actions, actions.editor
        self.method = Choice[str | None]("Method", "", self._chosen)
        self.papers = {
            name: _paper_button(name, partial(self._toggle, name))
            for name in self._editor.task.family.methods
            if name in PAPERS
        }
        compare = button(
            "Compare…", "See every method's result side by side.", actions.outputs.compare
        )
        self.form: Container | None = None
        self._form_for: tuple[Option, ...] = ()
        self._about = paragraph()
        self._holder, self._switch_name = Column(), switch and switch[0]
        if switch is None:
            super().__init__(self.method, Row(*self.papers.values(), compare), self._holder)
            return
        self.switch = check_box(switch[1], "", partial(self._editor.choose_option, switch[0]))
        opener = button("Options…", "The method's options.", lambda: self._popup.show())
        super().__init__(self.method, Row(self.switch, *self.papers.values(), opener, compare))

    @cached_property
    def _popup(self) -> Popup:
        return Popup(self, "Options", self._about, self._holder)

    def _chosen(self, method: str | None) -> None:
        if method == PICKED_GRAY and self._editor.marks_layer is None:
            self._actions.marking.draw("gray")
        elif method:
            self._editor.choose_method(method)

    def _toggle(self, method: str) -> None:
        choices = self._editor.choices
        is_chosen = choices.recipe.method == method and not choices.fixed
        self._editor.choose_method("auto" if is_chosen else method)

    def refresh(self) -> None:
        editor, shown = self._editor, self._editor.rendering
        methods, recipe = editor.task.family.methods, editor.choices.recipe
        chosen = None if editor.choices.fixed else recipe.method
        file = shown.source.file if shown else None
        # The ways that estimate nothing are listed only where they can be used.
        usable = {PICKED_GRAY, TEMPERATURE, chosen, AS_SHOT if file and file.as_shot else None}
        usable |= {NONE} if shown and (shown.recipe.flat_field or shown.recipe.hold) else set()
        listed: list[tuple[str, str | None]] = [("None: a saved correction", None)] * (not chosen)
        listed += [
            (method_title(name, method), name)
            for name, method in methods.items()
            if name in usable or name not in OTHER_METHODS
        ]
        self.method.show_choices(listed, chosen)
        about = "Choose a method to measure again."
        if chosen:
            about = summary_of(methods[chosen])
            about += f"\n{PAPERS[chosen].reference}" if chosen in PAPERS else ""
        self.method.box.tooltip = self._about.value = about
        for method, paper in self.papers.items():
            paper.native.setChecked(method == chosen)

        is_marked = shown and shown.recipe.family == recipe.family
        marked = replace(shown.recipe, method=recipe.method) if shown and is_marked else recipe
        offered = editor.task.family.offered_options(marked) if chosen else {}
        values = {name: option.default for name, option in offered.items()} | {**recipe.options}
        if name := self._switch_name or "":
            self.switch.enabled = name in offered
            self.switch.tooltip = offered[name].about.help if name in offered else ""
            show_value(self.switch, name in offered and bool(values[name]))
        hidden = (*_ELSEWHERE, self._switch_name)
        self._show_form([option for name, option in offered.items() if name not in hidden])
        show_values(self.form or (), values)

    def _show_form(self, options: Sequence[Option]) -> None:
        """Build the form only when it has other fields than the last."""
        if tuple(options) == self._form_for:
            return
        if self.form is not None:
            self._holder.remove(self.form)
            self.form.native.deleteLater()
        self._form_for = tuple(options)
        self.form = options_form(options, self._editor.choose_option) if options else None
        if self.form is not None:
            self._holder.append(self.form)


def _paper_button(name: str, on_click: partial[None]) -> PushButton:
    """Return a button that stays down while its paper's method is chosen."""
    text = title(name).removeprefix("Segment ").removesuffix("-based")
    text = text.capitalize() if text != title(name) else text
    paper = button(text, f"Use {PAPERS[name].method_title} ({citation_of(name)}).", on_click)
    paper.native.setCheckable(True)
    return paper
