"""The layers in numpy, against scipy and a plain product."""

import numpy as np
import pytest
from scipy import ndimage

from uncast._network import Layers, times


@pytest.mark.parametrize("stride", [1, 2])
def test_a_convolution_is_scipys_correlation(tmp_path, stride):
    rng = np.random.default_rng(0)
    kernel, bias = rng.normal(size=(3, 3, 5, 4)), rng.normal(size=4)
    planes = rng.normal(size=(2, 6, 9, 5))
    np.savez(tmp_path / "w.npz", **{"a.weight": kernel.reshape(-1, 4), "a.bias": bias})
    sums = [
        ndimage.correlate(planes, kernel[None, ..., output], mode="constant")[..., 2]
        for output in range(4)
    ]
    wanted = np.maximum(np.stack(sums, axis=-1) + bias, 0)[:, ::stride, ::stride]
    result = Layers(tmp_path / "w.npz").convolve("a", planes, stride)
    np.testing.assert_allclose(result, wanted, atol=1e-5)


@pytest.mark.parametrize("shape", [(300,), (7, 300), (3, 101, 300)])
def test_a_product_in_groups_is_the_whole_product(shape):
    rng = np.random.default_rng(0)
    values, matrix = rng.normal(size=shape), rng.normal(size=(300, 200))
    np.testing.assert_allclose(times(values, matrix), values @ matrix, atol=1e-10)
