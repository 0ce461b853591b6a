"""`model` and `pattern`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from mwbench.cli.console import (
    AccuracyOption,
    FrequencyOption,
    JsonOption,
    SolverOption,
    print_json,
    progress_bar,
    warn,
)

if TYPE_CHECKING:
    from mwbench.models.results import Accuracy

DeviceArgument = Annotated[Path, typer.Argument(metavar="DEVICE.toml", help="The device file.")]
CacheOption = Annotated[bool, typer.Option("--cache/--no-cache", help="Use and keep solves on disk.")]


def register(app: typer.Typer) -> None:
    app.command()(model)
    app.command()(pattern)


def model(
    device: DeviceArgument,
    freq: FrequencyOption,
    solver: SolverOption = None,
    accuracy: AccuracyOption = "normal",
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE.s1p", help="Write S11 as Touchstone.")
    ] = None,
    cache: CacheOption = True,
    as_json: JsonOption = False,
) -> None:
    """Compute a patch's S11 and resonances."""
    from mwbench.bench.model_summary import describe_model, model_document
    from mwbench.core.errors import InputError
    from mwbench.core.files import write_touchstone
    from mwbench.models import Device, solve

    if out is not None and out.suffix.lower() != ".s1p":
        raise InputError(f"a model has one port, so --out must end in .s1p, unlike {out}")
    with progress_bar() as progress:
        level = cast("Accuracy", accuracy)
        result = solve(Device.load(device), freq, solver, accuracy=level, cache=cache, progress=progress)
    warn(result.warnings)
    if out is not None:
        write_touchstone(result.network, out)
    if as_json:
        print_json(model_document(result))
    else:
        print("\n".join(describe_model(result)))


def pattern(
    device: DeviceArgument,
    freq: Annotated[str, typer.Option("--freq", metavar="F", help="One frequency, such as 7.6GHz.")],
    solver: SolverOption = None,
    accuracy: AccuracyOption = "normal",
    phi: Annotated[str, typer.Option(help="The cuts, in degrees from +x, with commas between.")] = "0,90",
    feed_length: Annotated[
        str | None, typer.Option(help='Length of a line feed, such as "4.55 in". Default: semi-infinite.')
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE.csv", help="Write the cuts as a table.")
    ] = None,
    cache: CacheOption = True,
    as_json: JsonOption = False,
) -> None:
    """Compute a patch's pattern, gain and power split."""
    import pandas as pd

    from mwbench.bench.model_summary import describe_fields
    from mwbench.core.files import write_table
    from mwbench.core.units import parse_quantity
    from mwbench.models import Device, solve_fields
    from mwbench.models.patterns import antenna_figures, pattern_cut

    angles = [parse_quantity(f"{part.strip().removesuffix('deg')} deg", "angle") for part in phi.split(",")]
    length = None if feed_length is None else parse_quantity(feed_length, "length")
    with progress_bar() as progress:
        level = cast("Accuracy", accuracy)
        fields = solve_fields(
            Device.load(device),
            freq,
            solver,
            accuracy=level,
            feed_length=length,
            cache=cache,
            progress=progress,
        )
    warn(fields.warnings)
    cuts = pd.concat([pattern_cut(fields, angle) for angle in angles], ignore_index=True)
    figures = antenna_figures(fields)
    lines = describe_fields(fields, figures)
    if out is not None:
        write_table(cuts, out, comments=[*lines, "Levels are realised gain in dBi."])
    if as_json:
        document: dict[str, Any] = {
            "solver": fields.solver,
            "frequency_hz": fields.frequency,
            "s11": fields.s11,
        }
        document |= {"feed_length_m": length, "power": asdict(fields.power), **asdict(figures)}
        print_json(document | {"warnings": fields.warnings, "cuts": cuts.to_dict("records")})
    else:
        every_tenth = cuts[cuts["theta_deg"] % 10 == 0]
        print("\n".join([*lines, "", "Realised gain, dBi:", every_tenth.round(1).to_string(index=False)]))
