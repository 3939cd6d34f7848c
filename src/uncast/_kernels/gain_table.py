"""Plain gains on 8-bit and 16-bit pixels: a table of what each code value becomes."""

import threading
from functools import lru_cache, partial

import numpy as np

from uncast._color.codec import Codec, decoding_table
from uncast._color.highlights import BRIGHT, PALE
from uncast._color.transform import Transform
from uncast._kernels import lookup
from uncast._kernels.compiler import Call
from uncast._kernels.steps import FullRoute, arithmetic_for


class GainTable:
    """Applies a transform that is nothing but gains, from any number of threads."""

    def __init__(self, transform: Transform, codec: Codec, keep_highlights: bool) -> None:
        self._gains, self._settings = transform.gains, (codec, transform.shoulder, keep_highlights)
        self._table, self._white = self._steps().tabulate()

    def run(self, source: np.ndarray, target: np.ndarray) -> None:
        """Correct one plain (row, column, channel) array into another."""
        self._steps().look_up(source, target, self._table, self._white)

    def _steps(self) -> "_GainSteps":
        """Return this thread's steps, set to our gains."""
        steps = _steps_of_thread(threading.get_ident(), *self._settings)
        steps.gains[:] = self._gains
        return steps


class _GainSteps:
    """The full route for whatever is in ``gains``. For one thread.

    On a small tile, laying steps out takes longer than running them, so corrections share them.
    """

    def __init__(self, codec: Codec, shoulder: bool, keep_highlights: bool) -> None:
        # Of the dtype that the steps compute in, so that they read this very array. All steps are
        # laid out now, while it holds zeros: a route leaves the scaling out for gains of 1.
        self.gains = np.zeros(3, arithmetic_for(Transform(), codec))
        transform = Transform(gains=self.gains, shoulder=shoulder)
        self._aside = lookup.Aside.of(codec.dtype)
        route = FullRoute(transform, codec.encoding, codec, keep_highlights)
        self._chain = route.chain(self._aside.pixels, self._aside.corrected)
        self._correct_first_aside = self._chain.bind(1, 1)

        ramp = (
            np.arange(np.iinfo(codec.dtype).max + 1, dtype=codec.dtype).repeat(3).reshape(1, -1, 3)
        )
        self._ramp_results = np.empty_like(ramp)
        route = FullRoute(transform, codec.encoding, codec, keep_highlights=False)
        self._ramp_chain = route.chain(ramp, self._ramp_results)
        self._correct_ramp = self._ramp_chain.bind(*ramp.shape[:2])

        self._codes = _highlight_codes(codec)
        self._constants = {"shoulder": shoulder, "one_curve": len(set(codec.encoding.curves)) == 1}
        self._look_ups: dict[int, Call] = {}  # by the number of channels

    def tabulate(self) -> tuple[np.ndarray, np.ndarray]:
        """Return what each (channel, code value) becomes, and what a white pixel becomes."""
        self._correct_ramp()
        self._aside.pixels[0, 0] = self._codes.white
        self._correct_first_aside()
        return self._ramp_results[0].T.copy(), self._aside.corrected[0, 0].copy()

    def look_up(
        self, source: np.ndarray, target: np.ndarray, table: np.ndarray, white: np.ndarray
    ) -> None:
        """Correct plain arrays of the codec's dtype by the results of `tabulate`."""
        height, width, channels = source.shape
        if channels not in self._look_ups:
            # Bound to our own arrays, so that it does not keep an image alive.
            first = self._aside.pixels, self._aside.corrected, 0, table, white
            shared = self._aside, self._chain.program, self._codes
            bind = partial(lookup.by_channel.bind, channels=channels, **self._constants)
            self._look_ups[channels] = bind(*first, *shared)
        call = self._look_ups[channels]
        call.replace_first(source, target, height * width, table, white)
        call()


@lru_cache(maxsize=64)
def _steps_of_thread(thread: int, codec: Codec, shoulder: bool, keep: bool) -> _GainSteps:
    """Return steps that no other running thread is given."""
    return _GainSteps(codec, shoulder, keep)


@lru_cache(maxsize=8)
def _highlight_codes(codec: Codec) -> lookup.HighlightCodes:
    """Return the code values from which any channel may be a highlight."""
    table = decoding_table(codec)[:, :-1]
    firsts = [(table <= limit).sum(axis=1).min() for limit in (codec.knee, BRIGHT, PALE)]
    return lookup.HighlightCodes(*map(codec.dtype.type, (*firsts, int(codec.white))))
