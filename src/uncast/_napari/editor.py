"""The panel's state and its live preview. It needs a viewer's model, but no window."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from napari.layers import Points
from psygnal import Signal

from uncast._batch.work import explain
from uncast._correction.value import Correction
from uncast._napari import tools
from uncast._napari.description import DEFAULT, describe
from uncast._napari.drawings import Drawing, NothingDrawnError
from uncast._napari.geometry import Placement
from uncast._napari.lanes import Lane, Mailbox, Ticket
from uncast._napari.preview import Preview, Rendering, render
from uncast._napari.request import METHODS, OTHER_LAYER, PATCHES, WHITE_BALANCE, Request, Target
from uncast._napari.source import CORRECTION, Source, color_layers
from uncast._patches.references import NEUTRAL
from uncast._warnings import collect_warnings

BEFORE_KEY = "\\"
NO_TRIM = {"strength": 1.0, "temperature": 0.0, "tint": 0.0}
_MOVES = ("scale", "translate", "rotate", "shear", "affine")


class Editor:
    """Change it through ``choose`` and its kin; ``changed`` then tells the view."""

    changed = Signal()
    removing_layer = Signal()

    def __init__(self, viewer: Any) -> None:
        # napari hands plugins a proxy, whose layers would not be identical to the viewer's.
        self.viewer = getattr(viewer, "__wrapped__", viewer)
        self.source_layers: tuple[Any, ...] = ()
        self.source: Source | None = None
        self.pixels: dict[str, Any] | None = None  # None until the source has been looked at
        self.task = WHITE_BALANCE
        self.methods = dict.fromkeys(METHODS, "auto")
        self.options: dict[tuple[str, str], dict[str, Any]] = {}
        self.marks: dict[str, Any] = dict.fromkeys(METHODS)
        self.reference, self.other_layer = NEUTRAL, None
        self.targets: dict[int, Target] = {}
        self.excluded: set[int] = set()
        self.spatial = self.keep_brightness = False
        self.loaded: Correction | None = None
        self.trim, self.split, self.previewing = dict(NO_TRIM), 0.0, True

        self.rendering: Rendering | None = None
        self.result: Any = None  # the layer that Apply made, until something changes
        self.error = self.note = self.notice = ""
        self.mailbox, self.preview = Mailbox(), Preview(self.viewer)
        self._lane = Lane(self.mailbox, self._preview_failed)
        self._fitted: tuple[Request, Correction, bool] | None = None
        self._request: Request | None = None
        self._watched: list[tuple[Any, Callable[..., None]]] = []
        self._attached, self._latest_change = False, object()
        self.attach()

    # What the user chooses

    @property
    def method(self) -> str:
        return self.methods[self.task]

    @property
    def method_options(self) -> dict[str, Any]:
        return self.options.setdefault((self.task, self.method), {})

    def choose_source(self, *layers: Any) -> None:
        self._lane.cancel()
        self.preview.remove()
        self.source_layers, self.source, self.pixels, self.note = layers, None, None, ""
        self.rendering = None
        self._watch()
        self.refit()

    def choose(self, **settings: Any) -> None:
        """Set attributes that decide the correction, such as ``task`` or ``reference``."""
        for name, value in {"loaded": None, **settings}.items():
            setattr(self, name, value)
        if "task" in settings:
            self._lane.cancel()
            self.rendering = None
        self._watch()
        self.refit()

    def choose_method(self, method: str) -> None:
        self.choose(methods=self.methods | {self.task: method})

    def choose_option(self, name: str, value: Any) -> None:
        self.method_options[name] = value
        self.choose()

    def choose_marks(self, layer: Any) -> None:
        fresh: dict[str, Any] = {"targets": {}, "excluded": set()} if self.task == PATCHES else {}
        self.choose(marks=self.marks | {self.task: layer}, **fresh)

    def choose_pixels(self, **described: Any) -> None:
        self.note = ""
        self.choose(pixels=(self.pixels or DEFAULT) | described, loaded=self.loaded)

    def choose_trim(self, **trim: float) -> None:
        self.trim |= trim
        self.redraw()

    def choose_view(self, *, split: float | None = None, previewing: bool | None = None) -> None:
        self.split = self.split if split is None else split
        self.previewing = self.previewing if previewing is None else previewing
        self.redraw()

    # The preview

    def request(self) -> Request:
        """Return a snapshot of the choices; the same one for as long as they stand."""
        if self.source is None or self.pixels is None:
            raise ValueError(self.error or "Open a colour image first.")
        if self._request is None:
            layer, options = self.marks[self.task], dict(self.method_options)
            marks: Any = None
            if layer is not None and tools.CHART in layer.metadata and self.task == PATCHES:
                marks = tools.chart_on(self.source, layer, Placement.of(layer).plane)
            elif layer is not None:
                marks = Drawing.of(layer)
            other = None
            if self.task == PATCHES:
                spatial = self.spatial and self.reference == NEUTRAL and not self.targets
                extras = {"exclude": sorted(self.excluded), "spatial": spatial}
                extras["keep_brightness"] = self.keep_brightness
                options |= {key: value for key, value in extras.items() if value}
                if self.other_layer is not None and OTHER_LAYER in (
                    self.reference,
                    *self.targets.values(),
                ):
                    other = Source((self.other_layer,))
            self._request = Request(
                *(self.source, self.pixels, self.task, self.method, options, marks),
                *(self.reference, other, dict(self.targets), self.loaded),
            )
        return self._request

    def fit(self, request: Request, quick: bool = False) -> Correction:
        """Fit, or reuse the last fit. Worker threads call this."""
        last = self._fitted
        if last is None or last[0] is not request or (last[2] and not quick):
            with collect_warnings():
                last = request, request.fit(quick), quick and request.has_quick_fit
            self._fitted = last
        return last[1]

    def refit(self) -> None:
        self._request = None
        self.redraw()

    def redraw(self) -> None:
        self.result, self.error, self.notice = None, "", ""
        try:
            if self.source is None and self.source_layers:
                self.source = Source(self.source_layers)
            source = self.source
            if source is None or not self._attached:
                self.rendering = None
            elif self.pixels is None:
                self._lane.submit(lambda ticket: ticket.send(self._described, *describe(source)))
            else:
                self._start_preview(self.request(), dict(self.trim), tuple(self.viewer.dims.point))
        except ValueError as error:
            self._preview_failed(error)
        self.changed()

    def _described(self, pixels: dict[str, Any], note: str) -> None:
        if self.pixels is None:
            self.pixels, self.note = pixels, f"{self.note} {note}".strip()
            self.refit()

    def _start_preview(self, request: Request, trim: dict[str, float], point: tuple) -> None:
        def work(ticket: Ticket) -> None:
            frame = request.source.frame_at(point)
            first = self.fit(request, quick=True)
            ticket.send(self._show, render(request, first, trim, frame))
            if (
                not ticket.outdated
                and not ticket.cancelled
                and (final := self.fit(request)) is not first
            ):
                ticket.send(self._show, render(request, final, trim, frame))

        self._lane.submit(work)

    def _show(self, rendering: Rendering) -> None:
        self.rendering = rendering
        if self.previewing and self.result is None:
            self.preview.show(rendering, self.split)
        else:
            self.preview.remove()
        self.changed()

    def _preview_failed(self, error: Exception) -> None:
        self.rendering = None
        self.preview.remove()
        self.error = "" if isinstance(error, NothingDrawnError) else explain(error)
        self.changed()

    def _show_before(self, viewer: Any) -> Iterator[None]:
        layer = self.preview.layer if self.result is None else self.result
        if layer is not None:
            layer.visible = False
        yield
        if layer is not None:
            layer.visible = True

    def wait(self) -> None:
        """Return when the preview is up to date. For use without an event loop."""
        self.mailbox.deliver()
        while self._lane.is_running:
            self._lane.join()
            self.mailbox.deliver()
        self.mailbox.deliver()

    # Following the viewer

    def attach(self) -> None:
        if self._attached:
            return
        self._attached = True
        with suppress(ValueError):  # someone else has the key
            self.viewer.bind_key(BEFORE_KEY, self._show_before)
        self.source = None
        self._forget_missing_layers()

    def detach(self) -> None:
        """Leave no thread, callback, key or layer behind."""
        if not self._attached:
            return
        self.preview.remove()
        self._attached = False
        self._watch()
        self._lane.cancel()
        self._lane.join()
        for key in [k for k, action in self.viewer.keymap.items() if action == self._show_before]:
            del self.viewer.keymap[key]

    def _watch(self) -> None:
        layers, wanted = self.viewer.layers.events, []
        if self._attached:
            wanted += [(layers.inserted, self._inserted), (layers.removed, self._removed)]
            wanted += [(layers.removing, self._removing)]
            wanted += [(self.viewer.dims.events.point, self._slice_changed)]
            wanted += [(layer.events.name, self._renamed) for layer in self.viewer.layers]
            for layer in self.source_layers:
                wanted += [
                    (getattr(layer.events, e), self._source_changed) for e in ("data", *_MOVES)
                ]
            for layer in [x for x in (self.marks[self.task], self.other_layer) if x is not None]:
                names = ("data", "paint", "labels_update", "size", *_MOVES)
                wanted += [
                    (getattr(layer.events, e), self._drawn) for e in names if e in layer.events
                ]
                wanted += [(layer.events.set_data, self._maybe_undone)]
        for emitter, callback in self._watched:
            if (emitter, callback) not in wanted:
                emitter.disconnect(callback)
        for emitter, callback in wanted:
            emitter.connect(callback)
        self._watched = wanted

    def _later(self, action: Callable[[], None]) -> None:
        # Layers must not be added or removed from inside napari's own events.
        self.mailbox.post(lambda: action() if self._attached else None)

    def _inserted(self, event: Any) -> None:
        layer = event.value
        if layer is self.preview.layer:
            return
        self._watch()
        if (
            color_layers([layer])
            and CORRECTION not in layer.metadata
            and self.marks[self.task] is None
        ):
            self._later(lambda: self._follow(layer))
        self.changed()

    def _follow(self, layer: Any) -> None:
        if layer in self.viewer.layers and layer not in self.source_layers:
            self.choose_source(layer)

    def _removing(self, event: Any) -> None:
        self.removing_layer()

    def _removed(self, event: Any) -> None:
        layer = event.value
        if layer is self.preview.layer:
            self.preview.layer, self.previewing = None, False
        if any(
            layer is x
            for x in (*self.source_layers, *self.marks.values(), self.other_layer, self.result)
        ):
            self._lane.cancel()
            self._later(self._forget_missing_layers)
        self._later(self._watch)
        self._later(self.changed)

    def _forget_missing_layers(self) -> None:
        def kept(layer: Any) -> Any:
            return layer if layer is not None and layer in self.viewer.layers else None

        self.marks = {task: kept(layer) for task, layer in self.marks.items()}
        self.other_layer = kept(self.other_layer)
        if self.source_layers and all(kept(layer) is not None for layer in self.source_layers):
            self.choose(loaded=self.loaded)
            return
        self.previewing = True  # its layer may have gone along with all the others
        layers = color_layers(self.viewer.layers)
        originals = [layer for layer in layers if CORRECTION not in layer.metadata]
        active = [layer for layer in layers if layer is self.viewer.layers.selection.active]
        self.choose_source(*(active or originals or layers)[-1:])

    def _renamed(self, event: Any) -> None:
        self._request = None
        self.changed()

    def _source_changed(self, event: Any) -> None:
        if self.source and self.source.dtype != self.source_layers[0].dtype:
            self.pixels = None
        self._lane.cancel()
        self.source = None
        self.refit()

    def _slice_changed(self, event: Any) -> None:
        if self.source and self.source.placement.world_axes and self.result is None:
            self.redraw()

    def _drawn(self, event: Any) -> None:
        layer = event.source
        if str(getattr(event, "action", "")).endswith("ing"):
            return  # napari announces a change to points or shapes before it makes it
        if tools.CHART in layer.metadata:
            self._later(lambda: tools.follow_handles(layer))
        elif isinstance(layer, Points):
            self._later(lambda: tools.tend_points(layer))
        self._refit_soon()

    def _refit_soon(self) -> None:
        """One stroke sends several events; only the last of those waiting starts a fit."""
        token = self._latest_change = object()
        self._later(lambda: self.refit() if self._latest_change is token else None)

    def _maybe_undone(self, event: Any) -> None:
        # Undoing a brush stroke sends no event but this, which panning sends too.
        if "paint" in event.source.events and self.result is None:
            self._refit_soon()
