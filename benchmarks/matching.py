"""Rebuild the tables of docs/matching.md: ``python -m benchmarks.matching``.

torchstain's rows need that package, which runs on numpy alone.
"""

import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from itertools import combinations

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage.color import deltaE_ciede2000, rgb2lab
from skimage.exposure import match_histograms

import uncast
from benchmarks.common import publish
from benchmarks.matching_pairs import Pair, read, real_pairs, scene_pairs, stain_pairs
from uncast._match import METHODS

Matcher = Callable[[np.ndarray, np.ndarray], np.ndarray]
SLIDE_SETS = ("Halves", "Half glass")


def error(result: np.ndarray, truth: np.ndarray, blur: float = 0) -> float:
    """Return the mean ΔE2000 of every ninth pixel, apart from the black corners of a turn."""
    shown = truth[::3, ::3].any(axis=-1)
    pair = (gaussian_filter(x / 255, (blur, blur, 0))[::3, ::3][shown] for x in (result, truth))
    return float(deltaE_ciede2000(*map(rgb2lab, pair)).mean())


def _by_torchstain(name: str, image: np.ndarray, reference: np.ndarray) -> np.ndarray:
    from torchstain import normalizers

    normalizer = getattr(normalizers, f"{name}Normalizer")(backend="numpy")
    normalizer.fit(reference)
    result = normalizer.normalize(image)
    return result[0] if isinstance(result, tuple) else result


def _matchers() -> dict[str, Matcher]:
    matchers: dict[str, Matcher] = {"Nothing": lambda image, _: image}
    matchers |= {f"`{name}`": partial(uncast.match_colors, method=name) for name in METHODS}
    matchers["scikit-image, histograms"] = partial(match_histograms, channel_axis=-1)
    if find_spec("torchstain"):
        for name in ("Reinhard", "Macenko"):
            matchers[f"torchstain, {name}"] = partial(_by_torchstain, name)
    return matchers


def _mean_error(match: Matcher, pairs: list[Pair], blur: float, label: str) -> float:
    """Score a method. An image that it refuses is scored as it is."""
    errors, warned = [], 0
    for image, reference, truth in pairs:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", uncast.UncastWarning)
            try:
                result = match(image, reference)
            except (ValueError, IndexError, np.linalg.LinAlgError):
                result = image
        warned += any(each.category is uncast.UncastWarning for each in caught)
        errors.append(error(result, truth, blur))
    print(f"{label}: mean {np.mean(errors):.2f}, worst {max(errors):.1f}, {warned} warned")
    return float(np.mean(errors))


def side_by_side(part: str = "test") -> None:
    sets = {
        "Real": list(real_pairs(part)),
        "Moved": list(scene_pairs(part, changed=False)),
        "Changed": list(scene_pairs(part, changed=True)),
        "Halves": list(stain_pairs(part, glass=False)),
        "Half glass": list(stain_pairs(part, glass=True)),
    }
    rows = []
    for label, match in _matchers().items():
        rows.append([label])
        for name, pairs in sets.items():
            blur = 2 * (name in SLIDE_SETS)  # the scans are aligned only to a pixel or so
            rows[-1].append(_mean_error(match, pairs, blur, f"{label} {name}"))
    heads = ["", *(f"{name} ({len(pairs)})" for name, pairs in sets.items())]
    publish("matching.md", "methods", heads, rows)


def _between_frames(frames: np.ndarray, centers: np.ndarray) -> float:
    """Return the mean ΔE2000 between the chart's patches in every two frames."""
    means = [
        [frame[row - 8 : row + 8, column - 8 : column + 8].mean((0, 1)) for row, column in centers]
        for frame in frames / 255
    ]
    return float(np.mean([deltaE_ciede2000(*x) for x in combinations(rgb2lab(means), 2)]))


def series() -> None:
    rows = []
    for label, stem in (("White balances", "whitebalance"), ("Exposures", "shutterspeed")):
        frames = np.stack([read(f"charts/series/{stem}_{n}.jpg") for n in range(1, 8)])
        chart = uncast.find_chart(frames[3], "spydercheckr24")
        centers = np.rint(chart.centers).astype(int)
        calibrated = np.stack([uncast.balance_patches(x, chart, "spydercheckr24") for x in frames])
        no_chart = np.ones(frames.shape[1:3], bool)
        for row, column in centers[::2]:
            no_chart[row - 30 : row + 30, column - 30 : column + 30] = False
        matched = uncast.match_colors(frames, per_frame=True)
        half_hidden = uncast.match_colors(frames, per_frame=True, mask=no_chart)
        scores = [_between_frames(x, centers) for x in (frames, calibrated, matched)]
        rows.append([label, *scores, _between_frames(half_hidden, centers[::2])])
    heads = ["Seven frames", "Before", "By the chart", "Matched", "On masked patches"]
    publish("matching.md", "series", heads, rows)


def forest() -> None:
    """Print the months whose match to January, and to July, is warned of."""
    months = {n: read(f"match/forest/2015_{n:02}_15.jpg") for n in range(1, 13)}
    for goal in (1, 7):
        warned = [n for n in months if uncast.fit_match(months[n], months[goal]).warnings]
        print(f"Matched to month {goal}, these warn: {warned}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", uncast.UncastWarning)
    series()
    side_by_side()
    forest()
