"""Touchstone 1 and 2: from rows of numbers to S-parameters."""

import math
import re
from pathlib import Path

import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray, IntArray
from mwbench.core.files.numbers import Rows, read_rows, require_finite, scaled
from mwbench.core.files.parameters import Sweep, assemble, per_point, to_complex
from mwbench.core.files.source import MAX_PORTS, Line, Source, quote
from mwbench.core.files.touchstone_header import Layout, Options, reference_impedances, scan

WAVES_COMMENT = "S-parameter uses the {} definition"  # scikit-rf's wording, so that each reads the other
_NOISE_WIDTH = 5
_TWO_PAIRS = 5  # a frequency, S11 and S21


def ports_in_name(path: Path) -> int | None:
    match = re.fullmatch(r"\.[syzgh]0*([1-9][0-9]{0,5})p", path.suffix.lower())
    return int(match[1]) if match else None


def read_touchstone(source: Source) -> Sweep:
    layout = scan(source)
    if not layout.network:
        raise source.error(None, "there are no rows of data")
    rows, noise = read_rows(source, layout.network), read_rows(source, layout.noise)
    options = layout.options or _assumed_options(source, rows)
    if layout.keywords:
        ports = _declared_ports(source, layout)
        points, lines = _version_2_points(source, layout, rows, ports)
    else:
        rows, noise = _split_noise(rows)
        ports, points, lines = _version_1_points(source, rows)
    values = to_complex(source, options.form, points[:, 1:].reshape(len(points), -1, 2), lines)
    matrix = _matrix(source, layout, values, ports)
    z0 = per_point(reference_impedances(source, layout, options, ports), matrix)
    if options.parameter != "s":
        matrix = _to_scattering(
            source, matrix, options.parameter, z0[0] if layout.keywords else np.ones(ports)
        )
    sweep = Sweep(scaled(points[:, 0], options.scale), matrix, z0, lines, layout.comments)
    if layout.port_impedances and options.parameter == "s":
        sweep.z0, sweep.waves = _port_impedances(source, layout, len(points), ports), "traveling"
    for waves in ("power", "pseudo", "traveling"):
        if WAVES_COMMENT.format(waves) in sweep.comments:
            sweep.comments.remove(WAVES_COMMENT.format(waves))
            sweep.waves = waves
    if len(noise.widths):
        sweep.noise = _noise(source, layout, options, noise, sweep.z0[0])
    return sweep


def _assumed_options(source: Source, rows: Rows) -> Options:
    if rows.values[0] > 2000:  # no analyzer starts so high in GHz
        raise source.error(
            int(rows.lines[0]), "no option line, such as '# Hz S RI R 50', comes before the data"
        )
    source.note(None, "there is no option line, so '# GHz S MA R 50' was assumed")
    return Options()


def _split_noise(rows: Rows) -> tuple[Rows, Rows]:
    """Noise data are rows of five that end a two-port's file and do not start above its last frequency."""
    others = np.flatnonzero(rows.widths != _NOISE_WIDTH)
    start = int(others[-1]) + 1 if len(others) else 0
    if 0 < start < len(rows.widths):
        network, noise = rows.split(start)
        two_port = 9 in (rows.widths[0], rows.widths[:2].sum()) and len(network.values) % 9 == 0
        if two_port and rows.widths[:2].tolist() != [9, 8] and noise.values[0] <= network.values[::9].max():
            return network, noise
    return rows.split(len(rows.widths))


