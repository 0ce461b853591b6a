"""Permittivity from the gamma of a microstrip kit, by inverting the line model at each frequency:

    eps_eff(eps_r) = ((beta - alpha_c) / k0)^2
    tan(delta)     = 2 (alpha - alpha_c) sqrt(eps_eff) / (k0 eps_r d eps_eff / d eps_r)

alpha_c is the loss of smooth metal, whose internal inductance adds as much to beta. Roughness and radiation
count as dielectric loss, so the loss tangent is an upper bound.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mwbench.calibration.calibration import Calibration
from mwbench.calibration.grids import describe_points
from mwbench.calibration.microstrip import Microstrip
from mwbench.calibration.propagation import wavenumber
from mwbench.core.arrays import FloatArray
from mwbench.core.errors import CalibrationError, InputError

if TYPE_CHECKING:
    import pandas as pd

_MODEL_DOUBT = 0.006  # relative standard uncertainty allowed for the model's eps_eff
_NEWTON_STEPS = 8
_STEP = 1e-6
_EPS_R_RANGE = (1.0001, 200.0)


@dataclass(frozen=True)
class LinePermittivity:
    """Medians over the points that the calibration did not flag, and those points in `table`."""

    eps_r: float
    eps_r_std: float
    loss_tangent: float
    loss_tangent_std: float
    table: "pd.DataFrame"  # frequency_hz, eps_r, eps_r_std, loss_tangent, loss_tangent_std
    simulated: bool
    warnings: tuple[str, ...]


def line_permittivity(calibration: Calibration, microstrip: Microstrip) -> LinePermittivity:
    """`microstrip` is the cross-section of the kit's lines; its eps_r is only a starting value."""
    import pandas as pd  # Correcting files should not wait for this import.

    if calibration.gamma is None:
        raise InputError(f"a {calibration.kit.title} calibration has no lines to find a permittivity from")
    if calibration.diagnosis.verdict == "bad":
        raise CalibrationError(f"no permittivity can be found. {calibration.diagnosis.summary}")
    sound = ~calibration.flagged
    frequencies, gamma = calibration.frequencies[sound], calibration.gamma[sound]
    eps_r, slope, eps_eff, metal = _invert(microstrip, frequencies, gamma.imag)
    if not (solved := (eps_r > _EPS_R_RANGE[0]) & (eps_r < _EPS_R_RANGE[1])).any():
        raise CalibrationError("no substrate gives a microstrip the kit's eps_eff: are its lines microstrip?")
    uncertainty = calibration.uncertainty(calibration.measurements["thru"])
    variances = np.einsum("fii->if", sum(uncertainty.eps_eff_covariances.values()))[:, sound]
    table = pd.DataFrame(
        {
            "frequency_hz": frequencies,
            "eps_r": eps_r,
            "eps_r_std": np.sqrt(variances[0] + (_MODEL_DOUBT * eps_eff) ** 2) / slope,
            "loss_tangent": 2
            * (gamma.real - metal)
            * np.sqrt(eps_eff)
            / (wavenumber(frequencies) * eps_r * slope),
            "loss_tangent_std": np.sqrt(variances[1]) / (eps_r * slope),
        }
    )[solved].reset_index(drop=True)
    warnings = [*calibration.warnings, *uncertainty.warnings, *microstrip.validity_warnings(frequencies[-1])]
    if not solved.all():
        warnings.append(f"No permittivity fits at {describe_points(frequencies, ~solved)}.")
    if microstrip.conductivity is None:
        warnings.append("No conductivity was given, so the metal's loss is counted in the loss tangent.")
    eps, eps_std, tangent, tangent_std = map(float, table.median().iloc[1:])
    return LinePermittivity(eps, eps_std, tangent, tangent_std, table, calibration.simulated, tuple(warnings))


def _invert(microstrip: Microstrip, frequencies: FloatArray, beta: FloatArray) -> tuple[FloatArray, ...]:
    """eps_r, d eps_eff / d eps_r, eps_eff and alpha_c."""
    eps_r = np.full(len(frequencies), microstrip.eps_r)
    for _ in range(_NEWTON_STEPS):
        eps_eff, _, metal = microstrip.model(frequencies, eps_r)
        slope = (microstrip.model(frequencies, eps_r + _STEP).eps_eff - eps_eff) / _STEP
        wanted = ((beta - metal) / wavenumber(frequencies)) ** 2
        eps_r = (eps_r + (wanted - eps_eff) / slope).clip(*_EPS_R_RANGE)
    return eps_r, slope, eps_eff, metal
