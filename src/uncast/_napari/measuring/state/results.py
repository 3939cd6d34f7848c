"""The measured rows of one image, or of a folder's files."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from uncast._measure.columns import COLUMNS, Cell, Table, rows_of

Names = Mapping[int, str]
Row = dict[str, Cell]
_TEXT_COLUMNS = ("file", "capture_time", "white", "hex", "flags")
_SECONDS = {"Days": 86_400, "Hours": 3600, "Minutes": 60}


def name_of(label: int, names: Names) -> str:
    return names.get(label) or f"Object {label}"


@dataclass(frozen=True, eq=False)
class Results:
    """The columns of `measure_colors`; for a folder, after each row's file and capture time."""

    table: Table
    warnings: Sequence[str] = ()
    file: str = ""  # of the one image
    folder_rows: Sequence[Row] | None = None
    has_own_labels: bool = False  # whether each file's objects came from a file, not the layer

    @classmethod
    def of_folder(cls, rows: Sequence[Row], warnings: Sequence[str]) -> "Results":
        """Return the results for the rows of `tidy_rows`, of which there must be some."""
        keys = [key for key in ("file", "capture_time", *COLUMNS) if any(key in x for x in rows)]
        return cls({key: _column(key, rows) for key in keys}, warnings, folder_rows=rows)

    def __len__(self) -> int:
        return len(self.table["label"])

    @cached_property
    def lab(self) -> np.ndarray:
        return np.column_stack([self.table[key] for key in "Lab"])

    @cached_property
    def flag_counts(self) -> Counter[str]:
        """How many rows have each flag."""
        texts = self.table["flags"][self.table["flags"] != ""].tolist()
        return Counter(flag for text in texts for flag in text.split("; "))

    @cached_property
    def times(self) -> tuple[str, np.ndarray] | None:
        """The title of a time axis and each row's place on it; None for a single picture."""
        frames = self.table.get("frame", np.zeros(len(self), int))
        if self.folder_rows is None:
            return ("Frame", frames) if "frame" in self.table else None
        files = self.table["file"]
        order = np.cumsum(np.r_[0, (files[1:] != files[:-1]) | (frames[1:] != frames[:-1])])
        if not order.any():
            return None
        moments = self.table["capture_time"]
        if all(moments) and len(set(moments)) == order[-1] + 1:
            return _elapsed(moments)
        return "Photo, in the order of the names", order + 1

    def rows(self, names: Names) -> list[Row]:
        """Return the rows as they are saved: those of ``uncast measure``, with each name."""
        rows = self.folder_rows or [{"file": self.file, **row} for row in rows_of(self.table)]
        return [_with_name(row, names) for row in rows]


def _column(key: str, rows: Sequence[Row]) -> np.ndarray:
    """Return one column of rows in which None stands for what is unknown."""
    if key in _TEXT_COLUMNS:
        return np.array([row.get(key) or "" for row in rows], str)
    if COLUMNS[key].decimals is None:
        return np.array([row.get(key) or 0 for row in rows])
    return np.array([row.get(key) for row in rows], float)


def _elapsed(moments: np.ndarray) -> tuple[str, np.ndarray]:
    """Return ISO times as the time since the first, in a unit that suits their span."""
    seconds = np.array([datetime.fromisoformat(moment).timestamp() for moment in moments])
    seconds -= seconds.min()
    unit = next((x for x, length in _SECONDS.items() if seconds.max() >= 2 * length), "Seconds")
    return f"{unit} since the first photo", seconds / _SECONDS.get(unit, 1)


def _with_name(row: Row, names: Names) -> Row:
    """Return a row with its object's name just after its label."""
    cells = list(row.items())
    place, label = [*row].index("label") + 1, row["label"]
    assert isinstance(label, int)
    return dict([*cells[:place], ("name", name_of(label, names)), *cells[place:]])
