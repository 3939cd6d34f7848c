"""What the flags that every command shares come to."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from uncast._batch.planning import find_inputs
from uncast._files.reading import read_marks
from uncast._recipe import checks
from uncast._recipe.fitted import NONE
from uncast._recipe.marks import Marks
from uncast._recipe.pixel_values import PixelValues
from uncast._recipe.value import Recipe

Flags = Mapping[str, Any]  # a command's parameters, by name


def reading_recipe(flags: Flags) -> Recipe:
    """Return a recipe that only knows how to read the files."""
    bands = flags["bands"] and tuple(band.strip() for band in flags["bands"].split(","))
    if bands is not None and len(bands) != 3:
        raise click.UsageError("--bands takes three names or numbers, such as 2,1,0.")
    pixels = PixelValues(flags["encoding"], flags["black_level"], flags["white_level"], bands)
    checks.check_pixels(pixels)
    return Recipe(method=NONE, pixels=pixels)


def first_input(flags: Flags) -> Path | None:
    """Return the first image of the run, if it has any."""
    output = flags.get("output")
    return next(iter(find_inputs(flags["inputs"], output and Path(output)).names), None)


def region_of(path: Path | None) -> Marks | None:
    """Return where an image is not black."""
    return Marks.of_labels(read_marks(path) != 0) if path else None
