"""The image that `uncast match` matches the others to."""

from dataclasses import replace
from pathlib import Path

from uncast import _match
from uncast._batch.headers import header_of
from uncast._cli.flags import Flags, first_input, region_of
from uncast._cli.terminal import say, saying_warnings
from uncast._recipe.opening import open_file
from uncast._recipe.pixel_values import PixelValues
from uncast._recipe.subject import Subject
from uncast._recipe.value import Recipe


def with_reference_image(recipe: Recipe, flags: Flags) -> tuple[Recipe, list[Path]]:
    """Add the reference, read and analysed once for the run. Return the files read too."""
    first, path, mask = first_input(flags), flags["to_match"], flags["reference_mask"]
    region = region_of(mask)
    if not path:
        path, region = first, region or recipe.mask
        if not flags["quiet"]:
            say("Note", f"The reference is the first input, {path}.")
    # What the flags say of the inputs' values holds for a reference of their dtype.
    dtypes = {header.pixels.dtype.name for header in map(header_of, (first, path)) if header}
    pixels = recipe.pixels if len(dtypes) < 2 else PixelValues()
    if flags["reference_encoding"]:
        pixels = PixelValues(flags["reference_encoding"])
    reading = Recipe(mask=region, pixels=pixels)
    with saying_warnings(path):
        subject = Subject.of(reading, open_file(reading, path, flags["max_pixels"]))
        reference = _match.Reference.of(subject.picture, subject.mask, path.name)
    return replace(recipe, reference_image=reference), [path, *filter(None, [mask])]
