"""Train the network that finds a photo's cast: ``python -m training.photo_judge OUTPUT``."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.optim import swa_utils

from benchmarks.photo_sets import NEAR
from training.finished import Photos, as_stored
from training.layers import Layers, export, load, plain_convolution
from training.muon import Muon
from uncast._photo.casts import size_of
from uncast._photo.judge import features, judge

BATCH = 64
# Making a photo costs about as much as learning from it, so each is kept and shown a few times.
_KEPT_MIXTURES, _BATCHES_PER_MIXTURE = 50, 10
# A cast below this counts as none.
NO_CAST = 0.04
_WARM_UP_STEPS = 100


def new_layers() -> Layers:
    fine, middle, coarse, again, summary, votes = 24, 48, 80, 32, 160, 8
    return Layers(
        {
            "down1": plain_convolution(12, fine, 2),
            "down2": plain_convolution(fine, middle, 2),
            "down3": plain_convolution(middle, coarse, 2),
            "deep": plain_convolution(coarse, coarse),
            "coarse": nn.Linear(coarse, fine),
            "scene": nn.Linear(coarse, fine),
            "middle": nn.Linear(middle, fine),
            "pixel": nn.Linear(12, fine),
            "first_votes": nn.Linear(fine, votes),
            "first_summary": nn.Linear(coarse + fine + 3 * votes + 2, summary),
            "first_output": nn.Linear(summary, votes + 2),
            "balanced": nn.Linear(4, fine),
            "again": nn.Linear(fine, again),
            "again_votes": nn.Linear(again, votes),
            "again_summary": nn.Linear(coarse + again + 3 * votes + 2, summary),
            "again_output": nn.Linear(summary, votes + 2),
            "verdict": nn.Linear(summary + coarse + 4, 96),
            "odds": nn.Linear(96, 4),
        }
    ).to(memory_format=torch.channels_last)


def losses(layers: Layers, planes: Tensor, average: Tensor, cast: Tensor, plain: Tensor) -> Tensor:
    """Return the loss of the estimate, then that of each of the four verdicts."""
    judgment = judge(layers, planes, average, torch)
    size = size_of(cast, torch)
    has_cast = size > NO_CAST
    errors = [size_of(guess - cast, torch) for guess in judgment.casts]
    # The estimate answers "if there is a cast, which?", so right photos count for little:
    # they would shrink it. The logarithm keeps hopeless scenes from drowning out the others.
    weights = torch.where(has_cast, 1, 0.3)
    looks = zip((0.25, 0.25, 1), errors, strict=True)
    estimate = sum(share * (weights * (error / 0.2).log1p()).mean() for share, error in looks)
    verdicts = [
        (judgment.has_cast, has_cast, 0.5),
        (judgment.cast_is_near, _closeness(errors[-1].detach()), 0.2),
        (judgment.cast_is_slight, _closeness(size), 0.1),
        (judgment.is_plain, plain, 0.3 * has_cast),
    ]
    surprise = functional.binary_cross_entropy_with_logits
    others = [
        (w * surprise(odds, true.float(), reduction="none")).mean() for odds, true, w in verdicts
    ]
    return torch.stack([estimate, *others])


def _closeness(error: Tensor) -> Tensor:
    """Say whether an error is small, with a soft edge: a near miss teaches nearly as a hit does."""
    return (8 * (1 - error / NEAR)).sigmoid()


def batches(photos: Photos) -> Iterator[list[Tensor]]:
    """Yield the arguments of `losses`, drawn from the photos that were made last."""
    kept, made = [], 0
    while True:
        pairs = photos.mixture()
        fresh = *features(as_stored(pairs), torch), pairs.cast, pairs.is_plain
        count = len(pairs.cast)
        kept = kept or [part.new_empty(_KEPT_MIXTURES * count, *part.shape[1:]) for part in fresh]
        for store, part in zip(kept, fresh, strict=True):
            store.split(count)[made % _KEPT_MIXTURES].copy_(part)
        made += 1
        for _ in range(_BATCHES_PER_MIXTURE if made > 10 else 0):
            chosen = torch.randint(min(made, _KEPT_MIXTURES) * count, (BATCH,))
            yield [store[chosen] for store in kept]


def train(minutes: float, output: Path, start: Path | None, rate: float) -> None:
    """Learn for so long, at a rate that falls to zero, and keep writing the weights."""
    layers = new_layers()
    if start:
        load(layers, start)
    average = swa_utils.AveragedModel(layers, multi_avg_fn=swa_utils.get_ema_multi_avg_fn(0.97))
    hidden = [w for w in layers.parameters() if w.ndim > 1 and min(w.flatten(1).shape) > 16]
    others = [w for w in layers.parameters() if not any(w is other for other in hidden)]
    muon, adam = Muon(hidden), torch.optim.AdamW(others, weight_decay=0.02, fused=True)
    recent, started = [], time.monotonic()
    for step, batch in enumerate(batches(Photos()), start=1):
        left = 1 - (time.monotonic() - started) / (60 * minutes)
        if left <= 0:
            break
        terms = losses(layers, *batch)
        layers.zero_grad()
        terms.sum().backward()
        nn.utils.clip_grad_norm_(layers.parameters(), 1, error_if_nonfinite=True)
        now = rate * min(step / _WARM_UP_STEPS, 1) * left
        adam.param_groups[0]["lr"] = 0.3 * now
        adam.step()
        muon.step(now)
        recent.append(terms.detach())
        if step % 10 == 0:
            average.update_parameters(layers)
        if step % 250 == 0:
            means = torch.stack(recent[-250:]).mean(0).numpy().round(3)
            print(f"step {step}, {left * minutes:.1f} minutes left: {means}", flush=True)
            export(average.module, output)
    export(average.module, output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--minutes", type=float, default=90)
    parser.add_argument("--rate", type=float, default=4e-3, help="the highest learning rate")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, help="the weights of an earlier run, to go on from")
    arguments = parser.parse_args()
    torch.manual_seed(arguments.seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    train(arguments.minutes, arguments.output, arguments.start, arguments.rate)


if __name__ == "__main__":
    main()
