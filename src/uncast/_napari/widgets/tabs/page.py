"""What the panel asks of the page under a tab."""

from functools import partial

from uncast._napari.state import hints
from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.messages.cautions import Caution
from uncast._napari.state.messages.notice import Offer
from uncast._napari.state.preview.rendering import Rendering
from uncast._napari.widgets.controls.layout import Column


class Page(Column):
    """A subclass takes the `Actions`, calls `follow`, and then gives `Column` its widgets."""

    has_sliders = True  # and the correction's figures above them

    def follow(self, actions: Actions) -> None:
        self.actions, self.editor = actions, actions.editor

    @property
    def shown(self) -> Rendering | None:
        """The preview, unless it is still that of another task."""
        shown = self.editor.rendering
        return shown if shown and shown.snapshot.task is self.editor.task else None

    @property
    def trimmed_mark(self) -> int | None:
        """The mark that the sliders trim; None for the whole image."""
        return None

    def refresh(self) -> None:
        """Show the editor's state. It is called after every change while the page is on top."""
        raise NotImplementedError

    def hint(self) -> str:
        return hints.next_step(self.editor)

    def cautions(self) -> list[Caution]:
        return hints.cautions(self.editor)

    def offers(self) -> list[Offer]:
        """Return the buttons to show under the hint."""
        editor, offers = self.editor, self.actions.recipes.offers()
        if hints.is_left_alone(editor):
            tooltip = "Do not assume that the camera got it right."
            correct = partial(editor.choose_option, hints.ALREADY_RIGHT, 0)
            offers.append(Offer("Correct anyway", tooltip, correct))
        if unseen := hints.unseen_marks(editor):
            drop = partial(editor.edit, **dict.fromkeys(unseen))
            offers.append(Offer("Drop the mask", "Measure without the recipe's mask.", drop))
        return offers
