"""Saving and opening runs, calibrations and kits, off the GUI thread."""

from datetime import datetime
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject

from mwbench.bench.live import begin_run, save_calibration
from mwbench.bench.processing import finish_run
from mwbench.bench.run_folder import RECORD, RunFolder
from mwbench.bench.runs import Run, open_run
from mwbench.calibration import Kit
from mwbench.core.errors import InputError
from mwbench.core.progress import Monitor, Progress
from mwbench.gui.background import Background
from mwbench.gui.dialogs import ask_file_to_read, ask_file_to_write

if TYPE_CHECKING:
    from mwbench.gui.analyzer.page import AnalyzerPage


class Storage(QObject):
    def __init__(self, page: "AnalyzerPage") -> None:
        super().__init__(page)
        self._page = page
        self.background = Background(self)

    def save_run(self) -> None:
        """Store the sweep on the screen, with its calibration, its models and a report."""
        frame, bench = self._page.acquisition.frame, self._page.bench()
        if frame is None:
            self._page.banner.show_error("There is no sweep to save yet.")
        elif folder := self._ask_run_folder("Save the run as a new folder"):
            self.background.submit(
                lambda *monitor: _finish(begin_run(folder, bench, frame), *monitor), self._announce
            )

    def record(self) -> None:
        if folder := self._ask_run_folder("Record every sweep in a new folder"):
            try:
                self._page.acquisition.record(folder, self._page.bench())
            except InputError as error:
                self._page.banner.show_error(str(error))

    def finish(self, store: RunFolder) -> None:
        self.background.submit(lambda *monitor: _finish(store, *monitor), self._announce)

    def open_run(self, path: Path | None = None) -> None:
        if chosen := path or ask_file_to_read(self._page, "Open a run", f"Runs ({RECORD})"):
            self.background.submit(lambda *_: _read_whole(chosen), self._page.load_run)

    def save_calibration(self) -> None:
        status = self._page.acquisition.status
        if path := ask_file_to_write(self._page, "Save the calibration", "calibration.npz"):
            self.background.submit(
                lambda *_: save_calibration(status, path),
                lambda _: self._page.banner.show_notice(f"Saved {path}."),
            )

    def recall_calibration(self) -> None:
        if path := ask_file_to_read(self._page, "Recall a calibration", "Calibrations (*.npz)"):
            self._page.recall_calibration(path)

    def open_kit(self) -> None:
        if path := ask_file_to_read(self._page, "Open a kit", "Kits (*.toml)"):
            self.background.submit(
                lambda *_: Kit.load(path), lambda kit: self._page.set_kit(kit, keep_standards=False)
            )

    def _ask_run_folder(self, title: str) -> Path | None:
        self._page.banner.clear()
        return ask_file_to_write(self._page, title, f"run-{datetime.now():%Y%m%d-%H%M%S}")

    def _announce(self, run: Run) -> None:
        banner, count = self._page.banner, run.sweep_count
        news = f"Saved {count} sweep{'' if count == 1 else 's'} and a report in {run.folder}."
        if banner.is_error:  # It says what ended the recording.
            banner.show_error(f"{banner.text()}\n{news}")
        else:
            banner.show_notice(news)


def _finish(store: RunFolder, progress: Progress, cancel: Event) -> Run:
    from mwbench.bench.report import write_report  # matplotlib is not needed until now.

    run = finish_run(store, Monitor(progress, cancel).part(0, 0.7))
    progress(0.7, "writing the report")
    write_report(run.folder, fit=False)
    return run


def _read_whole(path: Path) -> Run:
    run = open_run(path)
    _ = run.models, run.corrected  # Read here, not later on the GUI thread.
    return run
