"""Saving the work as a recipe, and bringing back a recipe or a correction."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from psygnal import Signal

from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile
from uncast._napari.state.background import Progress
from uncast._napari.state.editor import Editor, reported
from uncast._napari.state.layers import file_layers
from uncast._napari.state.layers.choices import BLANK, DARK
from uncast._napari.state.layers.geometry import Keywords
from uncast._napari.state.layers.pixel_values import inherit, said_by
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks import chart_grid, drawing_layers, upkeep
from uncast._napari.state.marks.mark_features import MarksLayer
from uncast._napari.state.messages.notice import Notice, Offer
from uncast._napari.state.snapshot import Snapshot
from uncast._napari.state.tasks import GRAY_POINT, SEGMENT_GRAYS, TASKS, Task
from uncast._recipe import patch_targets
from uncast._recipe.families import family_named
from uncast._recipe.families.other_lights import AS_SHOT, PICKED_GRAY
from uncast._recipe.marks import Mark, Marks
from uncast._recipe.pixel_values import PixelValues
from uncast._recipe.python_code import as_python
from uncast._recipe.storage import RECIPE_ENDING
from uncast._recipe.subject import Subject, facing, flat_field_for, measured_picture
from uncast._recipe.value import Recipe
from uncast._warnings import collect_warnings


class Recipes:
    copied = Signal(str)

    def __init__(self, editor: Editor) -> None:
        self.editor = editor

    def path_beside(self) -> Path | None:
        """Return the name that a recipe has if it lies beside the image's file."""
        source = file_layers.path_of(self.editor.image[0]) if self.editor.image else None
        return source and source.with_name(source.stem + RECIPE_ENDING)

    def offers(self) -> list[Offer]:
        """Return the earlier work that a newly opened image could take over."""
        choices, earlier, offers = self.editor.choices, self.editor.earlier, []
        is_untouched = not (choices.recipes or choices.marks or choices.fixed or choices.applied)
        if is_untouched and (path := self.path_beside()) and path.is_file():
            offers.append(Offer("Restore its recipe", str(path), lambda: self.open(path)))
        if earlier and self.editor.image:
            tooltip = f"Use the correction of {earlier.name}. Right under the same light."
            offers.append(Offer("Keep last correction", tooltip, self.keep_earlier_correction))
        if earlier and (recipe := earlier.recipe) and self.editor.image and _says_more(recipe):
            tooltip = f"Measure this image as {earlier.name} was measured."
            offers.append(Offer("Repeat last recipe", tooltip, self.repeat_earlier_recipe))
        if choices.fixed:
            offers.append(Offer("Measure this image", "Drop that correction.", self.editor.choose))
        return offers

    @reported
    def save(self, path: Path, searches: bool = False) -> None:
        """Write the task's recipe. If it ``searches``, even a grid that was moved is looked for."""
        editor, snapshot = self.editor, self.editor.snapshot()

        def work(progress: Progress) -> Recipe:
            recipe = patch_targets.searching(snapshot.recipe) if searches else snapshot.recipe
            recipe = family_named(recipe.family).portable(recipe, snapshot.image)
            recipe.save(path)
            return recipe

        def finish(recipe: Recipe) -> None:
            text, offers = f"Saved {path.name}.", []
            if recipe.chart:
                text += " It finds the chart in each image."
            elif recipe.marks and (chart := recipe.marks.chart):
                text += " It measures the chart at this very place in each image."
                tooltip = "For a card that moves: save it again, to search each image."
                offers = [Offer("Find it in each", tooltip, lambda: self.save(path, True))]
                offers *= bool(chart.name)
            editor.say(Notice(text, offers=offers))

        editor.start_job("Saving", work, finish)

    @reported
    def open(self, path: Path) -> None:
        """Bring a saved recipe back, as marks and settings that can be edited."""
        self._restore(Recipe.load(path), path.name)

    @reported
    def load_correction(self, path: Path) -> None:
        self._use_fixed(Recipe("apply", correction=Correction.load(path)), path.name)

    @reported
    def keep_earlier_correction(self) -> None:
        if earlier := self.editor.earlier:
            self._use_fixed(earlier.fixed, earlier.name)

    @reported
    def repeat_earlier_recipe(self) -> None:
        if (earlier := self.editor.earlier) and (recipe := earlier.recipe):
            has_named_chart = recipe.marks and recipe.marks.chart and recipe.marks.chart.name
            if has_named_chart and not recipe.per_frame:
                recipe = patch_targets.searching(recipe)
            self._restore(recipe, earlier.name)

    def _use_fixed(self, recipe: Recipe, origin: str) -> None:
        """Use a correction from elsewhere instead of measuring this image."""
        assert recipe.correction
        snapshot = self.editor.snapshot()
        pixels = snapshot.pixels
        if recipe.pixels != PixelValues():
            pixels = said_by(recipe.pixels, snapshot.source, pixels)
        self._take_image_settings(recipe, inherit(pixels, recipe.correction, snapshot.source))
        self.editor.choose(fixed=replace(recipe, flat_field=None), fixed_from=origin)

    def _take_image_settings(self, recipe: Recipe, pixels: Keywords) -> None:
        """Give the image a recipe's pixel values and flat field, in place of its own."""
        choices = self.editor.choices.with_other(BLANK, None).with_other(DARK, None)
        self.editor.store(replace(choices, flat_field=recipe.flat_field))
        if pixels != choices.pixels:
            self.editor.choose_pixels(**pixels)

    def _restore(self, recipe: Recipe, origin: str) -> None:
        """Lay a recipe's marks on the image in the background, and then take over its settings."""
        if recipe.correction:
            self._use_fixed(recipe, origin)
            return
        editor, snapshot = self.editor, self.editor.snapshot()
        source = snapshot.source
        pixels = said_by(recipe.pixels, source, snapshot.pixels)

        def work(progress: Progress) -> tuple[Recipe, list[str]]:
            with collect_warnings() as messages:
                return _placed_on(recipe, source.as_image(pixels)), messages

        def finish(outcome: tuple[Recipe, list[str]]) -> None:
            if editor.image == source.layers:
                editor.choose_task(recipe.family)
                self._take_image_settings(recipe, pixels)
                self._take_task_settings(outcome[0], source)
                editor.calls.run_pending()
                editor.say(Notice(f"The marks and settings are from {origin}.", outcome[1]))

        editor.start_job("Opening the recipe", work, finish)

    def _take_task_settings(self, recipe: Recipe, source: Source) -> None:
        """Make a recipe the task's own, with its marks moved into a new layer."""
        editor, task = self.editor, TASKS[recipe.family]
        holds = bool(recipe.hold and task.can_hold and source.stack_shape and not recipe.mask)
        field = "hold" if holds else task.marks_field
        layer = self._add_layers(getattr(recipe, field), recipe, source, task)
        per_frame = recipe._follows_frames(source.stack_shape)
        bare = replace(recipe, chart=None, pixels=PixelValues(), flat_field=None, **{field: None})  # type: ignore[arg-type]
        choices = editor.choices
        editor.choose(
            recipes={**choices.recipes, task.name: replace(bare, per_frame=per_frame)},
            marks={**choices.marks, task.name: None if layer is None else layer.unique_id},
            others={**choices.others, task.name: None},
            table_files={k: v for k, v in choices.table_files.items() if k not in recipe.tables},
            holds=holds,
            finds_chart=bool(recipe.chart and per_frame),
        )

    def _add_layers(
        self, marks: Marks | None, recipe: Recipe, source: Source, task: Task
    ) -> MarksLayer | None:
        """Add a layer for some marks, and one for their grey points. Return the first."""
        if marks is None or not (marks.chart or marks.outlines or marks.labels is not None):
            return None
        layers, image = self.editor.viewer.layers, source.layers
        if marks.chart:
            layer = chart_grid.new_grid(source, marks.chart, marks.entries)
        else:
            is_gray_point = recipe.method == PICKED_GRAY and len(marks.outlines) == 1
            layer = drawing_layers.layer_of(source, marks, GRAY_POINT if is_gray_point else None)
        upkeep.add_marks_layer(layers, layer, image, task)
        if marks.grays:
            grays = drawing_layers.outlines_layer(source, marks.grays, (), SEGMENT_GRAYS)
            upkeep.add_marks_layer(layers, grays, image, task, layer)
        layer.mode = "select" if marks.chart else layer.mode
        return layer

    @reported
    def copy_as_python(self) -> None:
        snapshot = self.editor.snapshot()

        def finish(code: str) -> None:
            self.copied(code)
            self.editor.say(Notice("Copied. Paste it into napari's console."))

        self.editor.start_job("Writing code", lambda _: _script_for(snapshot), finish)


