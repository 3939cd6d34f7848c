"""What the commands that work on images do."""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from uncast._batch.batch import Batch
from uncast._batch.outcome import Outcome
from uncast._batch.planning import check_one_output, find_inputs
from uncast._batch.recipe import NONE, Recipe, Task
from uncast._batch.running import Workers
from uncast._batch.wording import describe_passed_over, printable
from uncast._batch.work import LEFT_ALONE, Settings, notes_on
from uncast._cli.arguments import make_recipe
from uncast._cli.terminal import in_shell_words, progress_bar, say, saying_warnings
from uncast._files.catalog import is_image_name
from uncast._files.reading import read_header

_ESTIMATE_COLUMNS = ("red", "green", "blue", "temperature", "tint", "confidence")
_CORRECT_ANYWAY = " To correct anyway, give -O already_right=0."


def correct_files(
    task: Task, *, inputs: tuple[str, ...], report: Path | None, **flags: Any
) -> None:
    """Run `balance`, `calibrate` or `apply`."""
    if flags["overwrite"] and flags["resume"]:
        raise click.UsageError("--overwrite replaces outputs and --resume keeps them. Give one.")
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise click.UsageError("--report takes a name that ends in .html.")
    with saying_warnings():
        recipe, also_read = make_recipe(task, flags)
    batch = Batch.plan(
        inputs,
        flags["output"],
        recipe,
        existing="replace" if flags["overwrite"] else "keep" if flags["resume"] else "refuse",
        report=report,
        suffix=flags["suffix"] and f".{flags['suffix']}",
        settings=Settings(quality=flags["quality"], max_pixels=flags["max_pixels"]),
        also_read=also_read,
    )
    _run(batch, flags)
    if not flags["quiet"]:
        click.echo(f"{batch.summary()}.", err=True)
    _exit_if_any_failed(batch)


def _run(batch: Batch, flags: dict[str, Any]) -> None:
    """Run a batch behind a progress bar, printing errors and warnings as they come."""

    def finished(outcome: Outcome) -> None:
        outcome.messages = list(map(in_shell_words, outcome.messages))  # for the report too
        for line in outcome.lines():
            say("Error" if outcome.status == "failed" else "Warning", line)

    if batch.recipe.is_time_lapse and (batch.recipe.per_frame or len(batch.jobs) == 1):
        # Single pictures can only be frames of the folder, and a lone stack only its own.
        batch.recipe = replace(batch.recipe, per_frame=not _is_one_frame(batch.jobs[0].source))
    if batch.inputs.passed_over:
        say("Warning", describe_passed_over(batch.inputs.passed_over))
    if not flags["quiet"]:
        _say_reference_space(batch.recipe)
    workers = Workers(flags["threads"], flags["scheduler"])
    with progress_bar(not flags["quiet"] and len(batch.jobs) > 1) as progress:
        batch.run(progress, finished=finished, workers=workers)
    if not flags["quiet"]:
        _say_notes(batch.notes())


def _is_one_frame(path: Path) -> bool:
    try:
        return read_header(path).pixels.ndim <= 3
    except (ValueError, OSError):  # the run will say why
        return path.suffix.lower() not in (".tif", ".tiff", ".zarr")


def _say_reference_space(recipe: Recipe) -> None:
    if space := getattr(recipe.reference, "space", None):
        say("Note", f"The reference was read as {space}.")


def _say_notes(notes: list[str]) -> None:
    for note in notes:
        say("Note", note + _CORRECT_ANYWAY * note.endswith(LEFT_ALONE))


def _exit_if_any_failed(batch: Batch) -> None:
    if any(outcome.status == "failed" for outcome in batch.outcomes):
        sys.exit(1)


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
    recipe, also_read = make_recipe("white_balance", flags)
    found = find_inputs(image)
    if not found.names and recipe.method != NONE:
        raise click.UsageError("Name an image to fit on, or give --blank alone for a flat field.")
    check_one_output(output, [*found.names, *found.parts, *also_read], flags["overwrite"])
    if found.passed_over:
        say("Warning", describe_passed_over(found.passed_over))
    correction = recipe.flat_field
    if recipe.method != NONE:
        may_reduce = recipe.task != "patches" and not recipe.is_placed
        with saying_warnings(", ".join(image)):
            stack = read_stack(
                list(found.names), recipe, flags["max_pixels"], may_reduce=may_reduce
            )
            correction = recipe.finished(recipe.fit(stack))
        _say_notes(notes_on(stack, [correction], recipe))
    assert correction
    output.parent.mkdir(parents=True, exist_ok=True)
    correction.save(output)
    if correction.report:
        click.echo("\n".join(map(printable, repr(correction.report).split("\n"))))


def estimate_files(*, inputs: tuple[str, ...], style: str, **flags: Any) -> None:
    """Run `estimate`: print a row for each file, or for each frame."""
    from uncast._batch.report import frame_label, to_csv

    recipe, _ = make_recipe("white_balance", flags)
    if recipe.task != "white_balance":
        raise click.UsageError("estimate reports one light. Choose a method for one light.")
    batch = Batch.plan_to_measure(inputs, recipe, Settings(max_pixels=flags["max_pixels"]))
    _run(batch, flags)
    measured = {outcome.job: outcome.figures for outcome in batch.outcomes}
    rows = [
        {"file": str(job.source)}
        | ({"frame": frame_label(frame)} if batch.recipe.per_frame else {})
        | {key: figures[key] for key in _ESTIMATE_COLUMNS}
        for job in batch.jobs
        for frame, figures in measured[job].items()
    ]
    if style == "json":
        click.echo(json.dumps(rows, indent=2))
    elif style == "csv":
        click.echo(to_csv(rows), nl=False)
    elif rows:
        for name, *cells in (list(rows[0]), *(row.values() for row in rows)):
            numbers = "".join(f"{'-' if cell is None else cell:<12}" for cell in cells)
            click.echo(f"{numbers} {printable(name)}")
    _exit_if_any_failed(batch)
