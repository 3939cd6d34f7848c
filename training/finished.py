"""Endless pairs of finished photos: a right rendering, and the same with a known cast."""

from typing import NamedTuple

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from benchmarks import photo_sets
from training import drawn
from training.augment import (
    Scenes,
    chance,
    clouds,
    decode,
    encode,
    mix_channels,
    power,
    ramp,
    random_crops,
    uniform,
)
from training.tissue import Tissue
from uncast._photo.casts import AXES, LUMINANCE, MID_GRAY, cast_of
from uncast._photo.judge import DIMMEST_HIGHLIGHTS, SIDE

# Where each kind of cast comes from, and its share of a batch. The rest are left right.
CAMERA_MAPS, SIMULATED, PLAIN = 0.38, 0.23, 0.07
# How much more often the few photos of these kinds are drawn.
_FAVORED = {"people": 4, "sunset": 4}


class Pairs(NamedTuple):
    """Colours are (photo, pixel, 3) linear sRGB."""

    right: Tensor
    wrong: Tensor
    cast: Tensor
    is_plain: Tensor


def _with_card(colors: Tensor) -> Tensor:
    """Add a pixel that follows a mid-grey card through the same steps."""
    return torch.cat([colors, torch.full((len(colors), 1, 3), MID_GRAY)], 1)


def _paired(right: Tensor, wrong: Tensor, is_plain: Tensor) -> Pairs:
    """Read the cast from the card at the end of ``wrong``, and take it off."""
    return Pairs(right, wrong[:, :-1], cast_of(wrong[:, -1], torch), is_plain)


def _as_colors(images: Tensor) -> Tensor:
    """Turn (photo, channel, row, column) into (photo, pixel, channel)."""
    return torch.where(images < 1e-6, 0, images).flatten(2).transpose(1, 2)


def tone_curve(light: Tensor, contrast: Tensor, shoulder: Tensor) -> Tensor:
    """Render scene light, where 1 is white, as a camera's picture style does."""
    steeper = power(light.clamp(max=1), contrast)
    return steeper * (1 + shoulder) / (1 + shoulder * steeper)


def _undo_tone_curve(shown: Tensor, contrast: Tensor, shoulder: Tensor) -> Tensor:
    return power(shown / (1 + shoulder - shoulder * shown), 1 / contrast)


def _at_night(images: Tensor, share: float = 0.12) -> Tensor:
    """Light some of the images as lamps do: in pools, with deep shadow between."""
    count = len(images)
    pools = (1.1 * clouds(count, 5) - 1.5).exp()
    return torch.where(chance(count, share), (images * pools).clamp(max=1), images)


def _furnished(images: Tensor, share: float) -> Tensor:
    """Paint parts of some images in the colours of wood, brick and skin, whatever their light."""
    count = len(images)
    wood = drawn.tints(count, [1, 0.6, 0.3], [1, 0.4, 0.15], [1, 0.75, 0.5], [1, 0.2, 0.08])
    extent = (3 * (clouds(count, 5) + uniform(count, -1, 1.2))).clamp(0, 1) * chance(count, share)
    # What is glossy or white keeps the colour of the light.
    matte = (2.5 - 3 * images.amin(1, keepdim=True)).clamp(0, 1)
    return images * power(wood, extent * matte)


def _small_photos(names: list[str]) -> Tensor:
    """Read web photos. Picked pixels are as rough as those that the product picks."""
    small = [
        photo_sets.everyday_photo(n).resize((112, 112), Image.Resampling.NEAREST) for n in names
    ]
    return torch.tensor(np.array(small)).permute(0, 3, 1, 2).contiguous()


def _rough_casts(images: Tensor) -> Tensor:
    """Guess the casts of photos that have no truth: most of what shades of grey finds."""
    unclipped = images * (images.amax(1, keepdim=True) < 0.97)
    return 0.85 * cast_of((unclipped**3).mean((2, 3)) ** (1 / 3), torch)


