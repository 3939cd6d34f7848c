"""The plugin's model, without a window."""

import re
import threading
from pathlib import Path

import dask.array
import npe2
import numpy as np
import pytest
import tifffile

import uncast
from tests import scenes
from tests.napari_plugin.without_window import applied, copied_result
from uncast._napari.plugin import files
from uncast._napari.state import editor as editor_module
from uncast._napari.state import hints
from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.actions.inputs import Inputs
from uncast._napari.state.actions.marking import Marking
from uncast._napari.state.actions.outputs import Outputs
from uncast._napari.state.actions.saving import FolderRun
from uncast._napari.state.editor import Editor
from uncast._napari.state.layers.images import key_of
from uncast._napari.state.messages.cautions import by_reason
from uncast._recipe import fitting
from uncast._recipe.marks import Trim

PHOTO = uncast.data.one_light()[::2, ::2]
CARD, PATCHES = scenes.card(scenes.chart_colors().clip(0.01) * [0.9, 0.7, 0.4])
CARD = scenes.as_uint8(CARD)


def test_the_result_has_the_transform_the_correction_and_the_previews_pixels(viewer, editor):
    name = 'it\'s "a"\nphoto'
    source = viewer.add_image(
        PHOTO.copy(), name=name, scale=(2, 3), translate=(5, 9), rotate=20, shear=[0.3]
    )
    editor.wait()
    editor.choose_trim(Trim(strength=0.8, temperature=10, tint=-5))
    editor.wait()
    preview = editor.canvas.preview.layer
    layer = applied(editor)
    correction = uncast.fit_white_balance(PHOTO).adjust(strength=0.8, temperature=10, tint=-5)
    assert (layer.name, layer.metadata["correction"]) == (f"{name} (balanced)", correction)
    for same in (layer.data, preview.data, copied_result(editor)):
        np.testing.assert_array_equal(same, correction.apply(PHOTO))
    for other in (layer, preview):
        np.testing.assert_allclose(other.data_to_world((7, 11)), source.data_to_world((7, 11)))
    np.testing.assert_array_equal(source.data, PHOTO)
    assert preview not in viewer.layers


@pytest.mark.parametrize("kind", ["labels", "shapes", "points"])
def test_drawings_go_through_world_coordinates(viewer, editor, kind):
    image = viewer.add_image(CARD, scale=(2, 2), translate=(100, -40), rotate=90)
    world = image.data_to_world(np.argwhere(PATCHES == 21).mean(axis=0))
    layer = getattr(viewer, f"add_{kind}")(
        *[np.zeros((400, 400), int)] * (kind == "labels"),
        scale=(0.5, 0.5),
        translate=np.subtract(world, 30),
        rotate=15,
    )
    place = layer.world_to_data(world)
    if kind == "labels":
        layer.brush_size = 20
        layer.paint(place, 1)
    elif kind == "shapes":
        layer.add_ellipses(np.array([place, [12, 12]]))
    else:
        layer.add(place)
    editor.wait()
    editor.choose_marks(layer)
    editor.choose_method("gray_world")
    expected = uncast.white_balance(CARD, "gray_world", mask=PATCHES == 21)
    np.testing.assert_array_equal(applied(editor).data, expected)
    np.testing.assert_array_equal(copied_result(editor), expected)


