"""A correction as a 3D LUT in the ``.cube`` format, for video and for other editors."""

import re

import numpy as np

from uncast._color.codec import Codec
from uncast._color.transform import LARGEST_ROOT, ColorMap, Transform
from uncast._kernels.plan import Plan, plan_for
from uncast._warnings import warn

SUFFIX = ".cube"
SIZE = 65  # nodes along each axis: the most that video tools commonly take

# A LUT is faithful if it keeps this share of colours within this many 8-bit code values.
_FAITHFUL_SHARE, _FAITHFUL_CODES = 0.95, 2
_TRIAL_COLORS = 4096


def to_text(transform: Transform, fitted: Codec, method: str) -> str:
    """Return the LUT from stored values to stored values, with black at 0 and white at 1."""
    if transform.kind == "spatial":
        raise ValueError(
            "This correction varies across the frame, and a .cube LUT can only turn one colour "
            "into another. Save it as .json."
        )
    encoding = fitted.encoding
    plan = plan_for(transform, encoding, Codec.of(float, encoding, 0, 1), keep_highlights=True)
    levels = np.linspace(0, 1, SIZE)
    nodes = _corrected(plan, np.stack(np.meshgrid(levels, levels, levels, indexing="ij"), axis=-1))
    if not np.isfinite(nodes).all():
        raise ValueError("This correction has no finite result for some colours. Fit it again.")
    _warn_if_unfaithful(plan, nodes)
    full_scale = 1 if fitted.dtype.kind == "f" else np.iinfo(fitted.dtype).max
    if (fitted.black, fitted.white) != (0, full_scale):
        warn(
            f"The LUT takes black as 0 and white as 1, but the fitted image ran from "
            f"{fitted.black:g} to {fitted.white:g}. Scale images to 0 to 1 before using it."
        )
    head = (
        f'TITLE "uncast: {_plain_words(method)}"\n'
        f"# Input and output: {_plain_words(encoding.name)}\n"
        f"LUT_3D_SIZE {SIZE}\n"
    )
    red_fastest = nodes.transpose(2, 1, 0, 3).round(6) + 0.0  # the sum turns -0 into 0
    return head + ("%.6f %.6f %.6f\n" * SIZE**3) % tuple(red_fastest.ravel().tolist())


def _plain_words(text: str) -> str:
    """Return a name without anything that could end its line or its quotes."""
    return re.sub(r"[^\w .+-]", " ", text, flags=re.ASCII)[:80]


def _corrected(plan: Plan, colors: np.ndarray) -> np.ndarray:
    row = colors.reshape(1, -1, 3).copy()
    plan.run(row, row, (0, 0), (1, 1))
    return row.reshape(colors.shape)


def _warn_if_unfaithful(plan: Plan, nodes: np.ndarray) -> None:
    """Compare the LUT, between its nodes, with the correction itself."""
    colors = np.random.default_rng(0).random((_TRIAL_COLORS, 3))
    # A colour map interpolates square roots, so between squares it is an ordinary LUT.
    squares = ColorMap(1, nodes.clip(-LARGEST_ROOT, LARGEST_ROOT)).apply(colors**2)
    looked_up = np.sqrt(squares.clip(0, 1))
    errors = 255 * np.abs(looked_up - _corrected(plan, colors).clip(0, 1)).max(axis=1)
    if np.quantile(errors, _FAITHFUL_SHARE) > _FAITHFUL_CODES:
        warn(
            f"This correction bends too sharply for a LUT: {np.mean(errors > _FAITHFUL_CODES):.0%} "
            f"of colours come out over {_FAITHFUL_CODES} 8-bit code values off. "
            "To measure colour, save it as .json."
        )