def _says_more(recipe: Recipe) -> bool:
    """Whether a recipe differs from the one that any new image starts with."""
    plain = Recipe(recipe.family, pixels=recipe.pixels)
    return any(value != getattr(plain, name) for name, value in vars(recipe).items())


def _placed_on(recipe: Recipe, image: ImageFile) -> Recipe:
    """Return a recipe whose marks lie on this image, with any patch that it excludes unticked."""
    recipe = facing(recipe, image)
    picture, marks = measured_picture(recipe, image), recipe.marks or Marks()  # checks the size
    size = image.pixels.shape[-3:-1]
    is_placed = recipe._follows_frames(picture.stack_shape) and marks.chart and marks.size == size
    if recipe.chart and not is_placed:
        from uncast._recipe.families.patches import patches_in

        found = patches_in(recipe, Subject.of(recipe, image, picture))
        marks = Marks(
            size, chart=chart_grid.resized(found, picture.size, size), entries=marks.entries
        )
    options, entries = dict(recipe.options), {mark.number: mark for mark in marks.entries}
    for number in np.ravel(options.pop("exclude", ())).astype(int).tolist():
        entries[number] = replace(entries.get(number, Mark(number)), use=False)
    marks = replace(marks, entries=tuple(entries.values()))
    return replace(recipe, marks=marks if marks.size else recipe.marks, options=options)


