"""The panel's tasks: how each family of recipes is marked and spoken of."""

from dataclasses import dataclass, field
from typing import Literal

from uncast._recipe.families import family_named
from uncast._recipe.families.family import Family

# Roles of layers that are more than plain marks.
GRAY_POINT, CHART, SEGMENT_GRAYS = "grey point", "chart", "segment greys"


@dataclass(frozen=True, eq=False)
class Task:
    name: str  # of its family
    title: str
    tooltip: str
    marks_name: str
    # The attribute of the recipe that its layer fills: one region, or numbered marks.
    marks_field: Literal["mask", "marks"]
    # The next step, by the layer in use: "" for none, its role, "painted" or "drawn".
    hints: dict[str, str] = field(default_factory=dict)
    roles: tuple[str, ...] = ()
    has_targets: bool = False  # whether each mark should become a known colour
    has_reference_image: bool = False
    can_hold: bool = False  # whether its region may be held at its colour through a stack

    @property
    def family(self) -> Family:
        return family_named(self.name)

    @property
    def is_numbered(self) -> bool:
        return self.marks_field == "marks"


WHITE_BALANCE = Task(
    "white_balance",
    "White balance",
    "One light over the whole image.",
    "Region",
    "mask",
    {
        "": "Press Apply if the preview looks right. If not, pick something grey.",
        GRAY_POINT: "Click something grey or white in the image, then press Apply.",
        "painted": "Paint the part of the image to measure, then press Apply.",
        "drawn": "Draw around the part of the image to measure, then press Apply.",
    },
    roles=(GRAY_POINT,),
    can_hold=True,
)
SEGMENTS = Task(
    "segments",
    "Segments",
    "Different lights in different places.",
    "Segments",
    "marks",
    {
        "": "The lights were found for you. Press Apply, or mark each light yourself.",
        "painted": "Paint where one light falls. Press Paint or Grow again for the next light.",
        "drawn": "Draw one shape for each light, then press Apply.",
    },
)
PATCHES = Task(
    "patches",
    "Patches",
    "Calibrate from a chart or other known colours.",
    "Patches",
    "marks",
    {
        "": "Press Find chart, or mark patches whose colours you know.",
        CHART: "Drag a corner if the grid is off; untick patches you doubt. Then press Apply.",
        "painted": "Paint a patch, and press Paint for the next. Say what each should be.",
        "drawn": "Mark each patch. In the table, say what each should be.",
    },
    roles=(CHART,),
    has_targets=True,
)
MATCH = Task(
    "match",
    "Match",
    "Make the image agree with another, with no chart.",
    "Region",
    "mask",
    {
        "": "Press Apply if it looks like the reference. If things changed, mark what did not.",
        "painted": "Paint what has not changed between the two, then press Apply.",
        "drawn": "Draw around what has not changed between the two, then press Apply.",
    },
    has_reference_image=True,
)
TASKS = {task.name: task for task in (WHITE_BALANCE, SEGMENTS, PATCHES, MATCH)}
