"""Permittivity from a rectangular sample clad on both faces, whose edges are open circuits.

    eps_r = (c / 2 f_mn)^2 ((m / a)^2 + (n / b)^2)          tan(delta) = 1 / Q - d / h - 1 / Q_radiation

for a sample a by b, of thickness h, with skin depth d. This is the resonator of Wu, Alexopoulos and Fordham
(IEEE Trans. Antennas Propag., 1992). As there, fringing is neglected, which needs a and b well over 100 h;
its estimated size enters the uncertainty. The metal's internal inductance raises the apparent eps_r by the
fraction d / h, which is removed. The edges radiate as a magnetic current equal to the edge voltage.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import skrf
from pydantic import Field
from scipy.constants import mu_0, speed_of_light

from mwbench.calibration.permittivity.resonances import Resonance, find_resonances
from mwbench.calibration.propagation import wavenumber
from mwbench.core.arrays import FloatArray, IntArray
from mwbench.core.errors import InputError
from mwbench.core.networks import labels_of
from mwbench.core.settings import NonNegativeLength, Number, PositiveLength, Settings

if TYPE_CHECKING:
    import pandas as pd

_MAX_ORDER = 12  # of m and n
_SEARCH = 1.3  # factor round the estimate of eps_r
_MATCH = 0.02  # relative difference in eps_r within which a resonance fits a mode
_STRONG_COUPLING = 0.1
_METAL_LOSS_DOUBT = 0.25  # relative: roughness and plating
_RADIATION_DOUBT = 0.25  # relative: what lies round the sample


class PlateSample(Settings):
    length: PositiveLength
    width: PositiveLength
    thickness: PositiveLength
    eps_r: Number = Field(ge=1)  # an estimate, within 30 %
    conductivity: Number | None = Field(default=None, gt=0)  # S/m; None is perfect
    size_uncertainty: NonNegativeLength = 0.1e-3  # standard, of the length and of the width


@dataclass(frozen=True)
class PlatePermittivity:
    """Means over the assigned modes, with standard uncertainties; `budget` is that of eps_r, by source."""

    eps_r: float
    eps_r_std: float
    loss_tangent: float | None  # None if only frequencies were given
    loss_tangent_std: float | None
    budget: Mapping[str, float]
    modes: "pd.DataFrame"  # frequency_hz, m, n, eps_r, q_unloaded, loss_tangent
    simulated: bool
    warnings: tuple[str, ...]


def plate_permittivity(sample: PlateSample, measured: skrf.Network | Sequence[float]) -> PlatePermittivity:
    """From a sweep of the weakly coupled sample (S21, or S11 alone), or from resonant frequencies in Hz."""
    import pandas as pd  # Correcting files should not wait for this import.

    swept = isinstance(measured, skrf.Network)
    found = find_resonances(measured) if swept else [Resonance(each) for each in sorted(set(measured))]
    if not found or found[0].frequency <= 0:
        raise InputError("there is no resonance to work from: sweep more finely, or couple more strongly")
    table = np.array(found)
    chosen, orders, warnings = _assign(sample, table[:, 0])
    frequency, frequency_std, loss, loss_std, coupling = table[chosen].T
    metal = _metal_loss(sample, frequency)
    eps_r = _apparent(sample, orders, frequency) / (1 + metal)
    budget = _budget(sample, orders, frequency, frequency_std, eps_r, metal)
    radiation = np.array(
        [radiation_loss(sample, *mode) for mode in zip(orders, frequency, eps_r, strict=True)]
    )
    tangent = loss - metal - radiation
    tangent_std = np.linalg.norm(
        [_mean_std(tangent, loss_std), _METAL_LOSS_DOUBT * metal.mean(), _RADIATION_DOUBT * radiation.mean()]
    )
    if coupling.max() > _STRONG_COUPLING:
        warnings.append("The probes couple strongly, which pulls the resonances: draw them back.")
    if swept and sample.conductivity is None:
        warnings.append("No conductivity was given, so the metal's loss is counted in the loss tangent.")
    if budget["fringing"] > 0.01 * eps_r.mean():
        warnings.append("The sample is too small for its thickness: fringing shifts eps_r by over 1 %.")
    columns = {"frequency_hz": frequency, "m": orders[:, 0], "n": orders[:, 1], "eps_r": eps_r}
    return PlatePermittivity(
        float(eps_r.mean()),
        float(np.linalg.norm(list(budget.values()))),
        float(tangent.mean()) if swept else None,
        float(tangent_std) if swept else None,
        budget,
        pd.DataFrame({**columns, "q_unloaded": 1 / loss, "loss_tangent": tangent}),
        swept and labels_of(measured).simulated,
        tuple(warnings),
    )


def radiation_loss(sample: PlateSample, order: IntArray, frequency: float, eps_r: float) -> float:
    """1 / Q = k h int(|F|^2 dOmega) / (16 pi^2 eps_r int(V^2 dA)), F the edges' transverse far field."""
    k, a, b, (m, n) = 2 * np.pi * frequency / speed_of_light, sample.length, sample.width, order
    count = 16 + 2 * int(k * max(a, b))
    up, weights = np.polynomial.legendre.leggauss(count)
    around = np.arange(2 * count) * np.pi / count
    u, v = (np.sqrt(1 - up**2)[:, None] * turn(around) for turn in (np.cos, np.sin))

    def along(index: int, size: float, sine: FloatArray) -> np.typing.NDArray[np.complex128]:
        """The integral of cos(index pi s / size) exp(j k sine s) over an edge."""
        halves = [(k * sine * size + sign * index * np.pi) / 2 for sign in (1, -1)]
        return np.asarray(size / 2 * sum(np.exp(1j * half) * np.sinc(half / np.pi) for half in halves))

    fx = along(m, a, u) * (1 - (-1) ** n * np.exp(1j * k * v * b))
    fy = along(n, b, v) * ((-1) ** m * np.exp(1j * k * u * a) - 1)
    across = np.abs(fx) ** 2 + np.abs(fy) ** 2 - np.abs(u * fx + v * fy) ** 2
    stored = a * b / ((1 + (m > 0)) * (1 + (n > 0)))
    radiated = weights @ across.sum(axis=1) * np.pi / count
    return float(k * sample.thickness * radiated / (16 * np.pi**2 * eps_r * stored))


