"""Sample images, made offline from scikit-image's photos and colour-science's spectra."""

import numpy as np
from skimage import data as photos

from uncast._chart.grid import cell_corners, fit_homography, project
from uncast._color.codec import Codec
from uncast._color.encoding import SRGB
from uncast.evaluate import relight

__all__ = ["chart_scene", "one_light", "slide", "two_lights"]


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
    import colour

    wavelengths = np.arange(400, 701, 5)
    observer = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"][wavelengths]
    spectra = colour.SDS_COLOURCHECKERS["ColorChecker N Ohta"].values()
    reflectances = np.array([spectrum[wavelengths] for spectrum in spectra])

    def under(light: str) -> np.ndarray:
        power = colour.SDS_ILLUMINANTS[light][wavelengths]
        return SRGB.from_xyz((reflectances * power) @ observer / (power @ observer[:, 1]))

    patches = 0.62 * under("FL2")
    codec = Codec.of(np.uint8)
    scene = codec.decode(_workshop()) @ np.linalg.lstsq(under("D65"), patches, rcond=None)[0]
    corners = np.array([[300, 70], [270, 330], [440, 356], [470, 84]])
    pixels = np.moveaxis(np.indices(scene.shape[:2]), 0, -1)
    # Four samples in each pixel give the card smooth edges.
    layers = []
    for offset in cell_corners(1, 1) / 2:
        cells = project(fit_homography(corners, cell_corners(4, 6)), pixels + offset)
        nearest = cells.round().clip(0, [3, 5]).astype(int)
        distance = np.abs(cells - nearest).max(axis=-1, keepdims=True)
        card = np.where(distance < 0.42, patches[nearest @ [6, 1]], 0.4 * patches[-1])
        layers.append(np.where(distance < 0.65, card, scene))
    return codec.encode(np.mean(layers, axis=0))
