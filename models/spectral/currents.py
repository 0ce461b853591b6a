"""Currents, far field and power at one frequency.

Each share of the power has its own route: the radiated power from the far field, the surface waves from
the poles' residues, the reflected power from S11, and the dissipated power from the currents and
the resistive part of the kernels. Their sum is therefore a check on the solution.
"""

import functools
import math

import numpy as np
import shapely

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.progress import Monitor
from mwbench.models.device import Device
from mwbench.models.layered import Spectrum, far_field, radiated_power, surface_wave_power
from mwbench.models.results import FEED_SHOWN, Accuracy, CurrentMap, FieldResult, PowerSplit
from mwbench.models.spectral.accuracy import LEVELS
from mwbench.models.spectral.basis import Axis
from mwbench.models.spectral.kernel import Kernel
from mwbench.models.spectral.mesh import conductor, line_of
from mwbench.models.spectral.response import NAME
from mwbench.models.spectral.system import Solution, System
from mwbench.models.spectral.validity import require_dynamic, validity_warnings

_RASTER_POINTS = 200  # along the longer side
_DOUBTFUL_IMBALANCE = 0.02


def fields(
    device: Device, frequency: float, accuracy: Accuracy, feed_length: float | None, monitor: Monitor
) -> FieldResult:
    """A `feed_length` cuts the line's current off for the far field alone, as if its launch were matched."""
    require_dynamic(device, frequency)
    monitor.report(0, "solving for the currents")
    system = System.meshed(device, frequency, frequency, LEVELS[accuracy].density)
    with system.threads():
        return _fields(system, system.solve(frequency), accuracy, feed_length, monitor)


def _fields(
    system: System, solution: Solution, accuracy: Accuracy, feed_length: float | None, monitor: Monitor
) -> FieldResult:
    device, frequency = system.device, solution.kernel.stack.frequency
    plane = device.feed_edge() + line_of(device).reference
    watts = solution.mode.z0.real / 2
    table = system.assembly.spread(solution.amplitudes) / (solution.arriving(plane) * math.sqrt(watts))

    monitor.report(0.4, "integrating the power")
    stack, spectrum = solution.kernel.stack, _spectrum(solution.x, solution.y, table)
    power = _power(system, solution, spectrum, plane, monitor)
    warnings = validity_warnings(device, frequency, frequency, solution.mode.beta)
    if abs(power.total - 1) > _DOUBTFUL_IMBALANCE:
        warnings.append(f"the shares of the power add up to {power.total:.1%}, so each is that uncertain")
    if feed_length is not None:
        spectrum = _spectrum(solution.x, solution.y, table, device.feed_edge() - feed_length)
        excess = radiated_power(stack, spectrum) / power.radiated - 1
        if abs(excess) > _DOUBTFUL_IMBALANCE:
            warnings.append(
                f"the feed's cut end changes the pattern's power by {excess:+.0%}, which the power split "
                "leaves out, so directivity and gain are that uncertain"
            )
    currents = _current_map(device, solution, table)
    monitor.report(1, "done")
    return FieldResult(
        solver=NAME,
        device=device,
        frequency=frequency,
        s11=solution.s11(plane),
        power=power,
        currents=currents,
        far_field=functools.partial(far_field, stack, spectrum),
        warnings=tuple(warnings),
        details={
            "accuracy": accuracy,
            **system.mesh.to_document(),
            "z0_ohm": solution.mode.z0.real,
            "feed_length_m": feed_length,
        },
    )


def _spectrum(x: Axis, y: Axis, table: ComplexArray, start: float | None = None) -> Spectrum:
    def spectrum(kx: FloatArray, ky: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        (x_sinusoids, x_pulses), (y_sinusoids, y_pulses) = x.transforms(kx, start), y.transforms(ky)
        return np.sum(x_sinusoids * (table[0] @ y_pulses), 0), np.sum(x_pulses * (table[1] @ y_sinusoids), 0)

    return spectrum


def _power(
    system: System, solution: Solution, spectrum: Spectrum, plane: float, monitor: Monitor
) -> PowerSplit:
    stack = solution.kernel.stack
    radiated, dissipated = radiated_power(stack, spectrum), 0.0
    if stack != stack.lossless():
        monitor.report(0.7, "integrating the loss")
        absorbed_on_the_way = radiated_power(stack.lossless(), spectrum) - radiated
        dissipated = _resistive_share(system, solution, plane) + absorbed_on_the_way
    return PowerSplit(
        radiated=radiated,
        surface_wave=surface_wave_power(stack, spectrum),
        reflected=abs(solution.s11(plane)) ** 2,
        dissipated=dissipated,
    )


def _resistive_share(system: System, solution: Solution, plane: float) -> float:
    """What the currents on the grid deliver only because the materials are lossy.

    The loss of the incident and the reflected wave on their way to and from `plane` is the line's own.
    That of their standing wave counts all along the line, as it does in 1 - |S11|^2.
    """
    kernel, contour, amplitudes = solution.kernel, system.contour, solution.amplitudes
    reactions = solution.x.on_grid().reactions(contour), solution.y.reactions(contour)
    lossy, lossless = (
        np.vdot(amplitudes, system.assembly.fill(each, contour, *reactions) @ amplitudes).real
        for each in (kernel, Kernel(kernel.stack.lossless(), kernel.finest))
    )
    transmitted = abs(solution.arriving(plane)) ** 2
    on_line = (1 - transmitted) * (1 + abs(solution.reflection) ** 2 / transmitted)
    z0 = solution.mode.z0
    standing = 2 * z0.imag * solution.reflection.imag  # before the grid begins
    return float(((lossy - lossless + standing) / z0.real - on_line) / transmitted)


def _current_map(device: Device, solution: Solution, table: ComplexArray) -> CurrentMap:
    left, bottom, right, top = device.metal().bounds
    left -= FEED_SHOWN * (right - left)
    pitch = max(right - left, top - bottom) / _RASTER_POINTS
    x, y = _raster(left, right, pitch), _raster(bottom, top, min(pitch, line_of(device).width / 2))
    (x_sinusoids, x_pulses), (y_sinusoids, y_pulses) = solution.x.values(x), solution.y.values(y)
    on_metal = shapely.intersects_xy(conductor(device, left), x[:, None], y)
    return CurrentMap(
        x=x,
        y=y,
        jx=np.where(on_metal, x_sinusoids.T @ table[0] @ y_pulses, np.nan),
        jy=np.where(on_metal, x_pulses.T @ table[1] @ y_sinusoids, np.nan),
    )


def _raster(start: float, stop: float, pitch: float) -> FloatArray:
    count = min(max(round((stop - start) / pitch), 8), 4 * _RASTER_POINTS)
    return start + (stop - start) * (np.arange(count) + 0.5) / count
