"""In the real window: what goes wrong with a changed mind, a second image or a small screen."""

import threading
from pathlib import Path

import dask.array
import npe2
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import (
    QAbstractButton,
    QApplication,
    QLabel,
    QScrollBar,
)

import uncast
from tests.napari_plugin.pictures import CARD_PHOTO as CHART
from tests.napari_plugin.pictures import (
    COOL,
    HEXES,
    PLACES,
    SQUARES,
    TRUE_COLORS,
    WARM,
    labels_at,
)
from tests.napari_plugin.user import LAPTOP, LEFT
from uncast._recipe import fitting
from uncast.evaluate import relight


def mark_four(user, tool="Points"):
    user.press(tool)
    for place in PLACES:
        corners = [np.subtract(place, 9), place, np.add(place, 9)]
        user.drag(*([place] if tool == "Points" else corners))
    for number, text in enumerate(HEXES, 1):
        user.set_target(number, text)
    return user.editor.marks_layer


@pytest.fixture
def gate(monkeypatch):
    """Holds every fit back while it is cleared."""
    gate, fit = threading.Event(), fitting.fit
    gate.set()
    monkeypatch.setattr(fitting, "fit", lambda *a, **k: (gate.wait(20), fit(*a, **k))[1])
    yield gate
    gate.set()


@pytest.mark.parametrize("tool", ["Points", "Draw"])
def test_targets_stay_with_their_marks_when_one_is_deleted(user, tool):
    user.add(SQUARES, "Patches")
    layer = mark_four(user, tool)
    layer.selected_data = {1}
    layer.remove_selected()
    user.settle()
    assert user.column(2) == {n: f"{HEXES[n - 1]} ▾" for n in (1, 3, 4)}
    kept = labels_at(PLACES[0], *PLACES[2:])
    assert_allclose(
        user.apply(), uncast.balance_patches(SQUARES, kept, TRUE_COLORS[[0, 2, 3]]), atol=1
    )

    # napari would give the next mark the features of the selected one.
    layer.selected_data = {0}
    user.press(tool)
    user.drag(*[(20, 20), (25, 25), (34, 34)][: 1 if tool == "Points" else 3])
    assert user.column(2)[5] == "Not set ▾"


def test_four_patches_with_targets_take_eleven_clicks_and_saving_two(user, answer):
    user.add(SQUARES, "Patches")
    mark_four(user)
    result = user.apply()
    assert user.clicks == 11
    assert_allclose([result[place] for place in PLACES], TRUE_COLORS, atol=2)
    answer("out.png")
    user.press("Save image…")  # and Save, in the system's dialog
    assert_array_equal(uncast.io.read("out.png").pixels, result)


@pytest.mark.parametrize("opener", ["napari", "panel"])
def test_a_second_photo_gets_none_of_the_first_ones_marks_or_trims(user, answer, opener):
    first = user.add(SQUARES, name="first")
    user.press("Pick grey")
    user.click(PLACES[0])
    user.panel.sliders.trim.tint.value = 40
    user.settle()
    picked = user.preview
    uncast.io.write("second.png", COOL)
    if opener == "napari":
        user.viewer.open("second.png", plugin="napari")
    else:
        answer("second.png")
        user.press("Open…")
    user.settle()
    assert not user.viewer.layers["Grey point on first"].visible
    assert user.top_image is user.editor.canvas.preview.layer
    assert user.panel.sliders.trim.tint.value == 0
    assert_array_equal(user.preview, uncast.white_balance(COOL))

    user.press("Keep last correction")
    kept = uncast.fit_patches(SQUARES, labels_at(PLACES[0]), "neutral").adjust(tint=40)
    assert_allclose(user.apply(), kept.apply(COOL), atol=1)
    user.choose(user.panel.image.image, first.name)
    assert_array_equal(user.preview, picked)
    assert user.viewer.layers[-1].name == "Grey point on first"
    assert user.viewer.layers[-1].visible


def test_a_chart_is_not_measured_on_the_next_photo(user):
    user.add(CHART, "Patches")
    user.press("Find chart")
    user.add(CHART[::-1].copy())
    assert_array_equal(user.preview, CHART[::-1])
    assert not user.panel.apply.enabled
    assert len(user.page.marks.box.choices) == 1


