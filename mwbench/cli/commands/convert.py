"""`mwbench convert`: any readable export to clean Touchstone 1."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mwbench.cli.console import JsonOption, note, print_json, warn
from mwbench.core.errors import InputError

if TYPE_CHECKING:
    import skrf


def register(app: typer.Typer) -> None:
    app.command()(convert)


def convert(
    file: Annotated[Path, typer.Argument(help="Touchstone, CITI, an analyzer's CSV or a table.")],
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="Ends in .sNp, for N ports.")],
    parameter: Annotated[
        str | None, typer.Option("--parameter", metavar="S21", help="Write this trace alone, as a one-port.")
    ] = None,
    z0: Annotated[
        str | None, typer.Option("--z0", metavar="50ohm", help="Renormalise all ports to this impedance.")
    ] = None,
    sort: Annotated[bool, typer.Option("--sort", help="Sort the points of overlapping segments.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write any readable export as clean Touchstone 1."""
    from mwbench.core.files import missing_parameters, read_network, write_touchstone
    from mwbench.core.files.touchstone_writer import needs_impedance_comments

    if out.exists() and file.exists() and out.samefile(file):
        raise InputError(f"{out} is the file being read: give --out another name")
    if parameter and z0:
        raise InputError("one trace cannot be renormalised alone: use --z0 first, then --parameter")
    notes: list[str] = []
    network = read_network(file, notes=notes, parameter=parameter, sort=sort)
    if out.suffix.lower() == ".s1p" and not z0 and (only := _only_trace(network)):
        notes = [f"{file} holds only {only}, which is written in the place of S11"]
        network = read_network(file, notes=notes, parameter=only, sort=sort)
    if z0:
        _renormalise(network, z0)
    elif needs_impedance_comments(network):
        notes.append(
            "the reference impedances are not one real number, so they are kept in 'Port Impedance' comments;"
            " for programs that skip those, renormalise with --z0 50ohm"
        )
    remarks = [remark.replace(str(file), file.name) for remark in notes]
    write_touchstone(network, out, comments=[f"Converted by mwbench from {file.name}", *remarks])
    warn(notes)
    if as_json:
        size = {"ports": network.nports, "points": len(network.f)}
        band = {"start_hz": network.f[0], "stop_hz": network.f[-1]}
        print_json({"out": out, **size, **band, "missing": missing_parameters(network), "warnings": notes})
    else:
        note(f"wrote {out}: {network.nports}-port, {len(network.f)} points")


def _only_trace(network: "skrf.Network") -> str | None:
    """The name of the one parameter that a larger network holds, if it holds no other."""
    from mwbench.core.files.parameters import held_parameters

    held = held_parameters(network)
    return held[0] if network.nports > 1 and len(held) == 1 else None


def _renormalise(network: "skrf.Network", z0: str) -> None:
    from mwbench.core.files import missing_parameters
    from mwbench.core.networks import labels_of
    from mwbench.core.units import parse_quantity

    impedance = parse_quantity(z0, "impedance")
    if impedance <= 0:
        raise InputError(f"--z0 must be above zero, not {z0}")
    if labels_of(network).line_impedance:
        raise InputError("these data refer to a line's own impedance, which the file does not give")
    if missing := missing_parameters(network):
        raise InputError(f"renormalising needs the whole matrix, and the file lacks {missing[0]}")
    if (network.z0.real <= 0).any():
        raise InputError("a port's impedance has no positive real part, so it cannot be renormalised")
    network.renormalize(impedance)
