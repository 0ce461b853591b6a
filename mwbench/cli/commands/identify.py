"""`mwbench identify`: which object of a library made an amplitude sweep."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from mwbench.cli.console import JsonOption, print_json, progress_bar, warn


def register(app: typer.Typer) -> None:
    app.command()(identify)


def identify(
    sweep: Annotated[Path, typer.Argument(help="An S-parameter file, or a table of amplitudes.")],
    library: Annotated[Path, typer.Argument(help="A TOML file of objects and their resonances.")],
    parameter: Annotated[
        str | None, typer.Option("--parameter", metavar="S21", help="Default: S21, or else the first trace.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Name the object behind an amplitude sweep. Exits 1 for "none of these"."""
    from mwbench.models.signals import Library, identify_file

    with progress_bar() as progress:
        found = identify_file(sweep, Library.load(library), parameter=parameter, progress=progress)
    warn(found.warnings)
    if as_json:
        print_json(asdict(found))
    else:
        print("none of these" if found.name is None else found.name)
        width = max(len(match.name) for match in found.matches)
        for match in found.matches:
            shift = f", resonances moved {match.frequency_shift:+.2%}" if match.frequency_shift else ""
            verdict = f"  fits{shift}" if match.accepted else ""
            print(f"  {match.name:<{width}}  score {match.score:.3f}{verdict}")
    if found.name is None:
        raise typer.Exit(1)
