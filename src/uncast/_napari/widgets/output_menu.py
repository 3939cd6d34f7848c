"""Save image, and the More menu, with the questions that their entries ask."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from qtpy.QtWidgets import QMenu, QWidget

from uncast._files.catalog import WRITTEN
from uncast._napari.state.actions.folders import FolderRun
from uncast._napari.state.actions.inputs import Inputs
from uncast._napari.state.actions.outputs import Outputs
from uncast._napari.state.layers import file_layers
from uncast._napari.state.marks import mark_features
from uncast._napari.widgets.controls import paragraph
from uncast._napari.widgets.file_dialogs import IMAGE_KINDS, ask_for_file, ask_where_to_save
from uncast._napari.widgets.forms import Question

_REPORT_KINDS = {"Figure": ".png", "PDF": ".pdf", "SVG": ".svg", "Table": ".csv"}


def suggested_path(layer: Any, ending: str = "") -> Path:
    """Return a name for a layer's pixels: beside its file, and in its format if that is written."""
    source = file_layers.path_of(layer)
    suffix = source.suffix.lower() if source and source.suffix.lower() in WRITTEN else ".tif"
    if source and ".ome." in source.name.lower():
        suffix = f".ome{suffix}"
    name = re.sub(r'[\\/:*?"<>|\s]+', " ", layer.name.removesuffix(".ome")).strip()
    return (source.parent if source else Path()) / f"{name}{ending}{suffix}"


class OutputMenu(QMenu):
    def __init__(
        self, parent: QWidget, inputs: Inputs, outputs: Outputs, reset_sliders: Callable[[], None]
    ) -> None:
        super().__init__(parent)
        self._panel, self._outputs, self._editor = parent, outputs, outputs.editor

        def saver(
            name: str, kinds: dict[str, str], save: Callable[[Path], None]
        ) -> Callable[[], None]:
            return lambda: ask_where_to_save(parent, Path(name), kinds, save)

        groups: list[dict[str, Callable[[], None]]] = [
            {
                "Apply to a folder…": self.ask_about_folder,
                "Apply to selected layers…": self.ask_about_layers,
                "Copy as Python": outputs.copy_as_python,
            },
            {
                "Save correction…": saver(
                    "correction.json", {"Correction": ".json"}, outputs.save_correction
                ),
                "Save as 3D LUT…": saver(
                    "correction.cube", {"3D LUT": ".cube"}, outputs.save_correction
                ),
                "Save patch report…": saver("report.png", _REPORT_KINDS, outputs.save_report),
                "Load correction…": lambda: ask_for_file(
                    parent, "Load a correction", "Corrections (*.json)", inputs.load_correction
                ),
            },
            {
                "Show clipped pixels": outputs.show_clipped,
                "Show light map": outputs.show_light_map,
                "Reset sliders": reset_sliders,
            },
        ]
        for group in groups:
            self.addSeparator()
            for text, action in group.items():
                self.addAction(text, lambda action=action: action())

    def ask_to_save_image(self) -> None:
        suggestion = suggested_path(self._editor.image[0], " corrected")
        ask_where_to_save(self._panel, suggestion, IMAGE_KINDS, self._outputs.save_image)

    def _ask_how(
        self, heading: str, function: Callable[..., None], **fields: dict[str, Any]
    ) -> Any:
        """Ask for a function's arguments, of which ``measure_each`` is the choice that matters."""
        try:
            reason = self._outputs.why_not_each()
        except ValueError as error:
            self._editor.fail(error)
            return None
        has_chart = mark_features.role_of(self._editor.marks_layer) == mark_features.CHART
        each = "Find the chart in each image" if has_chart else "Measure each image by itself"
        choices = [(each, True)] * (not reason) + [("Use this same correction for all", False)]
        note = paragraph()
        note.setText(reason or "The same correction is right only for images under the same light.")
        how = {
            "widget_type": "RadioButtons",
            "choices": choices,
            "value": not reason,
            "label": "How",
        }
        return Question(self._panel, heading, "Apply", function, note, measure_each=how, **fields)

    def ask_about_layers(self) -> None:
        """Ask whether the selected layers share this correction or are each measured."""

        def apply(measure_each: bool) -> None:
            self._outputs.apply_to_selected(measure_each)

        count = len(self._outputs.selected_images())
        if count:
            self._ask_how(f"Apply to {count} selected", apply)
        else:
            self._editor.fail(ValueError("Select colour layers in the layer list first."))

    def ask_about_folder(self) -> None:
        """Ask for the two folders and how to correct, then start the run."""
        source = file_layers.path_of(self._editor.image[0]) if self._editor.image else None
        start = source.parent if source else Path.cwd()

        def apply(
            folder: Annotated[Path, {"mode": "d", "label": "Images in"}],
            output: Annotated[Path, {"mode": "d", "label": "Results to"}],
            measure_each: bool,
            overwrite: Annotated[bool, {"label": "Replace results that exist"}] = False,
            report: Annotated[bool, {"label": "Write a report with pictures (HTML)"}] = True,
        ) -> None:
            self._outputs.apply_to_folder(
                FolderRun(folder, output, measure_each, overwrite, report)
            )

        question = self._ask_how(
            "Apply to a folder",
            apply,
            folder={"value": start},
            output={"value": start / "corrected"},
        )
        if question:
            form = question.form
            question.setMinimumWidth(520)
            form.folder.changed.connect(
                lambda folder: setattr(form.output, "value", folder / "corrected")
            )
