"""Writing measured tables into the manual."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def markdown(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table as Markdown."""

    def cell(value: object) -> str:
        return f"{value:.2f}" if isinstance(value, float) else str(value)

    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join(f"| {' | '.join(map(cell, line))} |" for line in lines)


def publish(page: str, name: str, heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table, and put it between its markers in a page of the manual."""
    table = markdown(heads, rows)
    print(f"\n{name}\n{table}", flush=True)
    path, start = DOCS / page, f"<!-- {name} -->"
    text, count = re.subn(
        f"{start}.*?<!-- end -->",
        lambda _: f"{start}\n\n{table}\n\n<!-- end -->",
        path.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    if count != 1:
        raise LookupError(f"{path} needs one place marked {start}")
    path.write_text(text, encoding="utf-8")