class Photos:
    """Draws batches from the training part of every source."""

    def __init__(self) -> None:
        self.scenes = Scenes(list(photo_sets.measured_scenes("training").values()))
        names = photo_sets.everyday_names("training")
        self.everyday = _small_photos(names)
        tinted = decode(_small_photos(photo_sets.everyday_names("training", with_cast=True)) / 255)
        casts = _rough_casts(tinted)
        is_warm = (casts[:, 0] > 0.25) & (casts[:, 1].abs() < 0.2)
        self.warm_photos, self.warm_casts = tinted[is_warm], casts[is_warm]
        self.weights = torch.ones(len(names))
        for label, weight in _FAVORED.items():
            self.weights[[name in photo_sets.LABELS[label] for name in names]] = weight
        self.colorful = self.weights * torch.tensor(
            [n in photo_sets.LABELS["colorful"] for n in names]
        )
        self.maps = torch.tensor(photo_sets.camera_maps("training"))
        self.rough_maps = torch.tensor(photo_sets.camera_maps("training", rough=True))
        self.to_sensors = torch.linalg.inv(self.scenes.to_srgb)
        self.tissue, self.charts = Tissue(), drawn.Charts()

    def _web_photos(self, count: int, weights: Tensor) -> Tensor:
        chosen = self.everyday[torch.multinomial(weights, count, replacement=True)]
        images = decode(random_crops(chosen.float(), 0.45, "nearest") / 255)
        images = torch.where(chance(count, 0.2) & (ramp(count) > 0.2), images.roll(1, 0), images)
        # Colours are changed and greys are not, so that no photo can be learned by heart.
        jitter = 0.06 * torch.randn(count, 3, 3) - uniform(count, -0.08, 0.07)[..., 0]
        images = mix_channels(torch.eye(3) + jitter - torch.diag_embed(jitter.sum(2)), images)
        exposure = torch.where(chance(count, 0.5), uniform(count, -1.3, 0.4).exp(), 1)
        return (power(images, uniform(count, -0.25, 0.25).exp()) * exposure).clamp(max=1)

    def _developed(self, count: int) -> Tensor:
        raw = self.scenes.raw(count)
        images = raw + (self.scenes.in_srgb(raw) - raw) * uniform(count, 0.2, 1.5).clamp(max=1)
        # Exposed by the mean, as a camera would, or by the brightest parts, as an editor would.
        by_mean = uniform(count, -2.8, -1.1).exp() / (images.mean((1, 2, 3), keepdim=True) + 1e-6)
        brightest = images[:, :, ::3, ::3].flatten(1).topk(12).values[:, -1].view(-1, 1, 1, 1)
        by_top = uniform(count, 0.55, 1.05) / (brightest + 1e-6)
        styled = chance(count, 0.7)
        contrast, shoulder = 1 + styled * uniform(count, 0, 0.4), styled * uniform(count, 0, 3)
        exposure = torch.where(chance(count, 0.5), by_mean, by_top)
        return tone_curve(images * exposure, contrast, shoulder)

    def right(self, count: int) -> Tensor:
        """Return right photos. The last few, which `pairs` leaves alone, seem to have a cast."""
        measured, charts, colorful = int(0.44 * count), count // 40, count // 12
        wooden, few, rare = count // 26, count // 64, count // 128
        web = count - measured - charts - colorful - wooden - 3 * few - 3 * rare
        images = torch.cat([self._web_photos(web, self.weights), self._developed(measured)])
        others = images[torch.randperm(len(images))[: charts + rare + 2 * few]]
        backdrops, leaves, ground, tables = others.split([charts, rare, few, few])
        images = torch.cat([_at_night(_furnished(images, 0.08)), self.charts.over(backdrops)])
        misleading = [
            self._web_photos(colorful, self.colorful),
            _furnished(self._web_photos(wooden, self.weights), 1),
            drawn.tabletops(tables),
            drawn.from_the_air(ground),
            drawn.sunsets(few),
            drawn.evenings(rare),
            drawn.as_foliage(leaves),
            drawn.fluorescence(rare),
        ]
        return _as_colors(torch.cat([images[torch.randperm(len(images))], *misleading]))

    def _through_camera_maps(self, colors: Tensor) -> Tensor:
        count, encoded = len(colors), encode(colors)
        chosen = torch.randint(len(self.maps), (count,))
        maps = torch.where(chance(count, 0.55)[..., 0], self.maps[chosen], self.rough_maps[chosen])
        terms = torch.cat(
            [encoded, encoded**2, encoded[..., [0, 0, 1]] * encoded[..., [1, 2, 2]]], 2
        )
        mapped = (terms @ maps).clamp(0, 1)
        # A map tints blown highlights, which a real camera leaves white.
        blown = (12 * encoded.amin(2, keepdim=True) - 11).clamp(min=0) * chance(count, 0.6)[..., 0]
        return decode(mapped + blown * (encoded - mapped))

    def _through_simulation(self, colors: Tensor, gains: Tensor) -> Tensor:
        count = len(colors)
        contrast, shoulder = uniform(count, 1, 1.4)[..., 0], uniform(count, 0, 4)[..., 0]
        cameras = self.to_sensors[torch.randint(len(self.to_sensors), (count,))]
        to_sensor = torch.eye(3) + (cameras - torch.eye(3)) * uniform(count, 0.4, 1)[..., 0]
        sensor = _undo_tone_curve(colors, contrast, shoulder) @ to_sensor.transpose(1, 2)
        # What shows as white was often far brighter.
        blown = (8 * colors.amin(2, keepdim=True) - 7).clamp(min=0)
        sensor = sensor * (1 + blown * uniform(count, 0, 4)[..., 0])
        to_srgb = torch.linalg.inv(to_sensor).transpose(1, 2)
        gains = gains / ((gains @ to_srgb).clamp(min=0) @ torch.tensor(LUMINANCE))[..., None]
        return tone_curve((sensor * gains).clamp(max=1.3) @ to_srgb, contrast, shoulder)

    def pairs(self, right: Tensor) -> Pairs:
        """Give each kind of cast to its share of the photos."""
        count = len(right)
        mapped, simulated, plain = (int(count * share) for share in (CAMERA_MAPS, SIMULATED, PLAIN))
        colors = _with_card(right)
        parts = colors.split([mapped, simulated, plain, count - mapped - simulated - plain])
        gains = _lights(plain) ** 1.8
        scale = gains.amax(2, keepdim=True) ** uniform(plain, 0.5, 1.3)[..., 0].clamp(max=1)
        wrong = torch.cat(
            [
                self._through_camera_maps(parts[0]),
                self._through_simulation(parts[1], _lights(simulated)),
                (parts[2] * gains / scale).clamp(max=1),
                parts[3],
            ]
        )
        is_plain = torch.zeros(count, dtype=torch.bool)
        is_plain[mapped + simulated :][:plain] = True
        return _paired(right, wrong, is_plain)

    def slides(self, count: int) -> Pairs:
        """Return stained slides: half of them right, and half under a microscope's lamp."""
        images = torch.cat([self.tissue.tiles(count - count // 5), drawn.slides(count // 5)])
        right = _as_colors(images[torch.randperm(count)])
        # Lamps are mostly yellow, at times blue or green, and hardly ever as pink as eosin.
        casts = torch.randn(count, 2) * torch.tensor([0.32, 0.07]) + torch.tensor([0.2, 0.03])
        gains = (casts @ torch.tensor(AXES)).exp()[:, None]
        gains = torch.where(chance(count, 0.1)[..., 0], _lights(count) ** 0.6, gains)
        # A microscope's camera seldom has a tone curve, so the cast is mostly plain gains.
        colors, is_plain = _with_card(right), torch.rand(count) < 0.8
        plain = gains**1.8 / (gains**1.8).amax(2, keepdim=True) ** uniform(count, 0.5, 1)[..., 0]
        by_camera = self._through_simulation(colors * uniform(count, 0.6, 1)[..., 0], gains)
        lit = torch.where(is_plain[:, None, None], (colors * plain).clamp(max=1), by_camera)
        return _paired(right, torch.where(chance(count, 0.5)[..., 0], colors, lit), is_plain)

    def lamplit(self, count: int) -> Pairs:
        """Return rooms under warm lamps, with some daylight: the commonest strong cast.

        A quarter are real photos. Their cast is only a guess, and their right rendering unknown.
        """
        real, made = count // 4, count - count // 4
        chosen = torch.randint(len(self.warm_photos), (real,))
        photos = _at_night(random_crops(self.warm_photos[chosen], 0.6, "nearest"), 0.4)
        photos = _as_colors((photos * uniform(real, -1, 0.2).exp()).clamp(max=1))
        guesses = self.warm_casts[chosen]

        rooms = torch.cat([self._web_photos(made, self.weights), self._developed(made)])
        rooms = _furnished(rooms[torch.randperm(2 * made)[:made]], 0.8)
        # Lamps light pools. Daylight fills the shadows weakly, and comes in through a window.
        pools = (uniform(made, 0.3, 1.5) * clouds(made, 4) + 0.3 * clouds(made, 16)).exp()
        fill = uniform(made, -3.5, -0.5).exp() * (0.7 * clouds(made, 4)).exp()
        window = (2 * (clouds(made, 4) + 0.4 * clouds(made, 24) - uniform(made, 0.6, 2))).relu()
        daylight = fill + 3 * window.clamp(max=1) * chance(made, 0.5)
        level = (pools + daylight).mean((1, 2, 3), keepdim=True)
        rooms = rooms * (pools + daylight) / level * uniform(made, -2, 0).exp()
        bulbs = (clouds(made, 16) - uniform(made, 1, 2.2)).clamp(min=0) * chance(made, 0.5)
        rooms = _as_colors((rooms + 4 * bulbs**2).clamp(max=1))
        casts = torch.stack([0.35 + 0.95 * torch.rand(made), 0.07 * torch.randn(made) - 0.04], 1)
        gains = (casts @ torch.tensor(AXES)).exp()[:, None]
        sky = (torch.tensor(AXES)[0] * (0.15 - 0.5 * torch.rand(made, 1, 1))).exp()
        lit = self._through_simulation(_with_card(rooms), gains)
        by_day = (daylight / (pools + daylight)).view(made, -1, 1)
        lit[:, :-1] += by_day * ((rooms * sky**1.8).clamp(max=1) - lit[:, :-1])
        by_camera = torch.zeros(count, dtype=torch.bool)
        return joined(
            Pairs(photos, photos, guesses, by_camera[:real]),
            _paired(rooms, lit, by_camera[real:]),
        )

    def mixture(self) -> Pairs:
        """Return 200 photos of every kind, in the shares in which they are learned."""
        return joined(self.pairs(self.right(156)), self.lamplit(18), self.slides(26))


def joined(*parts: Pairs) -> Pairs:
    """Return the photos of all the parts as one batch."""
    return Pairs(*map(torch.cat, zip(*parts, strict=True)))


def _lights(count: int) -> Tensor:
    """Return a sensor's gains under wrong lights: half warm or cool, half of any hue."""
    natural = torch.randn(count, 2) * torch.tensor([0.55, 0.07]) + torch.tensor([0.25, 0])
    hue = 2 * np.pi * torch.rand(count)
    colored = torch.stack([hue.cos(), 0.75 * hue.sin()], 1) * (0.06 + 0.9 * torch.rand(count, 1))
    casts = torch.where(torch.rand(count, 1) < 0.5, natural, colored)
    return (casts @ torch.tensor(AXES)).exp()[:, None]


def as_stored(pairs: Pairs) -> Tensor:
    """Return the wrong photos as (photo, 3, row, column), with noise, lamps and gaps."""
    count = len(pairs.wrong)
    wrong, right = (x.view(count, SIDE, SIDE, 3) for x in (pairs.wrong, pairs.right))
    # A window, a screen or a flash lights a small part in another colour. It is not the cast.
    spots = torch.where(chance(count, 0.5), clouds(count, 5), clouds(count, 16))
    spots = (3 * (spots - uniform(count, 0.6, 1.4))).clamp(0, 1) * chance(count, 0.25)
    roots = (
        wrong + spots.view(count, SIDE, SIDE, 1) * (right * _lights(count)[:, None] ** 0.6 - wrong)
    ).sqrt()
    # Noise reduction and compression take the colour out of the deepest shadows.
    level = roots.mean(3, keepdim=True)
    roots = level + (roots - level) * (level / (0.12 * uniform(count, 0.1, 1) ** 2)).clamp(max=1)
    noise = (torch.rand_like(roots) - 0.5) * (0.004 + 0.04 * uniform(count, 0, 1) ** 3)
    # Lamps in view are blown to white, whatever the cast.
    lamps = (clouds(count, 20) - uniform(count, 1.3, 2.4)).clamp(min=0) * chance(count, 0.15)
    roots = roots * (1 + 3 * lamps.view(count, SIDE, SIDE, 1)) + 2 * lamps.view(
        count, SIDE, SIDE, 1
    )
    faded = 0.12 * uniform(count, 0, 1) ** 6
    roots = (roots * (1 - faded) + faded + noise).clamp(0.002, 1)
    masked = chance(count, 0.1) & (ramp(count) > 0)
    present = right.sum(3, keepdim=True) > 0
    views = roots**2 * (present & ~masked.view(count, SIDE, SIDE, 1))
    # The product brightens a dark photo before it asks the network.
    highlights = views[:, ::2, ::2].amax(3).flatten(1).topk(6).values[:, -1].view(-1, 1, 1, 1)
    views = (views * (DIMMEST_HIGHLIGHTS / (highlights + 1e-4)).clamp(min=1)).clamp(max=1)
    return views.permute(0, 3, 1, 2).contiguous()
