"""Ctrl+S for the colour layers that napari's own writer cannot save."""

from functools import partial

import numpy as np
from magicgui.widgets import Widget
from napari.layers import Layer
from qtpy.QtCore import QEvent, QObject, QTimer
from qtpy.QtGui import QKeySequence

from uncast._napari.state.actions.saving import Saves
from uncast._napari.state.layers import images
from uncast._napari.widgets.controls.file_dialogs import ask_where_to_save_image
from uncast._napari.widgets.output_menu import OutputMenu, suggested_path


class SaveShortcut(QObject):
    """While the panel is open, saves the preview, results and deep RGB layers with uncast.

    napari offers its own writer first, which raises a TypeError for a 16-bit PNG and drops the
    profile of any file. Every other layer is left to it.
    """

    def __init__(self, panel: Widget, saves: Saves, menu: OutputMenu) -> None:
        super().__init__(panel.native)
        self._panel, self._saves, self._menu = panel, saves, menu
        # Qt may offer one key press more than once; a timer that is restarted fires once.
        self._soon = QTimer(self, singleShot=True)
        self._soon.timeout.connect(self._ask)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Take Ctrl+S from napari when the active layer is one that we should write."""
        editor = self._saves.editor
        if event.type() != QEvent.Type.ShortcutOverride or not editor.is_attached:
            return False
        layer = editor.viewer.layers.selection.active
        if not (event.matches(QKeySequence.StandardKey.Save) and self._is_ours(layer)):
            return False
        event.accept()  # so that napari's menu does not get the keys
        self._soon.start(0)
        return True

    def _is_ours(self, layer: Layer | None) -> bool:
        if layer is None:
            return False
        if layer is self._saves.editor.canvas.preview.layer:
            return True
        is_rgb = bool(images.image_layers([layer])) and layer.rgb
        return is_rgb and (images.is_result((layer,)) or layer.dtype != np.uint8)

    def _ask(self) -> None:
        """Ask where to save the active layer; for the preview, the corrected image."""
        layer = self._saves.editor.viewer.layers.selection.active
        if layer is self._saves.editor.canvas.preview.layer:
            self._menu.ask_to_save_image()
            return
        suggestion = suggested_path(layer, "" if images.is_result((layer,)) else " copy")
        ask_where_to_save_image(self._panel, suggestion, partial(self._saves.save_layer, layer))