def test_a_folder_is_measured_image_by_image_or_given_one_correction(user):
    Path("in").mkdir()
    for name, pixels in (("warm", WARM), ("cool", COOL)):
        uncast.io.write(f"in/{name}.png", pixels)
    user.viewer.open("in/warm.png", plugin="uncast")
    user.settle()

    def run(*ticks):
        user.pick("Apply to a folder…")
        for text in ticks:
            user.press(text)
        user.dialog.native.accept()
        user.settle()
        return uncast.io.read("in/corrected/cool.png").pixels

    assert_array_equal(run(), uncast.white_balance(COOL))
    assert "cool.png" in Path("in/corrected/uncast-report.html").read_text()
    assert user.buttons("Open the report")
    assert_array_equal(run("Use this same correction for all"), uncast.white_balance(COOL))
    assert "2 skipped" in user.panel.hint.text.value
    same = run("Use this same correction for all", "Replace results that exist")
    assert_array_equal(same, uncast.fit_white_balance(WARM).apply(COOL))


def test_a_folder_run_shows_progress_and_can_be_cancelled(user, monkeypatch):
    Path("in").mkdir()
    for number in range(30):
        uncast.io.write(f"in/{number:02}.png", WARM[:64, :64])
    user.viewer.open("in/00.png", plugin="uncast")
    user.settle()
    allowed, fit = threading.Semaphore(3), fitting.fit
    monkeypatch.setattr(
        fitting, "fit", lambda *a, **k: (allowed.acquire(timeout=20), fit(*a, **k))[1]
    )
    user.pick("Apply to a folder…")
    user.dialog.native.accept()
    for _ in range(1000):
        if user.panel.progress.value >= 10:
            break
        QTest.qWait(10)
    assert user.panel.progress.visible
    assert user.panel.progress.value == 10
    QTest.mouseClick(user.panel.cancel.native, LEFT)
    allowed.release(30)
    user.settle()
    assert 3 <= len(list(Path("in/corrected").glob("*.png"))) < 30
    assert not user.panel.progress.visible


def test_the_chart_is_found_in_each_selected_layer(user):
    other = relight(CHART[::-1, ::-1], 9000)
    layers = user.add(other, name="other"), user.add(CHART, "Patches", name="chart")
    user.press("Find chart")
    user.viewer.layers.selection = set(layers)
    user.pick("Apply to selected layers…")
    assert user.buttons("Find the chart in each image")[0].isChecked()
    user.dialog.native.accept()
    user.settle()
    expected = uncast.balance_patches(other, uncast.find_chart(other), "colorchecker24")
    assert_array_equal(user.viewer.layers["other (calibrated)"].data, expected)


def test_a_folder_may_hold_another_kind_of_chart(user, data):
    Path("in").mkdir()
    photo = uncast.io.read(data / "charts/field/spyder.jpg").pixels[::2, ::2]
    uncast.io.write("in/spyder.png", photo)
    user.add(CHART, "Patches")
    user.press("Find chart")
    user.pick("Apply to a folder…")
    user.dialog.form.folder.value = "in"
    user.dialog.native.accept()
    user.settle()
    expected = uncast.balance_patches(photo, "find", "spydercheckr24")
    assert_array_equal(uncast.io.read("in/corrected/spyder.png").pixels, expected)


def test_a_folder_is_measured_at_the_same_marks_and_refuses_another_size_by_name(user):
    Path("in").mkdir()
    cool = relight(SQUARES, 12000)
    for name, pixels in (("a", SQUARES), ("b", cool), ("small", cool[:150])):
        uncast.io.write(f"in/{name}.png", pixels)
    user.viewer.open("in/a.png", plugin="uncast")
    user.settle()
    user.press("Pick grey")
    user.click(PLACES[0])
    user.pick("Apply to a folder…")
    assert not user.buttons("Measure each image by itself")
    assert user.buttons("Measure each image at these same marks")[0].isChecked()
    user.dialog.form.suffix.value = ".tif"
    user.dialog.native.accept()
    user.settle()
    expected = uncast.balance_patches(cool, labels_at(PLACES[0]), "neutral")
    assert_array_equal(uncast.io.read("in/corrected/b.tif").pixels, expected)
    assert not Path("in/corrected/small.tif").exists()
    assert "small.png" in user.panel.warning.text.value


