"""The groups of controls in the panel. Each has ``refresh``, which shows the editor's state."""

from functools import partial
from pathlib import Path
from typing import Any

from magicgui import widgets
from qtpy.QtWidgets import QFileDialog, QInputDialog

from uncast._chart.catalog import chart_names
from uncast._color.encoding import ENCODINGS
from uncast._files.formats import READ_SUFFIXES
from uncast._methods import options_of, summary_of
from uncast._napari import words
from uncast._napari.actions import Actions
from uncast._napari.description import DEFAULT
from uncast._napari.drawings import drawing_layers
from uncast._napari.editor import NO_TRIM
from uncast._napari.request import METHODS, OTHER_LAYER, PATCHES, SEGMENTS, WHITE_BALANCE
from uncast._napari.source import color_layers, image_layers
from uncast._napari.widgets import (
    align_labels,
    button,
    check_box,
    column,
    combo,
    option_widget,
    row,
    show_choices,
    show_value,
)
from uncast._patches.references import NEUTRAL

_NONE, _THREE, _FILE = "none", "three", "from a file"


def _key(layer: Any) -> str:
    return _NONE if layer is None else str(id(layer))


def _listed(layers: list[Any]) -> list[tuple[str, str]]:
    return [(layer.name, _key(layer)) for layer in layers]


class _Section:
    def __init__(self, actions: Actions) -> None:
        self.actions, self.editor = actions, actions.editor

    def _layer(self, key: str) -> Any:
        return next((layer for layer in self.editor.viewer.layers if _key(layer) == key), None)


class ImageSection(_Section):
    def __init__(self, actions: Actions) -> None:
        super().__init__(actions)
        self.image = combo("Image", "The layer to correct. It is never changed.", self._chosen)
        self.open = button("Open…", "Open images at full depth, with their profiles.", self._open)
        self.channels = [
            combo(name, f"The layer that holds {name.lower()}.", self._channels_chosen)
            for name in ("Red", "Green", "Blue")
        ]
        self.widget = column(row(self.image, self.open, label="Image"), *self.channels)

    def _grays(self) -> list[Any]:
        return [layer for layer in image_layers(self.editor.viewer.layers) if not layer.rgb]

    def _chosen(self, key: str) -> None:
        if key == _THREE:
            grays = self._grays()
            by_color = {layer.colormap.name: layer for layer in grays}
            named = [by_color.get(color) for color in ("red", "green", "blue")]
            self.editor.choose_source(*(grays[:3] if None in named else named))
        elif key != _NONE:
            self.editor.choose_source(self._layer(key))

    def _channels_chosen(self, key: str) -> None:
        self.editor.choose_source(*(self._layer(channel.value) for channel in self.channels))

    def _open(self) -> None:
        patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in READ_SUFFIXES)
        names, _ = QFileDialog.getOpenFileNames(
            self.widget.native, "Open", "", f"Images ({patterns})"
        )
        if names:
            self.actions.open_files([Path(name) for name in names])

    def refresh(self) -> None:
        present = self.editor.viewer.layers
        chosen, grays = [x for x in self.editor.source_layers if x in present], self._grays()
        choices = _listed(color_layers(present)) + [("Three channel layers", _THREE)] * (
            len(grays) > 2
        )
        key = _THREE if len(chosen) == 3 else _key(chosen[0] if len(chosen) == 1 else None)
        if key not in dict(choices).values():
            choices, key = [("No colour image", _NONE), *choices], _NONE
        show_choices(self.image, choices, key)
        for index, channel in enumerate(self.channels):
            channel.visible = key == _THREE
            if key == _THREE:
                show_choices(channel, _listed(grays), _key(chosen[index]))


