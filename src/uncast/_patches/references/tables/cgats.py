"""CGATS.17, the format of spectrophotometers and chart makers: keywords, fields, then data."""

import csv
import re

from uncast._patches.references.tables import headings
from uncast._patches.references.tables.sheet import Row, Sheet
from uncast._patches.references.tables.statements import (
    Statement,
    in_label,
    in_notes,
    of_illuminant,
)

# A quoted string, a comment to the end of the line, or a word.
_TOKEN = re.compile(r'"((?:[^"]|"")*)"|(#.*)|([^\s"]+)')
_MARKS = ("BEGIN_DATA_FORMAT", "END_DATA_FORMAT", "BEGIN_DATA", "END_DATA")
_MARK = re.compile(r'[\s",;]*((?:BEGIN|END)_DATA(?:_FORMAT)?)\b', re.IGNORECASE)
_KEYWORD = re.compile(r'[\s"]*(\w+)[\s",;:=]*((?:[^"#]|"")*)')
_ILLUMINANT_KEYWORDS = re.compile(r"ILLUMINA(NT|TION)(_NAME|_WHITE_POINT_XYZ)?|WHITE_?POINT")
_OBSERVER_KEYWORDS = re.compile(r"OBSERVER(_ANGLE)?")
_SPACE_KEYWORDS = re.compile(r"(COLOU?R|RGB)_?SPACE")
# Free text in these files is seldom about the numbers, unless it names them or their light.
_ABOUT_THE_NUMBERS = re.compile(r"L\*?a\*?b|LAB|XYZ|RGB|(?i:illuminant|linear)")


def is_cgats(lines: list[str]) -> bool:
    return any((mark := _MARK.match(line)) and mark[1].upper() == _MARKS[0] for line in lines)


def read(lines: list[str]) -> Sheet:
    """Read the file's first table."""
    fields_start, fields_end, data_start, data_end = _find_marks(lines)
    named = " ".join(line.partition("#")[0] for line in lines[fields_start : fields_end + 1])
    fields = [word for word in re.findall(r"[\w.]+", named) if word.upper() not in _MARKS]
    found = headings.color_columns(fields)
    if not found:
        raise ValueError(
            f"its fields ({' '.join(fields[:8])}) include no LAB_, XYZ_ or RGB_ colours. "
            "Export it again with Lab."
        )
    header = lines[:fields_start] + lines[fields_end + 1 : data_start]
    keywords = [(x[1].upper(), x[2].strip(" \t,;")) for x in map(_KEYWORD.match, header) if x]
    rows = _rows(list(enumerate(lines, 1))[data_start + 1 : data_end], len(fields))
    for keyword, value in keywords:
        if (
            keyword == "NUMBER_OF_SETS"
            and value.isdecimal()
            and value.lstrip("0") != str(len(rows))
        ):
            raise ValueError(
                f"NUMBER_OF_SETS is {value}, but it has {len(rows)} rows. Correct one or the other."
            )
    statements = [x for keyword, value in keywords for x in _stated_by(keyword, value)]
    statements += in_notes(filter(_ABOUT_THE_NUMBERS.search, header), "a comment")
    return Sheet(rows, fields, found, notes=header, statements=statements)


def _find_marks(lines: list[str]) -> list[int]:
    """Return the index of the line on which each of the four marks stands."""
    places = [0]
    for mark in _MARKS:
        # The fields may share one line with both of their marks.
        pattern = re.compile(rf'[^#"]*?"?\b{mark}\b', re.IGNORECASE)
        place = next((i for i in range(places[-1], len(lines)) if pattern.match(lines[i])), None)
        if place is None:
            raise ValueError(f"{mark} is missing. The file may be cut short.")
        places.append(place)
    return places[1:]


def _stated_by(keyword: str, value: str) -> list[Statement]:
    where = f"the keyword {keyword}"
    if keyword == "WEIGHTING_FUNCTION":  # such as "ILLUMINANT, D50" or "OBSERVER, 2 degree"
        pairs = re.findall(r"(ILLUMINANT|OBSERVER)[\s,=]*([^;,]*)", value.upper())
    elif keyword == "MEASUREMENT_SOURCE":  # a light named alone is only the instrument's lamp
        pairs = re.findall(r"(ILLUMINATION|OBSERVER)(?:ANGLE)?=(\S*)", value.upper())
    else:
        pairs = [(keyword, value)]
    statements = []
    for name, text in pairs:
        if _ILLUMINANT_KEYWORDS.fullmatch(name) and text.upper() != "UNKNOWN":
            statements += of_illuminant(text, where)
        elif _OBSERVER_KEYWORDS.fullmatch(name):
            statements += [x for x in in_label(text, where) if x.topic == "observer"]
        elif _SPACE_KEYWORDS.fullmatch(name):
            statements += in_label(text, where)
    return statements


def _rows(lines: list[tuple[int, str]], width: int) -> list[Row]:
    """Return rows of ``width`` cells. The standard lets a row run over several lines."""
    rows: list[Row] = []
    for number, line in lines:
        cells = _cells(line, width)
        if not cells:
            continue
        if rows and len(rows[-1].cells) + len(cells) <= width:
            rows[-1].cells += cells
        else:
            rows.append(Row(number, cells))
    for row in rows:
        if len(row.cells) != width:
            raise ValueError(
                f"line {row.line} has {len(row.cells)} values for {width} fields. Complete it, "
                "and put names with spaces in quotes."
            )
    return rows


def _cells(line: str, width: int) -> list[str]:
    """Split at any white space, or failing that as a spreadsheet would have saved the line."""
    if not line.strip(" \t,;") or line.lstrip(' \t"').startswith("#"):
        return []
    tokens = [x[3] or x[1].replace('""', '"') for x in _TOKEN.finditer(line) if not x[2]]
    splits = [next(csv.reader([line], delimiter=each, skipinitialspace=True)) for each in "\t;"]
    splits += [tokens, next(csv.reader([line], skipinitialspace=True))]
    tidy = [[cell.strip() for cell in cells] for cells in splits]
    fitting = [x[:width] for x in tidy if len(x) >= width and not any(x[width:])]
    return max(fitting, key=lambda cells: len(Row(0, cells).numeric), default=tokens)
