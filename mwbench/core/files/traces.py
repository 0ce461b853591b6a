"""S-parameters in named columns: Keysight and Rohde & Schwarz CSV, and plain tables."""

import re
from dataclasses import replace

import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.files.delimited import Table, find_table
from mwbench.core.files.heads import FREQUENCY_NAMES, is_unit, to_si, unit_in
from mwbench.core.files.parameters import Entry, Sweep, assemble, find_entry, name_of, per_point, to_complex
from mwbench.core.files.source import Line, Source, quote

# The first that fits decides: "Log Mag (dB)" is in dB and "phase (rad)" in radians.
_PARTS = {
    "db": {"db", "dbm", "dbsm", "logmag", "mlog", "log"},
    "rad": {"rad", "radian", "radians"},
    "deg": {"deg", "degree", "degrees", "°"},
    "re": {"re", "real", "r"},
    "im": {"im", "imag", "imaginary", "i"},
    "angle": {"phase", "ang", "angle", "arg", "ph", "pha", "phas"},
    "mag": {"mag", "magnitude", "abs", "lin", "linmag", "mlin", "linear", "amplitude", "amp", "|"},
}
_PART_WORDS = frozenset().union(*_PARTS.values())
_FILLERS = {"part", "s", "gamma", "level", "rcs", "response"}  # words in a head that names no parameter
_FIRST_CELL = re.compile(r'[",;]|(?<=END)\t')
_RS_TRACE = re.compile(r"(trc|mem)\d+", re.IGNORECASE)
# Impedances, uncertainties, and quantities that only look like an S-parameter's magnitude.
_NOT_S = {
    "z", "y", "ohm", "ohms", "ω", "impedance", "admittance", "std", "u", "unc", "uncertainty", "sigma",
    "loss", "rl", "attenuation", "squared", "^", "²", "%", "mu",
}  # fmt: skip
_LOWEST_BARE_HZ = 1e7  # read in any other unit, the frequencies would be unlikely ones


def read_traces(source: Source) -> Sweep | None:
    """None where no line names a frequency column."""
    tables = [table for block in _channels(source) if (table := find_table(block, _score))]
    if not tables:
        return None
    frequencies, traces = _read_table(tables[0])
    for table in tables[1:]:
        other_frequencies, others = _read_table(table)
        if not np.array_equal(frequencies, other_frequencies) or traces.keys() & others.keys():
            cause = "this channel has other frequencies than the first, or repeats a parameter"
            raise source.error(table.head_line, f"{cause}: export one channel")
        traces |= others
    s, _, comments = assemble(source, traces)
    if source.needs_phase:
        source.note(None, "the file states no reference impedance, so 50 ohm was assumed")
    return Sweep(frequencies, s, per_point(50, s), tables[0].lines, tables[0].comments + comments)


def _channels(source: Source) -> list[Source]:
    """Keysight puts each channel's table between "BEGIN CH1_DATA" and "END"."""
    blocks: list[list[Line]] = [[]]
    opening = None
    for line in source.lines:
        text = _FIRST_CELL.split(line.text.lstrip(' \t",;'), maxsplit=1)[0].strip().upper()
        if text.startswith("BEGIN CH") and opening is None:
            opening = line.number
        elif text == "END" and opening is not None:
            opening = None
            blocks.append([])
        else:
            blocks[-1].append(line)
    if opening is not None:
        raise source.error(opening, "this channel's data have no END: the file is cut short")
    return [replace(source, lines=block) for block in blocks]


def _read_table(table: Table) -> tuple[FloatArray, dict[Entry, ComplexArray]]:
    columns = _trace_columns(table)
    frequency = _frequency_column(table)
    used = [frequency, *(column for parts in columns.values() for column in parts.values())]
    values = dict(zip(used, table.numbers(used).T, strict=True))
    traces = {
        entry: _trace(table, entry, {part: values[column] for part, column in parts.items()})
        for entry, parts in columns.items()
    }
    return _in_hz(table, table.heads[frequency], values[frequency]), traces


def _frequency_unit(head: str) -> str | None:
    return unit_in(head, FREQUENCY_NAMES, "frequency")


def _score(heads: list[str]) -> int:
    if len(heads) < 2 or all(_frequency_unit(head) is None for head in heads):
        return 0
    return 1 + sum(1 for head in heads if _describe(head)) + any(map(_frequency_unit, heads))


