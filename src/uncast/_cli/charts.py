"""The flags that name, place or describe a chart, and `uncast chart`."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import uncast
from uncast._batch.headers import header_of
from uncast._batch.planning import check_one_output
from uncast._chart import catalog, search
from uncast._chart.grid import Chart, ChartNotFoundError
from uncast._cli.flags import Flags, first_input, reading_recipe
from uncast._cli.terminal import say, saying_warnings
from uncast._color.codec import Codec
from uncast._color.encoding import as_encoding
from uncast._files.catalog import is_image_name
from uncast._files.model.image_file import picture_of
from uncast._patches.references import finding, lookup
from uncast._patches.references.tables import Table, read_table
from uncast._recipe.marks import Marks
from uncast._recipe.opening import open_file
from uncast._recipe.patch_targets import table_of_photo
from uncast._recipe.value import Recipe

_DEFAULT_CHART, _DEFAULT_LAYOUT = "colorchecker24", (4, 6)
Layout = tuple[int, int]
Corners = list[list[float]]


def _layout(grid: str | None) -> Layout | None:
    if grid is None:
        return None
    found = re.fullmatch(r"([1-9][0-9]{0,2})[xX]([1-9][0-9]{0,2})", grid)
    if not found:
        raise click.UsageError("--grid takes ROWSxCOLUMNS, such as 4x6.")
    return int(found[1]), int(found[2])


def _corners(typed: str) -> Corners:
    numbers = typed.split(",")
    if len(numbers) != 8 or not all(re.fullmatch(r"\s*-?\d+(\.\d*)?\s*", n) for n in numbers):
        raise click.UsageError("--corners takes eight numbers: row,column four times.")
    return [[float(numbers[i]), float(numbers[i + 1])] for i in range(0, 8, 2)]


def _is_file(name: str | None) -> bool:
    return bool(name and Path(name).exists() and not catalog.has_chart(name))


def with_chart(recipe: Recipe, flags: Flags) -> tuple[Recipe, list[Path]]:
    """Add the chart and its true colours, read once for the run. Return the files read too."""
    chart, reference, corners = flags["chart"], flags["reference"], flags["corners"]
    layout, space = _layout(flags["grid"]), recipe.options.get("reference_space", "auto")
    source: str = reference or (chart if _is_file(chart) else "")
    is_photo = _is_file(source) and is_image_name(Path(source))
    table = read_table(Path(source), space) if _is_file(source) and not is_photo else None
    if source and not _is_file(source):
        lookup.load(source, Codec.of(float), space)  # refuses an unknown name
    if table and not flags.get("quiet"):
        say("Note", f"The reference was read as {table.space}.")
    # Without --chart, a named reference, or a table of another layout, says what to look for.
    usual = _DEFAULT_LAYOUT, math.prod(_DEFAULT_LAYOUT)
    is_other_grid = table and (layout or table.layout or usual[0], len(table.xyz)) != usual
    if not chart and (is_other_grid or (reference and catalog.has_chart(reference))):
        chart = reference
    if layout and not (corners or _is_file(chart) or table):
        raise click.UsageError("--grid needs --corners, or a chart file.")
    if corners and not recipe.marks:
        placed = _placed(_corners(corners), layout, chart, table or source, space)
        recipe = replace(recipe, marks=Marks(chart=placed))
    elif _is_file(chart) and not recipe.marks:
        recipe = replace(recipe, chart=finding.pattern_of(chart, Codec.of(float), layout, space))
    elif not recipe.marks:
        finding.pattern_of(chart or _DEFAULT_CHART, Codec.of(float))  # refuses an unknown name
        recipe = replace(recipe, chart=chart or _DEFAULT_CHART)
    elif not source:
        source = chart or _DEFAULT_CHART  # labels have no name of their own
    if is_photo:
        recipe, table = _with_photo_measured(recipe, Path(source), flags)
    name = Path(source).name if table else source
    files = [Path(each) for each in (chart, reference) if each and _is_file(each)]
    return replace(recipe, reference=name, tables={name: table} if table else {}), files


def _with_photo_measured(recipe: Recipe, path: Path, flags: Flags) -> tuple[Recipe, Table]:
    """Return the colours in a reference photo, and the recipe for the kind of chart it shows."""
    header = header_of(first_input(flags))
    # A photo that states no encoding is taken to have that of the images.
    assumed = recipe.pixels.encoding or (header.stated_encoding if header else None)
    with saying_warnings(path):
        photo = picture_of(uncast.io.read(path), assumed=as_encoding(assumed or "srgb").balanced)
        if recipe.chart:
            try:
                found = search.find(photo, recipe.chart, None)
            except ChartNotFoundError as error:
                raise ChartNotFoundError(f"In the reference photo {path}: {error}") from None
            kind = found.name if recipe.chart == search.ANY else recipe.chart
            return replace(recipe, chart=kind), table_of_photo(photo, found, path.name)
        assert recipe.marks
        patches = recipe.marks.chart or recipe.marks.labels
        size = header.pixels.shape[-3:-1] if header else None
        return recipe, table_of_photo(photo, patches, path.name, size)


def _placed(
    corners: Corners, layout: Layout | None, chart: str | None, colors: Table | str, space: str
) -> Chart:
    """Return the chart at these corners, with the layout of --grid, of its file or of its kind."""
    if layout and not (chart or colors):
        raise click.UsageError("--grid needs --reference, for the card's true colours.")
    if chart and chart != search.ANY:
        return finding.placed(corners, chart, layout, space)
    if isinstance(colors, Table):
        return finding.placed(corners, colors, layout)
    return Chart(corners, *layout) if layout else finding.placed(corners, chart or _DEFAULT_CHART)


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
        opened = open_file(recipe, image, flags["max_pixels"])
        described = {**opened.options, "black_level": recipe.pixels.black_level}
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
