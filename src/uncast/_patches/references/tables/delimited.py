"""Tables as people and spreadsheets save them: any delimiter, with titles, units and totals."""

import csv
import re
from dataclasses import replace

from uncast._patches.references.tables import headings
from uncast._patches.references.tables.headings import Columns
from uncast._patches.references.tables.sheet import Row, Sheet, numbering
from uncast._patches.references.tables.statements import in_label, in_notes

Lines = list[tuple[int, str]]  # each with its number in the file

# Commas come last: in "1,5;2,5;3,5" they are decimal marks.
_DELIMITERS = "\t;| ,"
_LINES_TO_TRY = 500  # enough to tell the delimiter by
_MOST_ROWS_ABOVE = 50  # before the heading
_COMMENT = re.compile(r"\s*#(#|\s|$)")
_FAILED = re.compile(r"#[A-Z/0]+[!?]?|nan|n/a", re.IGNORECASE)  # a spreadsheet's #DIV/0!
_SUMMARY = re.compile(r"(total|sum|mean|average):?", re.IGNORECASE)
_HEX = re.compile("#[0-9a-f]{6}", re.IGNORECASE)


def read(text: list[str]) -> Sheet:
    """Find the heading, if there is one, and the rows of colours under it."""
    lines = [(n, line) for n, line in enumerate(text, 1) if not _COMMENT.match(line)]
    comments = [(n, line.strip("# \t")) for n, line in enumerate(text, 1) if _COMMENT.match(line)]
    delimiter = max(_DELIMITERS, key=lambda each: _tidiness(_split(lines[:_LINES_TO_TRY], each)))
    rows = _split(lines, delimiter)
    data = [index for index, row in enumerate(rows) if _is_data(row)]
    if not data:
        raise ValueError("it has no row of three numbers. Give a CSV or CGATS table.")
    rows = rows[: data[-1] + 1]
    # numpy writes its heading as a comment.
    above = [comment for comment in comments if comment[0] < rows[0].line][-1:]
    sheet = _headed(rows, delimiter) or _headed(_split(above, delimiter) + rows, delimiter, True)
    sheet = sheet or _unheaded([_with_hex_as_numbers(row) for row in rows])
    if sheet.rows:
        first, last = sheet.rows[0].line, sheet.rows[-1].line
        around = [(n, line) for n, line in lines if not first <= n <= last]
        sheet.notes = [line for n, line in comments + around if n not in sheet.heading_lines]
        sheet.statements = in_notes(sheet.notes, "a comment or title")
    return sheet


def _split(lines: Lines, delimiter: str) -> list[Row]:
    """Return the rows that are neither empty nor a total. A quoted cell may span lines."""
    rows, start = [], 0
    texts = (" ".join(line.split()) if delimiter == " " else line for _, line in lines)
    reader = csv.reader((text + "\n" for text in texts), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        number, start = lines[start][0], reader.line_num
        rows.append(Row(number, [" ".join(cell.split()).removeprefix("'") for cell in cells]))
    return [
        row for row in rows if any(row.cells) and not _SUMMARY.fullmatch(max(row.cells, key=bool))
    ]


def _tidiness(rows: list[Row]) -> tuple[int, int]:
    """Score a delimiter by the rows of three numbers that it gives, then by stray commas."""
    stray_commas = sum(cell.endswith(",") for row in rows for cell in row.cells)
    return sum(len(_with_hex_as_numbers(row).numeric) >= 3 for row in rows), -stray_commas


def _with_hex_as_numbers(row: Row) -> Row:
    def numbers(cell: str) -> list[str]:
        return [str(byte) for byte in bytes.fromhex(cell[1:])] if _HEX.fullmatch(cell) else [cell]

    return Row(row.line, [part for cell in row.cells for part in numbers(cell)])


def _is_data(row: Row) -> bool:
    return bool(_with_hex_as_numbers(row).numeric) or any(map(_FAILED.fullmatch, row.cells))


def _headed(rows: list[Row], delimiter: str, is_comment: bool = False) -> Sheet | None:
    """Return the sheet under the last row near the top that names three channels."""
    for row in reversed(rows[: 1 if is_comment else _MOST_ROWS_ABOVE]):
        if len(row.numeric) < 3 and (found := headings.color_columns(row.cells)):
            break
    else:
        return None
    # A heading may be repeated, as on each page of a printout.
    index = next(i for i, each in enumerate(rows) if each.cells == row.cells)
    body = [each for each in rows[index:] if each.cells != row.cells]
    if is_comment and body and len(body[0].cells) != len(row.cells):
        return None
    labels = []
    if index and delimiter != " " and _is_band(rows[index - 1], found):
        labels.append(rows[index - 1])
    if len(body) > 1 and not _is_data(body[0]) and all(map(body[0].cell, found[0].numbers)):
        labels.append(body.pop(0))  # units
    found = [_labelled(columns, labels) for columns in found]
    return Sheet(body, row.cells, found, {each.line for each in (rows[index], *labels)})


def _is_band(row: Row, found: list[Columns]) -> bool:
    """Whether a row above the heading names the sets of columns, as merged cells do."""
    named = sum(any(map(row.cell, columns.numbers)) for columns in found)
    return named > 1 or (named == 1 and not row.cells[0])


def _labelled(columns: Columns, labels: list[Row]) -> Columns:
    cells = [row.cell(number) for row in labels for number in columns.numbers]
    more = [x for cell in cells for x in in_label(cell, headings.WHERE)]
    return replace(columns, statements=(*columns.statements, *more))


def _unheaded(rows: list[Row]) -> Sheet:
    """Return the sheet of a table whose only three columns of numbers must be the colours."""
    starts = (
        index
        for index, row in enumerate(rows)
        if len(row.numeric) >= 2 or (_is_data(row) and not row.numeric)
    )
    first = next(starts, None)
    if first is None:
        raise ValueError("it has no row of three numbers. Give a CSV or CGATS table.")
    columns = max((row.numeric for row in rows[first:]), key=len)
    if len(columns) == 4 and numbering([row.cell(columns[0]) for row in rows[first:]]):
        columns = columns[1:]
    # A damaged first row must not pass for a title: every later patch would shift.
    while (
        first
        and len(rows[first - 1].cells) == len(rows[first].cells)
        and set(rows[first - 1].numeric) & set(columns)
    ):
        first -= 1
    if first:
        headings.refuse_other_models(rows[first - 1].cells)
    if len(columns) != 3:
        raise ValueError(
            f"it has {len(columns)} columns of numbers. Head three of them R, G, B or L, a, b "
            "or X, Y, Z."
        )
    return Sheet(rows[first:], [], [Columns(tuple(columns))])
