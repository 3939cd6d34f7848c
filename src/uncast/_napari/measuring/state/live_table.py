"""Keeps the table true to the preview's correction and to the objects, in the background."""

import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from napari.layers import Labels, Points
from napari.utils.events import Event

from uncast._batch.wording import explain
from uncast._color.picture import Frame
from uncast._measure.colors import measure_picture
from uncast._measure.columns import Table
from uncast._methods import options_of
from uncast._napari.measuring.state import features
from uncast._napari.measuring.state.results import Names, Results
from uncast._napari.measuring.state.tabulating import drawing_of, tabulate
from uncast._napari.state.background import Worker, WorkHandle
from uncast._napari.state.connections import MOVES, Connection, Connections, events_of
from uncast._napari.state.editor import Editor, reported
from uncast._napari.state.layers import images
from uncast._napari.state.layers.choices import stored_choices
from uncast._napari.state.layers.geometry import Keywords
from uncast._napari.state.marks import mark_features, upkeep
from uncast._napari.state.marks.mark_features import OWNER, MarksLayer
from uncast._napari.state.messages.notice import Notice
from uncast._napari.state.preview.rendering import Findings
from uncast._recipe.marks import Trim

MEASURE = "measure"  # the page's name, under which an image's choices hold its objects
OPTIONS = options_of(measure_picture)
_WHOLE_IMAGE: Names = {1: "Image"}
_NO_NAMES: Names = {}
_EDITS = ("data", "paint", "labels_update", "size", *MOVES)
# Seconds before measuring starts, so that a stroke or a drag of a slider is not held up.
_PAUSE = 0.08


class _Inputs(NamedTuple):
    """All that the table depends on."""

    findings: Findings
    trim: Trim
    layer: MarksLayer | None
    edits: int
    options: Keywords


