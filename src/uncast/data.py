"""Sample images, made offline from scikit-image's photos and colour-science's spectra."""

import numpy as np
from skimage import data as photos

from uncast._chart.grid import cell_corners, fit_homography, project
from uncast._color.codec import Codec
from uncast._color.encoding import SRGB
from uncast.evaluate import relight

__all__ = [
    "chart_scene",
    "one_light",
    "plant_tray",
    "slide",
    "slide_and_blank",
    "time_lapse",
    "tray_days",
    "two_lights",
    "underwater",
]

_BYTES = Codec.of(np.uint8)
_EXPOSURE = 0.62  # keeps the white patch from clipping under a coloured light
# From the centre of a chart's cell, in cells: to the edge of its patch, and of the card.
_PATCH_REACH, _CARD_REACH = 0.42, 0.65


def _workshop() -> np.ndarray:
    return photos.stereo_motorcycle()[0]


def one_light() -> np.ndarray:
    """Return a portrait under a 3400 K lamp, as (512, 512, 3) sRGB uint8.

    Examples
    --------
    >>> import uncast
    >>> uncast.data.one_light().shape
    (512, 512, 3)
    """
    return relight(photos.astronaut(), 3400)


def two_lights() -> np.ndarray:
    """Return a workshop with a lamp on the left and sky light on the right, as sRGB uint8.

    Examples
    --------
    >>> import uncast
    >>> uncast.data.two_lights().shape
    (500, 741, 3)
    """
    return relight(_workshop(), 3400, 14000, blend=[np.linspace(-1, 2, 100).clip(0, 1)])


def slide() -> np.ndarray:
    """Return a stained tissue section under a halogen lamp, as sRGB uint8.

    Examples
    --------
    >>> import uncast
    >>> uncast.data.slide().shape
    (512, 512, 3)
    """
    return relight(photos.immunohistochemistry(), 4000)


def chart_scene() -> np.ndarray:
    """Return a workshop with a tilted ColorChecker under fluorescent light, as sRGB uint8.

    Examples
    --------
    >>> import uncast
    >>> uncast.data.chart_scene().shape
    (500, 741, 3)
    """
    return _with_chart(_workshop(), "FL2", [[300, 70], [270, 330], [440, 356], [470, 84]])


def plant_tray() -> np.ndarray:
    """Return a drawn tray of seedlings and a ColorChecker under warm LEDs, as sRGB uint8.

    Examples
    --------
    >>> import uncast
    >>> uncast.data.plant_tray().shape
    (480, 720, 3)
    """
    return _seedlings("LED-B3")


def tray_days() -> np.ndarray:
    """Return the seedlings on four days under changing lamps, as sRGB uint8.

    The top row of plants stays green. The middle row turns a little yellow, and the last more so.

    Examples
    --------
    >>> import uncast
    >>> uncast.data.tray_days().shape
    (4, 480, 720, 3)
    """
    lights = "D65", "LED-B3", "D75", "FL2"
    return np.stack([_seedlings(light, day / 3) for day, light in enumerate(lights)])


def _seedlings(light: str, yellowing: float = 0) -> np.ndarray:
    """Draw nine rosettes in pots of grit, beside a chart. Lower rows take more ``yellowing``."""
    chance = np.random.default_rng(0)
    grit = _BYTES.decode(np.tile(photos.gravel(), (1, 2))[:480, :720, None].repeat(3, axis=-1))
    tray = 0.2 + 0.1 * grit
    rows, columns = np.indices((150, 150)) - 74.5
    for top, left in np.ndindex(3, 3):
        box = np.s_[5 + 160 * top : 155 + 160 * top, 10 + 160 * left : 160 + 160 * left]
        pot = grit[box] * [0.4, 0.25, 0.15]
        green, size = np.array([chance.uniform(0.1, 0.22), 0.34, 0.05]), chance.uniform(22, 35)
        green += yellowing * top / 2 * np.array([0.3, 0.1, 0.02])
        for leaf in range(11):
            # Each leaf is a little shorter than the last, and turned by the golden angle.
            turn, length = 2.4 * leaf + top + left, size * (1 - 0.055 * leaf)
            along = (rows * np.cos(turn) + columns * np.sin(turn)) / length - 1
            across = (rows * np.sin(turn) - columns * np.cos(turn)) / (0.5 * length)
            cover = ((1 - np.hypot(along, across)) * 0.5 * length).clip(0, 1)[..., None]
            shade = (0.85 + 0.3 * along + 0.25 * across + 0.04 * leaf)[..., None]
            pot += cover * (green * shade - pot)
        tray[box] = pot
    corners = [[100, 700], [380, 692], [375, 508], [95, 516]]
    return _with_chart(_BYTES.encode(tray), light, corners)


