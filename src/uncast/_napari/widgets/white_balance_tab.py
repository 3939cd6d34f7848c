"""One light over the whole image."""

import math
from functools import partial

import numpy as np
from qtpy.QtWidgets import QLabel, QLineEdit, QWidget

from uncast._napari.state import messages
from uncast._napari.state.actions.marking import Marking
from uncast._napari.state.actions.outputs import Outputs
from uncast._napari.state.layers.result_layers import swatch_of
from uncast._napari.widgets.controls import button, check_box, fill_column, row, swatches
from uncast._napari.widgets.light_plot import LightPlot
from uncast._napari.widgets.task_rows import MarksChoice, MethodRow


class WhiteBalanceTab(QWidget):
    def __init__(self, marking: Marking, outputs: Outputs) -> None:
        super().__init__()
        self._editor = editor = marking.editor
        tools = row(
            button(
                "Pick grey",
                "Click something grey to make it neutral.",
                partial(marking.draw, "gray"),
            ),
            button("Paint region", "Measure only where you paint.", partial(marking.draw, "paint")),
            button("Draw region", "Measure only inside shapes.", partial(marking.draw, "shapes")),
        )
        self.marks, self.method = MarksChoice(editor, "The whole image"), MethodRow(outputs)
        self.plain_gains = check_box(
            "Plain gains only",
            "Scale each channel, without undoing what the camera did to shadows and highlights.",
            partial(editor.choose_patch_option, "plain_gains"),
        )
        self.swatch, self.kelvin, self._unit = QLabel(), QLineEdit(), QLabel("K")
        self.swatch.setToolTip("The colour of the light that is removed.")
        self.kelvin.setToolTip("The light's temperature. Type one to use it instead, such as 3200.")
        self.kelvin.editingFinished.connect(self._typed)
        self.plot = LightPlot(editor)
        fill_column(
            self,
            tools,
            row(self.marks, label="Measure"),
            self.method,
            self.method.options,
            self.plain_gains,
            row(self.swatch, self.kelvin, self._unit, label="Light"),
            self.plot,
            stretched=self.plot,
        )

    def _typed(self) -> None:
        """Take a temperature that the user typed; an empty field goes back to measuring."""
        if not self.kelvin.isModified():
            return
        self.kelvin.setModified(False)
        text = self.kelvin.text().strip(" kK")
        try:
            self._editor.choose(kelvin=float(text) if text else None)
        except ValueError:
            self._editor.fail(ValueError(f"{text!r} is not a temperature. Type one such as 3200."))

    def refresh(self) -> None:
        shown, settings = self._editor.rendering, self._editor.settings
        picks_gray = bool(shown and shown.findings.picks_gray)
        is_typed = settings.kelvin is not None
        self.marks.refresh()
        self.method.refresh("Typed temperature" if is_typed else "Picked grey" * picks_gray)
        is_photo = bool(shown and shown.measured and not shown.codec.encoding.is_linear)
        self.plain_gains.setVisible(picks_gray and is_photo and not is_typed)
        self.plain_gains.setChecked(bool(settings.patch_options.get("plain_gains")))
        self.plot.refresh()
        self._show_light()

    def _show_light(self) -> None:
        """Show the light as a swatch and a temperature."""
        shown, kelvin = self._editor.rendering, self._editor.settings.kelvin
        measured, remark = shown and shown.measured, ""
        self.swatch.setVisible(bool(measured and measured.illuminant))
        if shown and measured and measured.illuminant:
            color = swatch_of(np.array(measured.illuminant), measured)
            self.swatch.setPixmap(swatches([color, color]).pixmap(64, 32))
            kelvin = kelvin or (shown.kelvin and round(shown.kelvin, -1))
            if kelvin and math.isnan(kelvin):
                kelvin, remark = None, f"{messages.hue_of(color)}, with no temperature"
        self.kelvin.setPlaceholderText(remark)
        if not self.kelvin.isModified():
            self.kelvin.setText(f"{kelvin:.0f}" if kelvin else "")
