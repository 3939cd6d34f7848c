"""One file, from reading it to its corrections. What is then done with them is left open."""

import math
import threading
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path

from uncast._batch.outcome import Outcome
from uncast._batch.planning import Job
from uncast._batch.wording import explain
from uncast._chart.grid import Chart, ChartNotFoundError
from uncast._correction.value import Correction
from uncast._files.catalog import STREAM_ABOVE, TooLargeError
from uncast._files.model.image_file import ImageFile
from uncast._recipe import fitting
from uncast._recipe.families import family_named
from uncast._recipe.fitted import Fit
from uncast._recipe.opening import open_file
from uncast._recipe.subject import flat_field_for
from uncast._recipe.value import Recipe
from uncast._terms import Spelling, current_spelling, spelled_by
from uncast._warnings import collect_warnings, warn

_SAME_SHAPE = 0.03  # how far two frames' proportions may differ; a coarse field rounds them
# A whole search holds the GIL, so other threads do better to wait for a folder's first result.
_FIRST_SEARCH = threading.Lock()


@dataclass(frozen=True)
class Work:
    """What is done with each file, as values that can be sent to other machines.

    By itself it only fits, and keeps the correction in the outcome.
    """

    recipe: Recipe
    _: KW_ONLY
    max_pixels: int | None = None
    # Whether a file that needs its neighbours is handed back undone, for `series` to settle.
    may_wait: bool = False
    waits_for_chart: bool = False  # the same for a file in which no chart is found
    may_be_repeated: bool = False  # a cluster runs a task again if its worker dies
    spelling: Spelling = field(default_factory=current_spelling)
    _last_found: dict[Path, Chart | None] = field(default_factory=dict, init=False)  # by folder

    def already_done(self, job: Job) -> Outcome | None:
        """Return the outcome of a file that need not be opened."""
        return None

    def fit(self, job: Job, image: ImageFile) -> Fit:
        """Return what the recipe measures in a file, unless that was settled beforehand."""
        if job.correction:
            return Fit({(): job.correction}, flat_field_for(self.recipe, image))
        folder = job.source.parent
        if self.recipe.chart and folder not in self._last_found:
            with _FIRST_SEARCH:
                if folder not in self._last_found:
                    try:
                        return self._fit_near_last(folder, image)
                    finally:
                        self._last_found.setdefault(folder, None)
        return self._fit_near_last(folder, image)

    def _fit_near_last(self, folder: Path, image: ImageFile) -> Fit:
        """Fit, and look for any chart first where the folder's last one lay."""
        fit = fitting.fit(self.recipe, image, near=self._last_found.get(folder))
        if fit.chart:
            self._last_found[folder] = fit.chart
        return fit

    def finish(self, image: ImageFile, fit: Fit, outcome: Outcome) -> None:
        """Make use of a file's fit, and fill in its outcome."""
        outcome.fitted = fit.whole


def process_if_small(job: Job, work: Work) -> Outcome | None:
    """Return None for a large file: those are done one at a time, to bound memory."""
    if work.max_pixels and work.max_pixels <= STREAM_ABOVE:
        return process(job, work)
    try:
        return _outcome(job, work, STREAM_ABOVE)
    except Exception as error:
        is_large = isinstance(error.__cause__, TooLargeError)
        return None if is_large else _failure(job, work, error)


def process(job: Job, work: Work) -> Outcome:
    """Do one file. Whatever is wrong with it is returned, not raised, so the others are done."""
    try:
        return _outcome(job, work, work.max_pixels)
    except Exception as error:
        return _failure(job, work, error)


def _failure(job: Job, work: Work, error: Exception) -> Outcome:
    lacks_chart = isinstance(error, ChartNotFoundError)
    is_waiting = lacks_chart and work.waits_for_chart
    return Outcome(job, "failed", [explain(error)], lacks_chart=lacks_chart, is_waiting=is_waiting)


def _outcome(job: Job, work: Work, max_pixels: int | None) -> Outcome:
    recipe = work.recipe
    with spelled_by(work.spelling), collect_warnings() as messages:
        if done := work.already_done(job):
            return done
        image = open_file(recipe, job.source, max_pixels)
        _check_shape(image, flat_field_for(recipe, image) or recipe.correction)
        fit, outcome = work.fit(job, image), Outcome(job, "done", messages)
        if work.may_wait and fit.whole and family_named(recipe.family).needs_neighbors(fit.whole):
            outcome.fitted, outcome.is_waiting = fit.whole, True
        else:
            work.finish(image, fit, outcome)
    return outcome


def _check_shape(image: ImageFile, correction: Correction | None) -> None:
    """Warn if a flat field would be stretched over an image that was cropped or turned."""
    field = correction._transform.field if correction else None
    if correction and field is not None and correction.method.startswith("flat_field"):
        height, width = image.pixels.shape[-3:-1]
        if abs(math.log(width / height * field.shape[0] / field.shape[1])) > _SAME_SHAPE:
            warn(
                "Its shape is not the blank's, so the flat field may not lie where it should. "
                "Use images that are not cropped or turned."
            )
