"""The objects in a*b*, or over time, with their errors. Any thread may draw them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from uncast._measure.columns import COLUMNS
from uncast._measure.lab import error_bars, error_outlines
from uncast._napari.measuring.state.results import Names, Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.transforms import Bbox

PLANE = "ab"
OVER_TIME = ("hue", "L", "a", "b", "chroma")
_MOST_NAMED = 12
_MOST_ERRORS = 150  # more would only hide each other
_MOST_LINES = 300
_LEAST_SPAN = 5  # of an axis of colour, so that noise does not look like a difference
_SIDE_BY_SIDE = 0.3  # the share of a time step over which the objects are spread
_LEAST_CHROMA = 10  # nearer to grey, hue is too erratic to be plotted first
_LETTERS = 14  # of a name
_DPI, _SMALL_TEXT = 100, 7.5


class Drawn(NamedTuple):
    """A plot as pixels, and where each row is in it."""

    pixels: np.ndarray  # RGBA
    places: np.ndarray  # x and y, from the top left; NaN for a row without a colour


def kinds_for(results: Results | None) -> dict[str, str]:
    """Return the title of each plot that these results allow, the likeliest first."""
    over_time = OVER_TIME if results and results.times else ()
    if results and over_time and np.any(results.table["chroma"] < _LEAST_CHROMA):
        over_time = (*over_time[1:], over_time[0])
    return {key: f"{COLUMNS[key].heading} over time" for key in over_time} | {PLANE: "a*b* plane"}


def figure_of(results: Results, kind: str, names: Names) -> Figure:
    """Return a plot for a page."""
    figure, axes = _empty((6.4, 4.4), _DPI, margin=0.12)
    _plot(axes, results, kind, names, "black", 10)
    return figure


def draw(
    results: Results, kind: str, names: Names, size: tuple[int, int], ratio: float, ink: str
) -> Drawn:
    """Return a plot for the panel, ``size`` wide and high, on a screen of this pixel ``ratio``."""
    figure, axes = _empty((size[0] / _DPI, size[1] / _DPI), _DPI * ratio)
    figure.patch.set_alpha(0)
    points = _plot(axes, results, kind, names, ink, _SMALL_TEXT)
    figure.canvas.draw()
    pixels = np.array(figure.canvas.buffer_rgba())  # type: ignore[attr-defined]
    across, up = axes.transData.transform(points).T
    return Drawn(pixels, np.column_stack([across, len(pixels) - up]) / ratio)


def _empty(inches: tuple[float, float], dpi: float, margin: float = 0.02) -> tuple[Figure, Axes]:
    """Return a figure that belongs to no window, and its axes."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(inches, dpi, layout="constrained")
    figure.get_layout_engine().set(w_pad=margin, h_pad=margin)  # type: ignore[union-attr,call-arg]
    FigureCanvasAgg(figure)
    return figure, figure.add_subplot(facecolor="none")


