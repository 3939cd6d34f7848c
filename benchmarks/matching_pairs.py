"""Images with a reference and a right answer, in a ``tuning`` part and a ``test`` part.

Designs and settings are chosen on the first. The second is only reported.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np
from PIL import Image
from skimage import data, transform

from benchmarks.datasets import DATA
from benchmarks.photo_sets import camera_maps, everyday_names, everyday_photo, map_terms


class Pair(NamedTuple):
    image: np.ndarray
    reference: np.ndarray
    truth: np.ndarray  # the image as the reference's camera would have shown it


_LARGE = {
    "tuning": ["match/castle/1.jpg", "match/forest/2015_10_15.jpg", "photos/cube_truth.JPG"],
    "test": ["photos/nus_truth.png", "charts/passport.jpg", "charts/phone_203500.jpg"],
}
_BUNDLED = {"tuning": [data.astronaut, data.rocket], "test": [data.coffee, data.chelsea]}
# One exposure, rendered by its camera in two ways.
_RENDERINGS = {
    "tuning": [
        ("cube_cast.JPG", "cube_truth.JPG"),
        ("presets/a0033_T_CS.jpg", "presets/a0033_C_CS.jpg"),
        ("presets/a0033_S_CS.jpg", "presets/a0033_F_CS.jpg"),
    ],
    "test": [
        ("nus_cast.png", "nus_truth.png"),
        ("presets/IMG-7784_T_CS.jpg", "presets/IMG-7784_D_CS.jpg"),
        ("presets/IMG-7784_S_CS.jpg", "presets/IMG-7784_D_CS.jpg"),
    ],
}


def read(name: str, size: tuple[int, int] | None = None) -> np.ndarray:
    with Image.open(DATA / name) as file:
        picture = file.convert("RGB")
    picture.thumbnail((900, 900))
    return np.array(picture.resize(size) if size else picture)


def as_bytes(values: np.ndarray) -> np.ndarray:
    return np.rint(255 * values.clip(0, 1)).astype(np.uint8)


def photos(part: str, count: int) -> list[np.ndarray]:
    large = [*map(read, _LARGE[part]), *(load() for load in _BUNDLED[part])]
    return large + [np.array(everyday_photo(x)) for x in everyday_names(part)[5::4][: count - 5]]


def _moved(photo: np.ndarray, degrees: float, zoom: float) -> np.ndarray:
    """Return the right 70% of a photo, turned and enlarged. What was outside it is black."""
    part = photo[:, round(0.3 * photo.shape[1]) :]
    middle = np.array(part.shape[1::-1]) / 2
    motion = (
        transform.SimilarityTransform(translation=-middle)
        + transform.SimilarityTransform(rotation=np.radians(degrees), scale=1 / zoom)
        + transform.SimilarityTransform(translation=middle)
    )
    return as_bytes(transform.warp(part, motion))


def _left(photo: np.ndarray) -> np.ndarray:
    return photo[:, : round(0.7 * photo.shape[1])]


def scene_pairs(part: str, changed: bool, count: int = 30) -> Iterator[Pair]:
    """Yield moved photos with a real camera's error. If ``changed``, a fifth is covered."""
    chance, maps, scenes = np.random.default_rng(0), camera_maps(part), photos(part, count)
    for number, photo in enumerate(scenes):
        truth = _moved(photo, chance.uniform(-15, 15), chance.uniform(1.1, 1.35))
        height, width = (round(side * 0.2**0.5) for side in truth.shape[:2])
        top, left = chance.integers(np.subtract(truth.shape[:2], (height, width)))
        if changed:
            other = Image.fromarray(scenes[number - 7]).resize((width, height))
            truth[top : top + height, left : left + width] = other
        image = as_bytes(map_terms(truth / 255) @ maps[chance.integers(len(maps))])
        yield Pair(image, _left(photo), truth)


def real_pairs(part: str) -> Iterator[Pair]:
    """Yield a camera's own two renderings of a scene, moved, and both ways round."""
    for names in _RENDERINGS[part]:
        first = read(f"photos/{names[0]}")
        second = read(f"photos/{names[1]}", first.shape[1::-1])
        for wrong, right in permutations([first, second]):
            yield Pair(_moved(wrong, 8, 1.25), _left(right), _moved(right, 8, 1.25))


# Aligned scans of one slide.
_SCANS = [("skin_aperio", "skin_nz2", "skin_nz210"), ("cytology_a", "cytology_b")]


def _scan(name: str) -> np.ndarray:
    return read(f"match/scanners/{name}.png")[:, : 236 if "skin" in name else None]


def _with_glass(half: np.ndarray, scan: np.ndarray) -> np.ndarray:
    """Add as much glass again, in the colour of the scan's lightest hundredth."""
    colors = scan.reshape(-1, 3)
    glass = np.median(colors[colors.sum(axis=1) >= np.percentile(colors.sum(axis=1), 99)], axis=0)
    grain = np.random.default_rng(0).normal(0, 1, half.shape)
    return np.vstack([half, as_bytes((glass + grain) / 255)])


def stain_pairs(part: str, glass: bool) -> Iterator[Pair]:
    """Yield half of a scan, with the other half by another scanner as its reference.

    There are only two slides, so the parts differ only in their cut: across, or down.
    """
    for names in _SCANS:
        for scans in permutations(map(_scan, names), 2):
            mine, theirs = (x if part == "tuning" else x.swapaxes(0, 1) for x in scans)
            middle = len(mine) // 2
            for here, there in permutations([slice(middle), slice(middle, None)]):
                image, truth = mine[here], theirs[here]
                if glass:
                    image, truth = _with_glass(image, mine), _with_glass(truth, theirs)
                yield Pair(image, theirs[there], truth)
