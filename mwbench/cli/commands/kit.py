"""`mwbench kit`: line lengths for a band and a medium."""

from pathlib import Path
from typing import Annotated

import typer

from mwbench.cli.console import JsonOption, print_json, warn
from mwbench.core.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(kit)


def kit(
    band: Annotated[str, typer.Option("--freq", metavar="F", help="The band, such as 1GHz:20GHz.")],
    eps_eff: Annotated[float | None, typer.Option(help="A line of constant eps_eff.")] = None,
    eps_r: Annotated[
        float | None, typer.Option(help="A microstrip's substrate, or a guide's filling.")
    ] = None,
    thickness: Annotated[str | None, typer.Option(metavar="LENGTH", help="Of the substrate.")] = None,
    width: Annotated[str | None, typer.Option(metavar="LENGTH", help="Of the strip [for 50 ohm].")] = None,
    cutoff: Annotated[str | None, typer.Option(metavar="FREQUENCY", help="Of a waveguide.")] = None,
    thru: Annotated[str, typer.Option(metavar="LENGTH", help="The thru's length.")] = "0mm",
    lines: Annotated[int | None, typer.Option(help="How many [the fewest for the margin].")] = None,
    margin: Annotated[float, typer.Option(help="The least phase margin, in degrees.")] = 30.0,
    out: Annotated[Path | None, typer.Option(metavar="KIT.toml", help="Write a new kit file.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Propose the line lengths of a TRL kit."""
    from mwbench.calibration import design_kit
    from mwbench.core.units import format_quantity, parse_frequencies, parse_quantity

    if out is not None and out.exists():
        raise InputError(f"{out} exists already: give --out another name")
    frequencies = parse_frequencies(f"{band}:2" if band.count(":") == 1 else band)
    design = design_kit(
        frequencies[0],
        frequencies[-1],
        eps_eff=eps_eff,
        eps_r=eps_r,
        thickness=parse_quantity(thickness, "length") if thickness else None,
        width=parse_quantity(width, "length") if width else None,
        cutoff=parse_quantity(cutoff, "frequency") if cutoff else None,
        thru_length=parse_quantity(thru, "length"),
        lines=lines,
        margin_deg=margin,
    )
    warn(design.warnings)
    if out is not None:
        design.save(out)
    lengths, least = [line.length for line in design.kit.lines], design.phase_margin_deg.min()
    if as_json:
        sizes = {"thru_m": design.kit.thru.length, "lines_m": lengths, "width_m": design.width}
        print_json(
            {**sizes, "eps_eff": design.kit.eps_eff, "phase_margin_deg": least, "warnings": design.warnings}
        )
        return
    print(f"Thru: {format_quantity(design.kit.thru.length, 'length')}")
    print(f"Lines: {', '.join(format_quantity(length, 'length') for length in lengths)}")
    if design.width:
        print(f"Strip width: {format_quantity(design.width, 'length', 4)}")
    print(f"eps_eff about {design.kit.eps_eff:g}; the phase margin is at least {least:.1f} degrees.")