def _plot(
    axes: Axes, results: Results, kind: str, names: Names, ink: str, text_size: float
) -> np.ndarray:
    """Draw each row as a dot of its own colour, and return the dots' places."""
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator

    table, is_known = results.table, np.isfinite(results.lab).all(axis=1)
    with_error = np.flatnonzero(is_known & np.isfinite(table["error"]))
    some = with_error[_evenly(len(with_error), _MOST_ERRORS)]
    white = f" ({table['white'][0]})"
    if kind == PLANE or results.times is None:
        points, titles = results.lab[:, 1:], ("a*" + white, "b*")
        errors = np.empty((0, 2, 2))
        if len(some):
            errors = error_outlines(results.lab[some], table["error"][some])
        axes.set_aspect("equal", "datalim")
    else:
        points, titles = (
            _over_time(results, kind),
            (results.times[0], COLUMNS[kind].heading + white),
        )
        errors = _bars(results, kind, points, some)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    by_object = np.lexsort((points[:, 0] * (kind != PLANE), table["label"]))
    by_object = by_object[is_known[by_object]]
    tracks = np.split(by_object, np.flatnonzero(np.diff(table["label"][by_object])) + 1)
    if results.times:
        lines = [points[tracks[index]] for index in _evenly(len(tracks), _MOST_LINES)]
        axes.add_collection(LineCollection(lines, colors=ink, linewidths=0.6, alpha=0.35))
    alpha = 0.7 if len(some) <= _MOST_NAMED * 3 else 0.25
    axes.add_collection(LineCollection(list(errors), colors=ink, linewidths=0.7, alpha=alpha))
    is_crowded = len(results) > _MOST_ERRORS
    axes.scatter(
        points[is_known, 0],
        points[is_known, 1],
        s=6 if is_crowded else 0.6 * text_size**2,
        c=_colors(table["hex"][is_known]),
        edgecolors=ink,
        linewidths=0 if is_crowded else 0.5,
        zorder=3,
    )
    style = {"color": ink, "fontsize": text_size}
    for track in tracks if len(tracks) <= _MOST_NAMED and is_known.any() else ():
        label = int(table["label"][track[-1]])
        text, place = names.get(label, str(label))[:_LETTERS], points[track[-1]]
        # Users' words are never read as formulas.
        axes.annotate(text, place, (5, 1), textcoords="offset points", parse_math=False, **style)  # type: ignore[arg-type]
    if is_known.any():
        reach = np.array([_LEAST_SPAN * (kind == PLANE), _LEAST_SPAN]) / 2
        axes.update_datalim(points[is_known].mean(axis=0) + np.array([-reach, reach]))
    if len(some) < len(with_error):
        titles = f"{titles[0]}; errors of {len(some)} in {len(with_error)} shown", titles[1]
    axes.set_xlabel(titles[0], labelpad=1, **style)  # type: ignore[arg-type]
    axes.set_ylabel(titles[1], labelpad=1, **style)  # type: ignore[arg-type]
    axes.tick_params(colors=ink, labelsize=text_size, length=2, pad=1)
    axes.spines[:].set(color=ink, alpha=0.5)
    axes.margins(0.08)
    _hide_covered_names(axes)
    return np.where(is_known[:, None], points, np.nan)


def _hide_covered_names(axes: Axes) -> None:
    """Of names that would be written over each other, keep the first."""
    if len(axes.texts) < 2:
        return
    axes.figure.draw_without_rendering()  # type: ignore[union-attr]
    taken: list[Bbox] = []
    for text in axes.texts:
        box = text.get_window_extent()
        text.set_visible(not box.count_overlaps(taken))
        taken += [box] * text.get_visible()


def _evenly(count: int, most: int) -> np.ndarray:
    """Return at most ``most`` indices, spread over ``count``."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _colors(codes: np.ndarray) -> np.ndarray:
    """Return swatches such as "#80ff00" as (N, 3) shares, far quicker than matplotlib would."""
    digits = "".join(codes.tolist()).replace("#", "")
    return np.frombuffer(bytes.fromhex(digits), np.uint8).reshape(-1, 3) / 255


def _over_time(results: Results, key: str) -> np.ndarray:
    """Return each row's time and value. Hues are cut at their widest gap, so no line jumps."""
    assert results.times
    values = results.table[key]
    if key == "hue" and len(known := np.sort(values[np.isfinite(values)])):
        last = known[np.argmax(np.diff(known, append=known[0] + 360))]
        values = np.where(values > last, values - 360, values)
    times, shifts = results.times[1], np.zeros(len(results))
    objects, places = np.unique(results.table["label"], return_inverse=True)
    steps = np.diff(np.unique(times))
    if len(steps) and len(objects) <= _MOST_NAMED and np.isfinite(results.table["error"]).any():
        # Side by side, or their bars would hide each other.
        shifts = _SIDE_BY_SIDE * steps.min() * ((places + 0.5) / len(objects) - 0.5)
    return np.column_stack([times + shifts, values])


def _bars(results: Results, key: str, points: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return the two ends of the error bar of each of some rows."""
    if not len(rows):
        return np.empty((0, 2, 2))
    reach = error_bars(results.lab[rows], results.table["error"][rows])[key]
    return points[rows, None] + reach[:, None, None] * np.array([[0, -1], [0, 1]])
