"""The charts that can be named."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np

from uncast._color.encoding import SRGB, adaptation_to_d65, xy_to_xyz
from uncast._methods import unknown


class Reference(NamedTuple):
    names: tuple[str, ...]
    xyz: np.ndarray  # adapted to D65, white has Y = 1; never clipped to a gamut


SPYDER = "spydercheckr24"
# X-Rite changed its pigments in November 2014, by up to 2 CIEDE2000.
CHARTS = {
    "colorchecker24": "ColorChecker24 - After November 2014",
    "colorchecker24-pre2014": "ColorChecker24 - Before November 2014",
    SPYDER: "SpyderCheckr 24",
    "colorchecker-sg": "ColorCheckerSG - After November 2014",
    "colorchecker-sg-pre2014": "ColorCheckerSG - Before November 2014",
}
_CLASSIC_LAYOUT = r"colorchecker(24.*|1976|2005)|babel(color)?average|cc[ab]?20\d\d"

# Datacolor's published sRGB values: columns E to H of the card, each from 1 to 6.
_SPYDER_CODES = """
    f9f2ee cac6c3 a19d9a 7a7674 50504e 2b292b
    007f9f c04b91 f5cd00 ba1a33 399240 193787
    de7620 3a589f c34f5f 533a6a 9dbc36 ee9e19
    62bba6 7e7dae 526a3c 57789b c5917d 704c3c
"""
_SPYDER_SRGB = np.frombuffer(bytes.fromhex(_SPYDER_CODES), np.uint8).reshape(4, 6, 3) / 255


def _spelling(name: str) -> str:
    return re.sub("[^a-z0-9]", "", str(name).lower())


def chart_names() -> list[str]:
    import colour

    others = [name for name in colour.CCS_COLOURCHECKERS if " " in name]
    return [*CHARTS, *(name for name in others if name not in CHARTS.values())]


def has_chart(name: str) -> bool:
    return _full_name(name) is not None


def _full_name(name: str) -> str | None:
    import colour

    names = {full: full for full in [*colour.CCS_COLOURCHECKERS, *CHARTS.values()]} | CHARTS
    return {_spelling(short): full for short, full in names.items()}.get(_spelling(name))


@cache
def chart_reference(name: str) -> Reference:
    import colour

    full_name = _full_name(name)
    if full_name is None:
        raise unknown("chart", name, chart_names())
    if full_name == CHARTS[SPYDER]:
        names = tuple(f"{number}{letter}" for letter in "EFGH" for number in range(1, 7))
        return Reference(names, SRGB.decode(_SPYDER_SRGB.reshape(-1, 3)) @ SRGB.to_xyz.T)
    chart = colour.CCS_COLOURCHECKERS[full_name]
    xyz = colour.xyY_to_XYZ(np.array(list(chart.data.values())))
    return Reference(tuple(chart.data), xyz @ adaptation_to_d65(xy_to_xyz(*chart.illuminant)).T)


def chart_layout(name: str) -> tuple[int, int]:
    """Return rows and columns."""
    import colour

    chart_reference(name)
    if _full_name(name) == CHARTS[SPYDER]:
        return 4, 6
    chart = colour.CCS_COLOURCHECKERS[_full_name(name)]
    return chart.rows, chart.columns


def is_findable(name: str) -> bool:
    return _spelling(name) == SPYDER or bool(re.fullmatch(_CLASSIC_LAYOUT, _spelling(name)))


def appearance(name: str) -> np.ndarray:
    """Return (4, 6, 3) sRGB values that are close enough to recognise a chart by.

    Both cards carry nearly the same colours in another order, so a search need
    not wait for colour-science to load.
    """
    if not is_findable(name):
        raise ValueError(
            f"Cannot search for the chart {name!r}. Choose colorchecker24 or spydercheckr24, or "
            "give any other grid by its corners: uncast.Chart(corners, rows, columns)."
        )
    grays, primaries, mixed, natural = _SPYDER_SRGB
    if _spelling(name) == SPYDER:
        return _SPYDER_SRGB
    return np.stack([natural[::-1], mixed, primaries[::-1], grays])
