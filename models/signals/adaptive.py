"""Adaptive weights by sample-matrix inversion, for a narrowband array with output y = w^H x.

    R = (1/K) sum x x^H                    over K snapshots x of N elements, K >= N
    constrained:  w = R^-1 s / (s^H R^-1 s)    least output power at unit gain for the steering vector s
    Griffiths:    w = R^-1 p s                 least mean-square error, the signal's power p being known

Only the last page of the paper that compares the two was at hand (IEEE Trans. Antennas Propag., 1990,
just before Abboud, Damiano and Papiernik), so these definitions are our own reading of it.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import constants, linalg

from mwbench.core.arrays import ComplexArray
from mwbench.core.errors import InputError
from mwbench.models.results import FieldResult

Emitter = tuple[ArrayLike, float]
"""A steering vector and a power, relative to one element's noise."""


def steering_vector(
    positions: ArrayLike,
    frequency: float,
    theta: float,
    phi: float = 0.0,
    *,
    element: FieldResult | None = None,
    polarization: Literal["theta", "phi"] = "theta",
) -> ComplexArray:
    """What elements at `positions` (m; x alone, or rows of x, y and perhaps z) get from a plane wave.

    Theta, from +z, and phi are in radians. The elements are isotropic, or have the far field of `element`,
    from `solve_fields`, in the wave's `polarization`. Mutual coupling is left out.
    """
    places = np.asarray(positions, dtype=float)
    places = places[:, None] if places.ndim == 1 else places
    if places.ndim != 2 or not 1 <= places.shape[1] <= 3 or not np.isfinite(places).all():
        raise InputError("positions must be finite: a list of x, or rows of (x, y) or (x, y, z)")
    if not 0 < frequency < np.inf or not np.isfinite([theta, phi]).all():
        raise InputError("the frequency must be above zero, in Hz, and the angles finite")
    towards = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    phases = 2 * np.pi * frequency / constants.c * (places @ towards[: places.shape[1]])
    response = 1 if element is None else _element_response(element, frequency, theta, phi, polarization)
    return np.asarray(response * np.exp(1j * phases))


def adaptive_weights(
    snapshots: ArrayLike,
    steering: ArrayLike,
    *,
    method: Literal["constrained", "griffiths"] = "constrained",
    signal_power: float | None = None,
    loading: float = 0.0,
) -> ComplexArray:
    """Weights from `snapshots`, a row each. `loading` is a power added to the diagonal of R."""
    x, s = np.asarray(snapshots, dtype=complex), np.asarray(steering, dtype=complex)
    if x.ndim != 2 or not x.size or s.shape != x.shape[1:]:
        raise InputError(f"snapshots of shape {x.shape} do not fit a steering vector of shape {s.shape}")
    if not (np.isfinite(x).all() and np.isfinite(s).all() and s.any() and 0 <= loading < np.inf):
        raise InputError("the inputs must be finite, the steering vector not zero, the loading not negative")
    if method not in ("constrained", "griffiths"):
        raise InputError(f"the method {method!r} is not constrained or griffiths")
    solved = _solve_covariance(x, s, loading)
    if method == "constrained":
        return np.asarray(solved / np.vdot(s, solved).real)
    if signal_power is None or not 0 < signal_power < np.inf:
        raise InputError("the Griffiths array needs the desired signal's power, above zero")
    return signal_power * solved


def simulate_snapshots(emitters: Sequence[Emitter], count: int, *, seed: int | None = None) -> ComplexArray:
    """Simulated snapshots, a row each: independent Gaussian emitters, and noise of power 1 per element."""
    if not emitters or count < 1:
        raise InputError("give at least one emitter (its power may be zero) and one snapshot")
    columns = _scaled_steering(emitters, np.size(emitters[0][0]))
    mixing = np.vstack([columns, np.eye(columns.shape[1])])
    waves = np.random.default_rng(seed).normal(scale=0.5**0.5, size=(count, len(mixing), 2)) @ [1, 1j]
    return np.asarray(waves @ mixing)


def output_sinr(weights: ArrayLike, signal: Emitter, interferers: Sequence[Emitter] = ()) -> float:
    """Output signal power over that of interference and noise, as a plain ratio."""
    w = np.asarray(weights, dtype=complex)
    powers = np.abs(_scaled_steering([signal, *interferers], len(w)) @ w.conj()) ** 2
    return float(powers[0] / (powers[1:].sum() + np.vdot(w, w).real))


def _solve_covariance(x: ComplexArray, s: ComplexArray, loading: float) -> ComplexArray:
    """R^-1 s from the snapshots' singular values: forming R would square their spread."""
    count, elements = x.shape
    stacked = np.vstack([x.conj() / np.sqrt(count), np.sqrt(loading) * np.eye(elements)])
    _, values, vectors = linalg.svd(stacked, full_matrices=False)
    if values[-1] <= 1e-12 * values[0]:
        cause = f"{count} snapshots are too few for {elements} elements"
        cause = cause if count < elements else "an element is dead, or the snapshots hold no noise"
        raise InputError(f"the sample matrix is singular, as {cause}: set a loading")
    return np.asarray(vectors.conj().T @ (vectors @ s / values**2))


def _scaled_steering(emitters: Sequence[Emitter], elements: int) -> ComplexArray:
    if not all(np.shape(steering) == (elements,) and 0 <= power < np.inf for steering, power in emitters):
        raise InputError(f"each emitter needs a steering vector of {elements} and a power of zero or more")
    return np.array([np.sqrt(power) * np.asarray(steering, dtype=complex) for steering, power in emitters])


def _element_response(
    element: FieldResult, frequency: float, theta: float, phi: float, polarization: str
) -> complex:
    if abs(element.frequency / frequency - 1) > 1e-6:
        raise InputError(f"the element was solved at {element.frequency:g} Hz, not at {frequency:g} Hz")
    if polarization not in ("theta", "phi"):
        raise InputError(f"the polarization {polarization!r} is not theta or phi")
    if np.cos(theta) < 0:
        return 0  # behind the ground plane
    # A negative theta continues the cut through the zenith, where the unit vectors of phi + pi are reversed.
    sign = -1 if np.sin(theta) < 0 else 1
    fields = element.far_field(np.array([np.arccos(np.cos(theta))]), np.array([phi + np.pi * (sign < 0)]))
    return complex(sign * fields[polarization == "phi"][0])