def slide_and_blank() -> tuple[np.ndarray, np.ndarray]:
    """Return a stained section under an uneven lamp, and the same view of empty glass.

    Examples
    --------
    >>> import uncast
    >>> slide, blank = uncast.data.slide_and_blank()
    >>> slide.shape == blank.shape == (512, 512, 3)
    True
    """
    rows, columns = np.indices((512, 512)) / 256 - 1
    off_axis = ((rows + 0.1) ** 2 + (columns - 0.15) ** 2)[..., None] / 2.5
    lamp = np.array([0.9, 0.8, 0.6]) * (1 - off_axis * [0.5, 0.6, 0.7])
    return _BYTES.encode(_BYTES.decode(photos.immunohistochemistry()) * lamp), _BYTES.encode(lamp)


def underwater() -> np.ndarray:
    """Return the workshop as if flooded with green water, as sRGB uint8.

    Examples
    --------
    >>> import uncast
    >>> uncast.data.underwater().shape
    (500, 741, 3)
    """
    # What reaches the camera: the scene, dimmed most in red, and the water's own glow.
    return _BYTES.encode(_BYTES.decode(_workshop()) * [0.1, 0.55, 0.4] + [0.004, 0.07, 0.05])


def time_lapse() -> np.ndarray:
    """Return twelve frames of the seedlings while their lamp warms up and flickers, as sRGB uint8.

    Examples
    --------
    >>> import uncast
    >>> uncast.data.time_lapse().shape
    (12, 240, 360, 3)
    """
    frame = _seedlings("D65")[::2, ::2]
    kelvins = np.geomspace(11000, 3300, 12) * np.random.default_rng(0).uniform(0.97, 1.03, 12)
    return np.stack([relight(frame, kelvin) for kelvin in kelvins])


def _with_chart(photo: np.ndarray, light: str, corners: list[list[int]]) -> np.ndarray:
    """Lay a ColorChecker on a photo, and put both under one of the CIE's lights.

    The corners are the (row, column) of the patches' outline, clockwise from dark skin.
    """
    import colour

    wavelengths = np.arange(400, 701, 5)
    observer = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"][wavelengths]
    spectra = colour.SDS_COLOURCHECKERS["ColorChecker N Ohta"].values()
    reflectances = np.array([spectrum[wavelengths] for spectrum in spectra])

    def under(name: str) -> np.ndarray:
        power = colour.SDS_ILLUMINANTS[name][wavelengths]
        return SRGB.from_xyz((reflectances * power) @ observer / (power @ observer[:, 1]))

    patches = _EXPOSURE * under(light)
    scene = _BYTES.decode(photo) @ np.linalg.lstsq(under("D65"), patches, rcond=None)[0]
    to_cells = fit_homography(np.array(corners), cell_corners(4, 6))
    # The card reaches less than half a cell beyond its patches.
    outline = project(np.linalg.inv(to_cells), cell_corners(5, 7) - 0.5)
    start, stop = outline.min(axis=0).clip(0).astype(int), outline.max(axis=0).astype(int)
    box = scene[start[0] : stop[0], start[1] : stop[1]]
    pixels = np.moveaxis(np.indices(box.shape[:2]), 0, -1) + start
    # Four samples in each pixel give the card smooth edges.
    layers = []
    for offset in cell_corners(1, 1) / 2:
        cells = project(to_cells, pixels + offset)
        nearest = cells.round().clip(0, [3, 5]).astype(int)
        distance = np.abs(cells - nearest).max(axis=-1, keepdims=True)
        card = np.where(distance < _PATCH_REACH, patches[nearest @ [6, 1]], 0.4 * patches[-1])
        layers.append(np.where(distance < _CARD_REACH, card, box))
    box[:] = np.mean(layers, axis=0)
    return _BYTES.encode(scene)
