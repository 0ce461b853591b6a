"""The one simulated receiver that every simulated read-out, thermometer and switch looks at.

Over a time t in a bandwidth B its output is

    P = P0 (1 + g) (Tsys x / 1000 K)^alpha,        Tsys = Trec + J + Tnd,

where x has mean 1 and the gamma distribution of B t independent samples (the radiometer equation), g is
1/f gain drift, and alpha < 1 is compression. J is the noise temperature of the source in view.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mwbench.core.arrays import FloatArray

History = Callable[[float], float]
"""A temperature in kelvin against the time in seconds since 1970."""

_DRIFT_FREQUENCIES = np.geomspace(1e-6, 1e3, 181)  # Hz


def steady(kelvin: float) -> History:
    return lambda _: kelvin


def _usual_sources() -> dict[str, History]:
    return {"hot": steady(295.0), "cold": steady(77.0), "scene": steady(200.0)}


def _usual_sensors() -> dict[str, History]:
    return {"A": steady(295.0), "B": steady(77.0)}


@dataclass
class SimulatedReceiver:
    """An operator, or a test, changes `view`, `diode_on` and the rest directly.

    It is also the bench's clock: `time` moves on by what is integrated or slept, however fast the computer.
    `gain_stability` is the Allan deviation of g, and `level` is P0 in watts.
    """

    temperature: float = 450.0
    bandwidth: float = 200e6
    alpha: float = 0.99
    gain_stability: float = 2e-5
    diode_temperature: float = 180.0
    level: float = 1e-5
    seed: int = 0
    noise: bool = True
    time: float = field(default_factory=time.time)
    view: str = "scene"
    diode_on: bool = False
    sources: dict[str, History] = field(default_factory=_usual_sources)
    sensors: dict[str, History] = field(default_factory=_usual_sensors)
    sensor_status: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # The drift is a fixed function of time, so a receiver with the same seed in another process
        # carries on where this one stops. Each sinusoid holds the power of its share of the 1/f spectrum.
        shares = np.random.default_rng(self.seed).standard_normal((2, len(_DRIFT_FREQUENCIES)))
        variance = math.log(_DRIFT_FREQUENCIES[1] / _DRIFT_FREQUENCIES[0]) / (2 * math.log(2))
        self._amplitudes = math.sqrt(variance) * np.hypot(*shares)
        self._phases = np.arctan2(shares[0], shares[1])
        self._random = np.random.default_rng([self.seed, round(self.time * 1e3)])

    def now(self) -> float:
        return self.time

    def sleep(self, seconds: float) -> None:
        self.time += seconds

    def integrate(self, seconds: float, parts: int = 1, bandwidth: float = math.inf) -> FloatArray:
        """The mean power, in watts, over each of `parts` equal shares of the next `seconds`.

        A read-out whose own `bandwidth` is narrower gets less power, and more noise.
        """
        middle, bandwidth = self.time + seconds / 2, min(bandwidth, self.bandwidth)
        self.time += seconds
        system = self.temperature + self.sources[self.view](middle) + self.diode_on * self.diode_temperature
        samples = bandwidth * seconds / parts
        fluctuation = self._random.gamma(samples, 1 / samples, parts) if self.noise else np.ones(parts)
        gain = self.level * bandwidth / self.bandwidth * (1 + self._drift(middle, seconds))
        return gain * (system * fluctuation / 1000) ** self.alpha

    def _drift(self, middle: float, seconds: float) -> float:
        if not self.noise:
            return 0.0
        waves = np.cos(2 * np.pi * (_DRIFT_FREQUENCIES * middle % 1) + self._phases)
        return self.gain_stability * float(self._amplitudes * np.sinc(_DRIFT_FREQUENCIES * seconds) @ waves)
