"""Finished photos: finding the cast that a camera rendered into one, and undoing it."""

from uncast._photo.color_map import (
    changes_little,
    light_of,
    looks_right,
    map_for_cast,
    map_from_grays,
)
from uncast._photo.finding import find_cast

__all__ = [
    "changes_little",
    "find_cast",
    "light_of",
    "looks_right",
    "map_for_cast",
    "map_from_grays",
]
