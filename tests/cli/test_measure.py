"""`uncast measure`."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage.color import rgb2lab

import uncast
from tests.cli.helpers import run, save
from tests.recipe.examples import CHART, IMAGE, SIZE, TRUE, TRUE_CODES

LABELS = CHART.labels(SIZE)


def rows_in(text):
    return list(csv.DictReader(io.StringIO(text)))


def lab_of(rows):
    return np.array([[float(row[key]) for key in "Lab"] for row in rows])


def test_a_chart_a_correction_and_a_recipe_give_one_table():
    save("in/=a.png", IMAGE)
    save("in/labels.png", LABELS)
    uncast.save_chart("card.csv", TRUE, CHART, pitch_mm=10)
    measure = "measure", "in", "--labels", "in/labels.png"
    run(*measure, "--chart", "card.csv", "-o", "t.csv", "--save-recipe", "r.json")
    text = Path("t.csv").read_text("utf-8")
    rows = rows_in(text)
    assert list(rows[0])[:4] == ["file", "capture_time", "frame", "label"]
    assert list(rows[0])[-1] == "warnings"
    np.testing.assert_allclose(lab_of(rows), rgb2lab(TRUE_CODES[None])[0], atol=1)
    assert float(rows[0]["area_mm2"]) == pytest.approx(int(rows[0]["area"]) / 16, rel=0.03)
    assert float(rows[0]["error"]) > 0
    assert run(*measure, "--recipe", "r.json").stdout == text
    run("fit", "in/=a.png", "--chart", "card.csv", "-o", "c.json")
    saved = rows_in(run(*measure, "--correction", "c.json").stdout)
    assert [x | {"warnings": ""} for x in saved] == [x | {"warnings": ""} for x in rows]
    run(*measure, "--chart", "card.csv", "--recipe", "r.json", status=2)
    assert "already exists" in run(*measure, "-o", "t.csv", status=1).stderr


def test_labels_are_matched_by_name_and_a_file_that_fails_is_named():
    exif = Image.Exif()
    exif[0x110] = "Camera"
    exif.get_ifd(0x8769)[0x9003] = "2026:05:01 10:02:03"
    Path("in").mkdir()
    Image.fromarray(TRUE).save("in/a.png", exif=exif)
    uncast.io.write("in/stack.tif", np.stack([TRUE, IMAGE]))
    for name in ("in/none.png", "in/small.png"):
        save(name, TRUE)
    save("masks/a.tif", np.dstack([LABELS] * 3))
    palette = Image.fromarray(LABELS)
    palette.putpalette([0, 0, 0, *range(255, 0, -1)])
    palette.save("masks/stack_mask.png")
    save("masks/small.png", LABELS[1:])
    result = run("measure", "in", "--labels", "masks", "--illuminant", "d50", status=1)
    for words in ("none.png: masks has no labels", "small.png has 400 x 300", "no correction"):
        assert words in result.stderr
    rows = rows_in(result.stdout)
    assert [(Path(x["file"]).name, x["capture_time"], x["frame"]) for x in rows[::15]] == [
        ("a.png", "2026-05-01T10:02:03", ""),
        ("stack.tif", "", "0"),
        ("stack.tif", "", "1"),
    ]
    assert [int(row["label"]) for row in rows] == [*range(1, 16)] * 3
    assert {(row["white"], row["error"]) for row in rows} == {("D50", "")}


def test_without_labels_each_file_is_one_row_and_its_name_stays_text():
    save("=1+1.png", np.full((8, 8, 3), 119, np.uint8))
    (row,) = rows_in(run("measure", "=1+1.png").stdout)
    assert (row["file"], row["area"], round(float(row["L"]))) == ("'=1+1.png", "64", 50)
