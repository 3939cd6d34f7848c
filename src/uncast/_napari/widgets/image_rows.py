"""The top of the panel: which image, what its values mean, and its flat field."""

from functools import partial
from typing import Any

from qtpy.QtWidgets import QLineEdit, QWidget

from uncast._color.encoding import ENCODINGS
from uncast._napari.state.actions.inputs import Inputs
from uncast._napari.state.editor import Editor
from uncast._napari.state.layers import images
from uncast._napari.state.layers.pixel_values import DEFAULT
from uncast._napari.state.settings import key_of
from uncast._napari.state.wording import title
from uncast._napari.widgets.controls import Choice, button, fill_column, paragraph, row
from uncast._napari.widgets.file_dialogs import ask_for_images
from uncast._napari.widgets.forms import Popup, Question

_BANDS, _OPEN = "bands", "open"


class ImageRows(QWidget):
    def __init__(self, inputs: Inputs) -> None:
        super().__init__()
        self._inputs, self._editor = inputs, inputs.editor
        self.image = Choice("The image to correct. Its pixels are never changed.", self._chosen)
        opener = button(
            "Open…",
            "Open images at full depth, with their profiles.",
            lambda: ask_for_images(self, inputs.open_files),
        )
        self.pixels, self.flat_field = PixelValues(self, self._editor), FlatField(self, inputs)
        self._pixels = button("", "What the stored values mean.", self.pixels.show)
        self._flat = button("", "Even out shading with a blank frame.", self.flat_field.show)
        fill_column(self, row(self.image, opener, label="Image"), row(self._pixels, self._flat))

    def _chosen(self, image: Any) -> None:
        if image == _BANDS:
            self._ask_for_bands()
        elif image and image != self._editor.image:
            self._editor.choose_image(image)
            self._editor.frame_image()
        self.refresh()

    def _ask_for_bands(self) -> None:
        """Ask which grey bands are red, green and blue."""
        bands = self._inputs.bands()
        choices = [(band.name, place) for place, band in enumerate(bands)]

        def choose(red: int = 0, green: int = 1, blue: int = 2) -> None:
            self._inputs.choose_bands(bands[red], bands[green], bands[blue])

        fields = {color: {"choices": choices} for color in images.CHANNELS}
        Question(self, "Which band is which colour?", "Use", choose, **fields)

    def refresh(self) -> None:
        editor, layers = self._editor, self._editor.viewer.layers
        listed = images.color_images(layers)[::-1]
        listed += [editor.image] * (bool(editor.image) and editor.image not in listed)
        choices: list[tuple[str, Any]] = [(images.name_of(image), image) for image in listed]
        choices = [("No colour image", ())] * (not editor.image) + choices
        choices += [("Choose bands…", _BANDS)] * (len(self._inputs.bands()) >= len(images.CHANNELS))
        self.image.show_choices(choices, editor.image)
        self.pixels.refresh()
        self.flat_field.refresh()
        has_blank = bool(images.find_image(layers, editor.settings.blank))
        self._pixels.setText(f"Pixel values: {self.pixels.encoding.currentText().split(' (')[0]}")
        self._flat.setText(f"Flat field: {'on' if has_blank else 'none'}")
        for opener in (self._pixels, self._flat):
            opener.setEnabled(bool(editor.image))


class OtherImage(Choice):
    """Chooses another image for one of the `Settings`, or opens one for it."""

    def __init__(self, inputs: Inputs, setting: str, tooltip: str) -> None:
        super().__init__(tooltip, self._chosen)
        self._inputs, self._editor, self._setting = inputs, inputs.editor, setting

    def _chosen(self, key: Any) -> None:
        if key == _OPEN:
            ask_for_images(self, partial(self._inputs.open_files, use=self._setting))
            self.refresh()
        else:
            self._editor.choose(**{self._setting: key})

    def refresh(self) -> None:
        others = [
            x for x in images.color_images(self._editor.viewer.layers) if x != self._editor.image
        ]
        listed = [(images.name_of(image), key_of(image)) for image in others]
        chosen = getattr(self._editor.settings, self._setting)
        self.show_choices([("None", None), *listed, ("Open a file…", _OPEN)], chosen)


class FlatField(Popup):
    def __init__(self, parent: QWidget, inputs: Inputs) -> None:
        self.blank = OtherImage(
            inputs, "blank", "Empty glass or a plain card. A stack is averaged."
        )
        self.dark = OtherImage(inputs, "dark", "Optional: a frame taken with no light.")
        note = paragraph()
        note.setText(
            "The blank is made even and neutral before any other correction. "
            "For that alone, set Strength to 0."
        )
        rows = row(self.blank, label="Blank frame"), row(self.dark, label="Dark frame")
        super().__init__(parent, "Flat field", *rows, note)

    def refresh(self) -> None:
        self.blank.refresh()
        self.dark.refresh()


class PixelValues(Popup):
    def __init__(self, parent: QWidget, editor: Editor) -> None:
        self._editor = editor
        self.encoding = Choice(
            "What the stored values mean.", lambda name: editor.choose_pixels(encoding=name)
        )
        self.levels = {"black_level": QLineEdit(), "white_level": QLineEdit()}
        black, white = self.levels.values()
        black.setPlaceholderText("0")
        black.setToolTip("The value of no light.")
        white.setPlaceholderText("the full range")
        white.setToolTip("Where the sensor clips: 4095 for 12 bits.")
        super().__init__(
            parent,
            "Pixel values",
            row(self.encoding, label="Encoding"),
            row(black, label="Black level"),
            row(white, label="White level"),
        )
        for name, field in self.levels.items():
            field.editingFinished.connect(partial(self._typed, name))

    def _typed(self, name: str) -> None:
        """Take a black or white level that the user typed; an empty field means the default."""
        text = self.levels[name].text().strip()
        try:
            level = float(text) if text else None
        except ValueError:
            self._editor.fail(ValueError(f"{text!r} is not a number. Type one, or nothing."))
            return
        if self.levels[name].isModified():
            self.levels[name].setModified(False)
            self._editor.choose_pixels(**{name: level})

    def refresh(self) -> None:
        editor = self._editor
        pixels = editor.settings.pixels or DEFAULT
        stated = editor.image[0].metadata.get(images.PIXELS, pixels) if editor.image else pixels
        own = [x for x in (stated["encoding"], pixels["encoding"]) if not isinstance(x, str)]
        choices = [("File's own (its profile or camera)", encoding) for encoding in own[:1]]
        self.encoding.show_choices(choices + [(title(x), x) for x in ENCODINGS], pixels["encoding"])
        for name, field in self.levels.items():
            if not field.isModified():
                field.setText("" if pixels[name] is None else f"{pixels[name]:.10g}")
