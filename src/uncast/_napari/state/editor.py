"""The image in hand, and its preview. It needs a viewer's model, but no window."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple

from psygnal import Signal

from uncast._batch.wording import explain
from uncast._correction.value import Correction
from uncast._napari.state.background import Job, Lane, Mailbox, Progress, Ticket
from uncast._napari.state.layers import display, images
from uncast._napari.state.layers.images import ImageLayers
from uncast._napari.state.layers.pixel_values import DEFAULT, describe, inherit
from uncast._napari.state.layers.source import Source
from uncast._napari.state.marks import mark_features
from uncast._napari.state.preview.live_fit import LiveFit
from uncast._napari.state.preview.preview_layer import (
    Preview,
    match_display,
    raise_above_pictures,
    remove_quietly,
)
from uncast._napari.state.preview.rendering import Rendering
from uncast._napari.state.request import Request
from uncast._napari.state.settings import Settings, Trim, store_settings, stored_settings
from uncast._napari.state.snapshot import Sources, snapshot
from uncast._napari.state.viewer_events import Follower

BEFORE_KEY = "\\"


class Earlier(NamedTuple):
    """The image that was in hand before, whose correction the user may want to keep."""

    name: str
    correction: Correction


def reported(action: Callable[..., None]) -> Callable[..., None]:
    """Make a button's method show what goes wrong in the panel of ``self.editor``."""

    @wraps(action)
    def guarded(self: Any, *arguments: Any, **keywords: Any) -> None:
        try:
            action(self, *arguments, **keywords)
        except (ValueError, OSError) as error:
            self.editor.fail(error)

    return guarded


