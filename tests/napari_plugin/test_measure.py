"""The Measure task: its table is always that of `measure_colors`. The last test has a window."""

import csv
import io
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from napari.components import ViewerModel
from numpy.testing import assert_allclose, assert_array_equal
from skimage.color import deltaE_ciede2000, rgb2lab

import uncast
from uncast._napari.measuring.state import hints, plots
from uncast._napari.measuring.state.corrections import Corrections
from uncast._napari.measuring.state.exports import Exports, FolderRun
from uncast._napari.measuring.state.live_table import LiveTable
from uncast._napari.measuring.state.results import Results
from uncast._napari.measuring.state.tools import Tools
from uncast._napari.state.actions.bundle import Actions
from uncast._napari.state.editor import Editor
from uncast._recipe.marks import Trim

NAMES = "t.csv", "p.pdf"
PLANTS = [(80, 85), (240, 245), (400, 405)]
LABELS = np.zeros((480, 720), np.uint16)
for number, (row, column) in zip((3, 70, 900), PLANTS, strict=True):
    LABELS[row - 8 : row + 8, column - 8 : column + 8] = number


@pytest.fixture(scope="module")
def days():
    return uncast.data.tray_days()[::3]


@pytest.fixture
def task(tmp_path, monkeypatch):
    """The task's state on a viewer's model. ``table()`` waits for it, and returns its columns."""
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore", uncast.UncastWarning)
    editor = Editor(ViewerModel())
    actions, live = Actions(editor), LiveTable(editor)

    def table():
        editor.wait()
        live.take_up()
        editor.wait()
        assert live.is_current
        return live.results.table if live.results else None

    yield SimpleNamespace(
        editor=editor,
        viewer=editor.viewer,
        live=live,
        table=table,
        tools=Tools(live, actions.marking),
        corrections=Corrections(actions.charts),
        exports=Exports(live),
    )
    editor.close()


def assert_same(table, wanted):
    for key in ("label", "area", "L", "a", "b", "error"):
        assert_allclose(np.array(table[key], float), wanted[key], atol=0.006, err_msg=key)


def read_csv(path):
    with Path(path).open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {key: [row[key] or "nan" for row in rows] for key in rows[0]}


def test_the_table_follows_the_correction_the_options_and_the_labels(task, days):
    photo, placed = days[1], {"scale": (2, 2), "translate": (5, 9)}
    task.viewer.add_image(photo, **placed)
    assert_same(task.table(), uncast.measure_colors(photo, None, uncast.fit_white_balance(photo)))
    own = {"index": [70], "area": [1.5]}
    layer = task.viewer.add_labels(LABELS.copy(), features=own, **placed)
    task.corrections.choose("none")
    plain = [rgb2lab(photo[number == LABELS]).mean(axis=0) for number in (3, 70, 900)]
    assert task.table()["label"].tolist() == [3, 70, 900]
    assert deltaE_ciede2000(task.live.results.lab, plain).max() < 0.5

    task.corrections.find_chart()
    assert not task.live.is_current
    correction = uncast.fit_patches(photo, "find", "colorchecker-classic")
    assert_same(task.table(), uncast.measure_colors(photo, LABELS, correction))
    assert np.isfinite(task.table()["error"]).all()
    assert task.viewer.layers.selection.active is layer

    # The features follow on any other tab too.
    task.live.choose_option("illuminant", "D50")
    task.editor.choose_task("patches")
    task.editor.choose_trim(Trim(temperature=0.4))
    task.editor.wait()
    wanted = uncast.measure_colors(photo, LABELS, correction.adjust(temperature=0.4), "D50")
    assert_same(layer.features.assign(area=layer.features["uncast_area"]), wanted)
    assert_array_equal(layer.features["area"], [np.nan, 1.5, np.nan])

    task.table()
    task.live.rename(900, "Leaf")
    task.tools.select_row(2)
    assert (layer.selected_label, task.tools.selected_row) == (900, 2)
    task.editor.wait()
    assert_allclose(task.tools.ring.data[0], layer.data_to_world(np.subtract(PLANTS[2], 0.5)))
    task.tools.delete_selected()
    assert task.table()["label"].tolist() == [3, 70]
    assert task.tools.ring is None
    assert np.isnan(layer.features["L"].iloc[2])
    layer.undo()
    assert_same(task.table(), wanted)
    assert task.live.names == {900: "Leaf"}
    task.viewer.layers.remove(layer)
    assert task.table()["area"].tolist() == [LABELS.size]


