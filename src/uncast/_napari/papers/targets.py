"""What the patches should be, as it is said in the n-colour widget's three fields."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from uncast._chart import search
from uncast._color.codec import Codec
from uncast._color.picture import Frame
from uncast._napari.state.preview import survey
from uncast._napari.state.snapshot import Snapshot
from uncast._patches.references import finding, targets
from uncast._patches.references.lookup import NEUTRAL
from uncast._patches.references.tables import read_table
from uncast._recipe import patch_targets
from uncast._recipe.marks import Mark
from uncast._recipe.value import Recipe
from uncast._warnings import warn

_GRAY_WORDS = ("grey", "gray", "neutral", "neutral grey")
_SKIPPED = "-"


@dataclass(frozen=True)
class Wanted:
    """A chart's name or a file of true colours, and a typed target for each mark."""

    reference: str = ""
    table: Path | None = None  # takes the reference's place
    typed: str | Sequence[str] = ""

    @property
    def entries(self) -> list[str]:
        """The typed targets. As one text, they are parted by semicolons or by lines."""
        typed = re.split(r"[;\n]", self.typed) if isinstance(self.typed, str) else self.typed
        return [text for entry in typed if (text := str(entry).strip())]

    def added_to(self, recipe: Recipe, has_marks: bool) -> Recipe:
        """Return a recipe with this reference. Without marks, it searches for the chart."""
        if self.entries and not has_marks:
            raise ValueError("Colours are typed, but there are no marks. Choose their layer.")
        recipe = replace(recipe, reference=self.reference)
        if self.table:
            table, name = read_table(self.table), Path(self.table).name
            recipe = replace(recipe, reference=name, tables={name: table})
        if has_marks:
            return recipe
        if recipe.reference == NEUTRAL:
            raise ValueError("No grey is marked. Mark one in a Labels, Shapes or Points layer.")
        if self.table and table.layout:
            return replace(recipe, chart=finding.pattern_of(self.table, Codec.of(float)))
        return replace(recipe, chart=search.ANY if self.table else self.reference or search.ANY)


def with_targets(snapshot: Snapshot, wanted: Wanted, frame: Frame) -> Snapshot:
    """Return the snapshot with a target for each mark. The layer itself is left as it is."""
    drawing, recipe = snapshot.drawing, snapshot.marked
    if drawing is None:
        return snapshot
    if recipe.marks is None:
        raise ValueError(f"Nothing is marked in {drawing.name}. Mark a patch, or choose no layer.")
    said = {mark.number: mark for mark in drawing.entries}
    is_said = recipe.reference == NEUTRAL or drawing.chart or any(x.target for x in said.values())
    if is_said and not wanted.entries:
        return snapshot
    # Without a reference, only a mark that lies on a chart gets a proposal: none is a guess.
    unnamed = replace(snapshot, choices=snapshot.choices.with_recipe(reference=""))
    patches = survey.patches_of(unnamed, frame)
    if wanted.entries:
        found = _typed(wanted.entries, len(patches), patch_targets.reference_of(recipe))
    elif recipe.reference:
        found = _in_reference(patches, recipe)
    else:
        found = _on_chart(patches)
    for patch, target in zip(patches, found, strict=True):
        mark = said.get(patch.number, Mark(patch.number))
        said[patch.number] = replace(mark, target=target, use=mark.use and bool(target))
    return replace(snapshot, drawing=replace(drawing, entries=tuple(said.values())))


def _typed(entries: list[str], count: int, reference: str) -> list[str]:
    """Return the typed targets as a recipe writes them. A bare number is a reference's patch."""
    if len(entries) != count:
        raise ValueError(
            f"The number of marks is {count}, and of typed colours {len(entries)}. "
            f"Type one for each mark, or {_SKIPPED} to leave it out."
        )
    found = []
    for entry in entries:
        if re.fullmatch(r"\d{1,3}", entry):
            if reference in ("", NEUTRAL):
                raise ValueError(f"{entry} is a patch of which chart? Choose one under Should be.")
            entry = targets.patch_of(reference, int(entry))
        found.append(NEUTRAL if entry.lower() in _GRAY_WORDS else entry * (entry != _SKIPPED))
    return found


def _in_reference(patches: list[survey.Patch], recipe: Recipe) -> list[str]:
    """Return the reference's patches: by the marks' places on a chart, or else by their numbers."""
    count = len(survey.names_in(recipe, recipe.reference))
    places = [targets.split_patch(patch.proposal) for patch in patches]
    on_like_chart = [x[1] for x in places if x and len(survey.names_in(recipe, x[0])) == count]
    if len(on_like_chart) == len(patches):
        numbers = on_like_chart
    elif len(patches) == count:
        numbers = [*range(1, count + 1)]
    else:
        raise ValueError(
            f"{recipe.reference} has {count} patches, and the number of marks is {len(patches)}. "
            "Type each mark's patch number under Colours."
        )
    return [targets.patch_of(recipe.reference, number) for number in numbers]


def _on_chart(patches: list[survey.Patch]) -> list[str]:
    """Return the patch of a chart that each mark lies on, and warn of those that lie on none."""
    missing = [str(patch.number) for patch in patches if not patch.proposal]
    if len(missing) == len(patches):
        raise ValueError(
            "Nothing says what the marked patches should be. "
            "Choose a chart under Should be, or type their colours."
        )
    if missing:
        warn(f"Marks that lie on no chart were left out: {', '.join(missing)}. Type their colours.")
    return [patch.proposal for patch in patches]
