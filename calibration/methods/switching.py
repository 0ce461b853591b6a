"""Which switch terms an eight-term method uses, and whether they suit the sweeps."""

import numpy as np

from mwbench.calibration.grids import describe_points
from mwbench.calibration.kit import Kit
from mwbench.calibration.readings import Readings
from mwbench.calibration.solution import Finding, by_share, typical
from mwbench.calibration.switch_terms import indirect_switch_terms, unterminate
from mwbench.core.arrays import BoolArray, ComplexArray
from mwbench.core.errors import CalibrationError

_MIN_INDEPENDENCE = 0.01  # below it, noise grows more than a hundredfold
_CLEARLY_BETTER = 0.5
_ROUNDING = 1e-6
_SERIOUS = 0.01  # non-reciprocity; the errors in corrected data are of its order


def switch_terms(kit: Kit, readings: Readings) -> ComplexArray:
    """Rows of forward and reverse terms: measured, found indirectly, or zero."""
    if readings.switch is not None:
        return readings.switch
    if kit.finds_switch_terms:
        return indirect_switch_terms(_transmitting(kit, readings))[0]
    return np.zeros((2, len(readings.frequencies)), dtype=complex)


def check_switch_terms(kit: Kit, readings: Readings) -> tuple[BoolArray, list[Finding]]:
    """The points to flag, and the findings."""
    sweeps = _transmitting(kit, readings)
    if readings.switch is None and kit.finds_switch_terms:
        return _check_indirect(readings, sweeps)
    nothing = np.zeros(len(readings.frequencies), dtype=bool)
    if readings.switch is not None:
        return nothing, _check_measured(sweeps, readings.switch)
    if kit.switch_terms == "none":
        return nothing, []
    text = (
        "No switch terms were given, so two-port results from raw sweeps can be out by a tenth or more. Give "
        'them, or set switch_terms = "indirect" to find them, or "none" for data that need none.'
    )
    return nothing, [Finding("doubtful", "no switch terms", text)]


def _transmitting(kit: Kit, readings: Readings) -> ComplexArray:
    return np.array([readings.raw[standard.name] for standard in kit.standards() if standard.transmits])


def _non_reciprocity(sweeps: ComplexArray, switch: ComplexArray) -> float:
    """Reciprocal standards share one S12 / S21, whatever the error boxes are."""
    s = unterminate(sweeps, switch)
    ratios = s[..., 0, 1] / s[..., 1, 0]
    return typical(np.abs(ratios / ratios[0] - 1).max(axis=0))


def _check_measured(sweeps: ComplexArray, switch: ComplexArray) -> list[Finding]:
    if typical(np.abs(switch).max(axis=0)) > 2:
        text = "The switch terms are well above 1: they may be inverted (forward is a2 / b2), or in dB."
        return [Finding("doubtful", "switch terms above 1", text)]
    given, exchanged, without = (
        _non_reciprocity(sweeps, each) for each in (switch, switch[::-1], 0 * switch)
    )
    best = min(exchanged, without)
    if not (given > _ROUNDING and best < _CLEARLY_BETTER * given):
        return []
    if exchanged < without:
        topic, how = "switch terms swapped", "with forward and reverse exchanged: they are probably swapped"
    else:
        topic = "switch terms applied twice"
        how = 'without them: the analyzer may have applied them already (if so, write switch_terms = "none")'
    text = (
        f"The standards are non-reciprocal by {given:.2g} with these switch terms, but by {best:.2g} {how}."
    )
    return [Finding("bad" if given > _SERIOUS else "doubtful", topic, text)]


def _check_indirect(readings: Readings, sweeps: ComplexArray) -> tuple[BoolArray, list[Finding]]:
    if len(sweeps) < 3:
        raise CalibrationError("finding switch terms takes three transmitting standards: add to reciprocals")
    switch, independence = indirect_switch_terms(sweeps)
    weak = ~(independence >= _MIN_INDEPENDENCE) | ~np.isfinite(switch).all(axis=0)
    if not weak.any():
        return weak, []
    text = (
        f"The switch terms cannot be found at {describe_points(readings.frequencies, weak)}, which are "
        "flagged: the transmitting standards are too much alike there. Use a mismatched, asymmetric one."
    )
    return weak, [Finding(by_share(weak, doubtful=0.1), "switch terms not found", text)]
