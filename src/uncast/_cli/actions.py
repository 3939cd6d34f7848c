"""What the commands do."""

import json
import sys
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from uncast._batch.planning import Job, check_outputs, find_inputs, plan
from uncast._batch.report import figures_of, printable, tally, to_csv, write_report
from uncast._batch.running import run
from uncast._batch.work import Outcome, Settings
from uncast._cli.arguments import TABLES, make_recipe, methods_of
from uncast._methods import options_of, summary_of
from uncast._warnings import collect_warnings


def _say(source: Path, message: str, kind: str) -> None:
    named = message if str(source) in message else f"{source}: {message}"
    tqdm.write(printable(f"{kind}: {named}"), file=sys.stderr)


def _watch(results: Generator[Outcome, None, None], count: int, quiet: bool) -> list[Outcome]:
    outcomes = []
    # With None, tqdm shows its bar only on a terminal.
    with closing(results):
        for outcome in tqdm(results, total=count, unit="file", leave=False, disable=quiet or None):
            outcomes.append(outcome)
            for message in outcome.messages:
                _say(
                    outcome.job.source,
                    message,
                    "Error" if outcome.status == "failed" else "Warning",
                )
    return outcomes


def _exit_if_any_failed(outcomes: list[Outcome]) -> None:
    if any(outcome.status == "failed" for outcome in outcomes):
        sys.exit(1)


def correct_files(
    task: str,
    *,
    inputs: tuple[str, ...],
    output: str,
    suffix: str | None,
    quality: int | None,
    report: Path | None,
    overwrite: bool,
    resume: bool,
    max_pixels: int | None,
    threads: int | None,
    scheduler: str | None,
    quiet: bool,
    **recipe_arguments: Any,
) -> None:
    if overwrite and resume:
        raise click.UsageError("--overwrite replaces outputs and --resume keeps them. Give one.")
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise click.UsageError("--report takes a name that ends in .html.")
    recipe, also_read = make_recipe(task, **recipe_arguments)
    jobs = plan(inputs, output, suffix and f".{suffix}")
    pages = (
        [Job(jobs[0].source, path) for path in (report, report.with_suffix(".csv"))]
        if report
        else []
    )
    check_outputs([*jobs, *pages], also_read, may_exist=overwrite or resume)
    settings = Settings(
        overwrite, quality, max_pixels, describe=bool(report), illustrate=bool(report)
    )
    results = run(jobs, recipe, settings, resume=resume, threads=threads, scheduler=scheduler)
    outcomes = _watch(results, len(jobs), quiet)
    if report:
        write_report(report, outcomes)
    if not quiet:
        click.echo(f"{tally(outcomes)}.", err=True)
    _exit_if_any_failed(outcomes)


def fit_file(
    image: Path, output: Path, overwrite: bool, max_pixels: int | None, **recipe_arguments: Any
) -> None:
    recipe, also_read = make_recipe("white_balance", **recipe_arguments)
    check_outputs([Job(image, output)], also_read, may_exist=True)
    if output.exists() and not overwrite:
        raise FileExistsError(f"{output} already exists. Choose another name, or give --overwrite.")
    with collect_warnings() as messages:
        correction = recipe.fit(recipe.open(image, max_pixels))
    for message in messages:
        _say(image, message, "Warning")
    output.parent.mkdir(parents=True, exist_ok=True)
    correction.save(output)
    if correction.report:
        click.echo("\n".join(map(printable, repr(correction.report).split("\n"))))


def estimate_files(
    inputs: tuple[str, ...],
    style: str,
    max_pixels: int | None,
    threads: int | None,
    scheduler: str | None,
    quiet: bool,
    **recipe_arguments: Any,
) -> None:
    recipe, _ = make_recipe("white_balance", **recipe_arguments)
    if recipe.task != "white_balance":
        raise click.UsageError("estimate reports one light. Choose a method for one light.")
    jobs = [Job(source) for source in find_inputs(inputs)]
    settings = Settings(max_pixels=max_pixels, describe=True)
    outcomes = _watch(
        run(jobs, recipe, settings, threads=threads, scheduler=scheduler), len(jobs), quiet
    )
    done = {outcome.job: figures_of(outcome) for outcome in outcomes if outcome.status == "done"}
    columns = ("red", "green", "blue", "temperature", "tint", "confidence")
    rows = [
        {"file": str(job.source), **{key: done[job][key] for key in columns}}
        for job in jobs
        if job in done
    ]
    if style == "json":
        click.echo(json.dumps(rows, indent=2))
    elif style == "csv":
        click.echo(to_csv(rows), nl=False)
    elif rows:
        for cells in (["file", *columns], *(list(row.values()) for row in rows)):
            numbers = "".join(f"{'-' if cell is None else cell:<12}" for cell in cells[1:])
            click.echo(f"{numbers} {printable(cells[0])}")
    _exit_if_any_failed(outcomes)


def list_methods() -> None:
    titles = (
        "One light (balance, estimate)",
        "Several lights (--segments)",
        "Known colours (calibrate)",
    )
    page = click.HelpFormatter()
    for task, title in zip(TABLES, titles, strict=True):
        entries = []
        for name, method in methods_of(task).items():
            entries.append((name, summary_of(method)))
            for option in options_of(method).values():
                listed = len(option.choices) in range(1, 5)
                choices = f" One of: {', '.join(map(str, option.choices))}." if listed else ""
                entries.append(
                    (f"  -O {option.name}={option.default}", option.about.help + choices)
                )
        with page.section(title):
            page.write_dl(entries)
    click.echo(page.getvalue(), nl=False)