class LiveTable:
    """It tells the view of changes through the editor's ``changed``."""

    def __init__(self, editor: Editor) -> None:
        self.editor = editor
        self.options: Keywords = {name: option.default for name, option in OPTIONS.items()}
        self.object_names: Names = _WHOLE_IMAGE
        self._results: Results | None = None
        self._folder: Results | None = None
        self._asked: _Inputs | None = None
        self._answered: _Inputs | None = None
        self._problem = ""
        self._followed: MarksLayer | None = None
        self._last: MarksLayer | None = None
        self._edits, self._undo_steps = 0, 0
        self._frame_in_features: Frame | None = None
        self._connections = Connections()
        self._worker = Worker(editor.calls, editor.fail)
        editor.other_workers.append(self._worker)
        editor.changed.connect(self._follow)
        editor.calls.post(editor.changed)

    # The objects

    @property
    def layer(self) -> MarksLayer | None:
        """The layer of the image's objects. Without one, the whole image is measured."""
        chosen = self.editor.choices.marks.get(MEASURE)
        return next(iter(images.find_image(self.editor.viewer.layers, (chosen,))), None)

    def offered_layers(self) -> list[MarksLayer]:
        """Return the layers that could hold objects, whichever image they were made on."""
        layers = mark_features.marks_layers(self.editor.viewer.layers)
        return [layer for layer in layers if mark_features.role_of(layer) is None]

    @property
    def earlier_layer(self) -> MarksLayer | None:
        """The objects of the image before, as long as none are chosen for this one."""
        is_open = self.editor.image and MEASURE not in self.editor.choices.marks
        return self._last if is_open and self._last in self.offered_layers() else None

    @reported
    def choose_layer(self, layer: MarksLayer | None) -> None:
        """Measure this layer's objects, and turn to the Measure page."""
        editor, chosen = self.editor, None if layer is None else layer.unique_id
        if not isinstance(layer, Labels | None) and OWNER not in layer.metadata:
            upkeep.claim(layer, editor.image)
        editor.store(replace(editor.choices, marks={**editor.choices.marks, MEASURE: chosen}))
        editor.error, editor.notice = "", Notice()
        editor.choose_side_page(MEASURE, layer)

    def take_up(self) -> None:
        """Turn to the Measure page. Unused labels over the image are taken as its objects."""
        editor = self.editor
        if editor.image and MEASURE not in editor.choices.marks:
            others = filter(None, map(stored_choices, images.color_images(editor.viewer.layers)))
            taken = {choices.marks.get(MEASURE) for choices in others}
            layers = list(editor.viewer.layers)
            above = layers[layers.index(editor.image[0]) :] if editor.image[0] in layers else []
            painted = [x for x in mark_features.marks_layers(above) if isinstance(x, Labels)]
            painted = [x for x in painted if x.visible]
            if free := [x for x in painted if OWNER not in x.metadata and x.unique_id not in taken]:
                self.choose_layer(free[-1])
        editor.choose_side_page(MEASURE, self.layer)

    def choose_option(self, name: str, value: object) -> None:
        OPTIONS[name].check(value)
        self.options = self.options | {name: value}
        self.editor.say(Notice())

    def rename(self, label: int, name: str) -> None:
        if self.layer is not None and self.shows_objects:
            features.write_name(self.layer, label, name.strip())

    # The table

    @property
    def results(self) -> Results | None:
        """What is on show: a folder's rows, or else the image's. See `is_current`."""
        done = self._answered
        is_own = done and done.findings.snapshot.source.layers == self.editor.image
        if not (done and is_own and done.layer is self.layer and self.editor.rendering):
            return None
        return self._folder or self._results

    @property
    def names(self) -> Names:
        """The names of the objects that are on show."""
        return self.object_names if self.shows_objects else _NO_NAMES

    @property
    def shows_objects(self) -> bool:
        """Whether the rows on show are about the layer's objects, and not those of label files."""
        return not (self.results and self.results.has_own_labels)

    @property
    def is_current(self) -> bool:
        """Whether the results are those of the present correction, objects and options."""
        return self._answered is not None and self._answered == self._inputs()

    def show_folder(self, results: Results | None) -> None:
        """Show a folder's rows in place of the image's, until something changes."""
        self._folder = results
        self.editor.say(Notice())

    def _inputs(self) -> _Inputs | None:
        """Return what should be measured; None until the preview is final."""
        editor, shown = self.editor, self.editor.rendering
        if shown is None or editor.is_waiting or (shown.fit and shown.fit.is_rough):
            return None
        if shown.trim != editor.choices.in_use.trim:
            return None
        return _Inputs(shown.findings, shown.trim, self.layer, self._edits, self.options)

    def _follow(self) -> None:
        """Measure again if anything has changed. Objects are followed on every tab."""
        editor, layer = self.editor, self.layer
        if layer is not self._followed:
            self._listen_to(layer)
        inputs, shown = self._inputs(), editor.rendering
        if inputs is None or shown is None or (layer is None and editor.side_page != MEASURE):
            self._worker.cancel()
            self._asked = self._answered
        elif inputs != self._asked:
            self._asked = inputs
            if layer is not None:
                features.number_new(layer)
            measure = partial(tabulate, shown, None if layer is None else drawing_of(layer))

            def work(handle: WorkHandle) -> None:
                time.sleep(_PAUSE)
                handle.stop_if_outdated()
                try:
                    results = measure(inputs.options, lambda _: handle.stop_if_outdated())
                    handle.send(self._show, inputs, results, "")
                except (ValueError, TypeError, OSError, MemoryError) as error:
                    handle.send(self._show, inputs, None, explain(error))

            self._worker.submit(work)
        elif self.is_current and shown.frame != self._frame_in_features:
            self._write_features()

    def _show(self, inputs: _Inputs, results: Results | None, problem: str) -> None:
        """Take a measurement's results, or the reason why there are none."""
        editor = self.editor
        if inputs != self._inputs():
            return
        if problem or editor.error == self._problem:
            editor.error = problem
        self._answered, self._results, self._folder, self._problem = inputs, results, None, problem
        self._write_features()
        editor.changed()

    def _write_features(self) -> None:
        """Put the rows of the frame in view into the layer."""
        shown, layer = self.editor.rendering, self.layer
        assert shown
        self._frame_in_features = shown.frame
        if layer is not None:
            table = self._results.table if self._results else None
            features.write_table(layer, table and _of_frame(table, shown.frame))

    # The layer's events

    def _listen_to(self, layer: MarksLayer | None) -> None:
        self._followed, self._undo_steps = layer, _undo_steps(layer)
        self._edits += 1  # it may have been painted on meanwhile
        self.object_names = _WHOLE_IMAGE if layer is None else features.names_in(layer)
        wanted: list[Connection] = []
        if layer is not None:
            self._last = layer
            wanted += events_of(layer, _EDITS, self._edited)
            wanted += events_of(layer, ["set_data"], self._maybe_undone)
            wanted += events_of(layer, ["features"], self._read_names)
        self._connections.replace(wanted)

    def _edited(self, event: Event) -> None:
        if not mark_features.is_announcement(event):
            self._edits, self._undo_steps = self._edits + 1, _undo_steps(self._followed)
            self.editor.error, self.editor.notice = "", Notice()
            # Layers must not be changed from inside napari's own events.
            self.editor.calls.post(self.editor.changed)

    def _maybe_undone(self, event: Event) -> None:
        # Undoing a stroke and pasting a point send only an event that panning sends too.
        if _undo_steps(self._followed) != self._undo_steps:
            self._edited(event)

    def _read_names(self, event: Event) -> None:
        if (names := features.names_in(self._followed)) != self.object_names:
            self.object_names = names
            self.editor.calls.post(self.editor.changed)


def _undo_steps(layer: MarksLayer | None) -> int:
    """Return a count that changes with those edits of which napari says nothing."""
    if isinstance(layer, Labels | None):
        return len(getattr(layer, "_undo_history", ()))
    return len(layer.data) if isinstance(layer, Points) else 0


def _of_frame(table: Table, frame: Frame) -> Table:
    """Return the rows of one frame."""
    if not frame:
        return table
    keys = ["frame"] if len(frame) == 1 else [f"frame-{axis}" for axis in range(len(frame))]
    is_in = np.all([table[key] == at for key, at in zip(keys, frame, strict=True)], axis=0)
    return {key: column[is_in] for key, column in table.items()}
