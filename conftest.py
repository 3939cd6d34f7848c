"""Shared by the tests and by the examples in docstrings."""

import os

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=60, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def data():
    from benchmarks.datasets import DATA

    if not (DATA / "README.md").exists():
        where = os.environ.get("UNCAST_DATA", "../shared/data")
        pytest.skip(f"the public data sets are not in {where}; set UNCAST_DATA")
    return DATA
