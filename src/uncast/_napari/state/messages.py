"""What the panel says: the next step, what was found, and the warnings by reason."""

import colorsys
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from napari.layers import Labels

from uncast._color.transform import neutralizing_gains
from uncast._correction.report import PatchReport
from uncast._correction.value import Correction
from uncast._kernels.plan import transform_colors
from uncast._napari.state.editor import Editor
from uncast._napari.state.layers import images
from uncast._napari.state.marks import mark_features
from uncast._napari.state.preview.rendering import Rendering
from uncast._napari.state.settings import PATCHES, SEGMENTS, WHITE_BALANCE
from uncast._napari.state.wording import for_panel
from uncast._photo import changes_little

_MIDDLE_GRAY = 0.18
_HUES = (
    *("red", "orange", "yellow", "yellow-green", "green", "green"),
    *("cyan", "blue", "blue", "violet", "magenta", "pink"),
)
_LEFT_OUT = "Patches left out"
_FIRST_STEPS = {
    WHITE_BALANCE: "Press Apply if the preview looks right. If not, pick something grey.",
    SEGMENTS: "The lights were found for you. Press Apply, or mark each light yourself.",
    PATCHES: "Press Find chart, or mark patches whose colours you know.",
}


def next_step(editor: Editor, is_growing: bool = False) -> str:
    """Return the hint at the top of the panel: what the user can do next."""
    settings = editor.settings
    if editor.notice:
        return editor.notice
    if not editor.image:
        if images.gray_layers(editor.viewer.layers):
            return "No layer is in colour. Open a colour image, or choose bands under Image."
        return "Open an image, or try File > Open Sample > uncast."
    if editor.result is not None:
        return "Done: the result is a new layer. Hold \\ to see the original."
    if settings.fixed:
        return f"This is the correction from {settings.fixed_from}."
    if is_left_alone(editor):
        return "This looks right already, so almost nothing was changed."
    if is_growing:
        return "Click where one light falls. Press Grow again for the next light; Ctrl+Z undoes."
    if has_proposals(editor):
        return "A name with ? is a proposal. Accept them, or click a name to change it."
    return _FIRST_STEPS[settings.task] if editor.marks_layer is None else _step_with_marks(editor)


def _step_with_marks(editor: Editor) -> str:
    """Return that hint once a layer of marks is in use."""
    layer, task = editor.marks_layer, editor.settings.task
    if mark_features.role_of(layer) == mark_features.CHART:
        if editor.rendering and not editor.rendering.request.reference:
            return "Drag the corners onto the card. Then give its colours, or save it as a chart."
        return "Drag a corner if the grid is off; untick patches you doubt. Then press Apply."
    if mark_features.role_of(layer) == mark_features.GRAY_POINT:
        return "Click something grey or white in the image, then press Apply."
    is_painted = isinstance(layer, Labels)
    if task == WHITE_BALANCE:
        return "Mark the part of the image to measure, then press Apply."
    if task == SEGMENTS and is_painted:
        return "Paint where one light falls. Press Paint or Grow again for the next light."
    if task == SEGMENTS:
        return "Draw one shape for each light, then press Apply."
    how = "Paint a patch, and press Paint for the next" if is_painted else "Mark each patch"
    return f"{how}. In the table, say what each should be."


def is_left_alone(editor: Editor) -> bool:
    """Whether Automatic judged the photo to be right, and could be told to correct it anyway."""
    shown, settings = editor.rendering, editor.settings
    if shown is None or shown.measured is None or editor.is_waiting or editor.result is not None:
        return False
    is_automatic = (settings.task, settings.method) == (WHITE_BALANCE, "auto")
    is_measured = shown.request.frames == "shared" and not (
        shown.request.is_given or shown.request.grays
    )
    is_trusting = settings.method_options.get("already_right") != 0
    is_photo = not shown.codec.encoding.is_linear
    return (
        is_automatic and is_measured and is_trusting and is_photo and changes_little(shown.measured)
    )


