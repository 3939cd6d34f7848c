"""Runs that meet the outputs of earlier runs, or of one that is still going."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.cli.helpers import PHOTO, files_in, load, run, save
from uncast import Recipe
from uncast._atomic import atomic_output, remove_drafts
from uncast._batch.batch import Batch

BALANCE = "balance", "in", "-o", "out", "-m"


def test_resume_warns_of_outputs_that_this_run_would_not_have_made():
    for name in "abc":
        save(f"in/{name}.png")
    run(*BALANCE, "gray_world")
    os.utime("in/a.png")  # a new date alone changes nothing
    assert "Warning" not in run(*BALANCE, "gray_world", "--resume").stderr
    save("in/b.png", PHOTO[::-1])
    save("out/c.png")
    said = run(*BALANCE, "gray_world", "--resume").stderr
    assert "b.png was kept, but it was made from another version of this input" in said
    assert "c.png was kept, but it does not record" in said
    assert "3 skipped, 2 with warnings" in said
    for other in (["max_rgb"], ["gray_world", "--depth", "16"]):
        assert (
            "a.png was kept, but it was made with other" in run(*BALANCE, *other, "--resume").stderr
        )


def test_an_output_that_another_run_wrote_meanwhile_is_kept():
    save("in/a.png")
    first, second = (Batch.plan(["in"], "out", Recipe(method=x)) for x in ("max_rgb", "gray_world"))
    first.run()
    written = load("out/a.png")
    second.run()
    assert second.summary() == "0 done, 1 failed"
    np.testing.assert_array_equal(load("out/a.png"), written)


def test_of_two_writers_the_later_fails_and_neither_loses_its_draft():
    with pytest.raises(FileExistsError), atomic_output("a.txt", replace=False) as slow:
        slow.write_text("slow")
        remove_drafts([Path("a.txt")])
        assert slow.exists()
        with atomic_output("a.txt", replace=False) as quick:
            quick.write_text("quick")
    assert (files_in("."), Path("a.txt").read_text()) == (["a.txt"], "quick")


def test_a_folder_that_cannot_be_replaced_stays_in_view(monkeypatch):
    def refuse(self, target):
        raise PermissionError

    save("a.zarr/old.png")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(PermissionError), atomic_output("a.zarr") as draft:
        save(draft / "new.png")
    assert files_in(".") == ["a.zarr/old.png"]


def test_a_folder_that_a_killed_run_had_moved_aside_comes_back():
    save("a.zarr/old.png")
    script = """if True:
        import os, pathlib
        from uncast._atomic import atomic_output
        pathlib.Path.replace = lambda *_: os._exit(9)
        with atomic_output("a.zarr") as draft:
            draft.mkdir()
    """
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    assert not Path("a.zarr").exists()
    remove_drafts([Path("a.zarr")])
    assert [p.name for p in Path().rglob("*")] == ["a.zarr", "old.png"]


@pytest.mark.skipif(sys.platform == "win32", reason="links need special rights on Windows")
def test_a_link_to_itself_fails_alone():
    save("in/a.png")
    Path("in/loop.png").symlink_to("loop.png")
    Path("in/loop").symlink_to("loop")
    said = run(*BALANCE, "gray_world", status=1).stderr
    assert "loop.png" in said
    assert files_in("out") == ["a.png"]


def test_piped_output_takes_any_name_under_a_legacy_code_page():
    save("Łódź.png")
    command = [sys.executable, "-m", "uncast", "estimate", "Łódź.png", "-m", "gray_world"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    result = subprocess.run(command, env=environment, capture_output=True, check=True)
    assert "Łódź.png" in result.stdout.decode("utf-8")
