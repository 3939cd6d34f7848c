"""PyTorch twins of ``uncast._illuminant.networks``; ``train`` checks that they agree.

Each answers in log-chromaticity, relative to the image's grey-world estimate.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from uncast._illuminant import networks

CHROMA_SCALE = torch.from_numpy(networks.CHROMA_SCALE)


def convolution(inputs: int, outputs: int, stride: int = 1) -> nn.Sequential:
    layer = nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False)
    return nn.Sequential(layer, nn.BatchNorm2d(outputs), nn.ReLU())


def enlarge(planes: Tensor, factor: int) -> Tensor:
    return functional.interpolate(planes, scale_factor=factor)


class _Encoder(nn.Module):
    def __init__(self, fine: int = 16, middle: int = 32, coarse: int = 48) -> None:
        super().__init__()
        self.down1 = convolution(8, fine, 2)
        self.down2 = convolution(fine, middle, 2)
        self.down3 = convolution(middle, coarse, 2)
        self.deep = convolution(coarse, coarse)
        self.pixel = nn.Conv2d(8, fine, 1)

    def encode(self, planes: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        fine = self.down1(planes)
        middle = self.down2(fine)
        halved = planes[:, :, ::2, ::2].contiguous(memory_format=torch.channels_last)
        return halved, fine + self.pixel(halved), middle, self.deep(self.down3(middle))


class PixelNetwork(_Encoder):
    def __init__(self) -> None:
        super().__init__()
        self.scene = nn.Linear(48, 16)
        self.coarse = nn.Conv2d(48, 16, 1)
        self.middle = nn.Conv2d(32, 16, 1)
        self.votes = nn.Conv2d(16, 8, 1)
        self.hidden = nn.Linear(48 + 16 + 8 * 3, 64)
        self.output = nn.Linear(64, 8 + 2)

    def forward(self, planes: Tensor) -> Tensor:
        with torch.autocast("cpu", torch.bfloat16, self.training):
            planes, fine, middle, coarse = self.encode(planes)
            scene = coarse.mean((2, 3))
            context = self.coarse(coarse) + self.scene(scene)[..., None, None]
            pixels = (fine + enlarge(enlarge(context, 2) + self.middle(middle), 2)).relu()
            votes = self.votes(pixels)
        weights = (3 * votes.float() - 1e4 * (1 - planes[:, 7:])).flatten(2).softmax(2)
        pooled = weights @ planes[:, :3].flatten(2).transpose(1, 2)
        summary = torch.cat([scene.float(), pixels.float().mean((2, 3)), pooled.flatten(1)], 1)
        output = self.output(self.hidden(functional.dropout(summary, 0.1, self.training)).relu())
        chosen = (output[:, :8, None].softmax(1) * pooled[..., :2]).sum(1)
        return chosen / CHROMA_SCALE + 0.05 * output[:, 8:]


class HistogramNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.down1 = convolution(12, 32, 2)
        self.fine = convolution(32, 32)
        self.down2 = convolution(32, 48, 2)
        self.coarse = convolution(48, 48)
        self.down3 = convolution(48, 48, 2)
        self.scene = nn.Linear(48 * 16, 48)
        self.up = nn.Conv2d(48, 32, 1)
        self.merge = convolution(32, 32)
        self.output = nn.Conv2d(32, 3, 1)

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        """Return log-probabilities of 256 candidate lights, and the candidates in spans."""
        with torch.autocast("cpu", torch.bfloat16, self.training):
            fine = self.fine(self.down1(planes))
            coarse = self.coarse(self.down2(fine))
            summary = self.down3(coarse).permute(0, 2, 3, 1).flatten(1)
            scene = self.scene(functional.dropout(summary, 0.1, self.training))
            context = self.up((coarse + scene[..., None, None]).relu())
            output = self.output(self.merge(fine + enlarge(context, 2)))
        output = output.float().flatten(2).transpose(1, 2)
        candidates = torch.from_numpy(networks.CANDIDATES) + 0.04 * output[..., 1:]
        return (2 * output[..., 0]).log_softmax(1), candidates


class MapNetwork(_Encoder):
    def __init__(self) -> None:
        super().__init__(24, 40, 64)
        self.wide = convolution(64, 64)
        self.scene = nn.Linear(64, 64)
        self.coarse = nn.Conv2d(64, 40, 1)
        self.merge = convolution(40, 40)
        self.middle = nn.Conv2d(40, 24, 1)
        self.last = convolution(24, 24)
        self.output = nn.Conv2d(24, 13, 1)

    def forward(self, planes: Tensor) -> Tensor:
        with torch.autocast("cpu", torch.bfloat16, self.training):
            planes, fine, middle, coarse = self.encode(planes)
            coarse = coarse + self.wide(coarse + self.scene(coarse.mean((2, 3)))[..., None, None])
            middle = self.merge(middle + enlarge(self.coarse(coarse), 2))
            output = self.output(self.last(fine + enlarge(self.middle(middle), 2)))
        output = output.float().contiguous()
        weights = (2 * output[:, :4]).clamp(-10, 10).exp() * planes[:, 7:] + 1e-6
        values = torch.cat([planes[:, :3], torch.ones_like(planes[:, :1])], 1)
        blurs = torch.from_numpy(networks.BLURS)[:, None]
        sums = blurs @ (weights[:, :, None] * values[:, None]) @ blurs
        chosen = (output[:, 4:8, None].softmax(1) * sums[:, :, :3] / sums[:, :, 3:]).sum(1)
        own, by_lightness = (output[:, 10:11] - 2).sigmoid(), 0.2 * output[:, 11:]
        base = (1 - own) * chosen[:, :2] / CHROMA_SCALE[:, None, None] + 0.05 * output[:, 8:10]
        return torch.cat([base - by_lightness * chosen[:, 2:], own, by_lightness], 1)
