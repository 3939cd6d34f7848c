"""What became of each file, and the count of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from uncast._batch.planning import Job
from uncast._batch.wording import first_few
from uncast._color.picture import Frame
from uncast._correction.report import PatchReport
from uncast._correction.value import Correction

Status = Literal["done", "skipped", "failed", "cancelled"]


@dataclass
class Outcome:
    """One file's result. It holds no pixels, so a run can keep thousands."""

    job: Job
    status: Status
    messages: list[str] = field(default_factory=list)  # its error, or its warnings
    notes: list[str] = field(default_factory=list)  # worth knowing, but no cause for doubt
    # The light and the fit's quality for each frame, or under () for the whole file.
    figures: dict[Frame, dict[str, Any]] = field(default_factory=dict)
    report: PatchReport | None = None
    thumbnails: tuple[bytes, ...] = ()  # JPEGs, before and after
    fitted: Correction | None = None  # kept only on request
    lacks_chart: bool = False
    is_waiting: bool = False  # not done yet, since it needs its neighbours
    rows: list[dict[str, Any]] = field(default_factory=list)  # of measured objects
    description: str = ""  # of the correction that those were measured with

    def lines(self) -> list[str]:
        """Return the messages, each naming its file."""
        source = str(self.job.source)
        return [text if source in text else f"{source}: {text}" for text in self.messages]


def tally(outcomes: Sequence[Outcome], passed_over: Sequence[Path] = ()) -> str:
    """Count the outcomes, as in "12 done, 1 failed, 2 passed over"."""
    counts = {
        status: sum(outcome.status == status for outcome in outcomes)
        for status in ("done", "skipped", "failed", "cancelled")
    }
    counts["with warnings"] = sum(x.status != "failed" and bool(x.messages) for x in outcomes)
    counts["passed over"] = len(passed_over)
    return ", ".join(f"{count} {what}" for what, count in counts.items() if count or what == "done")


def grouped_notes(outcomes: Sequence[Outcome]) -> list[str]:
    """Return each note once, after the first few files that it holds for."""
    sources: dict[str, list[str]] = {}
    for outcome in outcomes:
        for note in outcome.notes:
            sources.setdefault(note, []).append(str(outcome.job.source))
    return [f"{first_few(sorted(names))}: {note}" for note, names in sources.items()]
