"""Opening the window from the command line."""

from pathlib import Path

from mwbench.bench.config import Bench
from mwbench.core.errors import MwbenchError
from mwbench.gui.application import run_window, start_application
from mwbench.gui.tour import Tour
from mwbench.gui.window import MainWindow

_WATCHED_PACE_MS, _HEADLESS_PACE_MS = 700, 30


def open_window(bench: Bench, run: Path | None = None) -> None:
    application = start_application()
    window = MainWindow(bench)
    if run is not None:
        window.analyzer.storage.open_run(run)
    run_window(application, window)


def show_tour(bench: Bench, picture: Path, *, headless: bool) -> None:
    """Calibrate and sweep in the window, and save its picture. Headless, the window then closes."""
    application = start_application(headless=headless)
    window = MainWindow(bench)
    problems: list[str] = []

    def end(problem: str) -> None:
        try:
            if problem:
                raise MwbenchError(problem)
            window.save_picture(picture)
        except MwbenchError as error:
            problems.append(str(error))
        if headless:
            window.close()
            application.exit()

    Tour(window, _HEADLESS_PACE_MS if headless else _WATCHED_PACE_MS).ended.connect(end)
    run_window(application, window)
    if problems:
        raise MwbenchError(f"the demo stopped in the window: {problems[0]}")
