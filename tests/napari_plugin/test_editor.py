"""The plugin's model, without a window."""

import threading
from pathlib import Path

import dask.array
import npe2
import numpy as np
import pytest
from napari.components import ViewerModel

import uncast
from tests import scenes
from uncast._napari import files
from uncast._napari.actions import Actions
from uncast._napari.editor import Editor

PHOTO = uncast.data.one_light()[::2, ::2]
CARD, PATCHES = scenes.card(scenes.chart_colors().clip(0.01) * [0.9, 0.7, 0.4])
CARD = scenes.as_uint8(CARD)


@pytest.fixture
def viewer():
    return ViewerModel()


@pytest.fixture
def actions(viewer):
    actions = Actions(Editor(viewer))
    yield actions
    actions.close()


def applied(actions):
    actions.wait()
    actions.apply()
    actions.wait()
    assert not actions.editor.error
    return actions.editor.result


def copied_result(actions):
    codes, names = [], {"viewer": actions.viewer}
    actions.copied.connect(codes.append)
    actions.copy_as_python()
    actions.wait()
    exec(codes[0], names)
    return names["result"]


def test_the_result_has_the_transform_the_correction_and_the_previews_pixels(viewer, actions):
    name = 'it\'s "a"\nphoto'
    source = viewer.add_image(
        PHOTO.copy(), name=name, scale=(2, 3), translate=(5, 9), rotate=20, shear=[0.3]
    )
    actions.wait()
    actions.editor.choose_trim(strength=0.8, temperature=10, tint=-5)
    actions.wait()
    preview = actions.editor.preview.layer
    layer = applied(actions)
    correction = uncast.fit_white_balance(PHOTO).adjust(strength=0.8, temperature=10, tint=-5)
    assert (layer.name, layer.metadata["correction"]) == (f"{name} (white balanced)", correction)
    for same in (layer.data, preview.data, copied_result(actions)):
        np.testing.assert_array_equal(same, correction.apply(PHOTO))
    for other in (layer, preview):
        np.testing.assert_allclose(other.data_to_world((7, 11)), source.data_to_world((7, 11)))
    np.testing.assert_array_equal(source.data, PHOTO)
    assert preview not in viewer.layers


@pytest.mark.parametrize("kind", ["labels", "shapes", "points"])
def test_drawings_go_through_world_coordinates(viewer, actions, kind):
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
    actions.wait()
    actions.editor.choose_marks(layer)
    actions.editor.choose_method("gray_world")
    expected = uncast.white_balance(CARD, "gray_world", mask=PATCHES == 21)
    np.testing.assert_array_equal(applied(actions).data, expected)
    np.testing.assert_array_equal(copied_result(actions), expected)


