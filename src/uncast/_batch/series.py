"""The files of a folder as the frames of a time-lapse: all are measured before any is written."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from uncast._balance import time_lapse
from uncast._batch.outcome import Outcome
from uncast._batch.planning import Job
from uncast._batch.recipe import NONE, Recipe
from uncast._batch.wording import explain
from uncast._batch.work import Settings
from uncast._color.picture import Picture
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile
from uncast._warnings import collect_warnings


def by_folder(jobs: Sequence[Job]) -> list[list[Job]]:
    """Return each folder's jobs in their given order: two cameras' folders are two time-lapses."""
    folders: dict[Path, list[Job]] = {}
    for job in jobs:
        folders.setdefault(job.source.absolute().parent, []).append(job)
    return list(folders.values())


def run_linked(
    jobs: Sequence[Job],
    recipe: Recipe,
    settings: Settings,
    run: Callable[[Sequence[Job], Recipe, Settings], Iterator[Outcome]],
) -> Generator[Outcome | None, None, None]:
    """Do one time-lapse. Yield None for each file measured, and then each file's outcome."""
    measuring = recipe
    if recipe.hold is not None:
        try:
            measuring = _Holding.starting_at(jobs[0].source, recipe, settings.max_pixels)
        except (ValueError, OSError) as error:
            reason = f"The colour to hold is that of {jobs[0].source}. {explain(error)}"
            yield from (Outcome(job, "failed", [reason]) for job in jobs)
            return
    measured = {}
    for outcome in run(
        [Job(x.source) for x in jobs], measuring, replace(settings, keep_fitted=True)
    ):
        measured[outcome.job.source] = outcome
        yield None
    if len(measured) < len(jobs):  # cancelled
        return
    _settle([measured[job.source] for job in jobs], measuring)
    settled = [replace(job, correction=measured[job.source].fitted) for job in jobs]
    yield from (replace(measured[x.source], job=x) for x in settled if not x.correction)
    for outcome in run([job for job in settled if job.correction], recipe, settings):
        if outcome.status == "done":
            earlier = measured[outcome.job.source].messages
            outcome.messages = list(dict.fromkeys(earlier + outcome.messages))
        yield outcome


@dataclass(frozen=True)
class _Holding(Recipe):
    """Measures the gains that give the held region the colour that it has in the first file."""

    color: np.ndarray | None = None
    first: Correction | None = None  # the first file's own correction, which follows the gains

    @classmethod
    def starting_at(cls, path: Path, recipe: Recipe, max_pixels: int | None) -> "_Holding":
        """Measure the first file. Its warnings are those of the ``first`` correction."""
        with collect_warnings():
            image = recipe.open(path, max_pixels)
            picture = recipe.picture_to_measure(image)
            color = time_lapse.region_color(picture, _region(recipe, picture))
            first = None if recipe.method == NONE else recipe.fit(image)
        return cls(**vars(recipe), color=color, first=first)

    def fit(self, image: ImageFile) -> Correction:
        picture = self.picture_to_measure(image)
        assert self.color is not None
        return time_lapse.holding(picture, _region(self, picture), self.color)


def _region(recipe: Recipe, picture: Picture) -> np.ndarray:
    return picture.check_marks(recipe.hold, "hold")


def _settle(measured: Sequence[Outcome], recipe: Recipe) -> None:
    """Put each file's final correction in ``fitted``, given all the files' in order of time."""
    if recipe.if_missing == "nearest":
        _borrow_for_missing_charts(measured)
    done = [outcome for outcome in measured if outcome.fitted]
    series = time_lapse.smoothed_series([x.fitted for x in done if x.fitted], recipe.smooth)
    first = recipe.first if isinstance(recipe, _Holding) else None
    for outcome, correction in zip(done, series, strict=True):
        outcome.fitted = time_lapse.followed_by(correction, first)
    if first and done:
        done[0].messages += first.warnings


def _borrow_for_missing_charts(measured: Sequence[Outcome]) -> None:
    lenders = {index: x.fitted for index, x in enumerate(measured) if x.fitted}
    for index, outcome in enumerate(measured):
        if outcome.lacks_chart and lenders:
            nearest = min(lenders, key=lambda other: abs(other - index))
            # The report, with its scale, describes the other file's chart.
            outcome.fitted, outcome.status = replace(lenders[nearest], report=None), "done"
            outcome.messages = [
                f"No chart was found, so it has the correction of {measured[nearest].job.source}."
            ]
