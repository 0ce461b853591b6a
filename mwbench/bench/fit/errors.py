"""Standard errors of fitted parameters, from three sources that add in quadrature.

With J the weighted Jacobian, an error e in S11 moves the parameters by G e, G = Re(J^H J)^-1 J^H.

scatter      The residual's variance, with the points counted as fewer by its correlation length. For white
             noise this is the textbook result; a misfit that is smooth in frequency does not average away.
calibration  What the stated uncertainty holds beyond the trace noise, as if fully correlated over frequency.
model        The model's resonances all off by its `frequency_error`,
             and the rest of its estimated error of S11, as if fully correlated.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from mwbench.bench.fit.local import Local
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.resonances import estimate_noise

_NO_EFFECT = 1e-8  # rms change of S11 per step
_SINGULAR = 1e-12


@dataclass(frozen=True, eq=False)
class Errors:
    """In the parameters' steps; infinite for one that has no effect."""

    scatter: FloatArray
    calibration: FloatArray
    model: FloatArray
    correlations: FloatArray

    @property
    def data(self) -> FloatArray:
        return np.hypot(self.scatter, self.calibration)


def standard_errors(local: Local) -> Errors:
    problem, jacobian = local.problem, local.jacobian()
    norms = np.linalg.norm(jacobian, axis=0)
    felt = norms > _NO_EFFECT * np.sqrt(len(jacobian))
    norms = np.where(felt, norms, 1.0)
    units = jacobian * felt / norms
    inverse = np.linalg.inv((units.conj().T @ units).real + _SINGULAR * np.eye(len(norms)))
    spread = np.sqrt(np.diag(inverse))
    gain = inverse @ units.conj().T * problem.weights / norms[:, None]

    def correlated(error: FloatArray) -> FloatArray:
        return np.asarray(np.abs(gain) @ error / np.sqrt(2))

    residual = local.residual(local.still)
    scatter = spread / norms * np.sqrt(misfit_variance(residual, len(norms)))
    noise = estimate_noise(residual / problem.weights)
    # The noise estimate scatters by a tenth or two, which must not pass for a systematic error.
    systematic = np.sqrt(np.maximum(problem.uncertainty**2 - (1.5 * noise) ** 2, 0)) * problem.stated
    small = 1e-6
    detuning = (local.predicted(local.still, small) - local.predicted(local.still)) / small
    detuning *= local.model.frequency_error
    rest = np.sqrt(np.maximum(local.alignment.error[problem.usable] ** 2 - np.abs(detuning) ** 2, 0))
    return Errors(
        scatter=np.where(felt, scatter, np.inf),
        calibration=correlated(systematic),
        model=np.hypot((gain @ detuning).real, correlated(rest)),
        correlations=inverse / np.outer(spread, spread),
    )


def misfit_variance(residual: ComplexArray, parameters: int) -> float:
    """The variance of each real part of the white noise that would disturb a fit as much as this residual."""
    power = float(np.sum(np.abs(residual) ** 2))
    if power == 0:
        return 0.0
    correlation = signal.correlate(residual, residual)[len(residual) :].real / power
    # The sum ends where the correlation sinks into its own scatter.
    lost = np.flatnonzero(correlation < 1 / np.sqrt(len(residual)))
    length = 1 + 2 * float(correlation[: lost[0] if lost.size else None].sum())
    return length * power / (2 * len(residual) - parameters)
