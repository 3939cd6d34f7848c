"""Opening the panel, for the menus and for ``uncast gui`` and ``uncast demo``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import napari

# A sample opens with its cast on the left, so that there is something to compare.
_SAMPLE_SPLIT = 0.45
_LEAST_SIZE = 1366, 768


def open_panel(viewer: Any, files: Sequence[Path] = (), sample: str | None = None) -> Any:
    """Show the panel in a viewer, with any files or a sample's key opened, and return it."""
    dock, panel = viewer.window.add_plugin_dock_widget("uncast", "Correct colours")
    dock.show()
    dock.raise_()
    if sample:  # only now, so that it is fitted to the canvas that the panel leaves
        viewer.open_sample("uncast", sample)
        panel.editor.choose_view(split=_SAMPLE_SPLIT)
    if files:
        panel.actions.inputs.open_files(files)
    return panel


def launch(files: Sequence[Path] = (), sample: str | None = None) -> None:
    """Start napari with the panel, and return when its window is closed."""
    viewer = napari.Viewer()
    screen = open_panel(viewer, files, sample).native.screen().availableGeometry()
    # On a laptop, napari's first window would leave the panel no room for the image.
    _, _, width, height = viewer.window.geometry()
    least = min(_LEAST_SIZE[0], screen.width()), min(_LEAST_SIZE[1], screen.height())
    if width < least[0] or height < least[1]:
        viewer.window.resize(max(width, least[0]), max(height, least[1]))
    napari.run()
