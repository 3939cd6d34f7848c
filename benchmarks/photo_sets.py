"""Scenes and cameras' errors for `auto` on finished photos, split before any training.

Each source has a ``training`` part, a ``tuning`` part on which designs and settings are chosen,
and a ``test`` part that is only reported.
"""

import json
import re
import zlib
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.datasets import DATA

LABELS = json.loads(Path(__file__).with_name("everyday_labels.json").read_text())
# An estimated cast is close to right within this: about 7 in CIEDE2000, on mid grey.
NEAR = 0.17
# Neighbouring maps come from one camera, so each part is one unbroken stretch.
_MAP_SCENES = {"training": slice(0, 700), "tuning": slice(710, 800), "test": slice(810, 900)}
# Consecutive frames often show one place, so frames change parts in runs of this length.
_RUN = 25
# The frames around the scene of `nus_cast`. That of `cube_cast` is in the test part.
_NUS_CAST_SCENE = {"canon1ds": 87, "fuji": 173, "olympus": 185, "sony": 244}
# Scans whose glass is neutral, or that show none. Files that may share a slide stay together.
_SCANS = {
    "training": [
        *(f"stains/{number:02}.jpg" for number in (1, 2, 3, 4, 5, 7, 9, 16, 17, 20, 21)),
        "stains/skin.svs",
    ],
    "tuning": [f"stains/{number:02}.jpg" for number in (10, 11, 22, 23)],
    "test": [
        *(f"stains/{number:02}.jpg" for number in (0, 6, 8, 12, 13, 14, 15)),
        *(f"match/scanners/skin_{scanner}.png" for scanner in ("aperio", "nz2", "nz210")),
        "match/scanners/cytology_b.png",
    ],
}
# Slides with tinted glass. Training divides it out.
TINTED_SLIDES = ["stains/18.jpg", *(f"slides/{number:02}.jpg" for number in range(5))]


def _part_of(number: int) -> str:
    return {0: "test", 5: "tuning"}.get(number % 10, "training")


@cache
def measured_scenes(part: str) -> dict[str, np.ndarray]:
    """Return each set's raw thumbnails, divided by their measured light.

    The NUS cameras share their scenes in an unknown order, so they are for training only.
    """
    sets = {}
    for path in sorted((DATA / "single-light").glob("*.npz")):
        with np.load(path) as archive:
            images, lights, names = archive["images"], archive["illuminants"], archive["names"]
        if path.stem.startswith("nus-"):
            numbers = np.array([int(name[-4:]) for name in names])
            apart = np.abs(numbers - _NUS_CAST_SCENE[path.stem.removeprefix("nus-")]) > 3
            keep = apart & (part == "training")
        else:
            numbers = [int(re.match(r"\d+", name)[0]) for name in names]
            keep = np.array([_part_of(number // _RUN) == part for number in numbers])
        if keep.any():
            light = lights[keep, None, None]
            # Clipped alike in every channel, as a camera does, or blown skies would be pink.
            balanced = np.minimum(images[keep] / light, 65535 / light.max(axis=-1, keepdims=True))
            sets[path.stem] = (balanced / balanced.mean((1, 2, 3), keepdims=True)).astype("f4")
    if not sets:
        raise FileNotFoundError(f"No thumbnails in {DATA}. Set UNCAST_DATA.")
    return sets


def everyday_names(part: str, with_cast: bool = False) -> list[str]:
    """Return the web photos that are taken to be rightly balanced, or else those with a cast."""
    paths = sorted((DATA / "photos/everyday").glob("*/*.jpg"))
    if not paths:
        raise FileNotFoundError(f"No everyday photos in {DATA}. Set UNCAST_DATA.")
    names = [f"{path.parent.name}/{path.name}" for path in paths]
    return [
        name
        for name in names
        if (name in LABELS["cast"]) == with_cast and _part_of(zlib.crc32(name.encode())) == part
    ]


def everyday_photo(name: str) -> Image.Image:
    with Image.open(DATA / "photos/everyday" / name) as photo:
        return photo.convert("RGB")


def slide(name: str) -> np.ndarray:
    """Read a picture of a slide as 8-bit sRGB."""
    with Image.open(DATA / name) as picture:
        return np.array(picture.convert("RGB"))


def scans(part: str) -> list[np.ndarray]:
    """Return rightly balanced scans of stained tissue."""
    return [slide(name) for name in _SCANS[part]]


def map_terms(encoded: np.ndarray) -> np.ndarray:
    """Return the nine terms that the rows of a camera map multiply."""
    return np.concatenate(
        [encoded, encoded**2, encoded[..., [0, 0, 1]] * encoded[..., [1, 2, 2]]], axis=-1
    )


@cache
def camera_maps(part: str, rough: bool = False) -> np.ndarray:
    """Return (map, 9, 3) maps from a right sRGB rendering to a wrong one (Afifi and Brown 2019).

    One map is wild outside its own scene's colours, so each is replaced by the median of
    the eleven in its part and picture style that do most nearly the same to grey. The median
    is of what they make of ordinary colours. With ``rough`` it is of their coefficients, whose
    errors then no longer cancel: such maps tint shadows and highlights as no camera does.
    """
    maps = np.load(DATA / "photos/camera-maps.npy")[_MAP_SCENES[part]]
    chance = np.random.default_rng(0)
    ordinary = chance.random((200, 1)) * (1 + 0.25 * chance.standard_normal((200, 3)))
    terms = map_terms(ordinary.clip(0, 1).astype("f4"))
    refit, tamed = np.linalg.pinv(terms), []
    for style in (maps[:, 0::2].reshape(-1, 9, 3), maps[:, 1::2].reshape(-1, 9, 3)):
        grays = map_terms(np.full(3, 0.5, "f4")) @ style
        for gray in grays:
            alike = style[np.argpartition(np.square(grays - gray).sum(axis=1), 11)[:11]]
            tamed.append(np.median(alike, 0) if rough else refit @ np.median(terms @ alike, 0))
    return np.array(tamed)
