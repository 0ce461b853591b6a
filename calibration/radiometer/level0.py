"""Reading the level-0 (detector volts) and tip files of Radiometrics MP-3000A profilers.

Each line holds a record number, a UTC time (month first), a record type, and that type's fields:

    99   configuration text, with a table of constants per channel
    26   the internal blackbody: its temperature, then per channel volts with the noise diode off and on
    16   the sky: azimuth, elevation, blackbody temperature, then volts as for 26
    17   a view of a tipping curve, as for 16
    11   (tip file) a channel's constants, with more digits of the diode temperature

An empty field is a channel that was not measured.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path

import numpy as np

from mwbench.core.arrays import BoolArray, FloatArray, IntArray
from mwbench.core.errors import FileFormatError
from mwbench.core.text import read_text

MAX_BYTES = 200_000_000
CONSTANTS = ("frequency", "mrt", "alpha", "dtdg", "k1", "k2", "k3", "k4", "tnd")
_CONFIGURATION, _BLACKBODY, _SKY, _TIP, _TIP_CONSTANTS = "99", "26", "16", "17", "11"
_RECORD_NUMBER = re.compile(r"\d+(?:[.,]\d*)?(?:[eE]\+?\d+)?")  # as a spreadsheet may format it
_RESAVED = re.compile(rf'[ "]*{_RECORD_NUMBER.pattern}[ "]*([;\t])')
_OPENING_BYTES = 20_000
_MAX_BLACKBODY_AGE = 900.0  # s

Record = tuple[int, str, list[str]]
"""Line number, type, and all the line's fields."""


@dataclass(frozen=True)
class Level0:
    """One row per view of the sky. Arrays with a second axis have one column per channel.

    `sky` and `blackbody` hold volts with the diode off and on along a first axis of two. `blackbody` is the
    latest look at it before each view, and `tip` numbers the tipping curves from 0, with -1 for other views.
    """

    times: FloatArray
    azimuths: FloatArray
    elevations: FloatArray
    blackbody_temperatures: FloatArray
    tip: IntArray
    sky: FloatArray
    blackbody: FloatArray
    constants: dict[str, FloatArray]
    warnings: tuple[str, ...]


def is_level0(path: str | PathLike[str]) -> bool:
    """Whether a file opens as a Radiometrics one does, in any common encoding."""
    with Path(path).open("rb") as stream:
        opening = stream.read(_OPENING_BYTES).replace(b"\0", b"").replace(b"\r", b"\n")
    return any("/" in fields[1] for _, _, fields in _records(opening.decode("latin-1")))


def read_level0(path: str | PathLike[str]) -> Level0:
    records, warnings = _whole_records(read_text(path, MAX_BYTES))
    tables, first_lines = _constant_tables(records, path)
    channels = tables.shape[1]
    lines, times, heads, sky = _views(records, (_SKY, _TIP), 3, channels, path)
    looks, look_times, _, looked = _views(records, (_BLACKBODY,), 1, channels, path)
    # A restart writes the configuration again, perhaps with a new calibration.
    table = tables[np.maximum(np.searchsorted(first_lines, lines) - 1, 0)]
    before = np.searchsorted(looks, lines) - 1
    tipping = np.array([kind == _TIP for _, kind, _ in records if kind in (_SKY, _TIP)])
    return Level0(
        times,
        azimuths=heads[:, 0],
        elevations=heads[:, 1],
        blackbody_temperatures=heads[:, 2],
        tip=_number_tips(tipping, before, heads[:, 1]),
        sky=sky,
        blackbody=_latest_looks(looked, look_times, before, times),
        constants=dict(zip(CONSTANTS, np.moveaxis(table, 2, 0), strict=True)),
        warnings=warnings,
    )


def read_diode_temperatures(path: str | PathLike[str]) -> dict[float, float]:
    """From a tip file: the diode temperature in use, by frequency in GHz."""
    found: dict[float, float] = {}
    for line, kind, fields in _whole_records(read_text(path, MAX_BYTES))[0]:
        if kind == _TIP_CONSTANTS:
            frequency, *_, diode = _numbers(fields[3:], 9, line, path)
            if not diode > 0 or found.setdefault(frequency, diode) != diode:
                raise FileFormatError(f"{path}, line {line}: the diode temperature is missing or changes")
    if not found:
        raise FileFormatError(f"{path} is not a Radiometrics tip file: it has no record of type 11")
    return found


def _records(text: str) -> Iterator[Record]:
    for number, line in enumerate(text.split("\n"), 1):
        # A spreadsheet that separates with semicolons or tabs may also write decimal commas.
        if separator := _RESAVED.match(line):
            line = line.replace(",", ".").replace(separator[1], ",")
        fields = [field.strip().strip('"').strip() for field in line.split(",")]
        if len(fields) > 3 and _RECORD_NUMBER.fullmatch(fields[0]):
            kind = fields[2]
            yield number, f"{float(kind):g}" if _RECORD_NUMBER.fullmatch(kind) else kind, fields