class Editor:
    """Change it through ``choose`` and its kin; ``changed`` then tells the view.

    It holds no choice of the user's but which image is in hand and how it is viewed.
    """

    changed = Signal()
    removing_layer = Signal()
    cursor_moved = Signal()

    def __init__(self, viewer: Any) -> None:
        # napari hands plugins a proxy, whose layers would not be identical to the viewer's.
        self.viewer = getattr(viewer, "__wrapped__", viewer)
        self.image: ImageLayers = ()
        self.split, self.previewing = 0.0, True
        self.rendering: Rendering | None = None
        self.result: Any = None  # the layer that Apply made, until something changes
        self.earlier: Earlier | None = None
        self.error = self.notice = ""
        self.remarks: list[str] = []  # the warnings of the last job
        self.report: Path | None = None  # the page that it wrote
        self.revision = 0  # counts the changes that alter the corrected pixels

        self.mailbox, self.preview, self.sources = Mailbox(), Preview(self.viewer), Sources()
        self.job = Job(self.mailbox, self.changed, self.fail)
        self._live = LiveFit(
            self.mailbox, self.preview.prepare, self._show, self._render, self._preview_failed
        )
        self._looking = Lane(self.mailbox, self._preview_failed)
        self._follower = Follower(self)
        self._without_image = Settings()
        self._request: Request | None = None
        self._overlay: Any = None
        self._framed: list[list[float]] = []
        self._shows_before = self.is_attached = False
        self.attach()

    # What the user chose

    @property
    def settings(self) -> Settings:
        return (self.image and stored_settings(self.image)) or self._without_image

    @property
    def marks_layer(self) -> Any:
        """The layer whose marks are measured, or None."""
        chosen = self.settings.marks.get(self.settings.task)
        return mark_features.owned_layer(self.viewer.layers, self.image, chosen)

    @property
    def marks_in_use(self) -> list[Any]:
        """That layer, and the grey points that belong to it."""
        own = self.marks_layer
        return [
            x for x in (own, mark_features.grays_layer_of(self.viewer.layers, own)) if x is not None
        ]

    def request(self) -> Request:
        """Return a snapshot of the image, its settings and its marks, as they are now."""
        if not self.image:
            raise ValueError("Open a colour image first.")
        if self.settings.pixels is None:
            raise ValueError(self.error or "The image is still being read. Try again in a moment.")
        return snapshot(self.viewer.layers, self.image, self.settings, self.sources)

    def choose_image(self, image: ImageLayers) -> None:
        """Take up an image, with its own settings and marks. A new one keeps only the tab."""
        task, rendering = self.settings.task, self.rendering
        if image != self.image and rendering and rendering.correction and not self.is_waiting:
            self.earlier = Earlier(images.name_of(self.image), rendering.correction)
        self._live.cancel()
        self._looking.cancel()
        if image:
            self.preview.hide()
        else:
            self.preview.remove()
        self.image, self.rendering = image, None
        self._without_image = Settings(task=task)
        if image:
            if stored_settings(image) is None:
                store_settings(image, Settings(task=task, notes=images.notes_of(image)))
            else:
                self.earlier = None
            images.show_only(self.viewer.layers, image)
        self.show_marks()
        self.refit()

    def frame_image(self) -> None:
        """Fit the image to the canvas, unless the last one had the very same place."""
        place = self.image[0].extent.world[:, -2:].tolist()
        if place != self._framed:
            images.frame_in_view(self.viewer, self.image[0])
        self._framed = place

    def choose(self, **changes: Any) -> None:
        """Change `Settings` that decide what is measured, which ends any fixed correction."""
        is_new_task = changes.get("task", self.settings.task) != self.settings.task
        if "task" not in changes:
            self.earlier = None
        self.store(**{"fixed": None, **changes})
        if is_new_task:
            self._live.cancel()
        if is_new_task or "marks" in changes:
            self.show_marks()
        self.refit()

    def store(self, **changes: Any) -> None:
        """Change `Settings`, and nothing else."""
        if self.image:
            store_settings(self.image, replace(self.settings, **changes))
        elif "task" in changes:
            self._without_image = Settings(task=changes["task"])

    def choose_method(self, method: str) -> None:
        """Choose a method, which replaces a picked grey or a typed temperature."""
        settings, changes = self.settings, {}
        if mark_features.role_of(self.marks_layer) == mark_features.GRAY_POINT:
            changes["marks"] = settings.marks | {settings.task: None}
        self.choose(methods=settings.methods | {settings.task: method}, kelvin=None, **changes)

    def choose_option(self, name: str, value: Any) -> None:
        settings = self.settings
        own = {(settings.task, settings.method): settings.method_options | {name: value}}
        self.choose(options=settings.options | own)

    def choose_patch_option(self, name: str, value: Any) -> None:
        self.choose(patch_options=self.settings.patch_options | {name: value})

    def choose_table_space(self, space: str) -> None:
        """Say what the numbers in the chosen table are. Other tables keep their own."""
        self.choose(table_spaces=self.settings.table_spaces | {self.settings.reference: space})

    def choose_marks(self, layer: Any) -> None:
        """Measure by this layer's marks, which then belong to this image; or by none."""
        if layer is not None:
            if layer not in mark_features.offered_layers(
                self.viewer.layers, self.image, self.settings.task
            ):
                raise ValueError(f"{layer.name} holds the marks of another image or task.")
            mark_features.claim(layer, self.image)
        chosen = {self.settings.task: None if layer is None else layer.unique_id}
        self.choose(marks=self.settings.marks | chosen, kelvin=None)

    def edit_mark(self, number: int, **changes: Any) -> None:
        """Change one mark's ``target``, ``use`` or ``trim``."""
        if self.marks_layer is not None:
            mark_features.edit_mark(self.marks_layer, number, **changes)
            self.choose()

    def choose_pixels(self, **described: Any) -> None:
        """Say what the values mean: their ``encoding``, ``black_level`` or ``white_level``."""
        self.store(pixels=(self.settings.pixels or DEFAULT) | described, notes=())
        self._look(self.settings.pixels)
        self.refit()

    def choose_trim(self, trim: Trim) -> None:
        self.store(trim=trim)
        self.redraw()

    def choose_fixed(self, correction: Correction, origin: str) -> None:
        """Use a correction from elsewhere instead of measuring this image."""
        source, pixels = (request := self.request()).source, request.pixels
        if (inherited := inherit(pixels, correction, source)) != pixels:
            self.choose_pixels(**inherited)
        self.choose(fixed=correction, fixed_from=origin, trim=Trim())

    def choose_view(self, *, split: float | None = None, previewing: bool | None = None) -> None:
        """Move the split, or turn the preview on or off. Nothing is fitted again."""
        self.split = self.split if split is None else split
        self.previewing = self.previewing if previewing is None else previewing
        if self.result is not None and self.previewing:
            self.result = None
        self._update_canvas()
        self.changed()

    def show_marks(self) -> None:
        """Show the marks in use, and hide those of other images and tasks."""
        layers, own, in_use = self.viewer.layers, self.marks_layer, self.marks_in_use
        for layer in mark_features.marks_layers(layers):
            if layer in in_use:
                layer.visible = True
            elif mark_features.OWNER in layer.metadata:
                layer.mode, layer.visible = "pan_zoom", False
        if own is not None:
            layers.selection.active = own
        elif self.image and mark_features.marks_layers(layers.selection):
            layers.selection.active = self.image[0]

    # The preview

    def refit(self) -> None:
        self._request = None
        self._follower.watch()
        self.redraw()

    def redraw(self) -> None:
        """Show the work again after a change, which also outdates a result and its messages."""
        self.result, self.revision = None, self.revision + 1
        self.show_overlay(None)
        self._clear_messages()
        self._render()

    def _render(self) -> None:
        """Ask for a new preview of the chosen image, first judging its pixel values if need be."""
        try:
            if not self.image or not self.is_attached:
                self.rendering = None
            elif self.settings.pixels is None:
                self._look(None)
            else:
                self._request = self._request or self.request()
                self._live.render(self._request, tuple(self.viewer.dims.point), self.settings.trim)
        except ValueError as error:
            self._preview_failed(error)
        self.changed()

    def _preview_failed(self, error: Exception) -> None:
        self.rendering = None
        self._update_canvas()
        self.fail(error)

    def _look(self, pixels: dict[str, Any] | None) -> None:
        """Find out what the values mean, if nobody has said, and how to make them visible."""
        source = self.sources.of(self.image)

        def work(ticket: Ticket) -> None:
            described, note = (pixels, "") if pixels else describe(source)
            top = display.highlight(source.thumbnail((0,) * len(source.stack_shape)))
            ticket.send(self._looked, source, described, note, top)

        self._looking.submit(work)

    def _looked(self, source: Source, pixels: dict[str, Any], note: str, top: float) -> None:
        if self.settings.pixels is None:
            self.store(pixels=pixels, notes=(*self.settings.notes, *filter(None, [note])))
            self.refit()
        with suppress(ValueError):  # levels that make no sense: the preview says so
            display.make_visible(source, pixels, top)

    def _show(self, rendering: Rendering) -> None:
        if rendering is not self.rendering:
            self.rendering = rendering
            self._update_canvas()
        self.changed()

    def _update_canvas(self) -> None:
        """Show the preview, the original or neither, as the user's choices call for."""
        is_wanted = self._shows_before or (self.previewing and self.result is None)
        if self.rendering and is_wanted:
            self.preview.show(self.rendering, 1 if self._shows_before else self.split)
        else:
            self.preview.remove()
        self.restack()

    def restack(self) -> None:
        """Keep the preview above every colour image, and the marks in use above both."""
        layers = self.viewer.layers
        for layer in [self.preview.layer, *self.marks_in_use]:
            if layer in layers:
                raise_above_pictures(layers, layer, self.preview.layer)

    def show_result(self, layer: Any) -> None:
        """Put the layer that Apply made in the preview's place, until the next change."""
        self.result, self.earlier = layer, None
        self._update_canvas()

    def follow_frame(self) -> None:
        """Show the frame of a stack that the viewer's sliders have moved to."""
        if self.rendering is None or self.rendering.source.stack_shape:
            self._render()

    def follow_display(self) -> None:
        """Pass the source's contrast and gamma on to the preview or the result."""
        for layer in (self.preview.layer, self.result):
            if layer is not None and self.rendering:
                match_display(layer, self.rendering.display())

    def show_overlay(self, layer: Any) -> None:
        """Keep a layer that describes the present correction, and remove the last such one."""
        old, self._overlay = self._overlay, layer
        if old is not None:
            self.mailbox.post(lambda: remove_quietly(self.viewer.layers, old))

    # Jobs and messages

    def start_job(
        self, doing: str, work: Callable[[Progress], Any], finish: Callable[[Any], None]
    ) -> None:
        self._clear_messages()
        self.job.start(doing, work, finish)

    def cancel_job(self) -> None:
        self.job.cancel()
        self.say("Cancelled.")

    def _clear_messages(self) -> None:
        self.error, self.notice, self.remarks, self.report = "", "", [], None

    def say(self, notice: str, remarks: Sequence[str] = ()) -> None:
        self.notice, self.remarks = notice, list(remarks)
        self.changed()

    def fail(self, error: Exception) -> None:
        self.error = explain(error)
        self.changed()

    def _show_before(self, viewer: Any) -> Iterator[None]:
        """Show the image as it is, over any result, while the key is held."""
        self._shows_before = True
        self._update_canvas()
        yield
        self._shows_before = False
        self._update_canvas()

    @property
    def is_waiting(self) -> bool:
        """Whether the picture on the canvas is not yet that of the present settings."""
        shown = self.rendering and self.rendering.findings
        is_current = shown and shown.request is self._request
        is_final = shown and not (shown.fit and shown.fit.is_rough)
        return bool(self.image and self.is_attached and not self.error) and not (
            is_current and is_final
        )

    def wait(self) -> None:
        """Return when the preview and any job are done. For use without an event loop."""
        lanes = self._looking, *self._live.lanes, self.job.lane
        self.mailbox.deliver()
        while any(lane.is_running for lane in lanes) or self.mailbox.has_letters:
            for lane in lanes:
                lane.join()
            self.mailbox.deliver()

    # Opening and closing

    def attach(self) -> None:
        """Start to follow the viewer, with the image that is in view."""
        if self.is_attached:
            return
        self.is_attached = True
        with suppress(ValueError):  # someone else has the key
            self.viewer.bind_key(BEFORE_KEY, self._show_before)
        self.sources.clear()
        self.choose_image(mark_features.image_in_view(self.viewer.layers))

    def detach(self) -> None:
        """Leave no preview, callback or key behind. A job goes on."""
        if not self.is_attached:
            return
        self.preview.remove()
        self.is_attached, self.rendering = False, None
        self._follower.watch()
        self._live.cancel()
        self._looking.cancel()
        for key in [k for k, action in self.viewer.keymap.items() if action == self._show_before]:
            del self.viewer.keymap[key]

    def close(self) -> None:
        """Detach, cancel any job, and leave no thread."""
        self.job.cancel()
        self.detach()
        for lane in (self._looking, *self._live.lanes, self.job.lane):
            lane.join()
