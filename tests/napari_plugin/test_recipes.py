"""Work that is saved as a recipe comes back, as marks and settings that can be edited."""

from pathlib import Path

import napari
import numpy as np
import pytest
from napari.components import ViewerModel
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import uncast
from tests import scenes
from tests.cli.helpers import run
from tests.napari_plugin.pictures import CARD_PHOTO, COOL, HEXES, PLACES, SQUARES, WARM
from tests.napari_plugin.user import User
from tests.napari_plugin.without_window import applied, done
from uncast._napari.state import hints
from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.editor import Editor
from uncast._napari.state.layers.choices import BLANK
from uncast._napari.state.layers.images import key_of
from uncast._recipe.marks import Trim
from uncast.evaluate import relight

pytestmark = pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
STACK = np.stack([SQUARES, relight(SQUARES, 9000), SQUARES // 2])


def test_a_calibration_is_reopened_after_a_restart_and_run_on_a_folder(user, answer):
    Path("in").mkdir()
    moved = relight(np.roll(CARD_PHOTO, (60, -10), (0, 1)), 8000)
    uncast.io.write("in/a.png", CARD_PHOTO)
    uncast.io.write("in/b.png", moved)
    answer("in/a.png")
    user.press("Open…")
    user.tab("Patches")
    user.press("Find chart")
    user.cell(3, 0)
    user.cell(17, 0)
    user.panel.sliders.trim.temperature.value = 12
    user.settle()
    before = user.preview, user.ticked(), user.column(3), user.panel.summary.value
    offered = answer("in/a.recipe.json")
    user.pick("Save recipe…")
    assert offered[-1] == Path("in/a.recipe.json").absolute()

    later = User(napari.Viewer(), files=[Path("in/a.png")])
    try:
        later.press("Restore its recipe")
        assert_array_equal(later.preview, before[0])
        assert (later.ticked(), later.column(3), later.panel.summary.value) == before[1:]
        assert later.panel.sliders.trim.temperature.value == 12
        assert not later.buttons("Restore its recipe")
        later.cell(3, 0)
        assert len(later.ticked()) == 23
    finally:
        later.viewer.close()
    run("run", "in/a.recipe.json", "in", "-o", "out")
    assert_array_equal(uncast.io.read("out/a.png").pixels, before[0])
    fitted = uncast.fit_patches(moved, "find", "colorchecker24", exclude=[3, 17])
    assert_array_equal(
        uncast.io.read("out/b.png").pixels, fitted.adjust(temperature=12).apply(moved)
    )


def picked_gray_after_a_flat_field(editor, actions):
    blank = editor.viewer.add_image(np.linspace(230, 150, 310, dtype="u1")[None].repeat(200, 0))
    editor.choose_other(BLANK, key_of([blank]))
    editor.choose_pixels(encoding="adobe-rgb", black_level=3)
    actions.marking.draw("gray")
    editor.marks_layer.add((1, 100.337, 49.52))


def typed_temperature(editor, actions):
    editor.choose_method("temperature")
    editor.choose_option("kelvin", 4100)


def held_region(editor, actions):
    actions.marking.draw("shapes")
    editor.marks_layer.add_ellipses([[0, 10, 10], [0, 10, 90], [0, 50, 90], [0, 50, 10]])
    editor.choose(editor.choices.with_recipe(per_frame=True, smooth=0.5), holds=True)


def painted_segments(editor, actions):
    editor.choose_task("segments")
    for place in ((1, 40, 40), (1, 160, 250), (1, 40, 250)):
        actions.marking.draw("paint")
        editor.marks_layer.paint(place, editor.marks_layer.selected_label)
    editor.edit_mark(1, trim=Trim(tint=20))
    editor.edit_mark(3, use=False)
    actions.marking.pick_gray_for(2)
    editor.marks_in_use[1].add((1, 170, 240))


def own_labels_on_other_pixels(editor, actions):
    editor.choose_task("segments")
    labels = np.zeros((50, 50), int)
    labels[5:20, 5:20], labels[25:40, 25:45] = 4, 300
    editor.choose_marks(editor.viewer.add_labels(labels, scale=(4, 5), translate=(3, 20), rotate=5))
    editor.choose_method("fusion")


def patches_with_every_kind_of_target(editor, actions):
    editor.choose_task("patches")
    Path("t.csv").write_text("name,R,G,B\nleaf,70,148,73\nsea,56,61,150\n")
    actions.charts.open_reference(Path("t.csv").absolute())
    Path("t.csv").unlink()
    editor.choose_other("patches", key_of([editor.viewer.add_image(SQUARES[..., ::-1].copy())]))
    actions.marking.draw("points")
    editor.marks_layer.add([(1, *place) for place in [*PLACES, (20, 20)]])
    editor.wait()
    for number, target in enumerate(["grey", HEXES[1], "1 of t.csv", "other layer"], 1):
        actions.marking.set_target(number, target)
    editor.choose_method("n_color")
    editor.choose_option("adaptation", "xyz_scaling")


def match_in_a_region(editor, actions):
    editor.choose_task("match")
    editor.choose_method("reinhard")
    editor.choose_other("match", key_of([editor.viewer.add_image(COOL)]))
    actions.marking.draw("shapes")
    editor.marks_layer.add_polygons([[1, 5.3, 7.7], [1, 190.1, 20.9], [1, 120.6, 300.2]])


@pytest.mark.parametrize(
    "work",
    [
        picked_gray_after_a_flat_field,
        typed_temperature,
        held_region,
        painted_segments,
        own_labels_on_other_pixels,
        patches_with_every_kind_of_target,
        match_in_a_region,
    ],
)
def test_everything_comes_back_in_another_viewer(viewer, editor, work):
    viewer.add_image(STACK)
    done(editor, work, editor, Actions(editor))
    editor.choose_trim(Trim(0.9, exposure=-0.15))
    done(editor, Actions(editor).recipes.save, Path("first.json"))

    other = Editor(ViewerModel())
    other.viewer.add_image(STACK, scale=(2, 0.5, 0.5), translate=(4, 10, -3))
    done(other, Actions(other).recipes.open, Path("first.json"))
    assert other.task is editor.task
    assert [*map(type, other.marks_in_use)] == [*map(type, editor.marks_in_use)]
    assert not hints.unseen_marks(other)
    assert_array_equal(applied(other).data, applied(editor).data)
    assert_array_equal(uncast.Recipe.load("first.json").apply(STACK), applied(editor).data)
    done(other, Actions(other).recipes.save, Path("second.json"))
    assert uncast.Recipe.load("second.json") == uncast.Recipe.load("first.json")
    other.close()


def test_a_recipe_of_the_shell_opens_with_its_exclusions_unticked_and_its_mask_named(editor):
    uncast.io.write("a.png", CARD_PHOTO)
    np.save("mask.npy", np.indices(CARD_PHOTO.shape[:2])[0] < 200)
    run(
        "calibrate",
        "a.png",
        "-o",
        "b.png",
        "--mask",
        "mask.npy",
        "-O",
        "exclude=[2,9]",
        "--save-recipe",
        "r.json",
    )
    editor.viewer.add_image(CARD_PHOTO)
    done(editor, Actions(editor).recipes.open, Path("r.json"))
    assert [x.number for x in editor.rendering.findings.patches if not x.use] == [2, 9]
    assert any("mask" in caution.gist for caution in hints.cautions(editor))
    assert_array_equal(applied(editor).data, uncast.io.read("b.png").pixels)


def test_a_recipe_for_another_size_changes_nothing(viewer, editor):
    actions = Actions(editor)
    viewer.add_image(SQUARES)
    done(editor, actions.marking.draw, "gray")
    done(editor, editor.marks_layer.add, PLACES[0])
    done(editor, actions.recipes.save, Path("r.json"))
    viewer.add_image(WARM)
    editor.wait()
    actions.recipes.open(Path("r.json"))
    editor.wait()
    assert "310 x 200" in editor.error
    assert_array_equal(applied(editor).data, uncast.white_balance(WARM))


def test_the_next_image_is_offered_what_was_applied_with_its_flat_field(viewer, editor):
    actions, shading = Actions(editor), np.linspace([1, 0.9, 0.7], [0.6] * 3, WARM.shape[1])
    blank = viewer.add_image(scenes.as_uint8(0.7 * shading[None].repeat(len(WARM), 0)))
    editor.wait()
    viewer.add_image(WARM)
    done(editor, editor.choose_other, BLANK, key_of([blank]))
    correction = applied(editor).metadata["correction"]
    done(editor, editor.choose_task, "segments")  # only a look
    viewer.add_image(WARM[::-1].copy())
    done(editor, actions.recipes.keep_earlier_correction)
    assert_array_equal(applied(editor).data, correction.apply(WARM[::-1]))
    done(editor, editor.choose_task, "white_balance")
    flat = uncast.fit_flat_field(blank.data)
    own = flat.then(uncast.fit_white_balance(flat.apply(WARM[::-1])))
    assert_array_equal(applied(editor).data, own.apply(WARM[::-1]))


def test_a_blank_follows_the_sensor_of_a_file_that_is_tagged_sideways(editor):
    actions = Actions(editor)
    shaded = scenes.as_uint8(np.linspace([0.6] * 3, [0.2] * 3, 96)[None].repeat(64, 0))
    for name, orientation in (("blank.png", 1), ("turned.png", 6)):
        exif = Image.Exif()
        exif[0x0112] = orientation
        Image.fromarray(shaded).save(name, exif=exif)
    done(editor, actions.inputs.open_files, [Path("turned.png")])
    done(editor, actions.inputs.open_files, [Path("blank.png")], BLANK)
    done(editor, editor.choose_method, "none")
    for result in (editor.canvas.preview.layer.data, applied(editor).data):
        assert result.shape == (96, 64, 3)
        assert_allclose(result, result.mean(), atol=3)
