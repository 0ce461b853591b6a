"""Mistakes at the bench that show in a calibration's numbers, each with its own message."""

import itertools
from collections.abc import Iterator, Mapping

from scipy.constants import zero_Celsius

from mwbench.calibration.radiometer.estimate import Estimate
from mwbench.core.errors import CalibrationError

# Under this, a number is as likely a Celsius reading as a cryogenic temperature.
CELSIUS_LIMIT = 150.0
_COLDEST_BATH = 63.0  # K; nitrogen freezes here
_DISTINCT = 8.0  # standard uncertainties
_EXPECTED_RATIO = 1.4
_IMPLAUSIBLE_RECEIVER = 30_000.0  # K, a noise figure of 20 dB


def check_loads(hot: Estimate, cold: Estimate) -> None:
    stated = f"the hot load ({hot.value:.2f} K) is"
    if cold.value <= 0:
        raise CalibrationError(f"the cold load's {cold.value:g} K is impossible: was it typed in Celsius?")
    if abs(hot.value - cold.value) <= max(_DISTINCT * (hot.std + cold.std) / 2, 0.01):
        raise CalibrationError(
            f"{stated} equal to the cold load ({cold.value:.2f} K), or too near for their uncertainties"
        )
    if hot.value < cold.value:
        cause = "are they swapped" + (", or was it typed in Celsius?" if hot.value < CELSIUS_LIMIT else "?")
        raise CalibrationError(f"{stated} colder than the cold load ({cold.value:.2f} K): {cause}")


def check_load_step(step: Estimate) -> None:
    """`step` is the hot load's relative reading less the cold one's."""
    if abs(step.value) <= _DISTINCT * step.std:
        raise CalibrationError(
            "the hot and cold loads give equal readings: was the same load in view twice, or is the "
            "receiver off?"
        )
    if step.value < 0:
        raise CalibrationError("the cold load reads higher than the hot load: the loads were swapped")


def check_diode_step(step: Estimate, load: str) -> None:
    if abs(step.value) <= _DISTINCT * step.std:
        raise CalibrationError(f"the noise diode does not change the reading of the {load} load: is it on?")
    if step.value < 0:
        raise CalibrationError(
            f"the noise diode lowers the reading of the {load} load: on and off are swapped"
        )


def check_receiver_temperature(
    found: Estimate, expected: float | None, weights: Mapping[str, float], loads: Mapping[str, Estimate]
) -> None:
    """`weights` holds the change in the receiver temperature per kelvin of each load."""
    value = float(found.value)
    if value > -3 * found.std and (expected is None or _agrees(value, expected)):
        return
    problem = f"the receiver temperature comes out as {value:.0f} K"
    problem += ", which is impossible" if expected is None else f", not near the {expected:.0f} K expected"
    suspects = [name for name in weights if loads[name].value < CELSIUS_LIMIT]
    for size in range(1, len(suspects) + 1):
        for names in itertools.combinations(suspects, size):
            mended = value + zero_Celsius * sum(weights[name] for name in names)
            if mended > 0 and (expected is None or _agrees(mended, expected)):
                typed = " and ".join(f"the {name} load's {loads[name].value:.1f} K" for name in names)
                raise CalibrationError(f"{problem}: {typed} may be Celsius, which would give {mended:.0f} K")
    raise CalibrationError(f"{problem}: check the loads, their temperatures and the detector's offset")


def doubts(receiver: float, expected: float | None, loads: Mapping[str, Estimate]) -> Iterator[str]:
    """What may be right, but more often is not. An expected receiver temperature settles these."""
    if expected is not None:
        return
    for name, limit in (("hot", CELSIUS_LIMIT), ("cold", _COLDEST_BATH)):
        if name in loads and loads[name].value < limit:
            yield (
                f"the {name} load is at {loads[name].value:.1f} K: unless it is cryogenic, that is Celsius "
                "typed as kelvin (give the expected receiver temperature to have this checked)"
            )
    if receiver > _IMPLAUSIBLE_RECEIVER:
        yield f"the receiver temperature is {receiver:,.0f} K: was the same load in view twice?"


def _agrees(found: float, expected: float) -> bool:
    return expected / _EXPECTED_RATIO <= found <= expected * _EXPECTED_RATIO
