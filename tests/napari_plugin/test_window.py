"""Each task in a real viewer, drawn with real mouse events."""

import threading
from pathlib import Path

import colour
import napari
import npe2
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtCore import QEvent
from qtpy.QtTest import QTest
from skimage.color import rgb2lab

import uncast
from tests import scenes
from tests.files.samples import write_dng
from tests.napari_plugin.pictures import CARD_PHOTO as CHART
from tests.napari_plugin.pictures import COOL, SQUARES, TRUE_SQUARES, WARM, cast_of
from tests.napari_plugin.user import User
from uncast._napari.state.tasks import TASKS
from uncast.evaluate import relight

TWO_LIGHTS = uncast.data.two_lights()[::2, ::2].copy()


def test_white_balance_compare_and_options(user):
    user.add(WARM)
    assert 2500 < int(user.page.kelvin.value) < 4500
    assert_array_equal(user.apply(), uncast.white_balance(WARM))
    user.press("Compare…")
    user.press("Shades of grey")
    (norm,) = user.page.method.form
    norm.value = 3
    user.settle()
    assert user.viewer.layers[-1] is user.editor.canvas.preview.layer
    assert_array_equal(user.apply(), uncast.white_balance(WARM, "shades_of_gray", p=3))


def test_a_photo_that_was_left_alone_can_be_corrected_anyway(user):
    photo = scenes.as_uint8(scenes.linear_photo())
    user.add(photo)
    assert "almost nothing" in user.panel.hint.text.value
    user.press("Correct anyway")
    assert_array_equal(user.preview, uncast.white_balance(photo, already_right=0))
    assert not user.buttons("Correct anyway")
    user.tab("Segments")
    assert_array_equal(user.preview, uncast.balance_segments(photo))
    assert "Only one light" in user.panel.hint.text.value
    assert "almost nothing" in user.panel.hint.text.value
    user.press("Correct anyway")
    assert_array_equal(user.preview, uncast.balance_segments(photo, already_right=0))


def test_exposure_kelvin_gains_and_the_values_under_the_cursor(user):
    user.add(SQUARES)
    user.type("4500", user.page.kelvin)
    assert np.ptp(user.preview[20, 20]) <= 1
    before, after = (colour.cctf_decoding(x[190, 20] / 255) for x in (SQUARES, user.preview))
    shown = [float(x.strip(",")) for x in user.panel.summary.value.split()[2::2]]
    assert_allclose(shown, after / before, atol=0.03)
    user.panel.sliders.trim.exposure.value = -1
    user.settle()
    assert_allclose(colour.cctf_decoding(user.preview[190, 20] / 255), after / 2, rtol=0.03)
    assert_array_equal(user.copied(), user.preview)
    user.mouse(QEvent.Type.MouseMove, (100, 120))
    QTest.qWait(100)
    pixels = (" ".join(map(str, x[100, 120])) for x in (SQUARES, user.preview))
    assert user.panel.view.rgb.value == "RGB  {}  →  {}".format(*pixels)
    lab = [float(word) for word in user.panel.view.lab.value.split()[1:]]
    assert_allclose(lab, rgb2lab(user.preview[100, 120]), atol=0.6)
    user.type("20", user.page.kelvin)
    assert "from 1000" in user.panel.error.text.value


def paint_two(user):
    user.add(TWO_LIGHTS, "Segments")
    for column in (50, 320):
        user.press("Paint")
        user.drag((30, column), (125, column), (220, column))
    return user.editor.marks_layer


def test_painted_segments_and_undo(user):
    layer = paint_two(user)
    assert layer.data[125, [50, 185, 320]].tolist() == [1, 0, 2]
    assert user.viewer.layers.selection.active.mode == "paint"
    for result in (user.preview, user.apply(), user.copied()):
        assert_array_equal(result, uncast.balance_segments(TWO_LIGHTS, layer.data))
    layer.undo()
    user.settle()
    assert [*user.column(1)] == [1]
    assert_array_equal(user.preview, uncast.balance_segments(TWO_LIGHTS, layer.data))


