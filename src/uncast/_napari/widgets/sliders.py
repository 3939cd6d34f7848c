"""The sliders that trim the correction, and the ways to compare it with the original."""

from dataclasses import asdict, replace
from functools import partial
from typing import Annotated

from qtpy.QtCore import Qt, QTimer

from uncast._color.arrays import is_lazy
from uncast._napari.state.editor import Editor
from uncast._napari.state.marks import mark_features
from uncast._napari.widgets.controls.fields import check_box, line_of_text, show_value
from uncast._napari.widgets.controls.forms import form_of, show_values
from uncast._napari.widgets.controls.layout import Column, Row
from uncast._recipe.marks import Trim

# Reading one pixel of a lazy image decodes a whole tile, so that waits for the mouse to rest.
_REST_MS, _LAZY_REST_MS = 15, 250
_FIRST_SPLIT = 0.5
_SLIDER_HEIGHT = 20


def _slider(low: float, high: float, tooltip: str, kind: str = "Slider") -> dict[str, object]:
    return {"widget_type": kind, "min": low, "max": high, "tooltip": tooltip}


def _trim(
    strength: Annotated[
        int, _slider(0, 200, "How much of the correction to use, in percent.")
    ] = 100,
    temperature: Annotated[int, _slider(-100, 100, "Left is cooler, right is warmer.")] = 0,
    tint: Annotated[int, _slider(-100, 100, "Left is greener, right is more magenta.")] = 0,
    exposure: Annotated[
        float, _slider(-4, 4, "In stops: 1 doubles the light.", "FloatSlider") | {"step": 0.05}
    ] = 0.0,
) -> Trim:
    return Trim(strength / 100, temperature, tint, round(exposure, 2))


class Sliders(Column):
    """They belong to one task's recipe, or to one of its marks."""

    def __init__(self, editor: Editor) -> None:
        self._editor = editor
        self._mark: int | None = None
        self._shown = Trim()
        self.trim = form_of(_trim)  # only its fields are shown, in rows like the panel's others
        rows = []
        for field in self.trim:
            field.native.setFixedHeight(_SLIDER_HEIGHT)
            field.changed.connect(partial(self._moved, field.name), max_args=0)
            rows.append(Row(field, label=field.name.capitalize(), as_wide_as="Temperature"))
        super().__init__(*rows, spacing=0)
        self.native.setStyleSheet("QAbstractSpinBox { min-height: 0; min-width: 40px; padding: 0 }")

    def _moved(self, name: str) -> None:
        # The others stay as they are, since a recipe may hold finer values than a slider does.
        moved = getattr(_trim(**self.trim.asdict()), name)
        self._choose(replace(self._shown, **{name: moved}))

    def _choose(self, trim: Trim) -> None:
        if self._mark is None:
            self._editor.choose_trim(trim)
        else:
            self._editor.edit_mark(self._mark, trim=trim)

    def reset(self) -> None:
        self._choose(Trim())

    def refresh(self, mark: int | None) -> None:
        """``mark`` is the one whose own trim the sliders are, if they are not the image's."""
        self._mark, trim = mark, self._editor.choices.in_use.trim
        if mark is not None:
            marks = mark_features.read_marks(self._editor.marks_layer)
            trim = next((each.trim for each in marks if each.number == mark), Trim())
        self._shown = trim
        whole = {
            "strength": 100 * trim.strength,
            "temperature": trim.temperature,
            "tint": trim.tint,
        }
        show_values(self.trim, asdict(trim) | {name: round(x) for name, x in whole.items()})


class ViewRows(Column):
    """What the canvas shows, and the pixel under the mouse."""

    def __init__(self, editor: Editor) -> None:
        self._editor = editor
        self.previewing = check_box(
            "Preview", "Show the result as you work.", lambda on: editor.choose_view(previewing=on)
        )
        self.split = check_box(
            "Split",
            "Show the original left of a line that you can drag. Or hold \\ over the canvas.",
            lambda on: editor.choose_view(split=_FIRST_SPLIT * on),
        )
        self.lab = line_of_text("CIELAB under the mouse, after the correction. The white is D65.")
        self.rgb = line_of_text("Red, green and blue under the mouse, before and after.")
        row = Row(self.previewing, self.split, self.lab)
        row.native.layout().setStretchFactor(self.lab.native, 1)
        self.lab.native.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.rgb.native.setAlignment(Qt.AlignmentFlag.AlignRight)
        super().__init__(row, self.rgb, spacing=0)
        self._rest = QTimer(self.native, singleShot=True)
        self._rest.timeout.connect(self._show_pixel)
        editor.cursor_moved.connect(self._show_pixel_soon)

    def refresh(self) -> None:
        show_value(self.previewing, self._editor.canvas.previewing)
        show_value(self.split, bool(self._editor.canvas.split))
        self._show_pixel_soon()

    def _show_pixel_soon(self) -> None:
        shown = self._editor.rendering
        self._rest.start(_LAZY_REST_MS if shown and is_lazy(shown.source.levels[0]) else _REST_MS)

    def _show_pixel(self) -> None:
        """Show the values under the cursor, before and after the correction."""
        shown, place = self._editor.rendering, tuple(self._editor.viewer.cursor.position)
        reading = shown.reading_at(place) if shown and any(place[-2:]) else None
        if reading is None:
            self.lab.value, self.rgb.value = (
                "",
                "Point at the image to read its values." * bool(shown),
            )
            return
        style = ".3g" if reading.before.dtype.kind == "f" else "d"
        before, after = (" ".join(f"{x:{style}}" for x in pixel.tolist()) for pixel in reading[:2])
        self.rgb.value = f"RGB  {before}  →  {after}"
        self.lab.value = "Lab  {:.1f}  {:z.1f}  {:z.1f}".format(*reading.lab)
