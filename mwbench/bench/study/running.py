"""Running a study to its end, from wherever it stopped."""

import contextlib
import os
from os import PathLike
from pathlib import Path
from threading import Event

from mwbench.bench.study import executors
from mwbench.bench.study.outcome import StudyResult, gather
from mwbench.bench.study.plan import Case, Study
from mwbench.bench.study.store import StudyFolder
from mwbench.bench.study.worker import Answer, Job
from mwbench.core.errors import InputError, ModelError
from mwbench.core.progress import Monitor, Progress
from mwbench.models import Device, solvers_for

MAX_WORKERS = 61  # Windows allows no more in one pool.
_QUICK_CASES = 500  # This many closed-form cases take less time than starting processes does.


def run_study(
    study: Study,
    folder: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> StudyResult:
    """Solve every case: on a Dask `scheduler`, or in `workers` local processes (1: in this one).

    Each case is kept in `folder` as it finishes, and the same study resumes from there.
    """
    if workers is not None and (scheduler is not None or not 1 <= workers <= MAX_WORKERS):
        raise InputError(f"give a scheduler, or from 1 to {MAX_WORKERS} local workers")
    monitor, cases = Monitor(progress, cancel), study.cases
    store = None if folder is None else StudyFolder(Path(folder), study)
    answers: dict[int, Answer] = {
        case.number: answer for case in cases if store and (answer := store.load(case)) is not None
    }
    resumed = len(answers)
    pending = [case for case in cases if case.number not in answers]
    monitor.report(resumed / len(cases), "starting")
    with contextlib.closing(_solving(study, pending, workers, scheduler, cancel)) as solving:
        for finished in solving:
            if finished is not None:
                answers[finished[0].number] = finished[1]
                if store is not None:
                    store.save(*finished)
            monitor.report(len(answers) / len(cases), f"{len(answers)} of {len(cases)} cases")
    ordered = [answers[case.number] for case in cases]
    if all("error" in answer for answer in ordered):
        raise ModelError(f"no case could be solved: {ordered[0]['error']}")
    return gather(study, ordered, resumed, store.warnings if store else [])


def _solving(
    study: Study, cases: list[Case], workers: int | None, scheduler: str | None, cancel: Event | None
) -> executors.Finished:
    job = Job.of(study)
    if scheduler is not None and cases:
        return executors.on_cluster(job, cases, scheduler)
    if workers is None:
        workers = (
            1 if _closed_form(study) and len(cases) < _QUICK_CASES else min(os.cpu_count() or 1, MAX_WORKERS)
        )
    if workers == 1 or len(cases) <= 1:
        return executors.in_process(job, cases, cancel)
    return executors.in_local_processes(job, cases, workers)


def _closed_form(study: Study) -> bool:
    if isinstance(study.base, Device):
        return (study.solver or next(iter(solvers_for(study.base)), None)) == "cavity"
    return study.base.shape == "plate"
