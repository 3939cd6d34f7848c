"""What a slide shows: its glass, and the optical density of its stains without any pen marks.

A density is the natural logarithm of the glass's light over a pixel's, for each channel.
"""

from typing import NamedTuple

import numpy as np

from uncast._color.arrays import centers
from uncast._match.view import View

# This share of the glass's light is added to all, or noise in the darkest pixels would rule.
_FLARE = 0.02
_SMOOTH, _NEAR_BRIGHTEST, _LEAST_GLASS = 0.035, 0.25, 0.01
_PINKNESS = np.array([0.5, -1, 0.5])
# How much more a lamp may lack green than red and blue, in logarithms: often, and at most.
_USUAL_PINKNESS, _PINKEST_GLASS = 0.04, 0.15
_SCANNED_GLASS = 0.87  # scanners put it at about 240 of 255
_FAINTEST_STAIN, _LEAST_TISSUE = 0.1, 0.001
_MOST_PIXELS = 40_000
_INK_SPREAD = 0.04  # a mark's faint edge, as a share of the frame's side


class Slide(NamedTuple):
    """One frame, taken apart."""

    glass: np.ndarray  # (3,) linear light
    shows_glass: bool  # or else ``glass`` is a guess from the palest tissue
    tissue: np.ndarray  # (pixel, 3) linear light of a sample of the stained pixels


def densities(light: np.ndarray, glass: np.ndarray) -> np.ndarray:
    """Return the densities of (..., 3) linear light."""
    return -np.log((np.maximum(light / glass, 0) + _FLARE) / (1 + _FLARE))


def light_through(density: np.ndarray, glass: np.ndarray) -> np.ndarray:
    """Undo `densities`. What is too dense for that nears black smoothly."""
    light = (1 + _FLARE) * np.exp(-density) - _FLARE
    knee = _FLARE / 4
    return glass * np.where(light > knee, light, knee * np.exp(np.minimum(light / knee - 1, 0)))


def slide_of(view: View) -> Slide:
    """Find the glass and the tissue among the chosen pixels."""
    glass, shows_glass = _glass(view)
    density = densities(view.light, glass.astype(np.float32))
    stained = view.chosen & (density @ np.full(3, 1 / 3, np.float32) > _FAINTEST_STAIN)
    stained &= ~_ink(density, stained)
    share = float(stained.sum() / view.chosen.sum())
    tissue = view.light[stained & (share >= _LEAST_TISSUE)]
    return Slide(glass, shows_glass, tissue[centers(len(tissue), _MOST_PIXELS)])


def _glass(view: View) -> tuple[np.ndarray, bool]:
    """Return the light of empty glass, and whether any was seen. It is smooth, and brightest."""
    from scipy.ndimage import maximum_filter, minimum_filter, uniform_filter

    brightest = view.light[view.chosen].max()
    logs = np.log(np.maximum(view.light, 1e-3 * brightest))
    level = logs @ np.full(3, 1 / 3, np.float32)
    blurred = uniform_filter(level, 3)
    smooth = maximum_filter(blurred, 3) - minimum_filter(blurred, 3) < _SMOOTH
    top = np.percentile(level[view.chosen], 99.5)
    clear = view.chosen & smooth & (level > top - _NEAR_BRIGHTEST)
    shows_glass = bool(clear.sum() >= _LEAST_GLASS * view.chosen.sum())
    if shows_glass:  # its brighter half: the rest may be shaded, or hold a trace of stain
        glass = np.median(logs[clear & (level >= np.median(level[clear]) - _SMOOTH)], axis=0)
        if glass @ _PINKNESS < _PINKEST_GLASS:
            return np.exp(glass).astype(float), True
    glass = np.median(logs[view.chosen & (level >= top)], axis=0)
    # Stains absorb green most. What is still pink is pale tissue, so that much stain is removed.
    excess = glass @ _PINKNESS - _USUAL_PINKNESS
    if excess > 0:
        stain = np.maximum(glass - logs[view.chosen].mean(axis=0), 0)
        stain = stain if -stain @ _PINKNESS > 0.1 * stain.mean() + 1e-3 else np.array([0, 1, 0])
        ceiling = max(glass.max(), 0) if view.is_rendered else np.inf
        glass = np.minimum(glass + stain * excess / (-stain @ _PINKNESS), ceiling)
        # The more had to be removed, the less is known of the lamp, which is most often neutral.
        usual = max(glass.max(), np.log(_SCANNED_GLASS) if view.is_rendered else -np.inf)
        glass += np.interp(excess, (0.02, 0.15), (0, 1)) * (usual - glass)
    return np.exp(glass).astype(float), False


def _ink(density: np.ndarray, stained: np.ndarray) -> np.ndarray:
    """Return where there is pen: a patch too black, too red, or too green or blue for the rest."""
    from scipy.ndimage import maximum_filter, minimum_filter, uniform_filter

    side = np.sqrt(stained.size)
    width = 2 * round(side / 200) + 3  # single cells may have any colour
    red, green, blue = (uniform_filter(x, width) for x in np.moveaxis(density, -1, 0))
    is_black = (np.minimum(red, blue) > 2.6) & (np.minimum(red, blue) > 0.85 * green)
    is_red = (green > 2.2) & (red < 0.3 * green) & (blue > 0.75 * green)
    is_cool = (red > 0.4) & (red > 1.15 * green)
    ink = np.zeros_like(stained)
    for marked, may_be_stain in ((is_black, False), (is_red, False), (is_cool, True)):
        cores = minimum_filter(marked & stained, width)
        if not cores.any():
            continue
        spread = maximum_filter(cores, 2 * (width + round(_INK_SPREAD * side)) + 1)
        rest = stained & ~ink & ~spread
        # Blue and green are also stains, as in cytology. Then little else is, or it is of like hue.
        if may_be_stain:
            reds, greens = red[rest] @ green[rest], green[rest] @ green[rest]
            is_ink = reds < 0.95 * greens and green[rest].sum() > 0.15 * green[stained].sum()
        else:
            is_ink = rest.sum() > 0.03 * stained.sum()
        ink |= spread & is_ink
    return ink
