"""What the user chose for one image. It is kept with that image, in its layer's metadata."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from uncast._correction.value import Correction
from uncast._napari.state.layers.geometry import Keywords
from uncast._napari.state.layers.images import ImageKey, ImageLayers, key_of
from uncast._napari.state.tasks import TASKS, WHITE_BALANCE, Task
from uncast._patches.references.targets import OTHER_LAYER
from uncast._recipe.families.other_lights import OTHER_METHODS, TEMPERATURE
from uncast._recipe.marks import Trim
from uncast._recipe.value import Recipe

# What another image may be used for, besides being a task's reference.
BLANK, DARK = "blank", "dark"
_KEY = "uncast_choices"


class TableFile(NamedTuple):
    """Where one of a recipe's tables came from, so that it can be read in another way."""

    path: Path
    space: str = "auto"


@dataclass(frozen=True)
class Choices:
    """A recipe for each task, and the layers that stand for its marks and its other images.

    Layers are named by their ``unique_id``; one that has gone counts as none.
    """

    task_name: str = WHITE_BALANCE.name
    recipes: Mapping[str, Recipe] = field(default_factory=dict)  # by task
    marks: Mapping[str, Hashable] = field(default_factory=dict)  # by task
    others: Mapping[str, ImageKey | None] = field(default_factory=dict)  # by task, or by use
    holds: bool = False  # whether the region is the recipe's ``hold`` instead of its ``mask``
    finds_chart: bool = False  # in each frame of a stack

    # These are the image's own, whatever the task.
    pixels: Keywords | None = None  # the encoding and the levels; None until they are judged
    flat_field: Correction | None = None  # from a recipe; a blank frame replaces it
    notes: tuple[str, ...] = ()  # what was said when it was opened

    fixed: Recipe | None = None  # a loaded or kept correction, used instead of any measurement
    fixed_from: str = ""
    # The correction that was last applied or saved, and the recipe that measured it.
    applied: tuple[Recipe, Recipe | None] | None = None

    # For a change of mind.
    earlier_options: Mapping[tuple[str, str], Keywords] = field(default_factory=dict)
    earlier_method: str = "auto"  # before a grey was picked or a temperature typed
    table_files: Mapping[str, TableFile] = field(default_factory=dict)

    @property
    def task(self) -> Task:
        return TASKS[self.task_name]

    @property
    def recipe(self) -> Recipe:
        """The task's recipe, without what its layers add."""
        return self.recipes.get(self.task_name) or Recipe(self.task_name)

    @property
    def in_use(self) -> Recipe:
        """The recipe that the preview follows."""
        return self.fixed or self.recipe

    def with_recipe(self, **changes: object) -> "Choices":
        recipes = {**self.recipes, self.task_name: replace(self.recipe, **changes)}  # type: ignore[arg-type]
        return replace(self, recipes=recipes)

    def with_trim(self, trim: Trim) -> "Choices":
        if self.fixed:
            return replace(self, fixed=replace(self.fixed, trim=trim))
        return self.with_recipe(trim=trim)

    def with_other(self, use: str, image: ImageKey | None) -> "Choices":
        """Choose another image, or none, and drop what a loaded recipe held in its place."""
        choices = replace(self, others={**self.others, use: image})
        if use in (BLANK, DARK):
            return replace(choices, flat_field=None) if use == BLANK else choices
        tables = {name: table for name, table in self.recipe.tables.items() if name != OTHER_LAYER}
        return choices.with_recipe(reference_image=None, tables=tables)

    def measuring(self) -> "Choices":
        """Go back from a typed temperature to the method that was chosen before it."""
        is_typed = self.recipe.method == TEMPERATURE
        return self.with_method(self.earlier_method) if is_typed else self

    def with_method(self, method: str) -> "Choices":
        """Change the method. Its own options are as they were when it was last chosen."""
        recipe, shared = self.recipe, self.task.family.shared_options
        kept = {name: value for name, value in recipe.options.items() if name in shared}
        own = {name: value for name, value in recipe.options.items() if name not in shared}
        earlier = {**self.earlier_options, (self.task_name, recipe.method): own}
        options = earlier.get((self.task_name, method), {}) | kept
        is_set_aside = method in OTHER_METHODS and recipe.method not in OTHER_METHODS
        return replace(
            self.with_recipe(method=method, options=options),
            earlier_options=earlier,
            earlier_method=recipe.method if is_set_aside else self.earlier_method,
        )


def stored_choices(image: ImageLayers) -> Choices | None:
    # Under the image's key, so that a duplicated layer starts afresh.
    return image[0].metadata.get(_KEY, {}).get(key_of(image))


def store_choices(image: ImageLayers, choices: Choices) -> None:
    image[0].metadata[_KEY] = image[0].metadata.get(_KEY, {}) | {key_of(image): choices}


def chosen_pixels(metadata: Keywords) -> Keywords | None:
    """Return what the panel takes a layer's values to mean, given only its metadata."""
    return next((choices.pixels for choices in metadata.get(_KEY, {}).values()), None)
