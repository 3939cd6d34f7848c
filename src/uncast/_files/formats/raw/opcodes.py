"""DNG's opcodes. Those that even out a lens's shading are applied; LibRaw applies none."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from uncast._files.containers import Directory
from uncast._threads import thread_map
from uncast._warnings import warn

if TYPE_CHECKING:
    from rawpy import RawPy

# The lists are for the values as stored, after black is subtracted, and after demosaicing.
_AS_STORED, _ON_MOSAIC, _ON_COLORS = 51008, 51009, 51022
_ACTIVE_AREA = 50829
_NAMES = (
    *("WarpRectilinear", "WarpFisheye", "FixVignetteRadial", "FixBadPixelsConstant"),
    *("FixBadPixelsList", "TrimBounds", "MapTable", "MapPolynomial", "GainMap", "DeltaPerRow"),
    *("DeltaPerColumn", "ScalePerRow", "ScalePerColumn", "WarpRectilinear2"),
)
_OPTIONAL = 1  # a flag
_GAIN_MAP_HEADER = struct.Struct(">4i6I4dI")
_EVERYWHERE = range(2**31)
_ROWS_AT_ONCE = 64

Size = tuple[int, int]


@dataclass(frozen=True)
class _Shading:
    """Gains for some pixels and planes of the sensor's active area."""

    rows: range
    columns: range
    planes: range
    # From the rows, the columns, the plane and the area's size, to (row, column) gains.
    gains: Callable[[np.ndarray, np.ndarray, int, Size], np.ndarray]


def apply(raw: RawPy, tags: Directory) -> None:
    """Even out the sensor's values in place, and warn of mandatory opcodes that are skipped."""
    shadings, skipped = [], []
    for code in (_AS_STORED, _ON_MOSAIC, _ON_COLORS):
        for name, is_optional, body in _listed(tags[code].data) if code in tags else ():
            reader = None if code == _AS_STORED else _READERS.get(name)
            if reader and (shading := reader(body)):
                shadings.append((shading, code == _ON_COLORS))
            elif reader or not is_optional:
                skipped.append(f"a damaged {name}" if reader else name)
    if skipped:
        names = ", ".join(dict.fromkeys(skipped))
        warn(
            f"The DNG asks for processing that uncast does not do: {names}. "
            "If that matters, develop it in a raw editor."
        )
    if shadings:
        area = tags[_ACTIVE_AREA].numbers if _ACTIVE_AREA in tags else ()
        top, left, bottom, right = map(int, area) if len(area) == 4 else (0, 0, None, None)
        _even_out(raw, np.s_[top:bottom, left:right], shadings)


def _listed(data: bytes) -> Iterator[tuple[str, bool, bytes]]:
    """Yield each opcode's name, whether it is optional, and its parameters."""
    position = 4
    for _ in range(int.from_bytes(data[:4])):
        if position + 16 > len(data):
            yield "the rest of a damaged list", False, b""
            return
        number, _, flags, size = struct.unpack_from(">4I", data, position)
        name = _NAMES[number - 1] if 0 < number <= len(_NAMES) else f"opcode {number}"
        yield name, bool(flags & _OPTIONAL), data[position + 16 : position + 16 + size]
        position += 16 + size


def _gain_map(body: bytes) -> _Shading | None:
    """Read a grid of gains, or return None if it is damaged."""
    if len(body) < _GAIN_MAP_HEADER.size:
        return None
    numbers = _GAIN_MAP_HEADER.unpack_from(body)
    top, left, bottom, right, plane, planes, row_step, column_step = numbers[:8]
    shape, spacing, origin = (*numbers[8:10], numbers[14]), numbers[10:12], numbers[12:14]
    size = 4 * shape[0] * shape[1] * shape[2]
    if not (0 < size == len(body) - _GAIN_MAP_HEADER.size and row_step and column_step):
        return None
    grid = np.frombuffer(body, ">f4", offset=_GAIN_MAP_HEADER.size).reshape(shape).astype("f4")
    spacing = tuple(step if count > 1 else 1 for step, count in zip(spacing, shape, strict=False))
    is_finite = np.isfinite([*spacing, *origin]).all() and np.isfinite(grid).all()
    if not (is_finite and min(spacing) > 0 and grid.min() >= 0):
        return None
    if bottom <= top or right <= left:  # an empty area means all of the picture
        top, left, bottom, right = 0, 0, _EVERYWHERE.stop, _EVERYWHERE.stop
    return _Shading(
        range(top, bottom, row_step),
        range(left, right, column_step),
        range(plane, plane + planes),
        partial(_interpolated, grid, origin, spacing),
    )


