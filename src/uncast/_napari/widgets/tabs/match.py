"""Making the image agree with a reference image."""

import numpy as np
from magicgui.widgets import Label
from qtpy.QtCore import QSize, Qt

from uncast._color.arrays import centers, fit_within
from uncast._color.picture import Picture
from uncast._color.spaces import to_display
from uncast._match import Reference
from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.preview.rendering import Rendering
from uncast._napari.widgets.controls.fields import pixmap_of
from uncast._napari.widgets.controls.layout import Column, Row
from uncast._napari.widgets.tabs.method_rows import MethodRows
from uncast._napari.widgets.tabs.page import Page
from uncast._napari.widgets.tabs.rows import MarksChoice, OtherImage, tool

_THUMBNAIL = QSize(164, 124)
_UNUSED_BRIGHTNESS = 0.25


class _Thumbnail(Column):
    """A small picture over its caption."""

    def __init__(self, caption: str, tooltip: str) -> None:
        self.picture, self.caption = Label(tooltip=tooltip), Label(value=caption)
        self.pixels: np.ndarray | None = None
        super().__init__(self.caption, self.picture, spacing=1)

    def show_pixels(self, pixels: np.ndarray | None) -> None:
        self.pixels, self.visible = pixels, pixels is not None
        if pixels is not None:
            scaling = Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
            self.picture.native.setPixmap(pixmap_of(pixels).scaled(_THUMBNAIL, *scaling))


class MatchPage(Page):
    def __init__(self, actions: Actions) -> None:
        self.follow(actions)
        tooltip = "The image whose colours this one should have."
        self.reference = OtherImage(actions, self.editor.task.name, "Match to", tooltip)
        tools = Row(
            tool(actions, "Paint region", "Compare only where you paint.", "paint"),
            tool(actions, "Draw region", "Compare only inside shapes.", "shapes"),
        )
        self.marks = MarksChoice(self.editor, "Measure", "The whole image")
        self.method = MethodRows(actions)
        self.used = _Thumbnail("Places used", "The match rests on the parts that are not dimmed.")
        self.wanted = _Thumbnail("Reference", "The colours that the image is given.")
        self._drawn: Rendering | None = None
        pictures = Column(Row(self.used, self.wanted))
        super().__init__(
            self.reference, tools, self.marks, self.method, pictures, stretched=pictures
        )

    def refresh(self) -> None:
        shown, recipe = self.shown, self.editor.choices.recipe
        held = recipe.reference_image
        self.reference.refresh(held.name or "An image" if held else "")
        self.marks.refresh()
        self.method.refresh()
        if shown is not self._drawn or shown is None:
            self._drawn, reference = shown, shown and shown.recipe.reference_image
            self.used.show_pixels(_places_used(shown) if shown else None)
            self.wanted.show_pixels(_reference_used(reference) if reference else None)


def _places_used(shown: Rendering) -> np.ndarray | None:
    """Return the result, small, and dimmed wherever the match took nothing from."""
    report = shown.correction.match_report if shown.correction else None
    if report is None or report.used is None:
        return None
    return _dimmed(shown.as_8_bit(), report.used)


def _reference_used(reference: Reference) -> np.ndarray:
    return _dimmed(_small_srgb(reference.picture), reference.mask)


def _dimmed(pixels: np.ndarray, used: np.ndarray | None) -> np.ndarray:
    """Darken 8-bit pixels outside a mask of any size."""
    if used is None:
        return pixels
    sides = zip(used.shape, pixels.shape, strict=False)
    used = used[np.ix_(*(np.arange(new) * old // new for old, new in sides))]
    return np.where(used[..., None], pixels, pixels * _UNUSED_BRIGHTNESS).astype(np.uint8)


def _small_srgb(picture: Picture) -> np.ndarray:
    size, codec = fit_within(picture.size, 2 * _THUMBNAIL.width()), picture.codec
    light = codec.decode(
        np.asarray(picture.array)[np.ix_(*map(centers, picture.size, size))][..., :3]
    )
    return np.rint(255 * to_display(light * codec.encoding.daylight_gains, codec.encoding)).astype(
        np.uint8
    )
