"""`study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from mwbench.cli.console import (
    AccuracyOption,
    FrequencyOption,
    JsonOption,
    SolverOption,
    note,
    print_json,
    progress_bar,
    warn,
)
from mwbench.core.errors import CancelledError, InputError

if TYPE_CHECKING:
    from mwbench.models.results import Accuracy

Repeated = list[str] | None


def register(app: typer.Typer) -> None:
    app.command()(study)


def study(
    subject: Annotated[Path, typer.Argument(metavar="DEVICE.toml", help="A patch or a blackbody target.")],
    freq: FrequencyOption,
    vary: Annotated[
        Repeated, typer.Option(metavar="KEY=A:B:N", help="A range, or KEY=A,B,C. Repeat it for a grid.")
    ] = None,
    tolerance: Annotated[
        Repeated,
        typer.Option(
            metavar="KEY=SIZE", help="A standard deviation, such as 0.05mm or 2%; or KEY=uniform:SIZE."
        ),
    ] = None,
    samples: Annotated[int, typer.Option(help="Draws of the tolerances.")] = 100,
    seed: Annotated[int, typer.Option(help="Of the draws.")] = 0,
    require: Annotated[
        Repeated,
        typer.Option(metavar="CONDITION", help='For the yield, such as "s11_db<=-10@2.4GHz:2.5GHz".'),
    ] = None,
    theta: Annotated[str, typer.Option(help="A target's angles of incidence in degrees, as 0,10,20.")] = "0",
    solver: SolverOption = None,
    accuracy: AccuracyOption = "normal",
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Default: study-NAME-FINGERPRINT, here.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Local processes. Default: one for each core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Sweep parameters or draw tolerances. The same command resumes a study that was stopped."""
    from mwbench.bench.study import Study, options, run_study
    from mwbench.core.units import parse_quantity

    if out is not None and out.suffix.lower() in (".csv", ".json"):
        raise InputError(f"--out names a folder, which gets table.csv and the plot; {out} looks like a file")
    model = options.read_subject(subject)
    plan = Study(
        model,
        freq,
        vary=options.parse_vary(model, vary or ()),
        tolerances=options.parse_tolerances(model, tolerance or ()),
        samples=samples,
        seed=seed,
        require=require or (),
        solver=solver,
        accuracy=cast("Accuracy", accuracy),
        thetas=[
            parse_quantity(f"{part.strip().removesuffix('deg')} deg", "angle") for part in theta.split(",")
        ],
    )
    folder = out or Path(f"study-{subject.stem}-{plan.fingerprint()}")
    try:
        with progress_bar() as progress:
            result = run_study(plan, folder, workers=workers, scheduler=scheduler, progress=progress)
    except KeyboardInterrupt:
        raise CancelledError(f"interrupted: the same command carries on from what is in {folder}") from None
    result.save(folder)
    warn(result.warnings)
    if as_json:
        print_json({"folder": folder, **result.to_document()})
    else:
        print("\n".join(result.summary()))
    note(f"Wrote {folder / 'table.csv'}, with cases.csv and plot.png beside it")
