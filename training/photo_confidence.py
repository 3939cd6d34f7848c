"""Fit the confidence of `auto` on photos: ``python -m training.photo_confidence``.

Run it after each new ``judge.npz`` or ``undo.npz``. It needs no PyTorch.
"""

import numpy as np
from scipy import optimize, special

from benchmarks import finished_photos as photos
from benchmarks import tissue
from uncast._color.encoding import SRGB
from uncast._color.picture import Picture
from uncast._color.sample import sample_picture
from uncast._photo import map_for_cast
from uncast._photo.answers import ask
from uncast._photo.casts import WEIGHTS, within_gamut
from uncast._photo.confidence import CLOSE, chance, predictors


def cases() -> list[photos.Case]:
    """Return the tuning scenes: right, and with the casts of many cameras."""
    scenes, web = photos.rendered_scenes("tuning"), photos.everyday_photos("tuning")
    tiles = tissue.tiles("tuning")
    cast = [
        case
        for maps in ("training", "tuning")
        for right, rough in ((scenes, True), (scenes[::2], False), (web[::2], False))
        for case in photos.with_casts(right, maps, rough)
    ]
    right = [photos.Case(image, image) for image in (*scenes, *web, *tiles)]
    return [*cast, *map(photos.underexposed, cast[::12]), *right, *tissue.under_lamps(tiles)]


def outcome(case: photos.Case) -> np.ndarray:
    """Return the log-odds of a cast, the errors if left and if corrected, and the predictors."""
    answers = ask(sample_picture(Picture.of(case.shown)))
    step = max(1, min(case.right.shape[:2]) // 16)
    shown, right = case.shown[::step, ::step], case.right[::step, ::step]
    color_map = map_for_cast(within_gamut(answers.cast), chance(answers.is_plain), SRGB).color_map
    corrected = photos.to_codes(SRGB.encode(color_map.apply(SRGB.decode(shown / 255))))
    errors = [photos.color_error(result, right) for result in (shown, corrected)]
    return np.array([answers.has_cast, *errors, *predictors(answers)])


def logistic_fit(values: np.ndarray, errors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the slopes, then the offset, of the log-odds that an error is under `CLOSE`."""
    terms = np.column_stack([values, np.ones(len(values))])
    is_close = special.expit(2 * (CLOSE - errors))  # soft, so that near misses count too

    def loss(slopes: np.ndarray) -> float:
        odds = terms @ slopes
        return weights @ (np.logaddexp(0, odds) - is_close * odds) + 0.02 * slopes @ slopes

    return optimize.minimize(loss, np.zeros(terms.shape[1])).x


def write_model(outcomes: np.ndarray) -> None:
    """Fit each half mostly to the photos that it will be asked about."""
    has_cast, if_left, if_corrected = outcomes.T[:3]
    corrected = special.expit(has_cast - 1)
    fits = np.transpose(
        [
            logistic_fit(outcomes[:, 3:], if_left, 1.05 - corrected),
            logistic_fit(outcomes[:, 3:], if_corrected, 0.05 + corrected),
        ]
    ).astype(np.float32)
    np.savez(WEIGHTS / "confidence.npz", **{"odds.weight": fits[:-1], "odds.bias": fits[-1]})


if __name__ == "__main__":
    write_model(np.array([outcome(case) for case in cases()]))
