"""A connected analyzer and whoever connects things to it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import asdict
from threading import Event
from typing import Any, Self

import skrf

from mwbench.bench.config import Bench
from mwbench.bench.simulated_operator import SimulatedOperator
from mwbench.bench.standards import FORWARD_SWITCH, REVERSE_SWITCH, RawStandards
from mwbench.calibration import Kit, Standard
from mwbench.calibration.grids import describe_grid, positions_in
from mwbench.core.errors import InputError, InstrumentError
from mwbench.core.progress import Progress
from mwbench.instruments import Sweep, open_analyzer
from mwbench.instruments.simulated import Simulator, start_simulator

Ask = Callable[[str], None]
"""Gives a person an instruction, and returns when it has been carried out."""

TURNED_INSTRUCTION = "Connect the device turned round, with its port 2 on the analyzer's port 1."


class Station:
    """Opens the bench's analyzer and sets its sweep; `close` leaves the instrument as it was found."""

    def __init__(self, bench: Bench, ask: Ask) -> None:
        setup = bench.analyzer
        if setup is None or bench.sweep is None:
            raise InputError(
                "this bench has no [analyzer] table; for its radiometer, see `mwbench radiometer`"
            )
        self._ask = ask
        self._ports = bench.measurement.ports
        self._operator: SimulatedOperator | None = None
        self.simulator: Simulator | None = None
        with ExitStack() as stack:
            resource, family = setup.resource, setup.family
            if (model := setup.simulated_model) is not None:
                self._operator = SimulatedOperator(bench)
                pace = bench.simulation.time_scale
                self.simulator = stack.enter_context(
                    start_simulator(model, self._operator.table, time_scale=pace)
                )
                resource = self.simulator.resource
            self.analyzer = stack.enter_context(
                open_analyzer(
                    resource, family, power_limit=setup.power_limit, visa_library=setup.visa_library
                )
            )
            self._resource = setup.resource
            self.state = self.analyzer.configure(bench.sweep)
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def configure(self, sweep: Sweep) -> None:
        self.state = self.analyzer.configure(sweep)

    def describe(self) -> dict[str, Any]:
        """The instrument and its settings as read back, for a run's record."""
        state = self.state
        return {
            "resource": self._resource,
            "family": self.analyzer.family,
            "identity": asdict(self.analyzer.identity),
            "sweep": {
                "start_hz": float(state.frequencies[0]),
                "stop_hz": float(state.frequencies[-1]),
                "points": len(state.frequencies),
                "if_bandwidth_hz": state.if_bandwidth,
                "power_dbm": state.power,
                "averages": state.averages,
            },
            "sweep_time_s": state.sweep_time,
            "warnings": self.warnings(),
        }

    def warnings(self) -> list[str]:
        """Settings that the analyzer changed, and what its driver has to say. `close` may add to them."""
        return [*self.state.changes, *self.analyzer.warnings]

    def check_kit(self, kit: Kit) -> list[str]:
        """Refuse a kit that this analyzer cannot serve, and list the cautions for one that it can."""
        able, model = self.analyzer.capabilities, self.analyzer.identity.model
        if kit.needs_reverse and not able.reverse:
            raise InstrumentError(
                f"the {model} measures only S11 and S21, and the {kit.method} method needs reverse sweeps: "
                'use a kit with method = "one-path" or "sol"'
            )
        if kit.needs_switch_terms and not able.switch_terms:
            return [
                f"the {model} cannot measure switch terms, so their error stays in the result: "
                'use a solt kit, or switch_terms = "indirect" with a mismatched two-port'
            ]
        return []

    def mismatch(self, raw: RawStandards, setup: Mapping[str, Any] | None) -> str | None:
        """Why standards measured earlier (with `setup`, if known) do not hold now, if they do not.

        A subset of their frequencies is fine, and so is another IF bandwidth or average.
        """
        wanted = self.state.frequencies
        for network in raw.values():
            if positions_in(network.f, wanted) is None:
                return f"it has {describe_grid(network.f)}, and the sweep has {describe_grid(wanted)}"
        return None if setup is None else setup_difference(setup, self.describe(), ("power_dbm",))

    def is_measured(self, kit: Kit, standard: Standard, raw: RawStandards) -> bool:
        names = [FORWARD_SWITCH, REVERSE_SWITCH] if self._gives_switch_terms(kit, standard) else []
        return all(name in raw for name in [standard.name, *names])

    def measure_standard(
        self, kit: Kit, standard: Standard, cancel: Event | None = None
    ) -> Iterator[tuple[str, skrf.Network]]:
        """Each named sweep as it finishes: the standard's, then any switch terms measured on it."""
        if self._operator is None:
            self._ask(standard.instruction)
        else:
            self._operator.connect_standard(kit, standard)
        yield standard.name, self._sweep(standard.sweep, kit.port, cancel)
        if self._gives_switch_terms(kit, standard):
            yield from zip(
                (FORWARD_SWITCH, REVERSE_SWITCH), self.analyzer.switch_terms(cancel=cancel), strict=True
            )

    def connect_device(
        self,
        kit: Kit | None,
        progress: Progress | None = None,
        cancel: Event | None = None,
        *,
        turned: bool = False,
    ) -> None:
        if self._operator is None:
            self._ask(TURNED_INSTRUCTION if turned else device_instruction(self._ports, kit))
        else:
            self._operator.connect_device(kit, self.state.frequencies, progress, cancel, turned=turned)

    def measure_device(self, kit: Kit | None, cancel: Event | None = None) -> skrf.Network:
        kind = "one-port"
        if self._ports == 2:
            one_path = not self.analyzer.capabilities.reverse or (
                kit is not None and kit.method == "one-path"
            )
            kind = "forward" if one_path else "two-port"
        return self._sweep(kind, device_port(kit), cancel)

    def _gives_switch_terms(self, kit: Kit, standard: Standard) -> bool:
        if not (kit.needs_switch_terms and self.analyzer.capabilities.switch_terms):
            return False
        return standard.name == next(each.name for each in kit.standards() if each.transmits)

    def _sweep(self, kind: str, port: int, cancel: Event | None) -> skrf.Network:
        if kind == "one-port":
            return self.analyzer.sweep_one_port(port, cancel=cancel)
        if kind == "forward":
            return self.analyzer.sweep_forward(cancel=cancel)
        return self.analyzer.sweep_two_port(cancel=cancel)


def setup_difference(
    then: Mapping[str, Any], now: Mapping[str, Any], settings: Iterable[str] | None = None
) -> str | None:
    """The first difference between two `Station.describe`s: the instrument, or one of these settings."""
    compared = {"identity": ("model", "serial", "simulated"), "sweep": settings or now["sweep"]}
    for part, keys in compared.items():
        for key in keys:
            if then[part].get(key) != now[part][key]:
                return f"the analyzer's {key} was {then[part].get(key)} and is now {now[part][key]}"
    return None


def device_port(kit: Kit | None) -> int:
    """Where a one-port device goes: port 1, unless a one-port kit calibrates port 2."""
    return 1 if kit is None else kit.port


def device_instruction(ports: int, kit: Kit | None) -> str:
    return f"Connect the device {'between ports 1 and 2' if ports == 2 else f'to port {device_port(kit)}'}."
