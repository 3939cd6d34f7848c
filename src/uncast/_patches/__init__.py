"""Known colours: measured and true colours in, a correction and its report out."""

from uncast._patches.fitting import fit, fit_colors
from uncast._patches.methods import METHODS
from uncast._patches.options import SHARED, SHARED_OPTIONS, split_options

__all__ = ["METHODS", "SHARED", "SHARED_OPTIONS", "fit", "fit_colors", "split_options"]
