"""Highlight repair: its one definition, which fits call and the kernels are tested against."""

import numpy as np

from uncast._color.codec import largest_channel, smallest_channel

# A camera's shoulder starts where the largest channel is BRIGHT and the smallest PALE.
# From there a pixel counts as more and more clipped, at these rates.
BRIGHT, PALE = 0.78, 0.55
BRIGHT_RATE, PALE_RATE = 6, 3.5
# Stands in for a channel without light when its gain is worked out.
LEAST_LIGHT = 1e-9


def unclipped_level(colors: np.ndarray, clipping: np.ndarray) -> np.ndarray:
    """Return the (..., 1) smallest channel that was not clipped, or the largest if all were.

    ``clipping`` says from 0 to 1 how surely each value of the (..., 3) colours was clipped.
    """
    top = largest_channel(colors)[..., None]
    return smallest_channel(colors + clipping * (top - colors))[..., None]


def raise_clipped(
    colors: np.ndarray, clipping: np.ndarray, level: np.ndarray | None = None
) -> np.ndarray:
    """Raise each clipped channel to a level, by default the `unclipped_level`.

    Its true value is unknown but no less than stored, and neutral is the best guess.
    """
    level = unclipped_level(colors, clipping) if level is None else level
    return colors + clipping * np.maximum(level - colors, 0)


def restore_highlights(
    before: np.ndarray, after: np.ndarray, knee: float, ceiling: float, shoulder: bool
) -> np.ndarray:
    """Return corrected (..., 3) colours, with what was clipped before the correction raised.

    Clipping sets in at ``knee``, and a colour that exceeds ``ceiling`` was never clipped. With
    ``shoulder``, nearly white colours count as partly clipped. No channel gets more than the
    colour's largest gain, so no correction means no change.
    """
    top = largest_channel(before)
    affected = (top > (min(knee, BRIGHT) if shoulder else knee)) & (top <= ceiling)
    affected &= np.isfinite(largest_channel(np.abs(after)))
    old, new = before[affected], after[affected]

    bright = np.clip((top[affected] - BRIGHT) * BRIGHT_RATE, 0, 1)
    pale = shoulder * bright * np.clip((smallest_channel(old) - PALE) * PALE_RATE, 0, 1)
    clipping = np.clip((old - knee) / (1 - knee), pale[:, None], 1)
    gain = largest_channel(new / np.maximum(old, LEAST_LIGHT))[:, None]
    level = np.minimum(unclipped_level(new, clipping), old * gain)
    restored = after.copy()
    restored[affected] = raise_clipped(new, clipping, level)
    return restored
