"""The default estimator: two networks that cannot see the cast, and so cannot be misled by it."""

from typing import Annotated, NamedTuple

import numpy as np

from uncast._color.encoding import SRGB
from uncast._color.sample import Sample
from uncast._color.spaces import OPPONENT
from uncast._illuminant import features
from uncast._illuminant.estimate import Estimate
from uncast._illuminant.networks import CANDIDATE_WIDTH, SPANS, network
from uncast._illuminant.views import network_input, thumbnails
from uncast._methods import About

AlreadyRight = Annotated[
    float,
    About(
        "Trust camera",
        "The chance that a photo needs no correction. It has no effect on linear data.",
        0,
        0.99,
    ),
]

# Spreads in log-chromaticity (warm to cool, green to magenta) of what a photo's cast may be.
_NO_CAST = np.array([0.04, 0.02])
_CASTS = ((0.85, np.array([0.55, 0.11])), (0.15, np.array([0.55, 0.55])))
# Confidence is the chance of an error below this: about 5 degrees on raw data.
_TOLERANCE = 0.17


class _Belief(NamedTuple):
    """A mixture of Gaussians over the light's log-chromaticity."""

    shares: np.ndarray
    centers: np.ndarray
    spreads: np.ndarray

    @property
    def mean(self) -> np.ndarray:
        return self.shares @ self.centers / self.shares.sum()

    def times(self, share: float, spread: np.ndarray) -> "_Belief":
        """Multiply by a prior that is centred on no cast."""
        both = self.spreads**2 + spread**2
        fit = np.exp(-(self.centers**2 / both).sum(axis=1) / 2) / np.sqrt(both.prod(axis=1))
        shrink = spread**2 / both
        return _Belief(
            share * self.shares * fit + 1e-300, self.centers * shrink, self.spreads * shrink**0.5
        )

    def chance_near(self, light: np.ndarray, tolerance: float) -> float:
        distances = np.linalg.norm(self.centers - light, axis=1)
        near = 0.5 + 0.5 * np.tanh((tolerance - distances) / self.spreads[:, 0])
        return float(self.shares @ near / self.shares.sum())


def _joined(*beliefs: _Belief) -> _Belief:
    return _Belief(*map(np.concatenate, zip(*beliefs, strict=True)))


def _variety(views: np.ndarray) -> tuple[float, float]:
    """Return how much colour and lightness vary, with the noise averaged away."""
    count, _, height, width = views.shape
    cells = views.reshape(count, 3, height // 4, 4, width // 4, 4).sum(axis=3).sum(axis=4)
    colors = np.moveaxis(cells, 1, 0)[:, cells.max(axis=1) > 0].astype(float)
    lit = (views.max(axis=1) > 0).reshape(count, height // 4, 4, width // 4, 4).sum(axis=(2, 4))
    colors /= lit[lit > 0]
    logs = np.log(colors / (colors.mean(axis=1, keepdims=True) + 1e-30) + 0.01)
    return float(np.sqrt((OPPONENT @ logs).var(axis=1).sum())), float(logs.mean(axis=0).std())


def _blind_belief(views: np.ndarray, kind: str, color_variety: float) -> _Belief:
    span = SPANS[kind]
    histograms = features.histogram_features(views, span)
    shares, candidates = network(f"{kind}-histograms").lights_from_histograms(histograms)
    second = network(f"{kind}-pixels").light_from_pixels(features.pixel_features(views))
    candidates = candidates * span
    disagreement = second - (shares[..., None] * candidates).sum(axis=1)
    candidates += 0.4 * disagreement[:, None]
    # With one colour in view there is nothing to go on but that colour.
    evidence = np.clip(color_variety / 0.04 - 0.25, 0, 1)
    centers = features.gray_world(views)[:, None] + evidence * candidates
    spread = np.hypot(CANDIDATE_WIDTH * span, 0.5 * np.abs(disagreement).mean(axis=0))
    spread += (1 - evidence) * 0.2 * span
    return _Belief(
        shares.ravel().astype(float) / len(views),
        centers.reshape(-1, 2).astype(float),
        np.tile(spread, (shares.size, 1)).astype(float),
    )


def _for_photo(belief: _Belief, already_right: float, doubt: float) -> tuple[np.ndarray, _Belief]:
    """Weigh the evidence against the fact that a camera has balanced this image once."""
    # The networks can be quite wrong, the more so the fewer colours they see.
    astray = _Belief(np.array([doubt]), belief.mean[None], np.array([[0.6, 0.6]]))
    belief = _joined(belief._replace(shares=(1 - doubt) * belief.shares), astray)
    right = belief.times(already_right, _NO_CAST)
    cast = _joined(*(belief.times((1 - already_right) * share, spread) for share, spread in _CASTS))
    chance = cast.shares.sum() / (cast.shares.sum() + right.shares.sum())
    # Nearly a choice between the two, but without a jump from one frame to the next.
    weight = chance**3 / (chance**3 + (1 - chance) ** 3)
    return weight * cast.mean + (1 - weight) * right.mean, _joined(right, cast)


def auto(sample: Sample, *, already_right: AlreadyRight = 0.5) -> Estimate:
    """A learned estimate that works under any light. Start here."""
    space = sample.codec.encoding
    to_working = None if space.is_linear or space == SRGB else space.matrix_to(SRGB)
    views = thumbnails(network_input(sample, to_working))
    colors, lightness = _variety(views)
    if sample.marked and colors < 0.03 and lightness < 0.2:
        # One even surface, shown on purpose: a grey card or a white wall.
        return Estimate(sample.colors.mean(axis=1))
    # Near 1 where the image is nearly all of one colour, which could be the light's or its own.
    monotony = np.exp(-((colors / (0.04 if space.is_linear else 0.2)) ** 2))
    if space.is_linear:
        belief = _blind_belief(views, "linear", colors)
        chroma, tolerance = belief.mean, _TOLERANCE
    else:
        doubt = 0.03 + 0.9 * monotony
        chroma, belief = _for_photo(_blind_belief(views, "rendered", colors), already_right, doubt)
        tolerance = 1.3 * _TOLERANCE
    # float32 sums vary in their last bits with memory alignment; rounding keeps results equal.
    light = np.exp(chroma.round(4) @ OPPONENT)
    light = light if to_working is None else np.linalg.solve(to_working, light)
    confidence = belief.chance_near(chroma, tolerance) * (1 - 0.6 * monotony)
    return Estimate(light, round(float(confidence), 3))
