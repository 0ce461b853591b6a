"""Emissivity of an infinite target over frequency, angle and polarisation: e = 1 - all that it scatters."""

import math
from collections.abc import Callable, Iterator, Sequence
from threading import Event

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mwbench.core.errors import InputError
from mwbench.core.progress import Monitor, Progress
from mwbench.models.emissivity.incidence import Incidence, incidences
from mwbench.models.emissivity.materials import Material
from mwbench.models.emissivity.plate import plate_reflection
from mwbench.models.emissivity.points import Point, Row, Scattered
from mwbench.models.emissivity.refinement import Effort, effort_for
from mwbench.models.emissivity.results import EmissivityResult
from mwbench.models.emissivity.target import Target

METHODS = ("closed-form", "fdtd")


def solve_emissivity(
    target: Target,
    frequencies: ArrayLike | str,
    thetas: ArrayLike = (0.0,),
    *,
    phi: float = 0.0,
    polarizations: Sequence[str] = ("H", "V"),
    accuracy: str = "normal",
    method: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
    cancel: Event | None = None,
    partial: Callable[[EmissivityResult], None] | None = None,
) -> EmissivityResult:
    """Reflectivity and emissivity at frequencies in Hz (or text, "10GHz:12GHz:5") and angles in radians.

    A plate is solved in closed form unless `method` is "fdtd". Finished FDTD runs are kept on disk if `cache`
    is true, so a cancelled sweep resumes. `partial` is given the result so far after each FDTD point.
    """
    cases, effort = incidences(frequencies, thetas, phi, polarizations), effort_for(accuracy)
    method = _choose(target, method)
    material, monitor = target.absorber(), Monitor(progress, cancel)
    warnings = list(material.range_warnings(np.array([case.frequency for case in cases])))
    rows: list[Row] = []
    modes: list[Row] = []

    def so_far() -> EmissivityResult:
        table, orders = pd.DataFrame(rows), pd.DataFrame(modes)
        return EmissivityResult(
            target=target, method=method, table=table, modes=orders, warnings=tuple(warnings)
        )

    if method == "fdtd":
        points = _by_fdtd(target, material, cases, effort, cache, monitor)
    else:
        points = _in_closed_form(target, material, cases, monitor)
    for point in points:
        rows.append(point.row())
        modes += point.mode_rows(target.period or math.inf)
        warnings += point.warnings
        if partial is not None and method == "fdtd":
            partial(so_far())
    if progress is not None:
        progress(1.0, "done")
    return so_far()


def _choose(target: Target, method: str | None) -> str:
    if method is None:
        return "closed-form" if target.shape == "plate" else "fdtd"
    if method not in METHODS:
        raise InputError(f"method {method!r} is not one of {', '.join(METHODS)}")
    if method == "closed-form" and target.shape != "plate":
        raise InputError(f"only a plate has a closed form; {target.shape}s are solved by fdtd")
    return method


def _in_closed_form(
    target: Target, material: Material, cases: list[Incidence], monitor: Monitor
) -> Iterator[Point]:
    for case in cases:
        monitor.check()
        medium = material.at(case.frequency)
        power = (
            abs(plate_reflection(medium, target.thickness, case.frequency, case.theta, case.polarization))
            ** 2
        )
        te, tm = (power, 0.0) if case.polarization == "H" else (0.0, power)
        yield Point(case, Scattered([0], [0], [te], [tm]))


def _by_fdtd(
    target: Target, material: Material, cases: list[Incidence], effort: Effort, cache: bool, monitor: Monitor
) -> Iterator[Point]:
    from mwbench.models.emissivity.infinite import ArraySolver  # This loads numba.

    solver = ArraySolver(target, effort, cache)
    # Planned in full first: a sweep that cannot be finished is refused before it has taken any time.
    work = np.cumsum([0, *(solver.plan(material.at(case.frequency), case) for case in cases)])
    for index, case in enumerate(cases):
        monitor.check()
        share = monitor.part(work[index] / work[-1], work[index + 1] / work[-1])
        yield solver.solve(material.at(case.frequency), case, share)
