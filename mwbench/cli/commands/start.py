"""The first things that a user runs: `gui`, `demo` and `init`."""

from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from mwbench.cli.console import note, progress_bar
from mwbench.core.errors import MwbenchError


def register(app: typer.Typer) -> None:
    for command in (gui, demo, init):
        app.command()(command)


def gui(
    bench: Annotated[
        Path | None,
        typer.Argument(metavar="[BENCH.toml]", help="A bench file or a run. Default: the simulated example."),
    ] = None,
) -> None:
    """Open the window."""
    from mwbench.bench.config import Bench
    from mwbench.bench.examples import example_folder
    from mwbench.bench.runs import open_run
    from mwbench.gui.system import display_problem, require_qt

    run = bench if bench is not None and (bench.is_dir() or bench.suffix == ".json") else None
    setup = open_run(run).bench if run else Bench.load(bench or example_folder() / "bench.toml")
    require_qt()
    if problem := display_problem():
        raise MwbenchError(f"{problem} (`mwbench demo --headless` and `mwbench measure` need no window)")
    from mwbench.gui.launch import open_window

    open_window(setup, run)


def demo(
    headless: Annotated[bool, typer.Option("--headless", help="Show no window; save its picture.")] = False,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="A new folder. Default: mwbench-demo.")
    ] = None,
) -> None:
    """Do the whole job on simulated instruments."""
    from mwbench.bench.demo import run_demo
    from mwbench.gui.system import display_problem, require_qt

    require_qt()
    if not headless and (problem := display_problem()):
        note(f"Running headless: {problem}.")
        headless = True
    names = (Path("mwbench-demo" if number == 1 else f"mwbench-demo-{number}") for number in count(1))
    folder = (out or next(name for name in names if not name.exists())).absolute()
    with progress_bar() as progress:
        bench = run_demo(folder, lambda text: print(text, flush=True), progress)
    from mwbench.gui.launch import show_tour

    picture = folder / "window.png"
    if not headless:
        print("The same bench now runs live in the window; close it to end.", flush=True)
    show_tour(bench, picture, headless=headless)
    if picture.exists():
        print(f"Picture of the window: {picture}")


def init(
    example: Annotated[str | None, typer.Argument(help="Its name. Default: wu.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Default: the example's name.")
    ] = None,
    list_only: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
) -> None:
    """Copy an example to edit."""
    from mwbench.bench.examples import DEFAULT_EXAMPLE, copy_example, list_examples

    if list_only:
        for name, description in list_examples().items():
            print(f"{name:12}{description}")
        return
    name = example or DEFAULT_EXAMPLE
    for path in copy_example(name, folder or name):
        print(path)
