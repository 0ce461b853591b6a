"""Tables with named columns and units in their heads: patterns, materials, spectra and results."""

import csv
import io
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mwbench.core.arrays import FloatArray
from mwbench.core.atomic import write_atomic
from mwbench.core.documents import to_json
from mwbench.core.errors import InputError
from mwbench.core.files.delimited import Table, find_table
from mwbench.core.files.heads import FREQUENCY_NAMES, is_unit, plain_name, to_si, unit_in
from mwbench.core.files.numbers import NUMBER, require_finite
from mwbench.core.files.source import Source, quote
from mwbench.core.text import single_lines
from mwbench.core.units import Kind, format_quantity

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet runs a cell that starts with one of the first four; our reader skips a row after the rest.
_UNSAFE_STARTS = ("=", "+", "-", "@", "#", "!", "%", "//", "'")


@dataclass(frozen=True)
class Column:
    """A column that a caller wants. Heads match whatever their case, spaces and punctuation.

    With a `kind`, the head is a name and a unit, and the values come back in SI (angles in radians);
    `default_unit` serves a head that has none, which is otherwise refused.
    Without a `kind` the whole head must match: "gain_db" finds "Gain (dB)", and "gain" does not.
    An `optional` column may be absent; `blanks` lets its cells be empty or NaN; `text` keeps them as strings.
    """

    name: str
    _: KW_ONLY
    aliases: tuple[str, ...] = ()
    kind: Kind | None = None
    default_unit: str | None = None
    optional: bool = False
    blanks: bool = False
    text: bool = False


def read_table(
    path: str | PathLike[str], columns: Sequence[Column], *, notes: list[str] | None = None
) -> "pd.DataFrame":
    """The wanted columns under their `name`, in the file's row order. Other columns are passed over.

    What had to be assumed is appended to `notes`. `attrs["comments"]` of the result holds the file's
    comment and title lines, and `attrs["lines"]` each row's line number.
    """
    import pandas as pd  # Reading S-parameters should not wait for this import.

    source = Source.read(path)
    table = find_table(source, lambda heads: sum(bool(_matches(column, heads)) for column in columns))
    if table is None:
        names = ", ".join(column.name for column in columns if not column.optional) or columns[0].name
        raise source.error(None, f"no line of column heads was found; the table needs {names}")
    places = {column: place for column in columns if (place := _place(table, column)) is not None}
    numeric = {column: place for column, place in places.items() if not column.text}
    blank = [place for column, place in numeric.items() if column.blanks]
    numbers = dict(zip(numeric, table.numbers(list(numeric.values()), blank=blank).T, strict=True))
    frame = pd.DataFrame(
        {
            column.name: [_unguarded(row[place]) for row in table.rows]
            if column.text
            else _in_si(table, column, table.heads[place], numbers[column])
            for column, place in places.items()
        }
    )
    frame.attrs.update(comments=tuple(table.comments), lines=_Lines(table.lines.tolist()))
    if notes is not None:
        notes += source.notes
    return frame


def write_table(table: "pd.DataFrame", path: str | PathLike[str], *, comments: Sequence[str] = ()) -> None:
    """Write CSV with `comments` on "#" lines, or, to a .json name, {"comments": [...], "rows": [{...}]}.

    The write is atomic, floats keep all their digits, and the index is left out.
    """
    remarks = single_lines(comments)
    heads = [str(head) for head in table.columns]
    rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    if Path(path).suffix.lower() == ".json":
        records = [dict(zip(heads, map(_json_cell, row), strict=True)) for row in rows]
        write_atomic(path, to_json({"comments": remarks, "rows": records}) + "\n")
        return
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".ods", ".parquet"):
        raise InputError(f"cannot write {path}: tables are written as .csv or .json")
    stream = io.StringIO()
    stream.writelines(f"# {_guarded_comment(remark)}\n" for remark in remarks)
    csv.writer(stream, lineterminator="\n").writerows(map(_csv_cell, row) for row in [heads, *rows])
    write_atomic(path, stream.getvalue())


class _Lines(tuple[int, ...]):
    """pandas copies `attrs` deeply at every operation, which a long tuple would make slow."""

    def __deepcopy__(self, memo: object) -> "_Lines":
        return self


def _names(column: Column) -> tuple[str, ...]:
    names = tuple(plain_name(name) for name in (column.name, *column.aliases))
    usual = column.kind == "frequency" and names[0] in ("frequency", "frequencyhz")
    return names + FREQUENCY_NAMES if usual else names


def _matches(column: Column, heads: list[str]) -> list[int]:
    names = _names(column)
    if column.kind is None:
        return [index for index, head in enumerate(heads) if plain_name(head) in names]
    return [index for index, head in enumerate(heads) if unit_in(head, names, column.kind) is not None]


def _place(table: Table, column: Column) -> int | None:
    places = _matches(column, table.heads)
    if len(places) > 1:
        heads = " and ".join(quote(table.heads[place]) for place in places[:2])
        raise table.source.error(table.head_line, f"both {heads} could be the column {column.name}")
    if not places and not column.optional:
        heads = ", ".join(map(quote, table.heads[:12]))
        raise table.source.error(table.head_line, f"there is no column {column.name} among {heads}")
    return places[0] if places else None


def _in_si(table: Table, column: Column, head: str, values: FloatArray) -> FloatArray:
    source = table.source
    if column.kind is not None:
        unit = unit_in(head, _names(column), column.kind)
        if not unit and column.default_unit:
            unit = column.default_unit
            source.note(table.head_line, f"the column {quote(head)} has no unit, so {unit} was assumed")
        if not unit or not is_unit(unit, column.kind):
            usual = format_quantity(1e9, column.kind).split()[-1]
            cause = f"the column {quote(head)} has no unit of {column.kind} that mwbench knows"
            raise source.error(table.head_line, f"{cause}: head it '{column.name} ({usual})', for example")
        values = to_si(values, unit, column.kind)
    require_finite(source, np.where(np.isnan(values), 0, values) if column.blanks else values, table.lines)
    return values


def _json_cell(value: Any) -> Any:
    return value.isoformat() if hasattr(value, "isoformat") else value


def _csv_cell(value: Any) -> Any:
    if value is None or isinstance(value, int | float | np.number):
        return value
    return _guarded(" ".join(single_lines([str(_json_cell(value))])))


def _guarded(text: str) -> str:
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
    return ";".join(map(_guarded_cell, text.split(";")))


def _guarded_comment(text: str) -> str:
    first, *others = text.replace('"', "'").split(",")
    return ",".join([_guarded("x" + first)[1:], *map(_guarded, others)])


def _guarded_cell(text: str) -> str:
    unsafe = text.lstrip(' "').startswith(_UNSAFE_STARTS) and not NUMBER.fullmatch(text.strip())
    return f"'{text}" if unsafe else text


def _unguarded(text: str) -> str:
    cells = text.split(";")
    return ";".join(cell[1:] if cell == _guarded_cell(cell[1:]) else cell for cell in cells)
