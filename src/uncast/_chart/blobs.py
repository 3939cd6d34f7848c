"""Step one of the search: even, four-sided regions."""

from typing import NamedTuple

import numpy as np

EDGE_THRESHOLDS = (0.045, 0.09, 0.022, 0.18)
_SMALLEST_AREA = 5


class Blobs(NamedTuple):
    """Regions that may be patches."""

    centers: np.ndarray
    areas: np.ndarray
    spreads: np.ndarray  # (blob, 2, 2) covariance of position

    def among(self, kept: np.ndarray) -> "Blobs":
        return Blobs(*(values[kept] for values in self))


def edge_strength(planes: np.ndarray, level: float | None = None) -> np.ndarray:
    """Return relative change between pixels; position (0, 0) lies among the first four.

    Changes count for less far below ``level``, which by default is the mean.
    """
    # One floor for all channels keeps the noise of a nearly dead one from counting.
    floor = np.float32(0.12 * (level or planes[:, ::4, ::4].mean()) + 1e-20)
    strength = np.zeros((planes.shape[1] - 1, planes.shape[2] - 1), np.float32)
    for plane in planes:
        logs = np.log(plane + floor)
        strength += np.abs(logs[1:, 1:] - logs[:-1, :-1]) + np.abs(logs[1:, :-1] - logs[:-1, 1:])
    return strength / 6


def _runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the row, first column, length and connected region of each run of true pixels.

    `scipy.ndimage.label` would do, but it takes longer to load than a whole search does.
    """
    width = mask.shape[1] + 1
    padded = np.zeros(len(mask) * width + 1, bool)
    padded[1:].reshape(-1, width)[:, :-1] = mask
    starts, stops = np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2).T
    # Each run touches a range of the runs in the row below.
    first = np.searchsorted(stops, starts + width, "right")
    counts = np.searchsorted(starts, stops + width) - first
    regions = np.arange(len(starts))
    one = np.repeat(regions, counts)
    other = np.arange(len(one)) + np.repeat(first + counts - np.cumsum(counts), counts)
    while len(one):
        regions[np.maximum(one, other)] = np.minimum(one, other)
        while not np.array_equal(further := regions[regions], regions):
            regions = further
        one, other = regions[one], regions[other]
        apart = one != other
        one, other = one[apart], other[apart]
    return *np.divmod(starts, width), stops - starts, regions


def find_blobs(even: np.ndarray, fewest_patches: int) -> Blobs:
    """Return the regions of a mask that are shaped like patches, and small enough for a chart."""
    rows, starts, lengths, regions = _runs(even)
    areas = np.bincount(regions, lengths)
    sized = (areas >= _SMALLEST_AREA) & (areas <= 1.2 * even.size / fewest_patches)
    kept = np.flatnonzero(sized[regions])
    owners, areas = (np.cumsum(sized) - 1)[regions[kept]], areas[sized]
    rows, lengths = rows[kept], lengths[kept]
    columns = starts[kept] + (lengths - 1) / 2
    squares = columns**2 + (lengths**2 - 1) / 12  # the mean square of the columns in a run
    moments = (rows, columns, rows * rows, rows * columns, rows * columns, squares)
    means = np.stack([np.bincount(owners, x * lengths) / areas for x in moments], axis=-1)
    centers = means[:, :2]
    spreads = (
        means[:, 2:].reshape(-1, 2, 2) - centers[:, None] * centers[..., None] + np.eye(2) / 12
    )
    down, skew, _, across = spreads.reshape(-1, 4).T
    narrow, wide = (down + across) / 2 + np.hypot((down - across) / 2, skew) * [[-1], [1]]
    # Any filled parallelogram has an area of exactly 12 sqrt(det).
    keep = (areas > 0.82 * 12 * np.sqrt(narrow * wide)) & (wide < 7 * narrow)
    return Blobs(centers[keep] + 0.5, areas[keep], spreads[keep])
