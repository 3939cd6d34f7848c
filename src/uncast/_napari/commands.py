"""Entries in napari's Layers menus."""

from typing import Any

import napari

from uncast._napari.request import PATCHES, SEGMENTS, WHITE_BALANCE


def _panel(task: str) -> Any:
    viewer = napari.current_viewer()
    dock, panel = viewer.window.add_plugin_dock_widget("uncast", "Correct colours")
    dock.show()
    dock.raise_()
    panel.editor.choose(task=task)
    return panel


def open_white_balance() -> None:
    _panel(WHITE_BALANCE)


def open_segments() -> None:
    _panel(SEGMENTS)


def open_patches() -> None:
    _panel(PATCHES)


def find_chart() -> None:
    panel = _panel(PATCHES)
    panel.editor.wait()
    panel.tasks.find_chart()
