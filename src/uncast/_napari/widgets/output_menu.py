"""Save image, and the More menu, with the questions that their entries ask."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

from magicgui.widgets import Widget
from napari.layers import Image
from qtpy.QtWidgets import QMenu

from uncast._files.catalog import WRITTEN
from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.actions.outputs import Reuse
from uncast._napari.state.actions.saving import FolderRun
from uncast._napari.state.layers import file_layers
from uncast._napari.widgets.controls.fields import paragraph
from uncast._napari.widgets.controls.file_dialogs import (
    WRITTEN_KINDS,
    Kinds,
    ask_for_file,
    ask_where_to_save,
    ask_where_to_save_image,
)
from uncast._napari.widgets.controls.forms import FieldOptions, Question
from uncast._recipe.storage import RECIPE_ENDING

_REPORT_KINDS = {"Figure": [".png"], "PDF": [".pdf"], "SVG": [".svg"], "Table": [".csv"]}
_FORMATS = [("Each file's own", ""), *((name, ends[0]) for name, ends in WRITTEN_KINDS.items())]


def suggested_path(layer: Image, ending: str = "") -> Path:
    """Return a name for a layer's pixels: beside its file, and in its format if that is written."""
    source = file_layers.path_of(layer)
    suffix = source.suffix.lower() if source and source.suffix.lower() in WRITTEN else ".tif"
    if source and ".ome." in source.name.lower():
        suffix = f".ome{suffix}"
    name = re.sub(r'[\\/:*?"<>|\s]+', " ", layer.name.removesuffix(".ome")).strip()
    return (source.parent if source else Path()) / f"{name}{ending}{suffix}"


class OutputMenu(QMenu):
    def __init__(self, panel: Widget, actions: Actions, reset_sliders: Callable[[], None]) -> None:
        super().__init__(panel.native)
        self._panel, self._actions, self._editor = panel, actions, actions.editor
        recipes, saves = actions.recipes, actions.saves

        def saver(name: str, kinds: Kinds, save: Callable[[Path], None]) -> Callable[[], None]:
            return partial(ask_where_to_save, panel, Path(name), kinds, save)

        groups: list[dict[str, Callable[[], None]]] = [
            {
                "Save recipe…": self._ask_to_save_recipe,
                "Open recipe…": partial(
                    ask_for_file, panel, "Open a recipe", "Recipes (*.json)", recipes.open
                ),
                "Copy as Python": recipes.copy_as_python,
            },
            {
                "Apply to a folder…": self._ask_about_folder,
                "Apply to selected layers…": self._ask_about_layers,
            },
            {
                "Save correction…": saver(
                    "correction.json", {"Correction": [".json"]}, saves.save_correction
                ),
                "Save as 3D LUT…": saver(
                    "correction.cube", {"3D LUT": [".cube"]}, saves.save_correction
                ),
                "Save patch report…": saver("report.png", _REPORT_KINDS, saves.save_report),
                "Load correction…": partial(
                    ask_for_file,
                    panel,
                    "Load a correction",
                    "Corrections (*.json)",
                    recipes.load_correction,
                ),
            },
            {
                "Show clipped pixels": actions.outputs.show_clipped,
                "Show light map": actions.outputs.show_light_map,
                "Reset sliders": reset_sliders,
            },
        ]
        for group in groups:
            self.addSeparator()
            for text, action in group.items():
                self.addAction(text, lambda action=action: action())

    def ask_to_save_image(self) -> None:
        suggestion = suggested_path(self._editor.image[0], " corrected")
        ask_where_to_save_image(self._panel, suggestion, self._actions.saves.save_image)

    def _ask_to_save_recipe(self) -> None:
        suggestion = self._actions.recipes.path_beside() or Path(f"my{RECIPE_ENDING}")
        ask_where_to_save(
            self._panel, suggestion, {"Recipe": [".json"]}, self._actions.recipes.save
        )

    def _ask_how(
        self, heading: str, function: Callable[..., None], **fields: FieldOptions
    ) -> Question:
        """Ask for a function's arguments, of which ``reuse`` is the choice that matters."""
        ways = self._actions.outputs.ways_to_reuse()
        choices = [(text, way) for way, text in ways.items()]
        how = {"widget_type": "RadioButtons", "choices": choices, "value": choices[0][1]}
        note = "The same correction is right only for images under the same light."
        note += " The same marks need a camera that has not moved." * ("marks" in ways)
        fields["reuse"] = how | {"label": "How"}
        return Question(
            self._panel, heading, "Apply", function, paragraph(note), width=480, fields=fields
        )

    def _ask_about_layers(self) -> None:
        """Ask whether the selected layers share this correction or are each measured."""

        def apply(reuse: Reuse) -> None:
            self._actions.outputs.apply_to_selected(reuse)

        if count := len(self._actions.outputs.selected_images()):
            self._ask_how(f"Apply to {count} selected", apply)
        else:
            self._editor.fail(ValueError("Select colour layers in the layer list first."))

    def _ask_about_folder(self) -> None:
        """Ask for the two folders and how to correct, then start the run."""
        if not self._editor.image:
            self._editor.fail(ValueError("Open one of the folder's images first."))
            return
        source = file_layers.path_of(self._editor.image[0])
        start = source.parent if source else Path.cwd()

        def apply(
            folder: Annotated[Path, {"mode": "d", "label": "Images in"}],
            output: Annotated[Path, {"mode": "d", "label": "Results to"}],
            reuse: Reuse,
            suffix: Annotated[str, {"choices": _FORMATS, "label": "Format"}] = "",
            as_displayed: Annotated[
                bool, {"label": "As displayed (8-bit sRGB, to look at)"}
            ] = False,
            overwrite: Annotated[bool, {"label": "Replace results that exist"}] = False,
            report: Annotated[bool, {"label": "Write a report with pictures (HTML)"}] = True,
        ) -> None:
            run = FolderRun(folder, output, reuse, suffix or None, as_displayed, overwrite, report)
            self._actions.saves.run_folder(run)

        places = {"folder": {"value": start}, "output": {"value": start / "corrected"}}
        form = self._ask_how("Apply to a folder", apply, **places).form
        form.folder.changed.connect(lambda path: setattr(form.output, "value", path / "corrected"))
