"""Entries in napari's Layers menus."""

import napari

from uncast._napari.plugin.launch import open_panel
from uncast._napari.state.tasks import MATCH, PATCHES, SEGMENTS, WHITE_BALANCE, Task
from uncast._napari.widgets.panel import Panel


def _panel_at(task: Task) -> Panel:
    panel = open_panel(napari.current_viewer())
    panel.choose_tab(task.name)
    return panel


def open_white_balance() -> None:
    _panel_at(WHITE_BALANCE)


def open_segments() -> None:
    _panel_at(SEGMENTS)


def open_patches() -> None:
    _panel_at(PATCHES)


def open_match() -> None:
    _panel_at(MATCH)


def open_measure() -> None:
    open_panel(napari.current_viewer()).choose_tab("measure")


def find_chart() -> None:
    panel = _panel_at(PATCHES)
    panel.editor.wait()
    panel.actions.charts.find()