def has_proposals(editor: Editor) -> bool:
    return bool(editor.rendering and any(x.proposal for x in editor.rendering.findings.patches))


def findings(rendering: Rendering) -> str:
    """Return the figures of what was measured, in one short line."""
    measured, parts = rendering.measured, []
    if measured is None:
        return ""
    if measured.confidence is not None:
        parts.append(f"confidence {measured.confidence:.0%}")
    if rendering.request.settings.task == PATCHES and measured.report:
        parts += _report_figures(measured.report)
    elif rendering.correction and (gains := gains_of(rendering.correction)) is not None:
        parts.insert(0, "gains R {:.2f}, G {:.2f}, B {:.2f}".format(*gains))
    text = "; ".join(parts)
    return text[:1].upper() + text[1:]


def _report_figures(report: PatchReport) -> list[str]:
    """Return a chart fit's figures, as short phrases for the summary line."""
    parts = [f"{report.used.sum()} used"]
    if report._is_checked:
        parts.append(f"expected error ΔE {report.leave_one_out_error:.1f}")
    if report.mm_per_pixel:
        parts.append(f"{report.mm_per_pixel:.3g} mm per pixel")
    return parts


def gains_of(correction: Correction) -> np.ndarray | None:
    """Return what each channel of a middle-grey surface is multiplied by; None if that varies."""
    if correction.kind == "spatial":
        return None
    space = correction._codec.encoding
    light = np.array(correction.illuminant or (1, 1, 1))
    gray = _MIDDLE_GRAY / neutralizing_gains(light, space.luminance)
    return transform_colors(correction._transform, space, gray[None])[0] / gray


def hue_of(color: np.ndarray) -> str:
    """Name the sRGB colour of a light that no temperature describes."""
    hue = colorsys.rgb_to_hsv(*color)[0]
    return _HUES[round(hue * len(_HUES)) % len(_HUES)]


class Caution(NamedTuple):
    """Warnings that have one reason."""

    gist: str
    messages: list[str]


def errors(editor: Editor) -> list[Caution]:
    """Return what the last button ran into, or else why there is no correction."""
    message = for_panel(
        editor.error or (editor.rendering.findings.problem if editor.rendering else "")
    )
    return [Caution(message, [message])] if message else []


def cautions(editor: Editor) -> list[Caution]:
    """Collect every warning about the current image and fit, grouped by reason."""
    shown = editor.rendering
    said = [*editor.remarks, *editor.settings.notes]
    if shown and shown.correction and not editor.settings.fixed:
        fit = shown.findings.fit
        per_frame = fit.corrections if fit and isinstance(fit.corrections, dict) else {}
        said += [
            f"Frame {', '.join(map(str, frame))}: {message}"
            for frame, correction in per_frame.items()
            for message in correction.warnings
        ] or shown.correction.warnings
    return by_reason(map(for_panel, said))


def by_reason(messages: Iterable[str]) -> list[Caution]:
    """Group warnings that differ only in their figures, or in the file or frame that they name."""
    groups: dict[str, list[str]] = {}
    for message in messages:
        groups.setdefault(re.sub(r"[\d.]+", "#", _gist(message)), []).append(message)
    return [Caution(_counted(_gist(group[0]), len(group)), group) for group in groups.values()]


def _counted(gist: str, count: int) -> str:
    """A figure in brackets is only that of the first, so the count takes its place."""
    return gist if count == 1 else re.sub(r" \([^)]*\)$", "", gist) + f" ({count} times)"


def _gist(message: str) -> str:
    """Shorten a warning to its reason, without the frame or file that it names."""
    message = re.sub(r"^(Frame [\d, ]+|[^:]*\.\w{2,4}): ", "", message)
    if message.startswith(_LEFT_OUT):
        reasons = Counter(re.findall(r"\(([a-z ,]+)\)(?=[;.])", message))
        if reasons:
            return f"{_LEFT_OUT}: " + ", ".join(f"{n} {reason}" for reason, n in reasons.items())
    return re.split(r"(?<=[^\d\s])[.:] |(?<=\d)\. ", message)[0].rstrip(".")