def test_grown_and_drawn_objects_through_a_stack(task, days):
    task.viewer.add_image(days)
    task.table()
    task.corrections.find_chart()
    task.table()
    task.tools.start_growing()
    for place in (*PLANTS[::2], PLANTS[0]):  # they come while the first is at work
        task.tools.click((0, *place))
    table, layer = task.table(), task.live.layer
    each = [uncast.fit_patches(day, "find", "colorchecker-classic") for day in days]
    wanted = uncast.measure_colors(days, layer.data, each)
    assert table["label"].tolist() == [1, 2, 1, 2]
    assert deltaE_ciede2000(task.live.results.lab, np.c_[*(wanted[k] for k in "Lab")]).max() < 0.2
    task.tools.select_row(3)
    task.table()
    assert (task.viewer.dims.point[0], task.tools.selected_row) == (1, 3)
    assert_array_equal(layer.features["L"], table["L"][2:])

    task.tools.draw()
    assert task.table() is None
    task.live.layer.add_rectangles([[70, 75], [89, 94]])
    task.table()
    task.live.rename(1, "First")
    task.live.layer.selected_data = {0}
    task.live.layer.add_rectangles([[230, 235], [239, 244]])
    assert task.table()["area"].tolist() == [400, 100] * 2
    assert task.live.names == {1: "First"}


def test_an_object_of_a_stack_is_measured_only_in_its_own_frames(task, days):
    task.viewer.add_image(days)
    task.viewer.add_labels(np.stack([0 * LABELS, LABELS]))
    assert task.table()["frame"].tolist() == [1, 1, 1]
    assert task.live.layer.features.columns.tolist()[0] == "index"


def test_coarse_labels_on_a_large_pyramid_are_stated_in_its_own_pixels(task, days, monkeypatch):
    monkeypatch.setattr("uncast._recipe.levels._MOST_PIXELS", LABELS.size)
    monkeypatch.setattr("uncast._recipe.levels._ENOUGH_PIXELS", 1)
    large, labels = (x.repeat(2, 0).repeat(2, 1) for x in (days[0], LABELS))
    task.viewer.add_image([large, days[0]])
    task.viewer.add_labels(LABELS, scale=(2, 2), translate=(0.5, 0.5))
    task.table()
    task.corrections.choose("none")
    wanted = uncast.measure_colors(large, labels)
    assert_same(task.table(), wanted)
    assert_allclose(task.table()["centroid-1"], wanted["centroid-1"])
    assert "720 x 480" in hints.cautions(task.live)[0].gist


def test_photos_with_capture_times_are_plotted_by_them():
    moments = ["2024-05-03T12:00:00", "2024-05-01T00:00:00"]
    rows = [{"file": moment, "capture_time": moment, "label": 1} for moment in moments]
    title, times = Results.of_folder(rows, ()).times
    assert (title, times.tolist()) == ("Days since the first photo", [2.5, 0])


def test_without_a_chart_the_last_correction_stays(task, days):
    task.viewer.add_image(days[0, :160, :320])
    before = task.table()
    task.corrections.find_chart()
    assert_same(task.table(), before)
    assert "No chart was found" in task.editor.error
    task.corrections.choose("patches")
    task.table()
    assert "no correction yet" in hints.cautions(task.live)[0].gist


