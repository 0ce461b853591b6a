"""Four ways to calibrate a receiver.

With U = (V / V0)^(1 / alpha) = (Trec + J + Tnd) / Tsys, as in `response`, and h, c for the hot and cold load:

    two-point      Tsys = (Jh - Jc) / (Uh - Uc); for alpha = 1, Trec = (Jh - Y Jc) / (Y - 1), Y = Vh / Vc
    four-point     alpha makes the diode's step in U the same on both loads; then as two-point
    noise diode    Tsys = Tnd / (Uh,on - Uh), with Tnd known
    tipping        Tsys makes the sky's opacity proportional to the air mass

and in each case Trec = Tsys Uh - Jh. Loads are given as Planck brightness temperatures.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.optimize import brentq

from mwbench.calibration.radiometer import checks
from mwbench.calibration.radiometer.estimate import Estimate, Values, as_estimate, propagate
from mwbench.calibration.radiometer.planck import COSMIC_BACKGROUND, noise_temperature
from mwbench.calibration.radiometer.response import (
    GAIN_DURING,
    RadiometerCalibration,
    Receiver,
    Response,
    View,
    with_drift,
)
from mwbench.calibration.radiometer.tipping import Tip, air_masses, solve_tip
from mwbench.core.errors import CalibrationError

_ALPHA_RANGE = (0.6, 1.4)
_UNSTEADY = 2.0  # spread over scatter
_GOOD_TIP = 0.995  # correlation of opacity with air mass
_THIN_SKY = 0.5  # zenith opacity


def calibrate_two_point(
    receiver: Receiver,
    *,
    hot: View,
    cold: View,
    hot_brightness: Estimate | float,
    cold_brightness: Estimate | float,
) -> RadiometerCalibration:
    """Gain and receiver temperature from two loads."""
    work = _Work(receiver, {"hot": hot, "cold": cold}, {"hot": hot_brightness, "cold": cold_brightness})
    work.check_two_loads()
    return work.finish("two-point", work.system_from_loads())


def calibrate_four_point(
    receiver: Receiver,
    *,
    hot: View,
    hot_diode: View,
    cold: View,
    cold_diode: View,
    hot_brightness: Estimate | float,
    cold_brightness: Estimate | float,
) -> RadiometerCalibration:
    """Also the nonlinearity and the diode's temperature, from both loads with the diode off and on."""
    views = {"hot": hot, "hot + diode": hot_diode, "cold": cold, "cold + diode": cold_diode}
    work = _Work(receiver, views, {"hot": hot_brightness, "cold": cold_brightness})
    work.check_two_loads()
    for load in ("hot", "cold"):
        checks.check_diode_step(work.level_step(f"{load} + diode", load), load)
    work.alpha = propagate(_equal_steps, *work.levels.values())
    system = work.system_from_loads()
    return work.finish("four-point", system, propagate(np.multiply, system, work.step("hot + diode", "hot")))


def calibrate_noise_diode(
    receiver: Receiver,
    *,
    hot: View,
    hot_diode: View,
    hot_brightness: Estimate | float,
    diode_temperature: Estimate | float,
) -> RadiometerCalibration:
    """From one load and a diode that adds a known noise temperature, referred to the load's plane."""
    work = _Work(receiver, {"hot": hot, "hot + diode": hot_diode}, {"hot": hot_brightness})
    checks.check_diode_step(work.level_step("hot + diode", "hot"), "hot")
    system = propagate(np.divide, diode_temperature, work.step("hot + diode", "hot"))
    return work.finish("noise-diode", system, as_estimate(diode_temperature))


def calibrate_tipping(
    receiver: Receiver,
    *,
    hot: View,
    sky: Mapping[float, View],
    hot_brightness: Estimate | float,
    radiating_temperature: Estimate | float,
) -> RadiometerCalibration:
    """From one load and the clear sky at three or more elevations (the keys of `sky`, in radians)."""
    masses = air_masses(list(sky))
    views = {sky_view_name(elevation): view for elevation, view in sky.items()}
    work = _Work(receiver, {"hot": hot, **views}, {"hot": hot_brightness})
    checks.check_load_step(work.level_step("hot", next(iter(views))))
    cosmic = noise_temperature(COSMIC_BACKGROUND, receiver.frequency)

    def tip(load: float, radiating: float, transmission: float, emission: float, *drops: float) -> Tip:
        def at_antenna(system: Values) -> Values:
            return (load - system * np.array(drops) - emission) / transmission

        # A thin sky is linear in the air mass, and with no air it is the cosmic background.
        guess = (load - emission - transmission * cosmic) / np.polyfit(masses, drops, 1)[1]
        return solve_tip(at_antenna, guess, masses, noise_temperature(radiating, receiver.frequency), cosmic)

    feed = receiver.feed
    inputs = [work.noise_of("hot"), as_estimate(radiating_temperature), feed.transmission, feed.emission]
    inputs += [work.step("hot", name) for name in views]
    fit = tip(*(estimate.value for estimate in inputs))
    if not (fit.scale > 0 and fit.zenith_opacity > 0):
        raise CalibrationError(
            "the sky gives no tipping curve: it must be clear, and brighter towards the horizon"
        )
    work.warnings += _tip_doubts(fit)
    return work.finish("tipping", propagate(lambda *values: tip(*values).scale, *inputs))


def sky_view_name(elevation: float) -> str:
    return f"sky at {math.degrees(elevation):g}°"


