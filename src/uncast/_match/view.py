"""A frame as the methods see it: a small copy in linear light, and what is known of it."""

import math
import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar, cast

import numpy as np

from uncast._color.arrays import Array, centers, occupied, take
from uncast._color.encoding import Encoding
from uncast._color.picture import Frame, Picture, marks_in
from uncast._color.sample import warn_of_odd_range
from uncast._color.transform import ColorMap, Transform
from uncast._correction.match_report import MatchReport
from uncast._terms import term

Result = TypeVar("Result")

VIEW_PIXELS = 330_000
_FEWEST_MARKED_PIXELS = 16
_HEADROOM = 4
_BRIGHTEST = 16.0  # times the range of the colours; beyond it, a map's output means nothing


class Matched(NamedTuple):
    """What a method returns."""

    transform: Transform
    report: MatchReport = MatchReport()


class Memo:
    """Results that are each worked out once, whichever thread asks first."""

    def __init__(self) -> None:
        self._results: dict[Hashable, object] = {}
        self._lock = threading.RLock()

    def get(self, key: Hashable, work: Callable[[], Result]) -> Result:
        with self._lock:
            if key not in self._results:
                self._results[key] = work()
            return cast(Result, self._results[key])

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Memo, ()  # a lock cannot be pickled, and results are larger than their source


@dataclass(frozen=True, eq=False)
class View:
    """One frame's pixels on a grid."""

    light: np.ndarray  # (row, column, 3) float32; zero where there is no pixel
    chosen: np.ndarray  # where there is a pixel, and the user's mask allows it
    clipped: np.ndarray
    space: Encoding  # gives the primaries of ``light``
    is_rendered: bool  # whether it is a finished picture, and not a sensor's linear values
    is_masked: bool
    _memo: Memo = field(default_factory=Memo, init=False, repr=False)

    @classmethod
    def of(cls, small: Picture, mask: np.ndarray | None, space: Encoding | None = None) -> "View":
        """Decode what `reduced` returned. With ``space``, convert it to those primaries."""
        light, present = small.read((), *map(np.arange, small.size))
        codec, peak = small.codec, light.max()
        if not codec.encoding.is_linear:
            warn_of_odd_range(codec, peak)
        if abs(peak - 1) < 1e-6:  # floats that end exactly at white were once integers
            codec = replace(codec, bounded=True)
        clipped = codec.clipped(light)
        if space is not None and space != codec.encoding.balanced:
            light = light @ codec.encoding.input_matrix_to(space).T
        elif space is not None:
            light = light * codec.encoding.daylight_gains
        return cls(
            light.astype(np.float32),
            present if mask is None else present & mask,
            clipped,
            space or codec.encoding,
            not codec.encoding.is_linear,
            mask is not None,
        )

    @property
    def measurable(self) -> np.ndarray:
        """Where a colour is both chosen and true."""
        return self.chosen & ~self.clipped

    @property
    def top(self) -> float:
        """The light up to which a table must reach: white, unless all is far darker, or lighter."""
        peak = float(self.light.max())
        if self.is_rendered or self.clipped.any():
            return max(peak, min(_HEADROOM * peak, 1.0))
        return _HEADROOM * peak / 2

    def once(self, analyse: Callable[..., Result], *settings: Hashable) -> Result:
        """Return ``analyse(view, *settings)``, which is remembered."""
        return self._memo.get((analyse, settings), lambda: analyse(self, *settings))


def reduced(
    picture: Picture, mask: Array | None, frame: Frame, pixels: int = VIEW_PIXELS
) -> tuple[Picture, np.ndarray | None]:
    """Return about this many of a frame's pixels as they are stored, and their mask.

    They are picked, not averaged, so the spread of colours does not depend on the frame's size.
    """
    rows, columns = _spread(np.arange(picture.size[0]), np.arange(picture.size[1]), pixels)
    marks, chosen = marks_in(mask, frame), None
    if marks is not None:
        chosen = take(marks, (), rows, columns) != 0
        if chosen.sum() < _FEWEST_MARKED_PIXELS and chosen.shape != picture.size:
            _, marked_rows, marked_columns = occupied(marks)
            if len(marked_rows):  # a small mark has fallen between the grid's lines
                rows, columns = _spread(marked_rows, marked_columns, pixels)
                chosen = take(marks, (), rows, columns) != 0
    stored = np.array(take(picture.array, frame, rows, columns), picture.codec.dtype, order="C")
    if picture.masked is not None:
        unmasked = ~take(picture.masked, frame, rows, columns).any(axis=-1)
        chosen = unmasked if chosen is None else chosen & unmasked
        stored[~unmasked] = 0
    return Picture(stored, picture.codec, -1), chosen


def _spread(rows: np.ndarray, columns: np.ndarray, pixels: int) -> tuple[np.ndarray, np.ndarray]:
    """Return evenly spread rows and columns that cross in no more than this many places."""
    if len(rows) * len(columns) <= pixels:
        return rows, columns
    scale = math.sqrt(pixels / (len(rows) * len(columns)))
    height = int(np.clip(len(rows) * scale, 1, min(len(rows), pixels)))
    return rows[centers(len(rows), height)], columns[centers(len(columns), pixels // height)]


def nothing_to_measure(name: str, mask_name: str) -> ValueError:
    """Return the error for an image or a reference without one usable pixel."""
    return ValueError(
        f"There is nothing left to measure in the {name}: every pixel is masked out, transparent, "
        f"black, clipped or not finite. Check {term(mask_name)}, the exposure and the levels."
    )


def chosen_colors(views: Sequence[View]) -> np.ndarray:
    """Return the (pixel, 3) light of all chosen pixels.

    Clipped ones are among them: without its blown sky or glass, an image has other statistics.
    """
    return np.concatenate([view.light[view.chosen] for view in views]).astype(float)


def sampled_map(
    function: Callable[[np.ndarray], np.ndarray], views: Sequence[View], reference: View
) -> Transform:
    """Return a function of linear colours as a colour map."""
    top, wanted_top = max(view.top for view in views), reference.top
    color_map = ColorMap.of(
        lambda light: function(light).clip(-wanted_top, _BRIGHTEST * wanted_top) * top / wanted_top,
        top,
    )
    return Transform(color_map=color_map, gains=np.full(3, wanted_top / top))
