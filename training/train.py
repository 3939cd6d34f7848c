"""Train one network: ``python -m training.train NAME [--without SET]``."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim import swa_utils

from benchmarks import datasets
from training import features
from training.augment import Scenes
from training.mixed import two_lights
from training.networks import CHROMA_SCALE, HistogramNetwork, MapNetwork, PixelNetwork
from uncast._illuminant import features as shipped_features
from uncast._illuminant import networks as shipped

BATCH = 48
STEPS = {
    "linear-histograms": 6000,
    "linear-pixels": 8000,
    "rendered-histograms": 9000,
    "rendered-pixels": 8000,
    "map": 16000,
}


def error_loss(errors: Tensor) -> Tensor:
    """Grow slowly, so that hopeless scenes do not drown out the solvable ones."""
    return 0.1 * ((errors.square().sum(1) + 1e-5).sqrt() + 0.04).log().mean()


def loss_of(name: str, network: nn.Module, scenes: Scenes, pixel_features) -> Tensor:
    if name == "map":
        images, truth = two_lights(scenes, BATCH)
        planes = pixel_features(images)
        terms = nn.functional.interpolate(network(planes), scale_factor=2, mode="bilinear")
        chroma = planes[:, :2] / CHROMA_SCALE[:, None, None]
        light = terms[:, :2] + terms[:, 2:3] * chroma + terms[:, 3:] * planes[:, 2:3]
        errors = light + features.gray_world(images)[..., None, None] - truth
        # What is too dark to see hardly matters.
        weights = planes[:, 7] * (planes[:, 2] + 2).clamp(0.05, 1)
        variation = errors - errors.mean((2, 3), keepdim=True)
        lengths = [(x.square().sum(1) + 1e-5).sqrt() for x in (errors, variation)]
        return (weights * (lengths[0] + 0.5 * lengths[1])).mean()
    kind, _, inputs = name.partition("-")
    images = getattr(scenes, kind)(BATCH)
    truth = -features.gray_world(images)
    if inputs == "pixels":
        return error_loss(network(pixel_features(images)) - truth)
    span = torch.from_numpy(shipped.SPANS[kind])
    log_odds, candidates = network(features.histogram_features(images, span))
    distances = (candidates - truth[:, None] / span) / shipped.CANDIDATE_WIDTH
    surprise = -(log_odds - distances.square().sum(2) / 2).logsumexp(1)
    mean = (log_odds.exp()[..., None] * candidates).sum(1) * span
    return error_loss(mean - truth) + 0.01 * surprise.clamp(max=20).mean()


def train(name: str, scenes: Scenes) -> nn.Module:
    kinds = {"histograms": HistogramNetwork, "pixels": PixelNetwork, "map": MapNetwork}
    network = kinds[name.rpartition("-")[2]]().to(memory_format=torch.channels_last)
    average = swa_utils.AveragedModel(
        network, multi_avg_fn=swa_utils.get_ema_multi_avg_fn(0.995), use_buffers=True
    )
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.15, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 3e-3, STEPS[name], pct_start=0.1)
    runner = network if isinstance(network, HistogramNetwork) else torch.compile(network)
    pixel_features, recent = torch.compile(features.pixel_features), []
    for step in range(1, STEPS[name] + 1):
        loss = loss_of(name, runner, scenes, pixel_features)
        optimizer.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1, error_if_nonfinite=True)
        optimizer.step()
        schedule.step()
        recent.append(loss.item())
        if step % 4 == 0:
            average.update_parameters(network)
        if step % 1000 == 0:
            print(f"{name}, step {step}: loss {np.mean(recent[-1000:]):.4f}", flush=True)
    return average.module.eval()


def export(network: nn.Module, path: Path) -> None:
    weights = {}
    for name, layer in network.named_children():
        if isinstance(layer, nn.Sequential):
            layer = nn.utils.fuse_conv_bn_eval(layer[0], layer[1])
        weight = (
            layer.weight.permute(2, 3, 1, 0).flatten(0, 2)
            if layer.weight.ndim == 4
            else layer.weight.T
        )
        weights[f"{name}.weight"] = weight.detach().half().contiguous().numpy()
        weights[f"{name}.bias"] = layer.bias.detach().half().numpy()
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(path, **weights)


@torch.no_grad()
def check_twin(network: nn.Module, path: Path, images: Tensor) -> None:
    """Fail if the numpy code, with the exported weights, does not give PyTorch's answers."""
    twin, views = shipped.Network(path), images.numpy()
    if isinstance(network, HistogramNetwork):
        span = shipped.SPANS["linear"]
        expected = network(features.histogram_features(images, torch.from_numpy(span)))[0].exp()
        actual = twin.lights_from_histograms(shipped_features.histogram_features(views, span))[0]
    else:
        expected = network(features.pixel_features(images))
        run = twin.light_map if isinstance(network, MapNetwork) else twin.light_from_pixels
        actual = run(shipped_features.pixel_features(views))
    np.testing.assert_allclose(actual, expected.numpy(), atol=0.01)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=STEPS)
    parser.add_argument("--without", choices=datasets.SINGLE_LIGHT, help="a set to hold out")
    arguments = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    # The other networks have settings that were chosen on the tuning part, so they never see it.
    part = "all" if arguments.name.startswith("linear") else "scoring"
    scenes = Scenes([name for name in datasets.SINGLE_LIGHT if name != arguments.without], part)
    folder = datasets.HELD_OUT / arguments.without if arguments.without else shipped.WEIGHTS
    network, path = train(arguments.name, scenes), folder / f"{arguments.name}.npz"
    export(network, path)
    check_twin(network, path, scenes.linear(BATCH))


if __name__ == "__main__":
    main()
