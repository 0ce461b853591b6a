"""The search: move to the best point of the local morph, solve there, and repeat until nothing is gained."""

import numpy as np

from mwbench.bench.fit.errors import standard_errors
from mwbench.bench.fit.local import CAPTURE, Local
from mwbench.bench.fit.problem import PLANE_KEYS, Problem
from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError, LimitError, ModelError
from mwbench.core.resonances import find_resonances
from mwbench.models import ModelResult

_FRESH = 4  # Sensitivities serve for this many steps from where they were taken.
_EDGE_POINTS = 400


def widened(problem: Problem) -> ModelResult:
    """The start; over a wider band if the model's dips may lie outside the measured one."""
    if not problem.dips or _has_partners(problem, problem.start):
        return problem.start
    frequencies = problem.start.frequencies
    margin = np.exp(np.linspace(0, CAPTURE, _EDGE_POINTS + 1)[1:])
    try:
        return problem.solve_at(
            {}, np.concatenate([frequencies[0] / margin[::-1], frequencies, frequencies[-1] * margin])
        )
    except LimitError:
        return problem.start


def search(guide: Local) -> tuple[Local, bool]:
    """The best true solve, and whether the search had settled. `guide` is a morph of `widened`."""
    problem, parameters = guide.problem, guide.parameters
    here, travelled = guide, guide.still
    if guide.model is not problem.start:
        here = Local(
            problem, parameters, guide.values, problem.start, guide.carried(guide.still, problem.start)
        )
    moves = guide.best_move(search=True)
    for _ in range(40 if problem.quick else 10):
        if guide is here and _settled(here, moves):
            return here, True
        taken = _advance(guide, moves, here.cost)
        if taken is not None:
            here, travelled = taken[0], travelled + taken[1]
        elif guide is here and not travelled.any():
            return here, True  # Even fresh sensitivities lead nowhere better: this is the mesh's noise floor.
        sliding = [each.key not in PLANE_KEYS for each in parameters]
        if taken is None or problem.quick or np.abs(travelled[sliding]).max(initial=0) > _FRESH:
            here = Local.at(problem, parameters, here.values, here.model)
            travelled = here.still
        guide, moves = here, here.best_move(search=False)
    return here, _settled(here, moves)


def _settled(here: Local, moves: FloatArray) -> bool:
    """Whether a further solve would change no value by a noticeable part of its error."""
    errors = standard_errors(here)
    if here.problem.quick:
        enough = np.maximum(0.02 * errors.scatter, 1e-6)
    else:
        enough = np.maximum(0.3 * errors.data, np.clip(0.02 * errors.model, 1e-3, 1e-2))
    # Where parameters trade against each other their errors are large, so the cost must have settled too.
    gain = 1 - here.cost_after(moves) / here.cost if here.cost > 1e-8 else 0.0
    return bool((np.abs(moves) <= enough).all()) and (gain < 0.5 or bool((np.abs(moves) <= 1e-2).all()))


def _advance(guide: Local, moves: FloatArray, cost: float) -> tuple[Local, FloatArray] | None:
    """Solve after the move, or after a part of it if the whole is impossible or no better."""
    problem, solves = guide.problem, 0
    for _ in range(12):
        values = guide.values_after(moves)
        try:
            model = problem.solve_at(values)
        except (InputError, ModelError):
            moves = moves / 2
            continue
        there = Local(problem, guide.parameters, values, model, guide.carried(moves, model))
        if there.cost < cost or there.cost_after(there.best_move(search=False)) < cost / 2:
            return there, moves
        solves += 1
        if solves >= (6 if problem.quick else 2):
            break
        moves = moves / 3
    return None


def _has_partners(problem: Problem, model: ModelResult) -> bool:
    """Whether most measured dips have a modelled one that is nearer than anything outside the band can be."""
    modelled = np.log([dip.frequency for dip in find_resonances(model.frequencies, model.s11)])
    low, high = np.log(model.frequencies[[0, -1]])
    near = [
        np.abs(modelled - dip).min(initial=np.inf) < min(dip - low, high - dip, CAPTURE)
        for dip in np.log(problem.dips)
    ]
    return bool(np.mean(near) > 0.5)
