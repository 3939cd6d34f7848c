"""Reaching the frames of a series that show nothing of the reference."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from uncast._color.arrays import Array
from uncast._color.encoding import Encoding
from uncast._color.picture import Picture
from uncast._color.stages import transform_colors
from uncast._correction.value import Correction
from uncast._match.fitting import METHODS, views_of
from uncast._match.view import View
from uncast._methods import choose
from uncast._warnings import collect_warnings

# A frame is tried against this many matched ones on each side, in case the nearest is an odd one.
_TRIES = 2
# A match that rests on less of the frame than this has seen too few of its colours.
_LEAST_SHARE = 0.15


def through_neighbors(
    corrections: Sequence[Correction],
    picture_at: Callable[[int], Picture],
    method: str,
    mask_at: Callable[[int], Array | None],
    options: Mapping[str, Any],
) -> list[Correction]:
    """Match each frame that shares little or nothing with the reference to a matched neighbour.

    ``corrections`` are the direct fits, in order of time. No warning is raised: those that
    still hold are in the results' ``warnings``.
    """
    match, results = choose(METHODS, method, options), list(corrections)
    tried: set[tuple[int, int]] = set()

    @lru_cache(maxsize=2 * _TRIES)
    def views_at(index: int) -> list[View]:
        return views_of(picture_at(index), mask_at(index))

    def refit(index: int, neighbor: int) -> None:
        tried.add((index, neighbor))
        known, space = results[neighbor], results[index]._codec.encoding
        with collect_warnings():
            target = _corrected(views_at(neighbor)[0], known, space)
        with collect_warnings() as messages:
            transform, report = match(views_at(index), target)
        if (report.common_share or 0) > 2 * _share(results[index]):
            assert known.match_report is not None
            results[index] = replace(
                results[index],
                _transform=transform,
                # What is doubtful in the neighbour's match is handed on with its colours.
                warnings=tuple(dict.fromkeys([*messages, *known.warnings])),
                match_report=replace(report, steps=known.match_report.steps + 1),
            )

    forwards = range(len(results))
    for order in (forwards, forwards[::-1]):
        matched: list[int] = []
        for index in order:
            for neighbor in matched[: -_TRIES - 1 : -1]:
                if _share(results[index]) < _LEAST_SHARE and (index, neighbor) not in tried:
                    refit(index, neighbor)
            if results[index].match_report and _share(results[index]) > 0:
                matched.append(index)
    return results


def _share(correction: Correction) -> float:
    """Return the share of the frame that a match rests on: all, for a method of statistics."""
    report = correction.match_report
    return 1 if report is None or report.common_share is None else report.common_share


def _corrected(view: View, correction: Correction, space: Encoding) -> View:
    """Return a view after its correction, as a reference for an image in ``space``."""
    light = transform_colors(correction._transform, view.space, view.light.reshape(-1, 3))
    light = light @ view.space.matrix_to(space).T
    light = light.reshape(view.light.shape).astype("f4")
    return replace(view, light=light, space=space.balanced)
