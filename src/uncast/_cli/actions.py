"""What the commands that correct images, or fit one correction, do."""

from pathlib import Path
from typing import Any

import click

from uncast._batch.batch import Batch
from uncast._batch.correcting import Saving
from uncast._batch.planning import check_one_output, find_inputs
from uncast._batch.wording import describe_passed_over
from uncast._cli.arguments import make_recipe
from uncast._cli.runs import exit_if_any_failed, run_batch, save_recipe
from uncast._cli.terminal import say, saying_warnings
from uncast._files.catalog import is_image_name
from uncast._plain_text import printable
from uncast._recipe import fitting
from uncast._recipe.families import family_named
from uncast._recipe.fitted import NONE
from uncast._recipe.subject import placed_marks


def correct_files(family: str, **flags: Any) -> None:
    """Run `balance`, `calibrate`, `match`, `apply` or `run`."""
    report, recipe_file = flags["report"], flags.get("save_recipe")
    if flags["overwrite"] and flags["resume"]:
        raise click.UsageError("--overwrite replaces outputs and --resume keeps them. Give one.")
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise click.UsageError("--report takes a name that ends in .html.")
    with saying_warnings():
        recipe, also_read = make_recipe(family, flags)
    suffix = flags["suffix"] and f".{flags['suffix']}"
    batch = Batch.plan(
        flags["inputs"],
        flags["output"],
        recipe,
        existing="replace" if flags["overwrite"] else "keep" if flags["resume"] else "refuse",
        report=report,
        saving=Saving(suffix, flags["quality"], flags["output_encoding"], flags["depth"]),
        max_pixels=flags["max_pixels"],
        also_read=also_read,
        also_written=[recipe_file] if recipe_file else [],
    )
    if recipe_file:
        save_recipe(batch, recipe_file, replaces=flags["overwrite"])
    run_batch(batch, flags)
    if not flags["quiet"]:
        click.echo(f"{batch.summary()}.", err=True)
    exit_if_any_failed(batch)


def fit_files(*, image: tuple[str, ...], output: Path, **flags: Any) -> None:
    """Run `fit`."""
    from uncast._cli.stacks import read_stack

    if is_image_name(output):
        raise click.UsageError(
            "fit saves a correction, as .json or .cube. For images, use balance."
        )
    for name in image:
        if not Path(name).exists() and not set(name) & set("*?["):
            raise click.UsageError(f"There is no {printable(name)}.")
    recipe, also_read = make_recipe("white_balance", flags | {"inputs": image})
    found = find_inputs(image)
    if not found.names and recipe.method != NONE:
        raise click.UsageError("Name an image to fit on, or give --blank alone for a flat field.")
    check_one_output(output, [*found.names, *found.parts, *also_read], flags["overwrite"])
    if found.passed_over:
        say("Warning", describe_passed_over(found.passed_over))
    correction = recipe.flat_field
    if recipe.method != NONE:
        may_reduce = not (recipe.chart or placed_marks(recipe))
        with saying_warnings(", ".join(image)):
            paths = list(found.names)
            stack = read_stack(paths, recipe, flags["max_pixels"], may_reduce=may_reduce)
            correction = fitting.fit(recipe, stack).trimmed_at((), recipe.trim)
        for note in family_named(recipe.family).notes(recipe, stack, [correction]):
            say("Note", note)
    assert correction
    output.parent.mkdir(parents=True, exist_ok=True)
    correction.save(output)
    if correction.report:
        click.echo("\n".join(map(printable, repr(correction.report).split("\n"))))