def test_a_drawing_on_one_slice_corrects_the_whole_stack(viewer, actions):
    stack = np.stack([CARD[..., ::-1], CARD, CARD // 2])
    viewer.add_image(stack, scale=(5, 1, 1), translate=(10, 0, 0))
    actions.wait()
    viewer.dims.set_point(0, 15)
    actions.draw("eyedropper")
    viewer.layers.selection.active.add([1, *np.argwhere(PATCHES == 21).mean(axis=0)])
    actions.wait()
    expected = uncast.fit_white_balance(CARD, "gray_world", mask=PATCHES == 21).apply(stack)
    np.testing.assert_array_equal(actions.editor.preview.layer.data, expected[1])
    np.testing.assert_array_equal(applied(actions).data, expected)


def test_channels_first_three_layers_and_alpha(viewer, actions):
    expected, planes = uncast.white_balance(PHOTO), np.moveaxis(PHOTO, -1, 0)
    viewer.add_image(planes, scale=(1, 2, 3))
    layer = applied(actions)
    assert (layer.rgb, tuple(layer.scale)) == (True, (2, 3))
    np.testing.assert_array_equal(layer.data, expected)
    np.testing.assert_array_equal(copied_result(actions), expected)
    actions.editor.choose_source(*viewer.add_image(planes, channel_axis=0))
    np.testing.assert_array_equal(applied(actions).data, expected)
    np.testing.assert_array_equal(copied_result(actions), expected)
    viewer.add_image(np.dstack([PHOTO, np.full(PHOTO.shape[:2], 99, "u1")]))
    np.testing.assert_array_equal(applied(actions).data[..., :3], expected)
    assert np.all(actions.editor.result.data[..., 3] == 99)


@pytest.mark.parametrize("top", [np.uint16(4000), np.float32(0.02), np.float32(900)])
def test_scientific_data_is_neither_black_nor_blown(viewer, actions, top):
    pixels = (scenes.linear_photo() * [1, 0.8, 0.5] * top).astype(top.dtype)
    viewer.add_image(pixels, rgb=True, contrast_limits=(0, 65535 if top == 4000 else 1))
    layer = applied(actions)
    assert 0.6 < np.percentile(layer.data, 99) / layer.contrast_limits[1] < 1


def test_a_pyramid_is_never_loaded_whole(viewer, actions):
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
    layer = applied(actions)
    assert layer.multiscale
    np.testing.assert_array_equal(layer.data[1], uncast.white_balance(coarse))
    assert len(reads) < 5


def test_each_patch_may_have_its_own_kind_of_target(viewer, actions):
    other = viewer.add_image(CARD[..., ::-1].copy())
    source = viewer.add_image(CARD)
    labels = viewer.add_labels(np.select([n == PATCHES for n in (15, 14, 7, 21)], [1, 2, 3, 4]))
    actions.wait()
    editor = actions.editor
    editor.choose_source(source)
    editor.choose(task="patches", reference="colorchecker24", other_layer=other)
    editor.choose_marks(labels)
    editor.choose_method("n_color")
    editor.choose(targets={1: 15, 2: (0.2, 0.6, 0.4), 3: "other layer", 4: "neutral"})
    result = applied(actions).data
    first, second, third, fourth = (result[labels.data == n][0].astype(int) for n in (1, 2, 3, 4))
    np.testing.assert_allclose(first, scenes.as_uint8(scenes.chart_colors()[14]), atol=1)
    np.testing.assert_allclose(second, [51, 153, 102], atol=1)
    np.testing.assert_allclose(third, CARD[PATCHES == 7][0, ::-1], atol=1)
    assert np.ptp(fourth) == 0
    np.testing.assert_array_equal(copied_result(actions), result)


def test_save_load_and_apply_elsewhere(viewer, actions):
    viewer.add_image(PHOTO)
    actions.wait()
    actions.save(Path("c.json"))
    actions.wait()
    expected = uncast.fit_white_balance(PHOTO).apply(CARD)
    card = viewer.add_image(CARD)
    actions.wait()
    actions.load(Path("c.json"))
    np.testing.assert_array_equal(applied(actions).data, expected)
    np.testing.assert_array_equal(copied_result(actions), expected)
    viewer.layers.selection.active = card
    actions.apply_to_selected()
    actions.wait()
    assert len(viewer.layers) == 4
    np.testing.assert_array_equal(viewer.layers[-1].data, expected)
    Path("in").mkdir()
    uncast.io.write("in/card.png", CARD)
    actions.apply_to_folder(Path("in"), Path("out"))
    actions.wait()
    np.testing.assert_array_equal(uncast.io.read("out/card.png").pixels, expected)


def test_clipping_and_the_light_map_become_layers(viewer, actions):
    image = uncast.data.two_lights()
    viewer.add_image(image)
    actions.wait()
    actions.editor.choose(task="segments")
    actions.propose_segments()
    actions.wait()
    assert viewer.layers["Segments"].data.max() > 1
    for show in (actions.show_clipped, actions.show_light_map):
        show()
        actions.wait()
    np.testing.assert_array_equal(viewer.layers["Clipped pixels"].data == 1, image.max(-1) >= 253)
    left, right = viewer.layers["Light map"].data[250, [20, -20]]
    assert left[2] < right[2]


def test_files_keep_their_profile_through_napari(viewer, actions):
    npe2.PluginManager.instance().discover()
    uncast.io.write("in.png", PHOTO, encoding="adobe-rgb")
    expected = uncast.white_balance(PHOTO, encoding="adobe-rgb")
    for open_it in (
        lambda: actions.open_files([Path("in.png")]),
        lambda: viewer.open("in.png", plugin="uncast"),
        lambda: viewer.open("in.png", plugin="napari"),
    ):
        open_it()
        data, attributes, _ = applied(actions).as_layer_data_tuple()
        files.write_layer("out.tif", data, attributes)
        written = uncast.io.read("out.tif")
        np.testing.assert_array_equal(written.pixels, expected)
        assert (written.encoding, len(written.metadata["corrections"])) == ("adobe-rgb", 1)


def test_an_untagged_twelve_bit_file_is_taken_as_linear(actions):
    uncast.io.write("in.tif", PHOTO.astype(np.uint16) * 15)
    actions.open_files([Path("in.tif")])
    actions.wait()
    assert actions.editor.pixels["encoding"] == "linear"
    assert "linear" in actions.editor.note


def test_stale_previews_are_dropped(viewer, actions, monkeypatch):
    viewer.add_image(PHOTO)
    actions.wait()
    gate, fitted, fit = threading.Event(), [], actions.editor.fit
    monkeypatch.setattr(
        actions.editor,
        "fit",
        lambda request, **quick: (
            gate.wait(),
            fitted.append(request.options["p"]),
            fit(request, **quick),
        )[2],
    )
    actions.editor.methods["white_balance"] = "shades_of_gray"
    for p in range(1, 30):
        actions.editor.choose_option("p", p)
    gate.set()
    actions.wait()
    assert len(set(fitted)) <= 2
    np.testing.assert_array_equal(
        actions.editor.preview.layer.data, uncast.white_balance(PHOTO, "shades_of_gray", p=29)
    )


@pytest.mark.parametrize("mishap", ["rename", "delete", "cancel", "close"])
def test_a_mishap_during_a_job_does_no_harm(viewer, mishap, monkeypatch):
    layer = viewer.add_image(PHOTO, name="a")
    emitters = viewer.layers.events.inserted, viewer.dims.events.point, layer.events.data
    before = [len(emitter.callbacks) for emitter in emitters], dict(viewer.keymap)
    actions = Actions(Editor(viewer))
    actions.wait()
    gate, fit = threading.Event(), actions.editor.fit
    monkeypatch.setattr(actions.editor, "fit", lambda *a, **k: (gate.wait(), fit(*a, **k))[1])
    actions.apply()
    threading.Timer(0.05, gate.set).start()
    {
        "rename": lambda: setattr(layer, "name", "b"),
        "delete": lambda: viewer.layers.remove(layer),
        "cancel": actions.cancel,
        "close": actions.close,
    }[mishap]()
    actions.wait()
    actions.close()
    names = {"rename": ["b", "b (white balanced)"], "delete": []}.get(mishap, ["a"])
    assert [layer.name for layer in viewer.layers] == names
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("uncast")]
    if mishap != "delete":
        assert ([len(emitter.callbacks) for emitter in emitters], dict(viewer.keymap)) == before
