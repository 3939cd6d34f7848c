"""Rebuild the accuracy pages: ``python -m benchmarks.accuracy [PART...]``."""

import importlib
import sys
import warnings

import uncast

PARTS = (
    "finished_photos",
    "tissue",
    "one_light",
    "photos",
    "mixed_light",
    "slides",
    "uneven_fields",
    "flicker",
    "water",
    "known_colors",
    "charts",
    "measuring",
    "papers",
)

if __name__ == "__main__":
    warnings.simplefilter("ignore", uncast.UncastWarning)
    chosen = sys.argv[1:] or PARTS
    if not set(chosen) <= set(PARTS):
        sys.exit(f"The parts are: {', '.join(PARTS)}.")
    for part in chosen:
        importlib.import_module(f"benchmarks.{part}").main()
