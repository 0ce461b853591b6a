"""The views that a calibration method needs, and the calibration that they give."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mwbench.bench.radiometer.config import RadiometerSetup
from mwbench.bench.radiometer.emitters import TITLES, Emitter, make_receiver, setup_doubts
from mwbench.calibration.radiometer import (
    Estimate,
    RadiometerCalibration,
    View,
    calibrate_four_point,
    calibrate_noise_diode,
    calibrate_tipping,
    calibrate_two_point,
)
from mwbench.calibration.radiometer.methods import sky_view_name
from mwbench.calibration.radiometer.tipping import air_masses
from mwbench.core.errors import CalibrationError


@dataclass(frozen=True)
class Step:
    """One thing for the receiver to look at. `source` is hot, cold, sky or scene."""

    source: str
    diode: bool = False
    elevation: float | None = None

    @property
    def place(self) -> str:
        return self.source if self.elevation is None else sky_view_name(self.elevation)

    @property
    def name(self) -> str:
        return f"{self.place} + diode" if self.diode else self.place

    @property
    def pointing(self) -> str:
        """What to ask of an operator."""
        if self.elevation is not None:
            return f"Point the antenna at clear sky, {math.degrees(self.elevation):g} degrees up."
        return f"Let the receiver look at the {'scene' if self.source == 'scene' else TITLES[self.source]}."


@dataclass(frozen=True)
class StepReading:
    """`temperatures` holds what the load's sensor, if it has one, read before and after."""

    view: View
    temperatures: tuple[float, ...] = ()


def calibration_steps(setup: RadiometerSetup) -> tuple[Step, ...]:
    if setup.method == "tipping" and setup.sky is not None:
        elevations = list(dict.fromkeys(setup.sky.elevations))
        air_masses(elevations)  # Refuse useless elevations before anything is measured.
        return Step("hot"), *(Step("sky", elevation=elevation) for elevation in elevations)
    loads = ("hot",) if setup.method == "noise-diode" else ("hot", "cold")
    states = (False,) if setup.method == "two-point" else (False, True)
    return tuple(Step(load, diode) for load in loads for diode in states)


def solve_views(
    setup: RadiometerSetup,
    emitters: Mapping[str, Emitter],
    views: Mapping[str, View],
    thermometer: Mapping[str, tuple[float, ...]],
) -> RadiometerCalibration:
    if missing := [step.name for step in calibration_steps(setup) if step.name not in views]:
        raise CalibrationError(f"a {setup.method} calibration still needs these views: {', '.join(missing)}")
    spread = max(view.start for view in views.values()) - min(view.stop for view in views.values())
    if spread > setup.valid_for:
        raise CalibrationError(
            f"the first view is stale, being {spoken_time(spread)} older than the last: repeat it"
        )
    loads = {
        name: _load_brightness(name, emitter, thermometer.get(name, ()), setup.frequency)
        for name, emitter in emitters.items()
        if name != "scene"
    }
    calibration = _solve(setup, views, loads)
    models = [warning for name in loads for warning in emitters[name].warnings]
    warnings = dict.fromkeys([*calibration.warnings, *setup_doubts(setup), *models])
    return replace(calibration, thermometer=dict(thermometer), warnings=tuple(warnings))


def _load_brightness(name: str, emitter: Emitter, readings: Sequence[float], frequency: float) -> Estimate:
    if emitter.temperature is not None:
        return emitter.brightness(emitter.physical(emitter.temperature), frequency)
    if not readings:
        raise CalibrationError(
            f"the {TITLES[name]}'s sensor was not read during these views: type its temperature"
        )
    mean = emitter.physical(float(np.mean(readings)))
    parts = {**mean.contributions, f"{TITLES[name]} change": float(np.std(readings))}
    return emitter.brightness(Estimate(mean.value, parts), frequency)


def _solve(
    setup: RadiometerSetup, views: Mapping[str, View], loads: Mapping[str, Estimate]
) -> RadiometerCalibration:
    receiver, hot, diode = make_receiver(setup), views["hot"], setup.diode
    if setup.method == "tipping" and (sky := setup.sky) is not None:
        return calibrate_tipping(
            receiver,
            hot=hot,
            sky={elevation: views[sky_view_name(elevation)] for elevation in sky.elevations},
            hot_brightness=loads["hot"],
            radiating_temperature=Estimate(sky.radiating_temperature, {"sky temperature": sky.uncertainty}),
        )
    if setup.method == "noise-diode":
        return calibrate_noise_diode(
            receiver,
            hot=hot,
            hot_diode=views["hot + diode"],
            hot_brightness=loads["hot"],
            diode_temperature=Estimate(diode.temperature, {"diode temperature": diode.uncertainty}),
        )
    if setup.method == "four-point":
        return calibrate_four_point(
            receiver,
            hot=hot,
            hot_diode=views["hot + diode"],
            cold=views["cold"],
            cold_diode=views["cold + diode"],
            hot_brightness=loads["hot"],
            cold_brightness=loads["cold"],
        )
    return calibrate_two_point(
        receiver, hot=hot, cold=views["cold"], hot_brightness=loads["hot"], cold_brightness=loads["cold"]
    )


def require_conditions(
    calibration: RadiometerCalibration, conditions: Mapping[str, str], *, simulated: bool
) -> None:
    if calibration.simulated != simulated:
        made, used = ("simulators", "hardware") if calibration.simulated else ("hardware", "simulators")
        raise CalibrationError(f"the calibration was made on {made}, and cannot be used on {used}")
    for name, now in conditions.items():
        if (then := calibration.conditions.get(name, "not recorded")) != now:
            raise CalibrationError(f"the calibration does not apply: the {name} is {now}, but was {then}")


def describe_age(age: float, valid_for: float) -> str | None:
    """A sentence if a calibration of this age is stale."""
    if abs(age) <= valid_for:
        return None
    when = "older" if age > 0 else "newer"
    return (
        f"the calibration is stale: it is {spoken_time(abs(age))} {when} than the measurement, "
        f"and is valid for {spoken_time(valid_for)}"
    )


def spoken_time(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.4g} {unit}"
    return f"{seconds:.3g} s"
