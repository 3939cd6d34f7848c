"""A transform made ready for one kind of pixel: the full route, and any shortcut past it."""

import threading
from functools import cached_property, lru_cache

import numpy as np

from uncast._color.codec import Codec
from uncast._color.encoding import SRGB, Encoding
from uncast._color.stages import Pair, conversions_between
from uncast._color.transform import ColorMap, Transform
from uncast._kernels import coding, lookup
from uncast._kernels.compiler import as_plain, can_compile, is_plain
from uncast._kernels.gain_table import GainTable
from uncast._kernels.numpy_plan import NUMPY_BAND, NumpyPlan, store
from uncast._kernels.steps import FullRoute

# A frame of this many pixels repeats enough of its colours to pay for a table of them.
LEAST_PIXELS_FOR_COLOR_TABLE = 2**20
# The table is given up once it has missed this many more pixels than it has found, as on noise.
_MOST_NET_MISSES = 2**19
# Pixels in a band that kernels work on alone.
COMPILED_BAND = 2**19


class CompiledPlan:
    """Corrects pieces of images, from any number of threads. Get one from `plan_for`."""

    def __init__(
        self, transform: Transform, space: Encoding, codec: Codec, keep_highlights: bool
    ) -> None:
        self._codec, self._reads_pixels = codec, coding.is_compiled(codec)
        self.band_pixels = COMPILED_BAND if self._reads_pixels else NUMPY_BAND
        self.is_spatial = transform.kind == "spatial"
        self._settings = transform, space, codec, keep_highlights
        self._copies = _changes_nothing(transform, space, codec)
        self._gain_table = None
        is_diagonal = transform.is_diagonal and not conversions_between(codec.encoding, space)
        if codec.is_tabulated and is_diagonal:
            self._gain_table = GainTable(transform, codec, keep_highlights)
        self._may_remember_colors = codec.dtype == np.uint8 and not self.is_spatial
        self._per_thread = threading.local()
        self._net_misses = 0  # threads may lose a count, which only affects the choice of route

    @cached_property
    def _route(self) -> FullRoute:
        return FullRoute(*self._settings)

    @cached_property
    def _color_table(self) -> np.ndarray:
        return lookup.new_color_table()

    def run(self, source: np.ndarray, target: np.ndarray, origin: Pair, size: Pair) -> None:
        """Correct a (row, column, channel) piece that starts at ``origin`` in a frame of ``size``.

        ``target`` has the shape of ``source``, and may be the same array.
        """
        if self._copies:
            target[...] = source
            return
        if not self._reads_pixels:
            light = as_plain(self._codec.decode(source), float)
            self._route.chain(light, light, origin, size).run(*light.shape[:2])
            store(self._codec, light, source, target)
            return
        pixels = as_plain(source, self._codec.dtype)
        is_direct = is_plain(target) and not np.may_share_memory(pixels, target)
        result = target if is_direct else np.empty(pixels.shape, pixels.dtype)
        self._run_compiled(pixels, result, origin, size)
        result[..., 3:] = pixels[..., 3:]
        if not is_direct:
            target[...] = result

    def run_to_light(
        self, source: np.ndarray, target: np.ndarray, origin: Pair, size: Pair
    ) -> None:
        """Like `run`, but fill a plain (row, column, 3) array of floats with linear light."""
        if self._reads_pixels:
            pixels = as_plain(source, self._codec.dtype)
        else:
            pixels = as_plain(self._codec.decode(source), float)
        self._route.chain(pixels, target, origin, size, as_light=True).run(*pixels.shape[:2])

    def _run_compiled(
        self, source: np.ndarray, target: np.ndarray, origin: Pair, size: Pair
    ) -> None:
        """Take the quickest route from one plain array to another. All give the same pixels."""
        height, width = source.shape[:2]
        is_large = size[0] * size[1] >= LEAST_PIXELS_FOR_COLOR_TABLE
        if self._gain_table:
            self._gain_table.run(source, target)
        elif self._may_remember_colors and is_large and self._net_misses < _MOST_NET_MISSES:
            misses = self._look_up_colors(source, target)
            self._net_misses += 2 * misses - height * width
        else:
            self._route.chain(source, target, origin, size).run(height, width)

    def _look_up_colors(self, source: np.ndarray, target: np.ndarray) -> int:
        """Go by the colour table, and return how many pixels it left to the full route."""
        mine, (height, width, channels) = self._per_thread, source.shape
        if not hasattr(mine, "chain"):
            mine.aside = lookup.Aside.of(source.dtype)
            mine.chain = self._route.chain(mine.aside.pixels, mine.aside.corrected)
        arguments = height * width, mine.aside, mine.chain.program, self._color_table
        return lookup.by_color(source, target, *arguments, channels=channels)


Plan = CompiledPlan | NumpyPlan


def plan_for(transform: Transform, space: Encoding, codec: Codec, keep_highlights: bool) -> Plan:
    """Return a plan, with the tables that it has built if it was used a moment ago."""
    if not can_compile():
        return NumpyPlan(transform, space, codec, keep_highlights)
    # A spatial plan has no tables, and keeping it would keep a field that may be large.
    make = CompiledPlan if transform.kind == "spatial" else _recent_plan
    return make(transform, space, codec, keep_highlights)


_recent_plan = lru_cache(maxsize=4)(CompiledPlan)


def _changes_nothing(transform: Transform, space: Encoding, codec: Codec) -> bool:
    """Whether this is the smallest colour map, and leaves every pixel as it is stored."""
    color_map = transform.color_map
    if color_map is None or len(color_map.roots) > 2 or transform.has_first_stages:
        return False
    clips = codec.dtype.kind != "f" and codec.white < np.iinfo(codec.dtype).max
    return (
        np.array_equal(color_map.roots, np.moveaxis(np.indices((2, 2, 2)), 0, -1))
        and transform.map_keeps_white
        and bool(np.all(transform.gains == 1))
        and not (clips or conversions_between(codec.encoding, space))
    )


def warm_up() -> None:
    """Compile what ``auto`` needs for an 8-bit photo. Call it on a spare thread meanwhile."""
    if not can_compile():
        return
    pixel, large = np.zeros((1, 1, 3), np.uint8), (LEAST_PIXELS_FOR_COLOR_TABLE, 1)
    identity = Transform(color_map=ColorMap.of(lambda colors: colors, size=3))
    CompiledPlan(identity, SRGB, Codec.of(np.uint8), True).run(pixel, pixel, (0, 0), large)
