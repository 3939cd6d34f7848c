"""Under water: a real chart that the methods may not see, and photos in simulated water."""

import numpy as np
from scipy import ndimage
from skimage.draw import polygon2mask

import uncast
from benchmarks import datasets
from benchmarks.common import publish
from benchmarks.two_light_photos import photos
from benchmarks.water_scenes import CHART, SATURATION, WATERS, near_reef, open_water, patches_of
from uncast._color.arrays import resized
from uncast._color.codec import Codec
from uncast._color.encoding import SRGB
from uncast._color.picture import Picture
from uncast._color.sample import sample_picture
from uncast._color.spaces import delta_e
from uncast._illuminant.underwater import looks_underwater

PAGE = "accuracy-varying-light.md"
BYTES = Codec.of(np.uint8)


def submerged(linear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a photo as seen through water (Akkaynak and Treibitz 2019), in 8-bit sRGB."""
    loss = WATERS[rng.integers(len(WATERS))] * rng.uniform(0.8, 1.25, 3)
    shape = linear.shape[:2]
    relief = (
        resized(rng.uniform(-1, 1, (1, 4, 4)), shape)[0] + np.linspace(1, -1, shape[0])[:, None]
    )
    distance = (rng.uniform(1, 3.5) * np.exp(rng.uniform(0, 0.5) * relief))[..., None]
    daylight = np.exp(-loss * rng.uniform(0.5, 4))
    scatter = rng.uniform(0.1, 0.35) * np.ones(3)
    veil = rng.uniform(0.1, 0.35) * np.exp(-2 * loss) * (1 - np.exp(-scatter * distance))
    camera = SATURATION if rng.random() < 0.5 else np.eye(3)
    raw = daylight * (linear @ np.linalg.inv(camera).T * np.exp(-loss * distance) + veil)
    raw *= 0.8 / np.percentile(raw.max(axis=-1), 99)
    raw += 0.006 * np.sqrt(raw.clip(0) + 0.01) * rng.standard_normal(raw.shape)
    return BYTES.encode((raw @ camera.T).clip(0))


def error(linear: np.ndarray, truth: np.ndarray) -> float:
    """Return the mean CIEDE2000 after giving each colour its true luminance."""
    linear = linear + 1e-5
    matched = linear * ((truth @ SRGB.luminance) / (linear @ SRGB.luminance))[..., None]
    return float(delta_e(matched, truth, SRGB).mean())


def _corrected(image: np.ndarray, method: str | None, mask: np.ndarray | None = None) -> np.ndarray:
    return BYTES.decode(uncast.white_balance(image, method, mask=mask) if method else image)


def chart_error(method: str | None) -> float:
    """Return the error on a diver's chart, which is masked out while the method measures."""
    image = uncast.io.read(datasets.DATA / "charts/field/underwater.jpg").pixels
    chart = uncast.find_chart(image)
    covered = ndimage.binary_dilation(polygon2mask(image.shape[:2], chart.corners), iterations=18)
    result = _corrected(image, method, ~covered)
    patches = [
        result[row - 6 : row + 7, column - 6 : column + 7].mean(axis=(0, 1))
        for row, column in chart.centers.astype(int)
    ]
    return error(np.array(patches), CHART)


def simulated_chart_error(frames: list[np.ndarray], method: str | None) -> float:
    """Return the mean error on the chart in frames of `water_scenes`."""
    return float(np.mean([error(patches_of(_corrected(x, method)), CHART) for x in frames]))


def _warnings(originals: list[np.ndarray]) -> None:
    paths = sorted(datasets.DATA.glob("underwater/*.jpg"))
    sets = {
        "Underwater frames": [uncast.io.read(path).pixels for path in paths],
        "Everyday photos": [BYTES.encode(x) for x in originals],
        "Those under green light": [BYTES.encode(x * [0.45, 1, 0.45]) for x in originals],
    }
    rows = [
        [name, sum(looks_underwater(sample_picture(Picture.of(x))) for x in images), len(images)]
        for name, images in sets.items()
    ]
    publish(PAGE, "water-warning", ["", "Warned", "Of"], rows)


def main() -> None:
    rng, originals = np.random.default_rng(0), photos("imagenet", 300)
    scenes, rows = [(submerged(truth, rng), truth) for truth in originals[::3]], []
    dives = [[dive(x, rng) for x in originals[::6]] for dive in (open_water, near_reef)]
    for method in (None, "auto", "gray_world", "underwater"):
        errors = [error(_corrected(x, method)[::3, ::3], truth[::3, ::3]) for x, truth in scenes]
        label = f"`{method}`" if method else "Nothing"
        charts = [simulated_chart_error(frames, method) for frames in dives]
        rows.append([label, chart_error(method), np.mean(errors), *charts])
    heads = ["Mean ΔE2000", "Real chart", "Photos in water", "Open water", "Near reef"]
    publish(PAGE, "water", heads, rows)
    _warnings(originals)
