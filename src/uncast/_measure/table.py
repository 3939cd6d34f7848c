"""From the sums of each frame to the columns of the table."""

from collections.abc import Iterator, Mapping

import numpy as np

from uncast._color.encoding import LINEAR, Encoding
from uncast._color.picture import Frame
from uncast._color.spaces import to_display, to_lab
from uncast._correction.value import Correction
from uncast._kernels.run_sums import CLIPPED, FLOORED, LIGHT, PRESENT, ROOTS, USED
from uncast._measure.columns import (
    MOSTLY_CLIPPED,
    NOTHING_TO_MEASURE,
    OUTSIDE,
    OWN_LIGHTNESS,
    Table,
)
from uncast._measure.error import ChartErrors
from uncast._measure.lab import lab_of, spread
from uncast._measure.sums import Sums

# Rows whose colour differences are worked out at once, which bounds the memory for them.
_BATCH = 2048


def tabulate(
    frames: Mapping[Frame, Sums],
    corrections: Mapping[Frame, Correction | None],
    space: Encoding,
    white: str,
) -> Table:
    """Return the columns, for sums of linear light in ``space``."""
    sums = Sums.stacked(list(frames.values()))
    counts = [len(part.labels) for part in frames.values()]
    area, light, is_measured = sums.places[:, 0], sums.mean(LIGHT), sums.colors[:, USED] > 0
    # Differences are always taken under D65, as in the chart's report.
    lab, daylight_lab = lab_of(light, space, white), to_lab(light, space)
    with np.errstate(invalid="ignore"):
        clipped, floored = sums.colors.T[[CLIPPED, FLOORED]] / sums.colors[:, PRESENT]

    spreads, errors, mm_per_pixel = np.full((3, len(area)), np.nan)
    is_outside, has_own_lightness = np.zeros((2, len(area)), bool)
    for batch in _batches(np.flatnonzero(is_measured)):
        part = Sums(*(values[batch] for values in sums))
        spreads[batch] = spread(daylight_lab[batch], part.mean(ROOTS), part.root_covariance())
    for correction, rows in _rows_by_correction([corrections[x] for x in frames], counts):
        if (report := correction._current_report) is None:
            continue
        mm_per_pixel[rows] = report.mm_per_pixel or np.nan
        has_own_lightness[rows] = _keeps_lightness(correction)
        if chart := ChartErrors.of(report):
            for batch in _batches(rows[is_measured[rows]]):
                errors[batch] = chart.bound(daylight_lab[batch], clipped[batch], floored[batch])
                is_outside[batch] = chart.is_outside(daylight_lab[batch])

    red, green, blue = space.matrix_to(LINEAR) @ light.T
    lightness, a, b = lab.T.copy()
    flags = {
        NOTHING_TO_MEASURE: ~is_measured,
        MOSTLY_CLIPPED: clipped > 0.5,
        OUTSIDE: is_outside,
        OWN_LIGHTNESS: has_own_lightness,
    }
    return {
        **_frame_columns(list(frames), counts),
        "label": sums.labels,
        "area": area.astype(np.int64),
        "area_mm2": area * mm_per_pixel**2,
        "centroid-0": sums.places[:, 1] / area,
        "centroid-1": sums.places[:, 2] / area,
        "L": lightness,
        "a": a,
        "b": b,
        "chroma": np.hypot(a, b),
        "hue": np.degrees(np.arctan2(b, a)) % 360,
        "white": np.full(len(area), white),
        "error": errors,
        "spread": spreads,
        "linear_red": red,
        "linear_green": green,
        "linear_blue": blue,
        "hex": np.where(is_measured, _hex_codes(to_display(light, space)), ""),
        "pixels_used": sums.colors[:, USED].astype(np.int64),
        "clipped": clipped,
        "flags": _joined(flags),
    }


def _batches(rows: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the rows a few at a time."""
    return (rows[start : start + _BATCH] for start in range(0, len(rows), _BATCH))


def _rows_by_correction(
    corrections: list[Correction | None], counts: list[int]
) -> list[tuple[Correction, np.ndarray]]:
    """Return each correction with its rows, given each frame's correction and number of rows."""
    parts: dict[int, tuple[Correction, list[np.ndarray]]] = {}
    for correction, count, end in zip(corrections, counts, np.cumsum(counts), strict=True):
        if correction is not None:  # by identity, since comparing corrections is slow
            _, rows = parts.setdefault(id(correction), (correction, []))
            rows.append(np.arange(end - count, end))
    return [(correction, np.concatenate(rows)) for correction, rows in parts.values()]


def _keeps_lightness(correction: Correction) -> bool:
    """Whether the chart's values were fitted at the photo's exposure, rather than their own."""
    steps = correction._history.steps
    return any(step.options.get(key) for step in steps for key in ("color_only", "keep_brightness"))


def _frame_columns(frames: list[Frame], counts: list[int]) -> Table:
    """Number the frames of a stack, and with several leading axes give the index along each."""
    if frames == [()]:
        return {}
    columns = {"frame": np.repeat(np.arange(len(frames)), counts)}
    if len(frames[0]) > 1:
        for axis, indices in enumerate(np.transpose(frames)):
            columns[f"frame-{axis}"] = np.repeat(indices, counts)
    return columns


def _hex_codes(srgb: np.ndarray) -> np.ndarray:
    """Return (N, 3) colours from 0 to 1 as text such as "#80ff00"."""
    numbers = np.rint(255 * srgb).astype(int) @ [2**16, 2**8, 1]
    return np.array([f"#{number:06x}" for number in numbers.tolist()], "U7")


def _joined(flags: dict[str, np.ndarray]) -> np.ndarray:
    """Return, for each row, the words of the flags that it has."""
    combinations = sum(has * 2**bit for bit, has in enumerate(flags.values()))
    present, rows = np.unique(combinations, return_inverse=True)
    texts = ["; ".join(word for bit, word in enumerate(flags) if n >> bit & 1) for n in present]
    return np.array(texts, str)[rows]
