from . import data, evaluate, io
from ._balance.flat_field import fit_flat_field
from ._balance.known_colors import (
    balance_patches,
    find_chart,
    find_charts,
    fit_colors,
    fit_patches,
    save_chart,
)
from ._balance.matching import fit_match, match_colors
from ._balance.one_light import estimate_illuminant, fit_white_balance, white_balance
from ._balance.several_lights import (
    balance_segments,
    estimate_illuminant_map,
    fit_segments,
    grow_segment,
    segment,
)
from ._chart.grid import Chart, ChartNotFoundError
from ._correction.match_report import MatchReport
from ._correction.report import PatchReport
from ._correction.value import Correction
from ._measure.colors import measure_colors
from ._recipe.value import Recipe
from ._warnings import UncastWarning

__version__: str
__all__ = [
    "Chart",
    "ChartNotFoundError",
    "Correction",
    "MatchReport",
    "PatchReport",
    "Recipe",
    "UncastWarning",
    "balance_patches",
    "balance_segments",
    "data",
    "estimate_illuminant",
    "estimate_illuminant_map",
    "evaluate",
    "find_chart",
    "find_charts",
    "fit_colors",
    "fit_flat_field",
    "fit_match",
    "fit_patches",
    "fit_segments",
    "fit_white_balance",
    "grow_segment",
    "io",
    "match_colors",
    "measure_colors",
    "save_chart",
    "segment",
    "white_balance",
]
