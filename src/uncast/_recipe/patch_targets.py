"""What each of a recipe's patches should be: its own target, or its place in the reference."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from uncast._chart import catalog, search
from uncast._chart.grid import Chart
from uncast._color.arrays import Array
from uncast._color.codec import Codec
from uncast._color.picture import Picture
from uncast._methods import unknown
from uncast._patches.measure import NOT_MARKED, measure
from uncast._patches.references import finding, lookup, targets
from uncast._patches.references.lookup import NEUTRAL
from uncast._patches.references.tables import Table
from uncast._patches.references.targets import OTHER_LAYER
from uncast._recipe.marks import Mark, Marks, NothingMarkedError, Size

if TYPE_CHECKING:
    from uncast._recipe.subject import Subject
    from uncast._recipe.value import Recipe


def table_named(recipe: Recipe, name: str) -> Table | str:
    """Return a table that the recipe holds, or a known chart's name. No file is ever read."""
    if name in recipe.tables:
        return recipe.tables[name]
    if name == OTHER_LAYER:
        raise ValueError("Choose the layer that shows what the patches should be, or open it.")
    if not catalog.has_chart(name):
        raise unknown("reference", name, [NEUTRAL, *recipe.tables, *catalog.chart_names()])
    return name


def reference_of(recipe: Recipe, chart: Chart | None = None) -> str:
    """Return where patches without a target of their own get one; empty if nowhere."""
    chart = chart or (recipe.marks.chart if recipe.marks else None)
    return recipe.reference or (chart.name if chart else None) or ""


def target_of(recipe: Recipe, number: int, chart: Chart | None = None) -> str:
    """Return what a patch should be; empty if nobody has said."""
    marks, reference = recipe.marks or Marks(), reference_of(recipe, chart)
    own = next((mark.target for mark in marks.entries if mark.number == number), "")
    if own or reference in ("", NEUTRAL, OTHER_LAYER):
        return own or reference
    is_in_order = chart or marks.chart or marks.in_order
    return targets.patch_of(reference, number) if is_in_order else ""


def are_all_gray(recipe: Recipe) -> bool:
    """Say whether every target in use is only "neutral"."""
    entries = recipe.marks.entries if recipe.marks else ()
    kinds = {target_of(recipe, mark.number) for mark in entries if mark.use}
    # Marks without an entry have the target of a number that no mark has.
    return {target_of(recipe, 0), *kinds} - {""} == {NEUTRAL}


def unused_options(are_gray: bool) -> tuple[str, ...]:
    """Return the shared options that mean nothing for grey patches, or for the others."""
    if are_gray:
        return "color_only", "keep_brightness", "reference_space"
    return "spatial", "plain_gains"


def arguments(
    recipe: Recipe, subject: Subject, patches: Chart | Array
) -> tuple[Any, dict[str, Any]]:
    """Return the reference and the options with which these patches are fitted."""
    marks, chart = recipe.marks or Marks(), patches if isinstance(patches, Chart) else None
    reference, options = reference_of(recipe, chart), dict(recipe.options)
    left_out = {*np.ravel(options.get("exclude", ())).astype(int).tolist(), *marks.unticked}
    has_own_targets = any(mark.target for mark in marks.entries)
    if (chart or marks.in_order) and reference and not has_own_targets:
        table = NEUTRAL if reference == NEUTRAL else table_named(recipe, reference)
        return table, options | ({"exclude": sorted(left_out)} if left_out else {})

    found = measure(subject.picture, patches, subject.mask)
    numbers = [n for n, reason in enumerate(found.left_out, 1) if reason != NOT_MARKED]
    wanted = {number: target_of(recipe, number, chart) for number in numbers}
    excluded = [number for number, target in wanted.items() if not target or number in left_out]
    kinds = {target for number, target in wanted.items() if number not in excluded}
    if not kinds:
        raise NothingMarkedError("No patch has a target yet. Say what one should be.")
    unused = (*unused_options(kinds == {NEUTRAL}), "exclude")
    options = {name: value for name, value in options.items() if name not in unused}
    options |= {"exclude": excluded} if excluded else {}
    if kinds == {NEUTRAL}:
        return NEUTRAL, options
    codec, tables = subject.picture.codec, partial(table_named, recipe)
    return targets.resolve_targets(wanted, found.colors, codec, tables), options


def table_of_photo(
    photo: Picture, patches: Chart | Array, name: str, size: Size | None = None
) -> Table:
    """Return the colours that a reference photo shows: on its own chart, or at the same places.

    ``size`` is that of the image on which the patches were placed, if it is another.
    """
    placed_on = replace(photo, array=np.broadcast_to(0, (*(size or photo.size), 3)))
    names, colors = lookup.measure_photo(photo, placed_on, patches)
    return Table(names, colors @ photo.codec.encoding.to_xyz.T, "a photo", name=name)


def searching(recipe: Recipe) -> Recipe:
    """Return the recipe with its placed chart searched for in each image or frame."""
    marks = recipe.marks
    if recipe.chart or marks is None or marks.chart is None:
        return recipe
    chart = marks.chart
    if not chart.name:
        raise ValueError("This grid cannot be searched for yet. Save it as a chart first.")
    if chart.name in recipe.tables:
        table, layout = recipe.tables[chart.name], (chart.rows, chart.columns)
        pattern = chart._pattern or finding.pattern_of(table, Codec.of(float), layout)
        assert not isinstance(pattern, str)
        return replace(recipe, chart=replace(pattern, name=chart.name))
    is_edited = recipe.reference or any(mark != Mark(mark.number) for mark in marks.entries)
    # If nothing was said about this one card, any known kind serves as well.
    is_plain = not is_edited and catalog.kind_of(chart.name) == chart.name
    return replace(recipe, chart=search.ANY if is_plain else chart.name)
