"""What the panel says is what it does, and nothing covers the colours that are being judged."""

from pathlib import Path

import colour
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtCore import QEvent, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QFileDialog
from skimage.color import deltaE_ciede2000, rgb2lab

import uncast
from tests import scenes
from tests.napari_plugin.pictures import CARD_PHOTO, COOL, HEXES, PLACES, SQUARES, WARM
from tests.napari_plugin.without_window import done
from uncast._napari.state import hints
from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.actions.saving import FolderRun
from uncast._napari.state.marks.mark_features import read_marks

pytestmark = pytest.mark.filterwarnings("ignore::uncast.UncastWarning")


def on_screen(user, place):
    """Return the colour that the canvas shows at a place in the world."""
    picture, point = user.viewer.screenshot(canvas_only=True, flash=False), user.on_canvas(place)
    return picture[round(point.y()), round(point.x()), :3]


def test_a_charts_figures_follow_its_own_sliders_and_its_grid_stays_draggable(user, answer):
    photo = CARD_PHOTO.copy()
    photo[120:144, 40:64] = 255  # the white patch
    user.add(photo, "Patches")
    user.press("Find chart")
    layer, summary = user.editor.marks_layer, user.panel.summary.value
    assert user.ticked() == [number for number in range(1, 25) if number != 19]
    assert_allclose(on_screen(user, layer.data[4 + 14]), user.preview[102, 112], atol=1)
    user.tab("White balance")
    user.panel.sliders.trim.temperature.value = 76
    user.tab("Patches")
    assert (user.panel.sliders.trim.temperature.value, user.panel.summary.value) == (0, summary)

    user.panel.sliders.trim.temperature.value = 76
    user.settle()
    result, used = user.preview, np.array(user.ticked()) - 1
    colors = result[tuple(layer.data[4:].round().astype(int).T)]
    wanted = colour.XYZ_to_Lab(colour.sRGB_to_XYZ(scenes.chart_colors(), apply_cctf_decoding=False))
    errors = deltaE_ciede2000(rgb2lab(colors), wanted)[used]
    assert errors.mean() > 5
    assert float(user.panel.summary.value.split("ΔE ")[1][:4].strip(";")) == pytest.approx(
        errors.mean(), abs=0.5
    )
    assert np.median(np.abs([float(user.column(3)[n + 1]) for n in used] - errors)) < 0.3
    answer("report.csv")
    user.pick("Save patch report…")
    saved = np.genfromtxt("report.csv", delimiter=",", names=True, encoding="utf-8")
    assert np.median(np.abs(saved["delta_e"][used] - errors)) < 0.3

    corner = layer.data[0].copy()
    user.drag(corner, corner + 1, corner + 3)
    assert_allclose(layer.data[0], corner + 3, atol=0.6)
    user.clicks = 0
    user.press("n-colour")
    assert user.page.method.method.box.current_choice == "n-colour (Akazawa et al. 2021)"
    assert (user.clicks, user.editor.rendering.correction.method) == (1, "n_color")
    user.cell(1, 2)
    assert QApplication.activePopupWidget().focusWidget().text() == "Lab 37.54 14.37 14.92"
    QApplication.activePopupWidget().close()


def test_segments_are_outlines_and_the_split_line_is_dragged_without_painting(user):
    user.add(SQUARES, "Segments", name="photo")
    user.press("Paint")
    layer = user.editor.marks_layer
    layer.brush_size = 60
    user.drag((100, 50), (100, 60))
    assert layer.name == "Segments on photo"
    assert layer.data[100, 50] == 1
    assert_allclose(on_screen(user, (100, 35)), user.preview[100, 35], atol=1)
    outline = user.editor.canvas.outlines.layer.data[..., 3] > 0
    assert 0 < outline.sum() < 0.15 * layer.data.sum()

    painted, corrected = layer.data.copy(), user.preview
    user.press("Split")
    user.mouse(QEvent.Type.MouseMove, (20, 154.5))
    QTest.qWait(30)
    user.drag((20, 154.5), (20, 200), (20, 250))
    assert_array_equal(layer.data, painted)
    assert_array_equal(user.preview[:, :246], SQUARES[:, :246])
    assert_array_equal(user.preview[:, 253:], corrected[:, 253:])
    user.close_panel()
    assert layer.opacity > 0
    user.open_panel()


def test_a_patch_is_deleted_from_the_table_and_brought_back(user):
    user.add(SQUARES, "Patches")
    user.press("Points")
    for number, place in enumerate(PLACES[:2], 1):
        user.click(place)
        user.set_target(number, HEXES[number - 1])
    before = user.preview, user.column(2)
    user.cell(2, 2)
    assert QApplication.activePopupWidget().focusWidget().text() == HEXES[1]
    QApplication.activePopupWidget().close()
    for undo in (
        lambda: user.press("Undo"),
        lambda: QTest.keyClick(user.canvas, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier),
    ):
        user.cell(1, 4)
        assert [*user.column(2)] == [2]
        undo()
        user.settle()
        assert user.column(2) == before[1]
        assert_array_equal(user.preview, before[0])


