"""A recipe gives what the public functions give when they are told the same."""

from dataclasses import replace

import dask.array
import numpy as np
import pytest
from PIL import Image, ImageOps
from skimage.draw import disk

import uncast
from tests.cli.helpers import card_photo
from tests.recipe import examples
from tests.recipe.examples import CHART, HALVES, IMAGE, SIZE, TRUE_CODES, point
from uncast import Recipe
from uncast._recipe import levels
from uncast._recipe.families import family_named
from uncast._recipe.marks import Marks
from uncast._recipe.pixel_values import PixelValues, Statement
from uncast._recipe.raster import rasterized
from uncast._recipe.turning import turned_marks
from uncast.io import ImageFile

pytestmark = pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
RECIPES = examples.all_recipes()


def test_a_chart_with_unticked_patches_and_a_trim():
    fitted = uncast.fit_patches(IMAGE, CHART, TRUE_CODES, color_only=True, exclude=[2, 7])
    correction = RECIPES["chart"].fit(IMAGE)
    result = correction.apply(IMAGE)
    np.testing.assert_array_equal(result, fitted.adjust(temperature=12).apply(IMAGE))
    # The report describes the trimmed pixels.
    shown = np.rint(255 * correction.report._swatches()[1])
    np.testing.assert_allclose(shown, result[70:170:40, 80:260:40].reshape(-1, 3), atol=1)
    for word in ("card.csv", "color_only=True", "exclude=[2, 7]", "temperature=12"):
        assert word in correction.describe()


def test_segments_with_a_gray_a_trim_and_a_flat_field():
    recipe = RECIPES["segments"]
    labels = rasterized(recipe.marks, SIZE).labels
    assert [labels[at] for at in ((201, 11), (240, 345), (201, 301), (19, 200))] == [1, 2, 0, 3]
    by_segment = {"grays": {2: (240, 340)}, "trims": {1: {"exposure": 0.25}}}
    fitted = uncast.fit_segments(recipe.flat_field.apply(IMAGE), labels % 3, **by_segment)
    np.testing.assert_array_equal(recipe.apply(IMAGE), recipe.flat_field.then(fitted).apply(IMAGE))


def test_each_frame_of_a_stack_with_its_channels_first():
    stack = np.moveaxis(np.stack([IMAGE, IMAGE[..., ::-1], examples.TRUE]), -1, 0)
    recipe = Recipe(method="gray_world", smooth=0.5)
    expected = uncast.white_balance(stack, "gray_world", per_frame=True, smooth=0.5, channel_axis=0)
    np.testing.assert_array_equal(recipe.apply(stack, channel_axis=0), expected)
    assert list(recipe.fit(stack, channel_axis=0)) == [(0,), (1,), (2,)]


def test_marks_on_one_frame_measure_that_frame():
    stack, gray = np.stack([examples.TRUE, IMAGE]), np.zeros(SIZE, bool)
    gray[disk((250, 50), 10)] = True
    marks = Marks(SIZE, outlines=(point(1, 250, 50, frames=((1,),)),))
    recipe = Recipe(method="picked_gray", mask=marks)
    expected = uncast.fit_patches(IMAGE, gray, "neutral").apply(stack)
    np.testing.assert_array_equal(recipe.apply(stack), expected)
    with pytest.raises(ValueError, match="no frame 1"):
        recipe.fit(stack[:1])
    with pytest.raises(ValueError, match=r"400 x 300 pixels, but this one has 400 x 299"):
        recipe.fit(IMAGE[1:])


