"""`measure` and `replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mwbench.cli.console import JsonOption, note, print_json, progress_bar, warn
from mwbench.core.errors import CancelledError, MwbenchError

if TYPE_CHECKING:
    from mwbench.bench.compare import Comparison
    from mwbench.bench.runs import Run


def register(app: typer.Typer) -> None:
    app.command()(measure)
    app.command()(replay)


def measure(
    bench: Annotated[Path, typer.Argument(metavar="BENCH.toml", help="The bench file.")],
    out: Annotated[Path, typer.Option("--out", metavar="RUN", help="A new folder for the run.")],
    sweeps: Annotated[
        int | None, typer.Option(help="Sweeps of the device. Default: the bench file's.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Carry on an unfinished run.")] = False,
    again: Annotated[
        list[str] | None, typer.Option(metavar="STANDARD", help="With --resume: measure this standard again.")
    ] = None,
    report: Annotated[bool, typer.Option("--report/--no-report", help="Write RUN/report.html.")] = True,
    as_json: JsonOption = False,
) -> None:
    """Calibrate, measure, de-embed and compare."""
    from mwbench.bench import measuring
    from mwbench.bench.config import Bench

    setup = Bench.load(bench)
    if sweeps is not None:
        setup = setup.with_values({"measurement.sweeps": sweeps})
    shown: list[str] = []

    def notify(caution: str) -> None:
        shown.append(caution)
        warn([caution])

    # A bar would draw over the questions put to a person.
    unattended = setup.analyzer is not None and setup.analyzer.simulated_model is not None
    try:
        with progress_bar() as progress:
            run = measuring.measure(
                setup,
                out,
                resume=resume,
                again=again or (),
                notify=notify,
                progress=progress if unattended else None,
            )
    except KeyboardInterrupt:
        raise CancelledError(f"interrupted{_kept(out)}") from None
    except MwbenchError as error:
        raise MwbenchError(f"{error}{_kept(out)}") from error
    warn(warning for warning in run.warnings if warning not in shown)
    if report:
        from mwbench.bench.report import write_report

        note(f"Report: {write_report(run.folder, fit=False)}")
    show_run(run, run.comparison, as_json)


def replay(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    out: Annotated[
        Path | None, typer.Option("--out", help="Put the recomputed run in this new folder.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Recompute a run from its raw data."""
    from mwbench.bench import processing

    with progress_bar() as progress:
        result = processing.replay(run, out=out, progress=progress)
    warn(result.run.warnings)
    if result.differences and not as_json:
        name, largest = max(result.differences.items(), key=lambda item: item[1])
        count = len(result.differences)
        print(f"Recomputed {count} stored results; the largest difference in S is {largest:.2g} ({name}).")
    show_run(result.run, result.comparison, as_json, differences=result.differences)


def show_run(run: "Run", comparison: "Comparison | None", as_json: bool, **more: Any) -> None:
    """Print a run's outcome, and exit 1 if it failed its limits."""
    from mwbench.bench.runs import describe_run

    if as_json:
        calibration = run.calibration
        print_json(
            {
                "run": run.folder,
                "simulated": run.simulated,
                "sweeps": run.sweep_count,
                "calibration": None if calibration is None else calibration.diagnosis.verdict,
                "comparison": None if comparison is None else comparison.to_document(),
                "warnings": run.warnings,
                **more,
            }
        )
    else:
        print("\n".join([*describe_run(run), *(comparison.summary() if comparison else ())]))
    if comparison is not None and comparison.passed is False:
        raise typer.Exit(1)


def _kept(folder: Path) -> str:
    """The end of an error's sentence, if the folder holds an unfinished run."""
    from mwbench.bench.run_folder import RunFolder

    try:
        store = RunFolder.open(folder)
    except MwbenchError:
        return ""
    if store.record["status"] == "complete":
        return ""
    return f" (the {len(store.raw_files())} finished sweeps are in {folder / 'raw'}; --resume carries on)"
