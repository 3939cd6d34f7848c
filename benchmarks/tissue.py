"""`auto` on tiles of stained tissue, from slides that were left out of training."""

import numpy as np

import uncast
from benchmarks import photo_sets
from benchmarks.common import publish
from benchmarks.finished_photos import Case, color_error
from uncast.evaluate import relight

SIDES = (128, 224)
# Halogen lamps at two settings, in kelvin, and a greenish LED.
LAMPS = (3200, 4500, (0.8, 1, 0.75))
# A tile has been harmed if it moves by more than this, in mean CIEDE2000.
HARM = 3


def tiles(part: str) -> list[np.ndarray]:
    """Cut the right scans of one part into squares of two sizes."""
    return [
        scan[top : top + side, left : left + side]
        for scan in photo_sets.scans(part)
        for side in SIDES
        for top in range(0, scan.shape[0] - side + 1, side)
        for left in range(0, scan.shape[1] - side + 1, side)
    ]


def under_lamps(right: list[np.ndarray]) -> list[Case]:
    """Put each tile under one of the lamps."""
    return [Case(relight(tile, LAMPS[n % len(LAMPS)]), tile) for n, tile in enumerate(right)]


def main() -> None:
    right, rows = tiles("test"), []
    sets = {"Right scans": [Case(x, x) for x in right], "Under a tinted lamp": under_lamps(right)}
    for name, cases in sets.items():
        before = np.mean([color_error(case.shown, case.right) for case in cases])
        after = np.array(
            [color_error(uncast.white_balance(case.shown), case.right) for case in cases]
        )
        rows.append(
            [f"{name} ({len(cases)})", before, after.mean(), f"{np.mean(after > HARM):.1%}"]
        )
    publish("accuracy.md", "tissue", ["Mean ΔE2000", "Nothing", "`auto`", f"Over {HARM}"], rows)
