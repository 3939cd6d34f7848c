"""Run the gallery's examples. Save each one's `figure`, or `before` and `after`, as its picture."""

import re
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

DOCS = Path(__file__).resolve().parents[1] / "docs"
WIDTH = 1000


def main() -> None:
    page = (DOCS / "gallery.md").read_text(encoding="utf-8")
    for code, picture in re.findall(r"```python\n(.*?)```\s+!\[.*?\]\((.*?)\)", page, re.DOTALL):
        names: dict[str, Any] = {}
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            exec(code, names)
        if "figure" in names:
            names["figure"].savefig(DOCS / picture, dpi=110)
            continue
        before, after = names["before"], names["after"]
        if before.ndim == 4:  # a time-lapse: every third frame, before above after
            sheet = np.vstack([np.hstack(stack[2::3]) for stack in (before, after)])
        else:
            sheet = np.hstack([before, after])
        image = Image.fromarray(sheet)
        image.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
        image.save(DOCS / picture, quality=85)


if __name__ == "__main__":
    main()
