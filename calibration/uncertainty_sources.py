"""The sources of uncertainty, each as independent small changes to raw sweeps.

noise              each raw S-parameter, of standards, switch terms and device alike
repeatability      each connection inserts a reciprocal two-port [[r, 1 + t], [1 + t, r']]
line_length        each line and the thru is longer or shorter than stated
reflect_asymmetry  the reflect differs between the ports
definitions        each known standard's reflection differs from its definition

All but the lengths are circular complex variables of the stated standard uncertainty.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d

from mwbench.calibration.error_terms import ErrorTerms
from mwbench.calibration.kit import Kit
from mwbench.calibration.methods.switching import switch_terms
from mwbench.calibration.readings import Readings
from mwbench.calibration.solution import Solution, typical
from mwbench.calibration.standards import line_lengths
from mwbench.calibration.switch_terms import unterminate
from mwbench.calibration.twoports import as_two_port, cascade, matched_line, matrix
from mwbench.core.arrays import ComplexArray, FloatArray

STEP = 1e-7  # of finite differences
_ASSUMED = {
    "noise": 3e-4,
    "repeatability": 2e-3,
    "line_length": 20e-6,
    "reflect_asymmetry": 5e-3,
    "definitions": 5e-3,
}
_CONNECTION = (matrix(1, 0, 0, 0), matrix(0, 0, 0, 1), matched_line(1))
_ENOUGH_POINTS = 20


def levels(kit: Kit, readings: Readings, solution: Solution) -> tuple[dict[str, FloatArray], list[str]]:
    """Each source's standard uncertainty at each frequency, and a word on those the kit does not state."""
    own = {"trl": ("line_length", "reflect_asymmetry"), "2x-thru": ()}.get(kit.method, ("definitions",))
    found, estimated, assumed = {}, [], []
    for source in ("noise", "repeatability", *own):
        level = getattr(kit.uncertainty, source)
        if level is None and (level := _estimate(source, kit, readings, solution)) is not None:
            estimated.append(f"{source} (about {typical(np.atleast_1d(level)):.2g})")
        if level is None:
            level = _ASSUMED[source]
            assumed.append(f"{source} = {level:g}" + " m" * (source == "line_length"))
        found[source] = level * np.ones(len(readings.frequencies))
    notes = [f"Estimated from the standards: {', '.join(estimated)}."] if estimated else []
    if assumed:
        notes.append(f"Assumed, as the kit's [uncertainty] table does not state them: {', '.join(assumed)}.")
    return found, notes


def connection_changes(s: ComplexArray) -> Iterator[ComplexArray]:
    """The derivatives of a two-port by the three variables of the connection at each of its ports."""
    for change in _CONNECTION:
        connection = matched_line(1) + STEP * change
        yield (cascade(connection, s) - s) / STEP
        yield (cascade(s, connection) - s) / STEP


def raw_change(
    terms: ErrorTerms, s: ComplexArray, change: ComplexArray, ports: int, port: int
) -> ComplexArray:
    """What a change of the two-port `s` does to its raw sweep, which may be a one-port at `port`."""
    raw = (terms.embed(s + STEP * change) - terms.embed(s)) / STEP
    return raw if ports == 2 else raw[:, port - 1, port - 1, None, None]


def standard_changes(
    kit: Kit, readings: Readings, solution: Solution
) -> Iterator[tuple[str, str, ComplexArray]]:
    """Source, standard and the change of its raw sweep, for a unit of each variable other than noise."""
    terms, gamma = solution.estimate
    for standard in kit.standards():
        name, raw = standard.name, readings.raw[standard.name]
        s = readings.definitions[name] if name in kit.terminations else terms.correct(as_two_port(raw))
        if standard.sweep == "forward":
            s = readings.definitions[name]
        changes = [("repeatability", change) for change in connection_changes(s)]
        if name in kit.terminations:
            changes += [("definitions", change) for change in _CONNECTION[:2]]
        elif name == "reflect":
            changes.append(("reflect_asymmetry", matrix(0.5, 0, 0, -0.5)))
        elif gamma is not None and name in line_lengths(kit):
            unit = raw_change(terms, s, -s * matched_line(1), 2, 1)
            yield "line_length", name, gamma[:, None, None] * unit
        for source, change in changes:
            yield source, name, raw_change(terms, s, change, raw.shape[-1], standard.port)


def _estimate(source: str, kit: Kit, readings: Readings, solution: Solution) -> FloatArray | float | None:
    if kit.method != "trl" or len(readings.frequencies) < _ENOUGH_POINTS:
        return None
    if source == "noise":
        return _noise(kit, readings)
    return _repeatability(kit, readings, solution) if source == "repeatability" and kit.lines[1:] else None


def _noise(kit: Kit, readings: Readings) -> float:
    """S12 / S21 is the same for the thru and a line however they are connected, so its scatter is noise."""
    pair = unterminate(np.array([readings.raw["thru"], readings.raw["line1"]]), switch_terms(kit, readings))
    forward, reverse = pair[..., 1, 0], pair[..., 0, 1]
    error = reverse[1] / forward[1] * forward[0] / reverse[0] - 1
    scaled = error / np.sqrt(np.sum(np.abs(forward) ** -2 + np.abs(reverse) ** -2, axis=0))
    # A second difference drops drift and has six times the variance; ln 2 is the median of |x|^2 / var.
    return float(np.sqrt(typical(np.abs(np.diff(scaled, 2)) ** 2) / (6 * np.log(2))))


def _repeatability(kit: Kit, readings: Readings, solution: Solution) -> FloatArray:
    """From what the corrected lines still reflect. Of N lines, two are spent on the error terms."""
    lines = np.array([solution.estimate.terms.correct(readings.raw[name]) for name in line_lengths(kit)])
    # A line's reflection holds the near connection's r, and the far one's r' after a round trip.
    power = np.abs(lines[..., [0, 1], [0, 1]]) ** 2 / (1 + np.abs(lines[..., 1, 0, None]) ** 4)
    variance = np.nan_to_num(power.sum(axis=(0, 2))).clip(max=1) / (2 * (len(lines) - 2))
    return np.asarray(np.sqrt(uniform_filter1d(variance, len(variance) // 20 + 1).clip(min=0)))
