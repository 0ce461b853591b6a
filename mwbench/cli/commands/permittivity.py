"""`mwbench permittivity`: a substrate's eps_r and loss tangent, from a clad sample or from a kit."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mwbench.cli.console import JsonOption, print_json, warn
from mwbench.core.errors import InputError

if TYPE_CHECKING:
    from mwbench.calibration import LinePermittivity, PlatePermittivity

Thickness = Annotated[str, typer.Option(metavar="LENGTH", help="Of the substrate, without its metal.")]
Conductivity = Annotated[float | None, typer.Option(help="S/m; copper is 5.8e7. Left out: perfect metal.")]
_ROWS_SHOWN = 12


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Find a substrate's eps_r and loss tangent.", rich_markup_mode=None)
    group.command()(plate)
    group.command()(line)
    app.add_typer(group, name="permittivity")


def plate(
    length: Annotated[str, typer.Option("--length", metavar="LENGTH", help="Of the sample.")],
    width: Annotated[str, typer.Option(metavar="LENGTH", help="Of the sample.")],
    thickness: Thickness,
    eps_r: Annotated[float, typer.Option(help="An estimate, within 30 %.")],
    file: Annotated[Path | None, typer.Argument(help="A sweep of the weakly coupled sample.")] = None,
    resonances: Annotated[str | None, typer.Option(metavar="F,F,...", help="In place of a sweep.")] = None,
    conductivity: Conductivity = None,
    size_uncertainty: Annotated[str, typer.Option(metavar="LENGTH", help="Of length and width.")] = "0.1mm",
    as_json: JsonOption = False,
) -> None:
    """From the resonances of a rectangular sample that is clad on both faces."""
    from mwbench.calibration import PlateSample, plate_permittivity
    from mwbench.core.files import read_network
    from mwbench.core.units import parse_frequencies

    if (file is None) == (resonances is None):
        raise InputError("give either a sweep's file or --resonances")
    sizes = {"length": length, "width": width, "thickness": thickness, "size_uncertainty": size_uncertainty}
    sample = PlateSample.from_table({**sizes, "eps_r": eps_r, "conductivity": conductivity})
    notes: list[str] = []
    measured = read_network(file, notes=notes) if file else parse_frequencies(resonances or "").tolist()
    warn(notes)
    result = plate_permittivity(sample, measured)
    _report(result, as_json, budget=result.budget, modes=result.modes.to_dict("records"))
    if not as_json:
        print(result.modes.dropna(axis="columns").to_string(index=False, float_format="{:.6g}".format))


def line(
    kit: Annotated[
        Path, typer.Argument(metavar="KIT.toml", help="A microstrip TRL kit, or its calibration.")
    ],
    width: Annotated[str, typer.Option(metavar="LENGTH", help="Of the strip.")],
    thickness: Thickness,
    metal_thickness: Annotated[str, typer.Option(metavar="LENGTH", help="Of the strip.")] = "0um",
    conductivity: Conductivity = None,
    as_json: JsonOption = False,
) -> None:
    """From the propagation constant of a kit's microstrip lines."""
    from mwbench.calibration import Microstrip, line_permittivity
    from mwbench.cli.commands.deembed import open_calibration

    calibration = open_calibration(kit)
    sizes = {"width": width, "thickness": thickness, "metal_thickness": metal_thickness}
    start = max(calibration.kit.eps_eff or 0, 1.1)
    strip = Microstrip.from_table({**sizes, "eps_r": start, "conductivity": conductivity})
    result = line_permittivity(calibration, strip)
    _report(result, as_json, points=result.table.to_dict("records"))
    if not as_json:
        rows = result.table.iloc[:: len(result.table) // _ROWS_SHOWN + 1]
        print(rows.to_string(index=False, float_format="{:.5g}".format))


def _report(result: "PlatePermittivity | LinePermittivity", as_json: bool, **details: Any) -> None:
    from mwbench.core.networks import SIMULATED_NOTE

    warn(result.warnings)
    values: dict[str, dict[str, float | None]] = {
        "eps_r": {"value": result.eps_r, "std": result.eps_r_std},
        "loss_tangent": {"value": result.loss_tangent, "std": result.loss_tangent_std},
    }
    if as_json:
        print_json({**values, **details, "simulated": result.simulated, "warnings": result.warnings})
        return
    if result.simulated:
        print(SIMULATED_NOTE)
    for name, each in values.items():
        if each["value"] is not None:
            print(f"{name} = {each['value']:.5g}, standard uncertainty {each['std']:.2g}")
