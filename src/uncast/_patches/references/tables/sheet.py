"""What both kinds of file come down to: rows of cells, with the words around them."""

import codecs
import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np

from uncast._patches.references.tables.headings import Columns
from uncast._patches.references.tables.statements import Statement

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d{1,2})?", re.IGNORECASE | re.ASCII)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass
class Row:
    """The cells that start on one line of the file, counted from 1."""

    line: int
    cells: list[str]

    @property
    def numeric(self) -> list[int]:
        """The columns that hold a number."""
        return [column for column, cell in enumerate(self.cells) if _NUMBER.fullmatch(cell)]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def number(self, column: int) -> float:
        cell = self.cell(column)
        if not _NUMBER.fullmatch(cell):
            raise ValueError(
                f"line {self.line} has {cell[:40]!r} where a number should be. Correct it."
            )
        return float(cell.replace(",", "."))


@dataclass
class Sheet:
    """One row for each patch, and all that the file says beside them."""

    rows: list[Row]
    heading: list[str]
    color_columns: list[Columns]  # every set of three that could be the colours
    heading_lines: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)  # titles and comments
    statements: list[Statement] = field(default_factory=list)  # on the space, the surest first

    def column(self, number: int) -> list[str]:
        return [row.cell(number) for row in self.rows]

    def values(self, columns: tuple[int, ...]) -> np.ndarray:
        return np.array([[row.number(column) for column in columns] for row in self.rows])

    def headed(self, pattern: str) -> list[int]:
        """Return the columns whose heading, in lower-case letters alone, matches."""
        words = (re.sub("[^a-z]", "", cell.lower()) for cell in self.heading)
        return [number for number, word in enumerate(words) if re.fullmatch(pattern, word)]


def numbering(cells: list[str]) -> list[int] | None:
    """Return the cells as integers if they count the rows, from 0 or 1, in any order."""
    numbers = whole_numbers(cells)
    if numbers is None:
        return None
    start = min(numbers)
    return (
        numbers if start <= 1 and sorted(numbers) == [*range(start, start + len(cells))] else None
    )


def whole_numbers(cells: list[str]) -> list[int] | None:
    if not all(re.fullmatch(r"[0-9]{1,6}([.,]0+)?", cell) for cell in cells):
        return None
    return [int(re.split("[.,]", cell)[0]) for cell in cells]


def decode(content: bytes) -> list[str]:
    """Return the lines of a text file in any Unicode encoding or Windows code page."""
    if content.startswith(_WORKBOOKS):
        raise ValueError("it is a workbook. Save the sheet as CSV.")
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif content.count(0) > len(content) / 4:  # in UTF-16, every other byte of ASCII is zero
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Only names can depend on the code page.
        text = content.decode("cp1252", "replace")
    text = text.replace("\N{MASCULINE ORDINAL INDICATOR}", "\N{DEGREE SIGN}")
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    return re.split(r"\r\n|\r|\n", re.sub("[\ufeff\u200b\x00\x1a]", "", text))
