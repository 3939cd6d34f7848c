import colour
import numpy as np
import pytest
from scipy import ndimage
from skimage import data as photos

import uncast
from benchmarks import charts
from tests import reference, scenes
from uncast._chart import blobs, catalog, search
from uncast._chart.catalog import chart_reference
from uncast._color.encoding import SRGB
from uncast._color.picture import Picture

COLORS = scenes.chart_colors().clip(0.005)
SPYDER = SRGB.from_xyz(chart_reference("spydercheckr24").xyz)


def assert_found(image, centers, name="colorchecker24", **options):
    chart = uncast.find_chart(image, name, **options)
    pitch = np.linalg.norm(centers[1] - centers[0])
    assert np.linalg.norm(chart.centers - centers, axis=1).max() < 0.2 * pitch
    return chart


@pytest.mark.parametrize(
    "pose",
    [
        *(
            {"angle": angle, "mirrored": angle % 2, "side": 300}
            for angle in (0, 45, 90, 133, 180, 291)
        ),
        {"tilt": 45, "angle": 20},
        {"tilt": -45, "angle": 100, "mirrored": True},
        {"width": 1.04},
        {"width": 0.05, "angle": 30},
        {"width": 0.03, "side": 1400, "angle": 160},
    ],
    ids=str,
)
def test_any_pose(pose):
    scene, centers = scenes.photographed(COLORS, **pose)
    assert_found(scenes.as_uint8(scene), centers)


@pytest.mark.parametrize(
    "light", [[0.02, 0.6, 0.8], [0.4, 1, 0.3], [1, 0.4, 0.08], [0.02] * 3, [2.5] * 3], ids=str
)
def test_any_light_and_depth(light):
    scene, centers = scenes.photographed(COLORS, angle=200, side=300)
    scene = scene * light + 0.03 * np.min(light)
    assert_found(scenes.as_uint8(scene), centers)
    assert_found((scene.clip(0, 1) * 4095).astype(np.uint16), centers)


@pytest.mark.parametrize(
    "hidden",
    [range(6), range(18, 24), [0, 1, 6, 7, 12, 13], [8, 9, 10, 14, 15, 16], [2, 5, 9, 12, 19, 22]],
    ids=str,
)
def test_a_quarter_may_be_hidden(hidden):
    scene, centers = scenes.photographed(COLORS, angle=75, side=350)
    distances = np.linalg.norm(
        np.moveaxis(np.indices(scene.shape[:2]), 0, -1)[:, :, None] - centers[list(hidden)], axis=-1
    )
    scene[distances.min(axis=-1) < 13.5] = [0.05, 0.2, 0.03]
    assert_found(scenes.as_uint8(scene), centers)


def test_the_two_cards_are_told_apart():
    spyder, centers = scenes.photographed(SPYDER, angle=95, side=300)
    assert_found(scenes.as_uint8(spyder), centers, "spydercheckr24")
    for scene, name, other in (
        (spyder, "colorchecker24", "spydercheckr24"),
        (scenes.photographed(COLORS, side=300)[0], "spydercheckr24", "colorchecker24"),
    ):
        with pytest.raises(uncast.ChartNotFoundError, match=f"there is a {other}"):
            uncast.find_chart(scenes.as_uint8(scene), name)


@pytest.mark.parametrize("seed", range(3))
def test_lookalikes_are_refused(seed):
    random = np.random.default_rng(seed)
    grays = COLORS.mean(axis=1, keepdims=True) * [1, 0.8, 0.6]
    for colors in (
        random.permutation(COLORS),
        random.uniform(0, 0.8, (24, 3)),
        grays if seed else COLORS[:, ::-1],
    ):
        with pytest.raises(uncast.ChartNotFoundError):
            uncast.find_chart(scenes.as_uint8(scenes.photographed(colors, side=200)[0]))


@pytest.mark.parametrize(
    "image",
    [photos.astronaut()[::2, ::2], photos.colorwheel(), np.zeros((50, 50, 3)), np.ones((1, 1, 3))],
    ids=range(4),
)
def test_no_chart_is_an_error(image):
    with pytest.raises(uncast.ChartNotFoundError):
        uncast.find_chart(image)


def test_a_mask_chooses_among_charts():
    scene, centers = scenes.photographed(COLORS, side=400)
    both = scenes.as_uint8(np.hstack([scene, scene]))
    right = np.zeros(both.shape[:2], bool)
    right[:, 400:] = True
    assert_found(both, centers, mask=~right)
    chart = assert_found(both, centers + [0, 400], mask=right)
    assert chart.labels()[*chart.centers.round().astype(int).T].tolist() == list(range(1, 25))


def test_the_chart_is_measured_in_the_frame_that_shows_it():
    scene = scenes.as_uint8(scenes.photographed(COLORS, side=300)[0])
    stack = np.stack([np.full_like(scene, 90), scene])
    report = uncast.fit_patches(stack, uncast.find_chart(stack), "colorchecker24").report
    np.testing.assert_allclose(report.measured, COLORS, atol=0.01)


def test_every_chart_is_found_with_the_whole_ones_first():
    spyder, whole = scenes.card(SPYDER, pitch=14)[0], scenes.card(COLORS, pitch=10)[0]
    cut = scenes.card(COLORS, pitch=20)[0][:, :105]
    scene = np.full((120, 330, 3), 0.7)
    scene[10:100, 225:], scene[20:64, 130:194], scene[30:92, 10:100] = cut, whole, spyder
    image = scenes.as_uint8(scene)
    found = uncast.find_charts(image)
    assert [chart.name for chart in found] == ["spydercheckr24", "colorchecker24", "colorchecker24"]
    with pytest.warns(uncast.UncastWarning, match="There are 2 charts"):
        chosen = uncast.find_chart(image)
    assert chosen.centers.mean(axis=0) == pytest.approx([41.5, 161.5], abs=1)
    assert uncast.find_charts(photos.astronaut()[::4, ::4]) == []


