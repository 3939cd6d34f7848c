"""Small scenes with labels, and their colours by plain numpy."""

import numpy as np
from skimage.color import rgb2lab

from uncast._color.encoding import SRGB


def lab_in(table):
    return np.column_stack([table[key] for key in "Lab"])


def scene(shape=(37, 53), seed=0):
    """Noise, under labels whose runs are both shorter and longer than a vector."""
    rng = np.random.default_rng(seed)
    labels = rng.integers(0, 6, (shape[0] // 5 + 1, shape[1] // 19 + 1)) * 3
    labels = labels.repeat(5, 0).repeat(19, 1)[: shape[0], : shape[1]]
    return rng.integers(20, 230, (*shape, 3), dtype=np.uint8), labels


def slow_lab(srgb, labels):
    """The Lab of each label's mean in linear light."""
    light = SRGB.decode(srgb)
    means = [light[labels == n].mean(axis=0) for n in np.unique(labels[labels > 0])]
    return rgb2lab(SRGB.encode(np.array(means)))


def assert_same(table, wanted):
    assert list(table) == list(wanted)
    for key, column in wanted.items():
        if column.dtype.kind == "f":
            np.testing.assert_allclose(table[key], column, atol=2e-3, err_msg=key)
        else:
            np.testing.assert_array_equal(table[key], column, err_msg=key)
