"""The chart, the reference and the options of a fit, in words for a methods section."""

from collections.abc import Mapping
from pathlib import PurePath

from uncast._chart import catalog
from uncast._chart.grid import Chart
from uncast._color.arrays import Array
from uncast._color.picture import Picture
from uncast._correction.provenance import Step
from uncast._patches.methods import METHODS
from uncast._patches.options import SHARED, Shared
from uncast._patches.references import lookup
from uncast._patches.references.tables import Table


def step_of(
    patches: Chart | Array | None,
    reference: object,
    method: str,
    own: Mapping[str, object],
    shared: Shared,
) -> Step:
    """Describe a fit to a loaded reference. ``patches`` is None for a table of colours."""
    options = {name: value for name, value in own.items() if name != "rng"}
    options |= {name: x for name, x in vars(shared).items() if x != SHARED[name].default}
    return Step.of(
        "white-balanced" if lookup.is_neutral(reference) else "calibrated",
        method,
        METHODS[method],
        options,
        chart=_chart_in_words(patches) if isinstance(patches, Chart) else None,
        reference=_reference_in_words(reference),
    )


def _chart_in_words(chart: Chart) -> str:
    """Name a chart, but not the folder of its file: this goes into images that are shared."""
    if not chart.name:
        return f"a card of {len(chart.centers)} patches"
    return chart.name if catalog.has_chart(str(chart.name)) else PurePath(chart.name).name


def _reference_in_words(reference: object) -> str:
    """Name the values that the patches were fitted to."""
    if lookup.is_neutral(reference):
        return "grey patches"
    if isinstance(reference, str):
        return str(catalog.chart_reference(reference).name)
    if isinstance(reference, Table):
        return f"{reference.name or 'a table'}, read as {reference.space}"
    if isinstance(reference, Picture):
        return "another photo of the same patches"
    return getattr(reference, "name", None) or "given colours"
