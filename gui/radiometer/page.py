"""The radiometer's page of the main window."""

import tempfile
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from threading import Event

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QGroupBox, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from mwbench.bench.radiometer import (
    Radiometer,
    RadiometerLog,
    RadiometerSetup,
    RadiometerSummary,
    example_setup,
    log_brightness,
    summarize_log,
)
from mwbench.bench.radiometer.history import History
from mwbench.bench.radiometer.logger import LogOutcome
from mwbench.bench.radiometer.procedure import Step, StepReading
from mwbench.bench.radiometer.summary import describe_calibration
from mwbench.calibration.radiometer import RadiometerCalibration, load_calibration, save_calibration
from mwbench.core.progress import Progress
from mwbench.gui import style
from mwbench.gui.background import Background
from mwbench.gui.dialogs import ask_file_to_read
from mwbench.gui.radiometer.guide import CalibrationGuide
from mwbench.gui.radiometer.results import ResultsView

SIMULATED_TIME_SCALE = 0.1
_DEMO_SHARE = 0.9  # of a calibration's life, after which the demonstration calibrates again


class RadiometerPage(QWidget):
    """Calibrations and logs are written to `folder` as they are made; for simulators, a temporary one."""

    _warned = Signal(str)

    def __init__(self, setup: RadiometerSetup | None = None, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._setup = setup or example_setup()
        self._scratch = tempfile.TemporaryDirectory(prefix="mwbench-") if self._setup.is_simulated else None
        self.folder = Path(self._scratch.name) if self._scratch else Path.cwd()
        self.radiometer: Radiometer | None = None
        self.calibration: RadiometerCalibration | None = None
        self._readings: dict[Step, StepReading] = {}
        self._stop: Event | None = None  # while logging
        self._demonstrating = False
        self._work = Background(self)
        self._make_widgets()
        self._work.failed.connect(self._show_failure)
        self._work.busy_changed.connect(lambda _: self._show_state())
        self.results.analysis.failed.connect(self.banner.show_error)
        self._warned.connect(self.banner.show_error)
        self._show_state()

    def start_demo(self) -> None:
        """Connect, calibrate and log unattended. Hardware is never driven so."""
        if not self._setup.is_simulated or self._work.busy:
            return
        self._demonstrating = True
        if self.radiometer is None:
            self._connect()
        else:
            self._measure(self.radiometer.steps)

    def is_simulated(self) -> bool:
        return self._setup.is_simulated or (self.radiometer is not None and self.radiometer.simulated)

    def shutdown(self) -> None:
        self._stop_logging()
        self.results.stop_following()
        self.results.analysis.shutdown()
        self._work.shutdown(self._close_radiometer)
        if self._scratch is not None:
            self._scratch.cleanup()

    def open_log(self, path: Path) -> None:
        def read(_progress: Progress, _cancel: Event) -> tuple[RadiometerSummary, History]:
            summary = summarize_log(path)
            return summary, History.of_log(RadiometerLog(summary.log, summary.record))

        def show(result: tuple[RadiometerSummary, History]) -> None:
            self.results.show_summary(*result)
            self._show_warnings(result[0].warnings)

        self._work.submit(read, show)

    def open_calibration(self, path: Path) -> None:
        if (radiometer := self.radiometer) is not None:
            self.banner.clear()
            self._work.submit(lambda *_: radiometer.adopt(load_calibration(path)), self._calibrated)

    def _toggle_connection(self) -> None:
        if self.radiometer is None:
            self._connect()
        else:
            self._readings, self.calibration = {}, None
            self._work.submit(lambda *_: self._close_radiometer())

    def _connect(self) -> None:
        def connect(progress: Progress, cancel: Event) -> None:
            # Kept on this thread, so that even a cancelled connection is closed later. A click on a button is
            # the operator's answer to the instruction beside it.
            self.radiometer = Radiometer(
                self._setup,
                operator=lambda _: None,
                time_scale=SIMULATED_TIME_SCALE,
                progress=progress,
                cancel=cancel,
            )

        def connected(_: None) -> None:
            if self._demonstrating and self.radiometer is not None:
                self._measure(self.radiometer.steps)

        self.banner.clear()
        self._work.submit(connect, connected)

    def _close_radiometer(self) -> None:
        radiometer, self.radiometer = self.radiometer, None
        if radiometer is not None:
            radiometer.close()

    def _measure(self, steps: tuple[Step, ...]) -> None:
        """Each step starts the next, so an error or Cancel ends the series."""
        if (radiometer := self.radiometer) is None:
            return

        def measured(reading: StepReading) -> None:
            self._readings[steps[0]] = reading
            self._show_state()
            self.guide.select_next()
            if steps[1:]:
                self._measure(steps[1:])
            elif len(self._readings) == len(radiometer.steps):
                solve = partial(
                    _solve_and_save, radiometer, dict(self._readings), self._new_path("calibration", "json")
                )
                self._work.submit(lambda *_: solve(), self._calibrated)

        self.banner.clear()
        self.calibration = None
        self._work.submit(
            lambda progress, cancel: radiometer.measure_step(steps[0], progress=progress, cancel=cancel),
            measured,
        )

    def _calibrated(self, calibration: RadiometerCalibration) -> None:
        self.calibration = calibration
        self._show_warnings(calibration.warnings)
        if self._demonstrating:
            self._start_logging()

    def _start_logging(self) -> None:
        radiometer, calibration = self.radiometer, self.calibration
        if radiometer is None or calibration is None:
            return
        path, self._stop = self._new_path("log", "csv"), Event()
        log = partial(
            log_brightness,
            radiometer,
            calibration,
            path,
            duration=_DEMO_SHARE * self._setup.valid_for if self._demonstrating else None,
            on_sample=self.results.add_sample,
            on_warning=self._warned.emit,
            cancel=self._stop,
        )

        def ended(outcome: LogOutcome) -> None:
            self._logging_ended()
            if self._demonstrating:
                self._measure(radiometer.steps)
            elif outcome.counts:
                self.open_log(path)

        self.results.follow(calibration)
        self._work.submit(lambda *_: log(), ended)
        self._show_state()

    def _toggle_logging(self) -> None:
        if self._stop is None:
            self._demonstrating = False
            self.banner.clear()
            self._start_logging()
        else:
            self._stop_logging()

    def _stop_logging(self) -> None:
        self._demonstrating = False
        if self._stop is not None:
            self._stop.set()

    def _logging_ended(self) -> None:
        self._stop = None
        self.results.stop_following()

    def _new_path(self, kind: str, suffix: str) -> Path:
        return self.folder / f"radiometer-{kind}-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}Z.{suffix}"

    def _choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Folder for logs and calibrations"):
            self.folder = Path(name)
            self._show_state()

    def _ask_and_open(self, title: str, patterns: str, action: Callable[[Path], None]) -> None:
        if (path := ask_file_to_read(self, title, patterns)) is not None:
            action(path)

    def _show_failure(self, message: str) -> None:
        self._demonstrating = False
        self._logging_ended()
        self.banner.show_error(message)

    def _show_warnings(self, warnings: tuple[str, ...]) -> None:
        if warnings:
            self.banner.show_notice("\n".join(f"Warning: {warning}" for warning in warnings))

    def _show_state(self) -> None:
        radiometer, idle, logging = self.radiometer, not self._work.busy, self._stop is not None
        self._demonstrating &= not idle  # Cancel ends a demonstration too.
        self.connection.setText(radiometer.describe() if radiometer else self._setup.readout.resource)
        self.connect_button.setText("Disconnect" if radiometer else "Connect")
        self.guide.show_state(radiometer, self._readings, idle=idle)
        self.guide.result.setText(describe_calibration(self.calibration) if self.calibration else "")
        self.scene_instruction.setText(radiometer.instruction(Step("scene")) if radiometer else "")
        self.scene_instruction.setVisible(bool(self.scene_instruction.text()))
        temporary = self._scratch is not None and self.folder == Path(self._scratch.name)
        self.folder_label.setText(
            "Simulated files are not kept." if temporary else f"Files go to {self.folder}"
        )
        self.log_button.setText("Stop" if logging else "Start")
        self.log_button.setEnabled(logging or (idle and self.calibration is not None))
        for button in (self.connect_button, self.folder_button, self.open_button):
            button.setEnabled(idle)
        self._busy_holder.setVisible(not logging)

    def _make_widgets(self) -> None:
        self.banner = style.Banner()
        self.connection = style.plain_label(colour=style.MUTED)
        self.connect_button = style.make_button("Connect", self._toggle_connection)
        self.guide = CalibrationGuide()
        self.guide.measure_requested.connect(self._measure)
        self.guide.load_requested.connect(
            lambda: self._ask_and_open("Load a calibration", "Calibrations (*.json)", self.open_calibration)
        )
        self.scene_instruction = style.plain_label()
        self.folder_label = style.plain_label(colour=style.MUTED)
        self.log_button = style.make_button("Start", self._toggle_logging, primary=True)
        self.folder_button = style.make_button("Folder…", self._choose_folder)
        self.open_button = style.make_button(
            "Open log…", lambda: self._ask_and_open("Open a log", "Logs (*.csv)", self.open_log)
        )
        self.results = ResultsView()
        self._busy_holder = _stack(QWidget(), style.BusyBar(self._work))
        buttons = _stack(QWidget(), self.log_button, self.folder_button, self.open_button, across=True)
        controls = _stack(
            QWidget(),
            _stack(QGroupBox("Instruments"), self.connection, self.connect_button),
            self.guide,
            _stack(QGroupBox("Log"), self.scene_instruction, buttons, self.folder_label),
            self._busy_holder,
            stretch=True,
        )
        side = QScrollArea(widgetResizable=True)
        side.setWidget(controls)
        side.setFixedWidth(320)
        layout = QVBoxLayout(self)
        layout.addWidget(self.banner)
        layout.addWidget(_stack(QWidget(), side, self.results, across=True), 1)


def _solve_and_save(
    radiometer: Radiometer, readings: dict[Step, StepReading], path: Path
) -> RadiometerCalibration:
    calibration = radiometer.solve(readings)
    save_calibration(calibration, path)
    return calibration


def _stack(holder: QWidget, *widgets: QWidget, across: bool = False, stretch: bool = False) -> QWidget:
    layout = QHBoxLayout(holder) if across else QVBoxLayout(holder)
    if not isinstance(holder, QGroupBox):
        layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    if stretch:
        layout.addStretch()
    return holder
