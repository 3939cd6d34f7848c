from dataclasses import replace

import numpy as np
import pytest

from tests import reference
from tests.kernels.test_pixels import noise
from uncast._color.picture import Picture
from uncast._color.sample import sample_picture


@pytest.mark.parametrize("width", [50, 51])
@pytest.mark.parametrize("hidden", ["nothing", "alpha", "mask", "masked values"])
@pytest.mark.parametrize(
    ("dtype", "encoding", "black", "white"),
    [("u1", "srgb", 0, 255), ("u1", "srgb", 40, 235), (">u2", "linear", 900, 4095)],
)
def test_a_sample_holds_the_light_of_what_can_be_measured(
    dtype, encoding, black, white, hidden, width
):
    stack = noise(dtype, white, shape=(3, 31, width, 4))
    stack[:, 0, :, :3] = 0
    shown = np.ones(stack.shape[:-1], bool) if hidden == "nothing" else stack[..., 3] > 0
    image = stack if hidden == "alpha" else stack[..., :3]
    if hidden == "masked values":
        image = np.ma.masked_array(image, ~shown[..., None] & np.array([True, False, False]))
    picture = Picture.of(image, -1, encoding, black, white)
    sample = sample_picture(picture, shown if hidden == "mask" else None)

    light = reference.decode((stack[..., :3].astype(float) - black) / (white - black), encoding)
    present = shown & (light.max(axis=-1) > 0)
    clipped = present & (light.max(axis=-1) > 0.98)
    valid = present & ~clipped
    np.testing.assert_array_equal(sample.valid, valid)
    np.testing.assert_allclose(sample.mean, light[valid].mean(axis=0))
    np.testing.assert_allclose(sample.colors, light[valid].T)
    np.testing.assert_allclose(sample.pixels, light * valid[..., None])
    np.testing.assert_allclose(sample.peak, light[present].max(axis=0))
    assert sample.clipped_share == pytest.approx(clipped.sum() / present.sum())
    if encoding == "srgb":
        np.testing.assert_allclose(sample.clipped, light * clipped[..., None])
    np.testing.assert_allclose(replace(sample, pixels=2 * sample.pixels).mean, 2 * sample.mean)


def test_a_sample_does_not_follow_later_changes_to_the_image():
    image = np.full((4, 4, 3), 51, np.uint8)
    sample = sample_picture(Picture.of(image, encoding="linear"))
    image[:] = 0
    np.testing.assert_allclose(sample.pixels, 0.2)
