"""A calibrated receiver: from readings to brightness, with the budget.

With the detector's offset removed, a reading V of a source of noise temperature J follows

    (V / V0)^(1 / alpha) = (Trec + J + Tnd) / Tsys,

where Tnd counts only while the noise diode is on, V0 is the mean reading of the hot load, Tsys is the
system temperature on that load, and alpha is 1 for a linear receiver. Given readings with the diode off
and on, Tsys is found afresh from the step that Tnd makes, which removes gain drift.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mwbench.calibration.radiometer.drift import Span, drift_std
from mwbench.calibration.radiometer.estimate import Estimate, Values, propagate
from mwbench.calibration.radiometer.feed import NO_FEED, Feed
from mwbench.calibration.radiometer.planck import brightness_temperature
from mwbench.core.errors import CalibrationError, InputError

MIN_READINGS = 8
# Until `with_drift` gathers them, contributions with this prefix are sensitivities to the relative gain.
GAIN_DURING = "gain during "
_SCENE = "scene"


@dataclass(frozen=True)
class Receiver:
    """What is known of a receiver before it is calibrated.

    `offset` is the reading with no power. `gain_stability` is the flat floor of the Allan deviation of the
    relative gain, and `gain_drift` the standard uncertainty of a steady relative drift per second.
    `diode_stability` is the relative standard uncertainty of the diode's change since the calibration.
    `expected_temperature`, a rough receiver temperature, lets wrong load temperatures be caught.
    """

    frequency: float
    offset: float = 0.0
    alpha: float = 1.0
    alpha_uncertainty: float = 0.01
    gain_stability: float = 0.0
    gain_drift: float = 0.0
    diode_stability: float = 0.0
    expected_temperature: float | None = None
    feed: Feed = NO_FEED


@dataclass(frozen=True)
class View:
    """Readings of one steady source between `start` and `stop`, in seconds since 1970 (UTC).

    `scatter` is the noise of one reading, from successive differences; `spread` is the readings' standard
    deviation, which is larger if the source was not steady.
    """

    mean: float
    scatter: float
    spread: float
    count: int
    start: float
    stop: float

    @classmethod
    def from_readings(cls, readings: ArrayLike, start: float, stop: float) -> Self:
        """The readings must be linear in power: watts or volts, not dBm."""
        values = np.asarray(readings, dtype=float)
        if values.ndim != 1 or len(values) < MIN_READINGS:
            raise InputError(f"a view needs a list of at least {MIN_READINGS} readings, to show their noise")
        if not np.all(np.abs(values) < 1e30):
            raise InputError("the readings hold an overload or not-a-number, which cannot be averaged")
        if not stop > start:
            raise InputError("a view must stop after it starts")
        scatter = math.sqrt(np.mean(np.diff(values) ** 2) / 2)
        return cls(float(values.mean()), scatter, float(values.std(ddof=1)), len(values), start, stop)


@dataclass(frozen=True)
class Response:
    """Tsys, Trec, alpha and Tnd, still with their sensitivities to the gain during each view."""

    system: Estimate
    receiver: Estimate
    alpha: Estimate
    diode: Estimate | None = None


@dataclass(frozen=True)
class RadiometerCalibration:
    """Made by `calibrate_two_point` and its kin. `noise` is the relative noise of one reading.

    `loads` holds the brightness temperatures that were assumed, `thermometer` any readings of the loads'
    sensors, and `conditions` the read-out's settings, which a later measurement must share.
    """

    method: str
    receiver: Receiver
    views: Mapping[str, View]
    loads: Mapping[str, Estimate]
    response: Response
    noise: float
    thermometer: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    conditions: Mapping[str, str] = field(default_factory=dict)
    simulated: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def time(self) -> float:
        """When the last view ended, in seconds since 1970."""
        return max(view.stop for view in self.views.values())

    @property
    def receiver_temperature(self) -> Estimate:
        return self._with_drift(self.response.receiver)

    @property
    def alpha(self) -> Estimate:
        return self._with_drift(self.response.alpha)

    @property
    def diode_temperature(self) -> Estimate | None:
        return None if self.response.diode is None else self._with_drift(self.response.diode)

    @property
    def y_factor(self) -> float | None:
        """The ratio of the hot load's reading to the cold one's, if there was a cold load."""
        if "cold" not in self.views:
            return None
        return float(1 / self._level(self.views["cold"].mean))

    def brightness(
        self,
        reading: ArrayLike,
        start: ArrayLike,
        stop: ArrayLike,
        *,
        diode_on: ArrayLike | None = None,
        count: int = 1,
    ) -> Estimate:
        """Planck brightness temperatures at the antenna, of readings taken from `start` to `stop`.

        Each reading may be a mean of `count`. `diode_on` holds readings of the same scene with the diode on.
        A reading that no power could give comes out as NaN.
        """
        span = np.asarray(start, dtype=float), np.asarray(stop, dtype=float)
        if np.any(span[1] <= span[0]):
            raise InputError("a reading must stop after it starts")
        response, feed = self.response, self.receiver.feed
        power = self._power(reading, count, "scene noise")
        system = response.system
        if diode_on is not None:
            if response.diode is None:
                raise CalibrationError(f"a {self.method} calibration does not know the noise diode")
            raised = self._power(diode_on, count, "scene noise, diode on")
            change = Estimate(1.0, {"diode drift": self.receiver.diode_stability})
            diode = propagate(np.multiply, response.diode, change)
            system = propagate(_system_from_step, power, raised, response.alpha, diode)

        def at_antenna(*values: Values) -> Values:
            level, alpha, scale, own, transmission, emission = values
            noise = (scale * level ** (1 / alpha) - own - emission) / transmission
            return brightness_temperature(noise, self.receiver.frequency)

        result = propagate(
            at_antenna, power, response.alpha, system, response.receiver, feed.transmission, feed.emission
        )
        return self._with_drift(result, span)

    def _level(self, reading: ArrayLike) -> Values:
        offset = self.receiver.offset
        level = (np.asarray(reading, dtype=float) - offset) / (self.views["hot"].mean - offset)
        return np.where((level > 0) & (level < 1e20), level, np.nan)[()]

    def _power(self, reading: ArrayLike, count: int, name: str) -> Estimate:
        level = self._level(reading)
        return Estimate(level, {name: level * self.noise / math.sqrt(count), GAIN_DURING + _SCENE: level})

    def _with_drift(self, estimate: Estimate, scene: Span | None = None) -> Estimate:
        spans: dict[str, Span] = {name: (view.start, view.stop) for name, view in self.views.items()}
        return with_drift(estimate, spans if scene is None else {**spans, _SCENE: scene}, self.receiver)


def with_drift(estimate: Estimate, spans: Mapping[str, Span], receiver: Receiver) -> Estimate:
    """Replace the sensitivities to the gain during each view by the one contribution that they make."""
    parts = dict(estimate.contributions)
    sensitivities = [parts.pop(GAIN_DURING + name, 0.0) for name in spans]
    drift = drift_std(sensitivities, list(spans.values()), receiver.gain_stability, receiver.gain_drift)
    return Estimate(estimate.value, {**parts, "gain drift": drift})


def _system_from_step(off: Values, on: Values, alpha: Values, diode: Values) -> Values:
    step = on ** (1 / alpha) - off ** (1 / alpha)
    return diode / np.where(step > 0, step, np.nan)[()]