def test_a_washed_out_and_oversaturated_chart_is_found():
    gray = COLORS.mean(axis=1, keepdims=True)
    vivid = (gray + 1.3 * (COLORS - gray)).clip(0)
    scene, centers = scenes.photographed(vivid / (vivid + 0.12), angle=20, side=300)
    assert_found(scenes.as_uint8(scene), centers)


@pytest.mark.parametrize("layout", [(1, 8), (2, 3), (3, 4), (5, 7)], ids=str)
def test_any_grid_is_found_by_its_colours(layout):
    colors, others = np.random.default_rng(layout).uniform(0.15, 0.95, (2, *layout, 3))
    light = reference.decode(colors.reshape(-1, 3)) * [1, 0.8, 0.5]
    scene, centers = scenes.photographed(light, 110, 0.5, 15, True, 240, columns=layout[1])
    assert_found(scenes.as_uint8(scene), centers, colors)
    with pytest.raises(uncast.ChartNotFoundError):
        uncast.find_chart(scenes.as_uint8(scene), others)


def test_an_sg_is_not_taken_for_the_24_colours_inside_it():
    colors = scenes.chart_colors("ColorCheckerSG - After November 2014").clip(0.003)
    scene, centers = scenes.photographed(colors, 185, 0.8, side=300, columns=14)
    (chart,) = uncast.find_charts(scenes.as_uint8(scene))
    assert chart.name == "colorchecker-sg"
    assert np.abs(chart.centers - centers).max() < 2


def test_a_file_without_a_layout_is_given_one():
    codes = np.random.default_rng(0).integers(40, 240, (20, 3))
    np.savetxt("card.csv", codes, "%d", ",", header="R,G,B", comments="")
    scene, centers = scenes.photographed(reference.decode(codes / 255), 60, side=240, columns=5)
    assert (
        assert_found(scenes.as_uint8(scene), centers, "card.csv", layout=(4, 5)).name == "card.csv"
    )
    for layout, message in ((None, "no layout"), ((4, 6), "needs 24"), ("4x5", "whole numbers")):
        with pytest.raises(ValueError, match=message):
            uncast.find_chart(scene, "card.csv", layout=layout)


@pytest.mark.parametrize(
    ("chart", "message"),
    [
        (np.linspace(0.1, 0.9, 8)[None, :, None] * np.ones(3), "too few of them"),
        (np.eye(3)[None], "6 to 1000 patches"),
        (np.full((3, 3, 3), np.nan), "finite"),
        ("colourchecker", "Did you mean"),
    ],
)
def test_what_cannot_be_searched_for_is_refused(chart, message):
    with pytest.raises(ValueError, match=message):
        uncast.find_chart(np.zeros((20, 20, 3)), chart)


def test_a_real_photo_in_every_variation(data):
    for variation, image, centers in charts.variations("passport"):
        assert charts.is_right(charts.ours(image), centers), variation


def test_charts_as_users_shoot_them(data):
    def read(name):
        return uncast.io.read(data / "charts/field" / name).pixels

    assert uncast.find_chart(read("pale_greys.jpg")).centers[0] == pytest.approx([184, 558], abs=12)
    several = uncast.find_charts(read("several.jpg"))
    assert [chart.centers[:, 1].min() > 300 for chart in several] == [True, False, False]
    with pytest.raises(uncast.ChartNotFoundError, match="there is a spydercheckr24"):
        uncast.find_chart(read("spyder.jpg"))
    assert [chart.name for chart in uncast.find_charts(read("underwater.jpg"))] == [
        "colorchecker24"
    ]
    herbarium = read("herbarium_grid.jpg")
    grid = uncast.Chart([[53, 52], [52, 303], [264, 306], [270, 52]], 5, 6)
    uncast.save_chart("grid.csv", herbarium, grid)
    assert_found(herbarium.swapaxes(0, 1), grid.centers[:, ::-1], "grid.csv")


@pytest.mark.parametrize("name", colour.CCS_COLOURCHECKERS)
def test_every_chart_has_the_values_of_colour_science(name):
    chart = colour.CCS_COLOURCHECKERS[name]
    assert chart_reference(name).names == tuple(chart.data)
    assert catalog.layout_of(name)[:2] == (chart.rows, chart.columns)
    light = SRGB.from_xyz(chart_reference(name).xyz)
    np.testing.assert_allclose(light, scenes.chart_colors(name), atol=1e-9)


def test_blobs_are_the_regions_that_scipy_finds():
    mask = np.random.default_rng(0).random((60, 90)) < 0.58
    rows, starts, lengths, regions = blobs._runs(mask)
    labels = ndimage.label(mask)[0]
    assert (
        len({*zip(regions, labels[rows, starts], strict=True)}) == len({*regions}) == labels.max()
    )
    assert lengths.sum() == mask.sum()


def test_the_last_place_is_tried_first(monkeypatch):
    scene, centers = scenes.photographed(COLORS, angle=30, width=0.25, side=400)
    image = scenes.as_uint8(scene)
    last = uncast.find_chart(image)
    elsewhere = search.find(Picture.of(np.roll(image, 140, 1)), search.ANY, None, last)
    np.testing.assert_allclose(elsewhere.centers, centers + [0, 140], atol=0.5)
    afresh = uncast.find_chart(np.roll(image, 9, 0))
    monkeypatch.delattr(search, "find_all")
    nudged = search.find(Picture.of(np.roll(image, 9, 0)), "colorchecker24", None, last)
    np.testing.assert_array_equal(nudged.corners, afresh.corners)
