"""What the commands that make a table do."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from uncast._batch.batch import Batch
from uncast._batch.correcting import Correcting
from uncast._batch.label_files import LabelFolder, is_named_as_labels, read_labels
from uncast._batch.planning import Inputs, check_one_output, find_inputs, real_path
from uncast._cli.arguments import CHART_FLAGS, make_recipe
from uncast._cli.flags import Flags
from uncast._cli.runs import exit_if_any_failed, run_batch, save_recipe
from uncast._cli.terminal import say, saying_warnings
from uncast._plain_text import printable
from uncast._recipe.marks import Marks
from uncast._spreadsheet import to_csv, write_csv

_ESTIMATE_COLUMNS = ("red", "green", "blue", "temperature", "tint", "confidence")
_FITTING_FLAGS = (*CHART_FLAGS, "method", "options", "mask", "blanks", "per_frame", "smooth")
_PIXEL_FLAGS = ("encoding", "black_level", "white_level", "bands")


def estimate_files(*, style: str, **flags: Any) -> None:
    """Run `estimate`: print a row for each file, or for each frame."""
    from uncast._batch.report import frame_label

    recipe, _ = make_recipe("white_balance", flags)
    if flags["method"] == "fusion":
        raise click.UsageError("estimate reports one light. Choose a method for one light.")
    work = Correcting(recipe, describe=True, max_pixels=flags["max_pixels"])
    batch = Batch.reading(find_inputs(flags["inputs"]), work)
    run_batch(batch, flags)
    has_frames = (recipe.per_frame or recipe._is_time_lapse) and not batch.links_files
    measured = {outcome.job: outcome.figures for outcome in batch.outcomes}
    rows = [
        {"file": str(job.source)}
        | ({"frame": frame_label(frame)} if has_frames else {})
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
    exit_if_any_failed(batch)


def measure_files(*, labels: Path | None, output: Path | None, **flags: Any) -> None:
    """Run `measure`: one table, with a row for each file, frame and label."""
    from uncast._batch.measuring import FIRST_COLUMNS, OPTIONS, Measuring, tidy_rows

    _check_one_way_to_correct(flags)
    if output and output.suffix.lower() != ".csv":
        raise click.UsageError("-o takes a name that ends in .csv.")
    with saying_warnings():
        recipe, also_read = make_recipe("white_balance", flags | {"may_stay_uncorrected": True})
    found = _photos(flags["inputs"], labels, [*also_read, *filter(None, [output])])
    read = [*found.names, *found.parts, *also_read, *filter(None, [labels])]
    for path in filter(None, (output, flags["save_recipe"])):
        check_one_output(path, [x for x in read if x.is_file()] or read, flags["overwrite"])
    marks: Marks | LabelFolder | None = None
    if labels:
        is_folder = labels.is_dir() and labels.suffix.lower() != ".zarr"
        marks = LabelFolder.of(labels, found.names) if is_folder else _one_for_all(labels)
    options = {name: flags[name] for name in OPTIONS}
    batch = Batch.reading(found, Measuring(recipe, marks, options, max_pixels=flags["max_pixels"]))
    if flags["save_recipe"]:
        save_recipe(batch, flags["save_recipe"], replaces=flags["overwrite"])
    run_batch(batch, flags)
    rows = tidy_rows(batch.outcomes, found.names)
    if output is None:
        click.echo(to_csv(rows, FIRST_COLUMNS), nl=False)
    elif any(outcome.status == "done" for outcome in batch.outcomes):
        output.parent.mkdir(parents=True, exist_ok=True)
        write_csv(output, rows, FIRST_COLUMNS)
    if not flags["quiet"]:
        descriptions = (x.description for x in batch.outcomes if x.status == "done")
        for description in sorted(set(descriptions))[:3]:
            say("Note", description or "The colours were measured as they are, with no correction.")
        click.echo(f"{batch.summary()}.", err=True)
    exit_if_any_failed(batch)


def _one_for_all(path: Path) -> Marks:
    with saying_warnings(path):
        return Marks.of_labels(read_labels(path))


def _check_one_way_to_correct(flags: Flags) -> None:
    """Refuse flags that a saved correction or recipe would leave without effect."""
    fits = any(map(flags.get, _FITTING_FLAGS)) or flags["if_missing"] == "nearest"
    if bool(flags["correction"]) + bool(flags["recipe"]) + fits > 1:
        raise click.UsageError("Give one of --correction, --recipe, and a chart or a method.")
    if flags["recipe"] and any(flags[name] is not None for name in _PIXEL_FLAGS):
        raise click.UsageError("A recipe says what the values mean. Leave out those flags.")


def _photos(arguments: tuple[str, ...], labels: Path | None, others: list[Path]) -> Inputs:
    """Find the inputs, leaving out label images that lie among them."""
    place = labels and real_path(labels)
    found = find_inputs(arguments)
    # Labels in a folder of their own are known by that, and those beside the photos by name.
    is_shared = place and all(real_path(x).is_relative_to(place) for x in found.names)

    def is_labels(path: Path) -> bool:
        if place is None or not real_path(path).is_relative_to(place):
            return False
        return real_path(path) == place or not is_shared or is_named_as_labels(path)

    names = {path: name for path, name in found.names.items() if not is_labels(path)}
    if not names:
        raise ValueError("The inputs hold only label images. Name the photos.")
    ours = set(map(real_path, others))
    passed_over = [x for x in found.passed_over if real_path(x) not in ours and not is_labels(x)]
    return replace(found, names=names, passed_over=passed_over)
