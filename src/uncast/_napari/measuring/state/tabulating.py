"""From what the preview shows, and a layer of objects, to the results. Any thread may do it."""

from dataclasses import replace

import numpy as np
from napari.layers import Labels

from uncast._color.arrays import Array, as_array
from uncast._color.picture import Picture
from uncast._files.model.sensor_frame import for_image
from uncast._measure.colors import measure_picture
from uncast._measure.columns import Table
from uncast._napari.measuring.state.results import Results
from uncast._napari.state.background import Progress
from uncast._napari.state.layers.geometry import Keywords, Placement
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks.drawings import Drawing
from uncast._napari.state.marks.mark_features import MarksLayer
from uncast._napari.state.preview.rendering import Rendering
from uncast._recipe.fitted import NONE
from uncast._recipe.levels import level_to_measure
from uncast._recipe.marks import Marks, Size
from uncast._recipe.raster import on_grid, rasterized
from uncast._warnings import collect_warnings, warn


def drawing_of(layer: MarksLayer) -> Drawing:
    """Return a layer's objects. The features of labels, which may be thousands, are not read."""
    if not isinstance(layer, Labels):
        return replace(Drawing.of(layer), entries=())
    labels = as_array(layer.data[0] if layer.multiscale else layer.data)
    return Drawing(layer.name, Placement.of(layer), None, (), labels)


def marks_of(drawing: Drawing, source: Source) -> Marks | None:
    """Return the objects as they lie on an image, safe from any stroke that comes meanwhile."""
    if isinstance(drawing.labels, np.ndarray):
        drawing = replace(drawing, labels=drawing.labels.copy())
    return drawing.marks_on(source, is_numbered=True)


def is_corrected(shown: Rendering) -> bool:
    correction = shown.correction
    return correction is not None and (correction.method != NONE or bool(shown.trim.keywords()))


def tabulate(
    shown: Rendering, drawing: Drawing | None, options: Keywords, progress: Progress
) -> Results | None:
    """Measure every frame with the preview's correction. None if the layer has no object."""
    source, image = shown.source, shown.snapshot.image
    marks = marks_of(drawing, source) if drawing else None
    if drawing and not marks:
        return None
    level = level_to_measure(source.levels, filter(None, [marks]))
    picture, corrections = Picture.of(level, **shown.snapshot.pixels), None
    if shown.fit and is_corrected(shown):
        corrections = {
            frame: for_image(shown.fit.trimmed_at(frame, shown.trim), image)
            for frame in shown.fit.corrections
        }
    with collect_warnings() as messages:
        labels = _labels_on(marks, picture) if marks else None
        table = measure_picture(picture, labels, corrections, progress=progress, **options)
        if picture.size != source.size:
            table = _at_full_size(table, picture.size, source.size)
    return Results(table, messages, str(image.path or source.name))


def _labels_on(marks: Marks, picture: Picture) -> Array:
    """Return one plane for all frames, or each frame's own: an object is only where it is drawn."""
    raster = rasterized(marks, picture.size)
    assert raster
    if not raster.frames:
        return raster.labels
    labels = np.zeros((*picture.stack_shape, *picture.size), raster.labels.dtype)
    labels[tuple(np.transpose(raster.frames))] = raster.labels
    return labels


def _at_full_size(table: Table, measured: Size, full: Size) -> Table:
    """Return a table of a smaller level with its areas and places in the image's own pixels."""
    warn(
        f"The image is large, so a copy of {measured[1]} x {measured[0]} pixels was measured. "
        "Labels of its full size are measured on every pixel."
    )
    factor = float(np.prod(np.divide(full, measured)))
    centroids = np.column_stack([table["centroid-0"], table["centroid-1"]])
    rows, columns = on_grid(centroids, measured, full).T
    return table | {
        "area": np.rint(table["area"] * factor).astype(np.int64),
        "area_mm2": table["area_mm2"] * factor,
        "centroid-0": rows,
        "centroid-1": columns,
    }
