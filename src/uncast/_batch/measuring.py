"""Measuring the labelled objects of each file, for one table of them all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from uncast._batch.label_files import LabelFolder, read_labels
from uncast._batch.outcome import Outcome
from uncast._batch.planning import Job
from uncast._batch.work import Work
from uncast._color.arrays import Array
from uncast._color.picture import Picture
from uncast._correction.checks import picture_for
from uncast._files.metadata.capture import capture_of
from uncast._files.model.image_file import ImageFile, picture_of
from uncast._files.model.sensor_frame import for_image
from uncast._measure.colors import measure_picture
from uncast._measure.columns import Cell, rows_of
from uncast._methods import options_of
from uncast._recipe.fitted import NONE, Fit
from uncast._recipe.marks import Marks
from uncast._recipe.subject import labels_for_each_frame

FIRST_COLUMNS = ("file", "capture_time", "frame")
OPTIONS = options_of(measure_picture)


@dataclass(frozen=True)
class Measuring(Work):
    """Fills each outcome's ``rows``. Without labels, each frame is one object."""

    labels: Marks | LabelFolder | None = None
    options: Mapping[str, object] = field(default_factory=dict)  # those of `measure_picture`

    def finish(self, image: ImageFile, fit: Fit, outcome: Outcome) -> None:
        recipe, black_level = self.recipe, self.recipe.pixels.black_level_of(image)
        corrections = {
            frame: for_image(fit.trimmed_at(frame, recipe.trim), image) for frame in fit.corrections
        }
        first = next(iter(corrections.values()))
        if first.method == NONE and not recipe.trim.keywords():
            picture, corrections = picture_of(image, black_level=black_level), {}
        else:
            described = image.stated_encoding, black_level, image.white_level
            picture = picture_for(first._codec, image.pixels, -1, *described)
            outcome.description = first.describe()
        labels = self._labels_for(outcome.job, image, picture)
        table = measure_picture(picture, labels, corrections or None, **self.options)  # type: ignore[arg-type]
        time = capture_of(image).time
        outcome.rows = [{"capture_time": time and time.isoformat()} | x for x in rows_of(table)]

    def _labels_for(self, job: Job, image: ImageFile, picture: Picture) -> Array | None:
        marks = self.labels
        if isinstance(marks, LabelFolder):
            marks = Marks.of_labels(read_labels(marks.file_for(job.source)))
        return marks and labels_for_each_frame(marks, "labels", image, picture)


def tidy_rows(outcomes: Sequence[Outcome], names: Mapping[Path, Path]) -> list[dict[str, Cell]]:
    """Return a row for each file, frame and label, in the order of the inputs."""
    by_source = {outcome.job.source: outcome for outcome in outcomes}
    return [
        {"file": str(source), **row, "warnings": " ".join(outcome.messages)}
        for source in names
        if (outcome := by_source.get(source))
        for row in outcome.rows
    ]
