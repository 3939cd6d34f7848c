"""The charts that can be named."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np

from uncast._chart.pattern import Pattern
from uncast._color.encoding import SRGB, adaptation_to_d65, xy_to_xyz
from uncast._methods import unknown


class Reference(NamedTuple):
    """The names and true colours of a chart's patches, row by row."""

    names: tuple[str, ...]
    xyz: np.ndarray  # adapted to D65, white has Y = 1; never clipped to a gamut
    name: str | None = None  # where the values are from, for a methods section


COLORCHECKER, SPYDER, SG = "colorchecker24", "spydercheckr24", "colorchecker-sg"
# One layout is sold in several sizes that a photo cannot tell apart, so only these names give
# the distance from one patch's centre to the next. docs/charts.md has the sources.
PITCHES_MM = {
    "colorchecker-classic": 45.7,
    "colorchecker-mini": 15.0,
    "colorchecker-passport": 15.0,
}
_CURRENT_COLORCHECKER = "ColorChecker24 - After November 2014"
# X-Rite changed its pigments in November 2014, by up to 2 CIEDE2000.
CHARTS = {
    COLORCHECKER: _CURRENT_COLORCHECKER,
    **dict.fromkeys(PITCHES_MM, _CURRENT_COLORCHECKER),
    "colorchecker24-pre2014": "ColorChecker24 - Before November 2014",
    SPYDER: "SpyderCheckr 24",
    SG: "ColorCheckerSG - After November 2014",
    "colorchecker-sg-pre2014": "ColorCheckerSG - Before November 2014",
}
_CLASSIC_LAYOUT = (
    r"colorchecker(24.*|1976|2005|classic|mini|passport)|babel(color)?average|cc[ab]?20\d\d"
)

# Datacolor's published sRGB values: columns E to H of the card, each from 1 to 6.
_SPYDER_CODES = """
    f9f2ee cac6c3 a19d9a 7a7674 50504e 2b292b
    007f9f c04b91 f5cd00 ba1a33 399240 193787
    de7620 3a589f c34f5f 533a6a 9dbc36 ee9e19
    62bba6 7e7dae 526a3c 57789b c5917d 704c3c
"""
_SPYDER_SRGB = np.frombuffer(bytes.fromhex(_SPYDER_CODES), np.uint8).reshape(4, 6, 3) / 255


def _spelling(name: str) -> str:
    """Return a name without its case, spaces and punctuation, which need not match."""
    return re.sub("[^a-z0-9]", "", str(name).lower())


def chart_names() -> list[str]:
    import colour

    others = [name for name in colour.CCS_COLOURCHECKERS if " " in name]
    return [*CHARTS, *(name for name in others if name not in CHARTS.values())]


def has_chart(name: str) -> bool:
    return _full_name(name) is not None


def _full_name(name: str) -> str | None:
    """Return the name that colour-science knows a chart by, or None if there is no such chart."""
    import colour

    names = {full: full for full in [*colour.CCS_COLOURCHECKERS, *CHARTS.values()]} | CHARTS
    return {_spelling(short): full for short, full in names.items()}.get(_spelling(name))


@cache
def chart_reference(name: str) -> Reference:
    """Return the maker's values for a named chart."""
    import colour

    full_name = _full_name(name)
    if full_name is None:
        raise unknown("chart", name, chart_names())
    if full_name == CHARTS[SPYDER]:
        names = tuple(f"{number}{letter}" for letter in "EFGH" for number in range(1, 7))
        return Reference(names, SRGB.decode(_SPYDER_SRGB.reshape(-1, 3)) @ SRGB.to_xyz.T, name)
    chart = colour.CCS_COLOURCHECKERS[full_name]
    xyz = colour.xyY_to_XYZ(np.array(list(chart.data.values())))
    xyz = xyz @ adaptation_to_d65(xy_to_xyz(*chart.illuminant)).T
    return Reference(tuple(chart.data), xyz, name if name == full_name else f"{name}, {full_name}")


def chart_layout(name: str) -> tuple[int, int]:
    """Return rows and columns."""
    import colour

    chart_reference(name)
    if _full_name(name) == CHARTS[SPYDER]:
        return 4, 6
    chart = colour.CCS_COLOURCHECKERS[_full_name(name)]
    return chart.rows, chart.columns


def chart_pitch_mm(name: str | None) -> float | None:
    """Return the distance between neighbouring patches' centres, if the name tells it."""
    return {_spelling(key): pitch for key, pitch in PITCHES_MM.items()}.get(_spelling(str(name)))


def kind_of(name: str) -> str | None:
    """Return which of the three well-known kinds a chart looks like, if any."""
    spelling = _spelling(name)
    if re.fullmatch(_CLASSIC_LAYOUT, spelling):
        return COLORCHECKER
    if spelling.startswith(_spelling(SG)):
        return SG
    return SPYDER if spelling == SPYDER else None


def appearance(name: str) -> Pattern:
    """Return what to search for, to find a named chart.

    The two 24-patch cards carry nearly the same colours in another order, so a
    search for them need not wait for colour-science to load.
    """
    kind, colors = kind_of(name), _SPYDER_SRGB
    if kind == COLORCHECKER:
        grays, primaries, mixed, natural = _SPYDER_SRGB
        colors = np.stack([natural[::-1], mixed, primaries[::-1], grays])
    elif kind != SPYDER:
        light = SRGB.from_xyz(chart_reference(name).xyz)
        colors = Pattern.of(light.reshape(*chart_layout(name), 3)).colors
    return Pattern(colors, name, chart_pitch_mm(name), kind)
