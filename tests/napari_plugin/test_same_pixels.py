"""The panel, the shell and Python give the same pixels, for every family and kind of image."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import uncast
from tests.cli.helpers import run
from tests.napari_plugin.pictures import CARD_PHOTO as PHOTO
from tests.napari_plugin.pictures import COOL
from tests.napari_plugin.without_window import applied, copied_result, done
from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.actions.saving import FolderRun
from uncast._recipe import levels

pytestmark = pytest.mark.filterwarnings("ignore::uncast.UncastWarning")

IMAGES = {
    "photo": uncast.io.ImageFile(PHOTO),
    "stack": uncast.io.ImageFile(np.stack([PHOTO, PHOTO[::-1, ::-1] // 4 * 3])),
    "pyramid": uncast.io.ImageFile(PHOTO.repeat(2, 0).repeat(2, 1), pyramid=(PHOTO,)),
}
SAVED = uncast.fit_white_balance(COOL, "max_rgb")
# For each family: the shell's arguments, and the function that fits the measured pixels.
FAMILIES = {
    "white_balance": (
        "balance -m shades_of_gray",
        lambda x: uncast.fit_white_balance(x, "shades_of_gray"),
    ),
    "segments": ("balance --segments auto", uncast.fit_segments),
    "patches": (
        "calibrate --chart colorchecker24",
        lambda x: uncast.fit_patches(x, "find", "colorchecker24"),
    ),
    "match": (
        "match --reference cool.png -m reinhard",
        lambda x: uncast.fit_match(x, COOL, "reinhard"),
    ),
    "apply": ("apply saved.json", lambda x: SAVED),
}


def click_through(family, editor, actions):
    """Ask of the panel what `FAMILIES` asks of the others."""
    if family == "apply":
        done(editor, actions.recipes.load_correction, Path("saved.json"))
        return
    editor.choose_task(family)
    if family == "white_balance":
        editor.choose_method("shades_of_gray")
    elif family == "patches":
        editor.viewer.dims.set_point(0, 0)
        done(editor, actions.charts.find)
    elif family == "match":
        editor.choose_method("reinhard")
        done(editor, actions.inputs.open_files, [Path("cool.png")], "match")


@pytest.mark.parametrize("kind", IMAGES)
@pytest.mark.parametrize("family", FAMILIES)
def test_every_front_end_gives_the_same_pixels(editor, monkeypatch, family, kind):
    # So that this small pyramid is measured on its second level, as a slide would be.
    monkeypatch.setattr(levels, "_MOST_PIXELS", 100_000)
    monkeypatch.setattr(levels, "_ENOUGH_PIXELS", 50_000)
    image, (arguments, fit), actions = IMAGES[kind], FAMILIES[family], Actions(editor)
    Path("in").mkdir()
    uncast.io.write("in/a.ome.tif", image)
    uncast.io.write("cool.png", COOL)
    SAVED.save("saved.json")
    expected = fit((image.pixels, *image.pyramid)[-1]).apply(image.pixels)
    assert np.abs(expected.astype(int) - image.pixels).mean() > 3

    done(editor, actions.inputs.open_files, [Path("in/a.ome.tif")])
    click_through(family, editor, actions)
    layer = applied(editor)
    assert_array_equal(layer.data[0] if layer.multiscale else layer.data, expected)
    assert_array_equal(copied_result(editor), expected)
    done(editor, actions.saves.save_image, Path("panel.tif"))
    reuse = next(iter(actions.outputs.ways_to_reuse()))
    done(editor, actions.saves.run_folder, FolderRun(Path("in"), Path("out"), reuse, report=False))
    done(editor, actions.recipes.save, Path("r.json"))
    run(*arguments.split(), "in/a.ome.tif", "-o", "shell.tif")
    run("run", "r.json", "in/a.ome.tif", "-o", "run.tif")
    for name in ("panel.tif", "out/a.ome.tif", "shell.tif", "run.tif"):
        assert_array_equal(uncast.io.read(name).pixels, expected, name)
    assert_array_equal(uncast.Recipe.load("r.json").apply("in/a.ome.tif").pixels, expected)