def test_each_segment_has_its_own_grey_trim_and_tick(user):
    labels = paint_two(user).data
    user.cell(2, 2)
    user.click((230, 100))
    user.click((240, 320))  # a second thought replaces the first
    (point,) = user.editor.marks_in_use[1].data
    user.cell(1, 3)
    user.panel.sliders.trim.temperature.value = 30
    user.press("Inside only")
    options = {"grays": {2: tuple(map(round, point))}, "trims": {1: {"temperature": 30}}}
    expected = uncast.balance_segments(TWO_LIGHTS, labels, **options, inside_only=True)
    assert_array_equal(user.preview, expected)
    assert_array_equal(user.copied(), expected)
    assert_array_equal(expected[:, 170:200], TWO_LIGHTS[:, 170:200])
    user.cell(1, 3)
    assert user.panel.sliders.trim.temperature.value == 0
    user.cell(2, 0)
    assert_array_equal(user.preview[:, 200:], TWO_LIGHTS[:, 200:])
    assert_array_equal(user.copied(), user.preview)


def test_a_click_grows_a_segment_to_the_edges(user):
    user.add(SQUARES, "Segments")
    for place in ((90, 110), (110, 200)):
        user.press("Grow")
        user.click(place)
    layer, expected = user.editor.marks_layer, np.zeros(SQUARES.shape[:2], int)
    expected[75:125, 95:145], expected[75:125, 165:215] = 1, 2
    assert (layer.data != expected).sum() < 0.15 * (expected > 0).sum()
    user.drag((20, 20), (30, 40), (40, 60))  # that is panning
    layer.undo()
    assert layer.data.max() == 1


def test_a_found_chart_can_be_edited(user, answer):
    user.add(CHART, "Patches")
    user.press("Find chart")
    found, layer = uncast.find_chart(CHART), user.editor.marks_layer
    assert_allclose(layer.data[4:], found.centers, atol=1e-6)
    corner = found.corners[0]
    user.drag(corner, corner + 2, corner + 4, corner + 7)
    moved = uncast.Chart(layer.data[:4])
    assert (np.linalg.norm(moved.corners - found.corners, axis=1) > 1).tolist() == [1, 0, 0, 0]
    assert_allclose(layer.data[4:], moved.centers, atol=1e-5)

    user.cell(5, 0)
    layer.selected_data = {4 + 6}
    layer.remove_selected()
    user.press("Colour only")
    options = {"exclude": [5, 7], "color_only": True}
    expected = uncast.balance_patches(CHART, moved, "colorchecker24", **options)
    assert len(user.column(2)) == 24
    for result in (user.preview, user.apply(), user.copied()):
        assert_array_equal(result, expected)

    answer("look.cube")
    user.pick("Save as 3D LUT…")
    through_lut = colour.read_LUT("look.cube").apply(CHART[::8, ::8] / 255) * 255
    assert np.abs(through_lut - expected[::8, ::8]).mean() < 1
    answer("report.csv")
    user.pick("Save patch report…")
    assert "dark skin" in Path("report.csv").read_text()


def test_find_chart_takes_several_charts_in_turn(user):
    user.add(np.hstack([CHART, CHART[::-1]]), "Patches")
    sides = []
    for _ in range(3):
        user.press("Find chart")
        sides.append(user.editor.marks_layer.data[0, 1] > CHART.shape[1])
    assert sides[0] != sides[1] != sides[2]
    assert "1 of 2" in user.panel.hint.text.value
    assert len(user.viewer.layers) == 3


def test_a_placed_grid_is_saved_as_a_chart_and_found_in_another_photo(user, answer):
    colors = scenes.chart_colors().clip(0.01)[[0, 1, 2, 3, 6, 7, 8, 10, 12, 13, 14, 15, 18, 20, 22]]
    card = scenes.as_uint8(scenes.card(colors, columns=5, pitch=40)[0])
    good = np.pad(card, ((60, 100), (80, 120), (0, 0)), constant_values=120)
    user.add(good, "Patches")
    user.press("Grid…")
    user.dialog.form.rows.value, user.dialog.form.columns.value = 3, 5
    user.press("Place")
    layer = user.editor.marks_layer
    layer.data = np.vstack([[[70, 90], [70, 290], [190, 290], [190, 90]], layer.data[4:]])
    user.settle()
    answer("card.csv")
    user.press("Save as chart…")
    user.dialog.form.pitch_mm.value = 10
    user.press("Choose a file…")

    turned = np.rot90(good).copy()
    user.add(relight(turned, 4500))
    user.press("Find chart")
    assert user.page.reference.box.current_choice == "card.csv"
    scale = user.panel.summary.value.split("; ")[-1].removesuffix(" mm per pixel")
    assert float(scale) == pytest.approx(0.25, rel=0.03)
    assert np.abs(user.apply().astype(int) - turned).mean() < 2


