"""What each method has the operator connect, and what that is physically."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import skrf
from numpy.typing import ArrayLike

from mwbench.calibration.definitions import Termination
from mwbench.calibration.twoports import flipped, matched_line, matrix
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.networks import make_network
from mwbench.core.units import format_quantity

if TYPE_CHECKING:
    from mwbench.calibration.kit import Kit

Sweep = Literal["one-port", "two-port", "forward"]
_Response = Callable[[FloatArray, ComplexArray], ComplexArray]

_L_PAD = np.array([[5, 2], [2, -1]]) / 11  # 100 ohm in series, then 50 ohm to ground


@dataclass(frozen=True)
class Standard:
    """One step of a calibration. A "forward" sweep holds S11 and S21; a one-port sweep is at `port`."""

    name: str
    instruction: str
    sweep: Sweep
    transmits: bool
    _response: _Response = field(repr=False, compare=False)
    files: tuple[Path | None, Path | None] = (None, None)
    port: int = 1

    def model(self, frequencies: ArrayLike, gamma: ArrayLike) -> skrf.Network:
        """The two-port that lies between the inner ends of the launches, on a line of this gamma (1/m)."""
        frequencies = np.asarray(frequencies, dtype=float)
        gamma = np.broadcast_to(np.asarray(gamma, dtype=complex), frequencies.shape)
        return make_network(frequencies, self._response(frequencies, gamma), name=self.name)


def standards_of(kit: "Kit") -> tuple[Standard, ...]:
    standards = [_termination(kit, kind) for kind in kit.terminations]
    if kit.method != "sol":
        standards.append(_thru(kit))
    for name, line in zip(list(line_lengths(kit))[1:], kit.lines, strict=True):
        instruction = f"Connect the {format_quantity(line.length, 'length')} line between the ports."
        standards.append(
            Standard(name, instruction, "two-port", True, partial(_line, line.length), (line.file, None))
        )
    if (reflect := kit.reflect) is not None:
        response = partial(_reflect, reflect.sign, kit.thru.length / 2 + reflect.offset)
        instruction = f"Connect the reflect (the same {reflect.kind}) to both ports."
        standards.append(
            Standard("reflect", instruction, "two-port", False, response, (reflect.file, reflect.file2))
        )
    if kit.finds_switch_terms:
        files = [each.file for each in kit.reciprocals] or [None, None]
        standards += [_reciprocal(index, file) for index, file in enumerate(files)]
    return tuple(standards)


def line_lengths(kit: "Kit") -> dict[str, float]:
    """Of the thru and the lines, by name."""
    return {"thru": kit.thru.length} | {
        f"line{number}": line.length for number, line in enumerate(kit.lines, 1)
    }


def _thru(kit: "Kit") -> Standard:
    def defined(frequencies: FloatArray, _: ComplexArray) -> ComplexArray:
        return kit.thru.response(frequencies, kit.system_impedance)

    response = partial(_line, kit.thru.length) if kit.method in ("trl", "2x-thru") else defined
    what = {"unknown-thru": "any reciprocal thru", "2x-thru": "the 2x-thru"}.get(kit.method, "the thru")
    sweep: Sweep = "forward" if kit.method == "one-path" else "two-port"
    return Standard(
        "thru", f"Connect {what} between the ports.", sweep, True, response, (kit.thru.file, None)
    )


def _termination(kit: "Kit", kind: Termination) -> Standard:
    known = kit.terminations[kind]

    def response(frequencies: FloatArray, _: ComplexArray) -> ComplexArray:
        return known.response(kind, frequencies, kit.system_impedance)

    sweep: Sweep = "two-port" if len(kit.ports) == 2 else "one-port"
    if sweep == "one-port" and kind == "load" and kit.isolation:
        sweep = "forward"
    where = f"port {kit.port}" if sweep == "one-port" else "both ports"
    files = (known.file, known.file2)
    return Standard(kind, f"Connect the {kind} to {where}.", sweep, False, response, files, kit.port)


def _reciprocal(index: int, file: Path | None) -> Standard:
    def response(frequencies: FloatArray, _: ComplexArray) -> ComplexArray:
        pad = np.tile(_L_PAD.astype(complex), (len(frequencies), 1, 1))
        return flipped(pad) if index % 2 else pad

    instruction = (
        "Turn that two-port round, or connect another."
        if index % 2
        else "Connect a mismatched, asymmetric, reciprocal two-port, such as an L-pad, between the ports."
    )
    return Standard(f"reciprocal{index + 1}", instruction, "two-port", True, response, (file, None))


def _line(length: float, _: FloatArray, gamma: ComplexArray) -> ComplexArray:
    return matched_line(np.exp(-gamma * length))


def _reflect(sign: int, distance: float, _: FloatArray, gamma: ComplexArray) -> ComplexArray:
    reflection = sign * np.exp(-2 * gamma * distance)
    return matrix(reflection, 0, 0, reflection)