def test_a_stack_gets_one_correction_or_one_for_each_frame(user):
    stack = np.stack([WARM, relight(WARM, 14000)])
    user.add(stack)
    assert_array_equal(user.apply(), uncast.white_balance(stack))
    user.choose(user.panel.frames.frames, "Measure each frame")
    expected = uncast.white_balance(stack, per_frame=True)
    for frame in (1, 0):
        user.viewer.dims.set_point(0, frame)
        user.settle()
        assert_array_equal(user.preview, expected[frame])
    assert_array_equal(user.apply(), expected)
    assert_array_equal(user.copied(), expected)


def test_the_key_shows_the_original_after_any_number_of_applies(user):
    user.add(WARM)
    for tint in (10, 20):
        user.panel.sliders.trim.tint.value = tint
        user.settle()
        result = user.apply()
    for shown in (result, None):
        if shown is None:  # and over a preview too
            user.panel.sliders.trim.tint.value = 30
            user.settle()
            shown = user.preview
        QTest.keyPress(user.canvas, Qt.Key.Key_Backslash)
        assert_array_equal(user.top_image.data, WARM)
        QTest.keyRelease(user.canvas, Qt.Key.Key_Backslash)
        assert_array_equal(user.top_image.data, shown)


def test_a_reference_layer_never_covers_the_preview(user):
    source = user.add(CHART, "Patches")
    user.choose(user.page.reference, "As in another layer")
    user.press("Find chart")
    assert user.page.reference.box.current_choice == "As in another layer"
    photo = relight(CHART[:, ::-1][::-1], 9000)
    reference = user.add(photo)
    assert user.editor.image == (source,)
    reference.visible = True
    user.viewer.layers.move(user.viewer.layers.index(reference), len(user.viewer.layers))
    user.settle()
    assert user.top_image is user.editor.canvas.preview.layer
    assert user.viewer.layers[-1].name == "Chart on pixels"
    assert_allclose(
        user.preview, uncast.balance_patches(CHART, uncast.find_chart(CHART), photo), atol=1
    )


def test_ctrl_s_saves_sixteen_bits(user, answer):
    deep = WARM.astype(np.uint16) * 257
    user.add(deep, rgb=True)
    result = user.apply()
    answer("deep.png")
    user.window.activateWindow()
    QTest.keyClick(user.canvas, Qt.Key.Key_S, Qt.KeyboardModifier.ControlModifier)
    user.settle()
    assert result.dtype == np.uint16
    assert_array_equal(uncast.io.read("deep.png").pixels, result)


@pytest.mark.parametrize("route", ["panel", "writer"])
def test_saving_corrects_every_series_and_never_replaces_the_input(user, answer, route):
    with tifffile.TiffWriter("in.tif") as file:
        file.write(WARM)
        file.write(COOL)
    user.viewer.open("in.tif", plugin="uncast")
    user.settle()
    if route == "panel":
        offered = answer("in.tif")
        user.press("Save image…")
        assert "never replaced" in user.editor.error
        assert offered[0].name == "in corrected.tif"
        answer("out.tif")
        user.press("Save image…")
    else:
        user.apply()
        user.editor.canvas.result.save("out.tif", plugin="uncast")
    correction = uncast.fit_white_balance(WARM)
    for series, pixels in enumerate((WARM, COOL)):
        assert_array_equal(tifffile.imread("out.tif", series=series), correction.apply(pixels))
    assert_array_equal(tifffile.imread("in.tif"), WARM)


def test_the_reader_takes_every_format_and_the_writer_has_a_plain_label(user):
    from uncast._files.catalog import READ_SUFFIXES

    manifest = npe2.PluginManager.instance().get_manifest("uncast")
    (reader,), (writer,) = manifest.contributions.readers, manifest.contributions.writers
    assert {f"*{suffix}" for suffix in READ_SUFFIXES} == set(reader.filename_patterns)
    assert "uncast" not in writer.display_name  # napari puts the plugin's name before it
    uncast.io.write("in.zarr", WARM)
    user.viewer.open("in.zarr", plugin="uncast")
    user.settle()
    assert_array_equal(user.preview, uncast.white_balance(WARM))


def test_pick_grey_changes_nothing_until_the_click_and_leaves_the_method(user):
    user.add(SQUARES)
    user.choose(user.page.method.method, "Max-RGB")
    before = user.preview
    user.press("Pick grey")
    assert_array_equal(user.preview, before)
    user.click(PLACES[1])
    user.click((20, 20))
    (point,) = user.editor.marks_layer.data
    assert_allclose(point, (20, 20), atol=1)
    assert np.ptp(user.preview[20, 20]) <= 1
    assert user.page.method.method.box.current_choice == "Picked grey"
    assert_array_equal(user.copied(), user.preview)
    user.choose(user.page.marks, "The whole image")
    assert user.page.method.method.box.current_choice == "Max-RGB (Land 1977)"
    assert_array_equal(user.preview, before)


