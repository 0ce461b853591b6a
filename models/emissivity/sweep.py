"""Emissivity of an infinite target over frequency, angle and polarisation."""

from collections.abc import Sequence
from threading import Event

import numpy as np
from numpy.typing import ArrayLike

from mwbench.core.errors import ModelError
from mwbench.core.progress import Progress
from mwbench.core.units import parse_frequencies
from mwbench.models.emissivity.plate import plate_reflection
from mwbench.models.emissivity.results import EmissivityResult, Incidence, frame, table_row
from mwbench.models.emissivity.target import Target


def solve_emissivity(
    target: Target,
    frequencies: ArrayLike | str,
    thetas: ArrayLike = (0.0,),
    *,
    phi: float = 0.0,
    polarizations: Sequence[str] = ("H", "V"),
    accuracy: str = "normal",
    cache: bool = True,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> EmissivityResult:
    """Reflectivity and emissivity at frequencies in Hz and angles in radians."""
    if target.shape != "plate":
        raise ModelError("only plates can be solved so far")
    values = parse_frequencies(frequencies) if isinstance(frequencies, str) else np.atleast_1d(frequencies)
    material = target.absorber()
    rows, modes = [], []
    for frequency in values.astype(float).tolist():
        for theta in np.atleast_1d(thetas).astype(float).tolist():
            for polarization in polarizations:
                incidence = Incidence(frequency, theta, phi, polarization)
                medium = material.at(frequency)
                power = abs(plate_reflection(medium, target.thickness, frequency, theta, polarization)) ** 2
                rows.append(table_row(incidence, power, power, 0.0))
                modes.append(incidence.keys() | {"m": 0, "n": 0, "reflectivity": power})
    return EmissivityResult(
        target=target,
        method="closed-form",
        table=frame(rows),
        modes=frame(modes),
        warnings=material.range_warnings(values),
    )
