"""Drawn scenes, in linear sRGB, of kinds that the real photos hold too few of."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from benchmarks import datasets
from training.augment import chance, clouds, power, ramp, random_crops, uniform
from uncast._photo.judge import SIDE


def tints(count: int, *colors: list[float]) -> Tensor:
    """Return random blends of the given colours."""
    shares = (2 * torch.randn(count, len(colors))).softmax(1)
    return (shares @ torch.tensor(colors))[..., None, None]


def slides(count: int) -> Tensor:
    """Return stained sections and blood smears, by the Beer-Lambert law."""
    extent = clouds(count, 4) * uniform(count, 0, 2) + clouds(count, 9) + uniform(count, -1.5, 1.5)
    tissue = (uniform(count, 2, 8) * extent).sigmoid()
    grain = (0.3 * clouds(count, 12) + uniform(count, 0, 0.4) * clouds(count, SIDE)).exp()
    nuclei = torch.where(chance(count, 0.5), clouds(count, 5), clouds(count, 24))
    nuclei = (6 * (nuclei - uniform(count, 0.6, 1.5))).sigmoid()
    body = tints(count, [0.1, 1, 0.25], [0.25, 0.9, 0.75], [0.3, 1, 0.45], [0.3, 0.65, 0.95])
    dark = tints(count, [0.9, 1, 0.3], [0.7, 1, 0.2], [0.45, 1, 0.45])
    density = body * tissue * uniform(count, 0.4, 1.6) + dark * nuclei * uniform(count, 0.8, 3)
    lamp = uniform(count, 0.45, 1.1) * (uniform(count, 0, 0.06) * clouds(count, 3)).exp()
    return (lamp * (-density * grain).exp()).clamp(max=1)


def sunsets(count: int) -> Tensor:
    """Return a glowing sky with clouds over a dark skyline."""
    height = torch.linspace(1, -1, SIDE)[:, None] + uniform(count, 0, 0.7)
    glow = tints(count, [1, 0.6, 0.1], [1, 0.25, 0.03], [1, 0.3, 0.35], [1, 0.75, 0.45])
    zenith = tints(count, [0.15, 0.2, 0.45], [0.3, 0.2, 0.4], [0.5, 0.15, 0.05], [0.35, 0.3, 0.4])
    streaks = functional.interpolate(torch.randn(count, 1, 14, 5), SIDE, mode="bilinear")
    upward = (3 * height - uniform(count, 0, 3) + uniform(count, 0, 2) * streaks).sigmoid()
    sky = (glow + upward * (zenith - glow)) * (0.3 * clouds(count, 3) - 0.2 * streaks).exp()
    skyline = uniform(count, 0, 0.25) * clouds(count, 20)[:, :, :1]
    ground = zenith * uniform(count, -4.5, -1.5).exp() * (0.7 * clouds(count, SIDE)).exp()
    images = torch.where(height > skyline, sky * uniform(count, 0.5, 1.4), ground)
    return random_crops(images.clamp(max=1), 0.9, "nearest")


def evenings(count: int) -> Tensor:
    """Return a deep blue sky behind dark or floodlit buildings, with a few lamps."""
    height = torch.linspace(1, -1, SIDE)[:, None] + uniform(count, 0.2, 0.9)
    blue = tints(count, [0.15, 0.35, 1], [0.3, 0.5, 1], [0.45, 0.55, 1])
    haze = tints(count, [1, 0.8, 0.6], [0.7, 0.8, 1]) * (-3 * height).exp().clamp(max=1)
    sky = (blue + uniform(count, 0, 1.5) * haze) * uniform(count, -3.2, -1.4).exp()
    skyline = (uniform(count, 0.2, 1) * clouds(count, 24)[:, :, :1] - 0.2).relu()
    lamp = tints(count, [1, 0.6, 0.2], [1, 0.85, 0.6])
    walls = lamp * (clouds(count, 8) + 0.6 * clouds(count, SIDE) + uniform(count, -4.5, -2)).exp()
    lamps = (clouds(count, 24) - 1.2).relu() ** 2 * 8 * lamp * (height < 0.2)
    images = torch.where(height > skyline, sky * (0.15 * clouds(count, 4)).exp(), walls) + lamps
    return random_crops(images.clamp(max=1), 0.9, "nearest")


def tabletops(images: Tensor) -> Tensor:
    """Paint the images as a wooden table, on which pale crockery takes some of its colour."""
    count, axis = len(images), torch.linspace(-1, 1, SIDE)
    gray = images.mean(1, keepdim=True).clamp(min=1e-4)
    grain = power(gray / gray.mean((2, 3), keepdim=True), uniform(count, 0.3, 1))
    wood, food = (tints(count, [1, 0.4, 0.12], [1, 0.22, 0.05], [1, 0.08, 0.03]) for _ in range(2))
    table = wood * grain * (uniform(count, -1.6, -0.4) + 0.4 * clouds(count, 3)).exp()
    across = (axis - uniform(count, -0.4, 0.4)) / uniform(count, 0.25, 0.6)
    down = (axis[:, None] - uniform(count, -0.4, 0.4)) / uniform(count, 0.25, 0.6)
    radius = (across**2 + down**2).sqrt()
    shade = (0.5 * clouds(count, 6)).relu() + uniform(count, 0, 0.3)
    dish = power(wood, uniform(count, 0, 0.25) * (0.5 + shade)) * (-shade).exp()
    filling = food * grain.roll(SIDE // 2, 2) * uniform(count, 0.1, 0.7)
    is_filled = (radius < uniform(count, 0.3, 0.85)) | (
        (radius > 1) & (radius < uniform(count, 0, 2.2))
    )
    scene = torch.where(is_filled, filling, torch.where(radius < 1, dish, table))
    return (scene + 2 * (clouds(count, 20) - 1.3).relu() ** 2).clamp(max=1)


def as_foliage(images: Tensor) -> Tensor:
    """Paint the images' light and shade in the greens of leaves."""
    count, gray = len(images), images.mean(1, keepdim=True).clamp(min=1e-6)
    green = tints(count, [0.5, 1, 0.15], [0.25, 1, 0.12], [0.35, 1, 0.35], [0.75, 1, 0.2])
    return (gray * green * power(images / gray, 0.4 * uniform(count, 0, 1) ** 2)).clamp(max=1)


