"""A run over a folder: the same correction for every file, or each measured as this image is."""

from dataclasses import dataclass, replace
from pathlib import Path

from uncast._batch.batch import Batch
from uncast._batch.recipe import Recipe
from uncast._color.picture import Picture
from uncast._correction.value import Correction
from uncast._files.model.image_file import ImageFile
from uncast._napari.state import fitting
from uncast._napari.state.background import Progress
from uncast._napari.state.layers.source import level_to_measure
from uncast._napari.state.request import Request

REPORT_NAME = "uncast-report.html"


@dataclass(frozen=True)
class FolderRun:
    folder: Path
    output: Path
    measure_each: bool
    overwrite: bool = False
    report: bool = True

    @property
    def report_path(self) -> Path | None:
        return self.output / REPORT_NAME if self.report else None


@dataclass(frozen=True)
class _PanelRecipe(Recipe):
    """Reads and corrects each file as the panel would, were it the image in hand."""

    request: Request | None = None

    def open(self, path: Path, max_pixels: int | None) -> ImageFile:
        """Read one of the folder's files, with the panel's pixel settings where they apply."""
        image = super().open(path, max_pixels)
        assert self.request
        # What the user said of this image's values holds for files like it that say nothing.
        pixels = self.request.pixels
        if image.pixels.dtype != self.request.source.dtype:
            return image
        image = replace(image, white_level=image.white_level or pixels["white_level"])
        stated = self.request.source.file and self.request.source.file.stated_encoding
        if image.stated_encoding or stated == pixels["encoding"]:
            return image
        return replace(image, encoding=pixels["encoding"])

    def fit(self, image: ImageFile) -> Correction:
        """Return the shared correction, or measure this file as the panel measures its image."""
        if self.correction:
            return self.correction
        assert self.request
        measured = level_to_measure([image.pixels, *image.pyramid])
        picture = Picture.of(measured, **image.options, black_level=self.black_level)
        fit = fitting.fit_afresh(self.request, picture, image)
        trimmed = fit.trimmed_at((), self.request.settings.trim)
        # The report still says how well this file's chart was fitted, before the sliders.
        return replace(trimmed, report=fit.measured_at(()).report)


def run_folder(
    run: FolderRun, request: Request, correction: Correction | None, progress: Progress
) -> Batch:
    """Correct every file, by ``correction`` or else by a measurement of its own."""
    recipe = _PanelRecipe(
        "apply", correction=correction, black_level=request.pixels["black_level"], request=request
    )
    batch = Batch.plan(
        [str(run.folder)],
        f"{run.output}/",
        recipe,
        existing="replace" if run.overwrite else "keep",
        report=run.report_path,
    )
    batch.run(lambda done, total: progress(done / total))
    return batch
