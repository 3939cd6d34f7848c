"""One run over many files, from the check of their names to the report."""

from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from threading import Event

from uncast._batch import series, stamps
from uncast._batch.correcting import Correcting, Existing, Saving
from uncast._batch.headers import header_of
from uncast._batch.outcome import Outcome, grouped_notes, tally
from uncast._batch.planning import (
    Inputs,
    Job,
    check_outputs,
    find_inputs,
    pair_with_outputs,
    real_path,
)
from uncast._batch.running import Workers, run
from uncast._batch.wording import describe_passed_over, first_few
from uncast._batch.work import Work
from uncast._color.encoding import as_encoding
from uncast._files.catalog import check_depth, format_to_write
from uncast._recipe import checks
from uncast._recipe.value import Recipe


@dataclass
class Batch:
    """Files and what to do with them. Make one with `plan` or `reading`, then `run` it once."""

    jobs: list[Job]
    work: Work
    inputs: Inputs
    report: Path | None = None
    outcomes: list[Outcome] = field(default_factory=list)
    _cancelled: Event = field(default_factory=Event)

    @classmethod
    def plan(
        cls,
        inputs: Sequence[str],
        output: str,
        recipe: Recipe,
        *,
        existing: Existing = "refuse",
        report: Path | None = None,
        saving: Saving = Saving(),  # noqa: B008
        max_pixels: int | None = None,
        also_read: Iterable[Path] = (),
        also_written: Iterable[Path] = (),
    ) -> "Batch":
        """Find the inputs and check the outputs of a run that corrects files. Nothing is written.

        ``existing`` says what becomes of outputs that are already there. ``also_read`` names
        files beside the inputs, such as a mask, that no output may replace.
        """
        checks.check(recipe)
        found, also_read = find_inputs(inputs, Path(output)), list(also_read)
        jobs = pair_with_outputs(found.names, output, saving.suffix)
        _check_saving(saving, jobs)
        pages = [*also_written, *([report, report.with_suffix(".csv")] if report else [])]
        written = [*jobs, *(Job(jobs[0].source, page) for page in pages)]
        check_outputs(written, [*also_read, *found.parts], may_exist=existing != "refuse")
        work = Correcting(
            recipe,
            saving,
            existing,
            stamps.digest_of(recipe, replace(saving, suffix=None)),
            describe=bool(report),
            illustrate=bool(report),
            max_pixels=max_pixels,
        )
        ours = {real_path(path) for path in (*pages, *also_read)}
        passed_over = [path for path in found.passed_over if real_path(path) not in ours]
        return cls(jobs, work, replace(found, passed_over=passed_over), report)

    @classmethod
    def reading(cls, inputs: Inputs, work: Work) -> "Batch":
        """Return a run that writes no image, and only fills in each outcome."""
        checks.check(work.recipe)
        return cls([Job(source) for source in inputs.names], work, inputs)

    @cached_property
    def links_files(self) -> bool:
        """Whether the frames of a time-lapse are the files, and not those within each file."""
        recipe = self.work.recipe
        if not recipe._is_time_lapse:
            return False
        # Single pictures can only be frames of the folder, and a lone stack only its own.
        may_be_stacks = recipe.per_frame or len(self.jobs) == 1
        return not may_be_stacks or _is_one_frame(self.jobs[0].source)

    def run(
        self,
        progress: Callable[[int, int], object] | None = None,
        *,
        finished: Callable[[Outcome], object] | None = None,
        workers: Workers | None = None,
    ) -> None:
        """Do the work, fill `outcomes` and write the report, even of a run that is cut short.

        After each file, ``finished`` is given its outcome and ``progress`` the steps done and
        the steps in all. If either raises, the run is cancelled and the exception passed on.
        """
        steps, done = len(self.jobs) * (2 if self._measures_all_first else 1), 0
        results = self._results(workers)
        with closing(results):
            try:
                for outcome in results:
                    if outcome:
                        self.outcomes.append(outcome)
                    if outcome and finished:
                        finished(outcome)
                    done += bool(outcome) or self._measures_all_first
                    if progress:
                        progress(done, steps)
            finally:
                self.cancel()
                self.outcomes += filter(None, results)  # the files that were under way
                known = {outcome.job for outcome in self.outcomes}
                self.outcomes += [Outcome(x, "cancelled") for x in self.jobs if x not in known]
                if self.report:
                    from uncast._batch.report import write_report

                    write_report(self.report, self.outcomes, self.inputs.passed_over)

    @property
    def _measures_all_first(self) -> bool:
        return self.links_files and bool(self.work.recipe.smooth or self.work.recipe.hold)

    def _results(self, workers: Workers | None) -> Generator[Outcome | None, None, None]:
        """Yield each file's outcome, and None for each step that only measures one."""
        start, work = partial(run, workers=workers, cancelled=self._cancelled), self.work
        waiting: dict[Job, Outcome] = {}
        if not self._measures_all_first:
            # Most files need no other, so each is done at once unless it turns out to.
            for outcome in start(self.jobs, self._work_at_first_sight()):
                if outcome.is_waiting:
                    waiting[outcome.job] = outcome
                else:
                    yield outcome
        for jobs in series.by_folder(self.jobs):
            own = {job: waiting[job] for job in jobs if job in waiting}
            if (own or self._measures_all_first) and not self._cancelled.is_set():
                yield from series.run_linked(jobs, work, start, own or None)

    def _work_at_first_sight(self) -> Work:
        """Return the work for the first pass, in which a file may ask to wait for the others."""
        work = replace(self.work, may_wait=len(self.jobs) > 1)
        if not self.links_files:
            return work
        recipe = replace(work.recipe, per_frame=False, if_missing="raise")
        return replace(work, recipe=recipe, waits_for_chart=True)

    def cancel(self) -> None:
        """Start no more files; those under way are finished. Any thread may call this."""
        self._cancelled.set()

    def summary(self) -> str:
        """Count the outcomes, as in "12 done, 1 failed, 2 passed over"."""
        return tally(self.outcomes, self.inputs.passed_over)

    def notes(self) -> list[str]:
        """Return a line for each thing that is worth knowing but casts no doubt."""
        wholes = list(dict.fromkeys(self.inputs.parts.values()))
        joined = (
            f"{first_few(wholes)}: The image is spread over several files, and is treated as one."
        )
        return [joined] * bool(wholes) + grouped_notes(self.outcomes)

    def remarks(self) -> list[str]:
        """Return the errors, the files passed over, the warnings and the notes, a line each."""
        errors, warnings = (
            [line for x in self.outcomes if x.status == status for line in x.lines()]
            for status in ("failed", "done")
        )
        warnings += [line for x in self.outcomes if x.status == "skipped" for line in x.lines()]
        passed_over = describe_passed_over(self.inputs.passed_over)
        return [*errors, *filter(None, [passed_over]), *warnings, *self.notes()]


def _check_saving(saving: Saving, jobs: Sequence[Job]) -> None:
    """Refuse an unknown encoding, and a depth that one of the outputs' formats lacks."""
    if saving.encoding:
        as_encoding(saving.encoding)
    for target in {job.target.suffix.lower(): job.target for job in jobs if job.target}.values():
        check_depth(format_to_write(target), saving.depth)


def _is_one_frame(path: Path) -> bool:
    if header := header_of(path):
        return header.pixels.ndim <= 3
    return path.suffix.lower() not in (".tif", ".tiff", ".zarr")
