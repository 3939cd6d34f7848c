"""From pairs of colours, some of which are false, to a correction with safe ends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uncast._color.encoding import Encoding
from uncast._color.transform import ColorMap, Transform
from uncast._match.color_model import ColorModel, Swatches, color_bins, fit_matrix
from uncast._match.view import View
from uncast._patches.fits.ends import bounded_map
from uncast._patches.fits.polynomial import from_curve, to_curve

# False pairs are dropped under a stiff model first, as a supple one would bend to take them in.
_STIFFNESSES = (1e7, 1e5, 1e4, 1e3, 30)
# In encoded values: a miss that is never held against a pair, and the usual miss of a clean match.
_LEAST_LIMIT, _CLEAN = 0.07, 0.008
# A matrix is preferred while its error is within this factor of the curved model's, or this small.
_AS_GOOD, _EXACT = 1.3, 0.003
# As for a chart, a photo's curve is trusted to its ends only if the colours span this factor.
_LEAST_RANGE = 3.3


@dataclass(frozen=True)
class PairFitter:
    """Fits one image to one reference. Each is scaled so that its `top` is white."""

    top: float
    wanted_top: float
    wanted_white: float  # at which errors are judged: linear data has no exposure of its own
    space: Encoding
    is_rendered: bool

    @classmethod
    def of(cls, views: Sequence[View], reference: View) -> "PairFitter":
        """Make one for the frames of an image."""
        top = max(view.top for view in views)
        white = 1.0 if reference.is_rendered else float(reference.light.max())
        return cls(top, reference.top, white, reference.space, views[0].is_rendered)

    def weigh(
        self, seen: np.ndarray, wanted: np.ndarray, trust: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """Return from 0 to 1 how well each pair agrees with the rest, and a stiffness to suit."""
        seen, wanted = seen / self.top, wanted / self.wanted_top
        targets = to_curve(wanted).clip(max=1)
        ratios = np.maximum(wanted, 1e-4) / np.maximum(seen, 1e-4)
        fitted = to_curve(seen * [_weighted_median(channel, trust) for channel in ratios.T])
        for stiffness in (*_STIFFNESSES, None):
            misses = np.linalg.norm(fitted.clip(0, 1) - targets, axis=1)
            usual = _weighted_median(misses, trust)
            agreement = 1 / (1 + (misses / max(4 * usual, _LEAST_LIMIT)) ** 4)
            if stiffness:
                swatches = Swatches.of(seen, wanted, trust * agreement)
                fitted = ColorModel.of(swatches, stiffness).encoded(seen)
        # A blank sky agrees with anything, so here each colour counts about once.
        bins, weights = color_bins(seen, wanted), trust * agreement
        scatter = _weighted_median(misses, weights / (np.bincount(bins, weights)[bins] + 10))
        return agreement, float(np.clip(scatter / _CLEAN, 1, 5)) ** 2

    def fit(
        self, seen: np.ndarray, wanted: np.ndarray, weights: np.ndarray, stiffness: float
    ) -> Transform:
        """Return a matrix where that is enough, and otherwise a colour map."""
        if np.allclose(seen, wanted, rtol=1e-5, atol=1e-7 * self.top):
            return Transform()  # the reference itself, as the first frame of a series is
        swatches = Swatches.of(seen / self.top, wanted / self.wanted_top, weights)
        model, matrix = ColorModel.of(swatches, stiffness), fit_matrix(swatches, stiffness)
        targets = to_curve(swatches.wanted)
        curved_error, matrix_error = (
            np.average(np.linalg.norm(fitted - targets, axis=1), weights=swatches.counts)
            for fitted in (model.encoded(swatches.seen), to_curve(swatches.seen @ matrix.T))
        )
        darkest, lightest = np.percentile(swatches.wanted @ self.space.luminance, [0, 100])
        has_ends = self.is_rendered and lightest > _LEAST_RANGE * darkest
        scale = self.wanted_top / self.top
        if not has_ends and matrix_error < _AS_GOOD * curved_error + _EXACT:
            return Transform(matrix=matrix * scale, shoulder=self.is_rendered)
        color_map = self._bounded(model, swatches.seen)
        return Transform(
            color_map=replace(color_map, top=self.top), gains=np.full(3, scale), shoulder=True
        )

    def _bounded(self, model: ColorModel, seen: np.ndarray) -> ColorMap:
        """Return the model with a chart's bounds on what lies beyond the colours that it saw."""
        wanted = from_curve(model.encoded(seen))
        # A chart's tints fade out above its lightest grey. Here they are known up to the palest
        # colour of any hue, which is therefore listed once more, as a grey.
        palest = seen.min(axis=1).argmax()
        return bounded_map(
            lambda colors: model.encoded(colors.T).T,
            np.vstack([seen, seen[palest]]),
            np.vstack([wanted, np.full(3, wanted[palest].mean())]),
            # What these gains take past white counts as unseen, so they must spare all that was.
            model.gains / max((seen * model.gains).max(), 1),
            self.space,
        )


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    """Return the value that has half of the weight below it."""
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))
