"""Still scenes under a drifting light: how far the output jumps, against the input."""

import numpy as np

import uncast
from benchmarks.common import publish
from benchmarks.two_light_photos import BYTES, photos
from uncast._color.encoding import SRGB
from uncast._color.spaces import OPPONENT, delta_e

FRAMES, NOISE = 16, 0.005


def drifting(linear: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return 8-bit frames whose light drifts from about white to a visible cast, with noise."""
    end = rng.choice([-1, 1]) * rng.uniform(0.3, 0.8) * np.array([1, rng.normal(0, 0.15)])
    lights = np.exp(np.linspace(rng.normal(0, 0.05, 2), end, FRAMES) @ OPPONENT)
    frames = linear * (lights / lights.max())[:, None, None]
    return BYTES.encode(frames + NOISE * np.sqrt(frames) * rng.standard_normal(frames.shape))


def largest_jump(frames: np.ndarray, side: int = 16) -> float:
    """Return the largest mean CIEDE2000 between successive frames, over blocks of pixels."""
    count, rows, columns = len(frames), *(length // side for length in frames.shape[1:3])
    linear = BYTES.decode(frames[:, : rows * side, : columns * side])
    blocks = linear.reshape(count, rows, side, columns, side, 3).mean(axis=(2, 4))
    return float(delta_e(blocks[1:], blocks[:-1], SRGB).mean(axis=(1, 2)).max())


def ratios(frames: np.ndarray) -> dict[str, float]:
    """Return each way's largest jump as a multiple of the input's."""
    results = {
        "Each frame in a call of its own": np.array([uncast.white_balance(x) for x in frames]),
        "`per_frame=True`": uncast.white_balance(frames, per_frame=True),
        "and `smooth=2`": uncast.white_balance(frames, per_frame=True, smooth=2),
    }
    return {name: largest_jump(result) / largest_jump(frames) for name, result in results.items()}


def main() -> None:
    rng = np.random.default_rng(0)
    found = [ratios(drifting(photo, rng)) for photo in photos("imagenet", 30)]
    columns = {name: np.array([each[name] for each in found]) for name in found[0]}
    rows = [
        [name, float(x.mean()), float(x.max()), f"{(x > 1).sum()} of {len(x)}"]
        for name, x in columns.items()
    ]
    heads = ["Largest jump, output over input", "Mean", "Worst", "Scenes over 1"]
    publish("accuracy-varying-light.md", "flicker", heads, rows)
