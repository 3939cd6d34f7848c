"""`stains`, and the three published methods against independent versions of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter
from skimage.color import lab2rgb, rgb2lab
from skimage.exposure import match_histograms

import uncast
from benchmarks.matching import error
from tests.scenes import as_uint8

# Haematoxylin, eosin and DAB, by Ruifrok and Johnston (2001).
STAINS = np.array([[0.65, 0.70, 0.29], [0.07, 0.99, 0.11], [0.27, 0.57, 0.78]])


def amounts(seed, eosin=1.0, brown=0.0):
    """Return how much of each stain a section holds. Its top eighth is glass."""
    fields = gaussian_filter(np.random.default_rng(seed).normal(size=(128, 128, 3)), (1.5, 1.5, 0))
    nuclei, stroma, marker = np.moveaxis(fields / fields.std(), -1, 0)
    layers = 0.3 + 2 * (nuclei > 1.2), eosin * (0.9 + 0.25 * stroma).clip(0), brown * (marker > 1)
    return np.dstack(layers) * (np.arange(128) >= 16)[:, None, None]


def scanned(stain, glass=(0.86, 0.86, 0.86), density=1.0):
    return as_uint8(glass * np.exp(-stain @ STAINS * density))


def elsewhere(stain):
    return scanned(stain, glass=(0.9, 0.8, 0.62), density=(0.55, 0.7, 0.9))


REFERENCE, TRUTH, IMAGE = scanned(amounts(0)), scanned(amounts(1)), elsewhere(amounts(1))


def beside(part):
    return np.vstack([IMAGE, np.broadcast_to(np.uint8(part), (100, 128, 3))])


@pytest.mark.parametrize(
    "image",
    [IMAGE, beside(IMAGE[0, 0]), *map(beside, [(30, 140, 90), (25, 25, 25), (20, 60, 170)])],
    ids=["alone", "more glass", "green pen", "black pen", "blue pen"],
)
def test_neither_glass_nor_pen_misleads(image):
    assert error(IMAGE, TRUTH) > 8
    assert error(uncast.fit_match(image, REFERENCE, "stains").apply(IMAGE), TRUTH) < 1.5


def test_tissue_without_glass_is_not_bleached():
    pale = scanned(amounts(1), density=0.6)[16:]
    assert error(uncast.match_colors(pale, REFERENCE, "stains"), TRUTH[16:]) < 2.5


def test_glass_alone_is_matched_to_glass():
    with pytest.warns(uncast.UncastWarning, match="No tissue was found in the image"):
        matched = uncast.match_colors(IMAGE[:16], REFERENCE, "stains")
    assert_allclose(matched, TRUTH[:16], atol=1)


def test_brown_stays_brown_and_black_stays_black():
    stain = amounts(2, eosin=0, brown=2)
    correction = uncast.fit_match(elsewhere(stain), REFERENCE, "stains")
    is_brown = (stain[..., 2] > 0) & (stain[..., 0] < 1)
    red, green, blue = correction.apply(elsewhere(stain))[is_brown].mean(axis=0)
    assert red > green + 15 > blue + 20
    assert not correction.apply(np.zeros((1, 1, 3), np.uint8)).any()


def _reinhard(image, reference):
    mine, theirs = rgb2lab(image), rgb2lab(reference)
    standard = (mine - mine.mean((0, 1))) / mine.std((0, 1))
    return 255 * lab2rgb(standard * theirs.std((0, 1)) + theirs.mean((0, 1)))


def _macenko(image, reference):
    def unmixed(pixels):
        density = -np.log((pixels.reshape(-1, 3) + 1.0) / 240)
        stained = density[(density >= 0.15).all(axis=1)]
        first, second, _ = np.linalg.svd(stained - stained.mean(axis=0), full_matrices=False)[2]
        angles = np.arctan2(stained @ second, stained @ first * np.sign(first.sum()))
        ends = [
            np.cos(end) * first * np.sign(first.sum()) + np.sin(end) * second
            for end in np.percentile(angles, [1, 99])
        ]
        vectors = np.transpose(sorted(ends, key=lambda vector: -vector[0]))
        amounts = np.linalg.lstsq(vectors, density.T)[0]
        return vectors, amounts, np.percentile(amounts, 99, axis=1, keepdims=True)

    (_, amounts, most), (vectors, _, wanted) = unmixed(image), unmixed(reference)
    return (240 * np.exp(-vectors @ (amounts * wanted / most)) - 1).T.reshape(image.shape)


@pytest.mark.filterwarnings("ignore::uncast.UncastWarning")
@pytest.mark.parametrize(
    ("method", "independent"),
    [
        ("reinhard", _reinhard),
        ("macenko", _macenko),
        ("histogram", lambda *pair: match_histograms(*pair, channel_axis=-1)),
    ],
)
def test_published_methods(method, independent):
    image = scanned(amounts(1), density=(0.8, 1.1, 1.4))
    expected = independent(image, REFERENCE).clip(0, 255)
    assert np.abs(uncast.match_colors(image, REFERENCE, method) - expected.astype(float)).max() < 2


def test_macenko_says_when_it_finds_no_stains():
    with pytest.raises(ValueError, match="no two stains in the image"):
        uncast.fit_match(IMAGE[:16], REFERENCE, "macenko")
