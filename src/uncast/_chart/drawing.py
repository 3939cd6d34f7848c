"""A small picture of a chart, for notebooks."""

from collections.abc import Sequence

import numpy as np

_SIDE = 320  # pixels
_MOST_PATCHES = 1000
_ENLARGED = 1.9  # the measured middle of a patch is drawn nearly as large as its cell


def svg_of(corners: np.ndarray, outlines: np.ndarray, fills: Sequence[str]) -> str:
    """Draw (patch, 4, 2) outlines as they lie in the image, with a ring on the first corner."""
    middles = outlines.mean(axis=1, keepdims=True)
    outlines = (middles + _ENLARGED * (outlines - middles))[:_MOST_PATCHES]
    points = np.vstack([corners, *outlines])
    origin, scale = points.min(axis=0), _SIDE / np.ptp(points, axis=0).max()

    def on_page(places: np.ndarray) -> np.ndarray:
        return ((places - origin) * scale + 8)[..., ::-1].round(1)

    def polygon(places: np.ndarray, fill: str) -> str:
        return f'<polygon points="{" ".join(map(str, on_page(places).ravel()))}" fill="{fill}"/>'

    width, height = on_page(points).max(axis=0) + 8
    x, y = on_page(corners[0])
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}">'
        f"{polygon(corners, '#222')}{''.join(map(polygon, outlines, fills))}"
        f'<circle cx="{x}" cy="{y}" r="5" fill="none" stroke="#e0a020" stroke-width="3"/></svg>'
    )
