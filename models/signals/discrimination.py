"""Which object of a library made an amplitude sweep, whatever its aspect or coupling.

The idea is that of Lin and Kiang (IEEE Trans. Antennas Propag., 1990). Only their opening page was at hand,
so the method is our own reading: fit each object's resonances (see amplitude_models), leaving errors e(i).

    structure = mean e(i) e(i+1)       noise that is independent from point to point averages out of this
    score = 1 - structure left by the object / structure left by a smooth background

An object is accepted if its score reaches the library's `least_score`, less three standard deviations of
the noise in it. Of those, the least n ln(mean e^2) + k ln n wins, for n points and k free parameters, so
that an object does not win by having more resonances. A lead that a small error in the library could give
is no lead: the object with fewer resonances then wins. Each resonance should span two or more points.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from os import PathLike
from threading import Event

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError, LimitError
from mwbench.core.files.amplitudes import read_amplitudes
from mwbench.core.progress import Monitor, Progress
from mwbench.models.signals.amplitude_models import Fit, fit_reflection, fit_scattering
from mwbench.models.signals.library import Library

MIN_POINTS = 16
MAX_POINTS = 100_001
_MAX_SHIFT_STEPS = 100
_SIGMAS = 3
_CLEAR_LEAD = 6.0  # in the information criterion: odds of 20 to 1

_Model = Callable[[FloatArray, FloatArray, FloatArray, FloatArray], Fit]


@dataclass(frozen=True, kw_only=True)
class Match:
    name: str
    score: float  # 0 to 1: the share of the sweep's structure that the object explains
    score_std: float = 0.0  # from the sweep's noise
    accepted: bool
    frequency_shift: float = 0.0  # the fraction by which its resonances were moved


@dataclass(frozen=True, kw_only=True)
class Identification:
    """`name` is None for "none of these". `matches` holds every object, the likeliest first."""

    name: str | None
    matches: tuple[Match, ...]
    warnings: tuple[str, ...] = ()


def identify(
    frequencies: ArrayLike,
    amplitudes: ArrayLike,
    library: Library,
    *,
    reflection: bool = False,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> Identification:
    """Match linear amplitudes at rising frequencies in Hz. Set `reflection` if they are |S11|."""
    sweep = _Sweep(*_checked(frequencies, amplitudes))
    monitor = Monitor(progress, cancel)
    models: list[_Model] = [fit_scattering, fit_reflection] if reflection else [fit_scattering]
    ranked, warnings = list[tuple[_Trial, Match]](), []
    for index, known in enumerate(library.objects):
        monitor.report(index / len(library.objects), known.name)
        resonances = known.resonances_near(max(sweep.f[0], 1e-3 * sweep.f[-1]), sweep.f[-1])
        centres, q = np.array([(each.frequency, each.q) for each in resonances]).reshape(-1, 2).T
        if hindrance := sweep.hindrance(centres, q, library.frequency_tolerance):
            warnings.append(f"{known.name!r} {hindrance[0]}")
        if hindrance and hindrance[1]:
            ranked.append(
                (_Trial(sweep.amplitude, np.inf, 0.0, 0), Match(name=known.name, score=0.0, accepted=False))
            )
            continue
        trials = [sweep.best_trial(model, centres, q, library.frequency_tolerance) for model in models]
        trial = min(trials, key=lambda trial: trial.cost)
        ranked.append((trial, sweep.judge(known.name, trial, library.least_score)))
    ranked.sort(key=lambda pair: (not pair[1].accepted, pair[0].cost))
    level = [each for each in ranked if each[1].accepted and sweep.is_level(each[0], ranked[0][0], library)]
    simplest = min(level, key=lambda pair: pair[0].resonances, default=None)
    ranked.sort(key=lambda pair: pair is not simplest)
    warnings += _doubts(sweep, ranked, library)
    matches = tuple(match for _, match in ranked)
    name = matches[0].name if matches[0].accepted else None
    return Identification(name=name, matches=matches, warnings=tuple(warnings))


def identify_file(
    path: str | PathLike[str],
    library: Library,
    *,
    parameter: str | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> Identification:
    """`identify` for an S-parameter file or a table of amplitudes. `parameter` picks a trace, such as S21."""
    notes: list[str] = []
    frequencies, amplitudes, reflection = read_amplitudes(path, parameter, notes)
    found = identify(
        frequencies, amplitudes, library, reflection=reflection, progress=progress, cancel=cancel
    )
    return Identification(name=found.name, matches=found.matches, warnings=(*notes, *found.warnings))


@dataclass(frozen=True)
class _Trial:
    errors: FloatArray
    cost: float
    shift: float
    resonances: int


class _Sweep:
    def __init__(self, f: FloatArray, amplitude: FloatArray) -> None:
        self.f, self.amplitude = f, amplitude / amplitude.max()
        errors = self.amplitude - fit_scattering(f, self.amplitude, f[:0], f[:0])[0]
        self.structure = max(_structure(errors), 1e-12)
        self.background_cost = self._cost(errors, 3)
        self.has_structure = self.structure > 1e-12 + _SIGMAS * _noise_in_structure(errors)

    def hindrance(self, centres: FloatArray, q: FloatArray, tolerance: float) -> tuple[str, bool] | None:
        """What makes this sweep a poor test of some resonances, and whether it rules them out."""
        reach = centres * (tolerance + 0.5 / q)
        inside = (centres + reach >= self.f[0]) & (centres - reach <= self.f[-1])
        if not inside.any():
            return "has no resonance within the sweep", True
        if len(self.f) < 2 * (2 * len(q) + 4):
            return f"has too many resonances to be tested with {len(self.f)} points", True
        if (np.interp(centres, self.f, np.gradient(self.f)) > centres / q)[inside].any():
            return "has a resonance narrower than the sweep's step, so its score is unsure", False
        return None

    def best_trial(self, model: _Model, centres: FloatArray, q: FloatArray, tolerance: float) -> _Trial:
        def trial(shift: float) -> _Trial:
            fitted, parameters = model(self.f, self.amplitude, centres * (1 + shift), q)
            errors = self.amplitude - fitted
            return _Trial(errors, self._cost(errors, parameters), float(shift), len(q))

        if tolerance == 0:
            return trial(0)
        steps = min(int(np.ceil(tolerance * q.max())), _MAX_SHIFT_STEPS)  # a bandwidth apart
        coarse = min(map(trial, np.linspace(-tolerance, tolerance, 2 * steps + 1)), key=lambda t: t.cost)
        step = tolerance / steps
        bounds = max(coarse.shift - step, -tolerance), min(coarse.shift + step, tolerance)
        fine = optimize.minimize_scalar(
            lambda shift: trial(shift).cost, bounds=bounds, method="bounded", options={"xatol": step / 50}
        )
        return min(coarse, trial(fine.x), key=lambda t: t.cost)

    def judge(self, name: str, trial: _Trial, least_score: float) -> Match:
        score = 1 - _structure(trial.errors) / self.structure
        std = _noise_in_structure(trial.errors) / self.structure
        significant = self.has_structure and trial.cost < self.background_cost - _CLEAR_LEAD
        return Match(
            name=name,
            score=min(max(score, 0.0), 1.0) if self.has_structure else 0.0,
            score_std=min(std, 1.0),
            accepted=significant and score + _SIGMAS * std >= least_score,
            frequency_shift=trial.shift,
        )

    def is_level(self, trial: _Trial, leader: _Trial, library: Library) -> bool:
        """Whether the lead is less than a small error in the library could give."""
        lead = np.mean(trial.errors**2) - np.mean(leader.errors**2)
        return bool(lead < (1 - library.least_score) / 4 * self.structure)

    def _cost(self, errors: FloatArray, parameters: int) -> float:
        # No library is exact: without the floor, a clean sweep would reward any extra parameter.
        variance = np.mean(errors**2) + 1e-3 * self.structure
        return float(len(errors) * np.log(variance) + parameters * np.log(len(errors)))


def _doubts(sweep: _Sweep, ranked: list[tuple[_Trial, Match]], library: Library) -> Iterator[str]:
    leader, best = ranked[0]
    if not sweep.has_structure:
        yield "the sweep shows no resonance above its noise"
    elif best.accepted and _SIGMAS * best.score_std > 1 - library.least_score:
        yield "the sweep is too noisy or too short to rule out a similar object outside the library"
    for trial, other in ranked[1:]:
        close = trial.cost - leader.cost < _CLEAR_LEAD or sweep.is_level(trial, leader, library)
        if other.accepted and close:
            yield f"{other.name!r} fits about as well as {best.name!r}"


def _structure(errors: FloatArray) -> float:
    return float(np.mean(errors[1:] * errors[:-1]))


def _noise_in_structure(errors: FloatArray) -> float:
    """The standard deviation that white noise gives `_structure`. The median ignores unexplained peaks."""
    variance = stats.median_abs_deviation(np.diff(errors), scale="normal") ** 2 / 2
    return float(variance / np.sqrt(len(errors)))


def _checked(frequencies: ArrayLike, amplitudes: ArrayLike) -> tuple[FloatArray, FloatArray]:
    f, given = np.asarray(frequencies, dtype=float), np.asarray(amplitudes)
    if f.ndim != 1 or given.shape != f.shape or len(f) < MIN_POINTS:
        raise InputError(f"a sweep needs one amplitude at each of at least {MIN_POINTS} frequencies")
    if len(f) > MAX_POINTS:
        raise LimitError(f"a sweep of {len(f):,} points is past the limit of {MAX_POINTS:,}")
    if not (np.isfinite(f).all() and np.isfinite(given).all() and f[0] >= 0 and (np.diff(f) > 0).all()):
        raise InputError("a sweep needs finite amplitudes at rising frequencies")
    # Noise may take a few small amplitudes below zero; values in dB are below it by far more.
    if not given.any() or (not np.iscomplexobj(given) and -given.min() > given.max() / 2):
        raise InputError("the amplitudes must be linear, not in dB, and not all zero")
    return f[f > 0], np.abs(given[f > 0]).astype(float)
