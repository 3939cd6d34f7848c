"""The image in hand, and the edits to its recipes. It needs a viewer's model, but no window."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from typing import Concatenate, NamedTuple, ParamSpec, Protocol, TypeVar

from napari.components import ViewerModel
from psygnal import Signal

from uncast._batch.wording import explain
from uncast._color.codec import Codec
from uncast._napari.state.background import CallQueue, Job, Progress, Worker, WorkHandle
from uncast._napari.state.layers import display, images
from uncast._napari.state.layers.choices import Choices, store_choices, stored_choices
from uncast._napari.state.layers.geometry import Keywords
from uncast._napari.state.layers.images import ImageKey, ImageLayers
from uncast._napari.state.layers.pixel_values import DEFAULT, describe
from uncast._napari.state.layers.source import Source, Sources
from uncast._napari.state.marks import mark_features, upkeep
from uncast._napari.state.marks.mark_features import MarksLayer
from uncast._napari.state.messages.notice import Notice
from uncast._napari.state.messages.wording import as_control
from uncast._napari.state.preview.canvas import Canvas
from uncast._napari.state.preview.live_fit import LiveFit
from uncast._napari.state.preview.rendering import Rendering
from uncast._napari.state.snapshot import Snapshot
from uncast._napari.state.tasks import GRAY_POINT, Task
from uncast._napari.state.viewer_events import ViewerEvents
from uncast._recipe.families.other_lights import PICKED_GRAY
from uncast._recipe.marks import Trim
from uncast._recipe.value import Recipe
from uncast._terms import spelled_by


class Earlier(NamedTuple):
    """The image that was in hand before, whose work the user may want to carry over."""

    name: str
    fixed: Recipe  # its correction
    recipe: Recipe | None  # how that was measured


class _HasEditor(Protocol):
    editor: "Editor"


Actions = TypeVar("Actions", bound=_HasEditor)
Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")


def reported(
    action: Callable[Concatenate[Actions, Arguments], None],
) -> Callable[Concatenate[Actions, Arguments], None]:
    """Make a button's method show what goes wrong in the panel of ``self.editor``."""

    @wraps(action)
    def guarded(self: Actions, /, *values: Arguments.args, **named: Arguments.kwargs) -> None:
        try:
            with spelled_by(as_control):
                action(self, *values, **named)
        except (ValueError, OSError) as error:
            self.editor.fail(error)

    return guarded


