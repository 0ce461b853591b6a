"""The steady state of a driven run, found before its ringing has died away.

Samples are demodulated over two periods, every half period. What is left of the transient is a sum of
damped exponentials, so some weighted mean of successive phasors is free of it. Reduced-rank extrapolation
finds the weights g, which sum to 1, that make sum_j g_j y[n + j] vary least with n. The run stops when three
such means, from records of growing length, agree.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mwbench.core.arrays import ComplexArray
from mwbench.core.errors import ModelError
from mwbench.core.progress import Monitor
from mwbench.models.emissivity.fdtd.grid import Clock

Sampler = Callable[[int, int], NDArray[np.float32]]
"""Given (count, stride), takes `count` strides of so many steps and returns the probes after each."""

RAMP_PERIODS = 4

_HOP, _WINDOW = 3, 12  # in samples, of which there are about six in a period
_GROWTH = 1.12  # of the record between two checks
_USUAL_LENGTH, _LONGEST = 1.7, 60  # of a run, in units of the first echo's return
_RELATIVE, _LEAST, _MOST = 5e-3, 5e-6, 5e-4  # tolerance on the norm of the amplitudes
_MOST_WEIGHTS = 120
_MOST_PROBES = 4096  # that the weights are found from
_DIVERGED = 1e6


@dataclass(frozen=True, eq=False)
class Steady:
    phasors: ComplexArray
    error: float  # estimated, on the norm of the amplitudes
    settled: bool


def usual_periods(echo_periods: float) -> float:
    """How long most runs take, for progress and limits."""
    return _USUAL_LENGTH * (echo_periods + RAMP_PERIODS + 2)


def settle(
    clock: Clock,
    echo_time: float,
    sampler: Sampler,
    amplitudes: Callable[[ComplexArray], ComplexArray],
    monitor: Monitor,
    label: str,
) -> Steady:
    """Run until the probes' phasors give constant `amplitudes`, whose squares sum to the reflectivity."""
    stride = max(1, int(clock.period * 2 / _WINDOW))
    usual = usual_periods(echo_time / clock.dt / clock.period) * clock.period / (_HOP * stride)
    check = usual / _USUAL_LENGTH
    history: list[NDArray[np.complex64]] = []
    recent: list[ComplexArray] = []
    for hops, phasors in _demodulated(clock, stride, sampler):
        monitor.report(_fraction(hops / usual), label)
        history.append(phasors)
        del history[: -max(hops // 2, 4)]
        if hops < check:
            continue
        check = hops * _GROWTH
        limit = _extrapolate(history)
        recent = [*recent[-2:], amplitudes(limit)]
        error = max(float(np.linalg.norm(earlier - recent[-1])) for earlier in recent)
        tolerance = np.clip(_RELATIVE * np.linalg.norm(recent[-1]), _LEAST, _MOST)
        settled = len(recent) == 3 and bool(error < tolerance)
        if settled or hops > usual / _USUAL_LENGTH * _LONGEST:
            break
    return Steady(limit, error, settled)


def _fraction(of_usual: float) -> float:
    """Progress that is linear for a usual run, and never ends for a longer one."""
    return 0.9 * of_usual if of_usual < 1 else 1 - 0.1 / of_usual


def _demodulated(clock: Clock, stride: int, sampler: Sampler) -> Iterator[tuple[int, NDArray[np.complex64]]]:
    """Hops so far, and phasors: a Hann-weighted fit of a sinusoid and a constant to the last samples."""
    phases = clock.phase * stride * np.arange(1 - _WINDOW, 1)
    basis = np.array([np.cos(phases), -np.sin(phases), np.ones(_WINDOW)])
    weighted = basis * np.hanning(_WINDOW + 2)[1:-1]
    fit = np.linalg.solve(weighted @ basis.T, weighted)
    samples = sampler(_HOP, stride)
    hops = 1
    while True:
        samples = np.concatenate([samples, sampler(_HOP, stride)])[-_WINDOW:]
        hops += 1
        if not np.abs(samples[-1]).max() < _DIVERGED:
            raise ModelError("the FDTD run became unstable; another accuracy setting gives another grid")
        if len(samples) == _WINDOW:
            real, imaginary = fit[:2] @ samples
            turned = np.exp(-1j * clock.phase * stride * _HOP * hops)
            yield hops, ((real + 1j * imaginary) * turned).astype(np.complex64)


def _extrapolate(history: list[NDArray[np.complex64]]) -> ComplexArray:
    every = math.ceil(history[0].size / _MOST_PROBES)
    changes = np.diff(np.array([phasors[::every] for phasors in history], dtype=complex), axis=0)
    products = changes.conj() @ changes.T
    count = min(len(history) // 2, _MOST_WEIGHTS)
    shifts = range(len(changes) - count + 1)
    normal = sum(products[shift : shift + count, shift : shift + count] for shift in shifts)
    # The ridge is the single-precision noise, which the weights must not try to cancel.
    ridge = 1e-9 * np.trace(normal).real / count + 1e-13 * len(shifts)
    weights = np.linalg.solve(normal + ridge * np.eye(count), np.ones(count))
    terms = zip(weights / weights.sum(), history[-count:], strict=True)
    return np.asarray(sum(weight * phasors.astype(complex) for weight, phasors in terms))
