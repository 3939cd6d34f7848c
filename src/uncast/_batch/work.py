"""One file, from reading to writing."""

import math
from dataclasses import dataclass

import uncast
from uncast._batch.outcome import Outcome
from uncast._batch.planning import Job
from uncast._batch.recipe import Recipe
from uncast._batch.wording import explain
from uncast._color.encoding import SRGB, as_encoding
from uncast._color.picture import Frame
from uncast._correction.value import Correction
from uncast._files.catalog import STREAM_ABOVE, TooLargeError
from uncast._files.model.image_file import ImageFile
from uncast._files.writing import write
from uncast._warnings import collect_warnings, warn

_SAME_SHAPE = 0.03  # how far two frames' proportions may differ; a coarse field rounds them
LEFT_ALONE = "Left nearly unchanged, since the colours look right."


@dataclass(frozen=True)
class Settings:
    """How outputs are written, and what each `Outcome` should hold."""

    overwrite: bool = False
    quality: int | None = None
    max_pixels: int | None = None
    describe: bool = False  # fill in the figures
    illustrate: bool = False  # make thumbnails
    keep_fitted: bool = False


def process_if_small(job: Job, recipe: Recipe, settings: Settings) -> Outcome | None:
    """Return None for a large file: those are done one at a time, to bound memory."""
    if settings.max_pixels and settings.max_pixels <= STREAM_ABOVE:
        return process(job, recipe, settings)
    try:
        return _outcome(job, recipe, settings, STREAM_ABOVE)
    except Exception as error:
        return None if isinstance(error.__cause__, TooLargeError) else _failure(job, error)


def process(job: Job, recipe: Recipe, settings: Settings) -> Outcome:
    """Do one file. Whatever is wrong with it is returned, not raised, so the others are done."""
    try:
        return _outcome(job, recipe, settings, settings.max_pixels)
    except Exception as error:
        return _failure(job, error)


def _failure(job: Job, error: Exception) -> Outcome:
    lacks_chart = isinstance(error, uncast.ChartNotFoundError)
    return Outcome(job, "failed", [explain(error)], lacks_chart=lacks_chart)


def _outcome(job: Job, recipe: Recipe, settings: Settings, max_pixels: int | None) -> Outcome:
    with collect_warnings() as messages:
        image = recipe.open(job.source, max_pixels)
        _check_shape(image, recipe.flat_field or recipe.correction)
        fitted: dict[Frame, Correction] = (
            recipe.fit_frames(image)
            if recipe.per_frame
            else {(): job.correction or recipe.fit(image)}
        )
        whole = fitted.get(())
        outcome = Outcome(job, "done", messages, report=whole.report if whole else None)
        if settings.keep_fitted:
            outcome.fitted = whole
            return outcome
        applied = {frame: recipe.finished(each) for frame, each in fitted.items()}
        if job.target:
            outcome.notes = notes_on(image, list(applied.values()), recipe)
        if settings.describe or settings.illustrate:
            from uncast._batch.figures import figures_of, thumbnails_of

            # Trims drop a correction's report, and a flat field alone has a light of its own.
            outcome.figures = {x: figures_of(applied[x], fitted[x].report) for x in fitted}
            if settings.illustrate:
                outcome.thumbnails = thumbnails_of(image, applied, recipe.black_level)
        if job.target:
            job.target.parent.mkdir(parents=True, exist_ok=True)
            image = image.corrected(applied.get(()) or applied, black_level=recipe.black_level)
            write(job.target, image, quality=settings.quality, overwrite=settings.overwrite)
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


def notes_on(image: ImageFile, corrections: list[Correction], recipe: Recipe) -> list[str]:
    """Say what the user could not tell from "done": that nothing changed, or what was assumed."""
    if recipe.correction:
        return _note_assumed_encoding(image, recipe.correction)
    if recipe.task != "white_balance" or recipe.method != "auto":
        return []
    from uncast._photo import changes_little

    return [LEFT_ALONE] if all(map(changes_little, corrections)) else []


def _note_assumed_encoding(image: ImageFile, correction: Correction) -> list[str]:
    encoding = as_encoding(correction.encoding)
    if image.stated_encoding or encoding == SRGB:
        return []
    said = f"No encoding is stated, so the correction's own was assumed: {encoding}."
    if encoding.is_linear and image.pixels.dtype.itemsize == 1 < correction._codec.dtype.itemsize:
        warn(f"{said} That is rare for 8 bits; for an ordinary photo, give --encoding srgb.")
        return []
    return [f"{said} If that is wrong, give --encoding."]
