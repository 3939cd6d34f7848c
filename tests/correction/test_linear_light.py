import dask.array
import numpy as np
import pytest

from tests import reference
from tests.kernels.test_pixels import TRANSFORMS, correction, noise
from uncast._color.picture import Picture
from uncast._correction.linear_light import corrected_light


@pytest.mark.parametrize("dtype", ["u1", ">u2", "i2", "f4", "f8"])
@pytest.mark.parametrize("name", ["shoulder", "field", "map"])
def test_light_is_neither_rounded_nor_clipped(name, dtype):
    image = noise(dtype, shape=(2, 20, 70, 4))
    picture = Picture.of(image)
    expected = reference.decode(
        reference.apply(image[1, ..., :3] / picture.codec.white, TRANSFORMS[name])
    )
    light = corrected_light(correction(name), picture)
    assert (light.dtype, light.shape) == (np.float32, (2, 20, 70, 3))
    assert expected.max() > 1.2
    np.testing.assert_allclose(light[1], expected, atol=3e-5)

    lazy = Picture.of(dask.array.from_array(image, (1, 9, 33, 2)))
    np.testing.assert_array_equal(corrected_light(correction(name), lazy).compute(), light)
    window = Picture.of(image[1, 5:9, 60:])
    part = corrected_light(correction(name), window, origin=(5, 60), size=(20, 70), dtype=float)
    np.testing.assert_allclose(part, light[1, 5:9, 60:], atol=1e-6)


def test_without_a_correction_the_picture_is_decoded():
    image = noise("u2", white=4095)
    picture = Picture.of(image, black_level=95, white_level=4095)
    expected = reference.decode((image - 95.0) / 4000)
    np.testing.assert_allclose(corrected_light(None, picture, dtype=float), expected, atol=1e-12)
