"""Gathering and checking all that a calibration is computed from."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import skrf

from mwbench.calibration.grids import describe_grid, positions_in
from mwbench.calibration.kit import Kit, SwitchTermFile, SwitchTermFiles
from mwbench.calibration.reference import line_impedance
from mwbench.calibration.standards import Standard, line_lengths
from mwbench.calibration.switch_terms import SwitchTerms
from mwbench.calibration.twoports import matrix
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import CalibrationError, InputError
from mwbench.core.files import missing_parameters, read_network
from mwbench.core.networks import labels_of, make_network

SWITCH_NAMES = ("forward switch term", "reverse switch term")


@dataclass(frozen=True)
class Readings:
    """Raw sweeps and the kit's definitions on one grid, as bare arrays: labels on raw data mean nothing."""

    frequencies: FloatArray
    raw: Mapping[str, ComplexArray]  # the standards, and SWITCH_NAMES if they were measured
    definitions: Mapping[str, ComplexArray]  # known standards, and "line impedance"
    simulated: bool
    notes: tuple[str, ...] = ()  # what the file reader had to assume

    @property
    def switch(self) -> ComplexArray | None:
        if SWITCH_NAMES[0] not in self.raw:
            return None
        return np.array([self.raw[name][:, 0, 0] for name in SWITCH_NAMES])

    def with_raw(self, name: str, raw: ComplexArray) -> "Readings":
        return replace(self, raw={**self.raw, name: raw})

    def network(self, name: str) -> skrf.Network:
        return make_network(self.frequencies, self.raw[name].copy(), name=name, simulated=self.simulated)


def gather(kit: Kit, measurements: Mapping[str, skrf.Network] | None, switch: SwitchTerms | None) -> Readings:
    standards = kit.standards()
    notes: list[str] = []
    if measurements is None:
        measurements = {standard.name: _read_standard(standard, notes) for standard in standards}
    _check_names(kit, measurements)
    networks = {standard.name: measurements[standard.name] for standard in standards}
    if switch is None and isinstance(kit.switch_terms, SwitchTermFiles):
        switch = _read_switch_terms(kit.switch_terms, notes)
    if switch is not None and kit.switch_terms == "none":
        raise InputError('switch terms were given, but the kit says switch_terms = "none"')
    if switch is not None and kit.uses_switch_terms:
        networks.update(zip(SWITCH_NAMES, (switch.forward, switch.reverse), strict=True))
    frequencies = _common_grid(networks)
    raw = {standard.name: _sweep_of(standard, networks[standard.name]) for standard in standards}
    _check_distinct(kit, raw)
    _check_corrected_thru(kit, networks)
    raw.update({name: _switch_term(name, networks[name]) for name in SWITCH_NAMES if name in networks})
    simulated = any(labels_of(network).simulated for network in networks.values())
    return Readings(frequencies, raw, _definitions(kit, frequencies), simulated, tuple(notes))


def files_of(kit: Kit) -> list[Path]:
    """Every file that a kit names."""

    def within(value: object) -> list[Path]:
        items = value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else ()
        return [value] if isinstance(value, Path) else [path for item in items for path in within(item)]

    return within(kit.model_dump())


def _read_standard(standard: Standard, notes: list[str]) -> skrf.Network:
    file, file2 = standard.files
    if file is None:
        raise InputError(f"the kit names no file for the {standard.name}")
    first = read_network(file, notes=notes)
    if file2 is None:
        return first
    second = read_network(file2, notes=notes)
    _common_grid({file.name: first, file2.name: second})
    simulated = labels_of(first).simulated or labels_of(second).simulated
    return make_network(first.f, matrix(first.s[:, 0, 0], 0, 0, second.s[:, -1, -1]), simulated=simulated)


def _read_switch_terms(files: SwitchTermFiles, notes: list[str]) -> SwitchTerms:
    def read(term: SwitchTermFile, usual: str) -> skrf.Network:
        network = read_network(term.file, notes=notes)
        parameter = term.parameter or ("S11" if network.nports == 1 else usual)
        row, column = int(parameter[1]) - 1, int(parameter[2]) - 1
        if max(row, column) >= network.nports:
            raise InputError(f"{term.file} is a one-port, so it has no {parameter}")
        if not network.s[:, row, column].any() and network.s.any():
            raise InputError(f"{parameter} of {term.file} is zero: name the parameter that holds the term")
        return make_network(network.f, network.s[:, row, column], simulated=labels_of(network).simulated)

    return SwitchTerms(forward=read(files.forward, "S21"), reverse=read(files.reverse, "S12"))


