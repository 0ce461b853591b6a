"""A sweep of an infinite or a finite target, as the command line and the window run it, and its files."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

import pandas as pd

from mwbench.bench import emissivity as shown
from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError
from mwbench.core.progress import Monitor, Progress
from mwbench.models.emissivity import ArrayResult, EmissivityResult, Target, solve_array, solve_emissivity
from mwbench.models.emissivity.finite import plan_array
from mwbench.models.emissivity.incidence import incidences

if TYPE_CHECKING:
    from mwbench.bench.emissivity_measured import MeasuredReflectivity


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """The points that are finished. An infinite target has `modes`; a finite one has its latest `beam`."""

    title: str
    method: str
    table: pd.DataFrame
    warnings: tuple[str, ...]
    modes: pd.DataFrame | None = None
    beam: ArrayResult | None = None

    @property
    def heads(self) -> tuple[str, ...]:
        return shown.HEADS if self.beam is None else shown.ARRAY_HEADS

    def document(self) -> dict[str, Any]:
        document: dict[str, Any] = {"method": self.method, "results": self.table.to_dict("records")}
        if self.modes is not None:
            document["modes"] = self.modes.to_dict("records")
        if self.beam is not None:
            document["array"] = self.beam.size
        return document


@dataclass(frozen=True, eq=False, kw_only=True)
class EmissivityJob:
    """With a `size` the array is finite. Angles are in radians."""

    target: Target
    frequencies: FloatArray
    thetas: FloatArray
    phi: float = 0.0
    polarizations: Sequence[str] = ("H", "V")
    accuracy: str = "normal"
    method: str | None = None
    size: tuple[int, int] | None = None
    waist: float | None = None
    cache: bool = True

    def run(
        self,
        progress: Progress | None = None,
        cancel: Event | None = None,
        *,
        partial: Callable[[Outcome], None],
    ) -> Outcome:
        """`partial` is given the outcome so far as points are finished, and last the whole of it."""
        if self.size is not None:
            return self._run_finite(self.size, Monitor(progress, cancel), partial)
        if self.waist is not None:
            raise InputError("only a finite array is lit by a beam, so a waist needs an array size")
        result = solve_emissivity(
            self.target,
            self.frequencies,
            self.thetas,
            phi=self.phi,
            polarizations=self.polarizations,
            accuracy=self.accuracy,
            method=self.method,
            cache=self.cache,
            progress=progress,
            cancel=cancel,
            partial=lambda so_far: partial(_infinite(so_far)),
        )
        partial(outcome := _infinite(result))
        return outcome

    def _run_finite(
        self, size: tuple[int, int], monitor: Monitor, partial: Callable[[Outcome], None]
    ) -> Outcome:
        if self.method not in (None, "fdtd"):
            raise InputError(f"a finite array is solved by fdtd, not by {self.method!r}")
        cases = incidences(self.frequencies, self.thetas, self.phi, self.polarizations)
        work = [0.0]
        for case in cases:  # A sweep that cannot be finished is refused before it has taken any time.
            work.append(
                work[-1] + sum(plan_array(self.target, case, size, self.waist, self.accuracy).updates)
            )
        tables, warnings = [], list[str]()
        for index, case in enumerate(cases):
            beam = solve_array(
                self.target,
                case.frequency,
                size,
                theta=case.theta,
                phi=case.phi,
                polarization=case.polarization,
                waist=self.waist,
                accuracy=self.accuracy,
                progress=monitor.part(work[index] / work[-1], work[index + 1] / work[-1]).report,
                cancel=monitor.cancel,
            )
            tables.append(shown.array_table(beam))
            warnings += beam.warnings
            table, unique = pd.concat(tables, ignore_index=True), tuple(dict.fromkeys(warnings))
            outcome = Outcome(
                title=shown.array_title(beam), method="fdtd", table=table, warnings=unique, beam=beam
            )
            partial(outcome)
        return outcome


@dataclass(frozen=True, kw_only=True)
class Outputs:
    """Where a job's results go."""

    table: Path | None = None
    modes: Path | None = None
    fields: Path | None = None
    plot: Path | None = None

    def check(self, job: EmissivityJob, inputs: Iterable[Path | None]) -> None:
        """Refuse now what would otherwise fail only after the solve, or overwrite an input."""
        if self.modes is not None and job.size is not None:
            raise InputError("only an infinite target has Floquet orders; a finite array has fields")
        if self.fields is not None and job.size is None:
            raise InputError("only a finite array has fields to write; an infinite target has modes")
        if self.fields is not None and self.fields.is_file():
            raise InputError(f"{self.fields} is a file, and the fields are written to a folder")
        for path in (self.table, self.modes):
            if path is not None and path.suffix.lower() not in (".csv", ".json"):
                raise InputError(f"cannot write {path}: tables are written as .csv or .json")
        if self.plot is not None:
            from mwbench.bench.emissivity_plots import picture_format

            picture_format(self.plot)
        material = job.target.coating.table if job.target.coating else None
        taken = {path.resolve() for path in (*inputs, material) if path is not None}
        for path in filter(None, (self.table, self.modes, self.plot)):
            if path.resolve() in taken or path.is_dir():
                raise InputError(f"cannot write {path}: it is a folder, an input, or named twice")
            taken.add(path.resolve())

    def keep(self, outcome: Outcome) -> None:
        """Write the points that are finished."""
        for path, table in ((self.table, outcome.table), (self.modes, outcome.modes)):
            if path is not None and table is not None:
                shown.save_table(table, path, outcome.title, outcome.warnings)
        if self.fields is not None and outcome.beam is not None:
            from mwbench.bench.emissivity_plots import array_figure, save_picture

            beam = outcome.beam
            name = f"{beam.frequency / 1e9:.9g}GHz_{math.degrees(beam.theta):.6g}deg_{beam.polarization}"
            for kind, table in shown.field_tables(beam).items():
                shown.save_table(table, self.fields / f"{name}_{kind}.csv", outcome.title, beam.warnings)
            save_picture(array_figure(beam), self.fields / f"{name}.png")

    def draw(self, outcome: Outcome, measured: "MeasuredReflectivity | None") -> None:
        if self.plot is not None:
            from mwbench.bench.emissivity_plots import save_picture, sweep_figure

            save_picture(sweep_figure(outcome.table, outcome.title, measured), self.plot)


def _infinite(result: EmissivityResult) -> Outcome:
    return Outcome(
        title=shown.title(result),
        method=result.method,
        table=result.table,
        warnings=result.warnings,
        modes=result.modes,
    )
