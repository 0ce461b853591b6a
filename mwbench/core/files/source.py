"""A data file's lines, and messages that point into them."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import NamedTuple, Self

from mwbench.core.errors import FileFormatError, LimitError
from mwbench.core.text import read_text

MAX_BYTES = 250_000_000
MAX_LINES = 2_500_000
MAX_LINE_LENGTH = 1_000_000
MAX_PORTS = 99


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class Source:
    """`lines` holds those that are not blank. `notes` gathers what a reader had to assume."""

    path: Path
    lines: list[Line]
    unterminated: int | None = None  # the number of the last line, if nothing follows its last character
    notes: list[str] = field(default_factory=list)
    needs_phase: bool = True

    @classmethod
    def read(cls, path: str | PathLike[str]) -> Self:
        text = read_text(path, MAX_BYTES)
        if text.count("\n") > MAX_LINES:
            raise LimitError(f"{path} has more lines than the limit of {MAX_LINES:,}")
        texts = text.split("\n")
        if max(map(len, texts)) > MAX_LINE_LENGTH:
            raise LimitError(f"{path} has a line longer than the limit of {MAX_LINE_LENGTH:,} characters")
        # A spreadsheet saves an empty row as its delimiters.
        lines = [Line(number, text) for number, text in enumerate(texts, 1) if text.strip(' \t\xa0\f,;"')]
        if not lines:
            raise FileFormatError(f"{path} is empty")
        return cls(Path(path), lines, None if text[-1].isspace() else len(texts))

    def error(self, line: int | None, cause: str) -> FileFormatError:
        return FileFormatError(self._at(line, cause))

    def note(self, line: int | None, remark: str) -> None:
        self.notes.append(self._at(line, remark))

    def limit(self, count: int, most: int, things: str) -> None:
        if count > most:
            raise LimitError(f"{self.path} has {count:,} {things}, past the limit of {most:,}")

    def whole_number(self, line: Line, what: str) -> int:
        if not (line.text.isascii() and line.text.isdecimal() and len(line.text) < 16 and int(line.text)):
            raise self.error(line.number, f"{what} must be a whole number above zero, not {quote(line.text)}")
        return int(line.text)

    def _at(self, line: int | None, sentence: str) -> str:
        return f"{self.path}: {sentence}" if line is None else f"{self.path}, line {line}: {sentence}"


def quote(text: str) -> str:
    """A piece of a file, short enough for a message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")