def test_a_saved_chart_is_followed_when_it_moves_and_kept_where_it_has_not():
    nudged = replace(RECIPES["chart"].marks, chart=replace(CHART, corners=CHART.corners + 2))
    fixed = replace(RECIPES["chart"], marks=nudged)
    recipe = family_named("patches").portable(fixed, ImageFile(IMAGE))
    assert recipe.chart
    assert recipe.fit(IMAGE) == fixed.fit(IMAGE)
    moved = recipe.fit(card_photo(150, 170, cast=(1, 0.8, 0.6)))
    assert np.flatnonzero(~moved.report.used).tolist() == [1, 6]
    np.testing.assert_allclose(moved.apply(IMAGE), fixed.apply(IMAGE), atol=1)
    # A grid that a search would not put there stays as it is.
    astray = replace(nudged, chart=replace(CHART, corners=CHART.corners + 40))
    assert (
        not family_named("patches").portable(replace(fixed, marks=astray), ImageFile(IMAGE)).chart
    )


@pytest.mark.parametrize("orientation", range(2, 9))
def test_marks_follow_the_sensor(orientation):
    def upright(pixels):
        image = Image.fromarray(pixels)
        image.getexif()[0x112] = orientation
        return np.array(ImageOps.exif_transpose(image))

    for marks in (Marks(SIZE, HALVES), Marks(SIZE, outlines=(point(1, 250, 50),))):
        turned = turned_marks(replace(marks, orientation=1), orientation)
        expected = upright(rasterized(marks, SIZE).labels)
        np.testing.assert_array_equal(rasterized(turned, turned.size).labels, expected)
    exif = Image.Exif()
    exif[0x112] = orientation
    Image.fromarray(IMAGE).save("turned.png", exif=exif)
    recipe = replace(RECIPES["chart"], marks=replace(RECIPES["chart"].marks, orientation=1))
    np.testing.assert_array_equal(recipe.apply("turned.png").pixels, upright(recipe.apply(IMAGE)))


def test_only_a_huge_image_is_measured_at_a_smaller_level():
    def pyramid(side):
        return [dask.array.zeros((side >> n, side >> n, 3), dtype="u1") for n in range(6)]

    def side(levels_of_image, *marks):
        return levels.level_to_measure(levels_of_image, marks).shape[0]

    huge = pyramid(32_000)
    assert (side(pyramid(7000)), side(huge)) == (7000, 2000)
    assert side(huge, Marks(chart=CHART)) == 32_000
    assert side(huge, Marks(outlines=(point(1, 0, 0),))) == 2000
    assert side(huge, Marks(labels=np.empty((4000, 4000), bool))) == 4000
    assert side(huge, Marks(labels=np.empty((3000, 3000), bool))) == 3000
    assert side(huge[:1], Marks(outlines=(point(1, 0, 0),))) == 6400


def test_the_scale_is_that_of_the_full_image(monkeypatch):
    monkeypatch.setattr(levels, "_MOST_PIXELS", 200_000)
    monkeypatch.setattr(levels, "_ENOUGH_PIXELS", 100_000)
    image = ImageFile(IMAGE.repeat(2, 0).repeat(2, 1), pyramid=(IMAGE,))
    report = replace(RECIPES["found"], options={"pitch_mm": 8}).fit(image).report
    assert report.mm_per_pixel == pytest.approx(8 / 80, rel=0.02)


@pytest.mark.parametrize(
    ("first_stated", "chosen", "stated", "expected"),
    [
        (None, "linear", None, "linear"),
        (None, "linear", "srgb", "srgb"),
        ("display-p3", "display-p3", None, "srgb"),
        ("srgb", "linear", "srgb", "linear"),
        ("srgb", "linear", None, "linear"),
        ("srgb", "linear", "adobe-rgb", "adobe-rgb"),
    ],
)
def test_what_was_said_of_one_image_holds_for_its_like(first_stated, chosen, stated, expected):
    pixels = PixelValues(chosen, said_of=Statement("uint8", first_stated))
    recipe = Recipe(method="gray_world", pixels=pixels)
    uncast.io.write("a.tif", IMAGE, encoding=stated)
    assert recipe.fit("a.tif").encoding == expected
    assert recipe.fit(IMAGE).encoding == chosen
    assert recipe.fit(IMAGE / 255).encoding == "srgb"
    assert recipe.fit("a.tif", encoding="prophoto").encoding == "prophoto"
