"""A bench file: which instruments, which sweep, which kit, and which model to compare with."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, TypeAdapter, field_validator, model_validator

from mwbench.bench.compare import Limits
from mwbench.bench.radiometer import RadiometerSetup
from mwbench.calibration import Kit
from mwbench.core.errors import InputError
from mwbench.core.settings import FilePath, PowerLevel, Settings
from mwbench.instruments import Sweep
from mwbench.models import Device, solvers_for
from mwbench.models.results import Accuracy

SIMULATED_PREFIX = "simulated:"
MAX_SWEEPS = 9999  # in one run: raw files are numbered with four digits


class AnalyzerSetup(Settings):
    """`resource` is a VISA resource, or "simulated:MODEL" for a simulator with a simulated operator."""

    resource: str = Field(min_length=1)
    family: str | None = None  # left out: detected from the instrument's reply
    power_limit: PowerLevel | None = None
    visa_library: str | None = None

    @property
    def simulated_model(self) -> str | None:
        resource = self.resource.strip().lower()
        return resource.removeprefix(SIMULATED_PREFIX) if resource.startswith(SIMULATED_PREFIX) else None


class MeasurementSetup(Settings):
    ports: Literal[1, 2] = 1  # a one-port is measured on port 1
    sweeps: int = Field(default=1, ge=1, le=MAX_SWEEPS)


class ModelSetup(Settings):
    """The first solver is the one compared with; left out, it is the best for the device."""

    solvers: tuple[str, ...] = ()
    accuracy: Accuracy = "normal"


class Simulation(Settings):
    """What lies on a simulated bench. A real analyzer ignores this table."""

    board: dict[str, dict[str, Any]] = Field(default_factory=dict)  # device keys that differ from the design
    dut: FilePath | None = None  # S-parameters to connect in place of the board's computed response
    seed: int = Field(default=0, ge=0)
    noise: bool = True
    repeatability: bool = True
    time_scale: float = Field(default=0.0, ge=0)  # 1: sweeps take as long as on the instrument


class Bench(Settings):
    """Everything that a measurement needs. Read one with `Bench.load("bench.toml")`."""

    title: str = ""
    analyzer: AnalyzerSetup | None = None
    sweep: Sweep | None = None
    kit: Kit | None = None
    calibration: FilePath | None = None  # a saved calibration, in place of measuring a kit
    measurement: MeasurementSetup = MeasurementSetup()
    device: Device | None = None  # a table, or the path of a device file
    model: ModelSetup = ModelSetup()
    limits: Limits | None = None
    radiometer: RadiometerSetup | None = None
    simulation: Simulation = Simulation()

    def solvers(self) -> tuple[str, ...]:
        """The solvers to overlay, the compared one first; none without a device."""
        if self.device is None:
            return ()
        return self.model.solvers or tuple(solvers_for(self.device)[:1])

    def needs_turning(self) -> bool:
        """Whether the device must also be swept turned round, for its S12 and S22."""
        return self.measurement.ports == 2 and self.kit is not None and self.kit.method == "one-path"

    def simulated_board(self) -> Device | None:
        """The device as the simulated operator holds it: the design with `simulation.board` applied."""
        if self.device is None or not self.simulation.board:
            return self.device
        table = self.device.to_table()
        for part, changes in self.simulation.board.items():
            table[part] = {**table.get(part, {}), **changes}
        try:
            return Device.from_table(table)
        except InputError as error:
            raise InputError(f"simulation.board: {error}") from None

    @field_validator("device", mode="before")
    @classmethod
    def _read_device_file(cls, value: Any) -> Any:
        if isinstance(value, str | Path):
            return Device.load(TypeAdapter(FilePath).validate_python(value))
        return value

    @model_validator(mode="before")
    @classmethod
    def _name_other_files(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and {"substrate", "patch"} <= values.keys():
            raise InputError('this is a device file; a bench file names it, as device = "device.toml"')
        return values

    @model_validator(mode="after")
    def _check_tables(self) -> Self:
        if self.analyzer is None and self.radiometer is None:
            raise InputError("a bench needs an [analyzer] or a [radiometer] table")
        if self.analyzer is not None and self.sweep is None:
            raise InputError("an [analyzer] needs a [sweep] table with start, stop and points")
        if self.kit is not None and self.calibration is not None:
            raise InputError("give a [kit] to measure or a saved calibration, not both")
        if self.device is not None and self.measurement.ports == 2:
            raise InputError("a patch model has one port: leave out the device, or set measurement.ports = 1")
        if self.limits is not None and self.device is None:
            raise InputError("[limits] judge the measurement against a model, so they need a device")
        if self.device is not None:
            self._check_solvers(self.device)
        self.simulated_board()
        return self

    def _check_solvers(self, device: Device) -> None:
        able = solvers_for(device)
        if not able:
            raise InputError("device: no solver accepts it; `mwbench model` says why")
        for name in self.model.solvers:
            if name not in able:
                raise InputError(
                    f"model.solvers: this device can be solved by {', '.join(able)}, not {name!r}"
                )
