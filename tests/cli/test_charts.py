"""Charts from the shell: any kind, a card of one's own, and a card that moves."""

import csv
from pathlib import Path

import numpy as np
import pytest
import tifffile

import uncast
from tests.cli.helpers import card_photo, files_in, load, run, save
from uncast._chart.catalog import chart_reference
from uncast._patches.references import tables

SCENE = uncast.data.chart_scene()
QUICK = ("-m", "least_squares")


def report_rows():
    with Path("r.csv").open(encoding="utf-8-sig") as file:
        return {Path(row["input"]).name + row["frame"]: row for row in csv.DictReader(file)}


def test_a_card_placed_once_is_found_and_matched_in_other_photos():
    save("good.png", card_photo(50, 60))
    save("in/other.png", np.rot90(card_photo(120, 150, [1, 0.8, 0.55])))
    placed = ("--corners", "50,60,50,260,170,260,170,60", "--grid", "3x5")
    run("chart", "good.png", *placed, "--pitch-mm", 10, "-o", "card.csv")
    flags = ("--reference", "card.csv", "--report", "r.html", *QUICK)
    assert "read as Lab under D65" in run("calibrate", "in", "-o", "out", *flags).stderr
    np.testing.assert_allclose(load("out/other.png"), np.rot90(card_photo(120, 150)), atol=2)
    row = report_rows()["other.png"]
    assert float(row["mm_per_pixel"]) == pytest.approx(10 / 40, rel=0.02)
    assert float(row["leave_one_out_error"]) == float(row["leave_one_out_error_used"]) < 1
    assert row["reference_space"].startswith("Lab under D65")
    assert "Millimetres per pixel" in Path("r.html").read_text(encoding="utf-8")


def test_chart_prints_what_calibrate_takes():
    save("a.png", SCENE)
    words = run("chart", "a.png").stdout.split()
    assert words[:3] == ["colorchecker24", "--grid", "4x6"]
    flags = ("-O", "color_only=yes", *QUICK)
    run("calibrate", "a.png", "-o", "placed.png", "--chart", *words, *flags)
    run("calibrate", "a.png", "-o", "any.png", "--chart", "any", *flags)
    chart = uncast.find_chart(SCENE)
    expected = uncast.balance_patches(SCENE, chart, chart.name, QUICK[1], color_only=True)
    for name in ("placed.png", "any.png"):
        np.testing.assert_allclose(load(name), expected, atol=1)
    tifffile.imwrite("stack.tif", np.stack([SCENE, SCENE[::-1, ::-1]]), photometric="rgb")
    run("calibrate", "stack.tif", "-o", "out.tif", "--per-frame", *flags)
    np.testing.assert_allclose(tifffile.imread("out.tif"), [expected, expected[::-1, ::-1]], atol=2)


def test_a_frame_without_a_chart_borrows_only_on_request():
    save("good.png", card_photo(50, 60))
    run(
        "chart",
        "good.png",
        "--corners",
        "50,60,50,260,170,260,170,60",
        "--grid",
        "3x5",
        "-o",
        "c.csv",
    )
    frames = [card_photo(50, 60, [0.6, 0.8, 1]), card_photo(150, 170, [1, 0.8, 0.6])]
    frames.append(np.full_like(frames[1], frames[1][0, 0]))
    for number, frame in enumerate(frames):
        save(f"in/{number}.png", frame)
    tifffile.imwrite("stack.tif", np.stack(frames), photometric="rgb")
    flags, borrow = ("--chart", "c.csv", *QUICK), ("--if-missing", "nearest")
    tifffile.imwrite("short.tif", np.stack(frames[1:]), photometric="rgb")
    said = run("calibrate", "short.tif", "-o", "no.tif", "--per-frame", *flags, status=1).stderr
    assert "rame 1" in said and "--if-missing nearest" in said
    said = run("calibrate", "in", "-o", "all", *flags, *borrow, "--report", "r.html").stderr
    assert f"correction of {Path('in/1.png')}" in said
    assert report_rows()["2.png"]["patches_used"] == ""
    run("calibrate", "stack.tif", "-o", "all.tif", "--per-frame", *flags, *borrow)
    for result in (tifffile.imread("all.tif"), np.stack([load(f"all/{n}.png") for n in range(3)])):
        np.testing.assert_allclose(result[:, 0, 0], 0.45 * 255, atol=2)


def test_a_reference_is_read_once_for_the_run(monkeypatch):
    tables.write_table(Path("ours.csv"), "a" * 24, chart_reference("colorchecker24").xyz, (4, 6))
    for number in range(3):
        save(f"in/{number}.png", SCENE)
    reads, parse = [], tables._parse
    monkeypatch.setattr(tables, "_parse", lambda *given: reads.append(1) or parse(*given))
    run("calibrate", "in", "-o", "out", "--reference", "ours.csv", *QUICK)
    assert (len(reads), len(files_in("out"))) == (1, 3)
