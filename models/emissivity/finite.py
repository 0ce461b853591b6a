"""Emissivity of a finite array under a Gaussian beam (Jin, Bai and Miao, section 2.2.3)."""

import math
import operator
from dataclasses import dataclass
from threading import Event
from typing import TYPE_CHECKING

import numpy as np

from mwbench.core.errors import InputError, LimitError
from mwbench.core.progress import Monitor, Progress
from mwbench.core.units import format_quantity
from mwbench.models.emissivity.fdtd.grid import make_grid
from mwbench.models.emissivity.incidence import Incidence, incidences
from mwbench.models.emissivity.refinement import convergence_warnings, effort_for, estimate_error
from mwbench.models.emissivity.results import ArrayResult, decibels
from mwbench.models.emissivity.target import Target

if TYPE_CHECKING:
    from mwbench.models.emissivity.fdtd.beam_run import Layout

MAX_SIDE = 1000
MAX_THETA = math.radians(60)

_WAIST_SHARE = 0.22  # of the array's width: about 1e-5 of the beam then misses it
_LEAST_WAIST = 0.5  # wavelengths; a narrower spot is not a beam
_COARSER = math.sqrt(2)  # than the infinite array's grids, of which this is a hundred copies
_NOTABLE_SPILLOVER = 0.1  # of the reflectivity


@dataclass(frozen=True)
class ArrayPlan:
    waist: float
    layouts: "list[Layout]"  # coarse to fine
    updates: list[float]  # of cells, on each


def solve_array(
    target: Target,
    frequency: float | str,
    size: tuple[int, int] = (10, 10),
    *,
    theta: float = 0.0,
    phi: float = 0.0,
    polarization: str = "H",
    waist: float | None = None,
    accuracy: str = "normal",
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> ArrayResult:
    """Near fields, scattering over the sphere and reflectivity of `size` cones or pyramids, along x and y.

    `waist` is the beam's 1/e field radius in m; by default 0.22 of the array's width as the beam sees it.
    """
    from mwbench.models.emissivity.fdtd.beam_run import BeamRun  # This loads numba.

    incidence, *others = incidences(frequency, theta, phi, [polarization])
    if others:
        raise InputError("a finite array is solved for one frequency and one angle at a time")
    plan, monitor = plan_array(target, incidence, size, waist, accuracy), Monitor(progress, cancel)
    marks = np.cumsum([0, *plan.updates]) / sum(plan.updates)
    outgoing = []
    for index, layout in enumerate(plan.layouts):
        run = BeamRun(layout, incidence, plan.waist, monitor.part(marks[index], marks[index + 1]))
        outgoing.append(run.outgoing())
    scattering = run.scattering()
    reflectivity = scattering.mean()
    error = estimate_error(outgoing, run.amplitude_error) + abs(reflectivity - outgoing[-1])
    warnings = (
        *target.absorber().range_warnings(np.array([incidence.frequency])),
        *convergence_warnings(incidence.describe(), reflectivity, error, run.settled),
        *_spillover_warnings(incidence, run.spillover, reflectivity),
    )
    return ArrayResult(
        target=target,
        size=plan.layouts[0].size,
        frequency=incidence.frequency,
        theta=incidence.theta,
        phi=incidence.phi,
        polarization=incidence.polarization,
        waist=plan.waist,
        reflectivity=reflectivity,
        reflectivity_error=error,
        upward_reflectivity=scattering.mean(upper_half=True),
        near_field_reflectivity=outgoing[-1],
        spillover=run.spillover,
        near_field=run.near_field(),
        scattering=scattering,
        warnings=warnings,
    )


def plan_array(
    target: Target, incidence: Incidence, size: tuple[int, int], waist: float | None, accuracy: str
) -> ArrayPlan:
    """Refuses an array that is ill-defined or past a limit."""
    from mwbench.models.emissivity.fdtd.beam_run import Layout
    from mwbench.models.emissivity.fdtd.floquet import incident_parts

    size, medium = _checked_size(size), target.absorber().at(incidence.frequency)
    waist = _checked_waist(target, size, incidence, waist)
    layouts = [
        Layout(make_grid(target, medium, incidence.frequency, density / _COARSER), size)
        for density in effort_for(accuracy).densities()[:3]
    ]
    layouts[-1].cost().require(incidence.describe())
    return ArrayPlan(
        waist, layouts, [each.cost().updates * len(incident_parts(incidence)) for each in layouts]
    )


def _checked_size(size: tuple[int, int]) -> tuple[int, int]:
    try:
        along_x, along_y = map(operator.index, size)
    except (TypeError, ValueError):
        raise InputError(f"an array's size is two whole numbers, such as (10, 10), not {size!r}") from None
    if min(along_x, along_y) < 1:
        raise InputError(f"an array of {along_x} x {along_y} is empty")
    if max(along_x, along_y) > MAX_SIDE:
        raise LimitError(f"an array of {along_x} x {along_y} is past the limit of {MAX_SIDE} on a side")
    return along_x, along_y


def _checked_waist(target: Target, size: tuple[int, int], incidence: Incidence, waist: float | None) -> float:
    if target.shape == "plate" or target.period is None:
        raise InputError("a finite array is made of cones or pyramids, not of a plate")
    if abs(incidence.theta) > MAX_THETA:
        raise InputError(f"a beam must be within {math.degrees(MAX_THETA):.0f} degrees of the array's normal")
    width = min(size) * target.period * math.cos(incidence.theta)
    chosen = _WAIST_SHARE * width if waist is None else waist
    least = _LEAST_WAIST * incidence.wavelength
    if not least <= chosen <= width:
        given, low, high = (format_quantity(each, "length", 3) for each in (chosen, least, width))
        raise InputError(
            f"the beam's waist of {given} must lie between half a wavelength ({low}) and the array's "
            f"width ({high}): give another waist or a larger array"
        )
    return chosen


def _spillover_warnings(incidence: Incidence, spillover: float, reflectivity: float) -> list[str]:
    if spillover < _NOTABLE_SPILLOVER * reflectivity:
        return []
    return [
        f"{incidence.describe()}: {decibels(spillover):.1f} dB of the beam misses the array and counts as "
        "scattered; a narrower waist or a larger array lessens it"
    ]
