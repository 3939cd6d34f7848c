"""The files of a folder as the frames of a time-lapse: all are measured before any is written."""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from uncast._balance import time_lapse
from uncast._batch.borrowing import borrow_for_missing_charts
from uncast._batch.outcome import Outcome
from uncast._batch.planning import Job
from uncast._batch.wording import explain
from uncast._batch.work import Work
from uncast._color.arrays import Array
from uncast._color.picture import Picture
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile
from uncast._recipe import fitting
from uncast._recipe.families import family_named
from uncast._recipe.fitted import NONE, Fit
from uncast._recipe.marks import Marks
from uncast._recipe.opening import open_file
from uncast._recipe.subject import Subject, labels_for_each_frame, measured_picture
from uncast._recipe.value import Recipe
from uncast._warnings import collect_warnings

Run = Callable[[Sequence[Job], Work], Iterator[Outcome]]


def by_folder(jobs: Sequence[Job]) -> list[list[Job]]:
    """Return each folder's jobs in their given order: two cameras' folders are two time-lapses."""
    folders: dict[Path, list[Job]] = {}
    for job in jobs:
        folders.setdefault(job.source.absolute().parent, []).append(job)
    return list(folders.values())


def run_linked(
    jobs: Sequence[Job], work: Work, run: Run, waiting: Mapping[Job, Outcome] | None = None
) -> Generator[Outcome | None, None, None]:
    """Do one time-lapse. Yield None for each file measured, and then each file's outcome.

    If only some files are ``waiting`` for their neighbours, the others are measured but not done.
    """
    recipe = replace(work.recipe, smooth=0, hold=None, per_frame=False, if_missing="raise")
    measuring = Work(recipe, max_pixels=work.max_pixels)
    if work.recipe.hold:
        try:
            measuring = _Holding.starting_at(jobs[0].source, measuring, work.recipe.hold)
        except (ValueError, OSError) as error:
            reason = f"The colour to hold is that of {jobs[0].source}. {explain(error)}"
            yield from (Outcome(job, "failed", [reason]) for job in jobs)
            return
    measured = {job.source: outcome for job, outcome in (waiting or {}).items()}
    for outcome in run([Job(x.source) for x in jobs if x.source not in measured], measuring):
        measured[outcome.job.source] = outcome
        yield None
    if any(job.source not in measured for job in jobs):  # cancelled
        return
    _settle([measured[job.source] for job in jobs], work, measuring)
    wanted = [job for job in jobs if waiting is None or job in waiting]
    settled = [replace(job, correction=measured[job.source].fitted) for job in wanted]
    yield from (replace(measured[x.source], job=x) for x in settled if not x.correction)
    for outcome in run([job for job in settled if job.correction], replace(work, may_wait=False)):
        if outcome.status == "done":
            earlier = measured[outcome.job.source].messages
            outcome.messages = list(dict.fromkeys(earlier + outcome.messages))
        yield outcome


@dataclass(frozen=True)
class _Holding(Work):
    """Measures the gains that give the held region the colour that it has in the first file."""

    color: np.ndarray
    first: Correction | None  # the first file's own correction, which follows the gains

    @classmethod
    def starting_at(cls, path: Path, work: Work, region: Marks) -> "_Holding":
        """Measure the first file. Its warnings are those of the ``first`` correction."""
        recipe, holding = work.recipe, replace(work.recipe, hold=region)
        with collect_warnings():
            image = open_file(recipe, path, work.max_pixels)
            color = time_lapse.region_color(*_picture_and_held_region(holding, image))
            first = None if recipe.method == NONE else fitting.fit(recipe, image).whole
        return cls(holding, color, first, max_pixels=work.max_pixels)

    def fit(self, job: Job, image: ImageFile) -> Fit:
        picture, region = _picture_and_held_region(self.recipe, image)
        return Fit({(): time_lapse.holding(picture, region, self.color)})


def _picture_and_held_region(recipe: Recipe, image: ImageFile) -> tuple[Picture, Array]:
    """Return the pixels that are measured, and the held region on them."""
    assert recipe.hold
    picture = measured_picture(recipe, image)
    labels = labels_for_each_frame(recipe.hold, "hold", image, picture)
    return picture, picture.check_marks(labels, "hold")


def _settle(measured: Sequence[Outcome], work: Work, measuring: Work) -> None:
    """Put each file's final correction in ``fitted``, given all the files' in order of time."""
    if work.recipe.if_missing == "nearest":
        borrow_for_missing_charts(measured)
    done = [outcome for outcome in measured if outcome.fitted]
    fitted = _through_neighbors(done, measuring)
    series = time_lapse.smoothed_series(fitted, work.recipe.smooth)
    first = measuring.first if isinstance(measuring, _Holding) else None
    for outcome, correction in zip(done, series, strict=True):
        outcome.fitted = time_lapse.followed_by(correction, first)
    if first and done:
        done[0].messages += first.warnings


def _through_neighbors(done: Sequence[Outcome], work: Work) -> list[Correction]:
    """Return the files' corrections once the family has used their neighbours; mend warnings."""
    recipe, direct = work.recipe, [outcome.fitted for outcome in done if outcome.fitted]

    def subject_at(index: int) -> Subject:
        return Subject.of(recipe, open_file(recipe, done[index].job.source, work.max_pixels))

    with collect_warnings():  # each file's own were said when it was measured
        reached = family_named(recipe.family).through_neighbors(recipe, direct, subject_at)
    for outcome, before, after in zip(done, direct, reached, strict=True):
        if after is not before:
            kept = [message for message in outcome.messages if message not in before.warnings]
            outcome.messages = [*kept, *after.warnings]
    return reached