def _version_1_points(source: Source, rows: Rows) -> tuple[int, FloatArray, IntArray]:
    """A point's first line holds the frequency and pairs, an odd count; its other lines hold only pairs."""
    starts = np.union1d([0], np.flatnonzero(rows.widths % 2))
    sizes = np.diff(rows.offsets[starts], append=len(rows.values))
    lines = rows.lines[starts]
    ports = ports_in_name(source.path) or max(1, math.isqrt(int(np.median(sizes)) // 2))
    source.limit(ports, MAX_PORTS, "ports")
    size = 1 + 2 * ports**2
    if ports <= 2 and len(sizes) > 1 and (sizes == _TWO_PAIRS).all():
        size = _TWO_PAIRS
    if (sizes == size).all():
        return ports, rows.values.reshape(-1, size), lines
    held = math.isqrt(int(sizes[0]) // 2)
    if len(sizes) > 1 and held and (sizes == 1 + 2 * held**2).all():
        cause = f"the name says {ports} port(s) but each point holds {sizes[0]} numbers, as for {held}"
        raise source.error(int(lines[0]), f"{cause}: rename it .s{held}p if that is right")
    first = int(np.argmax(sizes != size))
    if ports <= 2 and rows.widths[0] == size:  # one line a point, so the line itself can be named
        first = int(np.argmax(rows.widths != size))
        raise _wrong_size(source, rows.lines, rows.widths, first, size, ports)
    raise _wrong_size(source, lines, sizes, first, size, ports)


def _wrong_size(
    source: Source, lines: IntArray, sizes: IntArray, point: int, size: int, ports: int
) -> Exception:
    cut = ": the file is cut short" if point == len(sizes) - 1 and sizes[point] < size else ""
    cause = f"this point has {sizes[point]} numbers where a {ports}-port needs {size}{cut}"
    return source.error(int(lines[point]), cause)


def _declared_ports(source: Source, layout: Layout) -> int:
    version = layout.keywords.get("version", Line(0, "2.0"))
    if not re.fullmatch(r"2([.,][01]0*)?", version.text):
        raise source.error(
            version.number, f"Touchstone version {quote(version.text)} is not read, only 1 to 2.1"
        )
    if "number of ports" not in layout.keywords:
        raise source.error(None, "[Number of Ports] is missing")
    ports = source.whole_number(layout.keywords["number of ports"], "[Number of Ports]")
    source.limit(ports, MAX_PORTS, "ports")
    return ports


def _version_2_points(source: Source, layout: Layout, rows: Rows, ports: int) -> tuple[FloatArray, IntArray]:
    """Lines may break anywhere, but each point starts a new one."""
    full = _choice(source, layout, "matrix format", ("full", "lower", "upper")) == "full"
    size = 1 + (2 * ports**2 if full else ports * (ports + 1))
    starts = np.searchsorted(rows.offsets, np.arange(0, len(rows.values), size), side="right") - 1
    sizes = np.diff(rows.offsets[starts], append=len(rows.values))
    if (sizes != size).any():
        first = int(np.argmax(sizes != size))
        sizes[first] = sizes[first] or rows.widths[starts[first]]
        raise _wrong_size(source, rows.lines[starts], sizes, first, size, ports)
    _check_count(source, layout, "number of frequencies", len(starts))
    _check_count(source, layout, "number of noise frequencies", len(layout.noise))
    if "end" not in layout.keywords:
        source.note(None, "[End] is missing, so the file may be cut short")
    return rows.values.reshape(-1, size), rows.lines[starts]


def _check_count(source: Source, layout: Layout, keyword: str, found: int) -> None:
    line = layout.keywords.get(keyword)
    if line is not None and source.whole_number(line, f"the {keyword}") != found:
        raise source.error(line.number, f"the {keyword} is given as {line.text}, but the file holds {found}")


def _choice(source: Source, layout: Layout, keyword: str, choices: tuple[str, ...]) -> str:
    line = layout.keywords.get(keyword, Line(0, choices[0]))
    if line.text.lower() not in choices:
        raise source.error(
            line.number, f"the {keyword} {quote(line.text)} is not one of {', '.join(choices)}"
        )
    return line.text.lower()


def _matrix(source: Source, layout: Layout, values: ComplexArray, ports: int) -> ComplexArray:
    shape = _choice(source, layout, "matrix format", ("full", "lower", "upper"))
    if shape != "full":
        row, column = np.tril_indices(ports) if shape == "lower" else np.triu_indices(ports)
        matrix = np.empty((len(values), ports, ports), dtype=complex)
        matrix[:, row, column] = matrix[:, column, row] = values
        return matrix
    if values.shape[1] != ports**2:
        return _from_two_pairs(source, layout, values, ports)
    matrix = values.reshape(-1, ports, ports)
    if ports == 2 and layout.keywords and "two port data order" not in layout.keywords:
        source.note(None, "[Two-Port Data Order] is missing, so S21 was taken to come before S12")
    if ports == 2 and _choice(source, layout, "two port data order", ("21_12", "12_21")) == "21_12":
        return matrix.transpose(0, 2, 1).copy()
    return matrix


def _from_two_pairs(source: Source, layout: Layout, values: ComplexArray, ports: int) -> ComplexArray:
    """Analyzers that drive one port only, such as the PicoVNA, write two pairs a row."""
    if layout.options and layout.options.parameter != "s":
        raise source.error(layout.network[0].number, "rows of five numbers are read only as S-parameters")
    if ports == 1:
        source.note(None, "each row holds two pairs: the first was read as S11 and the second left out")
        return values[:, :1, None].copy()
    source.note(None, "each row holds two pairs, which were read as S11 and S21")
    matrix, _, comments = assemble(source, {(1, 1): values[:, 0], (2, 1): values[:, 1]})
    layout.comments += comments
    return matrix


def _to_scattering(
    source: Source, matrix: ComplexArray, parameter: str, z0: ComplexArray | FloatArray
) -> ComplexArray:
    """S = D (P + 1)^-1 (P - 1), for P normalised to `z0`.

    D is +1 at a port where P gives the voltage and -1 where it gives the current.
    """
    ports = len(z0)
    if parameter in "gh" and ports != 2:
        raise source.error(None, f"{parameter.upper()}-parameters exist only for two ports")
    signs = np.array({"z": [1] * ports, "y": [-1] * ports, "h": [1, -1], "g": [-1, 1]}[parameter])
    weights = z0 ** (-signs / 2)
    normalised = matrix * np.outer(weights, weights)
    try:
        s = np.linalg.solve(normalised + np.eye(ports), normalised - np.eye(ports))
    except np.linalg.LinAlgError:
        raise source.error(
            None, f"these {parameter.upper()}-parameters have no finite S-parameters"
        ) from None
    source.note(None, f"{parameter.upper()}-parameters were converted to S-parameters")
    return np.asarray(signs[:, None] * s, dtype=complex)


def _port_impedances(source: Source, layout: Layout, points: int, ports: int) -> ComplexArray:
    """HFSS follows each point with its true impedances, as a vector or as a matrix's diagonal."""
    blocks = layout.port_impedances
    if len(blocks) != points:
        cause = f"{len(blocks)} 'Port Impedance' comments for {points} points: each point needs one"
        raise source.error(blocks[-1][0].number, cause)
    rows = read_rows(
        source, [Line(block[-1].number, " ".join(line.text for line in block)) for block in blocks]
    )
    size = 2 * ports**2 if rows.widths[0] == 2 * ports**2 else 2 * ports
    if (rows.widths != size).any():
        line = int(rows.lines[np.argmax(rows.widths != size)])
        raise source.error(line, f"the 'Port Impedance' comment needs {size} numbers")
    z0 = to_complex(source, "ri", rows.values.reshape(points, -1, 2), rows.lines)
    return z0 if z0.shape[1] == ports else z0[:, :: ports + 1].copy()


def _noise(source: Source, layout: Layout, options: Options, rows: Rows, z0: ComplexArray) -> FloatArray:
    wrong = rows.widths != _NOISE_WIDTH
    if wrong.any() or len(z0) != 2:
        raise source.error(
            int(rows.lines[wrong.argmax()]), "noise data need two ports and five numbers a row"
        )
    table = rows.values.reshape(-1, _NOISE_WIDTH).copy()
    require_finite(source, table, rows.lines)
    table[:, 0] = scaled(table[:, 0], options.scale)
    wrong = (np.diff(table[:, 0], prepend=-1) <= 0) | (np.abs(table[:, 2]) >= 1) | (np.abs(table[:, 1]) > 300)
    wrong |= (np.abs(table[:, 4]) > 1e12) | (z0[0].real <= 0)
    if wrong.any():
        cause = "these five numbers are not noise data (rising frequency, noise figure, reflection below 1)"
        raise source.error(int(rows.lines[wrong.argmax()]), cause)
    if not layout.keywords:
        table[:, 4] *= z0[0].real  # version 1 normalises the noise resistance
    elif options.resistance[0] != z0[0]:  # the optimum reflection refers to R, whatever [Reference] says
        reflection = table[:, 2] * np.exp(1j * np.radians(table[:, 3]))
        step = (z0[0] - options.resistance[0]) / (z0[0] + options.resistance[0])
        reflection = (reflection - step) / (1 - step * reflection)
        table[:, 2], table[:, 3] = np.abs(reflection), np.angle(reflection, deg=True)
    return table
