"""The brightness of loads and targets, and a target's emissivity from its brightness.

An opaque target at temperature T, of emissivity e, in surroundings of brightness Tbg, has brightness Tb:

    J(Tb) = e J(T) + (1 - e) J(Tbg),

which is Tb = e T + (1 - e) Tbg wherever h f << k T. Nitrogen boils under the pressure p (in hPa) at

    T = 710.5241 / (9.185 - ln(p / 1013.25)),

a Clausius-Clapeyron form that is used here from 500 to 1100 hPa.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import constants

from mwbench.calibration.radiometer.estimate import Estimate, Values, as_estimate, propagate
from mwbench.calibration.radiometer.planck import brightness_temperature, noise_temperature
from mwbench.core.errors import CalibrationError, InputError

NITROGEN_DENSITY = 806.0  # kg/m^3
NITROGEN_INDEX = 1.2
NITROGEN_REFLECTIVITY = ((NITROGEN_INDEX - 1) / (NITROGEN_INDEX + 1)) ** 2
_PRESSURE_RANGE = (500e2, 1100e2)  # Pa
_MAX_DEPTH = 1.0  # m


def nitrogen_boiling_point(pressure: float, *, depth: float = 0.0) -> float:
    """In kelvin, at `depth` metres below a surface on which the air presses with `pressure` pascals."""
    if not _PRESSURE_RANGE[0] <= pressure <= _PRESSURE_RANGE[1]:
        raise InputError(f"an air pressure of {pressure / 100:g} hPa is outside the range 500 to 1100 hPa")
    if not 0 <= depth <= _MAX_DEPTH:
        raise InputError(f"a nitrogen depth of {depth:g} m is outside the range 0 to {_MAX_DEPTH:g} m")
    total = pressure + NITROGEN_DENSITY * constants.g * depth
    return 710.5241 / (9.185 - math.log(total / constants.atm))


def target_brightness(
    temperature: Estimate | Values,
    emissivity: Estimate | float,
    background: Estimate | float,
    frequency: float,
) -> Estimate:
    """The brightness temperature of a target that reflects surroundings of brightness `background`."""

    def brightness(physical: Values, emitted: Values, around: Values) -> Values:
        own, reflected = noise_temperature(physical, frequency), noise_temperature(around, frequency)
        return brightness_temperature(emitted * own + (1 - emitted) * reflected, frequency)

    return propagate(brightness, temperature, emissivity, background)


@dataclass(frozen=True)
class EmissivityRetrieval:
    """`resolved` is true only if the 95 % interval of the reflectivity 1 - e excludes zero."""

    emissivity: Estimate
    resolved: bool
    statement: str
    warnings: tuple[str, ...] = ()


def retrieve_emissivity(
    brightness: Estimate | float,
    temperature: Estimate | float,
    background: Estimate | float,
    frequency: float,
) -> EmissivityRetrieval:
    """The emissivity of a target that is warmer or colder than its surroundings."""
    contrast = propagate(np.subtract, temperature, background)
    if abs(contrast.value) <= 5 * contrast.std:
        raise CalibrationError(
            f"the bench cannot resolve 1 - e: the target is only {abs(contrast.value):.2f} K from its "
            "surroundings, where every emissivity looks alike, so heat it"
        )

    def ratio(*kelvins: Values) -> Values:
        seen, own, around = (noise_temperature(kelvin, frequency) for kelvin in kelvins)
        return (seen - around) / (own - around)

    emissivity = propagate(ratio, brightness, temperature, background)
    value, margin = float(emissivity.value), float(emissivity.expanded)
    measured = f"Emissivity {value:.4f} ± {margin:.4f} (95 %)"
    if -1.5 * margin <= value <= 1 + 1.5 * margin:
        return EmissivityRetrieval(emissivity, 1 - value > margin, f"{measured}: {_verdict(value, margin)}.")
    warning = _explain_unphysical(*(as_estimate(x).value for x in (brightness, temperature, background)))
    return EmissivityRetrieval(emissivity, False, f"{measured}, which no passive target has.", (warning,))


def _verdict(emissivity: float, margin: float) -> str:
    if 1 - emissivity > margin:
        return f"the reflectivity 1 - e is {10 * math.log10(1 - emissivity):.1f} dB"
    limit = max(max(1 - emissivity, 0.0) + margin, np.finfo(float).eps)
    return f"the bench cannot resolve 1 - e, and shows only that it is below {10 * math.log10(limit):.1f} dB"


def _explain_unphysical(brightness: float, temperature: float, background: float) -> str:
    problem = (
        f"the brightness {brightness:.2f} K does not lie between the target's {temperature:.2f} K "
        f"and the background's {background:.2f} K"
    )
    if temperature < background < brightness <= temperature + constants.zero_Celsius + 5:
        return f"{problem}: was the target's temperature typed in Celsius?"
    return f"{problem}: check the thermometer, the background and the calibration"
