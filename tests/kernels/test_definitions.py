"""The definitions in numpy, the kernels and an independent reference agree on every branch."""

import re
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import uncast
from tests import reference
from tests.kernels.test_pixels import GAINS, TRANSFORMS, noise
from uncast import Correction
from uncast._color.codec import Codec
from uncast._color.encoding import SRGB, Encoding, PowerCurve, TableCurve
from uncast._color.picture import Picture
from uncast._color.stages import transform_colors
from uncast._color.transform import ColorMap, Transform
from uncast._correction.linear_light import corrected_light
from uncast._kernels.maxima import channel_maxima
from uncast._kernels.smoothing import smooth_within_edges

# As a photo's `auto` makes: its gains fade out towards white.
PHOTO = Transform(
    color_map=ColorMap.of(
        lambda rgb: rgb * (1 + (1 - rgb.min(axis=1, keepdims=True)) * [-0.6, 0, 0.9]), size=9
    ),
    shoulder=True,
)
NO_CAST = Transform(color_map=ColorMap.of(lambda rgb: rgb, size=2), shoulder=True)
BRANCHES = TRANSFORMS | {
    "photo": PHOTO,
    "trimmed photo": replace(PHOTO, gains=GAINS, mix=0.7),
    "photo at no strength": replace(PHOTO, gains=GAINS, mix=0),
    "gains, then photo": replace(PHOTO, first_gains=GAINS[::-1]),
    "flat field, then photo": replace(
        PHOTO, dark=TRANSFORMS["joined"].dark, field=TRANSFORMS["field"].field, gains=GAINS
    ),
    "no cast": NO_CAST,
    "no cast, trimmed": replace(NO_CAST, gains=GAINS),
}


def bright_noise(dtype, white=None):
    """Noise, of which half is pale, and some is white."""
    image = noise(dtype, white, shape=(8, 300, 3))
    top = image.max()
    image[:4] = top - (top - image[:4]) / 5
    image[0, :100] = top
    return image


def both_ways(monkeypatch, work):
    """Return a result from the kernels, and from the definitions."""
    compiled = work()
    with monkeypatch.context() as patch:
        patch.setenv("UNCAST_COMPILE", "0")
        return compiled, work()


@pytest.mark.parametrize(
    ("encoding", "highlights"), [("srgb", True), ("srgb", False), ("display-p3", True)]
)
@pytest.mark.parametrize("name", BRANCHES)
def test_every_branch(name, encoding, highlights, monkeypatch):
    fitted = Correction(BRANCHES[name], Codec.of(float), name)
    for dtype, one_code in [("u1", 1), ("u2", 1), ("f4", 1 / 65535), ("f8", 1e-9)]:
        image = bright_noise(dtype)
        if dtype[0] == "f":
            image[-1] = 1.4 * image[-1] - 0.2
        apply = partial(fitted.apply, image, encoding=encoding, keep_highlights=highlights)
        compiled, defined = both_ways(monkeypatch, apply)
        expected = reference.apply(image, BRANCHES[name], encoding, "srgb", highlights=highlights)
        np.testing.assert_allclose(defined, expected, atol=0.501 if dtype[0] == "u" else 1e-7)
        np.testing.assert_allclose(compiled, defined.astype(float), rtol=0, atol=one_code)


def test_the_branches_include_maps_that_keep_white_and_one_that_does_not():
    assert PHOTO.map_keeps_white
    assert not BRANCHES["map"].map_keeps_white


CURVES = {
    "one for each channel": (PowerCurve(1.6), PowerCurve(2.2), PowerCurve(2.6)),
    "all parameters": (PowerCurve(2.2, 0.93, 0.06, 0.1, 0.05, 0.02, 0.001),),
    "table": (TableCurve(tuple(np.linspace(0, 1, 9) ** 2)),),
    "linear": (PowerCurve(1),),
}


