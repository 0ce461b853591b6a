"""The [radiometer] table of a bench file."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AwareDatetime, BeforeValidator, Field, TypeAdapter, field_validator, model_validator

from mwbench.core.errors import InputError
from mwbench.core.settings import (
    Angle,
    FilePath,
    Frequency,
    NonNegativeLength,
    Number,
    Pressure,
    Settings,
    Temperature,
    TemperatureDifference,
    Time,
)
from mwbench.core.units import parse_quantity
from mwbench.models.emissivity import Target

SIMULATED_PREFIX = "simulated:"
MAX_READINGS = 100_000


def _above_absolute_zero(value: Any) -> Any:
    kelvin = parse_quantity(value, "temperature") if isinstance(value, str) else value
    if isinstance(kelvin, int | float) and kelvin <= 0:
        raise InputError(f'{value!r} is not above absolute zero: if that is Celsius, write "{kelvin:g} degC"')
    return value


def _sendable(value: Any) -> Any:
    commands = [value] if isinstance(value, str) else value
    for command in commands if isinstance(commands, list | tuple) else ():
        if isinstance(command, str) and not (command.strip() and command.isascii() and command.isprintable()):
            raise InputError(f"the command {command!r} must be one line of plain text; several go in a list")
    return commands


Kelvin = Annotated[Temperature, BeforeValidator(_above_absolute_zero)]
Commands = Annotated[tuple[str, ...], BeforeValidator(_sendable)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Exponent = Annotated[Number, Field(ge=0.6, le=1.4)]
Duration = Annotated[Time, Field(gt=0)]


class Connection(Settings):
    """`resource` is a VISA resource, or "simulated:MODEL"."""

    resource: str = Field(min_length=1)
    timeout: Duration = 5.0
    visa_library: str | None = None

    @property
    def simulated_model(self) -> str | None:
        resource = self.resource.strip().lower()
        return resource.removeprefix(SIMULATED_PREFIX) if resource.startswith(SIMULATED_PREFIX) else None


class SerialPort(Settings):
    baud_rate: int = Field(default=9600, gt=0)
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1


class ReadoutSetup(Connection):
    family: str | None = None  # left out: detected from the instrument's reply
    serial: SerialPort = SerialPort()
    frequency: Frequency | None = None  # at the instrument's input, if the receiver converts down
    offset: Number = 0.0  # the reading with no power, in V or W
    voltage_range: Annotated[Number, Field(gt=0)] = 10.0  # V
    line_frequency: Frequency = 50.0
    attenuation: Annotated[Number, Field(ge=0)] | None = None  # dB; left out: as on the front panel


class SwitchSetup(Connection):
    """What has no command is asked of the operator. In `sky`, {elevation} stands for degrees."""

    serial: SerialPort = SerialPort()
    scpi: bool = True
    settle: Annotated[Time, Field(ge=0, le=600)] = 0.1
    hot: Commands = ()
    cold: Commands = ()
    scene: Commands = ()
    sky: Commands = ()
    diode_on: Commands = ()
    diode_off: Commands = ()

    @model_validator(mode="after")
    def _both_diode_states(self) -> Self:
        if bool(self.diode_on) != bool(self.diode_off):
            raise InputError("give both diode_on and diode_off, or neither")
        return self


class Nitrogen(Settings):
    """`through_surface` is true if the antenna looks down through the liquid, which reflects the room."""

    pressure: Pressure
    through_surface: bool
    depth: NonNegativeLength = 0.0


class Source(Settings):
    """A load or a scene: one of `temperature`, `sensor` and `nitrogen`, and `emissivity` or a `target`."""

    temperature: Kelvin | None = None
    sensor: Literal["A", "B", "C", "D"] | None = None
    nitrogen: Nitrogen | None = None
    uncertainty: TemperatureDifference = 0.1
    emissivity: Fraction | None = None
    emissivity_uncertainty: Fraction | None = None
    target: Target | None = None  # a table, or the path of a target file
    angle: Angle = 0.0
    polarization: Literal["H", "V"] = "V"
    background: Kelvin | None = None  # left out: the room
    background_uncertainty: TemperatureDifference = 1.0

    @property
    def has_temperature(self) -> bool:
        return any(given is not None for given in (self.temperature, self.sensor, self.nitrogen))

    @field_validator("target", mode="before")
    @classmethod
    def _read_target_file(cls, value: Any) -> Any:
        if isinstance(value, str | Path):
            return Target.load(TypeAdapter(FilePath).validate_python(value))
        return value

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if sum(given is not None for given in (self.temperature, self.sensor, self.nitrogen)) > 1:
            raise InputError("give only one of temperature, sensor and nitrogen")
        if self.emissivity is not None and self.target is not None:
            raise InputError("give an emissivity or a target to compute it from, not both")
        if (self.emissivity is not None or self.target is not None) and not self.has_temperature:
            raise InputError("an emissivity or a target also needs a temperature, a sensor or nitrogen")
        if not 0 <= self.angle < math.pi / 2:
            raise InputError("the angle must be from 0 to below 90 degrees")
        return self


class Diode(Settings):
    """`track` reads the scene with the diode off and on for every sample, which removes gain drift."""

    temperature: Kelvin | None = None
    uncertainty: TemperatureDifference = 1.0
    track: bool = False
    stability: Fraction = 0.0


class Sky(Settings):
    elevations: tuple[Angle, ...] = Field(min_length=3, max_length=50)
    radiating_temperature: Kelvin
    uncertainty: TemperatureDifference = 4.0


class FeedSetup(Settings):
    """Analyzer measurements of what lies between the antenna and the plane of the loads."""

    line: FilePath | None = None
    antenna: FilePath | None = None
    receiver: FilePath | None = None
    temperature: Kelvin | None = None  # left out: the room
    uncertainty: TemperatureDifference = 1.0
    isolator_temperature: Kelvin | None = None
    loss_uncertainty_db: Fraction = 0.02
    reflection_uncertainty: Fraction = 0.005


class RadiometerSimulation(Settings):
    """The truth on a simulated bench. What is left out is as stated, give or take its uncertainty."""

    seed: int = Field(default=0, ge=0)
    noise: bool = True
    start: AwareDatetime | None = None  # left out: now
    receiver_temperature: Kelvin = 450.0
    alpha: Exponent = 0.99
    gain_stability: Annotated[Number, Field(ge=0, le=0.01)] = 2e-5
    diode_temperature: Kelvin | None = None
    hot: Kelvin | None = None
    cold: Kelvin | None = None
    scene: Kelvin | None = None
    scene_swing: TemperatureDifference = 0.0  # as a heater cycles
    scene_emissivity: Fraction | None = None
    zenith_opacity: Annotated[Number, Field(gt=0)] = 0.1


class RadiometerSetup(Settings):
    """A receiver, the instruments around it, its loads and its scene. Uncertainties are standard ones."""

    frequency: Frequency
    bandwidth: Frequency
    integration_time: Annotated[Time, Field(ge=1e-4, le=1000)] = 0.2
    method: Literal["two-point", "four-point", "noise-diode", "tipping"] = "two-point"
    readings: int = Field(default=32, ge=8, le=MAX_READINGS)  # in each view of a calibration
    valid_for: Duration = 3600.0
    room_temperature: Kelvin = 295.0
    room_uncertainty: TemperatureDifference = 1.0
    receiver_temperature: Kelvin | None = None  # a rough value, to catch wrong load temperatures
    alpha: Exponent = 1.0
    alpha_uncertainty: Fraction = 0.01
    gain_stability: Fraction = 0.0
    gain_drift_per_hour: Fraction = 0.0
    readout: ReadoutSetup
    thermometer: Connection | None = None
    switch: SwitchSetup | None = None
    hot: Source
    cold: Source | None = None
    scene: Source = Source()
    diode: Diode = Diode()
    sky: Sky | None = None
    feed: FeedSetup | None = None
    simulation: RadiometerSimulation = RadiometerSimulation()

    @property
    def is_simulated(self) -> bool:
        return self.readout.simulated_model is not None

    def sources(self) -> dict[str, Source]:
        """The loads that the method uses, and the scene."""
        cold = {"cold": self.cold} if self.cold and self.method in ("two-point", "four-point") else {}
        return {"hot": self.hot, **cold, "scene": self.scene}

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        needs = {
            "noise-diode": ("diode.temperature", self.diode.temperature),
            "tipping": ("a [radiometer.sky] table", self.sky),
        }
        name, given = needs.get(self.method, ("a [radiometer.cold] table", self.cold))
        if given is None:
            raise InputError(f"a {self.method} calibration needs {name}")
        if self.diode.track and self.method not in ("four-point", "noise-diode"):
            raise InputError("diode.track needs a four-point or noise-diode calibration")
        if self.diode.track and not (self.switch and self.switch.diode_on):
            raise InputError("diode.track needs the commands switch.diode_on and switch.diode_off")
        if self.bandwidth >= 2 * self.frequency:
            raise InputError("the bandwidth is too wide for the frequency: check their units")
        return self

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        for name, source in self.sources().items():
            if name != "scene" and not source.has_temperature:
                raise InputError(f"{name}: give its temperature, its sensor or nitrogen")
            if source.sensor and self.thermometer is None:
                raise InputError(f"{name}.sensor needs a [radiometer.thermometer] table")
        return self

    @model_validator(mode="after")
    def _check_connections(self) -> Self:
        for name, connection in (("thermometer", self.thermometer), ("switch", self.switch)):
            if connection is not None and (connection.simulated_model is not None) != self.is_simulated:
                raise InputError(f"the {name} and the read-out must both be simulated, or both be real")
        if self.is_simulated and self.switch and not self.switch.scpi:
            raise InputError("the simulated switch speaks SCPI: leave out switch.scpi")
        return self
