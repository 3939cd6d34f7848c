"""The charts that can be named.

patches.csv holds the makers' Lab values of the common ones, because colour-science takes over a
second to load. X-Rite's are those of colour-science, and a test holds them equal. Datacolor's
are its published ones, as darktable lists them.
"""

import csv
import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from uncast._chart.layout import Layout, hinged
from uncast._chart.pattern import Pattern
from uncast._color.encoding import D50, SRGB, adaptation_to_d65, xy_to_xyz
from uncast._color.spaces import delta_e
from uncast._methods import unknown


class Reference(NamedTuple):
    """The names and true colours of a chart's patches, row by row."""

    names: tuple[str, ...]
    xyz: np.ndarray  # adapted to D65, white has Y = 1; never clipped to a gamut
    name: str | None = None  # where the values are from, for a methods section


COLORCHECKER, SPYDER, SG = "colorchecker24", "spydercheckr24", "colorchecker-sg"
SPYDER_48 = "spydercheckr48"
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
    SPYDER_48: "SpyderCheckr 48",
    SG: "ColorCheckerSG - After November 2014",
    "colorchecker-sg-pre2014": "ColorCheckerSG - Before November 2014",
}
# The rest of colour-science's charts, which are read from it, and its short names.
_OTHERS = ("ColorChecker 1976", "ColorChecker 2005", "BabelColor Average", "TE226 V2")
_ALIASES = {
    "babel_average": "BabelColor Average",
    "cc2005": "ColorChecker 2005",
    "ccb2014": CHARTS["colorchecker24-pre2014"],
    "cca2014": _CURRENT_COLORCHECKER,
}
_CLASSIC_LAYOUT = (
    r"colorchecker(24.*|1976|2005|classic|mini|passport)|babel(color)?average|cc[ab]?20\d\d"
)
_HINGE = 1.22  # how many pitches the pages of a SpyderCheckr 48 lie further apart than its columns
_SAME_CHART = 6  # the mean CIEDE2000 within which a table holds a known chart's colours


def _spelling(name: str) -> str:
    """Return a name without its case, spaces and punctuation, which need not match."""
    return re.sub("[^a-z0-9]", "", str(name).lower())


_FULL_NAMES = {_spelling(full): full for full in (*CHARTS.values(), *_OTHERS)} | {
    _spelling(short): full for short, full in (CHARTS | _ALIASES).items()
}


def chart_names() -> list[str]:
    return [*CHARTS, *_OTHERS]


def has_chart(name: str) -> bool:
    return _spelling(name) in _FULL_NAMES


def _full_name(name: str) -> str:
    """Return the maker's or colour-science's name for a chart."""
    if not has_chart(name):
        raise unknown("chart", name, chart_names())
    return _FULL_NAMES[_spelling(name)]


def shares_of_white(lab: np.ndarray) -> np.ndarray:
    """Return X/Xn, Y/Yn and Z/Zn of (N, 3) colours, by CIE 15's inverse of Lab."""
    bent = (lab[:, :1] + 16) / 116 + lab[:, [1, 0, 2]] * [1 / 500, 0, -1 / 200]
    return np.where(bent > 6 / 29, bent**3, (bent - 4 / 29) * 108 / 841)


@cache
def chart_reference(name: str) -> Reference:
    """Return the maker's values for a named chart."""
    full_name = _full_name(name)
    cited = full_name if _spelling(name) == _spelling(full_name) else f"{name}, {full_name}"
    if full_name in _OTHERS:
        import colour

        chart = colour.CCS_COLOURCHECKERS[full_name]
        xyz = colour.xyY_to_XYZ(np.array(list(chart.data.values())))
        to_d65 = adaptation_to_d65(xy_to_xyz(*chart.illuminant))
        return Reference(tuple(chart.data), xyz @ to_d65.T, cited)
    listed_as = CHARTS[SPYDER_48] if full_name == CHARTS[SPYDER] else full_name
    lines = Path(__file__).with_name("patches.csv").read_text(encoding="utf-8").splitlines()
    rows = [row[1:] for row in csv.reader(lines) if CHARTS.get(row[0]) == listed_as]
    if full_name == CHARTS[SPYDER]:  # the right-hand page, on its side
        rows = [row for column in range(4, 8) for row in rows[column::8]]
    xyz = shares_of_white(np.array([row[1:] for row in rows], float)) * D50
    return Reference(tuple(row[0] for row in rows), xyz @ adaptation_to_d65(D50).T, cited)


def layout_of(name: str) -> Layout:
    """Return where a named chart's patches lie."""
    full_name = _full_name(name)
    if full_name == CHARTS[SPYDER_48]:
        return hinged(6, 8, 1, _HINGE)
    if kind := kind_of(name):
        return Layout(10, 14) if kind == SG else Layout(4, 6)
    import colour

    chart = colour.CCS_COLOURCHECKERS[full_name]
    return Layout(chart.rows, chart.columns)


def hinged_layout_of(light: np.ndarray) -> Layout | None:
    """Return the layout of a SpyderCheckr 48, if (patch, 3) linear sRGB are its colours.

    Tables list them by rows or by columns, and say nothing of the hinge.
    """
    if len(light) != 48:
        return None
    known = SRGB.from_xyz(chart_reference(SPYDER_48).xyz)
    by_columns = known.reshape(6, 8, 3).swapaxes(0, 1).reshape(-1, 3)
    for colors, layout in ((known, layout_of(SPYDER_48)), (by_columns, hinged(8, 6, 0, _HINGE))):
        if delta_e(light, colors, SRGB).mean() < _SAME_CHART:
            return layout
    return None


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


@cache
def appearance(name: str) -> Pattern:
    """Return what to search for, to find a named chart. All charts of one kind look alike."""
    kind = kind_of(name)
    light = SRGB.from_xyz(chart_reference(kind or name).xyz)
    pattern = Pattern.of(light, layout_of(kind or name), name, chart_pitch_mm(name))
    return replace(pattern, kind=kind)
