import colour
import numpy as np
import pytest

from tests import reference
from uncast import evaluate

FIRST, SECOND = np.random.default_rng(0).uniform(0.02, 1, (2, 50, 3))


def test_angles_follow_their_definitions():
    cosines = (
        (FIRST * SECOND).sum(1) / np.linalg.norm(FIRST, axis=1) / np.linalg.norm(SECOND, axis=1)
    )
    np.testing.assert_allclose(
        evaluate.recovery_error(FIRST, SECOND), np.degrees(np.arccos(cosines))
    )
    assert evaluate.reproduction_error([1, 1, 1], [1, 0, 0]) == pytest.approx(54.7356, abs=1e-4)
    under_any_light = evaluate.reproduction_error(FIRST * [3, 1, 0.2], SECOND * [3, 1, 0.2])
    np.testing.assert_allclose(under_any_light, evaluate.reproduction_error(FIRST, SECOND))


def test_delta_e_agrees_with_colour_science():
    labs = (
        colour.XYZ_to_Lab(reference.decode(x) @ reference.to_xyz("srgb").T) for x in (FIRST, SECOND)
    )
    np.testing.assert_allclose(evaluate.delta_e(FIRST, SECOND), colour.delta_E(*labs), atol=1e-6)


@pytest.mark.parametrize("kelvin", [2000, 2856, 5000, 10000])
def test_relighting_by_temperature_is_read_back(kelvin):
    light = evaluate.relight(np.full((1, 1, 3), 0.5), kelvin, encoding="linear")[0, 0]
    found, tint = evaluate.temperature_and_tint(light)
    assert (found, tint) == (pytest.approx(kelvin, rel=0.005), pytest.approx(0, abs=2e-4))
    assert evaluate.temperature_and_tint(light * [1, 1.1, 1])[1] > 0


def test_two_lights_add_in_linear_light():
    lit = evaluate.relight(np.ones((1, 3, 3)), [1, 0.5, 0.1], [0.2, 0.5, 1])
    np.testing.assert_allclose(reference.decode(lit[0, 1]), [0.6, 0.5, 0.55], atol=1e-6)
