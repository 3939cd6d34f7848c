"""The top of the panel: which image, what its values mean, and its flat field."""

from functools import partial
from pathlib import Path

from magicgui.widgets import Widget

from uncast._color.encoding import ENCODINGS, Encoding
from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.editor import Editor
from uncast._napari.state.layers import images
from uncast._napari.state.layers.choices import BLANK, DARK
from uncast._napari.state.layers.file_layers import could_be_one_stack
from uncast._napari.state.layers.images import ImageLayers
from uncast._napari.state.layers.pixel_values import DEFAULT
from uncast._napari.state.messages.wording import title
from uncast._napari.widgets.controls.fields import Choice, TypedText, button, paragraph
from uncast._napari.widgets.controls.file_dialogs import ask_for_images
from uncast._napari.widgets.controls.forms import Popup, Question
from uncast._napari.widgets.controls.layout import Column, Row
from uncast._napari.widgets.tabs.rows import OtherImage

_BANDS = "bands"


class ImageRows(Column):
    def __init__(self, actions: Actions) -> None:
        self._actions, self._inputs, self._editor = actions, actions.inputs, actions.editor
        opener = button(
            "Open…",
            "Open images at full depth, with their profiles.",
            lambda: ask_for_images(self, self._open),
        )
        tooltip = "The image to correct. Its pixels are never changed."
        self.image = Choice[ImageLayers | str]("Image", tooltip, self._chosen, opener)
        # Each window is built when it is first asked for.
        self.pixels: PixelValuesPopup | None = None
        self.flat_field: FlatFieldPopup | None = None
        self._pixels = button("", "What the stored values mean.", self._show_pixels)
        self._flat = button("", "Even out shading with a blank frame.", self._show_flat_field)
        super().__init__(self.image, Row(self._pixels, self._flat))

    def _show_pixels(self) -> None:
        self.pixels = self.pixels or PixelValuesPopup(self, self._editor)
        self.pixels.refresh()
        self.pixels.show()

    def _show_flat_field(self) -> None:
        self.flat_field = self.flat_field or FlatFieldPopup(self, self._actions)
        self.flat_field.refresh()
        self.flat_field.show()

    def _open(self, paths: list[Path]) -> None:
        """Open files, first asking how if they could be the frames of one stack."""
        if not could_be_one_stack(paths):
            self._inputs.open_files(paths)
            return

        def open_them(as_stack: bool = False) -> None:
            (self._inputs.open_as_stack if as_stack else self._inputs.open_files)(paths)

        ways = [("Separate layers", False), ("One stack, in the order of their names", True)]
        how = {"widget_type": "RadioButtons", "choices": ways, "label": "Open as"}
        Question(self, f"Open {len(paths)} files", "Open", open_them, fields={"as_stack": how})

    def _chosen(self, image: ImageLayers | str) -> None:
        if isinstance(image, str):
            self._ask_for_bands()
        elif image and image != self._editor.image:
            self._editor.choose_image(image)
            self._editor.canvas.frame(image[0])
        self.refresh()

    def _ask_for_bands(self) -> None:
        """Ask which grey bands are red, green and blue."""
        bands = self._inputs.bands()
        choices = [(band.name, place) for place, band in enumerate(bands)]

        def choose(red: int = 0, green: int = 1, blue: int = 2) -> None:
            self._inputs.choose_bands(bands[red], bands[green], bands[blue])

        fields = {color: {"choices": choices} for color in images.CHANNELS}
        Question(self, "Which band is which colour?", "Use", choose, fields=fields)

    def refresh(self) -> None:
        editor, layers = self._editor, self._editor.viewer.layers
        listed = images.color_images(layers)[::-1]
        listed += [editor.image] * (bool(editor.image) and editor.image not in listed)
        choices: list[tuple[str, ImageLayers | str]] = [(images.name_of(x), x) for x in listed]
        choices = [("No colour image", ())] * (not editor.image) + choices
        choices += [("Choose bands…", _BANDS)] * (len(self._inputs.bands()) >= len(images.CHANNELS))
        self.image.show_choices(choices, editor.image)
        for popup in filter(None, (self.pixels, self.flat_field)):
            popup.refresh()
        has_blank = images.find_image(layers, editor.choices.others.get(BLANK))
        encoding = _encoding_title((editor.choices.pixels or DEFAULT)["encoding"])
        self._pixels.text = f"Pixel values: {encoding.partition(' (')[0]}"
        self._flat.text = (
            f"Flat field: {'on' if has_blank or editor.choices.flat_field else 'none'}"
        )
        self._pixels.enabled = self._flat.enabled = bool(editor.image)


def _encoding_title(encoding: str | Encoding) -> str:
    return title(encoding) if isinstance(encoding, str) else "File's own (its profile or camera)"


class FlatFieldPopup(Popup):
    def __init__(self, parent: Widget, actions: Actions) -> None:
        other = partial(OtherImage, actions, may_be_gray=True, as_wide_as="Blank frame")
        self._editor = actions.editor
        self.blank = other(
            BLANK, "Blank frame", "Empty glass or a plain card. A stack is averaged."
        )
        self.dark = other(DARK, "Dark frame", "Optional: a frame taken with no light.")
        note = paragraph(
            "The blank is made even and neutral before any other correction. "
            "For that alone, choose the method No estimate under White balance."
        )
        super().__init__(parent, "Flat field", self.blank, self.dark, note)

    def refresh(self) -> None:
        self.blank.refresh("A flat field" if self._editor.choices.flat_field else "")
        self.dark.refresh()


class PixelValuesPopup(Popup):
    def __init__(self, parent: Widget, editor: Editor) -> None:
        self._editor, widest = editor, "White level"
        self.encoding = Choice[str | Encoding](
            "Encoding",
            "What the stored values mean.",
            lambda name: editor.choose_pixels(encoding=name),
            as_wide_as=widest,
        )
        described = {
            "black_level": ("Black level", "The value of no light.", "0"),
            "white_level": (widest, "Where the sensor clips: 4095 for 12 bits.", "the full range"),
        }
        self.levels = {
            name: TypedText(
                label, tip, partial(self._typed, name), placeholder=usual, as_wide_as=widest
            )
            for name, (label, tip, usual) in described.items()
        }
        super().__init__(parent, "Pixel values", self.encoding, *self.levels.values())

    def _typed(self, name: str, text: str) -> None:
        """Take a black or white level that the user typed; an empty field means the default."""
        try:
            level = float(text) if text else None
        except ValueError:
            self._editor.fail(ValueError(f"{text!r} is not a number. Type one, or nothing."))
        else:
            self._editor.choose_pixels(**{name: level})

    def refresh(self) -> None:
        editor = self._editor
        pixels = editor.choices.pixels or DEFAULT
        stated = editor.image[0].metadata.get(images.PIXELS, pixels) if editor.image else pixels
        own = [x for x in (stated["encoding"], pixels["encoding"]) if not isinstance(x, str)]
        choices = [(_encoding_title(encoding), encoding) for encoding in (*own[-1:], *ENCODINGS)]
        self.encoding.show_choices(choices, pixels["encoding"])
        for name, field in self.levels.items():
            field.show_text("" if pixels[name] is None else f"{pixels[name]:.10g}")
