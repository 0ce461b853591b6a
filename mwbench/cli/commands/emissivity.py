"""`emissivity`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mwbench.cli.console import AccuracyOption, FrequencyOption, JsonOption, print_json, progress_bar, warn
from mwbench.core.errors import InputError

if TYPE_CHECKING:
    from mwbench.bench.emissivity_measured import MeasuredReflectivity


def register(app: typer.Typer) -> None:
    app.command()(emissivity)


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def emissivity(
    target: Annotated[Path, typer.Argument(metavar="TARGET.toml", help="The target file.")],
    freq: FrequencyOption,
    theta: Annotated[str, _option("DEGREES", "From the normal: 0,10,20 or 0:60:7.")] = "0",
    phi: Annotated[str, _option("DEGREES", "The plane of incidence, from a lattice axis.")] = "0",
    polarization: Annotated[str, _option("H,V", "H has E normal to the plane of incidence.")] = "H,V",
    accuracy: AccuracyOption = "normal",
    method: Annotated[str | None, _option("NAME", "For a plate: closed-form (the default) or fdtd.")] = None,
    array: Annotated[str | None, _option("NxM", "A finite array under a Gaussian beam.")] = None,
    waist: Annotated[str | None, _option("LENGTH", "The beam's waist. Default: 0.22 of the array.")] = None,
    out: Annotated[Path | None, _option("FILE", "Write the table (.csv or .json) after each point.")] = None,
    modes: Annotated[Path | None, _option("FILE", "Write the power in each Floquet order.")] = None,
    fields: Annotated[Path | None, _option("DIR", "Write a finite array's near and far fields.")] = None,
    plot: Annotated[Path | None, _option("FILE", "Draw the reflectivity (.png, .svg or .pdf).")] = None,
    measured: Annotated[Path | None, _option("FILE", "A sweep of the target, to overlay.")] = None,
    plate: Annotated[Path | None, _option("FILE", "The sweep of a metal plate in its place.")] = None,
    empty: Annotated[Path | None, _option("FILE", "A sweep with nothing in its place.")] = None,
    gate: Annotated[str | None, _option("START:STOP", "Such as 4ns:9ns. Default: around the plate.")] = None,
    parameter: Annotated[str, _option("NAME", "Of the sweeps: S11, or S21 between two antennas.")] = "S11",
    cache: Annotated[bool, typer.Option("--cache/--no-cache", help="Use and keep runs on disk.")] = True,
    as_json: JsonOption = False,
) -> None:
    """Compute a blackbody target's emissivity."""
    from mwbench.bench import emissivity as shown
    from mwbench.bench.emissivity_job import EmissivityJob, Outputs
    from mwbench.core.units import parse_frequencies, parse_quantity
    from mwbench.models.emissivity import Target

    job = EmissivityJob(
        target=Target.load(target),
        frequencies=parse_frequencies(freq),
        thetas=shown.parse_angles(theta),
        phi=shown.parse_angle(phi),
        polarizations=polarization.split(","),
        accuracy=accuracy,
        method=method,
        size=None if array is None else shown.parse_size(array),
        waist=None if waist is None else parse_quantity(waist, "length"),
        cache=cache,
    )
    outputs = Outputs(table=out, modes=modes, fields=fields, plot=plot)
    outputs.check(job, inputs=[target, measured, plate, empty])
    overlay = _measurement(measured, plate, empty, gate, parameter)
    with progress_bar() as progress:
        outcome = job.run(progress, partial=outputs.keep)
    warnings = (*outcome.warnings, *(overlay.warnings if overlay else ()))
    warn(warnings)
    if as_json:
        print_json(outcome.document() | (overlay.document() if overlay else {}) | {"warnings": warnings})
    else:
        print(outcome.title)
        _print_table(outcome.heads, shown.text_rows(outcome.table))
        if overlay is not None:
            print(f"\nSpecular reflectivity, {overlay.label}, gated {overlay.describe_gate()}")
            _print_table(("GHz", "dB"), overlay.text_rows(job.frequencies))
    outputs.draw(outcome, overlay)


def _measurement(
    measured: Path | None, plate: Path | None, empty: Path | None, gate: str | None, parameter: str
) -> "MeasuredReflectivity | None":
    if measured is None and plate is None and empty is None and gate is None:
        return None
    if measured is None or plate is None:
        raise InputError("a measured reflectivity needs both --measured and --plate")
    from mwbench.bench.emissivity_measured import measured_reflectivity, parse_gate

    times = None if gate is None else parse_gate(gate)
    return measured_reflectivity(measured, plate, empty=empty, gate=times, parameter=parameter)


def _print_table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(heads, *rows, strict=True)]
    for cells in (heads, *rows):
        print("  ".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True)))