def test_a_new_patch_has_no_target_and_takes_a_typed_one(user):
    user.add(SQUARES, "Patches")
    user.press("Points")
    user.click(PLACES[1])
    assert user.column(2) == {1: "Not set ▾"}
    assert_array_equal(user.preview, SQUARES)
    assert not user.panel.error.visible
    for text in ("#af363c", "175, 54, 60", "Lab 42.2 50.1 25.7"):
        user.set_target(1, text)
        assert_allclose(user.preview[PLACES[1]], TRUE_COLORS[1], atol=1)
    user.set_target(1, "reddish")
    assert "not a colour" in user.editor.error


def test_patches_on_a_known_chart_are_proposed(user):
    user.add(CHART, "Patches")
    user.press("Points")
    for center in uncast.find_chart(CHART).centers[[18, 14, 13, 12]]:
        user.click(center)
    assert [text.split()[0] for text in user.column(2).values()] == [
        "white",
        "red?",
        "green?",
        "blue?",
    ]
    assert_array_equal(user.preview, CHART)
    user.press("Accept proposals")
    assert user.column(2)[2] == "red ▾"
    assert max(map(float, user.column(3).values())) < 3


def test_loose_patches_are_proposed_by_their_colour(user):
    user.add(SQUARES, "Patches")
    user.choose(user.page.reference, "ColorChecker 24")
    user.press("Points")
    for place in PLACES:
        user.click(place)
    assert [text.split()[0] for text in user.column(2).values()] == [
        "white",
        "red?",
        "green?",
        "blue?",
    ]


def test_linear_data_is_visible_and_follows_the_sources_display(user):
    linear = np.rint(3000 * (WARM / 255) ** 2.2).astype(np.uint16)
    source = user.add(linear, rgb=True, contrast_limits=(0, 65535))
    user.viewer.reset_view()
    canvas = user.viewer.screenshot(canvas_only=True, flash=False)
    middle = canvas[
        len(canvas) // 4 : -len(canvas) // 4, canvas.shape[1] // 4 : -canvas.shape[1] // 4
    ]
    assert middle[..., :3].mean() > 0.7 * WARM[64:-64, 64:-64].mean()
    source.gamma, source.contrast_limits = 0.7, (100, 2000)
    assert (user.top_image.gamma, user.top_image.contrast_limits) == (0.7, [100, 2000])
    user.apply()
    assert (user.top_image.gamma, user.top_image.contrast_limits) == (0.7, [100, 2000])


@pytest.mark.parametrize("is_pyramid", [True, False])
def test_the_preview_is_sharp_when_zoomed_in(user, is_pyramid):
    full = np.kron(WARM, np.ones((12, 12, 1), np.uint8))
    full[::2, ::2] //= 2  # detail that no reduced copy has
    levels = [dask.array.from_array(x, 512) for x in (full, full[1::2, 1::2], full[1::8, 1::8])]
    user.add(levels if is_pyramid else full, "Segments", multiscale=is_pyramid)
    camera = getattr(user.viewer, "scene", user.viewer).camera
    camera.center, camera.zoom = (2000.3, 1100.1), 3.17
    user.panel.sliders.trim.tint.value = 20
    user.settle()
    previewed = user.viewer.screenshot(canvas_only=True, flash=False)
    assert user.editor.canvas.preview.layer.data_level == 0
    user.apply()
    user.viewer.screenshot(canvas_only=True, flash=False)  # napari picks a level as it draws
    applied = user.viewer.screenshot(canvas_only=True, flash=False)
    assert (previewed != applied).any(axis=-1).mean() < 0.01
    assert np.abs(np.diff(applied[..., 1].astype(int))).mean() > 3


def test_closing_the_dock_loses_nothing(user):
    user.add(SQUARES, "Patches")
    layer = mark_four(user)
    user.cell(3, 0)
    user.panel.sliders.trim.strength.value = 80
    user.settle()
    before = user.preview, user.column(2)
    user.close_panel()
    assert len(user.viewer.layers) == 2
    layer.selected_data = {0}
    layer.add((20, 20))
    user.open_panel()
    assert_array_equal(user.preview, before[0])
    assert user.column(2) == before[1] | {5: "Not set ▾"}


