"""Finding a table in a text file, under whatever titles and with whatever delimiter."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mwbench.core.arrays import FloatArray, IntArray
from mwbench.core.files.heads import name_and_unit
from mwbench.core.files.numbers import NUMBER, check_last_number, read_numbers
from mwbench.core.files.source import Line, Source, quote

MAX_TITLE_LINES = 2000
_MAX_TITLE_CHARACTERS = 200_000
_COMMENT_MARKS = ("#", "!", "%", "//")
# A number, one cut short, or what a program writes for a missing one.
_VALUE = re.compile(rf"(?:{NUMBER.pattern})(?:e[+-]?)?|[+-]?(?:nan|inf)|#N/A", re.IGNORECASE)
_OPEN_CELL = re.compile(r'(?:^|[,;\t])"[^"]*$')
_MAX_CELL_LINES = 20
_SPACES, _WIDE_SPACES = " ", "  "
_DELIMITERS = (";", ",", "\t", "|", _WIDE_SPACES, _SPACES)


@dataclass(frozen=True)
class Table:
    source: Source
    head_line: int
    heads: list[str]
    rows: list[list[str]]
    lines: IntArray
    comments: list[str]

    def numbers(self, columns: Sequence[int], *, blank: Sequence[int] = ()) -> FloatArray:
        """The values of some columns, (rows, columns). Empty cells are NaN in the columns `blank`."""
        lines: list[int] = self.lines.tolist()
        texts = []
        for line, row in zip(lines, self.rows, strict=True):
            text = " ".join([row[column] or ("nan" if column in blank else "") for column in columns])
            if len(text.split()) != len(columns) or not all(row[c] or c in blank for c in columns):
                raise self._bad_cell(line, row, [c for c in columns if row[c] or c not in blank])
            texts.append(text)
        values = read_numbers(self.source, texts, lines).reshape(len(texts), len(columns))
        if lines[-1] == self.source.unterminated and len(self.heads) - 1 in columns and self.rows[-1][-1]:
            check_last_number(self.source, [row[-1] for row in self.rows[-200:]])
        return values

    def _bad_cell(self, line: int, row: list[str], columns: list[int]) -> Exception:
        column = next(column for column in columns if len(row[column].split()) != 1)
        cause = f"{quote(row[column])} is not a number" if row[column] else "the cell is empty"
        return self.source.error(line, f"{cause} in the column {quote(self.heads[column])}")


def find_table(source: Source, wanted: Callable[[list[str]], int]) -> Table | None:
    """The table under the line of heads that scores highest with `wanted`; None if all score zero."""
    best: tuple[int, int, list[str], str] | None = None
    left = _MAX_TITLE_CHARACTERS
    for index, line in enumerate(source.lines[:MAX_TITLE_LINES]):
        if not _is_comment(line.text) and _is_row(line.text):
            if best and best[0] > 1:
                break
            continue
        text = _uncommented(line.text)
        if (left := left - len(text)) < 0:
            break
        for delimiter in _DELIMITERS:
            heads = _heads(text, delimiter) if delimiter in text or delimiter == _SPACES else []
            score = wanted(heads) if heads else 0
            # Of equal lines the last wins, being nearest the data; of equal splits, the first.
            if score and (best is None or score > best[0] or (score == best[0] and index > best[1])):
                best = score, index, heads, delimiter
    return None if best is None else _read_below(source, *best[1:], wanted)


def _read_below(
    source: Source, index: int, heads: list[str], delimiter: str, wanted: Callable[[list[str]], int]
) -> Table:
    head_line, below = source.lines[index], _whole_rows(source.lines[index + 1 :])
    comments = [_uncommented(line.text).rstrip(",; \t") for line in source.lines[:index]]
    comments += [_uncommented(line.text) for line in below if _is_comment(line.text)]
    below = [line for line in below if not _is_comment(line.text) and line.text != head_line.text]
    first = next((number for number, line in enumerate(below) if _is_row(line.text)), None)
    if first is None:
        raise source.error(head_line.number, "no rows of numbers follow these column heads")
    while not _is_row(below[-1].text):
        below.pop()  # a footer
    delimiter = _delimiter(delimiter, below[first].text, len(heads))
    for line in below[:first]:
        units = _fitted(_split(line.text, delimiter), len(heads))
        joined = list(map(_with_unit, heads, units))
        if len(units) == len(heads) and wanted(joined) >= wanted(heads):
            heads = joined
        else:
            source.note(line.number, f"{quote(line.text)} was passed over")
    rows = [_row(source, line, delimiter, len(heads)) for line in below[first:]]
    lines = np.array([line.number for line in below[first:]], dtype=np.int64)
    return Table(source, head_line.number, heads, rows, lines, comments)


def _whole_rows(lines: list[Line]) -> list[Line]:
    """A spreadsheet puts a cell with line breaks in quotes, over several lines."""
    rows: list[Line] = []
    index = 0
    while index < len(lines):
        line, after = lines[index], index + 1
        if line.text.count('"') % 2 and _OPEN_CELL.search(line.text) and not _is_comment(line.text):
            ahead = range(after, min(after + _MAX_CELL_LINES, len(lines)))
            closing = next((later for later in ahead if lines[later].text.count('"') % 2), None)
            if closing is not None and not _OPEN_CELL.search(lines[closing].text):
                after = closing + 1
                line = Line(line.number, " ".join(part.text for part in lines[index:after]))
        rows.append(line)
        index = after
    return rows


def _with_unit(head: str, unit: str) -> str:
    """A head joined to the cell under it, in a row of units."""
    unit = unit.strip("()[]-=_ ")
    return f"{head} ({unit})" if unit and name_and_unit(head)[1].lower() != unit.lower() else head


def _row(source: Source, line: Line, delimiter: str, width: int) -> list[str]:
    cells = _fitted(_split(line.text, delimiter), width)
    if len(cells) == width:
        return cells
    if not _is_row(line.text):
        raise source.error(line.number, f"{quote(line.text)} interrupts the table: keep one table to a file")
    cut = ": the file is cut short" if line.number == source.unterminated and len(cells) < width else ""
    raise source.error(line.number, f"this row has {len(cells)} cells under {width} column heads{cut}")


def _delimiter(of_heads: str, row: str, width: int) -> str:
    """That of the heads, unless they were typed another way than the rows were written."""
    if of_heads in row and of_heads in (";", ",", "|"):
        return of_heads
    present = [mark for mark in (";", "\t", ",", "|") if mark in row] + [_SPACES]
    return next((mark for mark in present if len(_fitted(_split(row, mark), width)) == width), present[0])


def _fitted(cells: list[str], width: int) -> list[str]:
    """Less the empty cells that a closing delimiter leaves."""
    return cells if len(cells) <= width or any(cells[width:]) else cells[:width]


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == _WIDE_SPACES:
        return [cell.strip() for cell in text.split(delimiter) if cell.strip()]
    if '"' not in text:
        return text.split() if delimiter == _SPACES else [cell.strip() for cell in text.split(delimiter)]
    try:
        text = text.strip() if delimiter == _SPACES else text
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [text]


def _heads(text: str, delimiter: str) -> list[str]:
    heads: list[str] = []
    for cell in _split(text, delimiter):
        # "Freq (GHz)" is one head among spaces, and "S(2,1)" is one among commas.
        open_bracket = heads and sum(map(heads[-1].count, "([")) > sum(map(heads[-1].count, ")]"))
        if open_bracket or (heads and delimiter == _SPACES and cell.startswith(("(", "["))):
            heads[-1] += delimiter + cell
        else:
            heads.append(cell)
    while heads and not heads[-1]:
        heads.pop()
    return heads


def _is_comment(text: str) -> bool:
    text = text.lstrip(' \t"')
    return text.startswith(_COMMENT_MARKS) and not re.match(r"#(N/A|[A-Z/0]+[!?]|#+[,;\t])", text)


def _uncommented(text: str) -> str:
    return text.lstrip().lstrip("#!%/").lstrip(" ") if _is_comment(text) else text


def _is_row(text: str) -> bool:
    """Whether a line has a number for a cell, or mostly numbers for words."""
    cells = re.split(r"[\t;,|]", text.replace('"', ""))
    if len(cells) > 1 and any(_VALUE.fullmatch(cell.strip()) for cell in cells):
        return True
    words = text.split()
    return 2 * sum(1 for word in words if _VALUE.fullmatch(word)) >= len(words)
