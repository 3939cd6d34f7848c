"""Scenes under two lights, with the true light at every pixel."""

import torch
from torch import Tensor
from torch.nn import functional

from training.augment import SIDE, Scenes, chance, clouds, ramp, sensed, uniform
from training.features import OPPONENT

_AXIS = torch.linspace(-1, 1, SIDE)


def _reach(count: int) -> Tensor:
    """Return where a light falls: to one side, in a spot, or in dapples; softly or sharply."""
    spot = uniform(count, 0.3, 0.9) - (ramp(count) ** 2 + ramp(count) ** 2).sqrt()
    shape = torch.where(chance(count, 0.6), ramp(count), 0.6 * clouds(count, 3))
    shape = torch.where(chance(count, 0.15), spot, shape)
    shape = shape + 0.4 * uniform(count, 0, 1) ** 2 * clouds(count, 7)
    return shape * uniform(count, 0, 3.2).exp()


def _photos(scenes: Scenes, count: int) -> tuple[Tensor, Tensor, Tensor]:
    """Return real scenes, and how strongly each light falls on them."""
    images = scenes.raw(count)
    gray = images.mean(1, keepdim=True)
    lightness = (gray / gray.mean((2, 3), keepdim=True).clamp(min=1e-6) + 0.02).log()
    lightness = functional.avg_pool2d(lightness, 3, 1, 1, count_include_pad=False)
    # What is bright in a photo is often what the stronger light reaches.
    share = torch.sigmoid(_reach(count) + 4 * uniform(count, 0, 1) ** 2 * lightness)
    return images, 1 - share * uniform(count, 0, 1), share * uniform(count, -0.3, 1.5).exp()


def _directions(count: int, spread: float) -> Tensor:
    leaning = spread * torch.randn(count, 3, 1, 1) * torch.tensor([1.0, 1, 0]).view(3, 1, 1)
    return functional.normalize(leaning + torch.tensor([0.0, 0, 1]).view(3, 1, 1), dim=1)


def _paints(scenes: Scenes, count: int, colorful: Tensor) -> Tensor:
    colors = scenes.surfaces[torch.randint(len(scenes.surfaces), (count,))][..., None, None]
    gray = uniform(count, -3, 0).exp() * (0.035 * torch.randn(count, 3, 1, 1)).exp()
    return torch.where(uniform(count, 0, 1) < colorful, colors, gray)


def _still_lifes(scenes: Scenes, count: int) -> tuple[Tensor, Tensor, Tensor]:
    """Return balls, cans and boxes before a wall, shaded and shadowed by each light."""
    colorful, lamps = uniform(count, 0, 0.7), [_directions(count, 1.2) for _ in range(2)]
    table = ramp(count) > 0
    paint = torch.where(table, _paints(scenes, count, colorful), _paints(scenes, count, colorful))
    normals = torch.where(table, _directions(count, 0.6), _directions(count, 0.6))
    lit = [torch.ones(count, 1, SIDE, SIDE) for _ in lamps]
    scale = uniform(count, 0.3, 0.8)
    for _ in range(8):
        width, height = (scale * uniform(count, 0.1, 1) for _ in range(2))
        left, top, skew = uniform(count, -1, 1), uniform(count, -1, 1), uniform(count, -0.3, 0.3)
        x = (_AXIS - left + skew * _AXIS[:, None]) / width
        y = (_AXIS[:, None] - top - skew * _AXIS) / height
        is_ball, is_box, depth = chance(count, 0.25), chance(count, 0.6), uniform(count, 0, 0.4)

        def outline(x: Tensor, y: Tensor, is_ball: Tensor = is_ball) -> Tensor:
            return torch.where(is_ball, x * x + y * y, torch.maximum(x * x, y * y))

        inside = outline(x, y) < 1
        for index, lamp in enumerate(lamps):
            shadow = outline(x + depth * lamp[:, :1] / width, y + depth * lamp[:, 1:2] / height)
            lit[index] = torch.where(inside, 1, lit[index] * (3 * shadow - 2.5).clamp(0, 1))
        curved = torch.cat([x, y * is_ball, (1 - x * x - y * y * is_ball).clamp(min=0).sqrt()], 1)
        faces = torch.where(
            x + y * 3 * skew > skew, _directions(count, 0.7), _directions(count, 0.7)
        )
        normals = torch.where(inside, torch.where(is_box & ~is_ball, faces, curved), normals)
        paint = torch.where(inside, _paints(scenes, count, colorful), paint)

    real = scenes.crops(count, 0.3, "bilinear")
    real = real / real.mean((2, 3), keepdim=True).clamp(min=1e-6) + 0.05
    gray = real.mean(1, keepdim=True)
    paint = (
        paint * gray ** uniform(count, 0, 0.7) * (real / gray) ** (0.7 * uniform(count, 0, 1) ** 2)
    )
    paint = paint + (clouds(count, 24) - 2).clamp(min=0) * uniform(count, 0, 1) ** 2
    falls = []
    for lamp, unshadowed in zip(lamps, lit, strict=True):
        direct = (normals * lamp).sum(1, keepdim=True).clamp(min=0) * unshadowed
        reach = torch.where(chance(count, 0.5), torch.sigmoid(_reach(count)), 1)
        falloff = (uniform(count, 0, 1) * clouds(count, 3) + uniform(count, -1, 1)).exp()
        falls.append(falloff * (direct * reach + uniform(count, -4, -0.5).exp()))
    return paint, *falls


def two_lights(scenes: Scenes, count: int) -> tuple[Tensor, Tensor]:
    """Return scenes and the log-chromaticity of their light. A fifth have only one."""
    half = count // 2
    parts = zip(_photos(scenes, half), _still_lifes(scenes, count - half), strict=True)
    surfaces, first, second = (torch.cat(part) for part in parts)
    surfaces = torch.where(chance(count, 0.15), scenes.in_srgb(surfaces), surfaces)
    # Most pairs differ in temperature; the rest in any direction.
    hue = torch.where(chance(count, 0.65), 0.2 * torch.randn(count, 1, 1, 1), uniform(count, 0, 7))
    step = (torch.cat([hue.cos(), 0.7 * hue.sin()], 1).flatten(1) @ OPPONENT)[..., None, None]
    size = uniform(count, 0.1, 1.1) * torch.randn(count, 1, 1, 1).sign() * chance(count, 0.8)
    light = first + second * (step * size).exp() + 1e-6
    images = surfaces * light
    images = torch.cat([images[:half], sensed(images[half:])])
    return images, torch.einsum("kc,nchw->nkhw", OPPONENT, light.log())
