"""What is added up for each label, in one piece of a frame. Sums of pieces add up in turn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uncast._color.codec import Codec
from uncast._color.picture import Picture, whole_labels
from uncast._correction.linear_light import corrected_light
from uncast._correction.value import Correction
from uncast._kernels.run_sums import PAIRS, ROOT_PRODUCTS, ROOTS, SUM_COUNT, USED, Runs, sum_runs

Pair = tuple[int, int]  # (row, column)

BAND_PIXELS = 2**18
# A highlight is lighter than its object's mean by this many standard deviations and by this L*.
_HIGHLIGHT_DEVIATIONS, _HIGHLIGHT_LIGHTNESS = 2, 8


class Sums(NamedTuple):
    """A row for each label, in ascending order."""

    labels: np.ndarray  # uint64
    places: np.ndarray  # (label, 3): the number of pixels, and the sums of their rows and columns
    colors: np.ndarray  # (label, SUM_COUNT), as `sum_runs` gives them

    @classmethod
    def empty(cls) -> "Sums":
        return cls(np.zeros(0, np.uint64), np.zeros((0, 3)), np.zeros((0, SUM_COUNT)))

    @classmethod
    def stacked(cls, parts: Sequence["Sums"]) -> "Sums":
        """Return the rows of several frames, one frame after another."""
        return cls(*map(np.concatenate, zip(cls.empty(), *parts, strict=True)))

    @classmethod
    def added(cls, parts: Sequence["Sums"]) -> "Sums":
        """Return the sums over several pieces of one frame."""
        if len(parts) == 1:
            return parts[0]
        labels = np.unique(np.concatenate([part.labels for part in (cls.empty(), *parts)]))
        total = cls(labels, np.zeros((len(labels), 3)), np.zeros((len(labels), SUM_COUNT)))
        for part in parts:
            rows = np.searchsorted(labels, part.labels)
            total.places[rows] += part.places
            total.colors[rows] += part.colors
        return total

    def mean(self, columns: slice) -> np.ndarray:
        """Return some of the colour sums over the number of pixels used; NaN without any."""
        with np.errstate(invalid="ignore"):
            return self.colors[:, columns] / self.colors[:, USED, None]

    def root_covariance(self) -> np.ndarray:
        """Return the (label, 3, 3) covariance of CIELAB's cube roots."""
        roots, (i, j) = self.mean(ROOTS), np.transpose(PAIRS)
        covariance = np.empty((len(roots), 3, 3))
        covariance[:, i, j] = self.mean(ROOT_PRODUCTS) - roots[:, i] * roots[:, j]
        covariance[:, j, i] = covariance[:, i, j]
        return covariance


class HighlightLimits(NamedTuple):
    """For each label, the cube root of the luminance above which a pixel is a highlight."""

    labels: np.ndarray
    roots: np.ndarray

    @classmethod
    def of(cls, sums: Sums) -> "HighlightLimits":
        deviation = np.sqrt(np.maximum(sums.root_covariance()[:, 1, 1], 0))
        margin = np.maximum(_HIGHLIGHT_DEVIATIONS * deviation, _HIGHLIGHT_LIGHTNESS / 116)
        return cls(sums.labels, sums.mean(ROOTS)[:, 1] + margin)


@dataclass(frozen=True, eq=False)
class FrameReader:
    """How one frame's stored pixels become the light that is measured."""

    codec: Codec
    size: Pair
    correction: Correction | None
    drops_clipped: bool = False
    limits: HighlightLimits | None = None

    def light(self, stored: np.ndarray, origin: Pair) -> np.ndarray:
        """Return the corrected linear light of a band that starts at ``origin``, unrounded."""
        band = Picture(stored, self.codec, -1)
        dtype = np.float64 if self.codec.dtype == np.float64 else np.float32
        return corrected_light(
            self.correction, band, origin=origin, size=self.size, dtype=dtype, threads=1
        )

    def highest_roots(self, labels: np.ndarray) -> np.ndarray | None:
        """Return each label's limit for highlights, or None if all pixels are to be used."""
        if self.limits is not None:
            return self.limits.roots[np.searchsorted(self.limits.labels, labels)]
        return np.full(len(labels), np.inf) if self.drops_clipped else None


def sum_piece(
    reader: FrameReader,
    stored: np.ndarray,
    labels: np.ndarray,
    usable: np.ndarray | None,
    origin: Pair,
) -> Sums:
    """Return the sums of a (row, column, channel) piece of a frame, taken band by band."""
    height, width = labels.shape
    step, total = max(1, BAND_PIXELS // max(width, 1)), Sums.empty()
    for top in range(0, height if width else 0, step):
        rows, corner = slice(top, top + step), (origin[0] + top, origin[1])
        chosen = None if usable is None else usable[rows]
        total = Sums.added([total, _sum_band(reader, stored[rows], labels[rows], chosen, corner)])
    return total


def _sum_band(
    reader: FrameReader,
    stored: np.ndarray,
    labels: np.ndarray,
    usable: np.ndarray | None,
    origin: Pair,
) -> Sums:
    """Return the sums of a band that is small enough to hold in floating point."""
    numbers, runs = _find_runs(labels)
    if not len(numbers):
        return Sums.empty()
    lengths = runs.stops - runs.starts
    rows, columns = np.divmod(runs.starts, labels.shape[1])
    middles = 1, rows + origin[0], columns + origin[1] + (lengths - 1) / 2
    places = np.column_stack([np.bincount(runs.objects, lengths * x) for x in middles])
    light, limits = reader.light(stored, origin), reader.highest_roots(numbers)
    colors = sum_runs(stored, light, usable, reader.codec, runs, len(numbers), limits)
    return Sums(numbers, places, colors)


def _find_runs(labels: np.ndarray) -> tuple[np.ndarray, Runs]:
    """Return the labels in a band, and the stretches of its rows that each covers."""
    is_start = np.ones(labels.shape, bool)
    np.not_equal(labels[:, 1:], labels[:, :-1], out=is_start[:, 1:])
    starts = np.flatnonzero(is_start)
    stops = np.append(starts[1:], labels.size)
    values = whole_labels(labels[np.divmod(starts, labels.shape[1])], "labels")
    if values.dtype.kind == "f" and float(values.max()) >= 2.0**64:
        raise ValueError(f"labels must be whole numbers below 2**64, not {values.max()}.")
    marked = values != 0
    numbers, objects = np.unique(values[marked], return_inverse=True)
    return numbers.astype(np.uint64), Runs(starts[marked], stops[marked], objects)
