import csv
import json
import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from html.parser import HTMLParser
from pathlib import Path

import click
import colour
import numpy as np
import pytest
import skimage.data
import tifffile
from click.testing import CliRunner

import uncast
from tests.cli.helpers import PHOTO, files_in, load, run, save
from uncast._batch import work
from uncast._cli import main
from uncast._cli.spelling import as_flag
from uncast._files import catalog
from uncast._patches import SHARED_OPTIONS


def test_balance_gives_the_functions_pixels():
    save("in.png")
    halves = 1 + (np.indices(PHOTO.shape[:2])[1] > 60).astype(np.uint8)
    save("halves.png", halves)
    save("mask.png", (halves - 1) * 255)
    cases = {
        (): uncast.white_balance(PHOTO),
        ("-m", "shades_of_gray", "-O", "p=3"): uncast.white_balance(PHOTO, "shades_of_gray", p=3),
        ("-O", "plain_gains=true"): uncast.white_balance(PHOTO, plain_gains=True),
        ("-O", "plain-gains=no"): uncast.white_balance(PHOTO),
        ("-m", "underwater"): uncast.white_balance(PHOTO, "underwater"),
        ("--mask", "mask.png"): uncast.white_balance(PHOTO, mask=halves == 2),
        ("--segments", "halves.png"): uncast.balance_segments(PHOTO, halves),
        ("--segments", "auto"): uncast.balance_segments(PHOTO),
        ("--encoding", "linear", "-m", "pca"): uncast.white_balance(
            PHOTO, "pca", encoding="linear"
        ),
    }
    for options, expected in cases.items():
        run("balance", "in.png", "-o", "out.png", "--overwrite", *options)
        np.testing.assert_array_equal(load("out.png"), expected)


def test_calibrate_fit_and_apply_agree():
    scene = uncast.data.chart_scene()
    save("in/chart.png", scene)
    save("in/none.png")
    chart = uncast.find_chart(scene)
    expected = uncast.balance_patches(scene, chart, "colorchecker24")
    assert (
        "none.png: No colorchecker24 chart" in run("calibrate", "in", "-o", "one", status=1).stderr
    )
    assert (
        "leave-one-out"
        in run("fit", "in/chart.png", "--chart", "colorchecker24", "-o", "c.json").stdout
    )
    run("apply", "c.json", "in", "-o", "two")
    corners = ",".join(f"{value:.9f}" for value in chart.corners.ravel())
    run("calibrate", "in/chart.png", "-o", "three", "--corners", corners)
    for folder in ("one", "two", "three"):
        np.testing.assert_array_equal(load(f"{folder}/chart.png"), expected)


def test_a_photo_that_was_left_alone_is_named():
    save("in/cast.png", uncast.data.one_light())
    save("in/right.png", skimage.data.astronaut())
    said = run("balance", "in", "-o", "out").stderr
    assert f"Note: {Path('in/right.png')}: Left nearly unchanged" in said
    assert "already_right=0" in said


def test_fit_writes_a_lut_unless_the_correction_is_spatial():
    save("a.png")
    run("fit", "a.png", "-o", "look.cube")
    result = colour.read_LUT("look.cube").apply(PHOTO / 255)
    assert np.abs(255 * result - uncast.white_balance(PHOTO)).mean() < 1
    run("fit", "a.png", "--segments", "auto", "-m", "fusion", "-o", "no.cube", status=1)
    assert not Path("no.cube").exists()


def test_estimate_in_each_format():
    save("a.png")
    (row,) = json.loads(run("estimate", "a.png", "--format", "json").stdout)
    light = uncast.estimate_illuminant(PHOTO)
    np.testing.assert_allclose([row["red"], row["green"], row["blue"]], light, atol=1e-4)
    assert row["temperature"] == pytest.approx(3400, abs=300)
    (same,) = csv.DictReader(run("estimate", "a.png", "--format", "csv").stdout.splitlines())
    assert same == {key: str(value) for key, value in row.items()}
    assert str(row["temperature"]) in run("estimate", "a.png").stdout


def test_folders_and_globs_are_mirrored():
    names = ["a b/Ünï 写真.JPG", "a b/deep/x[1].png", "y.TIF"]
    for name in names:
        save(f"in/{name}")
    Path("in/notes.txt").write_text("not an image")
    run("balance", "in", "-o", "in/out")
    run("balance", "in", "-o", "in/out", "--overwrite")
    assert files_in("in/out") == sorted(names)
    run("balance", "in/a b/**/*.png", "in/a b/deep/x[1].png", "-o", "some", "--format", "tif")
    assert files_in("some") == ["deep/x[1].tif"]


