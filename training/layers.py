"""PyTorch's side of ``uncast._network``: the same two kinds of layer, trainable."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn


def convolution(inputs: int, outputs: int, stride: int = 1) -> nn.Sequential:
    layer = nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False)
    return nn.Sequential(layer, nn.BatchNorm2d(outputs), nn.ReLU())


def plain_convolution(inputs: int, outputs: int, stride: int = 1) -> nn.Sequential:
    """Return a convolution without a batch norm, which can go on from exported weights."""
    return nn.Sequential(nn.Conv2d(inputs, outputs, 3, stride, 1), nn.ReLU())


class Layers(nn.ModuleDict):
    """Named layers over (view, row, column, channel), for the product's own code to call."""

    def dense(self, name: str, values: Tensor) -> Tensor:
        return self[name](values)

    def rectified(self, values: Tensor) -> Tensor:
        return values.relu()

    def convolve(self, name: str, planes: Tensor, stride: int = 1) -> Tensor:
        assert self[name][0].stride == (stride, stride)
        return self[name](planes.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)


def export(network: nn.Module, path: Path) -> None:
    """Write the weights as ``uncast._network.Layers`` reads them."""
    weights = {}
    for name, layer in network.named_children():
        if isinstance(layer, nn.Sequential):
            has_norm = isinstance(layer[1], nn.BatchNorm2d)
            layer = nn.utils.fuse_conv_bn_eval(layer[0], layer[1]) if has_norm else layer[0]
        is_convolution = layer.weight.ndim == 4
        weight = (
            layer.weight.permute(2, 3, 1, 0).flatten(0, 2) if is_convolution else layer.weight.T
        )
        weights[f"{name}.weight"] = weight.detach().half().contiguous().numpy()
        weights[f"{name}.bias"] = layer.bias.detach().half().numpy()
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(path, **weights)


def load(network: nn.Module, path: Path) -> None:
    """Read what `export` wrote into a network that has no batch norms."""
    with np.load(path) as weights, torch.no_grad():
        for name, child in network.named_children():
            layer = child[0] if isinstance(child, nn.Sequential) else child
            weight = torch.tensor(weights[f"{name}.weight"]).T
            if layer.weight.ndim == 4:
                weight = weight.reshape(len(weight), 3, 3, -1).permute(0, 3, 1, 2)
            layer.weight.copy_(weight)
            layer.bias.copy_(torch.tensor(weights[f"{name}.bias"]))
