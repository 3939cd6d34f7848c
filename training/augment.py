"""Endless white-balanced scenes made from a few thousand thumbnails.

The networks cannot see a cast, so a scene is balanced with its measured light
first. Balanced scenes can be cut together and moved to another camera freely.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from benchmarks import datasets
from uncast._photo.judge import SIDE


def uniform(count: int, low: float, high: float) -> Tensor:
    return torch.empty(count, 1, 1, 1).uniform_(low, high)


def chance(count: int, probability: float) -> Tensor:
    return uniform(count, 0, 1) < probability


def encode(linear: Tensor) -> Tensor:
    """Return the sRGB values of linear light."""
    curved = 1.055 * (linear.clamp(min=1e-4).log() / 2.4).exp() - 0.055
    return torch.where(linear < 0.0031308, 12.92 * linear, curved)


def decode(encoded: Tensor) -> Tensor:
    """Return the linear light of sRGB values."""
    curved = (((encoded.clamp(min=0) + 0.055) / 1.055).log() * 2.4).exp()
    return torch.where(encoded < 0.04045, encoded / 12.92, curved)


def power(values: Tensor, exponent: Tensor) -> Tensor:
    """Raise to a power, faster than `torch.pow` does."""
    return (values.clamp(min=1e-7).log() * exponent).exp()


def mix_channels(matrices: Tensor, images: Tensor) -> Tensor:
    return (matrices @ images.flatten(2)).view_as(images)


def ramp(count: int) -> Tensor:
    """Return signed distances from random lines across the frame."""
    axis = torch.linspace(-1, 1, SIDE)
    angle = uniform(count, 0, 2 * np.pi)
    return angle.cos() * axis + angle.sin() * axis[:, None] + uniform(count, -0.6, 0.6)


def clouds(count: int, cells: int, channels: int = 1) -> Tensor:
    noise = torch.randn(count, channels, cells, cells)
    return functional.interpolate(noise, SIDE, mode="bilinear", align_corners=True)


def random_crops(scenes: Tensor, smallest: float, mode: str) -> Tensor:
    """Return a turned or mirrored part of each scene, at least `smallest` of each side."""
    count = len(scenes)
    size = torch.empty(count, 2).uniform_(smallest, 1)
    shift = (1 - size) * torch.empty(count, 2).uniform_(-1, 1)
    frame = torch.diag_embed(size * torch.randn(count, 2).sign())
    frame = torch.where(torch.rand(count, 1, 1) < 0.5, frame, frame.flip(2))
    grid = functional.affine_grid(
        torch.cat([frame, shift[..., None]], 2), [count, 3, SIDE, SIDE], align_corners=False
    )
    return functional.grid_sample(scenes, grid, mode, "border", align_corners=False)


def _white_preserving_fit(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    matrix = np.linalg.lstsq(source, target, rcond=None)[0].T
    return matrix / matrix.sum(axis=1, keepdims=True)


def _cameras() -> list[Tensor]:
    """Return matrices between balanced cameras and to linear sRGB, and the colours they see."""
    display = datasets.srgb_sensitivities()

    def seen(sensor: np.ndarray, light: str) -> np.ndarray:
        spectrum = datasets.light_spectrum(light)
        return (datasets.reflectances() * spectrum) @ sensor / (spectrum @ sensor)

    views = [seen(camera, "D55") for camera in datasets.cameras()]
    between = [_white_preserving_fit(one, other) for one in views for other in views]
    to_srgb = [_white_preserving_fit(view, seen(display, "D65")) for view in views]
    return [torch.tensor(np.array(x)).float() for x in (between, to_srgb, np.concatenate(views))]


def sensed(images: Tensor) -> Tensor:
    """Add what a sensor adds: noise, most where the light is weak, and unnoticed clipping."""
    count = len(images)
    warmth = uniform(count, -0.5, 1.3) * torch.tensor([-0.3, 0, 1]).view(3, 1, 1)
    response = torch.tensor([0.5, 1, 0.7]).view(3, 1, 1) * (-warmth).exp()
    level = images.mean((1, 2, 3), keepdim=True)
    raw = images * response
    spread = (raw * level + 0.02 * level**2).sqrt() * 0.14 * uniform(count, 0, 1) ** 3
    raw = (raw + spread * torch.randn_like(raw)).clamp(min=0)
    ceiling = raw.amax((1, 2, 3), keepdim=True) * torch.where(
        chance(count, 0.1), uniform(count, 0.5, 1), 1
    )
    return torch.minimum(raw, ceiling) / response


def slides(count: int) -> Tensor:
    """Return two stains that absorb a white lamp's light, by the Beer-Lambert law."""
    known = torch.tensor([[0.65, 0.70, 0.29], [0.07, 0.99, 0.11], [0.27, 0.57, 0.78]])
    tissue = (2 * clouds(count, 5) + clouds(count, 16) + uniform(count, -1, 3)).clamp(0, 1)
    density = torch.zeros(count, 3, SIDE, SIDE)
    for _ in range(2):
        stain = known[torch.randint(3, (count,))] + 0.25 * torch.rand(count, 3)
        amount = (0.6 * clouds(count, 6) + 0.6 * clouds(count, SIDE) + uniform(count, -2, 0)).exp()
        density += stain[..., None, None] * amount * tissue
    return (0.02 * clouds(count, SIDE) - density).exp()


