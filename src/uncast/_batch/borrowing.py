"""Whose correction a file without a chart takes."""

import math
from collections.abc import Sequence
from dataclasses import replace

from uncast._batch.headers import header_of
from uncast._batch.outcome import Outcome
from uncast._correction.provenance import Step
from uncast._files.metadata.capture import Capture, capture_of


def borrow_for_missing_charts(measured: Sequence[Outcome]) -> None:
    """Give each file that lacks a chart the correction of the nearest one that has it.

    A file of the same camera comes first, then the nearest in time, then the nearest by name.
    """
    lenders = {index: x.fitted for index, x in enumerate(measured) if x.fitted}
    borrowers = [index for index, outcome in enumerate(measured) if outcome.lacks_chart]
    if not (lenders and borrowers):
        return
    captures = {index: _capture(measured[index]) for index in (*lenders, *borrowers)}
    for index in borrowers:
        own = captures[index]
        *_, nearest = min((*_distance(own, captures[x]), abs(x - index), x) for x in lenders)
        source, theirs = measured[nearest].job.source, captures[nearest]
        # The report, with its scale, describes the other file's chart.
        borrowed = replace(lenders[nearest], report=None, _altered_report=None)
        step = Step.of("carried over to this image", chart_photo=source.name)
        outcome = measured[index]
        outcome.fitted, outcome.status = borrowed._followed_by(step), "done"
        outcome.messages = [
            f"No chart was found, so it has the correction of {source}{_apart(own, theirs)}."
        ]


def _capture(outcome: Outcome) -> Capture:
    header = header_of(outcome.job.source)
    return capture_of(header) if header else Capture(None, None)


def _distance(own: Capture, other: Capture) -> tuple[int, float]:
    """Return 0, 1 or 2 for the same, an unknown or another camera, and the seconds between."""
    camera = 0 if own.camera == other.camera else 2 if own.camera and other.camera else 1
    if own.time is None or other.time is None:
        return camera, math.inf
    return camera, abs((own.time - other.time).total_seconds())


def _apart(own: Capture, other: Capture) -> str:
    """Say how far the lender's shot is from this one, as far as the files tell."""
    camera, seconds = _distance(own, other)
    facts = [f"by another camera ({other.camera})"] * (camera == 2)
    if own.time and other.time:
        span = f"{seconds:.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"
        facts.append(f"{span} {'earlier' if other.time <= own.time else 'later'}")
    return f", shot {' '.join(facts)}" if facts else ""
