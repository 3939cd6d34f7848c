"""A paper's button: the work runs in the background, and what it says appears below."""

from collections.abc import Callable

from magicgui.widgets import FunctionGui, ProgressBar
from napari.layers import Image
from napari.utils._magicgui import add_layer_to_viewer, find_viewer_ancestor
from qtpy.QtCore import QObject, Qt, Signal

from uncast._batch.wording import explain
from uncast._napari.papers.correcting import Outcome, Request
from uncast._napari.state.background import CallQueue, Job
from uncast._napari.state.messages.cautions import Caution, by_reason
from uncast._napari.state.messages.wording import as_control
from uncast._napari.widgets.controls.fields import button
from uncast._napari.widgets.controls.layout import Column, Row
from uncast._napari.widgets.controls.message_boxes import AMBER, RED, Note, Warnings
from uncast._napari.widgets.destruction import when_destroyed
from uncast._terms import spelled_by

_WARNING_LETTERS = 240


class Runner(QObject):
    """Takes over a widget's button. It lives as long as the widget does."""

    _posted = Signal()

    def __init__(self, widget: FunctionGui, request: Callable[[], Request]) -> None:
        super().__init__(widget.native)
        self._widget, self._request, self.calls = widget, request, CallQueue()
        self.job = Job(self.calls, self._show_progress, self._fail)
        self.progress = ProgressBar(max=100, readout=False)
        self._busy = Row(self.progress, button("Cancel", "Stop the work.", self._cancel))
        self.note, self.error = Note(), Warnings(RED, 0)
        self.warning = Warnings(AMBER, _WARNING_LETTERS)
        self._messages = Column(self._busy, self.note, self.warning, self.error)
        widget.native.layout().addWidget(self._messages.native)
        self._posted.connect(self._run_pending, Qt.ConnectionType.QueuedConnection)
        self.calls.on_post = self._posted.emit
        when_destroyed(widget.native, self, _abandon)
        widget.call_button.changed.disconnect()
        widget.call_button.changed.connect(lambda: self._start())
        widget.called.connect(lambda layer: self._put_under_marks(layer))
        widget.changed.connect(lambda: self._say())
        self._say()
        self._show_progress()

    def _run_pending(self) -> None:
        self.calls.run_pending()

    def _start(self) -> None:
        """Read the fields and the layers, and start the work."""
        self._say()
        try:
            with spelled_by(as_control):
                self.job.start("Correcting", self._request().run, self._finish)
        except (ValueError, TypeError, OSError) as error:
            self._fail(error)

    def _finish(self, outcome: Outcome) -> None:
        """Add the layer, and tell the widget's listeners as magicgui would."""
        layer = outcome.as_layer()
        add_layer_to_viewer(self._widget, layer, Image)
        figures = f" {outcome.figures}." if outcome.figures else ""
        self._say(f"Added {layer.name}.{figures}", outcome.warnings)
        self._widget.called.emit(layer)

    def _put_under_marks(self, layer: Image) -> None:
        """Move a new layer down to the other images, so that the marks can still be seen."""
        viewer = find_viewer_ancestor(self._widget)
        if viewer is not None and layer in (layers := viewer.layers):
            others = [place for place, x in enumerate(layers) if x is not layer]
            last_image = max((x for x in others if isinstance(layers[x], Image)), default=-1)
            layers.move(layers.index(layer), last_image + 1)

    def _cancel(self) -> None:
        self.job.cancel()
        self._say("Cancelled.")
        self._show_progress()

    def _fail(self, error: Exception) -> None:
        self._say(error=explain(error))
        self._show_progress()

    def _say(self, text: str = "", warnings: list[str] | None = None, error: str = "") -> None:
        """Show these messages in place of the last."""
        self.note.show_note(text, ())
        self.warning.show_cautions(by_reason(warnings or ()))
        self.error.show_cautions([Caution(error, [error])] if error else [])

    def _show_progress(self) -> None:
        self._busy.visible = bool(self.job.doing)
        self._widget.call_button.enabled = not self.job.doing
        self.progress.native.setFormat("Correcting: %p%" if self.job.progress else "Correcting")
        self.progress.value = round(100 * self.job.progress)


def _abandon(runner: Runner) -> None:
    """Stop the work once the widget is gone, without touching it."""
    runner.calls.on_post = lambda: None
    runner.job.cancel()