def test_nothing_is_overwritten_and_clashes_stop_all_work():
    for name in ("a/x.png", "b/x.png", "a/y.png"):
        save(name)
    with suppress(OSError):  # Windows allows links only with special rights
        Path("link").symlink_to("a")
    for output in ("a", "a/../a", *["link"] * Path("link").is_symlink()):
        assert (
            "change an input" in run("balance", "a", "-o", output, "--overwrite", status=1).stderr
        )
    assert (
        "change an input"
        in run(
            "balance", "a/x.png", "--mask", "b/x.png", "-o", "b/x.png", "--overwrite", status=1
        ).stderr
    )
    assert (
        "share the output"
        in run("balance", "a/y.png", "a/x.png", "b/x.png", "-o", "out", status=1).stderr
    )
    assert not Path("out").exists()
    assert "--overwrite" in run("balance", "a", "-o", "b", status=1).stderr
    assert "1 done, 1 skipped" in run("balance", "a", "-o", "b", "--resume").stderr
    for name in ("a/x.png", "a/y.png", "b/x.png"):
        np.testing.assert_array_equal(load(name), PHOTO)


def test_bad_files_are_named_and_the_rest_are_done():
    save("in/good.png")
    save("in/grey.png", PHOTO[..., 0])
    save("in/large.png", np.tile(PHOTO, (2, 2, 1)))
    Path("in/junk.jpg").write_bytes(b"junk")
    errors = run(
        "balance", "in", "missing.png", "-o", "out", "--max-pixels", 20_000, status=1
    ).stderr
    for part in (
        "grey.png is grey",
        "junk.jpg: it is not",
        "large.png: it has 65,536",
        "missing.png",
    ):
        assert part in errors
    assert files_in("out") == ["in/good.png"]


@pytest.mark.parametrize(
    "options",
    [
        ["-m", "best"],
        ["-m", "none"],
        ["-O", "p=2"],
        ["-O", "plain_gains=maybe"],
        ["--encoding", "x"],
        ["--segments", "no.png"],
        ["--dark", "a.png"],
        ["--blank", "no.png"],
        ["--bands", "1,2"],
        ["-o", "out.gif"],
    ],
)
def test_a_wrong_option_stops_before_any_work(options):
    save("a.png")
    result = CliRunner().invoke(
        main, ["balance", "a.png", "-o", "out", *options], catch_exceptions=False
    )
    assert result.exit_code
    assert "Error: " in result.stderr
    assert not Path("out").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows forbids these names")
