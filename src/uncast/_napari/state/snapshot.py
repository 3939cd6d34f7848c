"""An image with its choices and its marks, frozen so that a worker thread can use them."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from napari.components import LayerList

from uncast._color.arrays import centers, take
from uncast._color.picture import Frame, Picture
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile, levels_of
from uncast._napari.state.background import Progress
from uncast._napari.state.layers import images
from uncast._napari.state.layers.choices import BLANK, DARK, Choices, stored_choices
from uncast._napari.state.layers.geometry import Keywords
from uncast._napari.state.layers.images import ImageLayers
from uncast._napari.state.layers.pixel_values import as_said_of, describe_beside
from uncast._napari.state.layers.source import Source, Sources
from uncast._napari.state.marks import mark_features
from uncast._napari.state.marks.drawings import Drawing
from uncast._napari.state.tasks import Task
from uncast._patches.references.targets import OTHER_LAYER, split_patch
from uncast._recipe import fitting, patch_targets
from uncast._recipe.fitted import NONE, Fit, trimmed
from uncast._recipe.flat_field import flat_field_from
from uncast._recipe.levels import level_to_measure
from uncast._recipe.marks import Marks, Size
from uncast._recipe.pixel_values import PixelValues
from uncast._recipe.raster import only_frames, rasterized
from uncast._recipe.subject import Subject, measured_picture, placed_marks
from uncast._recipe.value import Recipe
from uncast._warnings import collect_warnings

if TYPE_CHECKING:
    from uncast._match import Reference
    from uncast._patches.references.tables import Table


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Its `recipe` is the task's own, with all that the layers add. That may take a while."""

    source: Source
    choices: Choices
    pixels: Keywords  # the encoding and the levels
    drawing: Drawing | None
    others: dict[str, Source]  # by their use
    reference_drawing: Drawing | None = None  # the region that the reference has in this task

    @classmethod
    def of(
        cls, layers: LayerList, image: ImageLayers, choices: Choices, sources: Sources
    ) -> "Snapshot":
        """Read the layers. Call it on the GUI thread."""
        assert choices.pixels is not None
        sources.keep_only([images.key_of(image), *choices.others.values()])
        found = {use: images.find_image(layers, key) for use, key in choices.others.items()}
        layer = mark_features.owned_layer(layers, image, choices.marks.get(choices.task_name))
        grays = mark_features.grays_layer_of(layers, layer)
        region = region_of_reference(layers, choices)
        return cls(
            sources.of(image),
            choices,
            choices.pixels,
            None if layer is None else Drawing.of(layer, grays),
            {use: sources.of(other, may_be_gray=True) for use, other in found.items() if other},
            None if region is None else Drawing.of(region),
        )

    @property
    def task(self) -> Task:
        return self.choices.task

    @property
    def reference(self) -> Source | None:
        return self.others.get(self.task.name)

    @cached_property
    def image(self) -> ImageFile:
        return self.source.as_image(self.pixels)

    def pixels_for(self, other: Source) -> Keywords:
        return describe_beside(other, self.source, self.pixels)

    @cached_property
    def marked(self) -> Recipe:
        """The recipe with its marks, its pixel values and its flat field."""
        choices, recipe = self.choices, self.choices.in_use
        said = as_said_of(self.source, self.pixels, in_full=bool(choices.fixed))
        recipe = replace(recipe, pixels=said, flat_field=self._flat_field())
        if choices.fixed:
            return recipe
        if not (self.source.stack_shape and recipe.per_frame):
            recipe = replace(recipe, per_frame=False, smooth=0)
        marks = self.drawing and self.drawing.marks_on(self.source, self.task.is_numbered)
        is_held = choices.holds and self.task.can_hold and recipe.per_frame
        is_held = is_held and not (self.drawing and self.drawing.role)
        recipe = replace(recipe, **{"hold" if is_held else self.task.marks_field: marks})  # type: ignore[arg-type]
        offered = {*self.task.family.offered_options(recipe), "rng"}
        return replace(recipe, options={k: v for k, v in recipe.options.items() if k in offered})

    @cached_property
    def recipe(self) -> Recipe:
        recipe, other = self.marked, self.reference
        if self.choices.fixed:
            return recipe
        if other and self.task.has_reference_image:
            recipe = replace(recipe, reference_image=self._reference_image(other))
        if self.task.has_targets:
            recipe = self._with_tables(recipe)
        has_chart = recipe.marks and recipe.marks.chart
        if self.choices.finds_chart and recipe.per_frame and has_chart:
            return patch_targets.searching(recipe)
        return replace(recipe, if_missing="raise")

    @cached_property
    def picture(self) -> Picture:
        """What is measured. With a flat field, that is worth keeping from one fit to the next."""
        recipe, image = self.marked, self.image
        if recipe.flat_field is None:
            return measured_picture(recipe, image)
        level = level_to_measure(levels_of(image), placed_marks(recipe).values())
        given = id(recipe.flat_field), level.shape, *self.pixels.items()
        # The flat field is kept too, so that no other takes its id.
        return self.source.remember(
            "evened", given, lambda: (measured_picture(recipe, image), recipe.flat_field)
        )[0]

    def picture_on(self, grid: Size, frame: Frame) -> Picture:
        """Return one frame of what is measured, on the pixels of a layer of labels."""
        picture = self.picture.frame(frame)
        if picture.size == grid:
            return picture
        pixels = take(picture.array, (), *map(centers, picture.size, grid))
        return replace(picture, array=pixels, masked=None)

    def fit(self, progress: Progress | None = None, quick_at: Frame | None = None) -> Fit:
        """Measure the image. ``quick_at`` asks only for what a first look at that frame needs."""

        def count(done: int, total: int) -> None:
            if progress:
                progress(done / total)

        with collect_warnings():  # each correction keeps its own
            return fitting.fit(
                self.recipe, self.image, picture=self.picture, progress=count, quick_at=quick_at
            )

    def _flat_field(self) -> Correction | None:
        """Return the correction that evens out the blank frame, or else a recipe's."""
        blank, dark = self.others.get(BLANK), self.others.get(DARK)
        if blank is None:
            return self.choices.flat_field

        def fit() -> Correction:
            said = as_said_of(self.source, self.pixels)
            darks = [dark.as_image()] if dark else []
            with collect_warnings():
                return flat_field_from([blank.as_image()], darks, said, self.source.dtype)

        for frame in filter(None, (blank, dark)):
            if sorted(frame.size) != sorted(self.source.size):
                raise ValueError(
                    f"{frame.name} differs from the image in size, so it cannot show this "
                    "camera's shading. Choose another under Flat field."
                )
        return self.source.remember("flat field", (blank, dark, *self.pixels.items()), fit)

    def _photo_of(self, other: Source) -> Picture:
        """Return the level of another image that is measured."""
        pixels = self.pixels_for(other)
        reading = Recipe(pixels=PixelValues(black_level=pixels["black_level"]))
        return measured_picture(reading, other.as_image(pixels))

    def _reference_image(self, other: Source) -> "Reference":
        """Return another layer as the image to match, which is analysed only once."""
        from uncast._match import Reference

        name = other.file.path.name if other.file and other.file.path else other.name
        pixels, drawing = self.pixels_for(other), self.reference_drawing
        region = drawing.marks_on(other, is_numbered=False) if drawing else None

        def reduced() -> Reference:
            reading = Recipe(mask=region, pixels=PixelValues(black_level=pixels["black_level"]))
            subject = Subject.of(reading, other.as_image(pixels))
            return Reference.of(subject.picture, subject.mask, name)

        if region is None:
            return other.remember("reference", (name, *pixels.items()), reduced)
        new = reduced()  # which is quick, and tells whether the region has changed
        given = name, *pixels.items(), np.asarray(new.mask).tobytes()
        return other.remember("reference", given, lambda: new)

    def _with_tables(self, recipe: Recipe) -> Recipe:
        """Keep the tables that are named, and measure the other layer if it is one of them."""
        marks, other = recipe.marks or Marks(), self.reference
        named = {recipe.reference, marks.chart and marks.chart.name}
        named |= {(split_patch(mark.target) or [mark.target])[0] for mark in marks.entries}
        tables = {name: table for name, table in recipe.tables.items() if name in named}
        if OTHER_LAYER in named and other and recipe.marks:
            tables[OTHER_LAYER] = self._table_in(other, marks)
        return replace(recipe, tables=tables)

    def _table_in(self, other: Source, marks: Marks) -> "Table":
        """Return the patches' colours in another layer: on its own chart, or at the same places."""
        photo = self._photo_of(other)
        if marks.chart:
            chart = replace(marks.chart, frame=())
            # A chart that is searched for does not depend on where this image's grid is.
            given: Hashable = photo.codec, chart.name or chart.corners.tobytes()
            measure = partial(patch_targets.table_of_photo, photo, chart, other.name, marks.size)
            return other.remember("chart", given, measure)
        there = self.drawing and self.drawing.marks_on(other, is_numbered=True)
        raster = there and rasterized(there, photo.size)
        if not raster:
            raise ValueError(f"No patch lies on {other.name}. Choose a layer in the same place.")
        photo = replace(photo, array=only_frames(photo.array, raster.frames), masked=None)
        return patch_targets.table_of_photo(photo, raster.labels, other.name)


def region_of_reference(layers: LayerList, choices: Choices) -> mark_features.MarksLayer | None:
    """Return the layer that was marked on the task's reference image, while that was in hand."""
    reference = images.find_image(layers, choices.others.get(choices.task_name))
    theirs = stored_choices(reference) if reference and choices.task.has_reference_image else None
    chosen = theirs.marks.get(choices.task_name) if theirs else None
    return mark_features.owned_layer(layers, reference, chosen)


def fixed_recipe(recipe: Recipe, fit: Fit, frame: Frame) -> Recipe:
    """Return the recipe that gives any image this frame's correction and its flat field."""
    measured = fit.measured_at(frame)
    if fit.flat_field is None or measured.method == NONE:
        return Recipe("apply", correction=fit.trimmed_at(frame, recipe.trim), pixels=recipe.pixels)
    own = trimmed(measured, recipe.trim)
    return Recipe("apply", correction=own, flat_field=recipe.flat_field, pixels=recipe.pixels)
