"""A simulated laboratory: the true loads, scene and sky, the instruments on loopback, and an operator.

Every stated value is wrong by an error drawn from its stated uncertainty, as on a real bench.
"""

import math
import time
import zlib
from collections.abc import Mapping
from contextlib import ExitStack

import numpy as np

from mwbench.bench.radiometer.config import Connection, RadiometerSetup
from mwbench.bench.radiometer.emitters import Emitter, make_receiver
from mwbench.bench.radiometer.procedure import Step, calibration_steps
from mwbench.calibration.radiometer import Estimate, brightness_temperature, noise_temperature
from mwbench.calibration.radiometer.planck import COSMIC_BACKGROUND
from mwbench.core.errors import InputError
from mwbench.instruments.simulated.radiometer import RADIOMETER_MODELS, SimulatedReceiver
from mwbench.instruments.simulated.radiometer.receiver import History, steady
from mwbench.instruments.simulated.radiometer.voltmeter import Simulated34401A
from mwbench.instruments.simulated.server import Simulator

_UNSTATED = {"hot": 330.0, "cold": 77.4, "scene": 350.0}  # K
_HEATER_PERIOD = 60.0  # s
_ROLES = {"thermometer": ["lakeshore336"], "switch": ["relays"]}


class SimulatedLaboratory:
    """`time_scale` is the wall time that a second of integration takes."""

    def __init__(self, setup: RadiometerSetup, emitters: Mapping[str, Emitter], time_scale: float) -> None:
        self._setup, self._time_scale, self._servers = setup, time_scale, ExitStack()
        self.simulators: dict[str, Simulator] = {}
        truth = setup.simulation
        self.receiver = SimulatedReceiver(
            temperature=truth.receiver_temperature,
            bandwidth=setup.bandwidth,
            alpha=truth.alpha,
            gain_stability=truth.gain_stability,
            seed=truth.seed,
            noise=truth.noise,
            time=truth.start.timestamp() if truth.start else time.time(),
            sources={},
            sensors={},
        )
        if truth.diode_temperature is not None:
            self.receiver.diode_temperature = truth.diode_temperature
        elif setup.diode.temperature is not None:
            self.receiver.diode_temperature = setup.diode.temperature + self._error(
                "diode", setup.diode.uncertainty
            )
        radiation = {name: self._install(name, emitter) for name, emitter in emitters.items()}
        self._scene = radiation["scene"]
        self.receiver.sources = radiation | {
            name: self._through_feed(source) for name, source in {"scene": self._scene, **self._sky()}.items()
        }

    def serve(self, role: str, connection: Connection) -> str:
        """Start the simulator that `connection` names, and return its VISA resource."""
        accessories = [model for models in _ROLES.values() for model in models]
        models = _ROLES.get(role, [model for model in RADIOMETER_MODELS if model not in accessories])
        model = connection.simulated_model
        if model is None or model not in models:
            raise InputError(f"there is no simulated {role} {model!r}: use one of {', '.join(models)}")
        instrument = RADIOMETER_MODELS[model](self.receiver, self._time_scale)
        if isinstance(instrument, Simulated34401A):
            readout = self._setup.readout
            instrument.offset, instrument.line_frequency = readout.offset, readout.line_frequency
        self.simulators[role] = self._servers.enter_context(Simulator(instrument))
        return self.simulators[role].resource

    def run_in_real_time(self) -> None:
        for simulator in self.simulators.values():
            simulator.instrument.time_scale = 1.0

    def close(self) -> None:
        self._servers.close()

    def point(self, step: Step) -> None:
        """As an operator does: by hand, not through a driver."""
        self.receiver.view = step.place

    def power_diode(self, on: bool) -> None:
        self.receiver.diode_on = on

    def true_brightness(self, moment: float) -> float:
        """Of the scene."""
        return float(brightness_temperature(self._scene(moment), self._setup.frequency))

    def _error(self, source: str, std: float) -> float:
        """The same for a given seed and source, whoever asks."""
        truth = self._setup.simulation
        draw = np.random.default_rng([truth.seed, zlib.crc32(source.encode())]).standard_normal()
        return std * draw if truth.noise else 0.0

    def _true(self, stated: Estimate) -> float:
        return float(stated.value + sum(self._error(*part) for part in stated.contributions.items()))

    def _install(self, name: str, emitter: Emitter) -> History:
        """Give the source its sensor, and return its noise temperature."""
        setup, truth = self._setup, self._setup.simulation
        error = self._error(emitter.error_source, emitter.uncertainty)
        mean = getattr(truth, name) or (
            emitter.temperature + error if emitter.temperature else _UNSTATED[name]
        )
        swing = truth.scene_swing if name == "scene" else 0.0
        emissivity = self._true(emitter.emissivity) if emitter.emissivity else 1.0
        if name == "scene" and truth.scene_emissivity is not None:
            emissivity = truth.scene_emissivity
        reflected = (1 - emissivity) * noise_temperature(self._true(emitter.background), setup.frequency)

        def temperature(moment: float) -> float:
            return float(mean + swing * math.sin(2 * math.pi * moment / _HEATER_PERIOD))

        if sensor := setup.sources()[name].sensor:
            if sensor in self.receiver.sensors:
                raise InputError(f"on a simulated bench, sensor {sensor} cannot be on two things")
            self.receiver.sensors[sensor] = lambda moment: temperature(moment) - error
        return lambda moment: emissivity * noise_temperature(temperature(moment), setup.frequency) + reflected

    def _sky(self) -> dict[str, History]:
        setup = self._setup
        if setup.sky is None:
            return {}
        air = setup.sky.radiating_temperature + self._error("sky", setup.sky.uncertainty)
        own, cosmic = noise_temperature(np.array([air, COSMIC_BACKGROUND]), setup.frequency)
        opacity = setup.simulation.zenith_opacity
        return {
            step.place: steady(own + (cosmic - own) * math.exp(-opacity / math.sin(step.elevation)))
            for step in calibration_steps(setup)
            if step.elevation is not None
        }

    def _through_feed(self, source: History) -> History:
        feed = make_receiver(self._setup).feed
        transmission, emission = self._true(feed.transmission), self._true(feed.emission)
        return lambda moment: transmission * source(moment) + emission
