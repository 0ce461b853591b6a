"""S11 over a band from a few solves, with its resonances and an estimate of its mesh error."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy.signal import find_peaks

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.progress import Monitor
from mwbench.core.resonances import LEAST_ABSORPTION, locate_peaks
from mwbench.core.units import format_quantity
from mwbench.models.device import Device
from mwbench.models.results import Accuracy, ModelResult
from mwbench.models.spectral.accuracy import COMPANION_DENSITY, LEVELS
from mwbench.models.spectral.basis import WAVES
from mwbench.models.spectral.mesh import line_of
from mwbench.models.spectral.rational import Rational, interpolate
from mwbench.models.spectral.system import System
from mwbench.models.spectral.validity import lowest_frequency, validity_warnings

NAME = "spectral"

_TOLERANCE = 1e-4  # of the interpolant; tight, because fitting differentiates it
_COMPANION_TOLERANCE = 2e-3
_COMPANION_MARGIN = 0.01  # it looks past the band's ends, where its resonances may have moved
_SAME_RESONANCE = 0.03  # relative distance
_LEAST_S11_ERROR = 1e-3
_DOUBTFUL_FREQUENCY_ERROR = 0.01


def sweep(device: Device, frequencies: FloatArray, accuracy: Accuracy, monitor: Monitor) -> ModelResult:
    level = LEVELS[accuracy]
    solved = np.maximum(frequencies, lowest_frequency(device))
    low, high = float(solved[0]), float(solved[-1])
    system = System.meshed(device, low, high, level.density)
    main = _Response.of(system, low, high, _TOLERANCE, monitor.part(0, 0.75))
    coarse = System.meshed(device, low, high, level.density * COMPANION_DENSITY)
    margins = low * (1 - _COMPANION_MARGIN), high * (1 + _COMPANION_MARGIN)
    companion = _Response.of(coarse, *margins, _COMPANION_TOLERANCE, monitor.part(0.75, 0.95))

    with system.threads():
        beta, z0 = _line(system, solved, monitor.part(0.95, 1))
    warnings = validity_warnings(device, frequencies[0], high, beta[-1])
    gamma = 1j * beta * frequencies / solved
    s11 = _passive(_quasi_static(main.s11(solved), frequencies / solved), warnings)
    error, frequency_error = _mesh_error(main, companion, solved, level.least_error)
    if frequency_error > _DOUBTFUL_FREQUENCY_ERROR:
        advice = "" if accuracy == "fine" else ": raise the accuracy"
        warnings.append(f"the mesh leaves the resonances uncertain by {frequency_error:.1%}{advice}")
    shift = np.exp(2 * gamma * line_of(device).reference)
    if np.abs(s11 * shift).max() > 1 + 1e-9 >= np.abs(s11).max():
        warnings.append("feed.reference takes out more line loss than the patch has, so |S11| exceeds 1")
    monitor.report(1, "done")
    return ModelResult(
        solver=NAME,
        device=device,
        frequencies=frequencies,
        s11=s11 * shift,
        z0=z0.real,
        gamma=gamma,
        resonances=tuple(main.dips.tolist()),
        error=error * np.abs(shift),
        frequency_error=frequency_error,
        warnings=tuple(warnings),
        details={"accuracy": accuracy, **system.mesh.to_document(), "solves": main.s11.samples},
    )


@dataclass(frozen=True, eq=False)
class _Response:
    """S11 at the patch's edge on one mesh."""

    s11: Rational
    dips: FloatArray

    @classmethod
    def of(cls, system: System, low: float, high: float, tolerance: float, monitor: Monitor) -> "_Response":
        mesh, plane, count = system.mesh, system.device.feed_edge(), system.assembly.subdomains
        # With these weights the current's norm is about 1 off resonance, like S11.
        areas = np.pad(np.outer(np.diff(mesh.x), np.diff(mesh.y)), ((WAVES, 0), (0, 0)))
        weights = 0.3 * np.sqrt(areas[system.assembly.names[1:]][:count] * np.ptp(mesh.y) / np.ptp(mesh.x))
        expected, done = 4 + 20 * (1 - low / high), 0

        def sample(frequency: float) -> ComplexArray:
            nonlocal done
            step = f"solving at {format_quantity(frequency, 'frequency', 4)}"
            monitor.report(1 - math.exp(-2 * done / expected), step)
            done += 1
            solution = system.solve(frequency)
            currents = weights * solution.amplitudes[:count] / solution.arriving(plane)
            return np.concatenate([[solution.s11(plane)], currents])

        with system.threads():
            s11 = interpolate(sample, low, high, tolerance)
            return cls(s11, _dips(s11))

    def slope(self, frequencies: FloatArray) -> FloatArray:
        """|dS11 / d ln f|."""
        step = 1e-6
        change = self.s11(frequencies * (1 + step)) - self.s11(frequencies * (1 - step))
        return np.asarray(np.abs(change) / (2 * step))


