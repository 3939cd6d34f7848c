"""Running a batch in a terminal, and saving its recipe."""

import sys
from dataclasses import replace
from pathlib import Path

import click

from uncast._batch.batch import Batch
from uncast._batch.headers import header_of
from uncast._batch.outcome import Outcome
from uncast._batch.running import Workers
from uncast._batch.wording import describe_passed_over
from uncast._cli.flags import Flags
from uncast._cli.terminal import progress_bar, say
from uncast._files.catalog import is_image_name
from uncast._recipe.value import Recipe


def run_batch(batch: Batch, flags: Flags) -> None:
    """Run a batch behind a progress bar, printing errors and warnings as they come."""

    def finished(outcome: Outcome) -> None:
        for line in outcome.lines():
            say("Error" if outcome.status == "failed" else "Warning", line)

    if batch.inputs.passed_over:
        say("Warning", describe_passed_over(batch.inputs.passed_over))
    workers = Workers(flags["threads"], flags["scheduler"])
    with progress_bar(not flags["quiet"] and len(batch.jobs) > 1) as progress:
        batch.run(progress, finished=finished, workers=workers)
    for note in [] if flags["quiet"] else batch.notes():
        say("Note", note)


def exit_if_any_failed(batch: Batch) -> None:
    if any(outcome.status == "failed" for outcome in batch.outcomes):
        sys.exit(1)


def save_recipe(batch: Batch, path: Path, *, replaces: bool) -> None:
    """Save a run's recipe before the run. A resumed run never replaces another recipe."""
    if is_image_name(path) or path.is_dir():
        raise click.UsageError("--save-recipe takes the name of a file to write, such as r.json.")
    recipe = _with_size_of_inputs(batch)
    if path.exists() and not replaces:
        if Recipe.load(path) != recipe:
            raise FileExistsError(f"{path} holds another recipe. Choose another name for this one.")
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    recipe.save(path)


def _with_size_of_inputs(batch: Batch) -> Recipe:
    """Tie corners that were typed to the size of their images, so that later runs refuse others."""
    recipe = batch.work.recipe
    if recipe.marks is None or recipe.marks.size:
        return recipe
    headers = filter(None, (header_of(job.source) for job in batch.jobs))
    sizes = {header.pixels.shape[-3:-1] for header in headers if header.is_color}
    size = sizes.pop() if len(sizes) == 1 else None
    return replace(recipe, marks=replace(recipe.marks, size=size))