@pytest.mark.parametrize("name", ["gains", "shoulder", "trimmed photo"])
@pytest.mark.parametrize("curves", CURVES)
def test_any_curves_and_levels(curves, name, monkeypatch):
    encoding = Encoding.of(curves, SRGB.to_xyz, *CURVES[curves])
    for dtype in ("u1", "i2", "f4"):
        image = bright_noise("u1").astype(dtype)
        fitted = Correction(BRANCHES[name], Codec.of(dtype, encoding, 16, 235), name)
        compiled, defined = both_ways(monkeypatch, partial(fitted.apply, image))
        np.testing.assert_allclose(
            compiled, defined.astype(float), atol=1e-3 if dtype == "f4" else 1
        )


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("name", ["gains", "field", "everything", "trimmed photo"])
def test_values_that_are_not_finite_spoil_the_same_pixels(name, dtype, monkeypatch):
    image = noise(dtype, shape=(2, 9, 3))
    image[0, :3, 1] = np.nan, np.inf, -np.inf
    fitted = Correction(BRANCHES[name], Codec.of(dtype), name)
    compiled, defined = both_ways(monkeypatch, partial(fitted.apply, image))
    np.testing.assert_allclose(compiled, defined, atol=1 / 65535)
    assert np.isfinite(compiled).all(axis=-1).sum() == 15


def test_float64_keeps_twelve_digits_over_its_whole_range():
    image = 10 ** np.random.default_rng(3).uniform(-100, 0, (9, 50, 3)) * [1, -1, 1]
    fitted = Correction(TRANSFORMS["gains"], Codec.of(float, "adobe-rgb"), "gains")
    expected = image * GAINS ** (256 / 563)
    np.testing.assert_allclose(fitted.apply(image, keep_highlights=False), expected, rtol=1e-12)


@pytest.mark.parametrize("dtype", ["u1", "f4", "f8"])
def test_a_photo_without_a_cast_keeps_every_bit(dtype):
    image = bright_noise(dtype)
    np.testing.assert_array_equal(Correction(NO_CAST, Codec.of(dtype), "").apply(image), image)


@pytest.mark.parametrize("name", ["joined", "n_color", "everything", "trimmed photo"])
def test_fits_see_colours_as_the_pixels_will_be(name):
    transform, colors = replace(BRANCHES[name], dark=None), noise("f8", shape=(1, 99, 3))
    expected = reference.apply(colors, transform, "linear", highlights=False)
    np.testing.assert_allclose(transform_colors(transform, SRGB, colors[0]), expected[0], atol=1e-9)


def test_the_other_kernels_match_their_definitions(monkeypatch):
    image = noise("u1", shape=(21, 43, 4))
    planes = np.moveaxis(image / 255, -1, 0)
    fitted = Correction(BRANCHES["flat field, then photo"], Codec.of("u1"), "")
    for work in (
        partial(channel_maxima, image, image[..., 0] > 9, Codec.of("u1")),
        partial(smooth_within_edges, planes[:2], planes[2:], sigma=5, edge=0.3),
        partial(corrected_light, fitted, Picture.of(image), origin=(5, 60), size=(30, 200)),
    ):
        np.testing.assert_allclose(*both_ways(monkeypatch, work), atol=3e-5)


# Linux can forbid a process to make memory executable, as systemd and SELinux do.
OBSTACLES = {
    "no llvmlite": "sys.modules['llvmlite'] = None",
    "no executable memory": "ctypes.CDLL(None).prctl(65, 1, 0, 0, 0) and sys.exit(77)",
}


@pytest.mark.parametrize("obstacle", OBSTACLES)
def test_numpy_takes_over(obstacle):
    if obstacle == "no executable memory" and sys.platform != "linux":
        pytest.skip("needs Linux")
    image = uncast.data.one_light()[::4, ::4]
    np.save("in.npy", image)
    script = (
        f"import ctypes, sys; {OBSTACLES[obstacle]}\n"
        "import numpy, uncast, uncast._kernels.plan as plan\n"
        "plan.warm_up()\n"
        "assert not plan.can_compile()\n"
        "numpy.save('out', uncast.white_balance(numpy.load('in.npy')))\n"
    )
    process = subprocess.run([sys.executable, "-c", script], check=False)
    if process.returncode == 77:
        pytest.skip("needs Linux 6.3 or later")
    assert process.returncode == 0
    np.testing.assert_allclose(np.load("out.npy"), uncast.white_balance(image) * 1.0, atol=1)


def test_only_the_compiler_imports_llvmlite():
    sources = Path(uncast.__file__).parent.rglob("*.py")
    imports = re.compile(r"(from|import) llvmlite")
    assert [x.name for x in sources if imports.search(x.read_text("utf-8"))] == ["compiler.py"]
