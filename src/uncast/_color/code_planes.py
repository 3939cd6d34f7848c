"""Sampled 8-bit or 16-bit pixels that are still code values, and are decoded only on demand."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from uncast._color.codec import Codec, decoding_table


@lru_cache(maxsize=8)
def has_ordered_codes(codec: Codec) -> bool:
    """Whether the pixels are code values, of which a larger is never darker, in any channel."""
    if not codec.is_tabulated:
        return False
    table = decoding_table(codec)
    return bool(np.all(table == table[0]) and np.all(np.diff(table[0]) >= 0))


class CodePlanes(NamedTuple):
    """(channel, ...) code values of a codec that `has_ordered_codes`."""

    codes: np.ndarray
    codec: Codec

    @property
    def table(self) -> np.ndarray:
        """The light of each code value."""
        return decoding_table(self.codec)[0]

    def pixels(self, wanted: np.ndarray) -> np.ndarray:
        """Return the (..., channel) light, with zero for the pixels that are not wanted."""
        light = np.empty((*wanted.shape, 3))
        for channel, plane in enumerate(self.codes):
            light[..., channel] = self.table.take(plane)
        light.reshape(-1, 3)[np.flatnonzero(~wanted)] = 0
        return light

    def colors(self, wanted: np.ndarray) -> np.ndarray:
        """Return the (channel, pixel) light of the wanted pixels."""
        codes = self.codes.reshape(3, -1)
        return self.table.take(codes if wanted.all() else codes.compress(wanted.ravel(), axis=1))

    def peak(self, wanted: np.ndarray) -> np.ndarray:
        """Return each channel's largest value among `pixels`."""
        if wanted.all():
            return self.table[self.codes.reshape(3, -1).max(axis=1)]
        highest = self._zeroed(wanted).max(axis=1)
        return np.maximum(self.table[highest], 0) * wanted.any()

    def mean(self, wanted: np.ndarray) -> np.ndarray:
        """Return the mean of `colors`."""
        if self.codes.dtype != np.uint8 or wanted.size % 2:
            return self.colors(wanted).mean(axis=1)
        # Two pixels are looked up at once.
        pairs, count = self._zeroed(wanted).view(np.uint16), np.count_nonzero(wanted)
        table = _pair_sums(self.codec)
        sums = np.array([table.take(plane).sum() for plane in pairs])
        return (sums - (wanted.size - count) * self.table[0]) / count

    def _zeroed(self, wanted: np.ndarray) -> np.ndarray:
        """Return (channel, pixel) code values, with 0 for the pixels that are not wanted."""
        return (self.codes * wanted.view(np.uint8)).reshape(3, -1)


@lru_cache(maxsize=4)
def _pair_sums(codec: Codec) -> np.ndarray:
    """Return the summed light of any two 8-bit code values, read together as one of 16 bits."""
    table = decoding_table(codec)[0]
    return np.add.outer(table, table).ravel()