class TaskSection(_Section):
    def __init__(self, actions: Actions) -> None:
        super().__init__(actions)
        editor = self.editor

        def draws(tool: str, text: str, tooltip: str) -> Any:
            return button(text, tooltip, partial(actions.draw, tool))

        self.buttons = {
            WHITE_BALANCE: row(
                draws("eyedropper", "Pick grey", "Click something grey to make it neutral."),
                draws("paint", "Paint region", "Measure only where you paint."),
                draws("shapes", "Draw region", "Measure only inside shapes."),
            ),
            SEGMENTS: row(
                draws("paint", "Paint", "Paint where a light falls; press again for the next."),
                draws("shapes", "Draw", "Draw one shape for each light."),
                button("Propose", "Get segments to edit.", actions.propose_segments),
            ),
            PATCHES: column(
                row(
                    button(
                        "Find chart", "Find a ColorChecker or SpyderCheckr.", actions.find_chart
                    ),
                    button("Place grid", "Lay a grid over any chart by hand.", self._place_grid),
                ),
                row(
                    draws("points", "Points", "Click each patch."),
                    draws("shapes", "Draw", "Draw a shape on each patch."),
                    draws("paint", "Paint", "Paint a patch; press again for the next."),
                ),
                labels=False,
            ),
        }
        self.marks = combo(
            "Marks",
            "The Labels, Shapes or Points to use.",
            lambda key: editor.choose_marks(self._layer(key)),
        )
        self.reference = combo(
            "Should be",
            "The patches' true colours. Change single ones in the table.",
            self._reference_chosen,
        )
        self.other = combo(
            "Other layer",
            "The layer that shows the true colours.",
            lambda key: editor.choose(other_layer=self._layer(key)),
        )
        self.method = combo("Method", "", editor.choose_method)
        self.compare = button(
            "Compare…", "See every method's result side by side.", actions.compare
        )
        self.spatial = check_box(
            "Light varies between patches",
            "Correct each place by the grey patches near it.",
            lambda on: editor.choose(spatial=on),
        )
        self.brightness = check_box(
            "Keep brightness",
            "Match the colours, but not the reference's exposure.",
            lambda on: editor.choose(keep_brightness=on),
        )
        self.options, self._options_for = column(), None
        fields = column(
            self.marks, self.reference, self.other, row(self.method, self.compare, label="Method")
        )
        self.widget = column(
            *self.buttons.values(),
            fields,
            self.options,
            self.spatial,
            self.brightness,
            labels=False,
        )

    def _place_grid(self) -> None:
        layout = None
        if Path(self.editor.reference).is_file():
            parent = self.widget.native
            answers = [
                QInputDialog.getInt(parent, "Place grid", what, usual, 1, 50)
                for what, usual in (("Rows", 4), ("Columns", 6))
            ]
            if not all(accepted for _, accepted in answers):
                return
            layout = answers[0][0], answers[1][0]
        self.actions.place_grid(layout)

    def _reference_chosen(self, reference: str) -> None:
        if reference == _FILE:
            name, _ = QFileDialog.getOpenFileName(self.widget.native, "Reference colours")
            reference = name or self.editor.reference
        self.editor.choose(reference=reference, targets={})

    def refresh(self) -> None:
        editor, layers = self.editor, self.editor.viewer.layers
        for task, buttons in self.buttons.items():
            buttons.visible = task == editor.task
        nothing = {
            WHITE_BALANCE: "Whole image",
            SEGMENTS: "Found automatically",
            PATCHES: "None yet",
        }
        marks = editor.marks[editor.task]
        choices = [(nothing[editor.task], _NONE), *_listed(drawing_layers(layers))]
        show_choices(
            self.marks, choices, _key(marks if marks is not None and marks in layers else None)
        )
        methods = METHODS[editor.task]
        show_choices(self.method, [(words.title(name), name) for name in methods], editor.method)
        self.method.tooltip = summary_of(methods[editor.method])
        self._refresh_options(methods[editor.method])

        patches = editor.task == PATCHES
        self.reference.visible = patches
        self.other.visible = patches and OTHER_LAYER in (editor.reference, *editor.targets.values())
        self.spatial.visible = patches and editor.reference == NEUTRAL and not editor.targets
        self.brightness.visible = patches and not self.spatial.visible
        show_value(self.spatial, editor.spatial)
        show_value(self.brightness, editor.keep_brightness)
        if patches:
            names = [NEUTRAL, *chart_names(), OTHER_LAYER]
            choices = [(words.title(name), name) for name in names]
            choices += [(Path(editor.reference).name, editor.reference)] * (
                editor.reference not in names
            )
            show_choices(self.reference, [*choices, ("From a file…", _FILE)], editor.reference)
            other = editor.other_layer
            choices = [("Choose…", _NONE), *_listed(color_layers(layers))]
            show_choices(
                self.other, choices, _key(other if other is not None and other in layers else None)
            )

    def _refresh_options(self, method: Any) -> None:
        if self._options_for is not method:
            self._options_for = method
            self.options.clear()
            for name, option in options_of(method).items():
                value = self.editor.method_options.get(name, option.default)
                self.options.append(
                    option_widget(option, value, partial(self.editor.choose_option, name))
                )
            align_labels(self.options)
        self.options.visible = len(self.options) > 0