class Scenes:
    """Draws batches of (scene, channel, row, column) whose true light is white."""

    def __init__(self, scenes: list[np.ndarray]) -> None:
        """Take sets of (scene, row, column, channel) balanced raw thumbnails."""
        # Large sets count for more, but not in proportion: they repeat themselves.
        weights = [np.full(len(images), len(images) ** -0.5) for images in scenes]
        self.scenes = torch.tensor(np.concatenate(scenes)).float().permute(0, 3, 1, 2).contiguous()
        self.weights = torch.tensor(np.concatenate(weights))
        self.between_cameras, self.to_srgb, self.surfaces = _cameras()

    def crops(self, count: int, smallest: float, mode: str) -> Tensor:
        scenes = self.scenes[torch.multinomial(self.weights, count, replacement=True)]
        return random_crops(scenes, smallest, mode)

    def objects(self, count: int) -> Tensor:
        """Return close-ups of a few glossy surfaces, at times only one."""
        colors = self.surfaces[torch.randint(len(self.surfaces), (count, 6))]
        colors = torch.where(torch.rand(count, 6, 1) < 0.25, colors.mean(2, keepdim=True), colors)
        extent = clouds(count, 4, 6) + torch.randn(count, 6, 1, 1) * uniform(count, 0, 3)
        paint = (colors.transpose(1, 2) @ (30 * extent).flatten(2).softmax(1)).view(
            -1, 3, SIDE, SIDE
        )
        real = self.crops(count, 0.3, "bilinear")
        gray = real.mean(1, keepdim=True)
        texture = gray + (real - gray) * uniform(count, 0, 1) ** 2
        gloss = (clouds(count, 12) - 1).clamp(min=0) ** 2 * uniform(count, 0, 1) ** 3
        return paint * texture + gloss * gray

    def raw(self, count: int) -> Tensor:
        # Smooth close-ups stand for the clean images that users have.
        smooth, staged = count // 6, count // 12
        photos = self.crops(count - smooth - staged - 1, 0.6, "nearest")
        close_ups = self.crops(smooth, 0.25, "bilinear")
        images = torch.cat([photos, close_ups, 3 * self.objects(staged), slides(1)])
        images = images[torch.randperm(count)]
        other = images[torch.randperm(count)] * uniform(count, -0.8, 0.8).exp()
        images = torch.where(chance(count, 0.35) & (ramp(count) > 0.2), other, images)
        matrices = self.between_cameras[torch.randint(len(self.between_cameras), (count,))]
        jitter = 0.03 * torch.randn(count, 3, 3)
        images = mix_channels(matrices + jitter - jitter.mean(2, keepdim=True), images)
        gray = images.mean(1, keepdim=True).clamp(min=0)
        images = gray + (images - gray) * uniform(count, -0.15, 0.2).exp()
        shading = (clouds(count, 3) * uniform(count, 0, 0.4)).exp()
        images = images.clamp(min=0) * shading * (gray + 1e-3) ** uniform(count, -0.15, 0.15)
        return sensed(images)

    def in_srgb(self, images: Tensor) -> Tensor:
        matrices = self.to_srgb[torch.randint(len(self.to_srgb), (len(images),))]
        return mix_channels(matrices, images).clamp(min=0)

    def linear(self, count: int) -> Tensor:
        images = self.raw(count)
        developed = count // 16
        return torch.cat([self.in_srgb(images[:developed]), images[developed:]])