class _Work:
    """The steps that the methods share."""

    def __init__(
        self, receiver: Receiver, views: Mapping[str, View], loads: Mapping[str, Estimate | float]
    ) -> None:
        self.receiver, self.views = receiver, views
        self.loads = {name: as_estimate(load) for name, load in loads.items()}
        self.alpha = Estimate(receiver.alpha, {"nonlinearity": receiver.alpha_uncertainty})
        self.warnings: list[str] = []
        signals = np.array([view.mean for view in views.values()]) - receiver.offset
        if not (np.all(signals > 0) or np.all(signals < 0)):  # Many detectors give negative volts.
            raise CalibrationError(
                "the readings are zero or change sign: is the receiver on, and the detector's offset right?"
            )
        self.noise = _pooled_noise(list(views.values()), signals)
        self.levels = {name: self._level(name) for name in views}

    def _level(self, name: str) -> Estimate:
        view, reference = self.views[name], self.views["hot"].mean - self.receiver.offset
        level = (view.mean - self.receiver.offset) / reference
        parts = {f"noise, {name}": level * self.noise / math.sqrt(view.count), GAIN_DURING + name: level}
        if view.spread > _UNSTEADY * view.scatter:
            parts[f"unsteady, {name}"] = view.spread / abs(reference)
            self.warnings.append(
                f"the readings of the view '{name}' were not steady, which widens the budget: "
                "let the load settle, or average over a whole standing-wave period"
            )
        return Estimate(level, parts)

    def noise_of(self, load: str) -> Estimate:
        return propagate(noise_temperature, self.loads[load], self.receiver.frequency)

    def step(self, upper: str, lower: str) -> Estimate:
        """The difference in U between two views."""
        return propagate(_linear_step, self.levels[upper], self.levels[lower], self.alpha)

    def level_step(self, upper: str, lower: str) -> Estimate:
        """The relative difference between two views' readings, against which noise and drift are judged."""
        return self._drifted(propagate(lambda a, b: a / b - 1, self.levels[upper], self.levels[lower]))

    def check_two_loads(self) -> None:
        checks.check_loads(self.loads["hot"], self.loads["cold"])
        checks.check_load_step(self.level_step("hot", "cold"))

    def system_from_loads(self) -> Estimate:
        contrast = propagate(np.subtract, self.noise_of("hot"), self.noise_of("cold"))
        return propagate(np.divide, contrast, self.step("hot", "cold"))

    def finish(self, method: str, system: Estimate, diode: Estimate | None = None) -> RadiometerCalibration:
        power = propagate(lambda level, alpha: level ** (1 / alpha), self.levels["hot"], self.alpha)
        own = propagate(lambda scale, hot, load: scale * hot - load, system, power, self.noise_of("hot"))
        expected = self.receiver.expected_temperature
        checks.check_receiver_temperature(self._drifted(own), expected, self._load_weights(), self.loads)
        warnings = [
            *self.warnings,
            *self.receiver.feed.warnings,
            *checks.doubts(own.value, expected, self.loads),
        ]
        if self.receiver.gain_stability == 0:
            warnings.append("the budget leaves out gain drift: give gain_stability, from an Allan deviation")
        if self.noise == 0:
            warnings.append(
                "the readings never vary, so the budget has no noise: is the read-out too coarse?"
            )
        response = Response(system, own, self.alpha, diode)
        return RadiometerCalibration(
            method, self.receiver, self.views, self.loads, response, self.noise, warnings=tuple(warnings)
        )

    def _load_weights(self) -> dict[str, float]:
        """The change in Trec per kelvin of each load."""
        if "cold" not in self.loads:
            return {"hot": -1.0}
        step = float(self.step("hot", "cold").value)
        return {"hot": 1 / step - 1, "cold": -1 / step}

    def _drifted(self, estimate: Estimate) -> Estimate:
        spans = {name: (view.start, view.stop) for name, view in self.views.items()}
        return with_drift(estimate, spans, self.receiver)


def _pooled_noise(views: list[View], signals: Values) -> float:
    """Radiometer noise is proportional to the reading, so all views estimate one relative figure."""
    differences = np.array([view.count - 1 for view in views])
    variance = np.average((np.array([view.scatter for view in views]) / signals) ** 2, weights=differences)
    # Successive differences overlap, and are worth 2/3 each. The factor is the variance of Student's t.
    freedom = 2 * differences.sum() / 3
    return math.sqrt(variance * freedom / (freedom - 2))


def _linear_step(upper: Values, lower: Values, alpha: Values) -> Values:
    return upper ** (1 / alpha) - lower ** (1 / alpha)


def _equal_steps(hot: float, hot_diode: float, cold: float, cold_diode: float) -> float:
    def imbalance(alpha: float) -> float:
        return math.log(_linear_step(hot_diode, hot, alpha) / _linear_step(cold_diode, cold, alpha))

    if imbalance(_ALPHA_RANGE[0]) * imbalance(_ALPHA_RANGE[1]) > 0:
        raise CalibrationError(
            "the diode's steps on the two loads differ too much for a nonlinearity: "
            "the receiver is saturated, or a load or the diode changed between views"
        )
    return float(brentq(imbalance, *_ALPHA_RANGE, xtol=1e-15))


def _tip_doubts(tip: Tip) -> Iterator[str]:
    if tip.correlation < _GOOD_TIP:
        yield f"the tipping curve is not straight (correlation {tip.correlation:.3f}): is there cloud?"
    if tip.zenith_opacity > _THIN_SKY:
        yield f"the zenith opacity of {tip.zenith_opacity:.2f} is too high for a trustworthy tipping curve"
