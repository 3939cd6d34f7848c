"""An afternoon's work at random. The preview, Apply and Copy as Python must always agree with
what Python makes of the chosen image and its own marks, as a plain record of them has them,
and every figure on show must describe the pixels on the canvas.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

import colour
import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from napari.components import ViewerModel
from skimage.color import deltaE_ciede2000, rgb2lab

import uncast
from tests.napari_plugin.without_window import applied, copied_result, done
from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.editor import Editor
from uncast._napari.state.marks.deletions import restore_deleted
from uncast._napari.state.messages import figures
from uncast._recipe.marks import Trim

# Each image is a row of plain squares, so a mark's shape does not change what it measures.
SQUARES, SIDE = 6, 16
TARGETS = np.array([[200, 200, 200], [170, 70, 60], [70, 150, 80], [60, 70, 160]], np.uint8)
MOST_IMAGES = 3
anywhere = st.integers(0, 100)


def image_of(seed):
    colors = np.random.default_rng(seed).integers(60, 200, (1, SQUARES, 3), np.uint8)
    return colors.repeat(SIDE, 0).repeat(SIDE, 1)


def middle(square):
    return SIDE // 2, SIDE * square + SIDE // 2


@dataclass
class Patch:
    square: int
    number: int
    target: int | None = None
    use: bool = True


@dataclass
class Record:
    """What the user has done to one image."""

    layer: object
    task: str
    tool: str
    method: str = "auto"
    trims: dict[str, Trim] = field(default_factory=dict)  # by task
    gray: int | None = None
    patches: list[Patch] = field(default_factory=list)
    marks: object = None
    last_number: int = 0

    def expected(self):
        """Return the correction, or None if there is nothing to correct by."""
        image, labels = self.layer.data, np.zeros(self.layer.data.shape[:2], int)
        if self.task == "patches":
            used = [x for x in self.patches if x.use and x.target is not None]
            if not used:
                return None
            for number, patch in enumerate(used, 1):
                labels[middle(patch.square)] = number
            fitted = uncast.fit_patches(image, labels, TARGETS[[x.target for x in used]], "n_color")
        elif self.gray is not None:
            labels[middle(self.gray)] = 1
            fitted = uncast.fit_patches(image, labels, "neutral", plain_gains=True)
        else:
            fitted = uncast.fit_white_balance(image, self.method)
        return fitted.adjust(**self.trims.get(self.task, Trim()).keywords())


def is_unclipped(color):
    return color.min() > 0 and color.max() < 255


def through(correction, light):
    """Return a mid grey under a light, as linear RGB before and after a correction."""
    before = 0.18 * light / (light @ [0.2126, 0.7152, 0.0722])
    return before, colour.cctf_decoding(correction.apply(colour.cctf_encoding(before)[None])[0])


def is_open(self):
    return self.editor is not None and self.current is not None


def has_patches(self):
    return is_open(self) and self.current.task == "patches" and self.current.patches


class Afternoon(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.viewer, self.records, self.current, self.opened = ViewerModel(), [], None, 0
        self.open_panel()

    def open_panel(self):
        self.editor = Editor(self.viewer)
        self.actions = Actions(self.editor)
        self.marking, self.outputs = self.actions.marking, self.actions.outputs
        self.editor.wait()

    def teardown(self):
        if self.editor:
            self.editor.close()

    def find_current(self):
        """After a deletion or a reopening the editor chooses, and must show what it chose."""
        self.editor.wait()
        (self.current,) = [x for x in self.records if (x.layer,) == self.editor.image] or [None]
        assert self.current or not self.records

    @initialize(tool=st.sampled_from(["points", "shapes", "paint"]))
    def start(self, tool):
        self.open_image(tool)
        self.mark(0, 0)
        self.mark(1, 1)

    @precondition(lambda self: self.editor and len(self.records) < MOST_IMAGES)
    @rule(tool=st.sampled_from(["points", "shapes", "paint"]))
    def open_image(self, tool):
        task, self.opened = self.editor.task.name, self.opened + 1
        self.current = Record(self.viewer.add_image(image_of(self.opened), rgb=True), task, tool)
        self.records.append(self.current)
        self.editor.wait()
        recipes = {"patches": uncast.Recipe("patches", "n_color")}
        options = {("white_balance", "picked_gray"): {"plain_gains": True}}
        self.editor.store(replace(self.editor.choices, recipes=recipes, earlier_options=options))

    @precondition(lambda self: is_open(self) and len(self.records) > 1)
    @rule(which=anywhere)
    def switch(self, which):
        self.current = self.records[which % len(self.records)]
        self.editor.choose_image((self.current.layer,))

    @precondition(lambda self: is_open(self) and len(self.records) > 1)
    @rule(which=anywhere)
    def delete_image(self, which):
        self.viewer.layers.remove(self.records.pop(which % len(self.records)).layer)
        self.find_current()

    @rule(one=anywhere, other=anywhere)
    def reorder(self, one, other):
        count = len(self.viewer.layers)
        self.viewer.layers.move(one % count, other % (count + 1))

    @precondition(is_open)
    @rule(gone=st.booleans())
    def close_and_reopen(self, gone):
        self.editor.close()
        if gone and self.current.patches:
            self._delete(0)
        self.open_panel()
        self.find_current()

    def _go_to(self, task):
        self.current.task = task
        self.editor.choose_task(task)

    @precondition(is_open)
    @rule(task=st.sampled_from(["white_balance", "patches"]))
    def change_tab(self, task):
        self._go_to(task)

    @precondition(is_open)
    @rule(trim=st.sampled_from([Trim(), Trim(tint=-30), Trim(0.7, 40), Trim(exposure=-0.5)]))
    def trim(self, trim):
        self.current.trims[self.current.task] = trim
        self.editor.choose_trim(trim)

    @precondition(is_open)
    @rule(method=st.sampled_from(["auto", "gray_world"]))
    def choose_method(self, method):
        self._go_to("white_balance")
        self.current.method, self.current.gray = method, None
        self.editor.choose_method(method)

    @precondition(is_open)
    @rule(square=st.integers(0, SQUARES - 1))
    def pick_gray(self, square):
        self._go_to("white_balance")
        self.marking.draw("gray")
        self.viewer.layers.selection.active.add(middle(square))
        self.current.gray = square

    @precondition(lambda self: is_open(self) and len(self.current.patches) < SQUARES)
    @rule(which=anywhere, color=st.sampled_from([0, 1, 2, 3, None]))
    def mark(self, which, color):
        record = self.current
        free = sorted({*range(SQUARES)} - {patch.square for patch in record.patches})
        square, number = free[which % len(free)], record.last_number + 1
        self._go_to("patches")
        self.marking.draw(record.tool)
        layer = record.marks = self.viewer.layers.selection.active
        if record.tool == "points":
            layer.add(middle(square))
        elif record.tool == "shapes":
            layer.add_rectangles(np.add(middle(square), [[-3, -3], [3, 3]]))
        else:
            layer.paint(middle(square), number := layer.selected_label)
        record.last_number = number
        record.patches.append(Patch(square, number))
        self.editor.wait()
        if color is not None:
            self.give_target(-1, color)

    @precondition(has_patches)
    @rule(which=anywhere, color=st.integers(0, len(TARGETS) - 1))
    def give_target(self, which, color):
        patch = self.current.patches[which % len(self.current.patches)]
        patch.target = color
        self.marking.set_target(patch.number, f"#{TARGETS[color].tobytes().hex()}")

    @precondition(has_patches)
    @rule(which=anywhere)
    def tick(self, which):
        patch = self.current.patches[which % len(self.current.patches)]
        patch.use = not patch.use
        self.editor.edit_mark(patch.number, use=patch.use)

    def _delete(self, index):
        layer, patch = self.current.marks, self.current.patches.pop(index)
        if self.current.tool == "paint":
            layer.paint(middle(patch.square), 0)
        else:
            layer.selected_data = {[*layer.features.uncast_number].index(patch.number)}
            layer.remove_selected()
        return patch

    @precondition(has_patches)
    @rule(which=anywhere, undo=st.booleans())
    def delete_mark(self, which, undo):
        index = which % len(self.current.patches)
        patch = self.current.patches.pop(index)
        done(self.editor, self.marking.delete, patch.number)
        if undo:
            restore_deleted(self.current.marks)
            self.current.patches.append(patch)

    @precondition(has_patches)
    @rule()
    def delete_marks_layer(self):
        self.viewer.layers.remove(self.current.marks)
        self.current.patches, self.current.last_number = [], 0

    @precondition(lambda self: is_open(self) and self.outputs.has_correction)
    @rule()
    def apply_and_copy(self):
        np.testing.assert_array_equal(applied(self.editor).data, copied_result(self.editor))

    @precondition(has_patches)
    @rule()
    def save_and_restore(self):
        """The recipe brings back the marks and the sliders after both have been lost."""
        done(self.editor, self.actions.recipes.save, Path("r.json"))
        self.viewer.layers.remove(self.current.marks)
        self.editor.choose_trim(Trim(tint=90))
        done(self.editor, self.actions.recipes.open, Path("r.json"))
        self.current.marks = self.editor.marks_layer
        self.current.last_number = max(patch.number for patch in self.current.patches)

    @invariant()
    def the_canvas_shows_the_chosen_image_by_its_own_marks(self):
        self.editor.wait()
        if self.current is None:
            return
        assert self.editor.image == (self.current.layer,)
        assert not self.editor.error
        expected = self.current.expected()
        assert self.outputs.has_correction == (expected is not None)
        shown = (
            self.editor.canvas.preview.layer
            if self.editor.canvas.result is None
            else self.editor.canvas.result
        )
        if self.editor.canvas.result is None:
            pictures = [x for x in self.viewer.layers if x.visible and hasattr(x, "rgb")]
            assert shown is [x for x in pictures if x is not self.editor.canvas.outlines.layer][-1]
        image = self.current.layer.data
        np.testing.assert_allclose(shown.data, expected.apply(image) if expected else image, atol=1)
        if expected:
            self.check_figures(np.asarray(shown.data))

    def check_figures(self, pixels):
        """The readout, the errors, the swatches, the gains and the light describe these pixels."""
        shown, record = self.editor.rendering, self.current
        reading = shown.reading_at(middle(2))
        np.testing.assert_array_equal(reading.after, pixels[middle(2)])
        if is_unclipped(reading.after):
            np.testing.assert_allclose(reading.lab, rgb2lab(reading.after), atol=1)
        if record.task == "patches":
            report = shown.correction.report
            used = [x for x in record.patches if x.use and x.target is not None]
            assert report.used.sum() == len(used)
            for patch in (x for x in used if is_unclipped(pixels[middle(x.square)])):
                color, index = pixels[middle(patch.square)], patch.number - 1
                error = deltaE_ciede2000(rgb2lab(color), rgb2lab(TARGETS[patch.target]))
                assert figures.patch_errors(report)[index] == pytest.approx(error, abs=0.8)
                np.testing.assert_allclose(255 * report._swatches()[1, index], color, atol=1.5)
            return
        # A grey under the light that was found is multiplied by the gains on show.
        found = np.array(shown.correction.illuminant)
        before, after = through(shown.correction, found)
        np.testing.assert_allclose(figures.gains_of(shown.correction), after / before, rtol=0.03)
        # And under the light on show, it comes out neutral.
        if record.gray is None or shown.trim.keywords():
            after = through(shown.correction, shown.light)[1]
            assert np.ptp(after) < 0.08 * after.mean()


@pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
def test_an_afternoons_work():
    # Shrinking a failure would take many minutes, and 22 steps can be read as they are.
    brief = settings(max_examples=12, stateful_step_count=22, phases=[Phase.generate])
    run_state_machine_as_test(Afternoon, settings=brief)
