"""CITIfile, as written by HP and Keysight analyzers, Momentum and calibration-kit editors."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray, IntArray
from mwbench.core.files.numbers import NUMBER, read_numbers, read_rows
from mwbench.core.files.parameters import Entry, Sweep, assemble, find_entry, per_point, to_complex
from mwbench.core.files.source import Line, Source, quote
from mwbench.core.units import MAX_POINTS

_FORMS = {"RI": "ri", "MAGANGLE": "ma", "MA": "ma", "DBANGLE": "db", "DB": "db"}
_PORT_IMPEDANCE = re.compile(r"PORTZ\[([0-9]{1,3})\]")


@dataclass
class _Package:
    variables: list[Line] = field(default_factory=list)
    lists: list[tuple[str, list[Line]]] = field(default_factory=list)  # each with its opening keyword
    names: list[Line] = field(default_factory=list)
    arrays: list[list[Line]] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)


def read_citi(source: Source) -> Sweep:
    package = _scan(source)
    frequencies, lines = _frequencies(source, package)
    if len(package.arrays) != len(package.names):
        cause = f"{len(package.names)} DATA lines but {len(package.arrays)} BEGIN blocks"
        raise source.error(None, f"there are {cause}: the file may be cut short")
    traces: dict[Entry, ComplexArray] = {}
    impedances: dict[int, ComplexArray] = {}
    for declaration, array in zip(package.names, package.arrays, strict=True):
        name = "".join(declaration.text.upper().split()[:-1])
        found = find_entry("S11" if name == "S" else name)
        if found and not found[1].strip():
            if found[0] in traces:
                raise source.error(declaration.number, f"{name} comes twice")
            traces[found[0]] = _values(source, declaration, array, len(frequencies))
        elif port := _PORT_IMPEDANCE.fullmatch(name):
            impedances[int(port[1])] = _values(source, declaration, array, len(frequencies))
        else:
            source.note(declaration.number, f"the array {quote(name)} is not an S-parameter and was left out")
    if not traces:
        raise source.error(None, "no DATA line names an S-parameter, such as 'DATA S[1,1] RI'")
    s, ports, comments = assemble(source, traces)
    z0 = per_point(50, s)
    for index, number in enumerate(ports):
        z0[:, index] = impedances.get(number, 50)
    if not impedances.keys() >= set(ports):
        source.note(None, "the file states no reference impedance, so 50 ohm was assumed")
    return Sweep(frequencies, s, z0, lines, package.comments + comments)


def _scan(source: Source) -> _Package:
    package = _Package()
    lines = iter(source.lines)
    for line in lines:
        text = line.text.strip().rstrip(",;")
        keyword, *rest = text.split(maxsplit=1) or [""]
        keyword, value = keyword.upper(), Line(line.number, "".join(rest))
        if keyword == "CITIFILE":
            if package.arrays:
                raise source.error(line.number, "a second package starts here: save each in its own file")
        elif keyword == "VAR":
            package.variables.append(value)
        elif keyword == "DATA":
            package.names.append(value)
        elif keyword in ("VAR_LIST_BEGIN", "SEG_LIST_BEGIN"):
            package.lists.append((keyword, _block(source, lines, line)))
        elif keyword == "BEGIN":
            package.arrays.append(_block(source, lines, line))
        elif package.variables and NUMBER.match(text):
            raise source.error(line.number, "these numbers stand outside any BEGIN and END")
        else:
            package.comments.append(text.lstrip("#!").removeprefix("COMMENT").strip())
    return package


def _block(source: Source, lines: Iterator[Line], opening: Line) -> list[Line]:
    block: list[Line] = []
    for line in lines:
        text = line.text.strip().rstrip(",;")
        if text.upper() in ("END", "VAR_LIST_END", "SEG_LIST_END"):
            return block
        if not text.startswith(("#", "!")):
            block.append(Line(line.number, text))
    raise source.error(opening.number, f"{quote(opening.text)} has no END: the file is cut short")


def _frequencies(source: Source, package: _Package) -> tuple[FloatArray, IntArray]:
    found = None
    for index, variable in enumerate(package.variables):
        name, *words = variable.text.split() or [""]
        count = source.whole_number(Line(variable.number, "".join(words[-1:])), "the count of points")
        if name.upper().startswith("FREQ") and found is None:
            found = index, count, variable.number
        elif count > 1:
            raise source.error(variable.number, f"the data are swept over {quote(name)}: export one sweep")
    if found is None:
        raise source.error(None, "there is no 'VAR FREQ' line")
    index, count, line = found
    source.limit(count, MAX_POINTS, "points")
    if index >= len(package.lists):
        raise source.error(line, "the frequencies are not listed: there is no VAR_LIST or SEG_LIST")
    keyword, block = package.lists[index]
    if keyword == "SEG_LIST_BEGIN":
        frequencies, lines = _segments(source, block)
    else:
        lines = np.array([row.number for row in block], dtype=np.int64)
        frequencies = read_numbers(source, [row.text for row in block], lines.tolist())
    if not len(frequencies) == len(lines) == count:
        raise source.error(line, f"{count} frequencies are declared but {len(frequencies)} are listed")
    return frequencies, lines


def _segments(source: Source, block: list[Line]) -> tuple[FloatArray, IntArray]:
    frequencies: list[float] = []
    lines: list[int] = []
    for line in block:
        words = line.text.split()
        if len(words) != 4 or words[0].upper() != "SEG":
            raise source.error(line.number, "a segment is written 'SEG start stop points'")
        start, stop = read_numbers(source, words[1:3], [line.number] * 2)
        if not (0 <= start < np.inf and 0 <= stop < np.inf):
            raise source.error(line.number, "a segment's start and stop must be frequencies in Hz")
        count = source.whole_number(Line(line.number, words[3]), "the count of points")
        source.limit(len(lines) + count, MAX_POINTS, "points")
        frequencies += np.linspace(start, stop, count).tolist()
        lines += [line.number] * count
    return np.array(frequencies), np.array(lines, dtype=np.int64)


def _values(source: Source, declaration: Line, array: list[Line], points: int) -> ComplexArray:
    form = declaration.text.split()[-1].upper()
    if form not in _FORMS:
        raise source.error(declaration.number, f"the format {quote(form)} is not RI, MAGANGLE or DBANGLE")
    if len(array) != points:
        raise source.error(declaration.number, f"this array has {len(array)} rows for {points} frequencies")
    rows = read_rows(source, array)
    if (rows.widths != 2).any():
        raise source.error(int(rows.lines[np.argmax(rows.widths != 2)]), "each row needs two numbers")
    return to_complex(source, _FORMS[form], rows.values.reshape(-1, 2), rows.lines)
