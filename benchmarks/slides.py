"""`background` on tiles of real scans: right ones should stay, and a yellow lamp should go."""

from collections.abc import Iterator

import numpy as np

import uncast
from benchmarks import datasets
from benchmarks.common import publish
from uncast._color.codec import Codec
from uncast._color.encoding import SRGB
from uncast._color.spaces import delta_e
from uncast._warnings import collect_warnings

BYTES = Codec.of(np.uint8)
YELLOW = np.array([1, 0.85, 0.55])
SIDE, MOST_TILES, MOVED = 224, 9, 3
# The method's limits were set on the first slides. The second are only reported on.
# Files of one slide stay together. Two whose glass is tinted are no right scans, and are left out.
TUNING = [f"stains/{n:02}.jpg" for n in (2, 3, 5, 6, 8, 10, 11, 12, 13, 14, 15, 16, 20, 21)]
REPORTING = [
    *(f"stains/{n:02}.jpg" for n in (0, 1, 4, 7, 9, 17, 22, 23)),
    "stains/skin.svs",
    *(f"match/scanners/skin_{scanner}.png" for scanner in ("aperio", "nz2", "nz210")),
]


def tiles(names: list[str], side: int = SIDE) -> Iterator[np.ndarray]:
    """Yield each scan's tiles that do not overlap; of a large scan, those with most tissue."""
    for name in names:
        scan = np.asarray(uncast.io.read(datasets.DATA / name).pixels)[..., :3]
        rows, columns = (range(0, length - side + 1, side) for length in scan.shape[:2])
        found = [scan[row : row + side, col : col + side] for row in rows for col in columns]
        yield from sorted(found, key=np.mean)[:MOST_TILES]


def balanced(tile: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return the corrected tile in linear light, and whether it was said to show no glass."""
    with collect_warnings() as messages:
        result = uncast.white_balance(tile, "background")
    return BYTES.decode(result), any("No empty glass" in message for message in messages)


def error(result: np.ndarray, truth: np.ndarray) -> float:
    """Return the mean CIEDE2000, after matching the mean luminance."""
    result, truth = result[::4, ::4], truth[::4, ::4]
    scale = (truth @ SRGB.luminance).mean() / (result @ SRGB.luminance).mean()
    return float(delta_e(scale * result, truth, SRGB).mean())


def outcomes(names: list[str], lamp: np.ndarray, side: int = SIDE) -> np.ndarray:
    """Return for each tile under a lamp its error before and after, and if it was left alone."""
    rows = []
    for tile in tiles(names, side):
        truth = BYTES.decode(tile)
        lit = BYTES.encode(truth * lamp)
        result, left_alone = balanced(lit)
        rows.append([error(BYTES.decode(lit), truth), error(result, truth), left_alone])
    return np.array(rows)


def main() -> None:
    rows = []
    for label, lamp in {"As scanned": np.ones(3), "Under a yellow lamp": YELLOW}.items():
        before, after, left_alone = outcomes(REPORTING, lamp).T
        done = left_alone == 0
        counts = [len(done), int((~done).sum()), int((after[done] > MOVED).sum())]
        rows.append([label, *counts, f"{before[done].mean():.1f} → {after[done].mean():.1f}"])
    heads = ["", "Tiles", "Left alone", "Corrected, and over 3 off", "Mean of those corrected"]
    publish("accuracy-varying-light.md", "slides", heads, rows)
