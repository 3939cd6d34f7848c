"""`auto` and Pick grey on finished photos, on scenes and camera maps left out of training."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from skimage import color

import uncast
from benchmarks import datasets, photo_sets
from benchmarks.common import publish
from uncast._color.encoding import SRGB
from uncast._illuminant import LOW_CONFIDENCE
from uncast._photo.confidence import CLOSE
from uncast.evaluate import delta_e

CASTS_PER_SCENE = 2


class Case(NamedTuple):
    shown: np.ndarray
    right: np.ndarray
    camera_map: np.ndarray | None = None


def to_codes(encoded: np.ndarray) -> np.ndarray:
    return np.rint(255 * encoded.clip(0, 1)).astype(np.uint8)


def _through(camera_map: np.ndarray, photo: np.ndarray) -> np.ndarray:
    return to_codes(photo_sets.map_terms(photo / 255) @ camera_map)


def rendered_scenes(part: str) -> list[np.ndarray]:
    """Return the raw thumbnails as right sRGB photos, each through another camera's matrix."""
    daylight, matrices = datasets.light_spectrum("D65"), []
    wanted = datasets.photograph(datasets.reflectances(), daylight, datasets.srgb_sensitivities())
    for camera in datasets.cameras():
        seen = datasets.photograph(datasets.reflectances(), daylight, camera)
        matrix = np.linalg.lstsq(seen / (daylight @ camera), wanted, rcond=None)[0]
        matrices.append(matrix / matrix.sum(axis=0))
    photos = []
    for number, scene in enumerate(np.concatenate(list(photo_sets.measured_scenes(part).values()))):
        light = (scene @ matrices[number % len(matrices)]).clip(0)
        exposure = min(0.9 / np.percentile(light, 99), 0.25 / light.mean())
        photos.append(to_codes(SRGB.encode(exposure * light)))
    return photos


def everyday_photos(part: str) -> list[np.ndarray]:
    return [np.array(photo_sets.everyday_photo(name)) for name in photo_sets.everyday_names(part)]


def with_casts(photos: list[np.ndarray], part: str, rough: bool = False) -> Iterator[Case]:
    maps, chance = photo_sets.camera_maps(part, rough), np.random.default_rng(0)
    for photo in photos:
        for camera_map in chance.choice(maps, CASTS_PER_SCENE):
            yield Case(_through(camera_map, photo), photo, camera_map)


def underexposed(case: Case, stops: int = 3) -> Case:
    shown, right = (to_codes(SRGB.encode(SRGB.decode(x / 255) / 2**stops)) for x in case[:2])
    return Case(shown, right)


def error(result: np.ndarray, right: np.ndarray) -> float:
    """Return mean CIEDE2000 on an even sample, without the black box that hides a chart."""
    step = max(1, min(right.shape[:2]) // 32)
    result, right = result[::step, ::step], right[::step, ::step]
    return float(delta_e(result, right)[right.any(axis=-1)].mean())


def color_error(result: np.ndarray, right: np.ndarray) -> float:
    """Return `error`, lightness aside: no white balance can know a camera's exposure."""
    step = max(1, min(right.shape[:2]) // 32)
    shown = right[::step, ::step].any(axis=-1)
    result, right = (color.rgb2lab(x[::step, ::step][shown]) for x in (result, right))
    result[:, 0] = right[:, 0]
    return float(color.deltaE_ciede2000(result, right).mean())


def _picked(case: Case, level: int, **options: bool) -> np.ndarray:
    """Paste a grey card into a corner, let it take the cast, and pick it."""
    shown, card = case.shown.copy(), np.zeros(case.shown.shape[:2], int)
    card[-6:, -6:] = 1
    shown[card == 1] = _through(case.camera_map, np.full(3, level))
    return uncast.fit_patches(shown, card, "neutral", **options).apply(case.shown)


def _automatic(sets: dict[str, list[Case]]) -> None:
    methods: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "Nothing": lambda image: image,
        "`auto`": uncast.white_balance,
        "`auto`, plain gains": lambda image: uncast.white_balance(image, plain_gains=True),
        "`pca`": lambda image: uncast.white_balance(image, "pca"),
        "`blue_shift`": lambda image: uncast.white_balance(image, "blue_shift"),
    }
    rows = [
        [
            name if len(cases) == 1 else f"{name} ({len(cases)})",
            *(np.mean([error(run(c.shown), c.right) for c in cases]) for run in methods.values()),
        ]
        for name, cases in sets.items()
    ]
    publish("accuracy.md", "photos", ["Mean ΔE2000", *methods], rows)


def _pick_gray(sets: dict[str, list[Case]]) -> None:
    rows = []
    for name, cases in sets.items():
        levels = np.resize([80, 120, 160, 190], len(cases))
        errors = [
            [error(_picked(case, level, plain_gains=plain), case.right) for plain in (True, False)]
            for case, level in zip(cases, levels, strict=True)
            if _through(case.camera_map, np.full(3, level)).max() < 250  # else it is refused
        ]
        gains, mapped = np.mean(errors, axis=0)
        rows.append([f"{name} ({len(errors)})", gains, mapped, f"{1 - mapped / gains:.0%}"])
    publish("accuracy.md", "pick-grey", ["Mean ΔE2000", "Plain gains", "Map", "Less by"], rows)


def _confidence(cases: list[Case]) -> None:
    corrections = [uncast.fit_white_balance(case.shown) for case in cases]
    said = np.array([correction.confidence for correction in corrections])
    left = np.array(
        [color_error(x.apply(c.shown), c.right) for x, c in zip(corrections, cases, strict=True)]
    )
    bands = {"under 4": left < 4, "4 to 8": (left >= 4) & (left <= 8), "over 8": left > 8}
    rows = [
        [
            name,
            band.sum(),
            f"{said[band].mean():.0%}",
            f"{np.mean(said[band] < LOW_CONFIDENCE):.0%}",
        ]
        for name, band in bands.items()
    ]
    heads = ["ΔE2000 left, lightness aside", "Photos", "Mean confidence", "Warned of"]
    publish("accuracy.md", "photo-confidence", heads, rows)
    print(f"Mean confidence {said.mean():.0%}; close to right {np.mean(left < CLOSE):.0%}")


def real_pairs() -> dict[str, Case]:
    def read(name: str) -> np.ndarray:
        return uncast.io.read(datasets.DATA / "photos" / name).pixels

    return {
        "`cube_cast`": Case(read("cube_cast.JPG"), read("cube_truth.JPG")),
        "`nus_cast`": Case(read("nus_cast.png"), read("nus_truth.png")),
    }


def main() -> None:
    scenes, photos = rendered_scenes("test"), everyday_photos("test")
    cast = {
        "Scenes, cast": list(with_casts(scenes, "test")),
        "Web photos, cast": list(with_casts(photos, "test")),
    }
    right = {
        "Scenes, right": [Case(scene, scene) for scene in scenes],
        "Web photos, right": [Case(photo, photo) for photo in photos],
    }
    harder = {
        "Scenes, rough cast": list(with_casts(scenes, "test", rough=True)),
        "Scenes, cast, 3 stops darker": [underexposed(case) for case in cast["Scenes, cast"]],
    }
    _automatic(cast | harder | right | {name: [case] for name, case in real_pairs().items()})
    _pick_gray(cast)
    rough = harder["Scenes, rough cast"]
    _confidence([case for cases in (*cast.values(), rough) for case in cases])