def _interpolated(
    grid: np.ndarray,
    origin: tuple[float, ...],
    spacing: tuple[float, ...],
    rows: np.ndarray,
    columns: np.ndarray,
    plane: int,
    size: Size,
) -> np.ndarray:
    """Return a grid's gains at the centres of pixels. Its places are shares of the whole area."""
    gains = grid[..., min(plane, grid.shape[2] - 1)]
    for axis, pixels in enumerate((rows, columns)):
        places = ((pixels + 0.5) / size[axis] - origin[axis]) / spacing[axis]
        places = places.clip(0, grid.shape[axis] - 1)
        lower = places.astype(int)
        before, after = gains.take(lower, axis), gains.take(lower + 1, axis, mode="clip")
        share = np.expand_dims((places - lower).astype(np.float32), 1 - axis)
        gains = before + share * (after - before)
    return gains


def _vignette(body: bytes) -> _Shading | None:
    """Read five coefficients and the optical centre, or return None if they are damaged."""
    numbers = np.frombuffer(body, ">f8") if len(body) == 7 * 8 else None
    if numbers is None or not np.all(np.abs(numbers) < 1e6):
        return None
    return _Shading(_EVERYWHERE, _EVERYWHERE, _EVERYWHERE, partial(_radial, numbers))


def _radial(
    numbers: np.ndarray, rows: np.ndarray, columns: np.ndarray, plane: int, size: Size
) -> np.ndarray:
    """Return 1 + k0 r² + ... + k4 r¹⁰, where r is 1 at the farthest corner."""
    center = numbers[:4:-1] * size
    farthest = np.square(np.maximum(center, size - center)).sum()
    squares = np.add.outer((rows + 0.5 - center[0]) ** 2, (columns + 0.5 - center[1]) ** 2)
    return np.polyval([*numbers[4::-1], 1], squares / farthest)


_READERS = {"GainMap": _gain_map, "FixVignetteRadial": _vignette}


def _even_out(raw: RawPy, area: tuple[slice, slice], shadings: list[tuple[_Shading, bool]]) -> None:
    """Multiply the light above black by all gains, each noted as meant for colours or not.

    Shading is smooth, so gains for the demosaiced colours can go on their sites of the mosaic.
    """
    values, blacks, white = raw.raw_image[area], raw.black_level_per_channel, raw.white_level
    size, is_mosaic = values.shape[:2], values.ndim == 2
    sites = (
        raw.raw_colors[area]
        if is_mosaic
        else np.broadcast_to(np.arange(values.shape[2]), values.shape)
    )
    # LibRaw counts a Bayer mosaic's second green as a fourth colour.
    planes = np.array([0, 1, 2, 3 if raw.num_colors == 4 or not is_mosaic else 1], np.uint8)

    def even_out_band(top: int) -> None:
        band = slice(top, min(top + _ROWS_AT_ONCE, size[0]))
        stored, gains = values[band], np.ones(values[band].shape, np.float32)
        for shading, is_for_colors in shadings:
            # A mosaic is one plane until it is demosaiced.
            plane_of = planes[sites[band]] if is_for_colors or not is_mosaic else None
            _multiply(gains, shading, plane_of, top, size)
        black = np.array(blacks, np.float32)[sites[band]]
        evened = np.rint(black + (stored - black) * gains).clip(0, white)
        values[band] = np.where(stored < white, evened, stored)  # what clipped stays clipped

    thread_map(even_out_band, range(0, size[0], _ROWS_AT_ONCE))


def _multiply(
    gains: np.ndarray, shading: _Shading, plane_of: np.ndarray | None, top: int, size: Size
) -> None:
    """Multiply the gains of a band that starts at row ``top`` by those of one opcode."""
    rows = _within(shading.rows, top, top + len(gains))
    columns = _within(shading.columns, 0, size[1])
    if not (len(rows) and len(columns)):
        return
    part = np.s_[
        rows[0] - top : rows[-1] - top + 1 : shading.rows.step,
        columns[0] : columns[-1] + 1 : shading.columns.step,
    ]
    for plane in range(1 if plane_of is None else 4):
        where = np.True_ if plane_of is None else plane_of[part] == plane
        if plane in shading.planes and where.any():
            factors = np.atleast_3d(shading.gains(rows, columns, plane, size))
            target = np.atleast_3d(gains[part])
            np.multiply(target, factors, out=target, where=np.atleast_3d(where))


def _within(numbers: range, start: int, stop: int) -> np.ndarray:
    """Return those of a range's numbers that lie from ``start`` to before ``stop``."""
    found = np.arange(max(start, numbers.start), min(stop, numbers.stop))
    return found[(found - numbers.start) % numbers.step == 0]