def _check_names(kit: Kit, measurements: Mapping[str, skrf.Network]) -> None:
    names = [standard.name for standard in kit.standards()]
    for name in measurements:
        if name not in names:
            raise InputError(f"the kit has no standard {name!r}: its standards are {', '.join(names)}")
    if missing := [name for name in names if name not in measurements]:
        raise CalibrationError(f"these standards have not been measured: {', '.join(missing)}")


def _common_grid(networks: Mapping[str, skrf.Network]) -> FloatArray:
    first, grid = next((name, np.array(network.f, dtype=float)) for name, network in networks.items())
    if not len(grid) or grid[-1] <= 0 or np.any(np.diff(grid) <= 0):
        raise CalibrationError(f"the frequencies of the {first} must rise, and go above zero")
    for name, network in networks.items():
        if len(network.f) != len(grid) or positions_in(grid, network.f) is None:
            raise CalibrationError(
                f"the standards were swept at different frequencies: the {first} has {describe_grid(grid)}, "
                f"the {name} has {describe_grid(network.f)}"
            )
        if not np.isfinite(network.s).all():
            raise CalibrationError(f"the sweep of the {name} holds values that are not finite")
    return grid


def _sweep_of(standard: Standard, network: skrf.Network) -> ComplexArray:
    s = np.array(network.s, dtype=complex)
    needed = {"one-port": [f"S{standard.port}{standard.port}"], "forward": ["S11", "S21"]}.get(
        standard.sweep, ["S11", "S22", *(["S21", "S12"] if standard.transmits else [])]
    )
    if lacking := [name for name in needed if name in missing_parameters(network)]:
        raise CalibrationError(f"the sweep of the {standard.name} lacks {' and '.join(lacking)}")
    if standard.sweep == "one-port" and network.nports <= 2:
        index = min(standard.port, network.nports) - 1
        return s[:, index, index, None, None]
    if network.nports != 2:
        hint = "" if standard.transmits else ": name port 2's one-port file as file2"
        raise CalibrationError(f"the {standard.name} must be a two-port, not a {network.nports}-port{hint}")
    if standard.sweep == "forward":
        s[:, :, 1] = 0
    if standard.transmits and not s[:, 1, 0].any():
        raise CalibrationError(f"the {standard.name} does not transmit: is it another standard's sweep?")
    if standard.transmits and standard.sweep == "two-port" and not s[:, 0, 1].any():
        raise CalibrationError(f'the {standard.name} has no S12: forward sweeps need method = "one-path"')
    return s


def _switch_term(name: str, network: skrf.Network) -> ComplexArray:
    if network.nports != 1:
        raise CalibrationError(f"the {name} must be a one-port, not a {network.nports}-port")
    return np.array(network.s, dtype=complex)


def _check_distinct(kit: Kit, raw: Mapping[str, ComplexArray]) -> None:
    lengths = line_lengths(kit)
    for first, second in itertools.combinations(raw, 2):
        repeated_line = first in lengths and lengths[first] == lengths.get(second)
        if np.array_equal(raw[first], raw[second]) and not repeated_line:
            raise CalibrationError(f"the {first} and the {second} are the very same sweep")


def _check_corrected_thru(kit: Kit, networks: Mapping[str, skrf.Network]) -> None:
    """A 2x-thru on its own is corrected data, so its impedance is no mere label."""
    if (
        kit.method == "2x-thru"
        and not kit.terminations
        and np.any(networks["thru"].z0 != kit.system_impedance)
    ):
        raise CalibrationError(
            f"the 2x-thru is referred to {networks['thru'].z0[0, 0].real:g} ohm, "
            f"but the kit's system_impedance is {kit.system_impedance:g} ohm"
        )


def _definitions(kit: Kit, frequencies: FloatArray) -> dict[str, ComplexArray]:
    known: dict[str, ComplexArray] = {
        kind: standard.response(kind, frequencies, kit.system_impedance)
        for kind, standard in kit.terminations.items()
    }
    if known and kit.method != "sol":
        known["thru"] = kit.thru.response(frequencies, kit.system_impedance)
    if (impedance := line_impedance(kit, frequencies)) is not None:
        known["line impedance"] = impedance
    return known
