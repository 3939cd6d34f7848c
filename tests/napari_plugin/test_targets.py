"""Typed targets."""

import colour
import numpy as np
import pytest

from uncast._patches.references.targets import typed_xyz


@pytest.mark.parametrize("text", ["#cc3322", "CC3322", "#c32", "204 51 34", "rgb(204, 51, 34)"])
def test_hex_and_rgb_are_srgb(text):
    expected = colour.sRGB_to_XYZ(np.array([204, 51, 34]) / 255)
    np.testing.assert_allclose(typed_xyz(text), expected, atol=2e-4)


@pytest.mark.parametrize("lab", [(47, 55, -38), (5, 0, 1.5)])
def test_lab_is_under_d50(lab):
    whites = colour.CCS_ILLUMINANTS["CIE 1931 2 Degree Standard Observer"]
    d50, d65 = (colour.xy_to_XYZ(whites[name]) for name in ("D50", "D65"))
    xyz = colour.Lab_to_XYZ(lab, whites["D50"])
    expected = colour.adaptation.chromatic_adaptation_VonKries(xyz, d50, d65, "Bradford")
    np.testing.assert_allclose(typed_xyz("Lab {} {} {}".format(*lab)), expected, atol=3e-4)


@pytest.mark.parametrize(
    "text", ["", "red", "200 60", "0.8 0.2 0.1", "47 55 -38", "300 0 0", "Lab 120 0 0", "200"]
)
def test_what_could_be_misread_is_refused(text):
    with pytest.raises(ValueError, match=r"Lab|L runs"):
        typed_xyz(text)
