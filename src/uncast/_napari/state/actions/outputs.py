"""The buttons that make layers and pictures of the correction.

Each fits a fresh snapshot, so what it makes never depends on how far the preview has got.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from napari.layers import Image
from psygnal import Signal

from uncast._batch.wording import explain
from uncast._color.codec import Codec
from uncast._color.picture import Frame
from uncast._files.model.sensor_frame import for_image
from uncast._napari.state.background import Progress
from uncast._napari.state.editor import Editor, reported
from uncast._napari.state.layers import display, images, result_layers
from uncast._napari.state.layers.choices import store_choices, stored_choices
from uncast._napari.state.layers.file_layers import Step
from uncast._napari.state.layers.geometry import Keywords
from uncast._napari.state.layers.images import ImageLayers
from uncast._napari.state.layers.ordering import above_images
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks.mark_features import role_of
from uncast._napari.state.messages import wording
from uncast._napari.state.messages.notice import Notice
from uncast._napari.state.preview.rendering import Findings, Rendering
from uncast._napari.state.snapshot import Snapshot, fixed_recipe
from uncast._napari.state.tasks import CHART, GRAY_POINT
from uncast._recipe import fitting
from uncast._recipe.families import family_named
from uncast._recipe.families.other_lights import OTHER_METHODS
from uncast._recipe.fitted import Corrections, Fit
from uncast._recipe.pixel_values import PixelValues
from uncast._recipe.value import Recipe
from uncast._warnings import collect_warnings

Result = TypeVar("Result")
# Other images are each measured afresh, or by this image's marks, or get its very correction.
Reuse = Literal["each", "marks", "correction"]


class Made(NamedTuple):
    """A corrected image that is still to become a layer."""

    source: Source
    pixels: Keywords
    title: str
    keywords: Keywords
    brightening: float  # of its highlights, over its source's

    def layer_keywords(self) -> Keywords:
        """Return the new layer, named and shown after its source. Call it on the GUI thread."""
        codec, name = Codec.of(self.source.dtype, **self.pixels), self.source.layers[0].name
        shown = display.following(self.source, codec, self.brightening)
        return {"name": f"{name} ({self.title})", **self.keywords, **shown}


def recipe_for_others(snapshot: Snapshot, frame: Frame, reuse: Reuse) -> Recipe:
    """Return the recipe by which other layers or files are corrected. It may fit this image."""
    recipe = snapshot.recipe
    if reuse == "correction":
        return fixed_recipe(recipe, snapshot.fit(), frame)
    return family_named(recipe.family).without_places(recipe) if reuse == "each" else recipe


class Outputs:
    compared = Signal(dict)

    def __init__(self, editor: Editor) -> None:
        self.editor, self._viewer = editor, editor.viewer

    def frame_in_view(self, source: Source) -> Frame:
        return source.frame_at(tuple(self._viewer.dims.point))

    def with_fit(
        self,
        doing: str,
        work: Callable[[Snapshot, Fit, Frame, Progress], Result],
        finish: Callable[[Result], object],
        *,
        is_applied: bool = False,
    ) -> None:
        """Start a job on the final fit. ``work`` is also told the frame that is in view.

        If the job ``is_applied``, the next image is offered its correction.
        """
        snapshot = self.editor.snapshot()
        image, frame = snapshot.source.layers, self.frame_in_view(snapshot.source)

        def run(progress: Progress) -> tuple[Result, Recipe]:
            fit = snapshot.fit(progress)
            return work(snapshot, fit, frame, progress), fixed_recipe(snapshot.recipe, fit, frame)

        def keep_and_finish(outcome: tuple[Result, Recipe]) -> None:
            if is_applied and (choices := stored_choices(image)):
                measured_by = None if snapshot.choices.fixed else snapshot.recipe
                store_choices(image, replace(choices, applied=(outcome[1], measured_by)))
            finish(outcome[0])

        self.editor.start_job(doing, run, keep_and_finish)

    @property
    def has_correction(self) -> bool:
        return self.editor.rendering is not None and self.editor.rendering.correction is not None

    @property
    def can_apply(self) -> bool:
        """False too while a result stands, so that a double click makes one layer."""
        editor = self.editor
        return self.has_correction and editor.canvas.result is None and not editor.job.doing

    @reported
    def apply(self) -> None:
        """Correct the whole image into a new layer. A second click does nothing."""
        editor, revision = self.editor, self.editor.revision
        if editor.canvas.result is not None or editor.job.doing == "Applying":
            return

        def work(snapshot: Snapshot, fit: Fit, frame: Frame, progress: Progress) -> Made:
            return corrected_image(
                snapshot.source, snapshot.pixels, snapshot.recipe, fit, frame, progress
            )

        def finish(made: Made) -> None:
            layer = self._add_result(made)
            if editor.revision == revision:
                editor.earlier = None
                editor.canvas.show_result(layer)
            else:  # it is of earlier settings, so the preview stays on top
                editor.redraw()

        self.with_fit("Applying", work, finish, is_applied=True)

    def _add_result(self, made: Made) -> Image:
        """Add a corrected layer above the images, shown as its source is."""
        layers, source = self._viewer.layers, made.source
        if any(layer not in layers for layer in source.layers):
            raise ValueError("The image's layer was deleted, so its result was dropped.")
        place = above_images(layers)
        layer = self._viewer.add_image(**made.layer_keywords())
        layers.move(layers.index(layer), place)
        return layer

    def selected_images(self) -> list[ImageLayers]:
        layers = self._viewer.layers
        return [x for x in images.color_images(layers) if any(y in layers.selection for y in x)]

    def ways_to_reuse(self) -> dict[Reuse, str]:
        """Return how other images can be corrected as this one is, the likeliest first."""
        editor, shown = self.editor, self.editor.rendering
        same: dict[Reuse, str] = {"correction": "Use this same correction for all"}
        if editor.choices.fixed or shown is None:
            return same
        marks = shown.recipe.marks or shown.recipe.mask or shown.recipe.hold
        if marks is None:
            return {"each": "Measure each image by itself", **same}
        if role_of(editor.marks_layer) != CHART:
            return {"marks": "Measure each image at these same marks", **same}
        ways: dict[Reuse, str] = {"marks": "Measure the chart at this place in each", **same}
        return (
            {"each": "Find the chart in each image", **ways}
            if marks.chart and marks.chart.name
            else ways
        )

    @reported
    def apply_to_selected(self, reuse: Reuse) -> None:
        """Correct the selected layers, each into a new one."""
        snapshot, point = self.editor.snapshot(), tuple(self._viewer.dims.point)
        sources = [Source(image) for image in self.selected_images()]
        if not sources:
            raise ValueError("Select colour layers in the layer list first.")

        def correct(source: Source, recipe: Recipe) -> Made:
            pixels = snapshot.pixels_for(source)
            own = replace(recipe, pixels=PixelValues(black_level=pixels["black_level"]))
            fit = fitting.fit(own, source.as_image(pixels))
            return corrected_image(source, pixels, own, fit, source.frame_at(point), lambda _: None)

        def work(progress: Progress) -> tuple[list[Made], list[str]]:
            recipe = recipe_for_others(snapshot, snapshot.source.frame_at(point), reuse)
            made, warnings = [], []
            for done, source in enumerate(sources):
                progress(done / len(sources))
                with collect_warnings() as messages:
                    try:
                        made.append(correct(source, recipe))
                    except ValueError as error:
                        messages.append(str(error))
                warnings += [f"Layer {source.name}: {message}" for message in messages]
            return made, warnings

        def finish(outcome: tuple[list[Made], list[str]]) -> None:
            for made in outcome[0]:
                self._add_result(made)
            text = f"{len(outcome[0])} of {len(sources)} corrected, each as a new layer."
            self.editor.say(Notice(text, outcome[1]))

        self.editor.start_job("Applying", work, finish)

    @reported
    def show_clipped(self) -> None:
        """Add a layer that marks what was clipped, and what the correction clips."""

        def work(snapshot: Snapshot, fit: Fit, frame: Frame, progress: Progress) -> Keywords:
            correction = fit.trimmed_at(frame, snapshot.recipe.trim)
            return result_layers.clipped_layer(snapshot.source, snapshot.pixels, correction, frame)

        def finish(keywords: Keywords) -> None:
            self.editor.canvas.show_overlay(self._viewer.add_labels(**keywords))
            self.editor.say(
                Notice("Red was clipped in the image; yellow is clipped by the correction.")
            )

        self.with_fit("Looking for clipping", work, finish)

    @reported
    def show_light_map(self) -> None:
        """Add a layer that shows the light which is removed at each place."""

        def work(snapshot: Snapshot, fit: Fit, frame: Frame, progress: Progress) -> Keywords:
            return result_layers.light_layer(
                snapshot.source, fit.trimmed_at(frame, snapshot.recipe.trim)
            )

        def finish(keywords: Keywords) -> None:
            self.editor.canvas.show_overlay(self._viewer.add_image(**keywords))
            self.editor.say(
                Notice("This is the light that is removed. Any change puts the image back.")
            )

        self.with_fit("Mapping the light", work, finish)

    @reported
    def compare(self) -> None:
        """Correct a small copy with each method, for the user to choose by eye."""
        editor, snapshot = self.editor, self.editor.snapshot()
        frame, source = self.frame_in_view(snapshot.source), snapshot.source
        plain = display.following(source, Codec.of(source.dtype, **snapshot.pixels))
        shown, revision = editor.rendering.display() if editor.rendering else plain, editor.revision
        editor.start_job(
            "Comparing methods",
            lambda progress: _comparison(snapshot, frame, shown, progress),
            lambda results: self.compared(results) if editor.revision == revision else None,
        )


def corrected_image(
    source: Source, pixels: Keywords, recipe: Recipe, fit: Fit, frame: Frame, progress: Progress
) -> Made:
    """Apply a fit, with its recipe's trim, to every level of an image."""
    corrections: Corrections = fit.trimmed(recipe.trim)
    if not isinstance(corrections, dict):
        corrections = for_image(corrections, source.as_image())
    step, exposure = Step(corrections, pixels), recipe.trim.exposure
    layer = result_layers.corrected_layer(source, step, frame, exposure, progress)
    return Made(source, pixels, wording.result_title(recipe), *layer)


def _comparison(
    snapshot: Snapshot, frame: Frame, shown: Keywords, progress: Progress
) -> dict[str, np.ndarray | str]:
    """Return each method's result as a small picture, or the reason why there is none."""
    methods = [name for name in snapshot.task.family.methods if name not in OTHER_METHODS]
    # Choosing a method ends a picked grey and a fixed correction.
    drawing = None if snapshot.drawing and snapshot.drawing.role == GRAY_POINT else snapshot.drawing
    results: dict[str, np.ndarray | str] = {}
    for done, method in enumerate(methods):
        progress(done / len(methods))
        choices = replace(snapshot.choices, fixed=None).with_method(method)
        trial = replace(snapshot, choices=choices, drawing=drawing)
        try:
            findings = Findings(trial, trial.recipe, trial.fit(quick_at=frame))
            pair = Rendering(findings, frame, trial.recipe.trim).pair(trial.source.thumbnail_window)
            results[method] = display.as_8_bit(pair[1], shown)
        except ValueError as error:
            results[method] = explain(error)
    return results
