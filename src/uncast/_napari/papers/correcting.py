"""One press of a paper's button: from layers to a new layer, by the panel's own steps."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

from napari.layers import Image, Labels, Layer

from uncast._napari.papers.targets import Wanted, with_targets
from uncast._napari.state.actions.outputs import Made, corrected_image
from uncast._napari.state.background import Progress
from uncast._napari.state.layers.choices import Choices, stored_choices
from uncast._napari.state.layers.geometry import Keywords
from uncast._napari.state.layers.images import ImageLayers
from uncast._napari.state.layers.pixel_values import describe
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks import mark_features
from uncast._napari.state.marks.drawings import Drawing
from uncast._napari.state.marks.mark_features import MarksLayer
from uncast._napari.state.messages import figures
from uncast._napari.state.snapshot import Snapshot
from uncast._napari.state.tasks import TASKS, Task
from uncast._recipe import checks
from uncast._recipe.value import Recipe
from uncast._warnings import collect_warnings, warn

AnyLayer = TypeVar("AnyLayer", bound=Layer | None)


def task_of(method: str) -> Task:
    """Return the task whose family has this method."""
    return next(task for task in TASKS.values() if method in task.family.methods)


def unwrapped(layer: AnyLayer) -> AnyLayer:
    """Return a layer itself, where napari has handed a plugin its proxy."""
    return getattr(layer, "__wrapped__", layer)


class Outcome(NamedTuple):
    made: Made
    figures: str
    warnings: list[str]

    def as_layer(self) -> Image:
        """Return the new layer, shown as its source is. Call it on the GUI thread."""
        return Image(**self.made.layer_keywords())


class Request:
    """Reads the layers when it is made, so that any thread can `run` it."""

    def __init__(
        self,
        method: str,
        image: Image | ImageLayers | None,
        marks: MarksLayer | None = None,
        options: Mapping[str, object] | None = None,
        *,
        encoding: str | None = None,
        per_frame: bool = False,
        wanted: Wanted | None = None,
    ) -> None:
        layers = _layers_of(image)
        self._task, self._source, self._wanted = task_of(method), Source(layers), wanted
        self._recipe = Recipe(self._task.name, method, options or {}, per_frame=per_frame)
        checks.check(self._recipe)
        chosen = stored_choices(layers)
        self._pixels: Keywords | None = chosen.pixels if chosen else None
        self._encoding = encoding
        self._drawing = None if marks is None else _drawing_of(unwrapped(marks), self._task)

    def run(self, progress: Progress = lambda share: None) -> Outcome:
        """Fit the method and correct every level of the image."""
        source, frame = self._source, (0,) * len(self._source.stack_shape)
        with collect_warnings() as messages:
            snapshot = self._snapshot()
            if self._wanted:
                snapshot = with_targets(snapshot, self._wanted, frame)
            recipe = snapshot.recipe
            if self._drawing and not (recipe.marks or recipe.mask):
                warn(f"Nothing is marked in {self._drawing.name}, so it was not used.")
            fit = snapshot.fit(progress)
            made = corrected_image(source, snapshot.pixels, recipe, fit, frame, progress)
            for index, correction in fit.corrections.items():
                for message in correction.warnings:
                    warn(f"Frame {', '.join(map(str, index))}: {message}" if index else message)
        said = figures.summary(fit.whole, self._task.has_targets) if fit.whole else ""
        return Outcome(made, said, messages)

    def _snapshot(self) -> Snapshot:
        """Describe the pixels as the panel does, unless an encoding was chosen."""
        pixels, note = (self._pixels, "") if self._pixels else describe(self._source)
        if self._encoding:
            pixels = pixels | {"encoding": self._encoding}
        elif note:
            warn(note)
        recipe = self._recipe
        if self._wanted:
            recipe = self._wanted.added_to(recipe, has_marks=self._drawing is not None)
        choices = Choices(self._task.name, {self._task.name: recipe})
        return Snapshot(self._source, choices, pixels, self._drawing, {})


def _layers_of(image: Image | ImageLayers | None) -> ImageLayers:
    """Check what was given as the image: one layer, or those of red, green and blue."""
    if image is None:
        raise ValueError("There is no colour image. Open one first.")
    layers = tuple(map(unwrapped, image if isinstance(image, tuple | list) else [image]))
    if len(layers) not in (1, 3) or not all(isinstance(layer, Image) for layer in layers):
        raise TypeError(
            "image must be an Image layer, or three for red, green and blue. "
            "For an array, use uncast's own functions."
        )
    return layers


def _drawing_of(layer: MarksLayer, task: Task) -> Drawing:
    """Read a layer's marks. New points and shapes get their numbers in a copy."""
    if not isinstance(layer, MarksLayer):
        raise TypeError(f"marks must be a Labels, Shapes or Points layer, not {layer!r:.40}.")
    if mark_features.role_of(layer) not in (None, *task.roles):
        raise ValueError(f"{layer.name} holds the marks of another task. Choose another layer.")
    numbers = [mark.number for mark in mark_features.read_marks(layer)]
    is_numbered = all(numbers) and len(set(numbers)) == len(numbers)
    if is_numbered or isinstance(layer, Labels) or mark_features.role_of(layer):
        return Drawing.of(layer)
    data, keywords, kind = layer.as_layer_data_tuple()
    copy = Layer.create(data, keywords | {"metadata": dict(layer.metadata)}, kind)
    mark_features.number_marks(copy)
    return replace(Drawing.of(copy), name=layer.name)
