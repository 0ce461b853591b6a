"""Sweeps and single-frequency fields, with their error estimates and warnings."""

import numpy as np

from mwbench.core.arrays import FloatArray
from mwbench.core.blas import blas_threads_for
from mwbench.core.progress import Monitor
from mwbench.models.device import Device
from mwbench.models.layered import Stack, far_field
from mwbench.models.mpie import radiation, validity
from mwbench.models.mpie.resolution import COARSER, RESOLUTIONS
from mwbench.models.mpie.response import respond
from mwbench.models.mpie.system import PORT_IMPEDANCE, System
from mwbench.models.results import Accuracy, FieldResult, ModelResult

NAME = "mpie"
_MARGIN = 0.01  # The band is widened by this share, for slopes and peaks at its very ends.
_SAME_PEAK = 0.05  # peaks on two meshes that are further apart than this are not the same one
_MAX_IMBALANCE = 0.01


def sweep(device: Device, frequencies: FloatArray, accuracy: Accuracy, monitor: Monitor) -> ModelResult:
    """The error is the change from the next coarser mesh, and what the probe's model may miss."""
    low, high = float(frequencies[0]), float(frequencies[-1])
    band, resolution = (low * (1 - _MARGIN), high * (1 + _MARGIN)), RESOLUTIONS[accuracy]
    response = respond(device, *band, resolution, monitor.part(0.0, 0.75))
    check = respond(device, *band, COARSER[accuracy], monitor.part(0.75, 1.0))
    s11, peaks = response.s11(frequencies), response.peaks()
    resonances = peaks[(peaks >= low) & (peaks <= high)]
    mesh_shift = _largest_shift(resonances, check.peaks(), resolution.frequency_error)
    probe_shift = validity.frequency_error(device)

    # Where a resonance is narrower than its error, two meshes can both miss it alike.
    error = np.maximum(np.abs(s11 - check.s11(frequencies)), response.change(frequencies, mesh_shift))
    error += response.change(frequencies, probe_shift) + response.tolerance
    error += validity.impedance_error(device, frequencies) * np.abs(1 - s11) ** 2 / (2 * PORT_IMPEDANCE)
    monitor.report(1.0, "solved")
    return ModelResult(
        solver=NAME,
        device=device,
        frequencies=frequencies,
        s11=s11 / np.maximum(np.abs(s11), 1),  # Interpolation must not make a lossless antenna active.
        z0=np.full(len(frequencies), PORT_IMPEDANCE),
        resonances=tuple(resonances.tolist()),
        error=np.minimum(error, 2.0),
        frequency_error=min(mesh_shift + probe_shift, 1.0),
        warnings=(*validity.warnings(device, high), *validity.mesh_warnings(mesh_shift, accuracy)),
        details={
            "unknowns": response.unknowns,
            "solves": response.solves,
            "check_unknowns": check.unknowns,
            "mesh_frequency_error": mesh_shift,
            "probe_frequency_error": probe_shift,
        },
    )


def fields(device: Device, frequency: float, accuracy: Accuracy, monitor: Monitor) -> FieldResult:
    monitor.report(0.0, "meshing")
    system = System(device, frequency, frequency, RESOLUTIONS[accuracy], monitor)
    monitor.report(0.3, f"{system.unknowns} unknowns")
    with blas_threads_for(system.unknowns):
        s11, amplitudes = system.solve(frequency)
    monitor.report(0.6, "power and currents")
    stack = Stack.of(device.substrate, frequency)
    power = radiation.power_split(system, stack, s11, amplitudes)
    currents = radiation.current_map(system, device.metal(), amplitudes)
    spectrum = radiation.spectrum_of(system, stack, amplitudes)
    warnings = validity.warnings(device, frequency)
    accepted, spent = 1 - power.reflected, power.total - power.reflected
    if abs(spent - accepted) > _MAX_IMBALANCE * accepted + 1e-9:
        warnings.append(
            f"of {accepted:.3g} W accepted, {spent:.3g} W are accounted for: the gain is as rough"
        )
    monitor.report(1.0, "solved")
    return FieldResult(
        solver=NAME,
        device=device,
        frequency=frequency,
        s11=s11,
        power=power,
        currents=currents,
        far_field=lambda theta, phi: far_field(stack, spectrum, theta, phi),
        warnings=tuple(warnings),
        details={"unknowns": system.unknowns, "triangles": len(system.mesh.triangles)},
    )


def _largest_shift(peaks: FloatArray, others: FloatArray, usual: float) -> float:
    """How far the peaks move between two meshes. Two meshes can agree by chance, so there is a floor."""
    shifts = np.abs(others / peaks[:, None] - 1).min(axis=1, initial=np.inf)
    shifts = np.where(shifts < _SAME_PEAK, shifts, 3 * usual)
    return max(float(shifts.max(initial=0.0)), usual)