def test_match_shows_the_places_that_it_used(user):
    source = user.add(WARM, "Match")
    assert "should match" in user.panel.hint.text.value
    reference = uncast.white_balance(WARM)[:, 100:].copy()
    user.add(reference)
    assert user.editor.image == (source,)
    correction = uncast.fit_match(WARM, reference)
    assert_array_equal(user.preview, correction.apply(WARM))
    assert f"{correction.match_report.common_share:.0%} in common" in user.panel.summary.value
    is_dimmed = user.page.used.pixels.sum(axis=-1) < user.preview.sum(axis=-1) / 2
    assert is_dimmed[:, :90].mean() > 0.8
    assert is_dimmed[:, 110:].mean() < 0.6
    user.choose(user.page.method.method, "Histogram")
    user.add(COOL)
    user.press("Repeat last recipe")
    assert_array_equal(user.preview, uncast.match_colors(COOL, reference, "histogram"))


def test_a_region_that_is_marked_on_the_reference_counts(viewer, editor):
    reference = viewer.add_image(COOL)
    done(editor, editor.choose_task, "match")
    done(editor, Actions(editor).marking.draw, "paint")
    region = editor.marks_layer
    region.brush_size = 100
    region.paint((60, 60), 1)
    editor.choose_image((viewer.add_image(WARM),))
    editor.choose_method("reinhard")
    done(editor, editor.choose_other, "match", (reference.unique_id,))
    expected = uncast.match_colors(WARM, COOL, "reinhard", reference_mask=region.data)
    assert_array_equal(editor.canvas.preview.layer.data, expected)
    done(editor, viewer.layers.remove, region)
    assert_array_equal(
        editor.canvas.preview.layer.data, uncast.match_colors(WARM, COOL, "reinhard")
    )


def test_files_open_as_one_stack_and_one_frames_correction_says_so(user, answer, monkeypatch):
    frames = {"f10.png": WARM[::-1], "f9.png": WARM}
    for name, pixels in frames.items():
        uncast.io.write(name, pixels)
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([*frames], ""))
    user.press("Open…")
    user.press("One stack, in the order of their names")
    user.press("Open")
    assert_array_equal(user.editor.image[0].data, [WARM, WARM[::-1]])
    user.choose(user.panel.frames.frames, "Measure each frame")
    user.viewer.dims.set_point(0, 1)
    answer("c.json")
    user.pick("Save correction…")
    assert "frame 1 alone" in user.panel.hint.text.value


def test_an_unticked_point_is_still_unticked_after_a_csv(viewer, editor):
    viewer.add_image(SQUARES)
    done(editor, editor.choose_task, "patches")
    Actions(editor).marking.draw("points")
    done(editor, editor.marks_layer.add, PLACES[:3])
    editor.edit_mark(1, target=HEXES[0])
    editor.edit_mark(2, use=False)
    editor.marks_layer.save("points.csv")
    assert read_marks(*viewer.open("points.csv", plugin="napari")) == read_marks(editor.marks_layer)


@pytest.mark.parametrize(("gray", "is_vivid"), [((205, 160, 215), False), ((1, 99, 210), True)])
def test_a_light_that_no_lamp_has_gets_no_temperature(viewer, editor, gray, is_vivid):
    pixels = SQUARES.copy()
    pixels[:40, :40] = gray
    viewer.add_image(pixels)
    done(editor, Actions(editor).marking.draw, "gray")
    done(editor, editor.marks_layer.add, (20, 20))
    assert np.isnan(editor.rendering.kelvin)
    assert any("grey" in caution.gist for caution in hints.cautions(editor)) or not is_vivid


def test_dim_linear_data_is_saved_as_it_is_displayed(editor):
    actions, light = Actions(editor), 0.9 * colour.cctf_decoding(WARM / 255)
    Path("in").mkdir()
    uncast.io.write("in/a.tif", np.rint(3000 * light).astype(np.uint16), encoding="linear")
    done(editor, actions.inputs.open_files, [Path("in/a.tif")])
    done(editor, actions.saves.save_image, Path("a.png"), True)
    folder = FolderRun(Path("in"), Path("out"), "each", ".png", as_displayed=True, report=False)
    done(editor, actions.saves.run_folder, folder)
    preview, saved = editor.canvas.preview.layer, uncast.io.read("a.png").pixels
    shown = colour.cctf_encoding((preview.data / preview.contrast_limits[1]).clip(0, 1))
    assert saved.dtype == np.uint8
    assert saved.mean() > 80
    assert_allclose(saved, 255 * shown, atol=1.5)
    assert_array_equal(uncast.io.read("out/a.png").pixels, saved)