def _dips(s11: Rational) -> FloatArray:
    def absorbed(frequencies: FloatArray) -> FloatArray:
        return np.asarray(1 - np.abs(s11(frequencies)) ** 2)

    grid = s11.search_grid(4000)
    # The zeros stand for what lies beyond the band, so that its ends do not make a dip look shallow.
    peaks = find_peaks(np.pad(absorbed(grid), 1), prominence=LEAST_ABSORPTION)[0] - 1
    inside = peaks[(peaks > 0) & (peaks < len(grid) - 1)]
    return np.concatenate([[], *(locate_peaks(absorbed, grid[peak - 1 : peak + 2], 0) for peak in inside)])


def _mesh_error(
    main: _Response, companion: _Response, frequencies: FloatArray, least: float
) -> tuple[FloatArray, float]:
    """The estimated error of S11 at each frequency, and the largest relative error of a resonance."""
    difference = np.abs(main.s11(frequencies) - companion.s11(frequencies))
    slope = (main if main.s11.samples > 1 else companion).slope(frequencies)
    if len(main.dips):
        shifts = np.maximum([_shift(dip, main, companion) for dip in main.dips], least)
        detuning = np.interp(frequencies, main.dips, shifts)
    else:
        detuning = shifts = np.full(1, least)
    error = np.clip(np.maximum(difference, detuning * slope), _LEAST_S11_ERROR, 2)
    return error, float(shifts.max())


def _shift(dip: float, main: _Response, companion: _Response) -> float:
    """How far the companion has moved a resonance; if it has lost it, the detuning that explains its S11."""
    nearest = float(np.abs(companion.dips / dip - 1).min(initial=math.inf))
    if nearest < _SAME_RESONANCE:
        return nearest
    at = np.array([dip])
    return float((np.abs(main.s11(at) - companion.s11(at)) / main.slope(at))[0])


def _line(system: System, frequencies: FloatArray, monitor: Monitor) -> tuple[ComplexArray, ComplexArray]:
    """The line's beta and Z0. Both beta / f and Z0 are smooth in log f, skin effect included."""
    low, width = math.log(frequencies[0]), math.log(frequencies[-1] / frequencies[0])
    nodes = chebyshev.chebpts1(3 + math.ceil(4 * width) if width else 1)
    samples: list[tuple[complex, complex]] = []
    for frequency in np.exp(low + width * (nodes + 1) / 2):
        monitor.report(len(samples) / len(nodes), "solving the feed line")
        mode = system.line_mode(frequency)
        samples.append((mode.beta / frequency, mode.z0))
    places = 2 * (np.log(frequencies) - low) / (width or 1) - 1
    slowness, z0 = chebyshev.chebval(places, chebyshev.chebfit(nodes, samples, len(nodes) - 1))
    return slowness * frequencies, z0


def _quasi_static(s11: ComplexArray, ratio: FloatArray) -> ComplexArray:
    """S11 of the same capacitor at `ratio` times the frequency."""
    return ((1 + s11) - ratio * (1 - s11)) / ((1 + s11) + ratio * (1 - s11))


def _passive(s11: ComplexArray, warnings: list[str]) -> ComplexArray:
    """Where next to nothing is absorbed, the interpolant may pass 1 by its tolerance. More is reported."""
    magnitude = np.abs(s11)
    if magnitude.max() > 1 + 2 * _TOLERANCE:
        warnings.append(
            f"|S11| reaches {magnitude.max():.4f}, which no passive antenna gives: do not trust it there"
        )
        return s11
    return np.asarray(s11 / np.maximum(magnitude * (1 + 1e-15), 1))
