"""A connected radiometer: switch to a source, read it, and calibrate."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from threading import Event
from typing import Any, Self

from pyvisa.constants import Parity, StopBits

from mwbench.bench.prompt import ask_operator
from mwbench.bench.radiometer.config import Connection, RadiometerSetup, SerialPort
from mwbench.bench.radiometer.emitters import make_emitters, make_receiver, setup_doubts
from mwbench.bench.radiometer.procedure import (
    Step,
    StepReading,
    calibration_steps,
    describe_age,
    require_conditions,
    solve_views,
)
from mwbench.bench.radiometer.simulation import SimulatedLaboratory
from mwbench.calibration.radiometer import RadiometerCalibration, View
from mwbench.core.errors import CalibrationError, InstrumentError
from mwbench.core.progress import Monitor, Progress
from mwbench.core.units import format_quantity
from mwbench.instruments.radiometer import LakeShore336, ReadoutSettings, open_readout
from mwbench.instruments.radiometer.clock import Clock, SystemClock
from mwbench.instruments.radiometer.switch import CommandSwitch
from mwbench.instruments.transport import Transport

_EXCESS_NOISE = 2.0  # times the radiometer equation


class Radiometer:
    """Connects on construction; close it, or use it in a `with` block.

    `operator` is called with an instruction, and returns when that is done. On a simulated bench a simulated
    operator does the work instead, and `time_scale` is the wall time that a second of integration takes.
    """

    def __init__(
        self,
        setup: RadiometerSetup,
        *,
        operator: Callable[[str], None] = ask_operator,
        time_scale: float = 0.0,
        progress: Progress | None = None,
        cancel: Event | None = None,
    ) -> None:
        self.setup = setup
        self.steps = calibration_steps(setup)
        self._receiver = make_receiver(setup)
        self.emitters = make_emitters(setup, Monitor(progress, cancel))
        self.laboratory = (
            SimulatedLaboratory(setup, self.emitters, time_scale) if setup.is_simulated else None
        )
        self.clock: Clock = self.laboratory.receiver if self.laboratory else SystemClock()
        self._operator = operator
        self._place: str | None = None
        self._diode: bool | None = None
        with ExitStack() as stack:
            self._connect(stack)
            self._connections = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connections.close()

    @property
    def simulated(self) -> bool:
        """Also true of simulators that run in another process."""
        thermometer = self._thermometer
        return self.readout.identity.simulated or (thermometer is not None and thermometer.identity.simulated)

    @property
    def unattended(self) -> bool:
        """Whether a calibration needs no person."""
        return self.laboratory is not None or not any(map(self.instruction, self.steps))

    def describe(self) -> str:
        names = [str(instrument.identity) for instrument in (self.readout, self._thermometer) if instrument]
        seconds = format_quantity(self.integration.time, "time")
        bandwidth = format_quantity(self.integration.bandwidth, "frequency")
        return f"{' and '.join(names)}: {seconds} a reading, in {bandwidth}."

    def instruction(self, step: Step) -> str:
        """All that an operator must do for a step; empty if commands do it."""
        pointing = [] if self._pointing_commands(step) else [step.pointing]
        by_hand = self._has_diode and not self._diode_commands(step.diode)
        return " ".join(pointing + [_diode_instruction(step.diode)] * by_hand)

    def select(self, step: Step) -> None:
        """Change what differs from the last step. Until a change is done, the state counts as unknown."""
        if step.place != self._place:
            self._place = None
            if not self._send(self._pointing_commands(step)):
                self._by_hand(step.pointing, lambda laboratory: laboratory.point(step))
            self._place = step.place
        if self._has_diode and step.diode != self._diode:
            self._diode = None
            if not self._send(self._diode_commands(step.diode)):
                self._by_hand(
                    _diode_instruction(step.diode), lambda laboratory: laboratory.power_diode(step.diode)
                )
            self._diode = step.diode

    def temperature(self, source: str) -> float | None:
        """The reading of the source's sensor, if it has one."""
        stated = self.setup.sources().get(source)
        if stated is None or stated.sensor is None or self._thermometer is None:
            return None
        return self._thermometer.temperature(stated.sensor)

    def measure_step(
        self, step: Step, *, progress: Progress | None = None, cancel: Event | None = None
    ) -> StepReading:
        """An overload or a sensor fault ends the step with an error, and is never averaged in."""
        monitor, count = Monitor(progress, cancel), self.setup.readings
        self.select(step)
        before, start = self.temperature(step.source), self.clock.now()
        readings = []
        for index in range(count):
            monitor.report(index / count, f"reading {step.name}")
            readings.append(self.readout.read(cancel))
        view = View.from_readings(readings, start, self.clock.now())
        temperatures = (before, self.temperature(step.source))
        return StepReading(view, tuple(kelvin for kelvin in temperatures if kelvin is not None))

    def solve(self, readings: Mapping[Step, StepReading]) -> RadiometerCalibration:
        thermometer: dict[str, tuple[float, ...]] = {}
        for step, reading in readings.items():
            if reading.temperatures:
                thermometer[step.source] = thermometer.get(step.source, ()) + reading.temperatures
        views = {step.name: reading.view for step, reading in readings.items()}
        calibration = solve_views(self.setup, self.emitters, views, thermometer)
        warnings = list(calibration.warnings)
        excess = calibration.noise * math.sqrt(self.integration.bandwidth * self.integration.time)
        if excess > _EXCESS_NOISE:
            warnings.append(
                f"the readings are {excess:.1f} times as noisy as the radiometer equation gives, and the "
                "budget uses what was measured: check the bandwidth, the read-out, and for interference"
            )
        return replace(
            calibration, conditions=self._conditions(), simulated=self.simulated, warnings=tuple(warnings)
        )

    def calibrate(
        self, *, progress: Progress | None = None, cancel: Event | None = None
    ) -> RadiometerCalibration:
        monitor, share = Monitor(progress, cancel), 1 / len(self.steps)
        parts = [monitor.part(index * share, (index + 1) * share) for index in range(len(self.steps))]
        return self.solve(
            {
                step: self.measure_step(step, progress=part.report, cancel=cancel)
                for step, part in zip(self.steps, parts, strict=True)
            }
        )

    def adopt(
        self, calibration: RadiometerCalibration, *, allow_stale: bool = False
    ) -> RadiometerCalibration:
        """Refuse a calibration that does not apply here and now; else give it the present feed and drift."""
        require_conditions(calibration, self._conditions(), simulated=self.simulated)
        if self.laboratory:  # Its clock ran ahead of the real one while the calibration was made.
            self.clock.sleep(max(calibration.time - self.clock.now(), 0.0))
        stale = describe_age(self.clock.now() - calibration.time, self.setup.valid_for)
        if stale and not allow_stale:
            raise CalibrationError(f"{stale}; calibrate again, or raise valid_for")
        warnings = dict.fromkeys(
            [*calibration.warnings, *self._receiver.feed.warnings, *setup_doubts(self.setup)]
        )
        return replace(calibration, receiver=self._receiver, warnings=tuple(warnings))

    def reconnect(self) -> None:
        """After a lost reply or connection. A late answer must not pass for the next one."""
        for instrument in (self.readout, self._thermometer, self._switch):
            if instrument is not None:
                instrument.transport.reopen(clear=True)
                instrument.transport.discard()
        # The switch may have lost power: what it sets is sent again.
        self._place = None if self._pointing_commands(Step("scene")) else self._place
        self._diode = None if self._diode_commands(False) else self._diode
        if self.readout.configure(self._readout_settings()) != self.integration:
            raise InstrumentError(
                f"the {self.readout.identity} came back with other settings: calibrate again"
            )

    def _send(self, commands: Sequence[str]) -> bool:
        """False if there is nothing to send."""
        if not (commands and self._switch and self.setup.switch):
            return False
        self._switch.send(commands)
        self.clock.sleep(self.setup.switch.settle)
        return True

    def _by_hand(self, instruction: str, simulated: Callable[[SimulatedLaboratory], None]) -> None:
        if self.laboratory is None:
            self._operator(instruction)
        else:
            simulated(self.laboratory)

    def _connect(self, stack: ExitStack) -> None:
        setup = self.setup
        if self.laboratory:
            stack.callback(self.laboratory.close)
        readout, switch = setup.readout, setup.switch
        self.readout = stack.enter_context(
            open_readout(
                **self._address("read-out", readout), family=readout.family, serial=_port(readout.serial)
            )
        )
        self.integration = self.readout.configure(self._readout_settings())
        self._thermometer: LakeShore336 | None = None
        self._switch: CommandSwitch | None = None
        if setup.thermometer is not None:
            address = self._address("thermometer", setup.thermometer)
            self._thermometer = stack.enter_context(LakeShore336(**address, clock=self.clock))
        if switch is not None:
            transport = Transport.open(**self._address("switch", switch), serial=_port(switch.serial))
            self._switch = CommandSwitch(stack.enter_context(transport), scpi=switch.scpi)

    def _address(self, role: str, connection: Connection) -> dict[str, Any]:
        resource, library = connection.resource, connection.visa_library
        if self.laboratory:  # Loopback needs no vendor's VISA, and looking for one is slow.
            resource, library = self.laboratory.serve(role, connection), "@py"
        return {"resource": resource, "timeout": connection.timeout, "visa_library": library}

    def _readout_settings(self) -> ReadoutSettings:
        setup, readout = self.setup, self.setup.readout
        return ReadoutSettings(
            setup.integration_time,
            readout.frequency or setup.frequency,
            setup.bandwidth,
            readout.voltage_range,
            readout.line_frequency,
            readout.attenuation,
        )

    def _conditions(self) -> dict[str, str]:
        identity = self.readout.identity
        return {
            "read-out": f"{identity.model} {identity.serial}",
            "read-out setting": self.integration.scale,
            "frequency": format_quantity(self.setup.frequency, "frequency", 10),
            "bandwidth": format_quantity(self.integration.bandwidth, "frequency"),
            "integration time": format_quantity(self.integration.time, "time"),
            "detector offset": f"{self.setup.readout.offset:g} {self.readout.unit}",
        }

    @property
    def _has_diode(self) -> bool:
        return any(step.diode for step in self.steps) or bool(self._diode_commands(False))

    def _pointing_commands(self, step: Step) -> list[str]:
        commands = getattr(self.setup.switch, step.source, ())
        return [
            command.replace("{elevation}", f"{math.degrees(step.elevation or 0):g}") for command in commands
        ]

    def _diode_commands(self, on: bool) -> tuple[str, ...]:
        switch = self.setup.switch
        return () if switch is None else switch.diode_on if on else switch.diode_off


def _diode_instruction(on: bool) -> str:
    return f"Switch the noise diode {'on' if on else 'off'}."


def _port(serial: SerialPort) -> dict[str, Any]:
    stop_bits = StopBits.one if serial.stop_bits == 1 else StopBits.two
    return serial.model_dump() | {"parity": Parity[serial.parity], "stop_bits": stop_bits}