def _apparent(sample: PlateSample, orders: IntArray, frequencies: FloatArray) -> FloatArray:
    squares = (orders[..., 0] / sample.length) ** 2 + (orders[..., 1] / sample.width) ** 2
    return np.asarray((speed_of_light / (2 * frequencies)) ** 2 * squares)


def _metal_loss(sample: PlateSample, frequencies: FloatArray) -> FloatArray:
    skin_depth = 1 / np.sqrt(np.pi * frequencies * mu_0 * (sample.conductivity or np.inf))
    return np.asarray(skin_depth / sample.thickness)


def _assign(sample: PlateSample, frequencies: FloatArray) -> tuple[IntArray, IntArray, list[str]]:
    """Which resonances are used, and their (m, n). Low ones count most, as modes are sparse there."""
    orders = np.indices((_MAX_ORDER + 1, _MAX_ORDER + 1)).reshape(2, -1).T[1:]
    levels = np.log(_apparent(sample, orders, frequencies[:, None]) / sample.eps_r)  # (resonances, modes)
    trials = levels[:4][np.abs(levels[:4]) < np.log(_SEARCH)]
    if not len(trials):
        raise InputError(
            f"no mode of the sample fits with eps_r near {sample.eps_r:g}: check its size and eps_r"
        )
    misfits = np.abs(levels - trials[:, None, None]).min(axis=2).clip(max=_MATCH) / _MATCH
    weights = 1 / np.sqrt(np.arange(1, len(frequencies) + 1))
    costs = misfits**2 @ weights + 0.5 * (trials / np.log(_SEARCH)) ** 2
    best = trials[np.argmin(costs)]
    fits = np.abs(levels - best) < _MATCH
    # Modes of one frequency, as in a square sample, give one eps_r; modes that are merely close do not.
    spread = np.where(fits, levels, -np.inf).max(axis=1) - np.where(fits, levels, np.inf).min(axis=1)
    listed = fits.any(axis=1) & (levels[:, [_MAX_ORDER - 1, -_MAX_ORDER - 1]].min(axis=1) > best + _MATCH)
    chosen = np.flatnonzero(listed & (spread < 1e-9))
    if not len(chosen):
        raise InputError("no resonance can be assigned to just one mode: sweep the sample's lowest modes")
    warnings = []
    if left := len(frequencies) - len(chosen):
        warnings.append(
            f"{left} of {len(frequencies)} resonances fit no mode, or several, and were left out."
        )
    if not fits[:4].any(axis=1).all():
        warnings.append("A low resonance fits no mode: check the sample's size, and the estimate of eps_r.")
    if len(rivals := trials[(costs < costs.min() + 0.5) & (np.abs(trials - best) > _MATCH)]):
        rival = sample.eps_r * np.exp(rivals[np.argmin(np.abs(rivals))])
        warnings.append(
            f"The modes are uncertain: eps_r = {rival:.4g} fits too. Measure more, and lower, ones."
        )
    return chosen, orders[np.abs(levels - best).argmin(axis=1)[chosen]], warnings


def _budget(
    sample: PlateSample,
    orders: IntArray,
    frequencies: FloatArray,
    frequency_std: FloatArray,
    eps_r: FloatArray,
    metal: FloatArray,
) -> dict[str, float]:
    sizes = np.array([sample.length, sample.width])
    shares = (orders / sizes) ** 2 / np.sum((orders / sizes) ** 2, axis=1, keepdims=True)  # of k^2, by axis
    # An open edge of parallel plates in air acts as an extension by `reach` (Weinstein). Its fields are in
    # air, so it counts as k0^2 less the squared wavenumber along the edge, against eps_r k0^2 inside.
    logarithm = np.log(4 * np.pi / (wavenumber(frequencies) * sample.thickness))
    reach = sample.thickness / (2 * np.pi) * (1 - np.euler_gamma + logarithm)
    edges = 2 * (1 + (orders > 0)) / sizes * (1 - eps_r[:, None] * (1 - shares))
    return {
        "resonances": _mean_std(eps_r, 2 * eps_r * frequency_std / frequencies),
        "size": float(np.linalg.norm(2 * eps_r @ shares / len(eps_r) * sample.size_uncertainty / sizes)),
        "fringing": float(np.sqrt(np.mean((reach * edges.sum(axis=1)) ** 2))),
        "metal": float(_METAL_LOSS_DOUBT * np.mean(eps_r * metal)),
    }


def _mean_std(values: FloatArray, fitted_std: FloatArray) -> float:
    """Of the mean: from the scatter between modes or from the fits, whichever is larger."""
    scatter = values.var(ddof=1) if len(values) > 1 else 0.0
    return float(np.sqrt(max(scatter, np.mean(fitted_std**2)) / len(values)))
