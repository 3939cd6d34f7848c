"""Reference colours from CSV and CGATS files, however they were saved."""

import codecs
import csv
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from uncast._chart.catalog import Reference
from uncast._color.encoding import D50, D65, SRGB, adaptation_to_d65
from uncast._methods import unknown

SPACES = ("auto", "srgb", "lab", "lab-d50", "lab-d65", "xyz", "xyz-d50", "xyz-d65")
_MOST_BYTES = 8 * 2**20
# In order of preference: beside Lab or XYZ, RGB columns are a device's, not sRGB.
_HEADINGS = {
    "lab": ("(cie)?(lab)?l(star)?", "(cie)?(lab)?a(star)?", "(cie)?(lab)?b(star)?"),
    "xyz": ("(cie)?(xyz)?x", "(cie)?(xyz)?y", "(cie)?(xyz)?z"),
    "srgb": ("(s?rgb|s)?(r|red)", "(s?rgb|s)?(g|green)", "(s?rgb|s)?(b|blue)"),
}
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d{1,2})?", re.IGNORECASE | re.ASCII)
_FAILED = re.compile(r"#[A-Z/0]+[!?]?|nan|n/a", re.IGNORECASE)
_SUMMARY = re.compile(r"(total|sum|mean|average):?", re.IGNORECASE)
_HEX = re.compile("#[0-9a-f]{6}", re.IGNORECASE)


@dataclass
class _Row:
    line: int
    cells: list[str]

    @property
    def numeric(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if _NUMBER.fullmatch(cell)]

    @property
    def is_data(self) -> bool:
        return bool(self.numeric) or any(map(_FAILED.fullmatch, self.cells))


def read_table(path: Path, space: str = "auto") -> Reference:
    if space not in SPACES:
        raise unknown("reference_space", space, SPACES)
    with path.open("rb") as file:
        content = file.read(_MOST_BYTES + 1)
    try:
        if len(content) > _MOST_BYTES:
            raise ValueError("it is too large to be a table of colours. Check the name.")
        return _parse(_decode(content), space)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"Cannot use {path} as a reference: {error}") from None


def _decode(content: bytes) -> str:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a workbook. Save the sheet as CSV.")
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif content.count(0) > len(content) / 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Only names can depend on the code page.
        text = content.decode("cp1252", "replace")
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    return re.sub("[\ufeff\u200b\x00\x1a]", "", text)


