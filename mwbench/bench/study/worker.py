"""Solving one case, here or on another machine. Jobs and answers are plain values."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from mwbench import __version__
from mwbench.bench.study.plan import Case, Study, Value
from mwbench.core.errors import CancelledError, ModelError, MwbenchError
from mwbench.models import Device, ModelResult, solve
from mwbench.models.emissivity import Target, solve_emissivity
from mwbench.models.results import Accuracy

Answer = dict[str, Any]
"""values, and then either error, or columns (lists of one length), figures and warnings."""


@dataclass(frozen=True)
class Job:
    """All that the cases of a study share. `material` is a coating's table, which a worker cannot open."""

    subject: dict[str, Any]
    is_patch: bool
    frequencies: list[float]
    solver: str | None
    accuracy: Accuracy
    thetas: list[float]
    material: tuple[str, bytes] | None
    version: str

    @classmethod
    def of(cls, study: Study) -> "Job":
        subject, material = study.base, None
        if isinstance(subject, Target) and subject.coating and (table := subject.coating.table):
            material = (table.name, table.read_bytes())
        settings = study.solver, study.accuracy, [float(theta) for theta in study.thetas]
        return cls(
            subject.model_dump(), study.is_patch, study.hertz.tolist(), *settings, material, __version__
        )


def solve_case(job: Job, case: Case, cancel: Event | None = None) -> Answer:
    """A case that is impossible, or that its solver refuses, answers with the reason."""
    if job.version != __version__:
        raise ModelError(f"a worker has mwbench {__version__}, and this study is run with {job.version}")
    try:
        answer = (
            _solve_patch(job, case.values, cancel)
            if job.is_patch
            else _solve_target(job, case.values, cancel)
        )
    except CancelledError:
        raise
    except MwbenchError as error:
        answer = {"error": str(error)}
    return {"values": case.values, **answer}


def _solve_patch(job: Job, values: dict[str, Value], cancel: Event | None) -> Answer:
    device = Device(**job.subject).with_values(values)
    result = solve(device, job.frequencies, job.solver, accuracy=job.accuracy, cache=False, cancel=cancel)
    columns = {
        "frequency_hz": result.frequencies,
        "s11_real": result.s11.real,
        "s11_imag": result.s11.imag,
        "s11_error": result.error,
        "z0_ohm": result.z0,
    }
    return {
        "columns": {name: column.tolist() for name, column in columns.items()},
        "figures": {"solver": result.solver, **_patch_figures(result)},
        "warnings": list(result.warnings),
    }


def _patch_figures(result: ModelResult) -> dict[str, float | None]:
    levels = 20 * np.log10(np.maximum(np.abs(result.s11), 1e-10))
    best = float(result.frequencies[np.argmin(levels)])
    return {
        "resonance_hz": min(result.resonances, key=lambda frequency: abs(frequency - best), default=None),
        "best_match_hz": best,
        "best_s11_db": float(levels.min()),
        "worst_s11_db": float(levels.max()),
    }


def _solve_target(job: Job, values: dict[str, Value], cancel: Event | None) -> Answer:
    with tempfile.TemporaryDirectory() as folder:
        changes: dict[str, Any] = dict(values)
        if job.material is not None:
            changes["coating.table"] = Path(folder, job.material[0])
            changes["coating.table"].write_bytes(job.material[1])
        target = Target(**job.subject).with_values(changes)
        result = solve_emissivity(
            target, job.frequencies, job.thetas, accuracy=job.accuracy, cache=False, cancel=cancel
        )
    table = result.table
    worst = float(table["reflectivity_db"].max())
    figures = {"solver": result.method, "least_emissivity": float(table["emissivity"].min())}
    return {
        "columns": table.to_dict("list"),
        "figures": figures | {"worst_reflectivity_db": worst if math.isfinite(worst) else None},
        "warnings": list(result.warnings),
    }