def test_a_card_that_moves_is_found_in_each_frame(user):
    stack = np.stack([CHART, CHART[::-1, ::-1], np.full_like(CHART, 90)])
    user.add(stack, "Patches")
    user.viewer.dims.set_point(0, 0)
    user.press("Find chart")
    user.choose(user.panel.frames.frames, "Find the chart in each")
    assert "2" in user.panel.error.text.value
    user.press("Fill gaps")
    options = {"per_frame": True, "if_missing": "nearest"}
    assert_array_equal(
        user.apply(), uncast.balance_patches(stack, "find", "colorchecker24", **options)
    )


def test_a_blank_frame_comes_before_the_correction(user, answer):
    shading = np.linspace([1, 0.9, 0.7], [0.6, 0.6, 0.6], WARM.shape[1])
    blank, image = (
        scenes.as_uint8(colour.cctf_decoding(x / 255) * shading)
        for x in (np.full_like(WARM, 220), WARM)
    )
    uncast.io.write("blank.png", blank)
    source = user.add(image)
    user.press("Flat field: none")
    answer("blank.png")
    user.choose(user.panel.image.flat_field.blank, "Open a file…")
    user.press("Close")
    assert user.editor.image == (source,)
    flat = uncast.fit_flat_field(blank)
    expected = flat.then(uncast.fit_white_balance(flat.apply(image))).apply(image)
    for result in (user.preview, user.apply(), user.copied()):
        assert_array_equal(result, expected)
    user.choose(user.page.method.method, "No estimate")
    assert_array_equal(user.preview, flat.apply(image))


def test_the_warning_under_water_leads_to_its_method(user):
    image = uncast.data.underwater()
    user.add(image)
    assert "the method Underwater" in user.panel.warning.whole_text
    user.choose(user.page.method.method, "Underwater")
    assert "the method Underwater" not in user.panel.warning.whole_text
    for result in (user.preview, user.apply(), user.copied()):
        assert_array_equal(result, uncast.white_balance(image, "underwater"))


def test_a_slides_lamp_is_evened_out_without_a_blank(user):
    image, _ = uncast.data.slide_and_blank()
    user.add(image)
    user.choose(user.page.method.method, "Slide background")
    shaded = uncast.white_balance(image, "background")
    even = uncast.white_balance(image, "background", spatial=True)
    assert np.abs(even.astype(int) - shaded).mean() > 5
    user.press("Even out the lamp")
    for result in (user.preview, user.apply(), user.copied()):
        assert_array_equal(result, even)
    user.press("Even out the lamp")
    assert_array_equal(user.preview, shaded)


def test_a_tables_space_can_be_overruled_for_that_table_alone(user, answer):
    linear = scenes.chart_colors().clip(0.01)
    np.savetxt("card.csv", linear, "%.5f", ",", header="R,G,B", comments="")
    np.savetxt("stated.csv", linear, "%.5f", ",", header="# linear RGB\nR,G,B", comments="")
    user.add(CHART, "Patches")
    user.press("Find chart")
    chart = uncast.Chart(user.editor.marks_layer.data[:4])
    right = uncast.balance_patches(CHART, chart, "stated.csv")
    answer("card.csv")
    user.choose(user.page.reference, "From a file…")
    assert user.page.space.box.current_choice.startswith("sRGB")
    assert np.abs(user.preview.astype(int) - right).mean() > 10
    user.choose(user.page.space, "Linear (raw, scientific)")
    for result in (user.preview, user.apply(), user.copied()):
        assert_array_equal(result, right)

    answer("other.csv")
    encoded = colour.cctf_encoding(linear)
    np.savetxt("other.csv", encoded, "%.5f", ",", header="R,G,B", comments="")
    user.choose(user.page.reference, "From a file…")
    assert user.page.space.box.current_choice.startswith("sRGB")
    assert_allclose(user.preview, right, atol=1)
    user.choose(user.page.reference, "ColorChecker 24")
    assert_array_equal(user.preview, uncast.balance_patches(CHART, chart, "colorchecker24"))
    answer("card.csv")
    user.choose(user.page.reference, "From a file…")
    assert_array_equal(user.preview, right)
    user.set_target(1, "#735244")  # with a target of its own, each patch is looked up singly
    assert np.abs(user.preview.astype(int) - right).mean() < 2
    assert_array_equal(user.copied(), user.preview)


