"""The main window: a page for each instrument or model, and the menus."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtGui import QCloseEvent, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QTabWidget

from mwbench.bench.config import Bench
from mwbench.bench.examples import example_folder, list_examples
from mwbench.core.errors import InputError
from mwbench.gui import style
from mwbench.gui.analyzer.page import AnalyzerPage
from mwbench.gui.dialogs import ask_file_to_read, ask_file_to_write
from mwbench.gui.emissivity.page import EmissivityPage
from mwbench.gui.radiometer.page import RadiometerPage

_SIZE = (1366, 730)  # fits a 1366 x 768 screen with its title bar


class MainWindow(QMainWindow):
    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.analyzer = AnalyzerPage(bench)
        self.radiometer = RadiometerPage(bench.radiometer)
        self.emissivity = EmissivityPage()
        self.pages = QTabWidget()
        self.pages.addTab(self.analyzer, "Network analyzer")
        self.pages.addTab(self.radiometer, "Radiometer")
        self.pages.addTab(self.emissivity, "Emissivity")
        self.badge = style.plain_label("SIMULATED", wrap=False)
        self.badge.setStyleSheet(
            f"background: {style.WARNING}; color: {style.CANVAS}; font-weight: 700; "
            "border-radius: 3px; padding: 1px 8px; margin: 2px 8px;"
        )
        self.pages.setCornerWidget(self.badge)
        self.setCentralWidget(self.pages)
        self._add_menus()
        self.pages.currentChanged.connect(self._show_title)
        self.analyzer.status_changed.connect(self._show_title)
        self.analyzer.acquisition.frame_changed.connect(self._show_title)
        self._turn_to(bench)
        self.resize(*_SIZE)

    def show_error(self, text: str) -> None:
        self.pages.setCurrentWidget(self.analyzer)
        self.analyzer.banner.show_error(text)

    def open_bench(self, path: Path | None = None) -> None:
        if chosen := path or ask_file_to_read(self, "Open a bench", "Benches (*.toml)"):
            self.analyzer.storage.background.submit(lambda *_: Bench.load(chosen), self._take_bench)

    def save_picture(self, path: Path) -> None:
        if not self.grab().save(str(path)):
            raise InputError(f"cannot write the picture {path}")

    def closeEvent(self, event: QCloseEvent) -> None:
        for page in (self.analyzer, self.radiometer, self.emissivity):
            page.shutdown()
        super().closeEvent(event)

    def _take_bench(self, bench: Bench) -> None:
        self.analyzer.banner.clear()
        self.analyzer.load(bench)
        if bench.radiometer is not None:
            earlier, self.radiometer = self.radiometer, RadiometerPage(bench.radiometer)
            earlier.shutdown()
            self.pages.removeTab(1)
            self.pages.insertTab(1, self.radiometer, "Radiometer")
            earlier.deleteLater()
        self._turn_to(bench)

    def _turn_to(self, bench: Bench) -> None:
        self.pages.setCurrentWidget(self.analyzer if bench.analyzer else self.radiometer)
        self._show_title()

    def _show_title(self) -> None:
        page = self.pages.currentWidget()
        simulated = (
            self.analyzer.simulated
            if page is self.analyzer
            else page is self.radiometer and page.is_simulated()
        )
        self.badge.setVisible(simulated)
        title = " ".join(self.analyzer.acquisition.status.bench.title.split())
        self.setWindowTitle(" - ".join(filter(None, ("SIMULATED" * simulated, title, "mwbench"))))

    def _ask_for_picture(self) -> None:
        if path := ask_file_to_write(self, "Save a picture of the window", "mwbench.png"):
            try:
                self.save_picture(path)
            except InputError as error:
                self.show_error(str(error))

    def _add_menus(self) -> None:
        storage, menu = self.analyzer.storage, self.menuBar().addMenu("&File")
        _add_action(menu, "Open &bench…", self.open_bench, "Ctrl+O")
        examples = menu.addMenu("Open &example")
        for name in list_examples():
            if (path := example_folder(name) / "bench.toml").exists():
                _add_action(examples, name, partial(self.open_bench, path))
        menu.addSeparator()
        _add_action(menu, "&Open run…", storage.open_run, "Ctrl+R")
        _add_action(menu, "&Save run…", storage.save_run, "Ctrl+S")
        menu.addSeparator()
        _add_action(menu, "Open &kit…", storage.open_kit)
        _add_action(menu, "&Recall calibration…", storage.recall_calibration)
        _add_action(menu, "Save &calibration…", storage.save_calibration)
        menu.addSeparator()
        _add_action(menu, "Save &picture…", self._ask_for_picture)
        _add_action(menu, "&Quit", self.close, "Ctrl+Q")


def _add_action(menu: QMenu, text: str, action: Callable[[], object], keys: str = "") -> None:
    entry = menu.addAction(text)
    entry.setShortcut(QKeySequence(keys))
    entry.triggered.connect(lambda: action())