def test_channels_in_the_middle_give_an_rgb_result_that_follows_time(user):
    stack = np.stack([WARM, WARM[::-1]])
    user.add(np.moveaxis(stack, -1, 1))
    user.apply()
    result, expected = user.editor.canvas.result, uncast.white_balance(stack)
    assert result.rgb
    assert_array_equal(result.data[:, 0], expected)
    for time, channel in ((1, 0), (0, 2), (1, 1)):
        user.viewer.dims.set_point((0, 1), (time, channel))
        assert_array_equal(
            result.get_value((time, channel, 5, 7), world=True), expected[time, 5, 7]
        )
    result.save("out.tif", plugin="uncast")
    assert_array_equal(uncast.io.read("out.tif").pixels, expected)


def test_red_green_and_blue_layers_are_one_image(user):
    for color, plane in zip(("blue", "red", "green"), (2, 0, 1), strict=True):
        user.add(WARM[..., plane], colormap=color, blending="additive", name=f"c{plane}")
    assert user.panel.image.image.box.current_choice == "c0 + c1 + c2"
    assert_array_equal(user.apply(), uncast.white_balance(WARM))
    assert_array_equal(user.copied(), uncast.white_balance(WARM))


def test_a_double_click_applies_once(user):
    user.add(WARM)
    for _ in range(2):
        QTest.mouseClick(user.panel.apply.native, LEFT)
        user.settle()  # however quick the first is
    assert len(user.viewer.layers) == 2


def test_the_panel_says_that_a_first_preview_is_on_its_way(user, gate):
    gate.clear()
    user.viewer.add_image(WARM)
    QApplication.processEvents()
    assert user.panel.summary.visible
    assert user.panel.summary.value == "Measuring…"
    gate.set()
    user.settle()
    assert "Gains R" in user.panel.summary.value


def clipped_texts(panel):
    """Return the texts that have less room than they need."""
    found = []
    for widget in panel.findChildren(QAbstractButton) + panel.findChildren(QLabel):
        if widget.isVisible() and widget.text() and not hasattr(widget, "elideMode"):
            wraps = isinstance(widget, QLabel) and widget.wordWrap()
            too_low = wraps and widget.heightForWidth(widget.width()) > widget.height()
            if too_low or (not wraps and widget.sizeHint().width() > widget.width()):
                found.append(widget.text())
    return found


def test_five_tasks_fit_a_laptop_screen_and_no_button_moves(user):
    dim = CHART.copy()
    dim[88:150, 36:125] = 255  # warnings of many patches
    user.add(np.stack([CHART, dim]))
    tabs = user.panel.tabs
    assert tabs.count() == 5
    assert tabs.sizeHint().width() <= tabs.width()
    tools = {"White balance": "Pick grey", "Segments": "Paint", "Match": "Draw region"}
    for tab, tool in (tools | {"Patches": "Find chart"}).items():
        user.tab(tab)
        buttons = [user.buttons(text)[0] for text in (tool, "Compare…", "Apply")]
        places = [button.mapToGlobal(QPoint()) for button in buttons]
        user.press(tool)
        user.choose(user.panel.frames.frames, "Measure each frame")
        assert [button.mapToGlobal(QPoint()) for button in buttons] == places
        assert (user.window.width(), user.window.height()) == LAPTOP
        assert user.panel.native.minimumSizeHint().width() <= 350
        assert clipped_texts(user.panel.native) == []
        assert len([x for x in user.dock.findChildren(QScrollBar) if x.isVisible()]) <= 1
    warning, cells = user.panel.warning, user.page.table.cells
    assert cells.viewport().height() >= 9 * cells.rowHeight(0)
    assert warning.text.value.startswith("Frame 1: Patches left out")
    assert warning.text.value.endswith(".")
    user.press(warning.opener.text)
    assert "(clipped)" in user.dialog[0].value
    user.press("Close")
    shown = user.preview
    user.tab("Measure")
    assert_array_equal(user.preview, shown)
    assert not user.editor.marks_layer.visible


def test_the_demo_opens_in_split_view(user):
    user.open_panel(sample="one_light")
    image = uncast.data.one_light()
    assert_array_equal(user.preview[:, :200], image[:, :200])
    assert_array_equal(user.preview[:, 240:], uncast.white_balance(image)[:, 240:])
