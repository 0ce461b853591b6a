"""Methods that rest on a known short, open and load: SOL, SOLT, one-path and unknown thru, by scikit-rf."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import skrf
from skrf.calibration import SOLT, OnePort, TwoPortOnePath, UnknownThru

from mwbench.calibration.definitions import TERMINATIONS
from mwbench.calibration.error_terms import Boxes, ErrorTerms
from mwbench.calibration.grids import describe_points
from mwbench.calibration.kit import Kit
from mwbench.calibration.methods.switching import check_switch_terms, switch_terms
from mwbench.calibration.phase import delay_root, follow, phase_at_zero, root_near
from mwbench.calibration.readings import Readings
from mwbench.calibration.solution import Estimate, Finding, Solution, by_share, typical
from mwbench.calibration.switch_terms import unterminate
from mwbench.calibration.twoports import as_two_port, matched_line, matrix
from mwbench.core.arrays import BoolArray, ComplexArray, FloatArray
from mwbench.core.networks import make_network

_MIN_SEPARATION = 0.2  # between two standards on the Smith chart
_POOR_MATCH = 0.7
_POOR_CLOSURE = 0.05
_GAIN = 1.02


def solve(kit: Kit, readings: Readings) -> Solution:
    """SOL, SOLT or one-path."""
    resolve = partial(_one_port if kit.method == "sol" else _twelve_terms, kit)
    estimate = resolve(readings)
    flagged, findings, checks = _check_ports(kit, readings, estimate.terms)
    if kit.method == "solt":
        checks["residual"] = _closure(estimate.terms)
        if (closure := typical(checks["residual"])) > _POOR_CLOSURE:
            text = (
                f"The two directions disagree by about {closure:.2g}: the thru or the definitions are not as "
                "stated, or standards are swapped. (An analyzer with three receivers can also cause this.)"
            )
            findings.append(Finding("doubtful", "the standards do not fit their definitions", text))
    if kit.method == "one-path":
        text = "Unless a two-port is also swept turned round, its S12 and S22 are taken as zero."
        findings.append(Finding("good", "one path only", text))
    if kit.method != "sol":
        findings += _check_thru_transmits(readings)
    return Solution(estimate, flagged, findings, resolve, checks)


def solve_unknown_thru(kit: Kit, readings: Readings) -> Solution:
    frequencies = readings.frequencies
    switch_flags, findings = check_switch_terms(kit, readings)
    # Reciprocity fixes only the square of the thru's transmission.
    trial = _unknown_thru(kit, matched_line(np.ones(len(frequencies))), readings)
    square = trial.terms.correct(readings.raw["thru"])[:, 1, 0] ** 2
    transmission, doubts = _choose_thru(kit, readings, square)
    resolve = partial(_unknown_thru, kit, matched_line(transmission))
    estimate = resolve(readings)
    flagged, port_findings, checks = _check_ports(kit, readings, estimate.terms)
    findings += [*doubts, *port_findings, *_check_thru_transmits(readings)]
    thru = np.nan_to_num(estimate.terms.correct(readings.raw["thru"]))
    checks["thru_gain"] = np.linalg.norm(thru, 2, axis=(1, 2))
    if (active := checks["thru_gain"] > _GAIN).mean() > 0.1:
        text = (
            f"The corrected thru is not passive at {describe_points(frequencies, active)}: suspect the "
            "definitions, the switch terms or swapped standards."
        )
        findings.append(Finding("doubtful", "the thru is not passive", text))
    return Solution(estimate, flagged | switch_flags, findings, resolve, checks)


def _networks(readings: Readings, arrays: list[ComplexArray]) -> list[skrf.Network]:
    return [make_network(readings.frequencies, s) for s in arrays]


def _coefs(calibration: skrf.calibration.Calibration) -> dict[str, ComplexArray]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The system is singular")  # Such points are flagged.
        return dict(calibration.coefs)


def _one_port(kit: Kit, readings: Readings) -> Estimate:
    index = kit.port - 1
    measured = _networks(readings, [readings.raw[kind] for kind in TERMINATIONS])
    ideals = _networks(readings, [readings.definitions[kind][:, index, index] for kind in TERMINATIONS])
    coefs = _coefs(OnePort(measured, ideals))
    terms = ErrorTerms.ideal(len(readings.frequencies)).to_array()
    terms[index, :3] = coefs["directivity"], coefs["source match"], coefs["reflection tracking"]
    return Estimate(ErrorTerms.from_array(terms))


def _twelve_terms(kit: Kit, readings: Readings) -> Estimate:
    names = (*TERMINATIONS, "thru")
    measured = _networks(readings, [as_two_port(readings.raw[name]) for name in names])
    ideals = _networks(readings, [readings.definitions[name] for name in names])
    leak = as_two_port(readings.raw["load"]) * kit.isolation
    if kit.method == "one-path":
        leak = matrix(0, leak[:, 1, 0], leak[:, 1, 0], 0)
    method = SOLT if kit.method == "solt" else TwoPortOnePath
    peer = method(measured, ideals, n_thrus=1, isolation=make_network(readings.frequencies, leak))
    return Estimate(ErrorTerms.from_skrf(_coefs(peer)))


def _unknown_thru(kit: Kit, thru: ComplexArray, readings: Readings) -> Estimate:
    switch = switch_terms(kit, readings)
    measured = [unterminate(readings.raw[name], switch) for name in (*TERMINATIONS, "thru")]
    ideals = [*(readings.definitions[kind] for kind in TERMINATIONS), thru]
    zero = _networks(readings, list(0 * switch))
    peer = UnknownThru(_networks(readings, measured), _networks(readings, ideals), switch_terms=zero)
    return Estimate(ErrorTerms.from_boxes(Boxes.from_skrf(_coefs(peer)), switch))


def _choose_thru(kit: Kit, readings: Readings, square: ComplexArray) -> tuple[ComplexArray, list[Finding]]:
    """The root that is positive at DC; or, if the kit estimates the thru, that starts nearer the estimate."""
    frequencies = readings.frequencies
    if kit.thru.delay is None and kit.thru.data is None:
        root, settled = delay_root(frequencies, square)
    else:
        expected = np.angle(readings.definitions["thru"][:, 1, 0])
        departure = follow(frequencies, square * np.exp(-2j * expected)) / 2
        start = phase_at_zero(frequencies, departure)
        if start is None or abs(np.cos(start)) < 0.7:
            start = departure[0]
        root = root_near(square, expected + departure - np.pi * np.round(start / np.pi))
        settled = abs(np.cos(start)) > 0.5
    text = "The sign of S21 and S12 is uncertain: give a closer estimate of the thru's delay as thru.delay."
    return root, [] if settled else [Finding("doubtful", "the sign of the thru is uncertain", text)]


def _closure(terms: ErrorTerms) -> FloatArray:
    """Twelve terms that come from two error boxes and a switch obey one equation: how far it is missed."""
    forward, reverse = terms.forward, terms.reverse
    first = forward.reflection_tracking + forward.directivity * (reverse.load_match - forward.source_match)
    second = reverse.reflection_tracking + reverse.directivity * (forward.load_match - reverse.source_match)
    return np.abs(forward.transmission_tracking * reverse.transmission_tracking / (first * second) - 1)


def _check_ports(
    kit: Kit, readings: Readings, terms: ErrorTerms
) -> tuple[BoolArray, list[Finding], dict[str, FloatArray]]:
    frequencies, ports = readings.frequencies, kit.ports
    known = np.array([[readings.definitions[kind][:, p - 1, p - 1] for p in ports] for kind in TERMINATIONS])
    separation = np.abs(known - np.roll(known, 1, axis=0)).min(axis=(0, 1))
    paths = [terms.path(port) for port in ports]
    match = np.abs([[path.source_match, path.load_match] for path in paths]).max(axis=(0, 1))
    findings = []
    if (alike := separation < _MIN_SEPARATION).any():
        text = f"Two standards are nearly alike at {describe_points(frequencies, alike)}, which are flagged."
        findings.append(Finding(by_share(alike, doubtful=0.3), "the standards are too alike", text))
    if (active := ~alike & ~(match < 1)).any():
        text = (
            f"A port comes out as not passive at {describe_points(frequencies, active)}, which are flagged: "
            "suspect a load swapped with another standard, a wrong definition or a poor connection."
        )
        findings.append(Finding(by_share(active, bad=0.25), "the ports are not passive", text))
    elif typical(match) > _POOR_MATCH:
        text = (
            f"A port reflects about {typical(match):.2g}: check the order and definitions of the standards."
        )
        findings.append(Finding("doubtful", "a port is badly matched", text))
    return alike | active, findings, {"standards_separation": separation, "port_match": match}


def _check_thru_transmits(readings: Readings) -> Iterator[Finding]:
    passed = typical(np.abs(readings.raw["thru"][:, 1, 0]))
    for kind in TERMINATIONS:
        if typical(np.abs(as_two_port(readings.raw[kind])[:, 1, 0])) > passed / 2:
            text = f"The {kind} transmits about as much as the thru, or more: they are probably swapped."
            yield Finding("bad", "standards swapped", text)
