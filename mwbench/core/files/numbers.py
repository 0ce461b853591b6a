"""Numbers as instruments and spreadsheets write them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from pydantic_core import SchemaValidator, core_schema

from mwbench.core.arrays import FloatArray, IntArray
from mwbench.core.files.source import Line, Source, quote

NUMBER = re.compile(r"[+\-−]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][+\-−]?\d+)?")
_PLAIN = str.maketrans({"−": "-", "–": "-", "D": "e", "d": "e", "_": "?"})  # float() would take 1_0
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+")
_SPACE_WITHIN_FIELD = re.compile(r"[^\s,]\s+[^\s,]")
_ROWS = SchemaValidator(core_schema.list_schema(core_schema.list_schema(core_schema.float_schema())))
_FORMAT_SAMPLE = 200  # rows that show how a column's numbers are written


@dataclass(frozen=True)
class Rows:
    """The numbers of several lines end to end, how many each line holds, and the lines' numbers."""

    values: FloatArray
    widths: IntArray
    lines: IntArray

    @property
    def offsets(self) -> IntArray:
        """Where each row starts in `values`."""
        return np.cumsum(self.widths) - self.widths

    def split(self, row: int) -> tuple["Rows", "Rows"]:
        cut = self.widths[:row].sum()
        return (
            Rows(self.values[:cut], self.widths[:row], self.lines[:row]),
            Rows(self.values[cut:], self.widths[row:], self.lines[row:]),
        )


def read_rows(source: Source, lines: Sequence[Line]) -> Rows:
    """Lines of numbers, parted by white space, semicolons or commas."""
    texts = [line.text for line in lines]
    numbers = [line.number for line in lines]
    if plain := _plain_rows(texts):
        values = np.fromiter(chain.from_iterable(plain), dtype=float)
        widths = np.fromiter(map(len, plain), dtype=np.int64)
    else:
        if any("," in text or ";" in text or '"' in text for text in texts):
            texts = _with_spaces(texts)
        values = read_numbers(source, texts, numbers)
        widths = np.array([len(text.split()) for text in texts], dtype=np.int64)
    if lines and numbers[-1] == source.unterminated:
        like_last = [text for text in texts[-_FORMAT_SAMPLE:] if 0 < len(text.split()) == widths[-1]]
        check_last_number(source, [text.split()[-1] for text in like_last])
    return Rows(values, widths, np.array(numbers, dtype=np.int64))


def read_numbers(source: Source, texts: Sequence[str], lines: Sequence[int]) -> FloatArray:
    """All the numbers in `texts`, where white space parts them. `lines` says where each text stands."""
    if not any("_" in text for text in texts):
        try:
            return np.fromiter(map(float, chain.from_iterable(map(str.split, texts))), dtype=float)
        except ValueError:
            pass
    decimal_comma = _has_decimal_commas(source, texts, lines)
    values = []
    for line, word in _words(texts, lines):
        try:
            values.append(float((word.replace(",", ".") if decimal_comma else word).translate(_PLAIN)))
        except ValueError:
            cut = "; the file may be cut short" if line == source.unterminated else ""
            raise source.error(line, f"{quote(word)} is not a number{cut}") from None
    return np.array(values, dtype=float)


def require_finite(source: Source, values: FloatArray, lines: IntArray) -> None:
    """`values` has one row for each of `lines`."""
    bad = np.argwhere(~np.isfinite(values))
    if len(bad):
        raise source.error(int(lines[bad[0, 0]]), f"{values[tuple(bad[0])]} is not a finite number")


def check_last_number(source: Source, column: Sequence[str]) -> None:
    """A file that stops dead after a number may have lost digits, which the numbers above it can show."""
    if len(column) < 4:
        return
    *forms, last = (re.sub(r"\d", "0", word.lstrip("+-0123456789").replace("-", "+")) for word in column)
    shortened = len(set(forms)) == 1 and len(last) < len(forms[0]) and forms[0].startswith(last)
    # A few rows can be equally long by chance, unless their writer keeps trailing zeros.
    fixed = len(forms) >= 50 or any(re.search(r"[.,]\d+0(?:[eE]|$)", word) for word in column[:-1])
    if shortened and fixed:
        cause = f"the file is cut short: {quote(column[-1])} lacks digits that all the numbers above it have"
        raise source.error(source.unterminated, f"{cause} (if it is whole, end the line)")
    if shortened or len(last) + 2 < min(map(len, forms)):
        source.note(source.unterminated, f"the file may be cut short within the number {quote(column[-1])}")


def scaled(values: FloatArray, scale: float) -> FloatArray:
    """`values * scale` without the rounding error, so that 1.1 GHz and 1100 MHz give the same float."""
    if scale <= 1:
        return values * scale
    with np.errstate(over="ignore", invalid="ignore"):
        product = values * scale
        rounded = np.round(product, 3)
    return np.where(rounded / scale == values, rounded, product)


def _plain_rows(texts: list[str]) -> list[list[float]] | None:
    """Most files spell numbers as JSON does, and its parser is exact and faster than float()."""
    if not texts or "".join(texts).encode().translate(None, b"0123456789+-.eE \t"):
        return None
    document = "[[" + "],[".join([",".join(text.split()) for text in texts]) + "]]"
    try:
        rows: list[list[float]] = _ROWS.validate_json(document)
    except ValueError:
        return None
    return rows


def _words(texts: Sequence[str], lines: Sequence[int]) -> Iterator[tuple[int, str]]:
    return ((line, word) for line, text in zip(lines, texts, strict=True) for word in text.split())


def _with_spaces(texts: list[str]) -> list[str]:
    """Commas part the fields only where nothing else does."""
    texts = [text.replace(";", " ").replace('"', " ") for text in texts]
    if _SPACE_WITHIN_FIELD.search(texts[0]):
        return texts
    return [text.replace(",", " ") for text in texts]


def _has_decimal_commas(source: Source, texts: Sequence[str], lines: Sequence[int]) -> bool:
    def with_commas() -> Iterator[tuple[int, str]]:
        return ((line, word) for line, word in _words(texts, lines) if "," in word)

    first = next(with_commas(), None)
    if first is None:
        return False
    if all(_GROUPED.fullmatch(word) for _, word in with_commas()):
        cause = f"the comma in {quote(first[1])} may group digits or mark decimals"
        raise source.error(first[0], f"{cause}: save with decimal points and no digit grouping")
    point = next(((line, word) for line, word in _words(texts, lines) if "." in word), None)
    if point is not None:
        other = "" if point == first else f"{quote(point[1])} on line {point[0]} has "
        cause = f"{quote(first[1])} has a comma and {other}a point"
        raise source.error(first[0], f"{cause}: use one decimal mark and no digit grouping")
    remark = "commas were read as decimal marks"
    if not any(note.endswith(remark) for note in source.notes):
        source.note(None, remark)
    return True
