"""IEEE 370 2x-thru: the two fixtures back to back, split in the time domain by scikit-rf.

It works on corrected data. Given a short, an open and a load too, it first corrects the analyzer by the
unknown-thru method, with the 2x-thru as the thru. The split needs a sweep that starts near DC, halves that
transmit alike, and several rise times of plain line at the centre.
"""

from collections.abc import Iterator

import numpy as np
import scipy
from skrf.calibration.deembedding import IEEEP370_SE_NZC_2xThru

from mwbench.calibration.error_terms import ErrorTerms
from mwbench.calibration.grids import describe_points
from mwbench.calibration.kit import Kit
from mwbench.calibration.methods.known import solve_unknown_thru
from mwbench.calibration.phase import follow, phase_at_zero
from mwbench.calibration.prediction import continued
from mwbench.calibration.readings import Readings
from mwbench.calibration.solution import Estimate, Finding, Solution, by_share
from mwbench.calibration.twoports import matched_line
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import CalibrationError
from mwbench.core.networks import make_network

_MIN_POINTS = 20
_MAX_START = 0.05  # of the stop
_MAX_TURN = np.pi / 2  # of S21 between points: the far launch's echo then comes at half the period
_MIN_WAVELENGTHS = 4  # in the 2x-thru at the top of the sweep
_MIN_LOSS_MARGIN_DB = 5.0  # of transmission over reflection
_PLAIN_WIRE = 0.2  # how far S21 may be from 1 at DC
_SELF_TEST = 0.02  # about 0.1 dB and 1 degree
# scikit-rf takes the step response to be zero 3 ns early; at this step, that is a tenth of the period.
_NOMINAL_STEP = 32e6


def solve(kit: Kit, readings: Readings) -> Solution:
    frequencies = readings.frequencies
    if kit.terminations:
        first = solve_unknown_thru(kit, readings)
    else:
        first = Solution(Estimate(ErrorTerms.ideal(len(frequencies))), frequencies < 0, [], None)
    thru = first.estimate.terms.correct(readings.raw["thru"])
    terms = first.estimate.terms.extended(*_halves(frequencies, thru, kit.system_impedance))
    residual = np.abs(terms.correct(readings.raw["thru"]) - matched_line(1)).max(axis=(1, 2))
    margin = 20 * np.log10(np.abs(thru[:, 1, 0]) / np.abs(thru[:, [0, 1], [0, 1]]).max(axis=1))
    poor = ~(margin >= _MIN_LOSS_MARGIN_DB) | ~(residual <= _SELF_TEST)
    findings = [*first.findings, *_check_thru(frequencies, thru)]
    if poor.any():
        text = (
            f"The 2x-thru reflects within {_MIN_LOSS_MARGIN_DB:g} dB of what it transmits, or does not "
            f"de-embed itself, at {describe_points(frequencies, poor)}, which are flagged."
        )
        findings.append(Finding(by_share(poor, doubtful=0.1), "the fixture is too poor to split", text))
    checks = {**first.checks, "residual": residual, "loss_margin_db": margin}
    return Solution(Estimate(terms), first.flagged | poor, findings, None, checks)


def _halves(
    frequencies: FloatArray, thru: ComplexArray, impedance: float
) -> tuple[ComplexArray, ComplexArray]:
    """Port 2 of each faces the device."""
    top = frequencies[-1]
    if len(frequencies) < _MIN_POINTS or frequencies[0] > _MAX_START * top:
        raise CalibrationError(
            f"a 2x-thru needs at least {_MIN_POINTS} points, and a start below {_MAX_START:g} of the stop; "
            "best is a sweep whose start equals its step"
        )
    if not np.isfinite(thru).all():
        raise CalibrationError("the short, open and load do not correct the 2x-thru at every frequency")
    if np.quantile(np.abs(np.angle(thru[1:, 1, 0] * thru[:-1, 1, 0].conj())), 0.95) > _MAX_TURN:
        raise CalibrationError(
            "the sweep is too coarse for so long a 2x-thru: use more, evenly spaced points"
        )
    count = round(top / np.diff(frequencies).mean())
    harmonics = top / count * np.arange(1, 2 * count + 1)
    measured = (harmonics > frequencies[0] * (1 - 1e-9)) & (harmonics < top * (1 + 1e-9))
    # Without the prediction, the cut in time puts errors near 1 on the last points.
    s = continued(
        scipy.interpolate.CubicSpline(frequencies, thru)(harmonics[measured]),
        int(np.argmax(measured)),
        count // 4,
    )
    nominal = make_network(_NOMINAL_STEP * np.arange(1, len(s) + 1), s, impedance)
    split = IEEEP370_SE_NZC_2xThru(nominal, z0=impedance)
    left, right = (
        scipy.interpolate.CubicSpline(harmonics[: len(s)], side.s)(frequencies)
        for side in (split.s_side1, split.s_side2)
    )
    return left, right


def _check_thru(frequencies: FloatArray, thru: ComplexArray) -> Iterator[Finding]:
    phase = follow(frequencies, thru[:, 1, 0])
    at_dc = np.abs(thru[0, 1, 0]) * np.exp(1j * (phase_at_zero(frequencies, phase) or 0))
    if abs(at_dc - 1) > _PLAIN_WIRE:
        text = (
            "The 2x-thru does not tend to a plain wire at DC. If its sweep is raw, add a short, an open and "
            "a load to the kit, so that the analyzer is corrected first."
        )
        yield Finding("doubtful", "the sweep may be uncorrected", text)
    wavelengths = np.ptp(phase) / (2 * np.pi)
    if wavelengths < _MIN_WAVELENGTHS:
        text = (
            f"The 2x-thru is only {wavelengths:.1f} wavelengths long at the top of the sweep, too short to "
            f"tell its launches apart in time ({_MIN_WAVELENGTHS} are needed): sweep higher, or use TRL."
        )
        yield Finding("doubtful", "the 2x-thru is too short", text)
