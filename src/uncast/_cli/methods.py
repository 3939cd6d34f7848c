"""Choosing a method with -m and -O, and `uncast methods`."""

import json
from collections.abc import Callable, Iterable
from typing import Any

import click

from uncast._methods import Option, options_of, summary_of
from uncast._recipe.families import FAMILIES, family_named

_MOST_CHOICES_LISTED = 4


def parsed_options(typed: Iterable[str]) -> dict[str, Any]:
    """Return the values of -O."""
    return dict(map(_parsed, typed))


def _parsed(option: str) -> tuple[str, Any]:
    name, equals, text = option.partition("=")
    if not equals:
        raise click.UsageError(f"--option takes NAME=VALUE, not {option!r}.")
    # Left as text, "no" would count as true.
    spelling = {"yes": "true", "on": "true", "no": "false", "off": "false"}.get(text.lower())
    try:
        value = json.loads(spelling or text.lower())
    except ValueError:
        value = text
    return name.replace("-", "_").replace("colour", "color"), value


def list_methods() -> None:
    """Print every method with its options, and the charts that can be named."""
    from uncast._chart.catalog import CHARTS

    page = click.HelpFormatter()
    for family in map(family_named, FAMILIES):
        if not family.command:
            continue
        with page.section(f"{family.title} ({family.command})"):
            page.write_dl([line for item in family.methods.items() for line in _lines(*item)])
        if family.shared_options:
            with page.section(f"For every method of {family.command}"):
                page.write_dl(list(map(_line, family.shared_options.values())))
    with page.section("Charts (--chart)"):
        page.write_dl([("any", "Whichever known kind each image shows."), *CHARTS.items()])
    click.echo(page.getvalue(), nl=False)


def _lines(name: str, method: Callable[..., object]) -> list[tuple[str, str]]:
    return [(name, summary_of(method)), *map(_line, options_of(method).values())]


def _line(option: Option) -> tuple[str, str]:
    """Return an option as it is typed, with its default, and its help."""
    is_listed = 0 < len(option.choices) <= _MOST_CHOICES_LISTED
    choices = f" One of: {', '.join(map(str, option.choices))}." * is_listed
    default = {None: "N", (): "[]"}.get(option.default, str(option.default).lower())
    return f"  -O {option.name}={default}", option.about.help + choices
