"""Different tissue: match the glass, and then the stain."""

from collections.abc import Sequence

import numpy as np

from uncast._color.transform import ColorMap, Transform
from uncast._match.view import Matched, View, chosen_colors


def stains(views: Sequence[View], reference: View) -> Matched:
    """Slides of different tissue: match the glass and the stain apart."""
    (glass, stain), (wanted_glass, wanted_stain) = map(_glass_and_stain, (views, [reference]))
    power = (wanted_stain / stain).clip(0.25, 4)
    color_map = ColorMap.of(lambda light: wanted_glass * (light / glass) ** power)
    return Matched(Transform(color_map=color_map))


def _glass_and_stain(views: Sequence[View]) -> tuple[np.ndarray, np.ndarray]:
    colors = np.maximum(chosen_colors(views), 1e-4)
    clearness = colors.prod(axis=1)
    glass = np.median(colors[clearness >= np.percentile(clearness, 98)], axis=0)
    densities = np.log(glass / colors)
    tissue = densities[densities.mean(axis=1) > 0.15]
    return glass, np.maximum(tissue.mean(axis=0), 0.01) if len(tissue) else np.ones(3)
