"""What the commands share: options, warnings and progress on stderr, one JSON document on stdout."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from mwbench.core.progress import Progress

FrequencyOption = Annotated[
    str, typer.Option("--freq", metavar="F", help="1GHz:20GHz:401, one frequency, or a comma list.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
SolverOption = Annotated[
    str | None, typer.Option("--solver", help="cavity, spectral or mpie. Default: the best for the device.")
]
AccuracyOption = Annotated[str, typer.Option("--accuracy", help="draft, normal or fine.")]


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"warning: {warning}")


def print_json(document: Any) -> None:
    from mwbench.core.documents import to_json

    print(to_json(document))


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A progress callback that draws a bar, with the time left, where stderr is a terminal."""
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    with bars.Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda fraction, step: bar.update(task, completed=fraction, description=step)
