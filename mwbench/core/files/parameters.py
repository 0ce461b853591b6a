"""From the numbers of any file format to S-parameters."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import skrf
from numpy.typing import ArrayLike

from mwbench.core.arrays import ComplexArray, FloatArray, IntArray
from mwbench.core.files.numbers import require_finite
from mwbench.core.files.source import MAX_PORTS, Source

MISSING = "Not measured, zeros stand in for: "

Entry = tuple[int, int]  # a parameter's two port numbers, from 1

_NAME = re.compile(
    r"(?<![a-z])s[\s_]?(?:[\[(]\s*(\d{1,3})\s*[,;]\s*(\d{1,3})\s*[\])]|(\d{1,3})[,_](\d{1,3})|(\d)(\d))(?!\d)",
    re.IGNORECASE,
)


@dataclass
class Sweep:
    """What a file holds, in the file's order. `lines` says where each point starts."""

    frequencies: FloatArray
    s: ComplexArray
    z0: ComplexArray  # (points, ports)
    lines: IntArray
    comments: list[str] = field(default_factory=list)
    waves: str = "power"  # scikit-rf's name for the definition, which matters where z0 is complex
    noise: FloatArray | None = (
        None  # rows of Hz, least noise figure in dB, |Γopt|, its angle in deg, Rn in ohm
    )


def missing_parameters(network: skrf.Network) -> tuple[str, ...]:
    """Names, such as "S12", of the parameters that are zero only because the file did not hold them."""
    lines = [line.strip() for line in (network.comments or "").splitlines()]
    listed = {name for line in lines if line.startswith(MISSING) for name in line[len(MISSING) :].split()}
    if not listed:
        return ()
    zeros = np.argwhere(~network.s.any(axis=0)) + 1
    return tuple(name for row, column in zeros if (name := name_of((row, column))) in listed)


def held_parameters(network: skrf.Network) -> list[str]:
    """Names of the parameters that are not missing, row by row."""
    missing, ports = set(missing_parameters(network)), range(1, network.nports + 1)
    return [name for row, column in product(ports, ports) if (name := name_of((row, column))) not in missing]


def name_of(entry: Entry) -> str:
    return f"S{entry[0]}{',' if max(entry) > 9 else ''}{entry[1]}"


def find_entry(text: str) -> tuple[Entry, str] | None:
    """The ports of "S21", "S[2,1]" or "S(2,1)" within `text`, and the text around it."""
    match = _NAME.search(text)
    if match is None:
        return None
    row, column = (int(digits) for digits in match.groups() if digits)
    return ((row, column), f"{text[: match.start()]} {text[match.end() :]}") if row and column else None


def to_complex(source: Source, form: str, pairs: FloatArray, lines: IntArray) -> ComplexArray:
    """`pairs` is (points, ..., 2), in the form "ri", "ma" or "db", with angles in degrees."""
    pairs = np.array(pairs, order="C")
    if form == "db":
        with np.errstate(over="ignore"):
            pairs[..., 0] = 10 ** (pairs[..., 0] / 20)  # -inf dB is a true zero
    require_finite(source, pairs, lines)
    if form == "ri":
        return pairs.view(np.complex128)[..., 0]
    negative = np.argwhere(pairs[..., 0] < 0)
    if len(negative):
        cause = "a magnitude is negative: the values may be in dB, or real and imaginary parts"
        raise source.error(int(lines[negative[0, 0]]), cause)
    return np.asarray(pairs[..., 0] * np.exp(1j * np.radians(pairs[..., 1])), dtype=complex)


def per_point(z0: ArrayLike, s: ComplexArray) -> ComplexArray:
    return np.broadcast_to(np.asarray(z0, dtype=complex), s.shape[:2]).copy()


def assemble(
    source: Source, traces: Mapping[Entry, ComplexArray]
) -> tuple[ComplexArray, list[int], list[str]]:
    """The matrix of some traces, the file's numbers for its ports, and comments on what it lacks."""
    ports = sorted({port for entry in traces for port in entry})
    source.limit(ports[-1], MAX_PORTS, "ports")
    if len(traces) < len(ports) ** 2:
        ports = list(range(1, ports[-1] + 1))
    comments = []
    if ports[-1] != len(ports):
        comments.append(f"the file's port {_listed(ports)} became port {_listed(range(1, len(ports) + 1))}")
        source.note(None, comments[0])
    points = len(next(iter(traces.values())))
    source.limit(points * len(ports) ** 2, 50_000_000, "matrix entries")
    s = np.zeros((points, len(ports), len(ports)), dtype=complex)
    for (row, column), trace in traces.items():
        s[:, ports.index(row), ports.index(column)] = trace
    if absent := [name_of((i, j)) for i, j in product(ports, ports) if (i, j) not in traces]:
        comments.append(MISSING + " ".join(absent))
    return s, ports, comments


def _listed(ports: Iterable[int]) -> str:
    return ", ".join(map(str, ports))
