"""Writing each file corrected, and describing its correction for a report."""

from dataclasses import dataclass, replace
from typing import Literal

from uncast._batch import stamps
from uncast._batch.outcome import Outcome
from uncast._batch.planning import Job
from uncast._batch.work import Work
from uncast._files.model.image_file import ImageFile, with_job
from uncast._files.reading import job_of
from uncast._files.writing import write
from uncast._recipe.families import family_named
from uncast._recipe.fitted import Fit

Existing = Literal["refuse", "keep", "replace"]


@dataclass(frozen=True)
class Saving:
    """How outputs are written. None leaves each choice to the input."""

    suffix: str | None = None
    quality: int | None = None
    encoding: str | None = None
    depth: int | None = None
    # For files as a viewer shows them: a dtype's name, and the value in it that is shown as white.
    display_white: tuple[str, float] | None = None


@dataclass(frozen=True)
class Correcting(Work):
    """Writes each job's target, if it has one."""

    saving: Saving = Saving()
    existing: Existing = "refuse"  # what becomes of an output that is already there
    digest: str = ""  # of the recipe and of ``saving``
    describe: bool = False  # fill in the figures
    illustrate: bool = False  # make thumbnails

    def already_done(self, job: Job) -> Outcome | None:
        if self.existing == "keep" and job.target and job.target.exists():
            return stamps.kept(job, self.digest)
        return None

    def finish(self, image: ImageFile, fit: Fit, outcome: Outcome) -> None:
        recipe, job = self.recipe, outcome.job
        applied = {frame: fit.trimmed_at(frame, recipe.trim) for frame in fit.corrections}
        black_level, whole = recipe.pixels.black_level_of(image), applied.get(())
        outcome.report = whole.report if whole else None
        if self.describe:
            from uncast._batch.figures import figures_of

            outcome.figures = {frame: figures_of(each) for frame, each in applied.items()}
        if self.illustrate:
            from uncast._batch.figures import thumbnails_of

            outcome.thumbnails = thumbnails_of(image, applied, black_level)
        if job.target:
            outcome.notes = family_named(recipe.family).notes(recipe, image, [*applied.values()])
            self._write(job, image.corrected(whole or applied, black_level=black_level))

    def _write(self, job: Job, corrected: ImageFile) -> None:
        assert job.target
        stamp, saving = stamps.stamp_of(job, self.digest), self.saving
        is_own = self.may_be_repeated and job.target.exists() and job_of(job.target) == stamp
        if saving.display_white and saving.display_white[0] == corrected.pixels.dtype.name:
            corrected = replace(corrected, white_level=saving.display_white[1])
        job.target.parent.mkdir(parents=True, exist_ok=True)
        write(
            job.target,
            with_job(corrected, stamp),
            quality=saving.quality,
            output_encoding=saving.encoding,
            depth=saving.depth,
            overwrite=self.existing == "replace" or is_own,
        )
