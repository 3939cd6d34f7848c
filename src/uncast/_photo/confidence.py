"""The chance that a photo ends close to right: a logistic model of the network's answers.

The network is surer of scenes that it has learned than of new ones, and knows nothing of what
the colour map gets wrong. So this model is fitted to whole results, on scenes that it never saw.
"""

import math

import numpy as np

from uncast._network import load_layers
from uncast._photo.answers import Answers
from uncast._photo.casts import WEIGHTS, size_of

# A result is close to right within this mean CIEDE2000, lightness aside.
CLOSE = 5
# A frame whose colours spread less than this is nearly all of one colour.
_ONE_COLOR = 0.02


def chance(log_odds: float) -> float:
    """Return the probability that has these log-odds."""
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


def predictors(answers: Answers) -> np.ndarray:
    """Return the numbers that the model weighs."""
    size = size_of(answers.cast)
    return np.array(
        [
            chance(answers.has_cast),
            answers.cast_is_near,
            min(max(answers.cast_is_slight, -6), 6),
            size,
            answers.cast[0] / (size + 0.05),  # 1 for a warm cast, and -1 for a cool one
            answers.disagreement,
            math.log(answers.level + 0.01),
        ]
    )


def confidence(answers: Answers, share: float) -> float:
    """Return the chance of a result close to right, if this share of the cast is removed."""
    odds = load_layers(WEIGHTS / "confidence.npz").dense("odds", predictors(answers))
    if_left, if_corrected = map(chance, odds)
    # A frame of one colour could be a grey under a cast, or be that colour.
    monotony = math.exp(-((answers.color_spread / _ONE_COLOR) ** 2))
    return round((share * if_corrected + (1 - share) * if_left) * (1 - 0.6 * monotony), 3)