class TrimSection(_Section):
    def __init__(self, actions: Actions) -> None:
        super().__init__(actions)
        described = {
            "strength": ("Strength", 0, 200, "How much of the correction to apply, in percent."),
            "temperature": ("Temperature", -100, 100, "Left is cooler, right is warmer."),
            "tint": ("Tint", -100, 100, "Left is greener, right is more magenta."),
            "split": ("Split view", 0, 100, "Show the original on the left. Or hold \\."),
        }
        self.sliders = {
            name: widgets.Slider(label=label, min=low, max=high, tooltip=tooltip)
            for name, (label, low, high, tooltip) in described.items()
        }
        for name, slider in self.sliders.items():
            slider.changed.connect(partial(self._moved, name))
        self.widget = column(*self.sliders.values())

    def _moved(self, name: str, value: int) -> None:
        if name == "split":
            self.editor.choose_view(split=value / 100)
        else:
            self.editor.choose_trim(**{name: value / 100 if name == "strength" else value})

    def reset(self) -> None:
        self.editor.choose_trim(**NO_TRIM)

    def refresh(self) -> None:
        values = {**self.editor.trim, "split": self.editor.split}
        for name, slider in self.sliders.items():
            show_value(slider, round(values[name] * (100 if name in ("strength", "split") else 1)))


class PixelSection(_Section):
    def __init__(self, actions: Actions) -> None:
        super().__init__(actions)
        self.encoding = combo("Encoding", "What the stored values mean.", self._encoding_chosen)
        self.levels = {
            "black_level": widgets.LineEdit(label="Black level", tooltip="The value of no light."),
            "white_level": widgets.LineEdit(
                label="White level", tooltip="Where the sensor clips: 4095 for 12 bits."
            ),
        }
        for name, field in self.levels.items():
            field.native.setPlaceholderText("0" if name == "black_level" else "full range")
            field.native.editingFinished.connect(partial(self._typed, name))
        self.widget = column(self.encoding, *self.levels.values())

    def _encoding_chosen(self, name: str) -> None:
        if name in ENCODINGS:
            self.editor.choose_pixels(encoding=name)

    def _typed(self, name: str) -> None:
        text = self.levels[name].value.strip()
        try:
            level = float(text) if text else None
        except ValueError:
            self.editor.error = f"{text!r} is not a number. Type one, such as 4095, or nothing."
            self.editor.changed()
            return
        if level != (self.editor.pixels or DEFAULT)[name]:
            self.editor.choose_pixels(**{name: level})

    def refresh(self) -> None:
        pixels = self.editor.pixels or DEFAULT
        choices, current = [(words.title(name), name) for name in ENCODINGS], pixels["encoding"]
        if not isinstance(current, str):
            choices, current = [("The file's own profile", "own"), *choices], "own"
        show_choices(self.encoding, choices, current)
        for name, field in self.levels.items():
            if not field.native.hasFocus():
                show_value(field, "" if pixels[name] is None else f"{pixels[name]:.10g}")