def from_the_air(images: Tensor) -> Tensor:
    """Show the images as ground or sea under blue haze and white clouds, some beside black sky."""
    count = len(images)
    air = tints(
        count, [0.2, 0.45, 1], [0.35, 0.7, 1], [0.1, 0.25, 0.8], [0.55, 0.75, 1], [0.4, 0.85, 1]
    )
    ground = images * uniform(count, 0, 0.7) + air * uniform(count, 0.08, 0.5)
    cover = clouds(count, 6) + 0.6 * clouds(count, 24) + uniform(count, -1.5, 0.8)
    cover = (uniform(count, 1, 3) * cover).sigmoid()
    view = ground + cover * (uniform(count, 0.6, 1.2) - ground)
    # Towards the horizon there is more air, and beyond it none.
    height = ramp(count) - 3 * chance(count, 0.5)
    view = view + (4 * height).clamp(max=0).exp() * (air - view)
    return (view * (-20 * height).sigmoid() + 0.001).clamp(max=1)


def fluorescence(count: int) -> Tensor:
    """Return cells that glow in one to three dyes on black. They have no light to remove."""
    cells = clouds(count, 12, 3) + 0.5 * clouds(count, SIDE, 3) - uniform(count, 0, 1.2)
    strength = torch.rand(count, 3, 1, 1)
    strength = strength * (strength >= strength.amax(1, keepdim=True) * uniform(count, 0, 1))
    dyes = torch.eye(3) + 0.3 * torch.rand(count, 3, 3) ** 6
    glow = (dyes @ (cells.clamp(min=0) ** 2 * strength).flatten(2)).view_as(cells)
    return (glow + 0.0005 + 0.01 * uniform(count, 0, 1) ** 3).clamp(max=1)


class Charts:
    """Draws grids of flat patches: a ColorChecker, or other paints with a few greys."""

    def __init__(self) -> None:
        daylight, display = datasets.light_spectrum("D65"), datasets.srgb_sensitivities()
        self.checker, self.paints = (
            torch.tensor(np.clip(datasets.photograph(spectra, daylight, display), 0, 1)).float()
            for spectra in (datasets.chart_reflectances(), datasets.reflectances())
        )

    def over(self, scenes: Tensor) -> Tensor:
        """Lay a chart over each scene, or over a plain backdrop. Some fill the frame."""
        count = len(scenes)
        colors = self.paints[torch.randint(len(self.paints), (count, 24))]
        colors = torch.where(torch.rand(count, 24, 1) < 0.2, colors.mean(2, keepdim=True), colors)
        colors = torch.where(torch.rand(count, 1, 1) < 0.5, self.checker, colors)
        patches = functional.interpolate(colors.transpose(1, 2).reshape(count, 3, 4, 6), SIDE)
        places = torch.arange(SIDE)
        gaps = (places % (SIDE // 6) < 1) | (places[:, None] % (SIDE // 4) < 2)
        chart = torch.where(gaps & chance(count, 0.7), 0.04 * uniform(count, 0.02, 1), patches)
        reach = uniform(count, 0.8, 2.2).clamp(min=1)[..., 0] * torch.eye(2, 3)
        grid = functional.affine_grid(reach, list(chart.shape), align_corners=False)
        chart = functional.grid_sample(chart, grid, "nearest", align_corners=False)
        backdrop = torch.where(chance(count, 0.5), scenes, uniform(count, 0.1, 0.9) ** 2)
        images = torch.where(chart.sum(1, keepdim=True) > 0, chart, backdrop)
        return (random_crops(images, 0.9, "nearest") * uniform(count, 0.4, 1.1)).clamp(max=1)
