"""The sliders that trim the correction, and the ways to compare it with the original."""

from dataclasses import asdict
from typing import Annotated, Any

from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QLabel, QSizePolicy, QSlider, QWidget

from uncast._color.arrays import is_lazy
from uncast._napari.state.editor import Editor
from uncast._napari.state.marks import mark_features
from uncast._napari.state.preview.preview_layer import values_at
from uncast._napari.state.settings import Trim
from uncast._napari.widgets.controls import check_box, fill_column, row
from uncast._napari.widgets.forms import form_of, show_values

# Reading one pixel of a lazy image decodes a whole tile, so that waits for the mouse to rest.
_REST_MS, _LAZY_REST_MS = 15, 250


def _slider(low: float, high: float, tooltip: str, kind: str = "Slider") -> dict[str, Any]:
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


class Sliders(QWidget):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._segment: int | None = None
        self.heading = QLabel()
        self.trim = form_of(_trim)  # only its fields are shown, in rows like the panel's others
        for field in self.trim:
            field.changed.connect(self._moved)
        self.split = QSlider(Qt.Orientation.Horizontal, maximum=100)
        self.split.setToolTip("Show the original on the left. Or hold \\ over the canvas.")
        self.split.valueChanged.connect(self._split_moved)
        self.previewing = check_box(
            "Preview", "Show the result as you work.", lambda on: editor.choose_view(previewing=on)
        )
        trims = [row(field.native, label=field.name.capitalize()) for field in self.trim]
        split = row(self.split, self.previewing, label="Split view")
        fill_column(self, self.heading, *trims, split)

    def _moved(self) -> None:
        self._choose(_trim(**self.trim.asdict()))

    def _choose(self, trim: Trim) -> None:
        if self._segment is None:
            self._editor.choose_trim(trim)
        else:
            self._editor.edit_mark(self._segment, trim=trim)

    def _split_moved(self, percent: int) -> None:
        if percent != round(100 * self._editor.split):
            self._editor.choose_view(split=percent / 100)

    def reset(self) -> None:
        self._choose(Trim())

    def refresh(self, segment: int | None) -> None:
        """``segment`` is the one whose own trim the sliders are, if they are not the image's."""
        editor, self._segment, trim = self._editor, segment, self._editor.settings.trim
        if segment is not None:
            own = [
                mark
                for mark in mark_features.read_marks(editor.marks_layer)
                if mark.number == segment
            ]
            trim = own[0].trim if own else Trim()
        self.heading.setVisible(segment is not None)
        self.heading.setText(f"<b>Sliders for segment {segment} alone</b>")
        show_values(self.trim, asdict(trim) | {"strength": round(100 * trim.strength)})
        self.split.setValue(round(100 * editor.split))
        self.previewing.setChecked(editor.previewing)


class CursorValues(QLabel):
    """The pixel under the mouse, before and after."""

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self.setToolTip("Red, green and blue under the mouse, before and after.")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._rest = QTimer(self, singleShot=True)
        self._rest.timeout.connect(self._show)
        editor.cursor_moved.connect(self.refresh)

    def refresh(self) -> None:
        shown = self._editor.rendering
        self._rest.start(_LAZY_REST_MS if shown and is_lazy(shown.source.levels[0]) else _REST_MS)

    def _show(self) -> None:
        """Show the values under the cursor, before and after the correction."""
        shown, place = self._editor.rendering, tuple(self._editor.viewer.cursor.position)
        values = values_at(shown, place) if shown else None
        if values is None:
            self.setText("Point at the image to read its values." * bool(shown))
            return
        style = ".3g" if values.dtype.kind == "f" else "d"
        before, after = (" ".join(f"{x:{style}}" for x in pixel) for pixel in values.tolist())
        self.setText(f"RGB  {before}  →  {after}")
