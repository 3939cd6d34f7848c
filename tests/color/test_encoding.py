import colour
import numpy as np
import pytest

from tests import reference
from uncast._color.encoding import BRADFORD, ENCODINGS, as_encoding


@pytest.mark.parametrize("name", ENCODINGS)
def test_constants_agree_with_colour_science(name):
    values = np.linspace(-0.2, 1.3, 300).reshape(-1, 3)
    encoding = ENCODINGS[name]
    np.testing.assert_allclose(encoding.to_xyz, reference.to_xyz(name), atol=1e-9)
    tolerance = 3e-4 if name == "rec2020" else 1e-12
    np.testing.assert_allclose(
        encoding.decode(values), reference.decode(values, name), atol=tolerance
    )
    np.testing.assert_allclose(encoding.encode(encoding.decode(values)), values, atol=1e-12)


def test_bradford_agrees_with_colour_science():
    np.testing.assert_array_equal(BRADFORD, colour.adaptation.CAT_BRADFORD)


def test_names_may_be_spelled_as_people_do():
    spellings = ["sRGB", "Display P3", "adobe_rgb", "Adobe RGB (1998)", "ProPhoto RGB", "Rec. 2020"]
    names = ["srgb", "display-p3", "adobe-rgb", "adobe-rgb", "prophoto", "rec2020"]
    assert [as_encoding(spelling).name for spelling in spellings] == names