def _split(lines: list[tuple[int, str]], delimiter: str) -> list[_Row]:
    rows, start = [], 0
    texts = (" ".join(line.split()) if delimiter == " " else line for _, line in lines)
    reader = csv.reader((text + "\n" for text in texts), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        number, start = lines[start][0], reader.line_num
        cells = [" ".join(cell.split()).removeprefix("'") for cell in cells]
        rows.append(_Row(number, [part for cell in cells for part in _expand_hex(cell)]))
    return [
        row for row in rows if any(row.cells) and not _SUMMARY.fullmatch(max(row.cells, key=bool))
    ]


def _expand_hex(cell: str) -> list[str]:
    return [str(byte) for byte in bytes.fromhex(cell[1:])] if _HEX.fullmatch(cell) else [cell]


def _rows(text: str) -> list[_Row]:
    lines = list(enumerate(re.split(r"\r\n|\r|\n", text), 1))
    lines = [(number, line) for number, line in lines if not re.match(r"\s*#(#|\s|$)", line)]
    fields = re.search(r"BEGIN_DATA_FORMAT(.*?)END_DATA_FORMAT", text, re.DOTALL)
    if fields:
        marks = [re.sub(r'[\s,;"]', "", line) for _, line in lines]
        if "BEGIN_DATA" not in marks or "END_DATA" not in marks:
            raise ValueError("BEGIN_DATA or END_DATA is missing. The file may be cut short.")
        lines = lines[marks.index("BEGIN_DATA") + 1 : marks.index("END_DATA")]
    heading = [_Row(0, re.findall(r"\w+", fields[1]))] if fields else []
    # Commas come late: in "1,5;2,5;3,5" they are decimal marks.
    splits = [_split(lines, delimiter) for delimiter in "\t;| ,"]
    return heading + max(splits, key=_tidiness)


def _tidiness(rows: list[_Row]) -> tuple[int, int]:
    stray_commas = sum(cell.endswith(",") for row in rows for cell in row.cells)
    return sum(len(row.numeric) >= 3 for row in rows), -stray_commas


def _named_columns(row: _Row, wanted: str) -> tuple[str, list[int]] | None:
    words = [re.sub(r"\(.*\)|\[.*\]|d[56][05]|[^a-z]", "", cell.lower()) for cell in row.cells]
    for space, patterns in _HEADINGS.items():
        found = [[i for i, word in enumerate(words) if re.fullmatch(p, word)] for p in patterns]
        if wanted in ("auto", space) and all(found):
            # Lab's b and RGB's B look alike: each is the one nearest to its fellows.
            second = found[1][0]
            return space, [min(each, key=lambda i: abs(i - second - 0.1)) for each in found]
    return None


def _parse(text: str, space: str) -> Reference:
    rows = _rows(text)
    kind, _, white = space.partition("-")
    first = next(
        (
            i
            for i, row in enumerate(rows)
            if len(row.numeric) >= 2 or (row.is_data and not row.numeric)
        ),
        None,
    )
    if first is None:
        raise ValueError("it has no row of three numbers. Give a CSV or CGATS table.")
    last = max(i for i, row in enumerate(rows) if row.is_data)
    for index in reversed(range(min(len(rows), 50))):
        if named := _named_columns(rows[index], kind):
            (kind, columns), first, heading = named, index + 1, rows[index].cells
            first += (
                first < last and not rows[first].is_data and all(rows[first].cells[columns[0] :])
            )  # units
            break
    else:
        columns, heading = _unnamed_columns(rows[first : last + 1]), []
        # A damaged first row must not pass for a title: every later patch would shift.
        while (
            first
            and len(rows[first - 1].cells) == len(rows[first].cells)
            and set(rows[first - 1].numeric) & set(columns)
        ):
            first -= 1
        if first and kind == "auto" and {"x", "y"} <= set(rows[first - 1].cells):
            raise ValueError("it holds xyY. Convert it to XYZ, Lab or sRGB.")
    data = [row for row in rows[first : last + 1] if row.cells != heading]
    if not data:
        raise ValueError("it has headings but no colours under them.")
    values = np.array([[_value(row, column) for column in columns] for row in data])
    notes = text if "BEGIN_DATA" in text else " ".join(" ".join(row.cells) for row in rows[:first])
    stated = set(re.findall(r"(?<![a-z])d(?:50|65)(?!\d)", notes.lower()))
    white = white or (stated.pop() if len(stated) == 1 else "")
    xyz = _to_xyz(values, _guess_kind(values) if kind == "auto" else kind, white)
    names, order = _names_and_order(data, columns)
    return Reference(tuple(names[i] for i in order), xyz[order])


def _unnamed_columns(rows: list[_Row]) -> list[int]:
    columns = max((row.numeric for row in rows), key=len)
    if len(columns) == 4 and _numbering(rows, columns[0]) is not None:
        return columns[1:]
    if len(columns) != 3:
        raise ValueError(
            f"it has {len(columns)} columns of numbers. Head three of them R, G, B or L, a, b "
            "or X, Y, Z."
        )
    return columns


def _value(row: _Row, column: int) -> float:
    cell = row.cells[column] if column < len(row.cells) else ""
    if not _NUMBER.fullmatch(cell):
        raise ValueError(f"line {row.line} has {cell!r} where a number should be. Correct it.")
    return float(cell.replace(",", "."))


def _column(rows: list[_Row], column: int) -> list[str]:
    return [row.cells[column] if column < len(row.cells) else "" for row in rows]


def _numbering(rows: list[_Row], column: int) -> list[int] | None:
    cells = _column(rows, column)
    if not all(re.fullmatch(r"[0-9]{1,6}([.,]0+)?", cell) for cell in cells):
        return None
    numbers = [int(re.split("[.,]", cell)[0]) for cell in cells]
    start = min(numbers)
    return numbers if start <= 1 and sorted(numbers) == [*range(start, start + len(rows))] else None


def _names_and_order(rows: list[_Row], used: list[int]) -> tuple[list[str], np.ndarray]:
    names, order = [f"patch {i + 1}" for i in range(len(rows))], np.arange(len(rows))
    others = [column for column in range(len(rows[0].cells)) if column not in used]
    if others and others[0] < min(used) and (numbers := _numbering(rows, others[0])):
        order = np.argsort(numbers)
        names = [f"patch {number - min(numbers) + 1}" for number in numbers]
    texts = [_column(rows, c) for c in others if c not in rows[0].numeric and rows[0].cells[c]]
    for cells in texts:
        # X-Rite lists its charts column by column, A1, A2, ...; patches count row by row.
        places = [re.fullmatch("([A-Z])([0-9]{1,2})", cell) for cell in cells]
        keys = [(int(place[2]), place[1]) for place in places if place]
        shape = tuple(len(set(part)) for part in zip(*keys, strict=True))
        if len(set(keys)) == len(rows) and shape in ((4, 6), (10, 14)):
            order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    return max(texts, key=lambda cells: len("".join(cells)), default=names), order


def _guess_kind(values: np.ndarray) -> str:
    if values[:, 1:].min() < -1 and 0 <= values[:, 0].min() <= values[:, 0].max() <= 100:
        return "lab"
    if values.min() >= 0 and 120 < values.max() <= 255:
        return "srgb"
    raise ValueError(
        "its numbers could be sRGB, Lab or XYZ. Head the columns R, G, B or L, a, b or X, Y, Z, "
        "or give reference_space."
    )


def _to_xyz(values: np.ndarray, kind: str, white: str) -> np.ndarray:
    if kind == "srgb":
        whole = np.all(values % 1 == 0)
        scale = 1 if values.max() <= 1.2 else 65535 if whole and values.max() > 1023 else 255
        if values.max() > 1.2 * scale or values.min() < -0.3 * scale:
            raise ValueError("sRGB values must run from 0 to 1, to 255 or to 65535.")
        return SRGB.decode(values / scale) @ SRGB.to_xyz.T
    if kind == "lab":
        import colour

        if values[:, 0].min() < 0 or values[:, 0].max() > 110 or np.abs(values).max() > 200:
            raise ValueError("L must run from 0 to 100, and a and b from -200 to 200.")
        # Chart makers and CGATS state Lab under D50 unless they say otherwise.
        white = white or "d50"
        xyz = colour.Lab_to_XYZ(values, colour.XYZ_to_xy(D65 if white == "d65" else D50))
    else:
        if values.min() < 0 or values.max() > 200:
            raise ValueError("XYZ values must run from 0 to about 1, or to about 100.")
        xyz = values / (100 if values.max() > 2 else 1)
        white = white or _white_of_grays(xyz)
    return xyz @ adaptation_to_d65(D65 if white == "d65" else D50).T


def _white_of_grays(xyz: np.ndarray) -> str:
    relative = xyz / np.maximum(xyz[:, 1:2], 1e-9)
    d50, d65 = ((np.abs(relative / white - 1).max(axis=1) < 0.05).sum() for white in (D50, D65))
    if max(d50, d65) < 2 + 2 * min(d50, d65):
        raise ValueError(
            "it does not say whether its XYZ is under D50 or D65. "
            "Give reference_space as xyz-d50 or xyz-d65."
        )
    return "d50" if d50 > d65 else "d65"
