"""A run over a folder, as the command line and the panel both start it."""

import csv
from concurrent.futures import FIRST_COMPLETED, wait
from pathlib import Path

import numpy as np
import pytest

import uncast
from tests.cli.helpers import PHOTO, files_in, load, run, save
from uncast import Recipe
from uncast._batch import running
from uncast._batch.batch import Batch
from uncast._batch.running import Workers

GRAY_WORLD = Recipe("white_balance", "gray_world")


def test_each_image_is_measured_and_then_trimmed():
    photos = {"warm.png": PHOTO, "cool.png": PHOTO[..., ::-1]}
    for name, pixels in photos.items():
        save(f"in/{name}", pixels)
    steps = []
    batch = Batch.plan(["in"], "out", Recipe("white_balance", "gray_world", trim={"tint": 30}))
    batch.run(lambda *step: steps.append(step))
    assert (steps, batch.summary()) == ([(1, 2), (2, 2)], "2 done")
    for name, pixels in photos.items():
        expected = uncast.fit_white_balance(pixels, "gray_world").adjust(tint=30).apply(pixels)
        np.testing.assert_array_equal(load(f"out/{name}"), expected)


def test_a_cancelled_run_reports_exactly_what_it_wrote():
    class CancelledError(Exception):
        pass

    def cancel(done, total):
        raise CancelledError

    for number in range(30):
        save(f"in/{number}.png")
    batch = Batch.plan(["in"], "out", GRAY_WORLD, report=Path("r.html"))
    with pytest.raises(CancelledError):
        batch.run(cancel, workers=Workers(2))
    with Path("r.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), {row["status"] for row in rows}) == (30, {"done", "cancelled"})
    assert sorted(Path(row["output"]).name for row in rows if row["output"]) == files_in("out")


def test_an_interrupted_run_reports_the_files_that_were_under_way(monkeypatch):
    def interrupted(futures):
        wait(futures, return_when=FIRST_COMPLETED)
        raise KeyboardInterrupt

    for number in range(20):
        save(f"in/{number}.png")
    monkeypatch.setattr(running, "as_completed", interrupted)
    batch = Batch.plan(["in"], "out", GRAY_WORLD)
    with pytest.raises(KeyboardInterrupt):
        batch.run(workers=Workers(2))
    done = sorted(x.job.target.name for x in batch.outcomes if x.status == "done")
    assert done == files_in("out") != []


def test_files_that_are_not_read_are_counted_and_named():
    save("in/a.png")
    for name in ("b.czi", "c.lif", ".hidden", *(f"{n}.xmp" for n in range(12))):
        Path("in", name).touch()
    said = run("balance", "in", "-o", "out", "-m", "gray_world").stderr
    for part in ("14 files", "b.czi", "c.lif", "9.xmp and 2 more .xmp", "1 done, 14 passed over"):
        assert part in said
    assert "b.czi" in run("estimate", "in/*.*", "-q").stderr
    assert "b.czi" in run("balance", "in/*.czi", "-o", "none", status=1).stderr


def test_names_that_differ_only_in_their_ending_get_distinct_outputs():
    for name in ("a.DNG", "a.HEIC", "a.tif", "a-dng.tif", "b.NEF"):
        Path("in").mkdir(exist_ok=True)
        Path("in", name).touch()
    jobs = Batch.plan(["in"], "out", GRAY_WORLD).jobs
    outputs = {job.source.name: job.target.name for job in jobs}

    assert outputs == {
        "a.DNG": "a-dng-2.tif",
        "a.HEIC": "a-heic.tif",
        "a.tif": "a.tif",
        "a-dng.tif": "a-dng.tif",
        "b.NEF": "b.tif",
    }
