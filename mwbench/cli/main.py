"""The `mwbench` entry point: one clear sentence and exit status 2 for anything that goes wrong."""

import importlib
import io
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.models import CommandInfo

from mwbench import __version__
from mwbench.cli import commands
from mwbench.core.errors import CancelledError, MwbenchError

INTERRUPTED = 130  # the shell's status for Ctrl-C
_HELP_ORDER = (
    *("demo", "gui", "init"),
    *("measure", "replay", "compare", "fit", "report"),
    *("instruments", "simulate", "sweep"),
    *("kit", "deembed", "convert"),
    *("model", "pattern", "emissivity", "study"),
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mwbench {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Measure, de-embed, and compare with a model. With no command, opens the window."""


def build_app() -> typer.Typer:
    # Plain help: importing rich to draw it would double the start-up time.
    settings: dict[str, Any] = {"help_option_names": ["-h", "--help"], "max_content_width": 110}
    app = typer.Typer(
        add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, context_settings=settings
    )
    app.callback()(_options)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    app.registered_commands.sort(key=_place_in_help)
    return app


def _place_in_help(command: CommandInfo) -> int:
    name = command.name or getattr(command.callback, "__name__", "")
    return _HELP_ORDER.index(name) if name in _HELP_ORDER else len(_HELP_ORDER)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command line. Always ends in `SystemExit`."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or words[0].lower().endswith(".toml"):
        words.insert(0, "gui")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A Windows pipe has a legacy code page.
    try:
        build_app()(args=words, prog_name="mwbench")
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            print("mwbench: interrupted", file=sys.stderr)
        raise
    except (MwbenchError, OSError) as error:
        print(f"mwbench: {error}", file=sys.stderr)
        sys.exit(INTERRUPTED if isinstance(error, CancelledError) else 2)
    except MemoryError:
        print("mwbench: the machine ran out of memory", file=sys.stderr)
        sys.exit(2)