def test_copy_save_and_folder(task, days):
    Path("photos/labels").mkdir(parents=True)
    for day, photo in enumerate(days):
        uncast.io.write(f"photos/day{day}.png", photo)
    np.save("photos/labels/day1.npy", LABELS == 70)
    Path("photos/broken.png").write_text("not a picture")
    task.viewer.add_image(days[0])
    task.viewer.add_labels(LABELS)
    task.table()
    task.corrections.find_chart()
    table, copied = task.table(), []
    task.live.rename(3, "=Leaf $1$")
    task.exports.copied.connect(copied.append)
    for export in (task.exports.copy, *(lambda x=x: task.exports.save(Path(x)) for x in NAMES)):
        export()
        task.editor.wait()
    assert_same(read_csv("t.csv"), table)
    pasted = list(csv.DictReader(io.StringIO(copied[0]), delimiter="\t"))
    assert [row["name"] for row in pasted] == ["'=Leaf $1$", "Object 70", "Object 900"]
    assert Path("p.pdf").read_bytes().startswith(b"%PDF")

    task.exports.run_folder(FolderRun(Path("photos"), Path("all.csv"), "each"))
    each = [uncast.fit_patches(day, "find", "colorchecker-classic") for day in days]
    wanted = uncast.measure_colors(days, LABELS, each)
    assert_same(task.table(), wanted)
    assert_same(read_csv("all.csv"), wanted)
    assert task.live.results.times[1].tolist() == [1, 1, 1, 2, 2, 2]
    assert "broken.png" in hints.cautions(task.live)[0].gist

    run = FolderRun(Path("photos"), Path("all.csv"), "each", Path("photos/labels"))
    task.exports.run_folder(run)
    task.editor.wait()
    assert "already exists" in task.editor.error
    task.exports.run_folder(FolderRun(**vars(run) | {"overwrite": True}))
    assert_allclose(task.table()["L"], wanted["L"][4:5], atol=0.006)
    assert task.live.names == {}
    task.live.choose_option("core_only", True)
    assert len(task.table()["label"]) == 3


def test_plots_put_each_row_where_its_colour_is_and_never_split_red():
    image = np.array([[[[200, 40, 130], [0, 0, 0]]], [[[200, 40, 80], [0, 0, 0]]]], float) / 255
    image[:, 0, 1] = np.nan
    results = Results(uncast.measure_colors(image, [[1, 2]]))
    assert results.table["hue"][0] > 340 > 30 > results.table["hue"][2]
    for kind in plots.kinds_for(results):
        drawn = plots.draw(results, kind, {}, (300, 160), 2, "white")
        for row in (0, 2):
            x, y = np.rint(2 * drawn.places[row]).astype(int)
            assert "#" + drawn.pixels[y, x, :3].tobytes().hex() == results.table["hex"][row]
        assert np.isnan(drawn.places[1]).all()
    assert np.ptp(plots.figure_of(results, "hue", {}).axes[0].get_ylim()) < 60


def test_from_a_folder_to_the_table_and_the_plot_in_under_ten_clicks(user, answer, days, tmp_path):
    for day, photo in enumerate(days):
        uncast.io.write(tmp_path / f"day{day}.png", photo)
    answer(tmp_path / "day0.png")
    user.press("Open…")
    user.clicks += 2  # the file, and Open
    user.tab("Measure")
    user.press("Find chart")
    user.press("Grow")
    clicks = user.clicks
    for place in PLANTS[:2]:
        user.click(place)
    user.clicks = clicks
    user.press("Folder…")
    user.press("Measure")
    assert user.clicks == 8
    rows = user.page.table.rows
    shown = [float(rows.data(rows.index(row, rows.keys.index("L")))) for row in range(4)]
    assert_allclose(shown, np.array(read_csv(tmp_path / "colours.csv")["L"], float), atol=0.051)
    assert np.isfinite(user.page.plot.drawn.places).all()
    assert user.window.height() <= 768
    user.click(PLANTS[1])
    assert user.page.table.currentIndex().row() == 1
    user.tab("Patches")
    assert [layer.name for layer in user.viewer.layers if "selection" in layer.name] == []
