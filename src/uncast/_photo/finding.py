"""From the network's answers to a decision: which cast to remove, and how sure that is."""

import math
from typing import NamedTuple

import numpy as np

from uncast._color.sample import Sample
from uncast._photo.answers import ask
from uncast._photo.casts import within_gamut
from uncast._photo.confidence import chance, confidence

# The log-odds of a cast below which a photo is left alone, and above which it is corrected
# fully. In between it is corrected in part, so that like frames get like corrections.
_LEAVE_BELOW, _CORRECT_ABOVE = 1, 2


class Finding(NamedTuple):
    cast: np.ndarray  # the one that the photo has, if it has any
    share: float  # how much of it to remove; zero for a photo that is left alone
    plain_share: float  # the chance that plain gains made it, rather than a camera
    confidence: float  # the chance that the result is close to right


def find_cast(sample: Sample, already_right: float = 0.5) -> Finding:
    """Decide whether a photo has a cast, given the chance beforehand that it has none."""
    answers = ask(sample)
    prior = math.log((1 - already_right) / already_right) if already_right else math.inf
    share = (answers.has_cast + prior - _LEAVE_BELOW) / (_CORRECT_ABOVE - _LEAVE_BELOW)
    share = min(max(share, 0), 1)
    cast, plain_share = within_gamut(answers.cast), chance(answers.is_plain)
    return Finding(cast, share, plain_share, confidence(answers, share))
