"""A target's specular reflectivity from the analyzer, against a metal plate in its place.

    r = |G(S_target - S_empty)|^2 / |G(S_plate - S_empty)|^2

G is a time gate around the target's echo, and S_empty an optional sweep with nothing in place. The antenna's
gain and the path cancel in the ratio. This is one direction only: 1 - r is not the emissivity.
"""

from dataclasses import dataclass
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import skrf

from mwbench.calibration import time_domain, time_gate
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import InputError
from mwbench.core.files import missing_parameters, read_network
from mwbench.core.networks import flagged_points, labels_of, make_network
from mwbench.core.units import format_quantity, parse_quantity
from mwbench.models.emissivity.results import decibels

__all__ = ["MeasuredReflectivity", "measured_reflectivity"]

Sweep: TypeAlias = skrf.Network | str | PathLike[str]

_SPREAD = 1.5e-9  # s either side of the plate's echo that the chosen gate keeps flat: 0.22 m of depth
_RESOLUTIONS = 4  # or so many times 1 / bandwidth, if that is longer
_LEAST_MARGIN_DB = 1  # of the plate's echo over the same moment in the target's sweep
_WEAK = 0.01  # of the plate's typical power


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredReflectivity:
    """`table` has frequency_hz, specular_reflectivity, specular_db and flagged (not to be trusted)."""

    table: pd.DataFrame
    gate: tuple[float, float]  # s
    simulated: bool
    warnings: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return "SIMULATED sweep" if self.simulated else "measured"

    def describe_gate(self) -> str:
        return " to ".join(format_quantity(time, "time", 3) for time in self.gate)

    def document(self) -> dict[str, Any]:
        rows = self.table.to_dict("records")
        return {"measured": {"simulated": self.simulated, "gate_s": self.gate, "results": rows}}

    def text_rows(self, frequencies: FloatArray) -> list[tuple[str, str]]:
        """GHz and dB at those of the model's frequencies that the sweep covers."""
        swept, power, flagged = (
            self.table[key] for key in ("frequency_hz", "specular_reflectivity", "flagged")
        )
        return [
            (
                f"{each / 1e9:.6g}",
                f"{decibels(np.interp(each, swept, power)):.2f}"
                + " (flagged)" * bool(np.interp(each, swept, flagged)),
            )
            for each in frequencies
            if swept.min() <= each <= swept.max()
        ]


def measured_reflectivity(
    target: Sweep,
    plate: Sweep,
    *,
    empty: Sweep | None = None,
    gate: tuple[float, float] | None = None,
    parameter: str = "S11",
) -> MeasuredReflectivity:
    """From sweeps or their files. `parameter` is S11 for one antenna, or S21 between two.

    Without a `gate` (start and stop in s) one is centred on the echo that the plate adds.
    """
    given = {"target": target, "plate": plate} | ({} if empty is None else {"empty": empty})
    networks = {
        name: each if isinstance(each, skrf.Network) else read_network(each) for name, each in given.items()
    }
    frequencies = networks["target"].f
    traces = {
        name: _trace(name, network, networks["target"], parameter) for name, network in networks.items()
    }
    of_target, of_plate = (
        make_network(frequencies, traces[name] - traces.get("empty", 0)) for name in ("target", "plate")
    )
    echo, warnings = _plate_echo(of_target, of_plate)
    if gate is None:
        half = min(2 * max(_SPREAD, _RESOLUTIONS / np.ptp(frequencies)), 0.45 / np.diff(frequencies).max())
        gate = echo - float(half), echo + float(half)
    else:
        warnings += _gate_warnings(gate, echo, 1 / float(np.diff(frequencies).mean()))
    gated = [time_gate(network, *gate) for network in (of_target, of_plate)]
    power, reference = (np.abs(network.s[:, 0, 0]) ** 2 for network in gated)
    if not reference.min() > 0:
        raise InputError("the plate's sweep holds no echo within the gate")
    ratio = power / reference
    flagged = reference < _WEAK * np.median(reference)
    for network in (*gated, *networks.values()):
        flagged |= flagged_points(network)
    if flagged.all():
        warnings.append("every point is flagged: the sweep is too narrow for this gate")
    table = pd.DataFrame(
        {
            "frequency_hz": frequencies,
            "specular_reflectivity": ratio,
            "specular_db": [decibels(each) for each in ratio],
            "flagged": flagged,
        }
    )
    simulated = any(labels_of(network).simulated for network in networks.values())
    return MeasuredReflectivity(table=table, gate=gate, simulated=simulated, warnings=tuple(warnings))


def parse_gate(text: str) -> tuple[float, float]:
    """Start and stop in s from "4ns:9ns"."""
    if text.count(":") != 1:
        raise InputError(f"{text!r} is not a gate: write start:stop, such as 4ns:9ns")
    start, stop = (parse_quantity(part, "time") for part in text.split(":"))
    return start, stop


def _trace(name: str, network: skrf.Network, first: skrf.Network, parameter: str) -> ComplexArray:
    places = {f"S{i + 1}{j + 1}": (i, j) for i, j in np.ndindex(network.s.shape[1:])}
    if parameter.upper() not in places.keys() - set(missing_parameters(network)):
        raise InputError(f"the {name} sweep has no parameter {parameter!r}")
    if network.f.shape != first.f.shape or not np.allclose(network.f, first.f, rtol=1e-7, atol=0):
        raise InputError(f"the {name} sweep and the target sweep are not at the same frequencies")
    trace = np.asarray(network.s[:, *places[parameter.upper()]])
    if not np.isfinite(trace).all():
        raise InputError(f"the {name} sweep holds values that are not finite")
    return trace


def _plate_echo(target: skrf.Network, plate: skrf.Network) -> tuple[float, list[str]]:
    """When the plate's echo comes. The antenna's own reflection may be larger, but is in both sweeps."""
    with_target, with_plate = time_domain(target), time_domain(plate)
    peak = int(np.argmax(with_plate["s11"] - with_target["s11"]))
    margin = with_plate["s11_db"][peak] - with_target["s11_db"][peak]
    doubt = (
        "the plate's sweep has no echo that stands out from the target's: are the files the right way round?"
    )
    swapped = (with_target["s11"] - with_plate["s11"]).max() > with_plate["s11"][peak]
    return float(with_plate["time_s"][peak]), [doubt] if swapped or margin < _LEAST_MARGIN_DB else []


def _gate_warnings(gate: tuple[float, float], echo: float, repeat: float) -> list[str]:
    off_centre = (echo - sum(gate) / 2 + repeat / 2) % repeat - repeat / 2
    if abs(off_centre) <= (gate[1] - gate[0]) / 4:
        return []
    return [
        f"the plate's echo at {format_quantity(echo, 'time', 3)} is outside the gate's flat middle half, "
        "so the reference is cut and the reflectivity reads wrong"
    ]
