"""The flags that name, place or describe a chart, and `uncast chart`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import uncast
from uncast._batch.planning import check_one_output
from uncast._batch.recipe import Recipe
from uncast._chart import catalog
from uncast._chart.grid import Chart
from uncast._cli.arguments import reading_recipe
from uncast._cli.terminal import saying_warnings
from uncast._color.codec import Codec
from uncast._files.catalog import is_image_name
from uncast._patches.references import finding, lookup
from uncast._patches.references.tables import Table, read_table

_DEFAULT_CHART, _DEFAULT_LAYOUT = "colorchecker24", (4, 6)
Layout = tuple[int, int]


def _layout(grid: str | None) -> Layout | None:
    if grid is None:
        return None
    found = re.fullmatch(r"([1-9][0-9]{0,2})[xX]([1-9][0-9]{0,2})", grid)
    if not found:
        raise click.UsageError("--grid takes ROWSxCOLUMNS, such as 4x6.")
    return int(found[1]), int(found[2])


def _corners(typed: str) -> list[list[float]]:
    numbers = typed.split(",")
    if len(numbers) != 8 or not all(re.fullmatch(r"\s*-?\d+(\.\d*)?\s*", n) for n in numbers):
        raise click.UsageError("--corners takes eight numbers: row,column four times.")
    return [[float(numbers[i]), float(numbers[i + 1])] for i in range(0, 8, 2)]


def _is_file(name: str | None) -> bool:
    return name is not None and Path(name).exists() and not catalog.has_chart(name)


def with_chart(
    recipe: Recipe,
    *,
    chart: str | None,
    reference: str | None,
    corners: str | None,
    grid: str | None,
    patches: Path | None,
) -> tuple[Recipe, list[Path]]:
    """Add the chart and its true colours, read once for the run. Return the files read too."""
    layout, space = _layout(grid), recipe.options.get("reference_space", "auto")
    codec = Codec.of(float, recipe.encoding or "srgb")
    true_colors = _read_reference(reference or (chart if _is_file(chart) else None), recipe, codec)
    table = true_colors if isinstance(true_colors, Table) else None
    # Without --chart, a named reference, or a table of another layout, says what to look for.
    is_other_grid = table and (layout or table.layout or _DEFAULT_LAYOUT) != _DEFAULT_LAYOUT
    if not chart and (is_other_grid or (reference and catalog.has_chart(reference))):
        chart = reference
    if layout and not (corners or _is_file(chart) or table):
        raise click.UsageError("--grid needs --corners, or a chart file.")
    wanted: Any = chart or _DEFAULT_CHART
    if corners:
        wanted = _placed(_corners(corners), layout, chart, true_colors)
    elif not patches:
        wanted = finding.pattern_of(wanted, codec, layout if _is_file(chart) else None, space)
    files = [Path(name) for name in (chart, reference) if name and _is_file(name)]
    return replace(recipe, chart=wanted, reference=true_colors), files


def _read_reference(name: str | None, recipe: Recipe, codec: Codec) -> Any:
    """Return a file's table or photo, or a name once it is known to be good."""
    if name is None or name == lookup.NEUTRAL:
        return name
    if not _is_file(name):
        lookup.resolve(name, codec, "auto")
        return name
    if is_image_name(Path(name)):
        return uncast.io.read(name)
    return read_table(Path(name), recipe.options.get("reference_space", "auto"))


def _placed(corners: Any, layout: Layout | None, chart: str | None, true_colors: Any) -> Chart:
    """Return the chart at these corners, with the layout of --grid, of its file or of its kind."""
    if isinstance(true_colors, Table) and not (chart and catalog.has_chart(chart)):
        layout = layout or true_colors.layout
    if layout and not (chart or true_colors):
        raise click.UsageError("--grid needs --reference, for the card's true colours.")
    if _is_file(chart):
        if not layout:
            raise click.UsageError(f"{chart} does not state its layout. Give --grid.")
        return Chart(corners, *layout, name=chart)
    name = chart or (None if layout else _DEFAULT_CHART)
    return Chart(corners, *(layout or catalog.chart_layout(str(name))), name=name)


def list_or_save(
    image: Path,
    output: Path | None,
    corners: str | None,
    grid: str | None,
    pitch_mm: float | None,
    overwrite: bool,
    **flags: Any,
) -> None:
    """Print the charts in an image, or with ``output`` save the best one or the one placed."""
    layout, recipe = _layout(grid), reading_recipe(flags)
    if bool(corners) != bool(layout) or ((corners or pitch_mm) and not output):
        raise click.UsageError("To save a card of your own, give --corners, --grid and -o.")
    if output:
        if output.suffix.lower() != ".csv":
            raise click.UsageError("-o takes a name that ends in .csv.")
        check_one_output(output, [image], overwrite)
    with saying_warnings(image):
        opened = recipe.open(image, flags["max_pixels"])
        described = {**opened.options, "black_level": recipe.black_level}
        if corners and layout:
            found = [Chart(_corners(corners), *layout)]
        else:
            found = uncast.find_charts(opened.pixels, **described)
        if not found:
            raise uncast.ChartNotFoundError(
                f"No known chart is in {image}. For a card of your own, give --corners and --grid."
            )
        if output:
            output.parent.mkdir(parents=True, exist_ok=True)
            uncast.save_chart(output, opened.pixels, found[0], pitch_mm=pitch_mm, **described)
    for each in found[:1] if output else found:
        typed = ",".join(f"{value:.1f}" for value in each.corners.ravel())
        click.echo(f"{each.name or output} --grid {each.rows}x{each.columns} --corners {typed}")
