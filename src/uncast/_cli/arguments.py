"""From the words typed to a checked ``Recipe``, before any file is written."""

import math
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from uncast._batch.planning import find_inputs
from uncast._cli.flags import Flags, first_input, reading_recipe, region_of
from uncast._cli.methods import parsed_options
from uncast._cli.terminal import saying_warnings
from uncast._color.arrays import Array, is_lazy
from uncast._correction.value import Correction
from uncast._files.reading import read_marks
from uncast._recipe import checks
from uncast._recipe.families.other_lights import AS_SHOT
from uncast._recipe.fitted import NONE
from uncast._recipe.marks import Marks
from uncast._recipe.value import Recipe

CHART_FLAGS = ("chart", "reference", "corners", "grid", "patches")


def make_recipe(family: str, flags: Flags) -> tuple[Recipe, list[Path]]:
    """Return the recipe for a command's flags, and the files that it read beside the images."""
    if path := flags.get("recipe"):
        return Recipe.load(path), [path]
    recipe = reading_recipe(flags)
    if path := flags.get("correction"):
        return Recipe("apply", correction=Correction.load(path), pixels=recipe.pixels), [path]
    family, method = _family_and_method(family, flags)
    recipe = replace(
        recipe,
        family=family,
        method=method,
        options=parsed_options(flags["options"]),
        per_frame=flags.get("per_frame", False),
        smooth=flags.get("smooth", 0),
        if_missing="nearest" if flags.get("if_missing") == "nearest" else "raise",
    )
    try:
        checks.check(recipe)
    except TypeError as error:
        raise click.UsageError(str(error)) from None
    recipe, marks_files = _with_marks(recipe, flags)
    recipe, frames = _with_flat_field(recipe, flags)
    references: list[Path] = []
    if "to_match" in flags:
        from uncast._cli.references import with_reference_image

        recipe, references = with_reference_image(recipe, flags)
    elif _names_chart(family, flags):
        from uncast._cli.charts import with_chart

        recipe, references = with_chart(recipe, flags)
    return recipe, [*marks_files, *frames, *references]


def _names_chart(family: str, flags: Flags) -> bool:
    return family == "patches" or any(map(flags.get, CHART_FLAGS))


def _family_and_method(family: str, flags: Flags) -> tuple[str, str]:
    """Tell from the flags which kind of correction is meant, where a command has several."""
    if not math.isfinite(flags.get("smooth", 0)):
        raise click.UsageError("--smooth takes a number of frames.")
    method, has_blank = flags["method"], bool(flags.get("blanks"))
    if _names_chart(family, flags):
        family = "patches"
    if flags.get("segments") and family == "patches":
        raise click.UsageError("--segments and a chart are two kinds of correction. Give one.")
    if family == "white_balance" and (flags.get("segments") or method == "fusion"):
        family = "segments"
    # A blank gives the light, which beats any estimate. A table shows the pixels as they are.
    may_stay = has_blank or flags.get("may_stay_uncorrected")
    if method is None:
        asks = family != "white_balance" or any(map(flags.get, ("options", "mask", "smooth")))
        method = NONE if may_stay and not asks else "auto"
    if method == NONE and not (may_stay or flags.get("hold")):
        raise click.UsageError("-m none would change nothing. Give --blank or --hold with it.")
    if method == AS_SHOT and has_blank:
        raise click.UsageError("A blank already gives the balance. Leave out -m as_shot.")
    return family, method


def _with_marks(recipe: Recipe, flags: Flags) -> tuple[Recipe, list[Path]]:
    """Read the mask, the held region, and the segments or patches. Return their files too."""
    mask, hold, labels = flags["mask"], flags.get("hold"), flags.get("patches")
    marks = None
    if flags.get("segments") not in (None, "", "auto"):
        if not (labels := Path(flags["segments"])).exists():
            raise click.UsageError(f"--segments takes auto or a file, and there is no {labels}.")
        marks = Marks.of_labels(_numbered(read_marks(labels)))
    elif labels:
        from uncast._batch.label_files import read_labels

        marks = Marks.of_labels(read_labels(labels), in_order=True)
    recipe = replace(recipe, mask=region_of(mask), hold=region_of(hold), marks=marks)
    return recipe, [path for path in (mask, hold, labels) if path]


def _numbered(segments: Array) -> Array:
    """Number segments that were painted in colours 1, 2, 3, ..."""
    if is_lazy(segments) or segments.dtype != np.uint64:
        return segments
    return np.searchsorted(np.union1d(segments, np.zeros(1, np.uint64)), segments).astype(np.uint32)


def _with_flat_field(recipe: Recipe, flags: Flags) -> tuple[Recipe, list[Path]]:
    """Fit the flat field once for the whole run. Return the blank and dark files too."""
    smoothing = flags.get("blank_smoothing")
    if not flags.get("blanks"):
        if flags.get("darks") or smoothing is not None:
            raise click.UsageError("--dark and --blank-smoothing need --blank.")
        return recipe, []
    from uncast._cli.stacks import flat_field_of

    blanks, darks = (list(find_inputs(flags[name]).names) for name in ("blanks", "darks"))
    with saying_warnings(", ".join(flags["blanks"])):
        image, most = first_input(flags), flags["max_pixels"]
        flat_field = flat_field_of(blanks, darks, image, smoothing, recipe, most)
    return replace(recipe, flat_field=flat_field), blanks + darks
