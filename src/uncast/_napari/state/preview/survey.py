"""The marks as the panel lists them: how each looks, and what a patch should be or probably is."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from uncast._chart import search
from uncast._chart.catalog import has_chart, kind_of
from uncast._chart.grid import Chart
from uncast._color.codec import Codec
from uncast._color.picture import Frame, Picture
from uncast._color.sample import sample_picture
from uncast._correction.report import PatchReport
from uncast._illuminant import METHODS, estimate
from uncast._napari.state.snapshot import Snapshot
from uncast._patches.measure import NOT_MARKED, Measurement, measure
from uncast._patches.references import targets
from uncast._recipe import patch_targets
from uncast._recipe.families.patches import patches_in
from uncast._recipe.marks import Marks
from uncast._recipe.subject import Subject
from uncast._recipe.value import Recipe

# The share of an image's pixels that are darker than its white surfaces, in percent.
_WHITE_PERCENTILE = 99
# As fine as the grid that segments are fitted on; a mark that is thinner is not listed.
_ROWS_SEARCHED = 1024


@dataclass(frozen=True)
class Patch:
    """One row of the panel's table."""

    number: int
    color: tuple[float, ...]  # as measured, in linear light
    use: bool
    target: str
    proposal: str  # a target to offer if it has none
    name: str  # of the chart's patch that either of them means


def numbers_of(marks: Marks | None) -> list[int]:
    """Return the numbers of the painted or drawn marks that exist, ticked or not."""
    if marks is None or marks.labels is None:
        return sorted(outline.number for outline in marks.outlines) if marks else []
    step = math.ceil(marks.labels.shape[-2] / _ROWS_SEARCHED)
    labels = np.asarray(marks.labels[..., ::step, :]).ravel()
    # Each label starts a run somewhere, and runs are far fewer than pixels.
    starts = labels[1:][labels[1:] != labels[:-1]]
    return [int(number) for number in np.union1d(starts, labels[:1]) if number > 0]


def patches_of(snapshot: Snapshot, frame: Frame, report: PatchReport | None = None) -> list[Patch]:
    """Describe every marked patch, whether or not a correction can be fitted yet."""
    recipe = snapshot.marked
    if recipe.marks is None:
        return []
    if report and recipe.marks.chart:  # the fit has measured every patch
        found = Measurement(report.measured, list(report.left_out), recipe.marks.chart.centers)
    else:
        subject = Subject.of(recipe, snapshot.image, snapshot.picture)
        subject = subject.frame(frame) if recipe.per_frame else subject
        found = measure(subject.picture, patches_in(recipe, subject), subject.mask)
    names: dict[str, tuple[str, ...]] = {}
    patches = []
    for number, reason in enumerate(found.left_out, 1):
        if reason == NOT_MARKED:
            continue
        color, target = found.colors[number - 1], patch_targets.target_of(recipe, number)
        proposal = name = ""
        with suppress(ValueError):  # the fit says what is wrong with a reference
            if not target and not recipe.marks.chart:
                proposal = _propose(snapshot, color, found.places[number - 1])
            if patch := targets.split_patch(target or proposal):
                names[patch[0]] = names.get(patch[0]) or names_in(recipe, patch[0])
                name = "".join(names[patch[0]][patch[1] - 1 : patch[1]])
        use = number not in recipe.marks.unticked
        patches.append(Patch(number, tuple(color.tolist()), use, target, proposal, name))
    return patches


def names_in(recipe: Recipe, reference: str) -> tuple[str, ...]:
    return targets.table_of(patch_targets.table_named(recipe, reference), Codec.of(float))[0]


def as_typed(recipe: Recipe, target: str) -> str:
    """Return a target as the user could type it: a table's patch becomes its Lab under D50."""
    from uncast._measure.lab import lab_of

    if not (patch := targets.split_patch(target)):
        return "" if target == targets.OTHER_LAYER else target
    codec = Codec.of(float)
    with suppress(ValueError, IndexError):
        color = targets.table_of(patch_targets.table_named(recipe, patch[0]), codec)[1][
            patch[1] - 1
        ]
        return "Lab {:.2f} {:.2f} {:.2f}".format(*lab_of(color, codec.encoding, "D50"))
    return ""


def _propose(snapshot: Snapshot, color: np.ndarray, place: np.ndarray) -> str:
    """Return the patch of a chart that a mark lies on, or else the one that it looks like.

    No other mark has a say, so a proposal never changes when its neighbours do.
    """
    picture, recipe, remember = snapshot.picture, snapshot.marked, snapshot.source.remember
    reference, given = recipe.reference, (picture.codec, picture.size, recipe.flat_field)
    for chart in remember("charts", given, lambda: search.find_all(picture)):
        if (number := _patch_under(chart, place)) and chart.name:
            # A table of the same length is taken for this card's own measured values.
            is_alike = reference and len(names_in(recipe, reference)) == len(chart.centers)
            is_another = has_chart(reference) and kind_of(reference) != kind_of(chart.name)
            if not reference or (is_alike and not is_another):
                return targets.patch_of(reference or chart.name, number)
    if not reference or not np.isfinite(color).all():
        return ""
    table = targets.table_of(patch_targets.table_named(recipe, reference), picture.codec)[1]
    white = remember("white", given, lambda: _white_in(picture))
    number = targets.likeliest_patch(color, white, table, picture.codec.encoding)
    return targets.patch_of(reference, number)


def _patch_under(chart: Chart, place: np.ndarray) -> int | None:
    distances = np.linalg.norm(chart.centers - place, axis=1)
    half_pitch = np.linalg.norm(chart.centers[1] - chart.centers[0]) / 2
    return int(distances.argmin()) + 1 if distances.min() < half_pitch else None


def _white_in(picture: Picture) -> np.ndarray:
    """Return how a white surface looks in an image."""
    sample, luminance = sample_picture(picture), picture.codec.encoding.luminance
    light = estimate(sample, METHODS["auto"]).light
    return light / (light @ luminance) * np.percentile(luminance @ sample.colors, _WHITE_PERCENTILE)
