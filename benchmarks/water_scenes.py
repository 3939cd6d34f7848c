"""Two simulated dives that mislead a method: a chart in open water, and one on a near reef."""

import numpy as np

from benchmarks.two_light_photos import BYTES
from uncast._color.arrays import resized
from uncast._color.encoding import SRGB
from uncast._patches.references.lookup import resolve

CHART = resolve("colorchecker24", BYTES, "auto")[1].clip(0)
# Loss of red, green and blue for each metre: clear ocean, coastal and green inshore water.
WATERS = np.array([[0.35, 0.06, 0.04], [0.4, 0.1, 0.13], [0.45, 0.18, 0.38]])
# A camera's colour matrix, which pushes a weak red to zero.
SATURATION = np.array([[1.25, -0.2, -0.05], [-0.08, 1.16, -0.08], [0, -0.2, 1.2]])
_SHAPE, _PITCH, _CORNER = (168, 224), 8, (68, 88)
_ROWS, _COLUMNS = np.indices(_SHAPE)


def patches_of(linear: np.ndarray) -> np.ndarray:
    """Return the (24, 3) colours of the chart in a scene of this module."""
    top, left = _CORNER
    cells = linear[top : top + 4 * _PITCH, left : left + 6 * _PITCH].reshape(4, _PITCH, 6, -1, 3)
    return cells[:, 2:-2, :, 2:-2].mean(axis=(1, 3)).reshape(24, 3)


def open_water(photo: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a chart and a little of a photo, in a frame of blown white pipes, in open water."""
    surfaces, distance = _with_chart(photo), rng.uniform(1, 3)
    radius = np.maximum(abs(_ROWS / _SHAPE[0] - 0.5), abs(_COLUMNS / _SHAPE[1] - 0.5))
    frame, width = rng.uniform(0.18, 0.3), rng.uniform(0.02, 0.05)
    distances = np.where(radius < frame + width, distance, 60)
    # Round pipes that face the sun return several times as much light as the upright chart.
    roundness = np.sqrt(np.maximum(1 - ((radius - frame) / width) ** 2, 0))[..., None]
    surfaces = np.where(roundness > 0, rng.uniform(1.5, 4) * roundness, surfaces)
    return _photographed(surfaces, distances, rng.uniform(2, 6), rng.uniform(0, 0.4), rng)


def near_reef(photo: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a chart on a brownish ground close by, as a camera that half removes the cast."""
    ground = np.array([1, rng.uniform(0.8, 1), rng.uniform(0.55, 0.9)])
    distances = rng.uniform(0.5, 1.5) * np.exp(rng.uniform(0, 2) * (0.5 - _ROWS / _SHAPE[0]))
    surfaces = _with_chart(photo * ground)
    return _photographed(surfaces, distances, rng.uniform(2, 6), rng.uniform(0.4, 0.8), rng)


def _with_chart(photo: np.ndarray) -> np.ndarray:
    """Return the photo at the scenes' size, with the chart in its middle."""
    surfaces = np.moveaxis(resized(np.moveaxis(0.8 * photo, -1, 0), _SHAPE), 0, -1).copy()
    cell = np.pad(np.ones((_PITCH - 2, _PITCH - 2)), 1)[..., None]
    top, left = _CORNER
    card = np.maximum(np.kron(CHART.reshape(4, 6, 3), cell), 0.02)
    surfaces[top : top + 4 * _PITCH, left : left + 6 * _PITCH] = card
    return surfaces


def _photographed(
    surfaces: np.ndarray,
    distances: np.ndarray,
    depth: float,
    removed: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return 8-bit sRGB, exposed for the chart, with a share of the cast on it ``removed``."""
    loss = WATERS[rng.integers(len(WATERS))] * rng.uniform(0.8, 1.25, 3)
    glow = rng.uniform(0.15, 0.45) * np.exp(-3 * loss) * (1.3 - 0.6 * _ROWS / _SHAPE[0])[..., None]
    veil = glow * (1 - np.exp(-rng.uniform(0.05, 0.2) * distances[..., None]))
    direct = surfaces @ np.linalg.inv(SATURATION).T * np.exp(-loss * distances[..., None])
    raw = np.exp(-loss * depth) * (direct + veil)
    white = patches_of(raw)[18]
    raw *= white**-removed * rng.uniform(0.6, 1) / (white ** (1 - removed) @ SRGB.luminance)
    raw += 0.006 * np.sqrt(raw.clip(0) + 0.01) * rng.standard_normal(raw.shape)
    light = (raw @ SATURATION.T).clip(0)
    # The camera squeezes its highlights, and fades what is blown to white.
    blown = np.clip(light.max(axis=-1, keepdims=True) - 1, 0, 1)
    light = np.where(light > 0.6, 0.6 + 0.4 * np.tanh((light - 0.6) / 0.4), light)
    light += blown * (1 - light)
    # Compression and resizing leave most blown pixels a few codes under white.
    return BYTES.encode(light * (1 - 0.06 * rng.random((*_SHAPE, 1)) * blown - 0.02))
