"""One light over the whole image."""

import math

from magicgui.widgets import Label

from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.messages import figures
from uncast._napari.widgets.controls.fields import TypedText, swatches
from uncast._napari.widgets.controls.layout import Row, around
from uncast._napari.widgets.tabs.light_plot import LightPlot
from uncast._napari.widgets.tabs.method_rows import MethodRows
from uncast._napari.widgets.tabs.page import Page
from uncast._napari.widgets.tabs.rows import MarksChoice, tool
from uncast._recipe.families.other_lights import TEMPERATURE


class WhiteBalancePage(Page):
    def __init__(self, actions: Actions) -> None:
        self.follow(actions)
        tools = Row(
            tool(actions, "Pick grey", "Click something grey to make it neutral.", "gray"),
            tool(actions, "Paint region", "Measure only where you paint.", "paint"),
            tool(actions, "Draw region", "Measure only inside shapes.", "shapes"),
        )
        self.marks = MarksChoice(self.editor, "Measure", "The whole image")
        self.method = MethodRows(actions)
        self.swatch = Label(tooltip="The colour of the light that is removed.")
        self.kelvin = TypedText(
            "Light",
            "The temperature of the light that is removed. Type one to use it, such as 3200.",
            self._typed,
            Label(value="K"),
            self.swatch,
        )
        self.plot = LightPlot()
        plot = around(self.plot)
        super().__init__(tools, self.marks, self.kelvin, self.method, plot, stretched=plot)

    def _typed(self, text: str) -> None:
        """Take a temperature that the user typed; an empty field goes back to measuring."""
        editor, text = self.editor, text.strip(" kK")
        try:
            kelvin = float(text) if text else None
        except ValueError:
            editor.fail(ValueError(f"{text!r} is not a temperature. Type one such as 3200."))
            return
        if kelvin is None:
            editor.choose(editor.choices.measuring())
        else:
            editor.choose_method(TEMPERATURE)
            editor.choose_option("kelvin", kelvin)

    def refresh(self) -> None:
        self.marks.refresh()
        self.method.refresh()
        self.plot.show_lights(self.shown)
        self._show_light()

    def _show_light(self) -> None:
        """Show the light as a swatch, and as a temperature or else a hue."""
        shown, recipe, text, remark = self.shown, self.editor.choices.in_use, "", ""
        self.swatch.visible = bool(shown and shown.light is not None)
        if shown and shown.correction and shown.light is not None:
            color = figures.swatch_of(shown.light, shown.correction)
            self.swatch.native.setPixmap(swatches([color, color]).pixmap(64, 32))
            if shown.kelvin and math.isnan(shown.kelvin):
                remark = f"{figures.hue_of(color)}, with no temperature"
            elif shown.kelvin:
                text = f"{round(shown.kelvin, -1):.0f}"
        if (
            recipe.method == TEMPERATURE
            and "kelvin" in recipe.options
            and not recipe.trim.keywords()
        ):
            text = f"{recipe.options['kelvin']:.0f}"
        self.kelvin.line.native.setPlaceholderText(remark)
        self.kelvin.show_text(text)
