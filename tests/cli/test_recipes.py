"""Saving a run's recipe, and running it again."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import uncast
from tests.cli.helpers import card_photo, load, run, save
from tests.recipe.examples import BLANK, CHART, HALVES, IMAGE, TRUE

CORNERS = "--corners 50,60,50,260,170,260,170,60 --grid 3x5"
COMMANDS = {
    "one light": "balance -m shades_of_gray -O p=4 --mask given/mask.png --encoding linear",
    "segments": "balance --segments given/halves.png --blank given/blank.png",
    "own card": "calibrate --chart given/card.csv -O color_only=true -O exclude=[2,7]",
    "photo": f"calibrate {CORNERS} --reference given/true.png -m n_color",
    "match": "match --reference given/true.png --reference-mask given/mask.png -m reinhard",
}


@pytest.fixture(autouse=True)
def given():
    files = {"mask": HALVES - 1, "halves": HALVES, "blank": BLANK, "true": TRUE}
    for name, pixels in files.items():
        save(f"given/{name}.png", pixels)
    uncast.save_chart("given/card.csv", TRUE, CHART)
    save("in/a.png", IMAGE)


@pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
@pytest.mark.parametrize("name", COMMANDS)
def test_a_saved_recipe_needs_no_other_file_and_gives_the_same_pixels(name):
    command, *flags = COMMANDS[name].split()
    run(command, "in", "-o", "first", *flags, "--save-recipe", "r.json")
    shutil.rmtree("given")
    run("run", "r.json", "in", "-o", "second")
    expected, recipe = load("first/a.png"), uncast.Recipe.load("r.json")
    assert not np.array_equal(expected, IMAGE)
    np.testing.assert_array_equal(load("second/a.png"), expected)
    np.testing.assert_array_equal(recipe.fit(IMAGE).apply(IMAGE), expected)
    np.testing.assert_array_equal(recipe.apply("in/a.png").pixels, expected)


def test_fixed_marks_refuse_a_file_of_another_size_by_name():
    flags = [*CORNERS.split(), "--reference", "given/card.csv", "--save-recipe", "r.json"]
    run("calibrate", "in", "-o", "first", *flags)
    save("in/cropped.png", IMAGE[:200])
    said = run("run", "r.json", "in", "-o", "second", status=1).stderr
    assert "400 x 300 pixels, but" in said
    assert "cropped.png has 400 x 200" in said
    assert "1 done, 1 failed" in said


def test_files_and_reports_say_what_made_them():
    flags = COMMANDS["own card"].split()[1:]
    run("calibrate", "in", "-o", "out", *flags, "--report", "r.html")
    with Path("r.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert row["input"].endswith("a.png")
    record = uncast.io.read("out/a.png").metadata["corrections"][0]
    for text in (row["description"], record["description"], Path("r.html").read_text("utf-8")):
        for word in (uncast.__version__, "card.csv", "color_only=True"):
            assert word in text


def test_a_recipe_and_a_correction_are_told_apart_and_never_replaced():
    run("balance", "in", "-o", "out", "-m", "max_rgb", "--save-recipe", "r.json")
    run("fit", "in/a.png", "-m", "max_rgb", "-o", "c.json")
    assert "but a recipe" in run("apply", "r.json", "in", "-o", "x", status=1).stderr
    assert "but a correction" in run("run", "c.json", "in", "-o", "x", status=1).stderr
    again = "balance", "in", "-o", "new", "--save-recipe", "r.json"
    assert "already exists" in run(*again, status=1).stderr
    assert "another recipe" in run(*again, "--resume", status=1).stderr
    run(*again, "--resume", "-m", "max_rgb")


def test_match_takes_the_first_file_and_reaches_others_through_their_neighbors():
    scene = uncast.data.two_lights()
    width = scene.shape[1] * 2 // 5
    views = [scene[:, left : left + width] for left in (0, width * 5 // 8, width * 10 // 8)]
    for number, (view, gains) in enumerate(zip(views, (1, 0.85, (0.7, 0.8, 0.9)), strict=True)):
        save(f"pan/{number}.png", np.rint(view * np.array(gains)).astype(np.uint8))
    said = run("match", "pan", "-o", "out", "--report", "r.html").stderr
    assert "The reference is the first input" in said
    assert "3 done." in said
    for number, view in enumerate(views):
        assert uncast.evaluate.delta_e(load(f"out/{number}.png"), view).mean() < 1.5
    with Path("r.csv").open(encoding="utf-8") as file:
        assert all(float(row["common_share"]) > 0.1 for row in csv.DictReader(file))


def test_a_missing_chart_is_borrowed_by_camera_and_time():
    def shoot(name, pixels, camera, time):
        exif = Image.Exif()
        exif[0x10F], exif[0x110] = "Maker", camera
        exif.get_ifd(0x8769)[0x9003] = f"2026:05:01 {time}:00"
        Image.fromarray(pixels).save(f"day/{name}.png", exif=exif)

    Path("day").mkdir()
    wall = np.full_like(IMAGE, 120)
    shoot("a", IMAGE, "One", "10:00")
    shoot("b", card_photo(50, 60, cast=(0.6, 0.8, 1)), "One", "08:00")
    shoot("c", wall, "One", "10:02")
    shoot("d", TRUE, "Two", "10:03")
    flags = "--chart", "given/card.csv", "--if-missing", "nearest"
    said = run("calibrate", "day", "-o", "out", *flags, "--save-recipe", "r.json").stderr
    assert "a.png, shot 2 min earlier" in said
    expected = uncast.Recipe.load("r.json").fit(IMAGE).apply(wall)
    np.testing.assert_array_equal(load("out/c.png"), expected)
