"""The table of methods for known colours."""

from uncast._patches.fits import auto, n_color, regression
from uncast._patches.fits.fitted import Method

METHODS: dict[str, Method] = {
    "auto": auto.auto,
    "n_color": n_color.n_color,
    "least_squares": regression.least_squares,
    "root_polynomial": regression.root_polynomial,
}