def test_a_time_lapse_is_smoothed_held_and_plotted(user):
    stack = np.stack([relight(TRUE_SQUARES, kelvin) for kelvin in (3500, 4000, 4700, 5200, 6500)])
    user.add(stack)
    user.choose(user.page.method.method, "Grey world")
    assert not user.page.plot.isVisible()
    user.choose(user.panel.frames.frames, "Measure each frame")
    user.panel.frames.smooth.value = 2
    user.settle()
    options = {"per_frame": True, "smooth": 2}
    assert user.page.plot.isVisible()
    assert_allclose(
        user.page.plot.lights, uncast.estimate_illuminant(stack, "gray_world", **options)
    )
    assert_array_equal(user.apply(), uncast.white_balance(stack, "gray_world", **options))

    user.panel.frames.smooth.value = 0
    user.press("Draw region")
    user.drag((10, 10), (20, 40), (30, 80))
    user.press("Hold region")
    result = user.apply()
    assert np.ptp(result[:, 20, 40], axis=0).max() <= 1
    assert_array_equal(user.copied(), result)


@pytest.mark.parametrize("opener", ["uncast", "array"])
def test_three_of_five_bands_become_the_image(user, opener):
    bands = np.stack([COOL[..., 0] // 2, *np.moveaxis(COOL[..., ::-1], -1, 0), COOL[..., 1] // 3])
    if opener == "uncast":
        tifffile.imwrite("bands.ome.tif", bands, metadata={"axes": "CYX"})
        user.viewer.open("bands.ome.tif", plugin="uncast")
    else:
        user.viewer.add_image(bands)
    user.settle()
    assert "choose bands" in user.panel.hint.text.value
    user.choose(user.panel.image.image, "Choose bands…")
    form = user.dialog.form
    form.red.value, form.green.value, form.blue.value = 3, 2, 1
    user.press("Use")
    assert cast_of(user.editor.image[0].data) == cast_of(COOL)
    assert_array_equal(user.apply(), uncast.white_balance(COOL))


def test_a_raw_file_is_balanced_as_shot_and_shown_in_true_colours(user, answer):
    colors = np.array([[0.6, 0.6, 0.6], [0.5, 0.2, 0.1], [0.1, 0.4, 0.2]])
    write_dng("in.dng", colors[None].repeat(32, 0).repeat(32, 1))
    answer("in.dng")
    user.press("Open…")
    user.choose(user.page.method.method, "As shot by the camera")
    shown = user.preview[16, 16::32]
    assert_allclose(shown / shown[0].mean() * 0.6, colors, atol=0.015)
    assert_array_equal(user.preview, user.apply())
    user.editor.canvas.result.save("layer.png", plugin="uncast")
    answer("panel.png")
    user.press("Save image…")
    for saved in map(uncast.io.read, ("layer.png", "panel.png")):
        assert saved.encoding == "srgb"
        assert_allclose(
            colour.cctf_decoding(saved.pixels[16, 16::32] / 65535), shown / 65535, atol=0.002
        )


def test_errors_show_in_the_panel(user):
    user.add(WARM, "Patches")
    user.press("Find chart")
    assert "No chart" in user.panel.error.text.value
    user.press("Points")
    user.click((30, 60))
    user.set_target(1, "grey")
    user.choose(user.page.method.method, "Least squares")
    assert "at least 3" in user.panel.error.text.value
    assert user.panel.error.visible
    assert not user.panel.apply.enabled


def test_closing_the_panel_in_mid_job_leaves_nothing(user):
    user.add(WARM, name="photo")
    user.panel.actions.outputs.compare()
    user.close_panel()
    assert [layer.name for layer in user.viewer.layers] == ["photo"]
    assert not user.viewer.keymap
    user.open_panel()


def test_the_menu_commands_reach_the_panel(user):
    user.viewer.open_sample("uncast", "chart_scene")
    manager = npe2.PluginManager.instance()
    manifest = manager.get_manifest("uncast")
    manifest.validate_imports()
    items = manifest.contributions.menus["napari/layers/filter"]
    for item, task in zip(items, TASKS, strict=False):
        manager.commands.execute(item.command)
        assert user.editor.task.name == task
    manager.commands.execute("uncast.find_chart")
    user.settle()
    assert "Chart on Colour chart" in user.viewer.layers


def test_closing_the_viewer_in_mid_job_is_safe(window, qtbot):
    user = User(napari.Viewer(), sample="two_lights")
    user.panel.actions.outputs.compare()
    assert user.panel.cancel.visible
    user.viewer.close()
    assert not [thread for thread in threading.enumerate() if thread.name == "uncast-worker"]