def _describe(head: str) -> tuple[Entry | None, str] | None:
    """The parameter that a head names, if any, and which part of it the column holds."""
    head = re.sub(r"^(re|im|db|mag|ang)(?=trc|mem|s\d)", r"\1 ", head, flags=re.IGNORECASE)
    head = re.sub(r"[(\[]U[)\]]$", "", head)  # analyzers' sign for a plain ratio
    entry, rest = find_entry(head) or (None, head)
    words = set(re.findall(r"[^\W\d_]+|[°|^%]", _RS_TRACE.sub(" ", rest).lower()))
    part = next((part for part, names in _PARTS.items() if words & names), None)
    if part is None or words & _NOT_S or (entry is None and not words <= _PART_WORDS | _FILLERS):
        return None
    return entry, part


def _trace_columns(table: Table) -> dict[Entry, dict[str, int]]:
    source, line = table.source, table.head_line
    columns: dict[Entry, dict[str, int]] = {}
    described = {index: found for index, head in enumerate(table.heads) if (found := _describe(head))}
    live = {index: found for index, found in described.items() if "mem" not in table.heads[index].lower()}
    named = {index: found for index, found in (live or described).items() if found[0]}
    for index, (entry, part) in (named or live or described).items():
        other = columns.setdefault(entry or (1, 1), {}).setdefault(part, index)
        if any(row[other] != row[index] for row in table.rows):
            heads = f"{quote(table.heads[other])} and {quote(table.heads[index])}"
            raise source.error(line, f"the columns {heads} give different values for one parameter")
    if any(re.search(r"s(dd|cc|dc|cd)\d", head.lower()) for head in table.heads) and not named:
        raise source.error(line, "mixed-mode data are not read: export single-ended ports")
    if not columns:
        heads = ", ".join(map(quote, table.heads[:6]))
        cause = f"the heads {heads} do not say what the columns hold"
        raise source.error(line, f"{cause}: name them as in 'S11 re, S11 im' or 'S11 (dB), S11 (deg)'")
    if not named and source.needs_phase:
        source.note(line, "the heads name no parameter, so the columns were read as S11")
    return columns


def _frequency_column(table: Table) -> int:
    first, *others = (index for index, head in enumerate(table.heads) if _frequency_unit(head) is not None)
    repeats = [other for other in others if table.heads[other] == table.heads[first]]
    if any(row[other] != row[first] for other in repeats for row in table.rows):
        raise table.source.error(table.head_line, "the traces have different frequencies: export one channel")
    return first


def _in_hz(table: Table, head: str, values: FloatArray) -> FloatArray:
    unit = _frequency_unit(head)
    if unit and is_unit(unit, "frequency"):
        return to_si(values, unit, "frequency")
    if not unit and any(map(_RS_TRACE.search, table.heads)):
        return values  # older Rohde & Schwarz firmware leaves the unit out
    if unit or values.max() < _LOWEST_BARE_HZ:
        cause = f"the column {quote(head)} has no unit of frequency: head it 'frequency (GHz)', for example"
        raise table.source.error(table.head_line, cause)
    table.source.note(table.head_line, f"the column {quote(head)} has no unit, so Hz was assumed")
    return values


def _trace(table: Table, entry: Entry, parts: dict[str, FloatArray]) -> ComplexArray:
    source, name = table.source, name_of(entry)
    if "re" in parts and "im" in parts:
        return to_complex(source, "ri", np.column_stack([parts["re"], parts["im"]]), table.lines)
    size = parts.get("db", parts.get("mag"))
    degrees = np.degrees(parts["rad"]) if "rad" in parts else parts.get("deg", parts.get("angle"))
    if size is not None and not source.needs_phase:
        degrees = np.zeros_like(size)
    if size is None or degrees is None:
        lack = "has no phase" if size is not None else "is not whole"
        cause = f"{name} {lack}: export real and imaginary parts, or magnitude and phase"
        raise source.error(table.head_line, cause)
    if (
        source.needs_phase
        and not parts.keys() & {"rad", "deg"}
        and not any(map(_RS_TRACE.search, table.heads))
    ):
        if 0 < np.abs(degrees).max() <= 2 * np.pi:
            cause = f"the phase of {name} may be in degrees or radians: add (deg) or (rad) to its head"
            raise source.error(table.head_line, cause)
        source.note(table.head_line, f"the phase of {name} has no unit, so degrees were assumed")
    return to_complex(source, "db" if "db" in parts else "ma", np.column_stack([size, degrees]), table.lines)