class Editor:
    """Change it through ``choose`` and its kin; ``changed`` then tells the view."""

    changed = Signal()
    removing_layer = Signal()
    cursor_moved = Signal()

    def __init__(self, viewer: ViewerModel) -> None:
        # napari hands plugins a proxy, whose layers would not be identical to the viewer's.
        self.viewer: ViewerModel = getattr(viewer, "__wrapped__", viewer)
        self.image: ImageLayers = ()
        self.rendering: Rendering | None = None
        self.earlier: Earlier | None = None
        self.error, self.notice = "", Notice()
        self.revision = 0  # counts the changes that alter the corrected pixels
        # A page that only uses the correction, such as Measure, and the layer that it draws on.
        self.side_page: str | None = None
        self._side_marks: MarksLayer | None = None
        self.other_workers: list[Worker] = []  # of such pages

        self.calls, self.sources = CallQueue(), Sources()
        self.canvas = Canvas(self.viewer, self.calls)
        self.job = Job(self.calls, self.changed, self.fail)
        prepare = self.canvas.preview.prepare
        self._live = LiveFit(self.calls, prepare, self._show, self.render, self._preview_failed)
        self._judging = Worker(self.calls, self._preview_failed)
        self._events = ViewerEvents(self)
        self._without_image = Choices()
        self._snapshot: Snapshot | None = None
        self.is_attached = False
        self.attach()

    # What the user chose

    @property
    def choices(self) -> Choices:
        return (self.image and stored_choices(self.image)) or self._without_image

    @property
    def task(self) -> Task:
        return self.choices.task

    @property
    def marks_layer(self) -> MarksLayer | None:
        """The layer whose marks are measured."""
        chosen = self.choices.marks.get(self.task.name)
        return mark_features.owned_layer(self.viewer.layers, self.image, chosen)

    @property
    def marks_in_use(self) -> list[MarksLayer]:
        """That layer, and the grey points that belong to it."""
        own = self.marks_layer
        grays = mark_features.grays_layer_of(self.viewer.layers, own)
        return [layer for layer in (own, grays) if layer is not None]

    def snapshot(self) -> Snapshot:
        """Return the image, its choices and its marks, as they are now."""
        if not self.image:
            raise ValueError("Open a colour image first.")
        if self.choices.pixels is None:
            raise ValueError(self.error or "The image is still being read. Try again in a moment.")
        for layer in self.marks_in_use:
            upkeep.normalize(layer)
        self._follow_gray_point()
        return Snapshot.of(self.viewer.layers, self.image, self.choices, self.sources)

    def _follow_gray_point(self) -> None:
        """Let a picked grey take the method's place for as long as it is there."""
        choices, layer = self.choices, self.marks_layer
        is_point = layer is not None and mark_features.role_of(layer) == GRAY_POINT
        if is_point and len(layer.data) and choices.recipe.method != PICKED_GRAY:  # type: ignore[union-attr]
            self.store(choices.with_method(PICKED_GRAY))
        elif choices.recipe.method == PICKED_GRAY and (layer is None or not len(layer.data)):
            self.store(choices.with_method(choices.earlier_method))

    def choose_image(self, image: ImageLayers) -> None:
        """Take up an image, with its own choices and marks. A new one keeps only the task."""
        if image != self.image:
            self.earlier = self._as_earlier()
        self._without_image = Choices(self.task.name)
        self._live.cancel()
        self._judging.cancel()
        self.canvas.clear(keeps_layer=bool(image))
        self.image, self.rendering = image, None
        if image:
            if stored_choices(image) is None:
                self.store(replace(self._without_image, notes=images.notes_of(image)))
            else:
                self.earlier = None
            images.show_only(self.viewer.layers, image)
        self.show_marks()
        self.refit()

    def _as_earlier(self) -> Earlier | None:
        """Return what was last applied to this image, or else what its preview shows."""
        name, shown = images.name_of(self.image), self.rendering
        if applied := self.choices.applied:
            return Earlier(name, *applied)
        if shown is None or shown.fit is None or self.is_waiting:
            return self.earlier
        return Earlier(name, shown.as_fixed(), None if self.choices.fixed else shown.recipe)

    def store(self, choices: Choices) -> None:
        """Replace the choices, and do nothing else."""
        if self.image:
            store_choices(self.image, choices)
        else:
            self._without_image = Choices(choices.task_name)

    def choose(self, choices: Choices | None = None, **changes: object) -> None:
        """Change what is measured, which ends any fixed correction."""
        before, self.earlier = self.marks_layer, None
        self.store(replace(choices or self.choices, **{"fixed": None, **changes}))  # type: ignore[arg-type]
        if self.marks_layer is not before:
            self.show_marks()
        self.refit()

    def edit(self, **changes: object) -> None:
        """Change attributes of the task's recipe."""
        self.choose(self.choices.with_recipe(**changes))

    def choose_task(self, name: str) -> None:
        if name != self.task.name:
            self._live.cancel()
            self.store(replace(self.choices, task_name=name, fixed=None))
        self.side_page = self._side_marks = None
        self.show_marks()
        self.refit()

    def choose_side_page(self, name: str, marks: MarksLayer | None = None) -> None:
        """Keep the correction, but hide its marks for a page that draws on a layer of its own."""
        if (name, marks) != (self.side_page, self._side_marks):
            self.side_page, self._side_marks = name, marks
            self.show_marks()
            self.changed()

    def choose_method(self, method: str) -> None:
        """Choose a method, which replaces a picked grey."""
        choices = self.choices.with_method(method)
        if mark_features.role_of(self.marks_layer) == GRAY_POINT and method != PICKED_GRAY:
            choices = replace(choices, marks={**choices.marks, self.task.name: None})
        self.choose(choices)

    def choose_option(self, name: str, value: object) -> None:
        self.edit(options={**self.choices.recipe.options, name: value})

    def choose_other(self, use: str, image: ImageKey | None) -> None:
        """Choose the blank, the dark frame or a task's reference, in place of a recipe's own."""
        self.choose(self.choices.with_other(use, image))

    def choose_marks(self, layer: MarksLayer | None) -> None:
        """Measure by this layer's marks, which then belong to this image; or by none."""
        if layer is not None:
            if layer not in mark_features.offered_layers(self.viewer.layers, self.image, self.task):
                raise ValueError(f"{layer.name} holds the marks of another image or task.")
            upkeep.claim(layer, self.image)
        choices = self.choices.measuring() if layer is not self.marks_layer else self.choices
        chosen = None if layer is None else layer.unique_id
        self.choose(choices, marks={**choices.marks, self.task.name: chosen})

    def edit_mark(self, number: int, **changes: str | bool | Trim) -> None:
        """Change one mark's ``target``, ``use`` or ``trim``."""
        if self.marks_layer is not None:
            mark_features.edit_mark(self.marks_layer, number, **changes)
            self.choose()

    def choose_pixels(self, **described: object) -> None:
        """Say what the values mean: their ``encoding``, ``black_level`` or ``white_level``."""
        pixels = (self.choices.pixels or DEFAULT) | described
        self.store(replace(self.choices, pixels=pixels, notes=()))
        self._judge(pixels)
        self.refit()

    def choose_trim(self, trim: Trim) -> None:
        """Move the sliders of the recipe in use. Nothing is fitted again."""
        self.store(self.choices.with_trim(trim))
        self.redraw()

    def choose_view(self, *, split: float | None = None, previewing: bool | None = None) -> None:
        self.canvas.choose_view(split, previewing)
        self.changed()

    # The canvas

    def show_marks(self) -> None:
        """Show the marks in use, and hide those of other images and tasks."""
        layers, shown = self.viewer.layers, self.marks_on_show
        if shown:
            layers.selection.active = shown[0]
        upkeep.show_only(layers, shown)
        if self.image and not shown and mark_features.marks_layers(layers.selection):
            layers.selection.active = self.image[0]
        self.canvas.show_marks(shown)

    @property
    def marks_on_show(self) -> list[MarksLayer]:
        if self.side_page is None:
            return self.marks_in_use
        return [x for x in [self._side_marks] if x is not None and x in self.viewer.layers]

    def refit(self) -> None:
        self._snapshot = None
        self.redraw()
        self._events.connect()

    def redraw(self) -> None:
        """Show the work again after a change, which also outdates a result and its messages."""
        self.revision += 1
        self.canvas.outdate()
        self.error, self.notice = "", Notice()
        self.render()

    def render(self) -> None:
        """Ask for a preview of the frame in view, first judging the pixel values if need be."""
        try:
            if not self.image or not self.is_attached:
                self.rendering = None
            elif self.choices.pixels is None:
                self._judge(None)
            else:
                self._snapshot = self._snapshot or self.snapshot()
                point = tuple(self.viewer.dims.point)
                self._live.render(self._snapshot, point, self.choices.in_use.trim)
        except ValueError as error:
            self._preview_failed(error)
        self.changed()

    def _preview_failed(self, error: Exception) -> None:
        self.rendering = None
        self.canvas.show(None)
        self.fail(error)

    def _judge(self, pixels: Keywords | None) -> None:
        """Find out what the values mean, if nobody has said, and how to make them visible."""
        source = self.sources.of(self.image)

        def work(handle: WorkHandle) -> None:
            described, note = (pixels, "") if pixels else describe(source)
            top = display.highlight(source.thumbnail((0,) * len(source.stack_shape)))
            handle.send(self._judged, source, described, note, top)

        self._judging.submit(work)

    def _judged(self, source: Source, pixels: Keywords, note: str, top: float) -> None:
        if self.choices.pixels is None:
            notes, notice = (*self.choices.notes, *filter(None, [note])), self.notice
            self.store(replace(self.choices, pixels=pixels, notes=notes))
            self.refit()
            self.notice = notice
        with suppress(ValueError):  # levels that make no sense: the preview says so
            display.make_visible(source, Codec.of(source.dtype, **pixels), top)

    def _show(self, rendering: Rendering) -> None:
        if rendering is not self.rendering:
            self.rendering = rendering
            self.canvas.show(rendering)
        self.changed()

    @property
    def is_waiting(self) -> bool:
        """Whether the picture on the canvas is not yet that of the present choices."""
        shown = self.rendering
        is_current = shown and shown.snapshot is self._snapshot
        is_final = shown and not (shown.fit and shown.fit.is_rough)
        is_live = bool(self.image and self.is_attached and not self.error)
        return is_live and not (is_current and is_final)

    # Jobs and messages

    def start_job(
        self, doing: str, work: Callable[[Progress], Result], finish: Callable[[Result], object]
    ) -> None:
        self.error, self.notice = "", Notice()
        self.job.start(doing, work, finish)

    def cancel_job(self) -> None:
        self.job.cancel()
        self.say(Notice("Cancelled."))

    def say(self, notice: Notice) -> None:
        self.notice = notice
        self.changed()

    def fail(self, error: Exception) -> None:
        self.error = explain(error)
        self.changed()

    # Opening and closing

    @property
    def _workers(self) -> list[Worker]:
        return [self._judging, *self._live.workers, self.job.worker, *self.other_workers]

    def wait(self) -> None:
        """Return when the preview and any job are done. For use without an event loop."""
        self.calls.run_pending()
        while any(worker.is_running for worker in self._workers) or self.calls.has_pending:
            for worker in self._workers:
                worker.join()
            self.calls.run_pending()

    def attach(self) -> None:
        """Start to follow the viewer, with the image that is in view."""
        if not self.is_attached:
            self.is_attached = True
            self.canvas.attach()
            self.sources.keep_only([])
            self.choose_image(mark_features.image_in_view(self.viewer.layers))

    def detach(self) -> None:
        """Leave no preview, callback or key behind. A job goes on."""
        if self.is_attached:
            self.canvas.detach()
            self.is_attached, self.rendering = False, None
            self._events.connect()
            self._live.cancel()
            for worker in (self._judging, *self.other_workers):
                worker.cancel()

    def close(self) -> None:
        """Detach, cancel any job, and leave no thread."""
        self.job.cancel()
        self.detach()
        for worker in self._workers:
            worker.cancel()
            worker.join()
