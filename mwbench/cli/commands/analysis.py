"""`compare`, `fit` and `report`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from mwbench.cli.console import JsonOption, SolverOption, note, print_json, progress_bar, warn
from mwbench.core.errors import InputError

if TYPE_CHECKING:
    from mwbench.bench.compare import Comparison
    from mwbench.bench.compare.alignment import ImpedanceRule
    from mwbench.bench.fit import Explanation, FitResult

MeasuredArgument = Annotated[Path, typer.Argument(metavar="MEASURED", help="An S-parameter file or a run.")]
AccuracyOption = Annotated[
    str | None, typer.Option("--accuracy", help="draft, normal or fine. Default: normal, or the run's.")
]
PortOption = Annotated[int | None, typer.Option("--port", help="Use the reflection at this port.")]
ImpedanceOption = Annotated[
    str,
    typer.Option(
        "--impedance", help="What an unlabelled file is referred to: line (its own), stated, or auto."
    ),
]


def register(app: typer.Typer) -> None:
    app.command()(compare)
    app.command()(fit)
    app.command()(report)


def compare(
    measured: MeasuredArgument,
    model: Annotated[
        Path | None,
        typer.Argument(metavar="MODEL", help="A device or S-parameter file. Default: the run's device."),
    ] = None,
    limits: Annotated[
        Path | None, typer.Option("--limits", metavar="BENCH.toml", help="Judge by this file's [limits].")
    ] = None,
    solver: SolverOption = None,
    accuracy: AccuracyOption = None,
    port: PortOption = None,
    impedance: ImpedanceOption = "auto",
    as_json: JsonOption = False,
) -> None:
    """Compare a measurement with a model. Exits 1 if it fails its limits."""
    from mwbench.bench import sources
    from mwbench.bench.compare import Limits
    from mwbench.bench.compare import compare as compare_with

    measurement = sources.read_measurement(measured, port)
    with progress_bar() as progress:
        other, warnings = sources.read_model(model, measurement, solver, accuracy, progress)
    comparison = compare_with(
        measurement.network,
        other,
        uncertainty=measurement.uncertainty,
        limits=Limits.from_bench(limits) if limits else sources.limits_of(model, measurement),
        port=port,
        impedance=cast("ImpedanceRule", impedance),
    )
    _show(comparison, [*measurement.warnings, *warnings], as_json)
    if comparison.passed is False:
        raise typer.Exit(1)


def fit(
    measured: MeasuredArgument,
    device: Annotated[
        Path | None, typer.Argument(metavar="DEVICE.toml", help="The starting device. Default: the run's.")
    ] = None,
    vary: Annotated[
        list[str] | None, typer.Option("--vary", metavar="KEY,...", help="Such as substrate.eps_r.")
    ] = None,
    plane: Annotated[bool, typer.Option("--plane", help="Fit the reference plane too.")] = False,
    explain: Annotated[
        bool,
        typer.Option("--explain", help="Rank single parameters (those of --vary, if given) as the cause."),
    ] = False,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE.toml", help="Write the fitted device to a new file.")
    ] = None,
    solver: SolverOption = None,
    accuracy: AccuracyOption = None,
    port: PortOption = None,
    impedance: ImpedanceOption = "auto",
    as_json: JsonOption = False,
) -> None:
    """Fit a device to a measurement, or explain their difference."""
    from mwbench.bench import sources
    from mwbench.bench.fit import explain as explain_by
    from mwbench.bench.fit import fit as fit_to
    from mwbench.bench.parameters import plane_key

    keys = [key.strip() for listed in vary or () for key in listed.split(",") if key.strip()]
    if not (keys or plane or explain):
        raise InputError("say what to fit: --vary substrate.eps_r, for example, or --plane or --explain")
    if out is not None and out.exists():
        raise InputError(f"{out} exists already: name a new file for the fitted device")
    measurement = sources.read_measurement(measured, port)
    start, name, level = sources.read_design(device, measurement, solver, accuracy)
    if plane and (keys or not explain):
        keys.append(plane_key(start))
    with progress_bar() as progress:
        options: dict[str, Any] = {"solver": name, "accuracy": level, "progress": progress}
        options |= {"uncertainty": measurement.uncertainty, "impedance": impedance}
        explanation = (
            explain_by(measurement.network, start, candidates=keys or None, **options) if explain else None
        )
        result = explanation.best if explanation else fit_to(measurement.network, start, keys, **options)
    _show(explanation or result, measurement.warnings, as_json)
    if out is not None:
        result.save_device(out)
        note(f"Wrote the fitted device to {out}")


def report(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE.html", help="Default: RUN/report.html.")
    ] = None,
    explain: Annotated[
        bool, typer.Option("--explain/--no-explain", help="Find the parameter that explains the discrepancy.")
    ] = True,
) -> None:
    """Write a run's HTML report, and its plots as pictures."""
    from mwbench.bench.report import write_report

    with progress_bar() as progress:
        print(write_report(run, out, fit=explain, progress=progress))


def _show(result: "Comparison | Explanation | FitResult", earlier: Sequence[str], as_json: bool) -> None:
    warnings = list(dict.fromkeys([*earlier, *result.warnings]))
    warn(warnings)
    if as_json:
        print_json(result.to_document() | {"warnings": warnings})
    else:
        print("\n".join(result.summary()))
