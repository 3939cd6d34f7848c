"""What the panel says of the work in hand: the next step, and the warnings."""

from napari.layers import Labels

from uncast._napari.state.editor import Editor
from uncast._napari.state.layers import images
from uncast._napari.state.marks import mark_features
from uncast._napari.state.messages.cautions import Caution, by_reason
from uncast._photo import changes_little, looks_right
from uncast._recipe import patch_targets
from uncast._recipe.subject import placed_marks

ALREADY_RIGHT = "already_right"


def next_step(editor: Editor) -> str:
    """Return the hint in the blue box: what the user can do next."""
    task, layer, shown = editor.task, editor.marks_layer, editor.rendering
    if not editor.image:
        if images.gray_layers(editor.viewer.layers):
            return "No layer is in colour. Open a colour image, or choose bands under Image."
        return "Open an image, or try File > Open Sample > uncast."
    if editor.canvas.result is not None:
        return "Done: the result is a new layer. Hold \\ to see the original."
    if editor.choices.fixed:
        return f"This is the correction from {editor.choices.fixed_from}."
    if is_left_alone(editor):
        is_sure = shown and shown.fit and looks_right(shown.fit.measured_at(()))
        why = "This looks right already" if is_sure else "It is unclear whether this has a cast"
        return f"{why}, so almost nothing was changed."
    if has_proposals(editor):
        return "A name with ? is a proposal. Accept them, or click a name to change it."
    if task.has_reference_image and shown and not (shown.fit or shown.findings.problem):
        return "Open or choose the image that this one should match."
    if layer is None:
        return task.hints[""]
    marks = shown and shown.recipe.marks
    if shown and marks and marks.chart and not patch_targets.reference_of(shown.recipe):
        return "Drag the corners onto the card. Then give its colours, or save it as a chart."
    kind = "painted" if isinstance(layer, Labels) else "drawn"
    return task.hints[mark_features.role_of(layer) or kind]


def is_left_alone(editor: Editor) -> bool:
    """Whether the method judged the photo to be right, and could be told to correct it anyway."""
    shown = editor.rendering
    if shown is None or shown.fit is None or shown.fit.whole is None or editor.is_waiting:
        return False
    if editor.canvas.result is not None or editor.choices.fixed or shown.trim.keywords():
        return False
    recipe = shown.recipe
    can_be_told = ALREADY_RIGHT in editor.task.family.offered_options(recipe)
    is_trusting = recipe.options.get(ALREADY_RIGHT) != 0 and not (recipe.marks or recipe.flat_field)
    return can_be_told and is_trusting and changes_little(shown.fit.whole)


def has_proposals(editor: Editor) -> bool:
    return bool(editor.rendering and any(x.proposal for x in editor.rendering.findings.patches))


def unseen_marks(editor: Editor) -> list[str]:
    """Return the attributes of a loaded recipe that hold marks for which the task has no layer."""
    return [] if editor.choices.fixed else [*placed_marks(editor.choices.recipe)]


def errors(editor: Editor) -> list[Caution]:
    """Return what the last button ran into, or else why there is no correction."""
    message = editor.error or (editor.rendering.findings.problem if editor.rendering else "")
    return [Caution(message, [message])] if message else []


def cautions(editor: Editor) -> list[Caution]:
    """Collect every warning about the current image and fit, grouped by reason."""
    shown, said = editor.rendering, [*editor.notice.warnings, *editor.choices.notes]
    if unseen_marks(editor):
        said.append("The recipe's mask is in use, though it is not shown.")
    if shown and shown.fit and shown.correction and not editor.choices.fixed:
        said += [
            f"Frame {', '.join(map(str, frame))}: {message}"
            for frame, correction in shown.fit.corrections.items()
            for message in correction.warnings
            if frame
        ] or shown.correction.warnings
    return by_reason(said)