def _whole_records(text: str) -> tuple[list[Record], tuple[str, ...]]:
    """The instrument may have been in mid-line when the file was copied."""
    records = list(_records(text))
    if not records or records[-1][0] <= text.count("\n"):
        return records, ()
    line, kind, fields = records[-1]
    alike = [other for _, other_kind, other in records[:-1] if other_kind == kind]
    if any(len(other) == len(fields) and len(other[-1]) == len(fields[-1]) for other in alike):
        return records, ()
    return records[:-1], (f"the last line ({line}) is cut short and was left out",)


def _constant_tables(records: list[Record], path: str | PathLike[str]) -> tuple[FloatArray, list[int]]:
    """Axes: table, channel, constant. Also the line at which each table starts."""
    configuration = [(line, fields[3:]) for line, kind, fields in records if kind == _CONFIGURATION]
    tables, first_lines = [], []
    for index, (line, fields) in enumerate(configuration):
        names = [field.lower() for field in fields if field]
        if not set(CONSTANTS) <= set(names):
            continue
        rows = []
        for row_line, row in configuration[index + 1 :]:
            if not row[0][:1].isdecimal():
                break
            numbers = _numbers(row, len(names), row_line, path)
            rows.append([numbers[names.index(name)] for name in CONSTANTS])
        tables.append(np.reshape(rows, (-1, len(CONSTANTS))))
        first_lines.append(line)
    if not tables or not tables[0].size:
        raise FileFormatError(
            f"{path} is not a Radiometrics level-0 file: it has no table of channel constants"
        )
    if any(not np.array_equal(table[:, 0], tables[0][:, 0]) or np.isnan(table).any() for table in tables):
        raise FileFormatError(f"{path}: the table of channel constants has gaps, or its channels change")
    return np.array(tables), first_lines


def _views(
    records: list[Record], kinds: tuple[str, ...], heads: int, channels: int, path: str | PathLike[str]
) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
    """Line numbers, times, the fields before the volts, and the volts (diode state, record, channel)."""
    chosen = [(line, fields) for line, kind, fields in records if kind in kinds]
    if not chosen:
        raise FileFormatError(f"{path} has no record of type {' or '.join(kinds)}, so no views to process")
    rows = np.array([_numbers(fields[3:], heads + 2 * channels, line, path) for line, fields in chosen])
    times = np.array([_time(fields[1], line, path) for line, fields in chosen])
    volts = np.stack([rows[:, heads::2], rows[:, heads + 1 :: 2]])
    return np.array([line for line, _ in chosen]), times, rows[:, :heads], volts


def _numbers(fields: list[str], count: int, line: int, path: str | PathLike[str]) -> list[float]:
    try:
        numbers = [float(field) if field else math.nan for field in fields[:count]]
    except ValueError as error:
        raise FileFormatError(f"{path}, line {line}: {error}") from None
    return numbers + [math.nan] * (count - len(numbers))


def _time(text: str, line: int, path: str | PathLike[str]) -> float:
    for form in ("%m/%d/%Y %H:%M:%S", "%m/%d/%y %H:%M:%S"):
        try:
            return datetime.strptime(text, form).replace(tzinfo=UTC).timestamp()
        except ValueError:
            continue
    raise FileFormatError(f"{path}, line {line}: the time {text!r} is not month/day/year hour:minute:second")


def _latest_looks(
    volts: FloatArray, look_times: FloatArray, before: IntArray, times: FloatArray
) -> FloatArray:
    """For each view and channel, the last look at the blackbody that measured the channel, if recent."""
    measured = np.where(np.isfinite(volts).all(axis=0), np.arange(volts.shape[1])[:, None], -1)
    latest = np.maximum.accumulate(measured, axis=0)[before]
    recent = (
        (before[:, None] >= 0) & (latest >= 0) & (times[:, None] - look_times[latest] < _MAX_BLACKBODY_AGE)
    )
    return np.where(recent, volts[:, latest, np.arange(volts.shape[2])], np.nan)


def _number_tips(tipping: BoolArray, before: IntArray, elevations: FloatArray) -> IntArray:
    """A curve ends at a look at the blackbody, or when an elevation comes round again."""
    numbers = np.full(len(tipping), -1)
    count, look, seen = -1, None, set[float]()
    for row in np.flatnonzero(tipping):
        if before[row] != look or elevations[row] in seen:
            count, look, seen = count + 1, before[row], set()
        seen.add(elevations[row])
        numbers[row] = count
    return numbers
