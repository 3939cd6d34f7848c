"""A run's outcomes as a table and as one self-contained page. File names stay text in both."""

import base64
import html
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from uncast._atomic import atomic_output
from uncast._batch.figures import FIGURES
from uncast._batch.outcome import Outcome, tally
from uncast._color.picture import Frame
from uncast._correction.report import PatchReport
from uncast._plain_text import printable
from uncast._spreadsheet import write_csv

_STYLE = """
:root { color-scheme: light dark; font: 15px/1.45 system-ui, sans-serif }
body { max-width: 74rem; margin: 2rem auto; padding: 0 1rem }
article { border-left: 5px solid #999; margin: 1.5rem 0; padding: 0 0 0 1rem }
article.failed { border-color: #d5443b } article.check { border-color: #e0a020 }
article.done { border-color: #3a9d5d }
h2 { font-size: 1.05rem; margin: 0; overflow-wrap: anywhere } h2 small { font-weight: 400 }
p { margin: .3rem 0; overflow-wrap: anywhere }
.row { display: flex; flex-wrap: wrap; gap: 1rem; margin-top: .5rem }
figure { margin: 0 } img { max-width: 100% } figcaption, dt, small { opacity: .7 }
dl { display: grid; grid-template-columns: auto auto; gap: 0 1rem; align-content: start; margin: 0 }
dt { white-space: nowrap } dd { margin: 0; width: 9rem }
td, th { padding: 0 .6rem; text-align: left } td[style] { width: 2.5rem }
"""
_STATUSES_WORST_FIRST = ("failed", "done", "cancelled", "skipped")
# The CSV's columns that come before "messages"; the other figures were added later.
_FIRST_COLUMNS = list(FIGURES)[: list(FIGURES).index("leave_one_out_error") + 1]


def frame_label(frame: Frame) -> int | str | None:
    """Return a frame's index as a cell: a number, or "3, 0" in a stack with several axes."""
    return frame[0] if len(frame) == 1 else ", ".join(map(str, frame)) or None


def write_report(page: Path, outcomes: Iterable[Outcome], passed_over: Sequence[Path] = ()) -> None:
    """Write the page, and beside it a CSV with a row for each file or frame."""
    ordered = sorted(outcomes, key=_worst_first)
    rows = [row for outcome in ordered for row in _rows(outcome)]
    rows += [{"input": str(path), "status": "passed over"} for path in passed_over]
    page.parent.mkdir(parents=True, exist_ok=True)
    write_csv(page.with_suffix(".csv"), rows)
    with atomic_output(page) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(
            '<!doctype html><html lang="en"><meta charset="utf-8"><title>uncast report</title>'
            '<meta name="viewport" content="width=device-width">'
            f"<style>{_STYLE}</style><h1>uncast report</h1>"
            f"<p>{tally(ordered, passed_over)}. The worst come first.</p>\n"
        )
        if passed_over:
            names = "".join(f"<li>{_text(path)}" for path in passed_over)
            file.write(
                "<details><summary>Passed over, since uncast does not read their kind</summary>"
                f"<ul>{names}</ul></details>\n"
            )
        file.writelines(map(_article, ordered))


def _worst_first(outcome: Outcome) -> tuple[Any, ...]:
    def known(key: str) -> list[float]:
        return [x[key] for x in outcome.figures.values() if x[key] is not None]

    return (
        _STATUSES_WORST_FIRST.index(outcome.status),
        not outcome.messages,
        -max(known("leave_one_out_error"), default=0),
        min(known("confidence"), default=1),
        str(outcome.job.source),
    )


def _rows(outcome: Outcome) -> list[dict[str, Any]]:
    is_written = outcome.status in ("done", "skipped")
    return [
        {
            "input": str(outcome.job.source),
            "output": str(outcome.job.target or "") if is_written else "",
            "status": outcome.status,
            **{key: figures.get(key) for key in ("method", *_FIRST_COLUMNS)},
            "messages": " ".join(outcome.messages),
            "notes": " ".join(outcome.notes),
            "frame": frame_label(frame),
            **{key: figures.get(key) for key in FIGURES if key not in _FIRST_COLUMNS},
            "description": figures.get("description"),
        }
        for frame, figures in (outcome.figures or {(): {}}).items()
    ]


def _text(value: object) -> str:
    return html.escape(printable(value))


def _article(outcome: Outcome) -> str:
    state = "check" if outcome.status != "failed" and outcome.messages else outcome.status
    descriptions = [figures["description"] for figures in outcome.figures.values()]
    pictures = "".join(
        f'<figure><img alt="{when}" src="data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}">'
        f"<figcaption>{when}</figcaption></figure>"
        for when, jpeg in zip(("Before", "After"), outcome.thumbnails, strict=False)
    )
    return (
        f'<article class="{state}"><h2>{_text(outcome.job.source)} <small>{state}</small></h2>'
        + "".join(f"<p>{_text(text)}</p>" for text in (*outcome.messages, *outcome.notes))
        + f'<div class="row">{pictures}<dl>{_facts(outcome)}</dl></div>'
        + "".join(f"<p><small>{_text(text)}</small></p>" for text in descriptions[:1])
        + (_patch_table(outcome.report) if outcome.report else "")
        + "</article>\n"
    )


def _facts(outcome: Outcome) -> str:
    """Return the figures as terms of a list; for a stack, the range over its frames."""
    facts = {"Frames": str(len(outcome.figures))} if len(outcome.figures) > 1 else {}
    for key, figure in FIGURES.items():
        if values := sorted({x[key] for x in outcome.figures.values()} - {None}):
            ends = dict.fromkeys([values[0], values[-1]])
            facts[figure.heading] = " to ".join(map(_text, ends))
    return "".join(f"<dt>{heading}</dt><dd>{value}</dd>" for heading, value in facts.items())


def _patch_table(report: PatchReport) -> str:
    swatches = np.rint(255 * report._swatches()).astype(np.uint8).swapaxes(0, 1)
    lines = [
        f"<tr><td>{row['patch']}<td>{_text(row['name'])}"
        + "".join(f'<td style="background:#{color.tobytes().hex()}">' for color in colors)
        + "".join(
            f"<td>{row[key]:.1f}".replace("nan", "") for key in ("delta_e", "delta_e_held_out")
        )
        + f"<td>{_text(row['left_out'])}"
        for row, colors in zip(report.rows(), swatches, strict=True)
    ]
    return (
        f"<details><summary>Patches: {_text(report.model)}</summary><table><tr><th><th>Patch"
        "<th>Before<th>After<th>Reference<th>ΔE2000<th>Held out<th>Left out"
        f"{''.join(lines)}</table></details>"
    )
