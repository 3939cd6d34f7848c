"""The five widgets, each made by ``magic_factory`` from its method's table of options."""

from collections.abc import Callable
from functools import partial
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

from magicgui import magic_factory
from magicgui.type_map._magicgui import MagicFactory
from magicgui.widgets import ComboBox, FunctionGui
from napari.layers import Image, Layer
from napari.utils._magicgui import find_viewer_ancestor

from uncast._chart import catalog
from uncast._color.encoding import ENCODINGS
from uncast._methods import Option, options_of, summary_of
from uncast._napari.papers.correcting import Request, task_of
from uncast._napari.papers.running import Runner
from uncast._napari.papers.targets import Wanted
from uncast._napari.state.layers import images
from uncast._napari.state.marks import mark_features
from uncast._napari.state.messages.wording import title
from uncast._napari.state.tasks import CHART, PATCHES, SEGMENTS, WHITE_BALANCE, Task
from uncast._napari.widgets.controls.fields import paragraph
from uncast._napari.widgets.controls.forms import FieldOptions, field_options
from uncast._napari.widgets.docking import SharedPlace
from uncast._papers import PAPERS
from uncast._patches.references.lookup import NEUTRAL
from uncast._warnings import warn

# For each task: what happens without marks, and what they mean.
_MARKS = {
    WHITE_BALANCE: ("The whole image", "Measure the light only where this layer is marked."),
    SEGMENTS: ("Find them", "A label, a shape or a point for each light."),
    PATCHES: ("Find a chart", "A label, a shape or a point on each patch of known colour."),
}
_SHARED_OPTIONS = ("color_only", "keep_brightness")
_COLORS_HELP = (
    "What each mark should be, in the order of the marks, with ; between: #c83c32, sRGB as "
    "200 60 50, Lab 47 55 38 (D50), grey, a patch number of the chart, or - to leave it out."
)


def _layers_near(box: ComboBox) -> list[Layer]:
    """Return the layers of the viewer that a list is docked in, from the top down."""
    viewer = find_viewer_ancestor(box.native)
    return [] if viewer is None else list(viewer.layers)


def _image_choices(box: ComboBox) -> list[tuple[str, object]]:
    """List the colour images, the top one first, and results after the originals."""
    from_top = images.color_images(_layers_near(box))[::-1]
    found = sorted(from_top, key=images.is_result)
    return [(images.name_of(image), image if len(image) > 1 else image[0]) for image in found]


def _marks_choices(task: Task, box: ComboBox) -> list[tuple[str, Layer | None]]:
    """List the layers that could mark an image for a task."""
    roles = (None, CHART) if task.has_targets else (None,)
    layers = mark_features.marks_layers(_layers_near(box))
    listed = [(layer.name, layer) for layer in layers if mark_features.role_of(layer) in roles]
    return [(_MARKS[task][0], None), *listed]


def _field(name: str, kind: object, default: object, **details: object) -> Parameter:
    """Return a parameter that tells magicgui how to show it."""
    return Parameter(
        name, Parameter.POSITIONAL_OR_KEYWORD, default=default, annotation=Annotated[kind, details]
    )


def _list(name: str, label: str, tooltip: str, choices: object) -> Parameter:
    """Return a parameter that is chosen from a list, which may hold None."""
    details: FieldOptions = {"label": label, "tooltip": tooltip, "choices": choices}
    return _field(name, object, None, widget_type="ComboBox", nullable=False, **details)


def _target_fields() -> list[Parameter]:
    """Return the fields that say what patches should be."""
    charts = [(title(name), name) for name in catalog.chart_names()]
    choices = [("The chart in the image", None), (title(NEUTRAL), NEUTRAL), *charts]
    tooltip = "A CSV, CGATS or CxF file of true colours. It takes the place of the list above."
    return [
        _list("reference", "Should be", "Where the patches' true colours come from.", choices),
        _field("table", Path | None, None, label="or a file", tooltip=tooltip),
        _field("colors", str, "", label="Colours", tooltip=_COLORS_HELP),
    ]


def _options_of(method: str) -> dict[str, Option]:
    """Return the method's own options, and those of its family that a small form has room for."""
    family = task_of(method).family
    shared = {name: x for name, x in family.shared_options.items() if name in _SHARED_OPTIONS}
    return options_of(family.methods[method]) | shared


def _signature_of(method: str) -> Signature:
    """Return the widget's parameters, in the order in which it shows them."""
    task = task_of(method)
    encodings = [("As the layer says", None), *((title(name), name) for name in ENCODINGS)]
    tooltip = "For a stack. One correction for all keeps the frames comparable."
    fields = [
        _list("image", "Image", "It is never changed.", _image_choices).replace(
            default=Parameter.empty
        ),
        _list("marks", task.marks_name, _MARKS[task][1], partial(_marks_choices, task)),
        *(_target_fields() if task.has_targets else []),
        *(
            _field(name, option.type, option.type(option.default), **field_options(option))
            for name, option in _options_of(method).items()
        ),
        _list("encoding", "Pixel values", "What the stored values mean.", encodings),
        _field("per_frame", bool, False, label="Measure each frame", tooltip=tooltip),
    ]
    return Signature(fields, return_annotation=Image)


def _request(method: str, values: dict[str, Any]) -> Request:
    """Return what the fields' values ask for. An option at its default is left unsaid."""
    options = {
        name: values[name] for name, x in _options_of(method).items() if values[name] != x.default
    }
    wanted = None
    if task_of(method).has_targets:
        wanted = Wanted(values["reference"] or "", values["table"], values["colors"])
    settings = {name: values[name] for name in ("encoding", "per_frame")}
    return Request(method, values["image"], values["marks"], options, wanted=wanted, **settings)


def _function_of(method: str) -> Callable[..., Image]:
    """Return the function behind a widget. It needs no window, and returns the new layer."""
    signature = _signature_of(method)

    def correct(*values: object, **named: object) -> Image:
        bound = signature.bind(*values, **named)
        bound.apply_defaults()
        outcome = _request(method, bound.arguments).run()
        for message in outcome.warnings:
            warn(message)
        return outcome.as_layer()

    correct.__name__ = correct.__qualname__ = method
    correct.__doc__ = summary_of(task_of(method).family.methods[method])
    correct.__signature__ = signature  # type: ignore[attr-defined]
    return correct


def _finish_widget(method: str, widget: FunctionGui) -> None:
    """Add the citation and the messages, and let the button work in the background."""
    summary = summary_of(task_of(method).family.methods[method]).rpartition(" (")[0]
    citation = paragraph(f"{summary}.\n{PAPERS[method].reference}")
    widget.native.layout().insertWidget(0, citation.native)
    if "colors" in widget.asdict():
        widget.colors.native.setPlaceholderText("#c83c32; Lab 47 55 38; grey; 15")
    for field in widget:
        if isinstance(field, ComboBox):  # long names must not widen the dock
            box = field.native
            box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.setMinimumContentsLength(14)
    SharedPlace(widget.native)
    Runner(widget, lambda: _request(method, widget.asdict()))


def factory_of(method: str) -> MagicFactory:
    """Return what makes a paper's widget. Calling that widget adds the layer and returns it."""
    return magic_factory(
        _function_of(method),
        call_button="Add the corrected layer",
        widget_init=partial(_finish_widget, method),
    )
