"""`validate`."""

from pathlib import Path
from typing import Annotated

import typer

from mwbench.cli.console import progress_bar


def register(app: typer.Typer) -> None:
    app.command()(validate)


def validate(
    out: Annotated[Path, typer.Option("--out", metavar="FILE.md", help="The page.")] = Path(
        "docs/validation.md"
    ),
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="Renew these sections only, such as cavity or spectral."),
    ] = None,
) -> None:
    """Check every model against its references, into one page."""
    from mwbench.bench.validation import write_validation

    names = [name.strip() for listed in only for name in listed.split(",")] if only else None
    with progress_bar() as progress:
        write_validation(out, only=names, progress=progress)
    print(out)
