"""Plain names, and what to do next."""

from typing import TYPE_CHECKING

from napari.layers import Labels, Points

from uncast._napari import tools
from uncast._napari.request import PATCHES, SEGMENTS, WHITE_BALANCE, Request
from uncast._napari.source import image_layers

if TYPE_CHECKING:
    from uncast._napari.editor import Editor

TASKS = {
    WHITE_BALANCE: ("White balance", "One light over the whole image."),
    SEGMENTS: ("Segments", "Different lights in different places."),
    PATCHES: ("Patches", "Calibrate from a chart or other known colours."),
}
DRAWING_NAMES = {WHITE_BALANCE: "Region", SEGMENTS: "Segments", PATCHES: "Patches"}
_TITLES = {
    "auto": "Automatic",
    "background": "Slide background",
    "max_rgb": "Max-RGB",
    "pca": "Principal component",
    "kmeans": "k-means",
    "n_color": "n-colour",
    "cat16": "CAT16",
    "xyz_scaling": "XYZ scaling",
    "von_kries": "von Kries",
    "srgb": "sRGB (ordinary photos)",
    "linear": "Linear (raw, scientific)",
    "display-p3": "Display P3",
    "adobe-rgb": "Adobe RGB",
    "prophoto": "ProPhoto RGB",
    "rec2020": "Rec. 2020",
    "neutral": "Neutral grey",
    "other layer": "As in another layer",
    "colorchecker24": "ColorChecker 24",
    "colorchecker24-pre2014": "ColorChecker 24, to 2014",
    "spydercheckr24": "SpyderCheckr 24",
    "colorchecker-sg": "ColorChecker SG",
    "colorchecker-sg-pre2014": "ColorChecker SG, to 2014",
}


def title(name: object) -> str:
    words = str(name).replace("_", " ").replace("gray", "grey")
    return _TITLES.get(str(name), words[:1].upper() + words[1:])


def result_title(request: Request) -> str:
    if request.loaded:
        return "corrected"
    done = {WHITE_BALANCE: "white balanced", SEGMENTS: "lights balanced", PATCHES: "calibrated"}
    return done[request.task] + ("" if request.method == "auto" else f", {request.method}")


def next_step(editor: "Editor") -> str:
    marks = editor.marks[editor.task]
    if not editor.source_layers:
        if image_layers(editor.viewer.layers):
            return (
                "These layers are grey, so they have no colour to balance. Open a colour image, "
                "or choose three channel layers under Image."
            )
        return "Open an image, or try File > Open Sample > uncast."
    if editor.result is not None:
        return "Done: the result is a new layer. Hold \\ to see the original. More has Save."
    if editor.loaded:
        return "This is a loaded correction. Press Apply, or choose a method to start afresh."
    if marks is None:
        return {
            WHITE_BALANCE: "Press Apply if the preview looks right. If not, pick something grey.",
            SEGMENTS: "The lights were found for you. Press Apply, or mark each light yourself.",
            PATCHES: "Press Find chart, or mark patches whose colours you know.",
        }[editor.task]
    if tools.CHART in marks.metadata:
        return "Drag a corner if the grid is off; untick patches you doubt. Then press Apply."
    if editor.task == WHITE_BALANCE:
        if isinstance(marks, Points):
            return "Click something grey or white in the image, then press Apply."
        return "Mark the part of the image to measure, then press Apply."
    if editor.task == SEGMENTS:
        if isinstance(marks, Labels):
            return "Paint where one light falls. Press Paint again for the next light, then Apply."
        return "Draw one shape for each light, then press Apply."
    how = (
        "Paint a patch; press Paint again for the next"
        if isinstance(marks, Labels)
        else "Mark each patch"
    )
    return f"{how}. Say what they should be, then press Apply."


def for_panel(message: str) -> str:
    """Put remedies that name Python's functions into the panel's terms."""
    for python, panel in {
        "(balance_patches)": "(Patches)",
        'use method="background"': "choose Slide background",
        'use method="auto"': "choose Automatic",
        'say encoding="linear"': "choose Linear under Pixel values",
        "black_level": "the black level",
        "white_level": "the white level",
    }.items():
        message = message.replace(python, panel)
    return message