def _script_for(snapshot: Snapshot) -> str:
    """Return code for napari's console that gives the panel's pixels."""
    recipe, source = snapshot.recipe, snapshot.source
    # An array does not say what its camera chose, or which way up its sensor was.
    if recipe.method == AS_SHOT:
        recipe = replace(recipe, family="apply", method="auto", correction=snapshot.fit().whole)
    recipe = replace(recipe, flat_field=flat_field_for(recipe, snapshot.image))
    levels = [_level_code(source, level) for level in range(len(source.levels))]
    image = levels[0]
    if source.multiscale:
        image = f"uncast.io.ImageFile({image}, pyramid=({''.join(f'{x}, ' for x in levels[1:])}))"
    lines = [
        *["import numpy as np"] * (not source.is_rgb),
        "import uncast",
        "",
        f"image = {image}",
        f"recipe = {as_python(recipe)}",
        f"result = recipe.apply(image){'.pixels' * source.multiscale}",
    ]
    return "\n".join([*lines, ""])


def _level_code(source: Source, level: int) -> str:
    """Return the expression for one level of the source's pixels, channels last."""
    index = f"[{level}]" * source.multiscale
    data = [f"viewer.layers[{layer.name!r}].data{index}" for layer in source.layers]
    if source.channel_axis is None:
        return f"np.stack([{', '.join(data)}], axis=-1)"
    return data[0] if source.is_rgb else f"np.moveaxis({data[0]}, {source.channel_axis}, -1)"