def test_names_stay_text_in_the_report():
    names = ["=1+1.png", "<img src=x onerror=alert(1)>.png"]
    for name in names:
        save(name)
    Path("@bad.png").write_bytes(b"")
    run("balance", *names, "@bad.png", "-o", "out", "--report", "r.html", status=1)
    with Path("r.csv").open(encoding="utf-8-sig") as file:
        assert [row["input"] for row in csv.DictReader(file)] == [
            "'@bad.png",
            names[1],
            "'=1+1.png",
        ]
    sources, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: sources.append(dict(attributes).get("src"))
    parser.handle_data = texts.append
    parser.feed(Path("r.html").read_text(encoding="utf-8"))
    assert [source[:15] for source in sources if source] == ["data:image/jpeg"] * 4
    assert names[1] in "".join(texts)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_full_disk_leaves_no_half_written_image():
    import resource

    save("a.png")
    run("balance", "a.png", "-o", "warm.png")
    finished = subprocess.run(
        [sys.executable, "-m", "uncast", "balance", "a.png", "-o", "out"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
        capture_output=True,
        text=True,
    )
    assert (finished.returncode, files_in("out")) == (1, [])
    assert "a.png: File too large" in finished.stderr


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def test_resume_finishes_after_a_kill():
    large = np.random.default_rng(0).integers(0, 250, (700, 700, 3), np.uint8)
    for number in range(8):
        save(f"in/{number}.png", large)
    arguments = ["balance", "in", "-o", "out", "-m", "gray_world"]
    with subprocess.Popen([sys.executable, "-m", "uncast", *arguments, "-j", "1"]) as process:
        wait_for(lambda: Path("out/0.png").exists() and any(Path("out").glob(".*.part")))
        process.kill()
    assert len(list(Path("out").glob("*.png"))) < 8
    run(*arguments, "--resume")
    assert files_in("out") == files_in("in")
    for name in files_in("out"):
        np.testing.assert_array_equal(
            load(f"out/{name}"), uncast.white_balance(large, "gray_world")
        )


@pytest.fixture
def slide(monkeypatch):
    """A pyramid that counts as too large to load."""
    for module in (catalog, work):
        monkeypatch.setattr(module, "STREAM_ABOVE", 100_000)
    pixels = np.tile(uncast.data.two_lights(), (6, 1, 1))
    with tifffile.TiffWriter("slide.ome.tif") as file:
        options = {"tile": (64, 64), "compression": "zstd"}
        file.write(
            pixels, subifds=1, metadata={"PhysicalSizeX": 0.3, "PhysicalSizeY": 0.3}, **options
        )
        file.write(pixels[::2, ::2], subfiletype=1, **options)
    return pixels


@pytest.mark.parametrize("name", ["out.ome.tif", "out.zarr"])
def test_a_pyramid_is_streamed_without_seams(slide, name):
    run("balance", "slide.ome.tif", "-o", name, "--segments", "auto", "-m", "fusion")
    correction, result = (
        uncast.fit_segments(slide, None, "fusion"),
        uncast.io.read(name, lazy=False),
    )
    np.testing.assert_array_equal(result.pixels, correction.apply(slide))
    np.testing.assert_array_equal(result.pyramid[0], correction.apply(slide[::2, ::2]))
    assert result.metadata["pixel_size"] == {"X": 0.3, "Y": 0.3}


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore:Port 8787")
@pytest.mark.parametrize("what", ["files", "blocks"])
def test_a_cluster_gives_the_same_output_though_a_worker_is_killed(what):
    from distributed import Client, LocalCluster, WorkerPlugin

    class DiesAtWork(WorkerPlugin):
        """The first worker to start a third task kills itself."""

        started, mark = 0, Path("killed").absolute()

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing"
            if self.started == 3 and not self.mark.exists():
                self.mark.touch()
                os.kill(os.getpid(), 9)

    if what == "files":
        for number in range(10):
            save(f"in/{number}.png", PHOTO[number:])
    else:  # just large enough to be streamed
        tifffile.imwrite("slide.ome.tif", np.tile(PHOTO, (56, 56, 1)), tile=(512, 512))
    uncast.fit_segments(PHOTO, None, "fusion").save("c.json")
    arguments = "apply", "c.json", "in" if what == "files" else "slide.ome.tif", "-o"
    run(*arguments, "here")
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.register_plugin(DiesAtWork())
        run(*arguments, "there", "--scheduler", cluster.scheduler_address)
    assert Path("killed").exists()
    assert files_in("there") == files_in("here")
    for name in files_in("here"):
        assert np.array_equal(*(uncast.io.read(f"{x}/{name}").pixels for x in ("here", "there")))


def test_advice_names_flags_but_file_names_stay():
    save("in/white_level.png", PHOTO * np.uint8([0, 1, 1]))
    said = run("balance", "in", "-o", "out", "-m", "gray_world", status=1).stderr
    assert "white_level.png: The red channel is empty" in said
    assert "Check --black-level" in said
    assert "use -m underwater" in said


def test_every_setting_that_a_message_names_can_be_typed():
    source = "".join(p.read_text("utf-8") for p in Path(uncast.__file__).parent.rglob("*.py"))
    flags = {"-O"} | {
        flag
        for command in main.commands.values()
        for parameter in command.get_params(click.Context(command))
        for flag in parameter.opts
    }
    methods = run("methods").stdout
    for name in set(re.findall(r"""\bterm\(["'](\w+)["']""", source)):
        first, *rest = as_flag(name, None).split()
        assert rest[0] in main.commands if first == "uncast" else first in flags, name
        assert first != "-O" or f"-O {name}=" in methods, name


def test_methods_lists_every_option():
    listed = run("methods").stdout
    assert "-O adaptation=bradford" in listed
    assert [name for name in SHARED_OPTIONS if f"-O {name}=" not in listed] == []


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can be without a display")
def test_the_demo_writes_a_picture_without_a_display(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    run("demo")
    before, after = np.hsplit(load("uncast-sample.png"), 2)
    np.testing.assert_array_equal(after, uncast.white_balance(before))
