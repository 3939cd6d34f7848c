"""Stacks, lazy arrays, unusual labels and bad input."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest

import uncast
from tests.measure.helpers import assert_same, lab_in, scene, slow_lab
from uncast._measure import pieces, sums


def ramp():
    """A correction that varies along both axes."""
    rows, columns = np.indices((37, 53))
    return uncast.fit_flat_field((0.5 + rows / 200 + columns / 300)[..., None] * np.ones(3))


def test_a_stack_has_rows_for_each_frame_with_its_own_labels_and_correction():
    images, labels = map(np.stack, zip(scene(), scene(seed=1), scene(seed=2), strict=True))
    labels[1] = 0
    corrections = [uncast.fit_white_balance(x, "gray_world").adjust(tint=40) for x in images]
    corrections[0] = ramp()
    table = uncast.measure_colors(images, labels, corrections)
    assert_same(uncast.measure_colors(images, labels, dict(enumerate(corrections))), table)
    for frame in range(3):
        rows = {key: x[table["frame"] == frame] for key, x in table.items() if key != "frame"}
        assert_same(rows, uncast.measure_colors(images[frame], labels[frame], corrections[frame]))


def test_several_leading_axes_share_one_plane_of_labels():
    table = uncast.measure_colors(np.full((2, 3, 5, 5, 3), 0.5), np.eye(5, dtype=bool))
    assert table["frame"].tolist() == [0, 1, 2, 3, 4, 5]
    assert table["frame-1"].tolist() == [0, 1, 2, 0, 1, 2]
    assert table["area"].tolist() == 6 * [5]


@pytest.mark.parametrize("core_only", [False, True])
@pytest.mark.parametrize("lazy", ["image", "labels", "both", "neither"])
def test_the_cut_into_blocks_and_bands_changes_nothing(monkeypatch, lazy, core_only):
    (first, labels), correction = scene(), ramp()
    image = np.stack([first, first[::-1]])
    options = {"core_only": core_only, "mask": first[..., 0] > 50}
    wanted = uncast.measure_colors(image, labels, correction, **options)
    monkeypatch.setattr(sums, "BAND_PIXELS", 400)
    monkeypatch.setattr(pieces, "_PIECE_PIXELS", 700)
    if lazy in ("image", "both"):
        image = da.from_array(image, (2, 18, 30, 2))  # the last block has one row
    if lazy in ("labels", "both"):
        labels = da.from_array(labels, (20, 26))
    assert_same(uncast.measure_colors(image, labels, correction, **options), wanted)


@pytest.mark.parametrize("ids", [np.uint64([2**63 + 1, 2**64 - 1]), [2**62, 2**62 + 1], [3.0, 1e9]])
def test_huge_sparse_ids_stay_exact(ids):
    image, labels = scene()
    ids = np.asarray(ids)
    table = uncast.measure_colors(image, ids[labels % 2])
    assert table["label"].tolist() == ids.tolist()
    np.testing.assert_allclose(lab_in(table), slow_lab(image / 255, labels % 2 + 1), atol=0.02)


def test_memory_stays_far_below_a_float_copy(monkeypatch):
    monkeypatch.setenv("UNCAST_THREADS", "1")
    image, labels = scene((1500, 2000))
    uncast.measure_colors(*scene())
    tracemalloc.start()
    uncast.measure_colors(image, labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < image.size * 4 / 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"labels": np.ones((53, 37), int)}, r"shape of labels is \(53, 37\)"),
        ({"labels": np.ones((37, 53, 3), int)}, "without channels"),
        ({"labels": np.full((37, 53), -1)}, "whole numbers from 0"),
        ({"labels": np.full((37, 53), 0.5)}, "whole numbers from 0"),
        ({"labels": np.full((37, 53), np.nan)}, "whole numbers from 0"),
        ({"labels": np.full((37, 53), np.inf)}, "whole numbers below"),
        ({"labels": da.full((37, 53), -1)}, "whole numbers from 0"),
        ({"labels": "labels.png"}, "labels must be an array"),
        ({"illuminant": "A"}, "Choose from: D65, D50"),
        ({"correction": "saved.json"}, "Correction.load"),
        ({"correction": [None, None]}, "corrections is 2, and of frames 1"),
        ({"mask": np.zeros((37, 53), bool)}, "nothing left to measure"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        uncast.measure_colors(scene()[0], **arguments)
