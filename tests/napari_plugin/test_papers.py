"""The five papers' widgets give the pixels of the Python functions."""

import warnings

import dask.array
import numpy as np
import pytest
from napari.layers import Image, Labels, Points, Shapes
from npe2 import PluginManifest
from numpy.testing import assert_array_equal
from qtpy.QtWidgets import QLabel
from skimage.color import rgb2lab

import uncast
from uncast._napari.papers.running import Runner
from uncast._napari.plugin import papers
from uncast._papers import PAPERS

PHOTO, CHART = uncast.data.two_lights()[::2, ::2], uncast.data.plant_tray()
HALVES = np.tile(1 + (np.arange(PHOTO.shape[1]) > PHOTO.shape[1] // 2), (len(PHOTO), 1))


@pytest.fixture(autouse=True)
def _quiet():
    warnings.simplefilter("ignore", uncast.UncastWarning)


@pytest.fixture(scope="module")
def centers():
    return uncast.find_chart(CHART).centers


def call(method, *values, **named):
    """Call a widget's function, as a script without a window would."""
    return getattr(papers, method).keywords["function"](*values, **named)


def color_at(layer, place):
    return layer.data[tuple(np.rint(place).astype(int))]


def test_the_manifest_has_a_widget_for_each_paper(request):
    manifest = PluginManifest.from_file(request.config.rootpath / "napari.yaml")
    assert {f"uncast.{name}" for name in PAPERS} < {
        x.command for x in manifest.contributions.widgets
    }


@pytest.mark.parametrize(
    ("method", "options"),
    [("block", {"block_size": 40}), ("kmeans", {"n_clusters": 3}), ("blue_shift", {})],
)
def test_one_light_in_a_region_of_a_moved_layer(method, options):
    placed = {"scale": (2, 3), "translate": (10, -7)}
    result = call(method, Image(PHOTO, **placed), Labels(HALVES - 1, **placed), **options)
    assert_array_equal(result.data, uncast.white_balance(PHOTO, method, mask=HALVES > 1, **options))
    assert_array_equal([result.scale, result.translate], [*placed.values()])


def test_fusion_with_segments_and_without():
    for labels in (HALVES, None):
        result = call("fusion", Image(PHOTO), None if labels is None else Labels(labels))
        assert_array_equal(result.data, uncast.balance_segments(PHOTO, labels, "fusion"))


def test_encodings_stacks_pyramids_and_channels():
    stack = np.stack([PHOTO, PHOTO[..., ::-1]])
    for settings in ({"per_frame": True}, {"encoding": "adobe-rgb"}):
        wanted = uncast.white_balance(stack, "block", **settings)
        assert_array_equal(call("block", Image(stack), **settings).data, wanted)
    wanted = uncast.white_balance(PHOTO, "block")
    result = call("block", Image([dask.array.from_array(PHOTO), PHOTO[::2, ::2]]))
    assert_array_equal(result.data[0], wanted)
    assert_array_equal(result.data[1], wanted[::2, ::2])
    assert_array_equal(call("block", [Image(PHOTO[..., c]) for c in range(3)]).data, wanted)


def test_n_color_finds_a_chart_and_knows_marks_that_lie_on_it(centers):
    whole = call("n_color", Image(CHART))
    wanted = uncast.balance_patches(CHART, "find", "colorchecker-classic", "n_color")
    assert_array_equal(whole.data, wanted)
    points = Points(centers[[14, 19, 12]], size=8)
    for said in ({}, {"reference": "colorchecker24"}):
        result = call("n_color", Image(CHART), points, **said)
        for place in points.data:
            assert np.abs(color_at(result, place) - color_at(whole, place).astype(int)).max() <= 6
    assert points.features.columns.empty
    assert not points.metadata


def test_n_color_takes_typed_colors_and_a_file(tmp_path):
    image = np.repeat([[[150, 70, 40], [150, 130, 90], [60, 70, 120]]], 40, 1).repeat(40, 0)
    layer, places = Image(image.astype(np.uint8)), [(20, 20), (20, 60), (20, 100)]
    shapes = Shapes([np.add(place, [[-9, -9], [9, 9]]) for place in places])
    result = call("n_color", layer, shapes, colors="#c83c32; grey; 40 60 160")
    assert_array_equal(result.data[20, [20, 100]], [[200, 60, 50], [40, 60, 160]])
    assert np.abs(rgb2lab(result.data[20, 60])[1:]).max() < 1
    (path := tmp_path / "true.csv").write_text("R,G,B\n200,60,50\n130,130,130\n40,60,160\n")
    result = call("n_color", layer, shapes, table=path)
    assert_array_equal(result.data[20, 20::40], [[200, 60, 50], [130] * 3, [40, 60, 160]])
    result = call("n_color", layer, shapes, table=path, colors=["3", "-", "1"])
    assert_array_equal(result.data[20, [20, 100]], [[40, 60, 160], [200, 60, 50]])
    for said, message in [
        ({}, "Nothing says what"),
        ({"colors": "#c83c32"}, "number of marks is 3"),
        ({"colors": "1; 2; 3"}, "which chart"),
        ({"colors": "red; grey; grey"}, "not a colour"),
        ({"reference": "colorchecker24"}, "has 24 patches"),
    ]:
        with pytest.raises(ValueError, match=message):
            call("n_color", layer, shapes, **said)


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="no red, green and blue"):
        call("block", Image(PHOTO[..., 0]))
    with pytest.raises(TypeError, match="Image layer"):
        call("block", PHOTO)
    with pytest.raises(ValueError, match="n_clusters"):
        call("kmeans", Image(PHOTO), n_clusters=0)


def test_the_button_adds_a_layer_or_shows_the_error(window, qtbot):
    dock, widget = window.window.add_plugin_dock_widget("uncast", "n-colour balancing")
    runner = widget.native.findChild(Runner)

    def press():
        widget.call_button.native.click()
        qtbot.waitUntil(lambda: not runner.job.doing, timeout=60_000)

    assert any("Akazawa" in label.text() for label in widget.native.findChildren(QLabel))
    press()
    assert "no colour image" in runner.error.text.value
    window.add_image(PHOTO)
    press()
    assert "chart" in runner.error.text.value
    widget.image.value = window.add_image(CHART, name="tray")
    press()
    assert [layer.name for layer in window.layers[1:]] == ["tray", "tray (calibrated, n_color)"]
    assert not runner.error.visible
    assert widget(power=2) is window.layers[-1]
    window.layers.clear()
    window.window.remove_dock_widget(dock)
