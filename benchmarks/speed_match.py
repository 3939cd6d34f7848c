"""How long matching takes, for docs/speed.md: ``python -m benchmarks.speed match``."""

from functools import partial

import numpy as np
from skimage.exposure import match_histograms

import uncast
from benchmarks.timing import PEER_HEADS, Table, beside, photo

USUAL, HUGE = 12, 120  # megapixels


def _moved_pair(megapixels: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and the upper 70% of a camera's two renderings, each of this size."""
    image, reference = (photo(megapixels / 0.7, f"photos/nus_{x}.png") for x in ("cast", "truth"))
    rows = round(0.7 * len(image))
    return image[-rows:], reference[:rows]


def table() -> Table:
    def row(job: str, image: np.ndarray, reference: np.ndarray, method: str) -> list[object]:
        work = partial(uncast.match_colors, image, reference, method)
        if image.size > 6e6 * USUAL:
            return [job, *beside(work, "a copy", image.copy)]
        peer = partial(match_histograms, image, reference, channel_axis=-1)
        return [job, *beside(work, "`match_histograms`", peer)]

    castles = [photo(USUAL, f"match/castle/{number}.jpg") for number in (3, 2)]
    slides = [photo(USUAL, f"stains/{number}.jpg") for number in (12, 11)]
    rows = [
        row(f"`auto`, moved, {USUAL} MP", *_moved_pair(USUAL), "auto"),
        row(f"`auto`, another viewpoint, {USUAL} MP", *castles, "auto"),
        row(f"`stains`, {USUAL} MP", *slides, "stains"),
        row(f"`auto`, moved, {HUGE} MP", *_moved_pair(HUGE), "auto"),
    ]
    return Table(("Job", *PEER_HEADS), rows)
