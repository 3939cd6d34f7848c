"""Charts and tables as recipes store them."""

import json
from contextlib import suppress
from dataclasses import fields, is_dataclass

import numpy as np
import pytest

import uncast
from tests import scenes
from uncast._chart import catalog
from uncast._patches.references.saving import from_entry, to_entry
from uncast._patches.references.tables import Table

PATTERN = catalog.appearance("colorchecker-mini")
CORNERS = np.array([[0, 0], [0, 120], [80, 120], [80, 0]]) + 1 / 3
XYZ = scenes.chart_colors()
NAMES = tuple(f"Łódź {number}" for number in range(24))
VALUES = [
    uncast.Chart(CORNERS, np.int64(2), 3),
    uncast.Chart(CORNERS, shape=(90, 130), name="a", frame=(2,), pitch_mm=15.0, _pattern=PATTERN),
    PATTERN,
    Table(NAMES, XYZ, "Lab under D50 (assumed)", (4, 6), 12.5),
    Table(NAMES, XYZ, "sRGB"),
    catalog.Reference(NAMES[:2], np.array([[0.1, 0.2, 0.3], [np.nan] * 3])),
]


def assert_same(first, second):
    if is_dataclass(first):
        assert type(first) is type(second)
        for field in fields(first):
            assert_same(getattr(first, field.name), getattr(second, field.name))
    else:
        np.testing.assert_equal(first, second)
        assert isinstance(first, tuple) == isinstance(second, tuple)


@pytest.mark.parametrize("value", VALUES, ids=range(len(VALUES)))
def test_a_value_comes_back_exactly(value):
    assert_same(value, from_entry(json.loads(json.dumps(to_entry(value), allow_nan=False))))


@pytest.mark.parametrize("value", VALUES, ids=range(len(VALUES)))
def test_damage_is_a_value_error(value):
    entry = to_entry(value)
    for key in entry:
        for wrong in ({}, [[]], [{}], True, -1, 10**400, float("nan"), [[1, 2], [3]], [["1"] * 3]):
            with pytest.raises(ValueError, match=r"chart|pattern|table|reference"):
                from_entry({**entry, key: wrong})
        with pytest.raises(ValueError, match=r"key|type"):
            from_entry({name: part for name, part in entry.items() if name != key})
        for doubtful in (None, "", [], 0, 10**9, [0, 0], [[0, 0, 0]], [[[0, 0, 0]]]):
            with suppress(ValueError):
                from_entry({**entry, key: doubtful})


def test_parts_must_belong_together():
    for value, change in (
        (VALUES[1], {"rows": 3}),
        (VALUES[3], {"layout": [5, 5]}),
        (VALUES[3], {"names": ["one"]}),
    ):
        with pytest.raises(ValueError, match=r"number of patches|layout|one name"):
            from_entry(to_entry(value) | change)
