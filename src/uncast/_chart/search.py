"""The search, from coarse to fine. Shapes propose a place; only colours accept it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from uncast._chart import blocks, catalog
from uncast._chart.centering import centered
from uncast._chart.grid import Chart, ChartNotFoundError
from uncast._chart.matching import Match, matches_in
from uncast._chart.pattern import Pattern
from uncast._chart.pyramid import Pyramid, Window, reduced
from uncast._color.arrays import Array, occupied, resized
from uncast._color.picture import Frame, Picture, marks_in
from uncast._warnings import warn

Levels = Iterable[tuple[np.ndarray, float]]  # copies of an image, each with its pixels' size

ANY = "any"
_MOST_FRAMES = 8
_CLOSE_UP_PITCH = 20
# Once a whole chart's patches are this wide, finer copies could only add far smaller charts.
_AMPLE_PITCH = 28
_NEAR = 2  # how many patches a chart may have moved, to be found without a whole search


def find(
    picture: Picture, wanted: str | Pattern, mask: Array | None, near: Chart | None = None
) -> Chart:
    """Return the best chart of a name or a pattern, or of `ANY` known kind.

    If one shows whole ``near`` the only chart of an earlier image, the rest is not searched.
    Its corners are then those that a whole search gives.
    """
    pattern = catalog.appearance(wanted) if isinstance(wanted, str) and wanted != ANY else wanted
    if near and (chart := _found_near(picture, pattern, mask, near)):
        return chart
    charts = find_all(picture, mask, pattern, exhaustive=False)
    if not charts:
        others = [] if pattern == ANY else find_all(picture, mask, exhaustive=False)
        raise _not_found(pattern, others)
    if len(charts) > 1:
        row, column = charts[0].corners.mean(axis=0)
        warn(
            f"There are {len(charts)} charts in the image. The one at row {row:.0f}, column "
            f"{column:.0f} was taken, as the most complete or the largest. A mask picks another."
        )
    return replace(charts[0], _is_one_of_several=len(charts) > 1)


def _found_near(
    picture: Picture, wanted: str | Pattern, mask: Array | None, near: Chart
) -> Chart | None:
    """Return the chart that lies about where another did, if it is whole and can be centred."""
    if near._is_one_of_several or near.positions is not None or picture.stack_shape:
        return None
    pitch, pattern = near._pitches()[1], wanted if isinstance(wanted, Pattern) else None
    start, stop = near.corners.min(axis=0) - _NEAR * pitch, near.corners.max(axis=0) + _NEAR * pitch
    window = Window(start.astype(int), stop.astype(int), max(1, round(pitch / _CLOSE_UP_PITCH)))
    planes, origin, scale = reduced(picture, (), mask, window)
    if not planes.size or (pattern and pattern.uneven):
        return None
    kind = pattern.kind if pattern else None
    matches = _distinct(matches_in(planes, None if kind else pattern))
    if len(matches) != 1 or matches[0].shown < 1 or kind not in (None, matches[0].pattern.kind):
        return None
    corners, is_repeatable = centered(picture, (), mask, matches[0].moved(scale, origin))
    is_whole = is_repeatable and _has_no_empty_line(matches[0])
    return _as_chart(matches[0], corners, pattern, picture, ()) if is_whole else None


def find_all(
    picture: Picture,
    mask: Array | None = None,
    wanted: str | Pattern = ANY,
    *,
    exhaustive: bool = True,
) -> list[Chart]:
    """Return the charts in the first frame that has any: whole before cut, large before small.

    Unless ``exhaustive``, charts that are far smaller than a whole one may be passed over.
    """
    pattern = wanted if isinstance(wanted, Pattern) else None
    marked = None if mask is None else occupied(mask)[0]
    if marked is not None and not len(marked):
        raise ValueError("The mask is empty, so there is nowhere to search. Mark a region.")
    among = marked if mask is not None and mask.ndim > 2 else None
    for frame in picture.some_frames(_MOST_FRAMES, among):
        if charts := _charts_in(picture, frame, marks_in(mask, frame), pattern, exhaustive):
            return charts
    return []


def _not_found(wanted: str | Pattern, others: list[Chart]) -> ChartNotFoundError:
    """Return the error for a search that failed, naming any other kind of chart that is there."""
    what = "chart"
    if isinstance(wanted, Pattern) and wanted.kind:
        what = f"{wanted.name} chart"
    elif isinstance(wanted, Pattern):
        what = f"chart like {wanted.name}" if wanted.name else "chart with these colours"
    if others:
        name = others[0].name
        return ChartNotFoundError(
            f"No {what} was found, but there is a {name} chart. Ask for {name!r} instead."
        )
    return ChartNotFoundError(
        f"No {what} was found. Check the kind of chart, and that three quarters of its "
        "patches show. Or narrow the search with a mask, or give the chart's corners."
    )


def _charts_in(
    picture: Picture, frame: Frame, mask: Array | None, wanted: Pattern | None, exhaustive: bool
) -> list[Chart]:
    """Search one frame for a pattern, or for every known kind."""
    planes, origin, scale = reduced(picture, frame, mask)
    matches = _ranked(planes, Pyramid(planes), wanted, exhaustive)
    corners = (centered(picture, frame, mask, x.moved(scale, origin)).corners for x in matches)
    return [_as_chart(*pair, wanted, picture, frame) for pair in zip(matches, corners, strict=True)]


def _as_chart(
    match: Match, corners: np.ndarray, wanted: Pattern | None, picture: Picture, frame: Frame
) -> Chart:
    """Return a match as a chart, with the name and the size that were asked for."""
    pattern = wanted if wanted and wanted.kind else match.pattern
    return Chart(
        corners,
        *pattern.shape,
        positions=match.positions,
        shape=picture.size,
        name=pattern.name,
        frame=frame,
        pitch_mm=pattern.pitch_mm,
        _pattern=pattern,
    )


def _ranked(
    planes: np.ndarray, levels: Levels, wanted: Pattern | None, exhaustive: bool
) -> list[Match]:
    """Return the matches of a pattern of any layout: whole before cut, large before small."""

    def by_block(plan: blocks.Plan) -> list[Match]:
        anchors = _even_grids(planes, levels, plan.part, exhaustive)
        return [x for anchor in anchors if (x := blocks.completed(planes, anchor, plan))]

    if wanted and wanted.uneven:
        found = by_block(blocks.plan_for(wanted))
    else:
        found = _even_grids(planes, levels, wanted, exhaustive)
        if wanted is None:
            found = [_with_other_page(planes, match) for match in found]
        # Across a hinge, an even grid can be laid so that most of it seems right.
        if wanted and not wanted.kind and not any(map(_has_no_empty_line, found)):
            for plan in blocks.plans_with_hinge(wanted):
                hinged = by_block(plan)
                found = hinged + [x for x in found if not any(_overlap(x, y) for y in hinged)]
    return sorted(found, key=lambda match: (match.shown, match.pitch), reverse=True)


def _with_other_page(planes: np.ndarray, match: Match) -> Match:
    """Return the whole SpyderCheckr 48, if a match of the 24 is only its right-hand page."""
    if match.pattern.kind != catalog.SPYDER:
        return match
    plan = blocks.Plan(catalog.appearance(catalog.SPYDER_48), np.arange(48).reshape(6, 8)[:, 4:])
    upright = replace(match, corners=match.corners[[0, 3, 2, 1]])
    return blocks.completed(planes, upright, plan) or match


def _has_no_empty_line(match: Match) -> bool:
    """Whether there is a blob in each row and each column of an even grid."""
    has_blob = match.has_blob.reshape(match.pattern.shape)
    return bool(has_blob.any(axis=0).all() and has_blob.any(axis=1).all())


def _even_grids(
    planes: np.ndarray, levels: Levels, wanted: Pattern | None, exhaustive: bool
) -> list[Match]:
    """Return the matches of an even pattern, or of every known kind."""
    kind = wanted.kind if wanted else None
    # The known kinds share colours, so each is searched for beside the others, and the best wins.
    pattern = None if kind else wanted

    def is_wanted(match: Match) -> bool:
        return kind is None or match.pattern.kind == kind

    found: list[Match] = []
    for level, factor in levels:
        known = [match.moved(1 / factor) for match in found]
        for match in _distinct(matches_in(level, pattern, known)):
            match = match.moved(factor)
            rivals = [other for other in found if _overlap(match, other)]
            if all(match.pattern.count > other.pattern.count for other in rivals):
                found = _distinct([*found, _refined(planes, match, pattern)])
        whole = [match.pitch for match in found if match.shown == 1 and is_wanted(match)]
        if not exhaustive and max(whole, default=0) >= _AMPLE_PITCH * factor:
            break
    return list(filter(is_wanted, found))


def _distinct(matches: Iterable[Match]) -> list[Match]:
    """Keep the best match of each place. An SG has more blobs than the 24 colours inside it."""
    kept: list[Match] = []
    for match in sorted(matches, key=lambda match: -match.merit):
        if not any(_overlap(match, other) for other in kept):
            kept.append(match)
    return kept


def _overlap(first: Match, second: Match) -> bool:
    """Whether the middle of either lies within the other."""
    return any(a.holds(b.corners.mean(axis=0)) for a, b in ((first, second), (second, first)))


def _refined(planes: np.ndarray, match: Match, pattern: Pattern | None) -> Match:
    """Place the grid again, on a close-up: where it was found, a patch may be a few pixels."""
    start = (match.corners.min(axis=0) - match.pitch).clip(0).astype(int)
    stop = (match.corners.max(axis=0) + match.pitch).astype(int)
    crop = planes[:, start[0] : stop[0], start[1] : stop[1]]
    shape = np.ceil(np.multiply(crop.shape[1:], _CLOSE_UP_PITCH / match.pitch)).astype(int)
    closer = (
        other.moved(crop.shape[1:] / shape, start)
        for other in matches_in(resized(crop, tuple(shape)), pattern)
    )
    same_place = (other for other in closer if _overlap(match, other))
    return max(same_place, key=lambda other: other.merit, default=match)