def test_a_drawing_on_one_slice_corrects_the_whole_stack(viewer, editor):
    stack = np.stack([CARD[..., ::-1], CARD, CARD // 2])
    viewer.add_image(stack, scale=(5, 1, 1), translate=(10, 0, 0))
    editor.wait()
    viewer.dims.set_point(0, 15)
    Marking(editor).draw("gray")
    viewer.layers.selection.active.add([1, *np.argwhere(PATCHES == 21).mean(axis=0)])
    editor.wait()
    editor.choose_option("plain_gains", True)
    editor.wait()
    expected = uncast.fit_patches(stack[1], PATCHES == 21, "neutral", plain_gains=True).apply(stack)
    np.testing.assert_array_equal(editor.canvas.preview.layer.data, expected[1])
    np.testing.assert_array_equal(applied(editor).data, expected)


def test_channels_first_three_layers_and_alpha(viewer, editor):
    expected, planes = uncast.white_balance(PHOTO), np.moveaxis(PHOTO, -1, 0)
    viewer.add_image(planes, scale=(1, 2, 3))
    layer = applied(editor)
    assert (layer.rgb, tuple(layer.scale)) == (True, (2, 3))
    np.testing.assert_array_equal(layer.data, expected)
    np.testing.assert_array_equal(copied_result(editor), expected)
    editor.choose_image(tuple(viewer.add_image(planes, channel_axis=0)))
    np.testing.assert_array_equal(applied(editor).data, expected)
    np.testing.assert_array_equal(copied_result(editor), expected)
    viewer.add_image(np.dstack([PHOTO, np.full(PHOTO.shape[:2], 99, "u1")]))
    np.testing.assert_array_equal(applied(editor).data[..., :3], expected)
    assert np.all(editor.canvas.result.data[..., 3] == 99)


@pytest.mark.parametrize("top", [np.uint16(4000), np.float32(0.02), np.float32(900)])
def test_scientific_data_is_neither_black_nor_blown(viewer, editor, top):
    pixels = (scenes.linear_photo() * [1, 0.8, 0.5] * top).astype(top.dtype)
    viewer.add_image(pixels, rgb=True, contrast_limits=(0, 65535 if top == 4000 else 1))
    layer = applied(editor)
    assert 0.6 < np.percentile(layer.data, 99) / layer.contrast_limits[1] < 1


def test_a_pyramid_is_never_loaded_whole(viewer, editor):
    reads = []

    def tile(block):
        reads.append(block.shape)
        return block

    coarse = np.tile(PHOTO, (6, 6, 1))
    full = dask.array.zeros((49152, 49152, 3), dtype="u1", chunks=(1024, 1024, 3))
    viewer.add_image(
        [full.map_blocks(tile, meta=full._meta), dask.array.from_array(coarse, 512)],
        multiscale=True,
        contrast_limits=(0, 255),
    )
    layer = applied(editor)
    assert layer.multiscale
    np.testing.assert_array_equal(layer.data[1], uncast.white_balance(coarse))
    assert len(reads) < 5


@pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
def test_each_patch_may_have_its_own_kind_of_target(viewer, editor):
    other = viewer.add_image(CARD[..., ::-1].copy())
    source = viewer.add_image(CARD)
    labels = viewer.add_labels(np.select([n == PATCHES for n in (15, 14, 7, 21)], [1, 2, 3, 4]))
    editor.wait()
    editor.choose_image((source,))
    editor.choose_task("patches")
    editor.edit(reference="colorchecker24")
    editor.choose_other("patches", key_of([other]))
    editor.choose_marks(labels)
    editor.choose_method("n_color")
    for number, target in enumerate(["15 of colorchecker24", "#339966", "other layer", "grey"], 1):
        Marking(editor).set_target(number, target)
    result = applied(editor).data
    first, second, third, fourth = (result[labels.data == n][0].astype(int) for n in (1, 2, 3, 4))
    np.testing.assert_allclose(first, scenes.as_uint8(scenes.chart_colors()[14]), atol=1)
    np.testing.assert_allclose(second, [51, 153, 102], atol=1)
    np.testing.assert_allclose(third, CARD[PATCHES == 7][0, ::-1], atol=1)
    assert np.ptp(fourth) == 0
    np.testing.assert_array_equal(copied_result(editor), result)


def test_save_load_and_apply_elsewhere(viewer, editor):
    viewer.add_image(PHOTO)
    editor.wait()
    Actions(editor).saves.save_correction(Path("c.json"))
    editor.wait()
    expected = uncast.fit_white_balance(PHOTO).apply(CARD)
    card = viewer.add_image(CARD)
    editor.wait()
    Actions(editor).recipes.load_correction(Path("c.json"))
    np.testing.assert_array_equal(applied(editor).data, expected)
    np.testing.assert_array_equal(copied_result(editor), expected)
    viewer.layers.selection.active = card
    Outputs(editor).apply_to_selected("correction")
    editor.wait()
    assert len(viewer.layers) == 4
    np.testing.assert_array_equal(viewer.layers[-1].data, expected)
    Path("in").mkdir()
    uncast.io.write("in/card.png", CARD)
    Actions(editor).saves.run_folder(FolderRun(Path("in"), Path("out"), "correction"))
    editor.wait()
    np.testing.assert_array_equal(uncast.io.read("out/card.png").pixels, expected)


def test_clipping_and_the_light_map_become_layers(viewer, editor):
    image = uncast.data.two_lights()
    viewer.add_image(image)
    editor.wait()
    editor.choose_task("segments")
    Marking(editor).propose_segments()
    editor.wait()
    assert editor.marks_layer.data.max() > 1
    Outputs(editor).show_clipped()
    editor.wait()
    np.testing.assert_array_equal(viewer.layers["Clipped pixels"].data == 1, image.max(-1) >= 253)
    Outputs(editor).show_light_map()
    editor.wait()
    left, right = viewer.layers["Light map"].data[250, [20, -20]]
    assert left[2] < right[2]
    editor.choose_trim(Trim(tint=5))
    editor.wait()
    assert not {"Clipped pixels", "Light map"} & {layer.name for layer in viewer.layers}


def test_files_keep_their_profile_through_napari(viewer, editor):
    npe2.PluginManager.instance().discover()
    uncast.io.write("in.png", PHOTO, encoding="adobe-rgb")
    expected = uncast.white_balance(PHOTO, encoding="adobe-rgb")
    for open_it in (
        lambda: Inputs(editor).open_files([Path("in.png")]),
        lambda: viewer.open("in.png", plugin="uncast"),
        lambda: viewer.open("in.png", plugin="napari"),
    ):
        open_it()
        data, attributes, _ = applied(editor).as_layer_data_tuple()
        files.write_layer("out.tif", data, attributes)
        written = uncast.io.read("out.tif")
        np.testing.assert_array_equal(written.pixels, expected)
        assert (written.encoding, len(written.metadata["corrections"])) == ("adobe-rgb", 1)


def test_an_untagged_twelve_bit_file_is_taken_as_linear(editor):
    tifffile.imwrite("in.tif", PHOTO.astype(np.uint16) * 15)
    Inputs(editor).open_files([Path("in.tif")])
    editor.wait()
    assert editor.choices.pixels["encoding"] == "linear"
    assert "linear" in hints.cautions(editor)[0].gist


def test_stale_previews_are_dropped(viewer, editor, monkeypatch):
    viewer.add_image(PHOTO)
    editor.wait()
    gate, fitted, fit = threading.Event(), [], fitting.fit
    monkeypatch.setattr(
        fitting,
        "fit",
        lambda recipe, image, **how: (
            gate.wait(),
            fitted.append(recipe.options["p"]),
            fit(recipe, image, **how),
        )[2],
    )
    editor.store(editor.choices.with_method("shades_of_gray"))
    for p in range(1, 30):
        editor.choose_option("p", p)
    gate.set()
    editor.wait()
    assert len(set(fitted)) <= 2
    np.testing.assert_array_equal(
        editor.canvas.preview.layer.data, uncast.white_balance(PHOTO, "shades_of_gray", p=29)
    )


@pytest.mark.parametrize("mishap", ["rename", "delete", "cancel", "close"])
def test_a_mishap_during_a_job_does_no_harm(viewer, mishap, monkeypatch):
    layer = viewer.add_image(PHOTO, name="a")
    emitters = viewer.layers.events.inserted, viewer.dims.events.point, layer.events.data
    before = [len(emitter.callbacks) for emitter in emitters], dict(viewer.keymap)
    editor = Editor(viewer)
    editor.wait()
    gate, fit = threading.Event(), fitting.fit
    monkeypatch.setattr(fitting, "fit", lambda *a, **k: (gate.wait(), fit(*a, **k))[1])
    Outputs(editor).apply()
    threading.Timer(0.05, gate.set).start()
    {
        "rename": lambda: setattr(layer, "name", "b"),
        "delete": lambda: viewer.layers.remove(layer),
        "cancel": editor.cancel_job,
        "close": editor.close,
    }[mishap]()
    editor.wait()
    editor.close()
    names = {"rename": ["b", "b (balanced)"], "delete": []}.get(mishap, ["a"])
    assert [layer.name for layer in viewer.layers] == names
    assert not [thread for thread in threading.enumerate() if thread.name.endswith("uncast-worker")]
    if mishap != "delete":
        assert ([len(emitter.callbacks) for emitter in emitters], dict(viewer.keymap)) == before


def test_the_state_imports_no_qt():
    modules = list(Path(editor_module.__file__).parent.rglob("*.py"))
    assert modules
    of_a_window = re.compile(r"^\s*(from|import) .*(qtpy|superqt|magicgui|widgets|_qt)", re.M)
    assert [x.name for x in modules if of_a_window.search(x.read_text(encoding="utf-8"))] == []


def test_warnings_with_one_reason_are_counted_together():
    found = by_reason(
        [
            "a.jpg: Low confidence (31%): this image says little. Mark a grey patch.",
            "b 2.jpg: Low confidence (7%): this image says little. Mark a grey patch.",
            "Patches left out: 19 white (.05 D) (clipped); 20 (clipped); 3 (far off the fit); "
            "and 9 more.",
            "The fit is poor: the error is 7.3 (CIEDE2000). Check the reference.",
            "c.jpg: The chart is small. Move closer.",
        ]
    )
    assert [caution.gist for caution in found] == [
        "a.jpg and 1 more: Low confidence",
        "Patches left out: 2 clipped, 1 far off the fit, and 9 more",
        "The fit is poor",
        "c.jpg: The chart is small",
    ]


def test_a_loaded_correction_brings_the_levels_that_the_image_lacks(viewer, editor):
    counts = PHOTO.astype(np.uint16) * 12 + 200
    correction = uncast.fit_white_balance(
        counts, "gray_world", encoding="linear", black_level=200, white_level=4095
    )
    correction.save("c.json")
    viewer.add_image(counts[::-1], rgb=True)
    editor.wait()
    Actions(editor).recipes.load_correction(Path("c.json"))
    result = applied(editor).data
    Actions(editor).saves.save_image(Path("out.tif"))
    editor.wait()
    for same in (result, copied_result(editor), uncast.io.read("out.tif").pixels):
        np.testing.assert_array_equal(same, correction.apply(counts[::-1]))


def test_the_empty_parts_of_a_map_are_neither_measured_nor_changed(editor):
    pixels = PHOTO.astype(np.uint16) * 200
    pixels[:60] = 9999
    tifffile.imwrite("map.tif", pixels, extratags=[(42113, "s", 0, "9999", True)])
    Inputs(editor).open_files([Path("map.tif")])
    editor.wait()
    editor.choose_method("gray_world")
    editor.wait()
    expected = pixels.copy()
    expected[60:] = uncast.white_balance(pixels[60:], "gray_world")
    for result in (editor.canvas.preview.layer.data, applied(editor).data):
        np.testing.assert_allclose(np.asarray(result), expected, rtol=0.002, atol=1)
