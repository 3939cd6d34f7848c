"""The table's values, against scikit-image, colour-science and plain numpy."""

import numpy as np
from skimage.color import rgb2lab
from skimage.measure import regionprops_table

import uncast
from uncast._color.encoding import SRGB
from uncast._color.picture import Picture
from uncast._measure.colors import pixel_lab

LAB = ("L", "a", "b")


def lab_in(table):
    return np.column_stack([table[key] for key in LAB])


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


def test_agrees_with_scikit_image():
    image, labels = scene()
    table = uncast.measure_colors(image, labels)
    for key, wanted in regionprops_table(labels, properties=["label", "area", "centroid"]).items():
        np.testing.assert_allclose(table[key], wanted)
    np.testing.assert_allclose(lab_in(table), slow_lab(image / 255, labels), atol=0.02)
    assert np.isnan(table["error"]).all() and np.isnan(table["area_mm2"]).all()


def test_the_readout_of_a_pixel_agrees_with_the_table():
    image, _ = scene()
    correction = uncast.fit_flat_field(np.linspace(0.5, 0.9, 53)[:, None] * np.ones((37, 1, 3)))
    labels = np.zeros(image.shape[:2], bool)
    labels[30, 4] = True
    table = uncast.measure_colors(image, labels, correction, "D50")
    found = pixel_lab(Picture.of(image), (), (30, 4), correction, "D50")
    np.testing.assert_allclose(found, lab_in(table)[0], atol=1e-4)
