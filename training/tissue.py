"""Endless tiles of rightly balanced tissue, made from a few real slides."""

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from benchmarks import photo_sets
from training.augment import chance, clouds, decode, mix_channels, random_crops, uniform
from training.drawn import tints

_PIECES_PER_SLIDE, _PIECE_SIDE = 80, 80
# The optical densities of haematoxylin and eosin (Ruifrok and Johnston 2001).
_STAINS = torch.tensor([[0.65, 0.70, 0.29], [0.07, 0.99, 0.11]]).T


def _pieces(slide: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """Cut squares of many sizes from a slide. Few of them are empty glass."""
    picture, pieces = Image.fromarray(slide), []
    while len(pieces) < _PIECES_PER_SLIDE:
        side = int(np.exp(rng.uniform(np.log(64), np.log(min(picture.size)))))
        left, top = (int(rng.integers(length - side + 1)) for length in picture.size)
        # A scanner's coarser levels are averages, in which narrow gaps of glass disappear.
        how = Image.Resampling.BOX if rng.random() < 0.4 else Image.Resampling.NEAREST
        box = (left, top, left + side, top + side)
        piece = np.array(picture.resize((_PIECE_SIDE, _PIECE_SIDE), how, box))
        if piece[..., 1].std() > 5 or rng.random() < 0.1:
            pieces.append(piece)
    return pieces


def _densities(slide: np.ndarray, is_tinted: bool, rng: np.random.Generator) -> Tensor:
    """Return (piece, channel, row, column) optical densities, which are zero on glass."""
    pieces = decode(torch.tensor(np.array(_pieces(slide, rng))) / 255)
    glass = torch.tensor(0.9)
    if is_tinted:
        colors = pieces.flatten(0, 2)
        glass = colors[colors[:, 1] >= colors[:, 1].quantile(0.9)].median(0).values
    return -(pieces / glass).clamp(min=0.002).log().permute(0, 3, 1, 2)


class Tissue:
    """Draws tiles from the training slides, stained afresh so that none is learned by heart."""

    def __init__(self) -> None:
        rng = np.random.default_rng(0)
        right = [_densities(scan, False, rng) for scan in photo_sets.scans("training")]
        tinted = [_densities(photo_sets.slide(n), True, rng) for n in photo_sets.TINTED_SLIDES]
        # Most of the tinted slides are from one microscope, so they count for less.
        self.densities = torch.cat([*right, *(pieces[::2] for pieces in tinted)])

    def tiles(self, count: int) -> Tensor:
        """Return (tile, channel, row, column) linear sRGB."""
        chosen = self.densities[torch.randint(len(self.densities), (count,))]
        density = random_crops(chosen, 0.6, "nearest")
        amounts = torch.linalg.pinv(_STAINS) @ density.flatten(2)
        # Other pairs: a brown antibody stain, a trichrome's blue and green, and redder eosins.
        nuclei = tints(count, [0.65, 0.7, 0.29], [0.8, 0.6, 0.25], [0.3, 0.6, 0.85])
        body = tints(count, [0.27, 0.57, 0.85], [0.8, 0.45, 0.2], [0.1, 0.9, 0.6], [0.3, 0.3, 0.2])
        body = torch.where(
            chance(count, 0.5), tints(count, [0.27, 0.57, 0.85], [0.4, 0.65, 0.9]), body
        )
        others = torch.cat([nuclei, body], 2)[..., 0]
        # An antibody marks some regions strongly, and leaves the rest to the counterstain.
        marked = (4 * clouds(count, 4)).sigmoid().flatten(1) * uniform(count, 0.8, 2.5)[:, 0, 0]
        first, second = amounts.clamp(min=0).unbind(1)
        patchy = torch.stack([0.6 * first + 0.15 * second, (second + 0.5 * first) * marked], 1)
        dyed = torch.where(chance(count, 0.6)[..., 0], patchy, amounts.clamp(min=0))
        restained = (others @ dyed).view_as(density)
        varied = _STAINS * (0.35 * torch.randn(count, 1, 2)).exp() + 0.06 * torch.randn(count, 3, 2)
        density = density + ((varied - _STAINS) @ amounts).view_as(density)
        density = torch.where(chance(count, 0.5), restained, density)
        density = mix_channels(torch.eye(3) + 0.04 * torch.randn(count, 3, 3), density)
        lamp = torch.where(chance(count, 0.7), uniform(count, 0.8, 1.05), uniform(count, 0.4, 0.9))
        return (lamp * (-density * uniform(count, -0.6, 0.35).exp()).exp()).clamp(max=1)
